// Householder QR that streams over the rows, so that its work stays in the first-level cache and
// its memory does not grow with the number of rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../core/threads.hpp"
#include "matrix.hpp"
#include "product.hpp"
#include "simd.hpp"

namespace irbasis::detail {

/// Rows that are absorbed at a time.
inline constexpr std::size_t qr_block = 32;
/// Rows or columns that are worth a look at whether the user has asked to stop.
inline constexpr std::size_t long_run = 32 * qr_block;

/// Rows of `block` -= v w^T, for columns [left, width).
struct rank_one_kernel {
  template <class Isa, std::size_t Vectors = 4>
  static IRBASIS_INLINE void run(double* block, std::size_t rows, std::size_t left,
                                 std::size_t width, const double* v, const double* w) {
    using vector = typename Isa::vector;
    for (; left + Vectors * Isa::width <= width; left += Vectors * Isa::width) {
      vector right[Vectors];
      IRBASIS_UNROLL
      for (std::size_t j = 0; j < Vectors; ++j) load_vector(right[j], w + left + j * Isa::width);
      for (std::size_t i = 0; i < rows; ++i) {
        vector factor, entry;
        Isa::fill(factor, v[i]);
        IRBASIS_UNROLL
        for (std::size_t j = 0; j < Vectors; ++j) {
          double* place = block + i * width + left + j * Isa::width;
          load_vector(entry, place);
          store_vector(place, entry -= factor * right[j]);
        }
      }
    }
    if constexpr (Vectors > 1) run<Isa, Vectors / 2>(block, rows, left, width, v, w);
  }
};

struct absorb_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(matrix* r, matrix* block, std::size_t rows, double* w) {
    using vector = typename Isa::vector;
    const std::size_t width = r->stride();
    double* b = block->row(0);
    double v[qr_block];
    for (std::size_t k = 0; k < r->rows(); ++k) {
      const std::size_t left = k / Isa::width * Isa::width;
      for (std::size_t i = 0; i < rows; ++i) v[i] = b[i * width + k];
      multiply_band<Isa, 1, 8>({v, 1, rows, 0, 1}, 0, 1, even_rows{b, width}, left, width, w, 0);
      if (w[k] > 1e-280) {  // smaller squares would lose their digits to underflow
        double* top = r->row(k);
        const double length = std::sqrt(top[k] * top[k] + w[k]);
        const double head = top[k] < 0 ? top[k] - length : top[k] + length;
        vector heads, scale, entry, sum;
        Isa::fill(heads, head);
        Isa::fill(scale, 1 / (length * std::abs(head)));
        for (std::size_t j = left; j < width; j += Isa::width) {
          load_vector(entry, top + j);
          load_vector(sum, w + j);
          store_vector(w + j, sum = (sum + heads * entry) * scale);
          store_vector(top + j, entry -= heads * sum);
        }
        rank_one_kernel::run<Isa>(b, rows, left, width, v, w);
      }
      for (std::size_t i = 0; i < rows; ++i) b[i * width + k] = 0;
    }
  }
};

/// The factor R of a matrix whose rows arrive in turn. Columns beyond `pivots` are right-hand
/// sides: they come out multiplied by Q^T, and their residuals are summed.
class streaming_qr {
 public:
  streaming_qr(std::size_t pivots, std::size_t columns)
      : r_(pivots, columns), block_(qr_block, columns), work_(1, columns), residual_(1, columns) {}

  void add(const matrix_view& rows) {
    for (std::size_t top = 0; top < rows.rows; top += qr_block) {
      if (top % long_run == long_run - qr_block) poll_interrupt();
      const std::size_t height = std::min(qr_block, rows.rows - top);
      block_.paste(rows.block(top, 0, height, rows.columns), 0, 0);
      dispatch<absorb_kernel>(&r_, &block_, height, work_.row(0));
      for (std::size_t i = 0; i < height; ++i)
        for (std::size_t j = r_.rows(); j < r_.columns(); ++j)
          residual_(0, j) += block_(i, j) * block_(i, j);
    }
  }

  const matrix& r() const noexcept { return r_; }
  /// The squared norm of the part of a column that the pivot columns cannot explain.
  double residual(std::size_t column) const noexcept { return residual_(0, column); }

 private:
  matrix r_;
  matrix block_;
  matrix work_;
  matrix residual_;
};

/// R of a = Q R.
inline matrix triangular_factor(const matrix_view& a) {
  streaming_qr qr(a.columns, a.columns);
  qr.add(a);
  return matrix(qr.r().view());
}

/// Overwrites `b` with R^-1 b, or with R^-T b, by substitution.
inline void solve_triangular(const matrix& r, matrix& b, bool transposed) {
  const std::size_t n = r.rows();
  std::vector<double> factors(n);
  for (std::size_t step = 0; step < n; ++step) {
    if (b.columns() >= long_run) poll_interrupt();
    const std::size_t k = transposed ? step : n - 1 - step;
    const std::size_t first = transposed ? 0 : k;
    const double inverse = 1 / r(k, k);
    for (std::size_t j = first; j <= first + step; ++j)
      factors[j] = j == k ? inverse : -inverse * (transposed ? r(j, k) : r(k, j));
    multiply({&factors[first], 1, step + 1, 0, 1}, even_rows{b.row(first), b.stride()}, b.columns(),
             b.row(k), 0);
  }
}

/// The x that minimises |a x - b|, where `system` has the `unknowns` columns of a, and then b.
inline matrix least_squares_solution(const matrix_view& system, std::size_t unknowns) {
  streaming_qr qr(unknowns, system.columns);
  qr.add(system);
  matrix x(qr.r().view().block(0, unknowns, unknowns, system.columns - unknowns));
  solve_triangular(qr.r(), x, false);
  return x;
}

}  // namespace irbasis::detail
