// Householder's reduction of a square matrix to bidiagonal form.
#pragma once

#include <cmath>
#include <vector>

#include "qr.hpp"

namespace irbasis::detail {

struct bidiagonal_kernel {
  /// Turns x, whose squared length is given, into v with 1 - v v^T a reflection onto the first
  /// axis.
  static IRBASIS_INLINE void make_reflector(double* x, std::size_t count, double square) {
    const double length = std::sqrt(square);
    x[0] += x[0] < 0 ? -length : length;
    const double scale = square > 1e-280 ? 1 / std::sqrt(length * std::abs(x[0])) : 0;
    for (std::size_t i = 0; i < count; ++i) x[i] *= scale;
  }

  template <class Isa>
  static IRBASIS_INLINE void run(matrix* a, matrix* work, double* squares) {
    const std::size_t n = a->rows(), width = a->stride();
    double* const v = work->row(0);
    double* const w = work->row(1);
    for (std::size_t k = 0; k < n; ++k) {
      const std::size_t left = (k + 1) / Isa::width * Isa::width;
      double* const top = a->row(k);
      for (std::size_t i = 0; i < n - k; ++i) v[i] = top[i * width + k];
      make_reflector(v, n - k, squares[2 * k] = dot(v, v, n - k));
      multiply_band<Isa, 1, 8>({v, 1, n - k, 0, 1}, 0, 1, even_rows{top, width}, left, width, w, 0);
      rank_one_kernel::run<Isa>(top, n - k, left, width, v, w);
      for (std::size_t j = left; j <= k; ++j) top[j] = 0;
      make_reflector(top + k + 1, n - k, squares[2 * k + 1] = dot(top + k + 1, top + k + 1, n - k));
      for (std::size_t i = 1; i < n - k; ++i) {
        typename Isa::vector sum = {}, x, y;
        for (std::size_t j = left; j < width; j += Isa::width) {
          load_vector(x, top + j);
          load_vector(y, top + i * width + j);
          Isa::multiply_add(sum, x, y);
        }
        v[i - 1] = lane_sum<Isa>(sum);
      }
      rank_one_kernel::run<Isa>(top + width, n - k - 1, left, width, v, top);
    }
  }
};

/// For `a` = [y | B] with n rows and n + 1 columns, finds U and V with U^T y along the first axis
/// and U^T B V lower bidiagonal. It returns squares: of |y|, and then of the entries down the band.
/// Their error is rounding in the largest.
inline std::vector<double> bidiagonal_squares(matrix a) {
  std::vector<double> squares(2 * a.rows() + 1);
  matrix work(2, a.columns());
  dispatch<bidiagonal_kernel>(&a, &work, squares.data());
  return squares;
}

}  // namespace irbasis::detail
