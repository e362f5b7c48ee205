// Eigenvalues and eigenvectors of a small Hermitian matrix, a = V diag(values) V^dagger.
//
// This is Jacobi's cyclic method (Golub and Van Loan, section 8.5): plane rotations clear the
// elements off the diagonal in turn. An element that is zero is never filled from another block, so
// a matrix that falls into blocks keeps them exactly.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "small_complex.hpp"

namespace irbasis::detail {

class hermitian_eigensystem {
 public:
  explicit hermitian_eigensystem(std::size_t side)
      : values(side), vectors(side * side), side_(side), a_(side * side) {}

  void solve(const complex* a) {
    // The method converges quadratically, and takes about six sweeps.
    constexpr int most_sweeps = 40;
    constexpr double negligible = 1e-32;  // derived: the square of the rounding

    std::copy_n(a, a_.size(), a_.begin());
    double squares = 0;
    for (std::size_t i = 0; i < a_.size(); ++i) {
      vectors[i] = i % (side_ + 1) == 0 ? 1 : 0;
      squares += square_modulus(a_[i]);
    }
    bool has_rotated = true;
    for (int sweep = 0; sweep < most_sweeps && has_rotated; ++sweep) {
      has_rotated = false;
      for (std::size_t p = 0; p < side_; ++p)
        for (std::size_t q = p + 1; q < side_; ++q)
          if (square_modulus(a_[p * side_ + q]) > negligible * squares) {
            rotate(p, q);
            has_rotated = true;
          }
    }
    for (std::size_t i = 0; i < side_; ++i) values[i] = a_[i * side_ + i].real();
  }

  /// Writes V diag(f) V^dagger, the matrix function that has the eigenvalues `f`.
  void compose(const double* f, complex* out) const {
    for (std::size_t i = 0; i < side_; ++i)
      for (std::size_t j = 0; j <= i; ++j) {
        complex sum;
        for (std::size_t k = 0; k < side_; ++k)
          sum += f[k] * times(vectors[i * side_ + k], std::conj(vectors[j * side_ + k]));
        out[j * side_ + i] = std::conj(sum);
        out[i * side_ + j] = i == j ? sum.real() : sum;
      }
  }

  std::vector<double> values;    // in no order
  std::vector<complex> vectors;  // as columns

 private:
  void rotate(std::size_t p, std::size_t q) {
    const double size = std::sqrt(square_modulus(a_[p * side_ + q]));
    const double gap = (a_[q * side_ + q].real() - a_[p * side_ + p].real()) / (2 * size);
    const double tangent = std::copysign(1.0, gap) / (std::abs(gap) + std::sqrt(1 + gap * gap));
    const double cosine = 1 / std::sqrt(1 + tangent * tangent);
    const complex sine = a_[p * side_ + q] * (tangent * cosine / size);
    const auto turn = [cosine](complex& first, complex& second, const complex& by) {
      const complex old = first;
      first = cosine * old - times(std::conj(by), second);
      second = cosine * second + times(by, old);
    };
    for (std::size_t k = 0; k < side_; ++k) {
      turn(a_[k * side_ + p], a_[k * side_ + q], sine);
      turn(vectors[k * side_ + p], vectors[k * side_ + q], sine);
    }
    for (std::size_t k = 0; k < side_; ++k)
      turn(a_[p * side_ + k], a_[q * side_ + k], std::conj(sine));
    a_[p * side_ + q] = a_[q * side_ + p] = 0;
  }

  std::size_t side_;
  std::vector<complex> a_;
};

/// Replaces a Hermitian matrix by the nearest one that has no negative eigenvalue. Returns the
/// least eigenvalue that it had.
inline double clip_negative_eigenvalues(complex* a, std::size_t side) {
  hermitian_eigensystem eigen(side);
  eigen.solve(a);
  const double least = *std::min_element(eigen.values.begin(), eigen.values.end());
  for (double& value : eigen.values) value = std::max(value, 0.0);
  if (least < 0) eigen.compose(eigen.values.data(), a);
  return least;
}

}  // namespace irbasis::detail
