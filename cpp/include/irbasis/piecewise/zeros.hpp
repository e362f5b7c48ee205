// The zeros of basis functions, and their sign changes and peaks in Matsubara space.
//
// Function l has l / 2 of them on each side. The searches use that count and start where the
// function is large, so they never read a sign from rounding noise.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "../core/errors.hpp"
#include "../numeric/roots.hpp"
#include "fourier.hpp"
#include "piecewise.hpp"

namespace irbasis::detail {

[[noreturn]] inline void fail_zero_count(std::size_t l) {
  fail("function l = ", l, " does not have ", l,
       " zeros; the basis is damaged, so generate it anew");
}

/// The zeros of function l in t, from |x| = 1 or |y| = 1 inward, without that at the centre.
inline std::vector<double> half_zeros(const piecewise& family, std::size_t l) {
  const partition& pieces = family.pieces();
  const auto f = [&](double t) { return family.value(l, {t, {1, 1}}); };
  constexpr std::size_t steps = 6;
  std::vector<double> zeros;
  double before = pieces.reversed() ? 0 : 1;
  double value_before = f(before);
  for (std::size_t i = pieces.size() * steps; i-- > l % 2 && zeros.size() < l / 2;) {
    const std::size_t piece = pieces.section(i / steps);
    const double fraction = double(pieces.reversed() ? steps - i % steps : i % steps) / steps;
    const double t = std::min(1.0, pieces.knots()[piece] + fraction * pieces.width(piece));
    const double value = f(t);
    if ((value < 0) != (value_before < 0))
      zeros.push_back(find_root(f, before, t, value_before, value));
    before = t;
    value_before = value;
  }
  if (zeros.size() != l / 2) fail_zero_count(l);
  return zeros;
}

/// All l zeros in x or y, increasing.
inline std::vector<double> all_zeros(const piecewise& family, std::size_t l) {
  const std::vector<double> half = half_zeros(family, l);
  std::vector<double> zeros(l, 0.0);
  for (std::size_t i = 0; i < half.size(); ++i) {
    zeros[l - 1 - i] = family.pieces().reversed() ? 1 - half[i] : half[i];
    zeros[i] = -zeros[l - 1 - i];
  }
  return zeros;
}

/// The midpoints between neighbours among -1, the zeros of function l, and 1.
inline std::vector<double> midpoints(const piecewise& family, std::size_t l) {
  std::vector<double> points = all_zeros(family, l);
  points.push_back(1);
  for (std::size_t i = l + 1; i-- > 0;) points[i] = (points[i] + (i > 0 ? points[i - 1] : -1)) / 2;
  return points;
}

/// One function on a grid of n >= 0: every n below `dense`, a power of two, and 64 to the octave
/// above. On so coarse a grid, rounding does not decide which n is chosen, so all processors agree.
class matsubara_profile {
 public:
  matsubara_profile(const fourier_transform& transform, int zeta, std::size_t l, std::int64_t dense)
      : zeta_(zeta), l_(l) {
    // The last sign change and peak are below 5 Lambda, and the tail starts beyond 80 Lambda.
    const std::int64_t end = std::max(dense, std::int64_t(transform.tail_start() / 8));
    // An odd bosonic function vanishes at n = 0.
    for (std::int64_t n = zeta == 0 && l % 2 == 1 ? 1 : 0; n < dense; ++n) n_.push_back(n);
    for (std::int64_t octave = dense; octave < end; octave *= 2)
      for (std::int64_t n = octave; n < 2 * octave; n += octave / 64) n_.push_back(n);
    std::vector<complex> values(n_.size());
    transform.evaluate(n_.data(), n_.size(), 1, {l, 1}, values.data(), 1);
    for (const complex& value : values) values_.push_back(value.real() + value.imag());
    // At the lowest n a high function is tiny, and changes sign at every step.
    std::size_t missing = l / 2;
    for (std::size_t i = n_.size() - 1; i > 0 && missing > 0; --i) {
      if (missing >= i || (values_[i] < 0) != (values_[i - 1] < 0)) {
        changes_.insert(changes_.begin(), i - 1);
        --missing;
      }
    }
    if (missing > 0) fail_zero_count(l);
  }

  /// The last n before each sign change, and n = 0 for bosons.
  std::vector<std::int64_t> sign_changes() const {
    std::vector<std::int64_t> chosen(zeta_ == 0 && l_ % 2 == 1 ? 1 : 0, 0);
    for (const std::size_t i : changes_) chosen.push_back(n_[i]);
    return chosen;
  }

  /// The same among all integers, by bisection. `transform` is that of the constructor.
  std::vector<std::int64_t> exact_sign_changes(const fourier_transform& transform) const {
    std::vector<std::int64_t> chosen = sign_changes();
    std::int64_t* low = chosen.data() + (chosen.size() - changes_.size());
    for (const std::size_t i : changes_) {
      for (std::int64_t high = n_[i + 1]; high - *low > 1;) {
        const std::int64_t middle = *low + (high - *low) / 2;
        complex value;
        transform.evaluate(&middle, 1, 1, {l_, 1}, &value, 1);
        ((value.real() + value.imag() < 0) == (values_[i] < 0) ? *low : high) = middle;
      }
      ++low;
    }
    return chosen;
  }

  /// Where the modulus peaks between sign changes, and n = 0 for bosons.
  std::vector<std::int64_t> peaks() const {
    std::vector<std::int64_t> chosen(zeta_ == 0 ? 1 : 0, 0);
    for (std::size_t k = zeta_ == 0 && l_ % 2 == 0 ? 1 : 0; k <= changes_.size(); ++k) {
      std::size_t best = k == 0 ? 0 : changes_[k - 1] + 1;
      for (std::size_t i = best; i < (k < changes_.size() ? changes_[k] + 1 : n_.size()); ++i)
        if (std::abs(values_[i]) > std::abs(values_[best])) best = i;
      chosen.push_back(n_[best]);
    }
    return chosen;
  }

 private:
  int zeta_;
  std::size_t l_;
  std::vector<std::int64_t> n_;
  std::vector<double> values_;
  std::vector<std::size_t> changes_;
};

/// Increasing n >= 0, with their mirror images in front.
inline std::vector<std::int64_t> with_negative(const std::vector<std::int64_t>& positive,
                                               int zeta) {
  std::vector<std::int64_t> all;
  for (auto n = positive.rbegin(); n != positive.rend(); ++n)
    if (*n + zeta > 0) all.push_back(-*n - zeta);
  all.insert(all.end(), positive.begin(), positive.end());
  return all;
}

}  // namespace irbasis::detail
