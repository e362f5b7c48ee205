// Vectors of double-double numbers: unevaluated sums high + low, with about 32 digits.
// The algorithms are those of Joldes, Muller and Popescu, ACM TOMS 44, 15 (2017). Every rounded
// intermediate is pinned, so they hold under -ffp-contract=fast and -ffast-math.
#pragma once

#include "simd.hpp"

namespace irbasis::detail {

template <class Isa>
struct double_double {
  using vector = typename Isa::vector;
  vector high;
  vector low;

  static IRBASIS_INLINE double_double constant(double high, double low = 0) {
    double_double x;
    Isa::fill(x.high, high);
    Isa::fill(x.low, low);
    return x;
  }

  /// Doubles in memory, taken exactly.
  static IRBASIS_INLINE double_double load(const double* high) {
    double_double x{};
    load_vector(x.high, high);
    return x;
  }

  static IRBASIS_INLINE double_double load(const double* high, const double* low) {
    double_double x = load(high);
    load_vector(x.low, low);
    return x;
  }

  IRBASIS_INLINE void store(double* high_to, double* low_to) const {
    store_vector(high_to, high);
    store_vector(low_to, low);
  }

  /// a + b, exactly.
  static IRBASIS_INLINE double_double sum(const vector& a, const vector& b) {
    double_double x;
    x.high = a + b;
    Isa::pin(x.high);
    vector b_part = x.high - a;
    Isa::pin(b_part);
    vector a_part = x.high - b_part;
    Isa::pin(a_part);
    a_part = a - a_part;
    Isa::pin(a_part);
    b_part = b - b_part;
    Isa::pin(b_part);
    x.low = a_part + b_part;
    Isa::pin(x.low);
    return x;
  }

  /// a + b, exactly, for |a| >= |b|.
  static IRBASIS_INLINE double_double ordered_sum(const vector& a, const vector& b) {
    double_double x;
    vector small = b;
    Isa::pin(small);
    x.high = a + small;
    Isa::pin(x.high);
    vector taken = x.high - a;
    Isa::pin(taken);
    x.low = small - taken;
    Isa::pin(x.low);
    return x;
  }

  /// a b, with a low word that is not yet normalised.
  static IRBASIS_INLINE double_double raw_product(const double_double& a, const double_double& b) {
    double_double x;
    x.high = a.high * b.high;
    Isa::pin(x.high);
    Isa::product_error(x.low, a.high, b.high, x.high);
    x.low += a.high * b.low;
    x.low += a.low * b.high;
    return x;
  }

  /// Adds `term`, leaving the low word to grow: `normalised()` ends a long sum.
  IRBASIS_INLINE void accumulate(const double_double& term) {
    const double_double total = sum(high, term.high);
    high = total.high;
    low += total.low + term.low;
  }

  IRBASIS_INLINE double_double normalised() const {
    vector small = low;
    Isa::pin(small);
    return sum(high, small);
  }

  IRBASIS_INLINE double_double operator-() const { return {-high, -low}; }

  /// The error is about 1e-32 (|a| + |b|).
  IRBASIS_INLINE double_double operator+(const double_double& b) const {
    double_double x = *this;
    x.accumulate(b);
    return ordered_sum(x.high, x.low);
  }

  IRBASIS_INLINE double_double operator-(const double_double& b) const { return *this + -b; }

  IRBASIS_INLINE double_double operator*(const double_double& b) const {
    const double_double x = raw_product(*this, b);
    return ordered_sum(x.high, x.low);
  }

  IRBASIS_INLINE double_double operator/(const double_double& b) const {
    double_double first{high / b.high, vector{}};
    Isa::pin(first.high);
    const double_double back = raw_product(first, b);
    vector remainder = high - back.high;
    Isa::pin(remainder);
    remainder += low - back.low;
    return ordered_sum(first.high, remainder / b.high);
  }
};

/// exp(-x) in double-double, for a vector of x that is doubled again and again, as the nodes of a
/// dyadic mesh are. Each doubling is one product. While x is small the value is kept as
/// exp(-x) - 1, so the absolute error stays near 1e-32 however often x doubles.
template <class Isa>
class decay {
 public:
  using number = double_double<Isa>;

  /// `reach` bounds the lanes of `x`. Beyond 128 the value is taken as zero, so there the lanes
  /// must be within a factor 1.5 of `reach`.
  IRBASIS_INLINE void start(const number& x, double reach) {
    int halvings = 0;
    double scale = -1;
    for (reach_ = reach; reach_ > 1.0 / 256; reach_ /= 2, scale /= 2) ++halvings;
    const number small = x * number::constant(scale);
    // Eleven terms of the series, times 11! so that the coefficients are exact.
    double coefficient = 1;
    value_ = small;
    for (int k = 11; k > 1; --k) {
      coefficient *= k;
      value_ = (value_ + number::constant(coefficient)) * small;
    }
    value_ = value_ / number::constant(coefficient);
    for (int i = 0; i < halvings; ++i) redouble();
  }

  IRBASIS_INLINE void redouble() {
    const bool was_difference = is_difference();
    reach_ *= 2;
    if (is_difference()) {
      value_ = value_ * (value_ + number::constant(2));
    } else if (reach_ > 128) {
      value_ = number{};
    } else {
      if (was_difference) value_ = value_ + number::constant(1);
      value_ = value_ * value_;
    }
  }

  IRBASIS_INLINE number exp() const {
    return is_difference() ? value_ + number::constant(1) : value_;
  }
  IRBASIS_INLINE number expm1() const {
    return is_difference() ? value_ : value_ - number::constant(1);
  }

 private:
  IRBASIS_INLINE bool is_difference() const { return reach_ <= 1; }

  number value_;
  double reach_;
};

}  // namespace irbasis::detail
