// The one-sided Jacobi SVD. Where the rows are graded but otherwise well conditioned, it finds
// every singular value to high relative accuracy (Demmel and Veselic, SIMAX 13, 1204 (1992)).
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../core/errors.hpp"
#include "../core/threads.hpp"
#include "matrix.hpp"
#include "ordering.hpp"
#include "simd.hpp"

namespace irbasis::detail {

/// One sweep over all pairs of rows. The first `width` columns are made orthogonal; the others
/// follow. `largest` receives the largest squared cosine that was met.
struct jacobi_sweep_kernel {
  static constexpr std::size_t band = 8;

  template <class Isa>
  static IRBASIS_INLINE double row_dot(const double* p, const double* q, std::size_t width) {
    typename Isa::vector sum{}, a, b;
    for (std::size_t j = 0; j < width; j += Isa::width) {
      load_vector(a, p + j);
      load_vector(b, q + j);
      sum += a * b;
    }
    return lane_sum<Isa>(sum);
  }

  /// Written as a small change to each row, which keeps thousands of rotations orthogonal.
  template <class Isa>
  static IRBASIS_INLINE void rotate(double* p, double* q, std::size_t width, double sine,
                                    double half_tangent) {
    typename Isa::vector s, h, a, b;
    Isa::fill(s, sine);
    Isa::fill(h, half_tangent);
    for (std::size_t j = 0; j < width; j += Isa::width) {
      load_vector(a, p + j);
      load_vector(b, q + j);
      store_vector(p + j, typename Isa::vector(a - s * (b + h * a)));
      store_vector(q + j, typename Isa::vector(b + s * (a - h * b)));
    }
  }

  // Pairs with equal p + q are independent, and taking them together is equivalent to the
  // row-cyclic order. That hides the latency of the square roots.
  template <class Isa>
  static IRBASIS_INLINE void run(matrix* rows, std::size_t width, double* square, double* largest) {
    const std::size_t n = rows->rows();
    const std::size_t stride = rows->stride();
    double* const data = rows->row(0);
    double worst = 0;
    for (std::size_t p = 0; p < n; ++p)
      square[p] = row_dot<Isa>(data + p * stride, data + p * stride, width);
    for (std::size_t top = 0; top + 1 < n; top += band) {
      for (std::size_t total = 2 * top + 1; total + 1 < n + top + band; ++total) {
        const std::size_t first = std::max(top, total < n ? 0 : total - n + 1);
        const std::size_t last = std::min(top + band, (total + 1) / 2);
        double overlap[band], sine[band], half_tangent[band];
        for (std::size_t p = first; p < last; ++p)
          overlap[p - top] = row_dot<Isa>(data + p * stride, data + (total - p) * stride, width);
        for (std::size_t p = first; p < last; ++p) {
          const double c = overlap[p - top];
          double& a = square[p];
          double& b = square[total - p];
          sine[p - top] = 0;
          if (c * c <= 4e-32 * a * b || a * b < 1e-280) continue;
          worst = std::max(worst, c * c / (a * b));
          const double gap = b - a;
          const double t = 2 * c / (gap + std::copysign(std::sqrt(gap * gap + 4 * c * c), gap));
          const double secant = std::sqrt(1 + t * t);
          sine[p - top] = t / secant;
          half_tangent[p - top] = t / (1 + secant);
          a = std::max(a - t * c, 1e-16 * a);
          b = std::max(b + t * c, 1e-16 * b);
        }
        for (std::size_t p = first; p < last; ++p)
          if (sine[p - top] != 0)
            rotate<Isa>(data + p * stride, data + (total - p) * stride, stride, sine[p - top],
                        half_tangent[p - top]);
      }
    }
    *largest = worst;
  }
};

/// a = U diag(values) right, with decreasing values, and left = U^T followers.
struct singular_system {
  std::vector<double> values;
  matrix left;
  matrix right;
};

/// The SVD of a matrix with no more rows than columns, and entries between 1e-70 and 1e70 where
/// they matter. With the identity for `followers`, `left` holds the left singular vectors.
inline singular_system jacobi_svd(const matrix_view& a, const matrix_view& followers = {}) {
  const std::size_t n = a.rows;
  const std::size_t width = padded(a.columns);
  matrix rows(n, width + followers.columns);
  rows.paste(a, 0, 0);
  rows.paste(followers, 0, width);
  std::vector<double> length(n);
  // Convergence is quadratic: after a sweep that met cosines of 1e-9, rounding is all that is left.
  double largest = 1;
  for (int sweep = 0; largest > 1e-18; ++sweep) {
    if (sweep == 200) fail<error>("the singular value decomposition did not converge");
    poll_interrupt();
    dispatch<jacobi_sweep_kernel>(&rows, width, length.data(), &largest);
  }
  for (std::size_t i = 0; i < n; ++i) length[i] = norm(rows.row(i), width);
  const std::vector<std::size_t> order = decreasing_order(length);
  singular_system svd{{}, matrix(n, followers.columns), matrix(n, a.columns)};
  for (std::size_t i = 0; i < n; ++i) {
    svd.values.push_back(length[order[i]]);
    svd.right.paste(rows.view().block(order[i], 0, 1, a.columns), i, 0);
    if (svd.values[i] > 0) svd.right.scale_row(i, 1 / svd.values[i]);
    svd.left.paste(rows.view().block(order[i], width, 1, followers.columns), i, 0);
  }
  return svd;
}

}  // namespace irbasis::detail
