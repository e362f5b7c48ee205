// The eigenvalues of a small complex matrix with no symmetry. Plane rotations reduce it to
// Hessenberg's form, and the QR method with Wilkinson's shift then splits off one eigenvalue after
// the other (Golub and Van Loan, sections 7.4 and 7.5).
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "small_complex.hpp"

namespace irbasis::detail {

/// The unitary map of two numbers that leaves nothing in the second.
class plane_rotation {
 public:
  plane_rotation(const complex& first, const complex& second) {
    const double length = std::sqrt(square_modulus(first) + square_modulus(second));
    if (length == 0) return;
    cosine_ = first / length;
    sine_ = second / length;
  }

  void turn_rows(complex* upper, complex* lower, std::size_t count) const {
    for (std::size_t j = 0; j < count; ++j) {
      const complex old = upper[j];
      upper[j] = times(std::conj(cosine_), old) + times(std::conj(sine_), lower[j]);
      lower[j] = times(cosine_, lower[j]) - times(sine_, old);
    }
  }

  /// The inverse map from the right, on a column and the next.
  void turn_columns(complex* left, std::size_t step, std::size_t count) const {
    for (std::size_t i = 0; i < count; ++i, left += step) {
      const complex old = left[0];
      left[0] = times(old, cosine_) + times(left[1], sine_);
      left[1] = times(left[1], std::conj(cosine_)) - times(old, std::conj(sine_));
    }
  }

 private:
  complex cosine_ = 1;
  complex sine_ = 0;
};

/// Of the row-major matrix `a` of size n, in no order.
inline std::vector<complex> complex_eigenvalues(std::vector<complex> a, std::size_t n) {
  constexpr double negligible = 1e-31;  // derived: the square of the rounding
  constexpr int most_sweeps = 60;       // for one eigenvalue, which takes about three

  double scale = 1e-300;
  for (const complex& value : a) scale = std::max(scale, std::abs(value));
  for (complex& value : a) value /= scale;
  const auto at = [&](std::size_t i, std::size_t j) -> complex& { return a[i * n + j]; };
  for (std::size_t j = 0; j + 2 < n; ++j)
    for (std::size_t i = n - 1; i > j + 1; --i) {
      const plane_rotation rotation(at(i - 1, j), at(i, j));
      rotation.turn_rows(&at(i - 1, j), &at(i, j), n - j);
      rotation.turn_columns(&at(0, i - 1), n, n);
    }

  std::vector<complex> values;
  std::vector<plane_rotation> rotations;
  for (std::size_t size = n; size > 0; --size) {
    const std::size_t last = size - 1;
    for (int sweep = 1; sweep < most_sweeps; ++sweep) {
      std::size_t first = last;
      while (first > 0 && square_modulus(at(first, first - 1)) > negligible) --first;
      if (first == last) break;
      // The eigenvalue of the last two rows that is nearer to the corner. Every tenth shift is set
      // off, since a cyclic permutation would else stay as it is.
      const complex half = (at(last - 1, last - 1) - at(last, last)) / 2.0;
      const complex root = std::sqrt(half * half + at(last, last - 1) * at(last - 1, last));
      complex shift = at(last, last) + half + ((half * std::conj(root)).real() > 0 ? -root : root);
      if (sweep % 10 == 0) shift += complex(0.75, 0.4) * std::abs(at(last, last - 1));
      for (std::size_t i = first; i < size; ++i) at(i, i) -= shift;
      rotations.clear();
      for (std::size_t i = first; i < last; ++i)
        rotations.emplace_back(at(i, i), at(i + 1, i))
            .turn_rows(&at(i, i), &at(i + 1, i), size - i);
      for (std::size_t i = first; i < last; ++i)
        rotations[i - first].turn_columns(&at(first, i), n, i + 2 - first);
      for (std::size_t i = first; i < size; ++i) at(i, i) += shift;
    }
    values.push_back(at(last, last) * scale);
  }
  return values;
}

}  // namespace irbasis::detail
