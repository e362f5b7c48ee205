// Sums of complex logarithms, one in each lane of a vector.
//
// ln det M is the sum of the logarithms of the pivots. If M has a positive Hermitian part, so have
// its Schur complements (R. Mathias, SIAM J. Matrix Anal. Appl. 13, 640). Elimination then needs no
// swap of rows, each pivot lies in the right half-plane, and its principal logarithm is the one
// that is continuous from M = 1. The logarithm of the determinant itself would lose the multiples
// of 2 pi i.
//
// A logarithm costs ten times what a product does. So the pivots are multiplied up, and the turns
// of that product around zero are counted.
#pragma once

#include <cstdint>
#include <cstring>

#include "lane_matrices.hpp"

namespace irbasis::detail {

/// With `NearOne`, each factor is given less 1, and so keeps its digits where it is near 1.
template <class Isa, bool NearOne>
class lane_logarithms {
 public:
  using entry = lane_complex<Isa>;
  using vector = typename Isa::vector;
  using bits = typename Isa::bits;

  IRBASIS_INLINE lane_logarithms() { product_.set(1 - offset, 0); }

  /// For the factors that follow.
  IRBASIS_INLINE void set_weight(double weight) {
    if (weight != weight_) flush();
    weight_ = weight;
  }

  /// Adds ln det of a matrix with a positive Hermitian part, which is overwritten.
  IRBASIS_INLINE void add_determinant(entry* a, std::size_t n) {
    for (std::size_t k = 0; k + 1 < n; ++k) {
      const entry pivot{a[k * n + k].real + offset, a[k * n + k].imag};
      vector square;
      pivot.square_modulus(square);
      const vector scale = 1.0 / square;
      const entry minus_inverse{-pivot.real * scale, pivot.imag * scale};
      for (std::size_t i = k + 1; i < n; ++i) {
        entry factor{};
        factor.add_product(a[i * n + k], minus_inverse);
        add_rows<Isa, 1>(a + i * n + k + 1, &factor, a + k * n + k + 1, 0, n - k - 1);
      }
    }
    for (std::size_t k = 0; k < n; ++k) add(a[k * n + k]);
  }

  /// The weighted sum of all logarithms so far.
  IRBASIS_INLINE const entry& sum() {
    flush();
    return sum_;
  }

  /// One bit for each lane in which a factor lay outside the right half-plane.
  IRBASIS_INLINE unsigned strays() const { return strays_; }

 private:
  static constexpr double offset = NearOne ? 1 : 0;
  static constexpr double pi_in_full = 3.141592653589793;
  static constexpr std::uint64_t sign_bit = std::uint64_t(1) << 63;

  static IRBASIS_INLINE void to_bits(bits& out, const vector& x) {
    std::memcpy(&out, &x, sizeof out);
  }
  static IRBASIS_INLINE void from_bits(vector& out, const bits& x) {
    std::memcpy(&out, &x, sizeof out);
  }
  /// 1 where the sign of x is set, and else 0.
  static IRBASIS_INLINE void is_negative(vector& out, const vector& x) {
    constexpr std::uint64_t one = 0x3ff0000000000000;
    bits own;
    to_bits(own, x);
    from_bits(out, (0 - (own >> 63)) & one);
  }

  /// A factor turns the product by less than a right angle. So its imaginary part changes sign on
  /// the left of zero exactly when it passes the cut.
  IRBASIS_INLINE void add(const entry& factor) {
    // The product of a factor under 1e50 with these has a finite square.
    constexpr double most = 1e200;
    constexpr double least = 1e-200;
    const vector zero{};
    strays_ |= Isa::less(factor.real + offset, zero);
    entry next{};
    if constexpr (NearOne) next = {product_.real + factor.real, product_.imag + factor.imag};
    next.add_product(product_, factor);
    vector was_below, is_below, is_left, square;
    is_negative(was_below, product_.imag);
    is_negative(is_below, next.imag);
    is_negative(is_left, next.real + offset);
    Isa::multiply_add(turns_, is_left, is_below - was_below);
    product_.assign(next);
    has_factors_ = true;
    next.square_modulus(square);
    const unsigned is_small = NearOne ? 0 : Isa::less(square, zero + least);
    if (__builtin_expect((Isa::less(zero + most, square) | is_small) != 0, 0)) flush();
  }

  IRBASIS_INLINE void flush() {
    if (!has_factors_) return;
    vector real, angle;
    half_logarithm(real,
                   product_.real * (product_.real + 2 * offset) + product_.imag * product_.imag);
    argument(angle, product_.real + offset, product_.imag);
    sum_.real += real * weight_;
    sum_.imag += (angle + turns_ * (2 * pi_in_full)) * weight_;
    product_.set(1 - offset, 0);
    turns_ = vector{};
    has_factors_ = false;
  }

  /// t (1 + square / 3 + square^2 / 5 + ...), which is atanh t for t^2, and atan t for -t^2.
  template <int Terms>
  static IRBASIS_INLINE void odd_series(vector& out, const vector& t, const vector& square) {
    vector series{};
    _Pragma("GCC unroll 32") for (int k = Terms - 1; k >= 0; --k) {
      vector next;
      Isa::fill(next, 1.0 / (2 * k + 1));
      Isa::multiply_add(next, series, square);
      series = next;
    }
    out = t * series;
  }

  /// ln(v) / 2 for v = offset + w. With the power p of two that is nearest to v, that is
  /// ln(p) / 2 + atanh t, where t = (v - p) / (v + p) is under 0.172.
  static IRBASIS_INLINE void half_logarithm(vector& out, const vector& w) {
    constexpr std::uint64_t two_to_52 = 0x4330000000000000;  // whose last bits count units
    bits exponent;
    to_bits(exponent, (w + offset) * 1.4142135623730951);
    exponent >>= 52;
    vector power, count;
    from_bits(power, exponent << 52);
    from_bits(count, exponent | two_to_52);
    count -= 0x1p52 + 1023;
    Isa::pin(count);
    vector lack = offset - power;
    Isa::pin(lack);
    const vector t = (w + lack) / (w + offset + power);
    odd_series<11>(out, t, t * t);
    out += count * (0.6931471805599453 / 2);
  }

  /// atan2(y, x). The angle from the nearest axis or diagonal has a tangent under 0.415.
  static IRBASIS_INLINE void argument(vector& out, const vector& x, const vector& y) {
    bits x_bits, y_bits;
    to_bits(x_bits, x);
    to_bits(y_bits, y);
    vector across, up, is_steep, is_diagonal, is_left, is_below;
    from_bits(across, x_bits & ~sign_bit);
    from_bits(up, y_bits & ~sign_bit);
    is_negative(is_steep, across - up);
    vector longer = across, shorter = -across;
    Isa::raise_to(longer, up);
    Isa::raise_to(shorter, -up);
    shorter = -shorter;
    is_negative(is_diagonal, longer * 0.41421356237309503 - shorter);
    const vector t = (shorter - is_diagonal * longer) / (longer + is_diagonal * shorter);
    odd_series<21>(out, t, -t * t);
    out += is_diagonal * (pi_in_full / 4);
    out = is_steep * (pi_in_full / 2) + (1 - 2 * is_steep) * out;
    is_negative(is_left, x);
    out = is_left * pi_in_full + (1 - 2 * is_left) * out;
    is_negative(is_below, y);
    out *= 1 - 2 * is_below;
  }

  entry product_;
  entry sum_{};
  vector turns_{};
  double weight_ = 1;
  unsigned strays_ = 0;
  bool has_factors_ = false;
};

}  // namespace irbasis::detail
