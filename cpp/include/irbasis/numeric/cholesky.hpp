// The Cholesky factor of a symmetric matrix.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "../core/threads.hpp"
#include "matrix.hpp"
#include "product.hpp"

namespace irbasis::detail {

/// The upper triangular R with R^T R = a + shift, or an empty matrix if that is not positive
/// definite.
inline matrix cholesky(const matrix& a, double shift) {
  constexpr std::size_t height = 4;  // of a product's tile: so many rows share one pass over R
  const std::size_t n = a.rows();
  matrix r(a.view());
  matrix factors(height, n);
  for (std::size_t top = 0; top < n; top += height) {
    poll_interrupt();
    const std::size_t left = top / lanes * lanes;
    const std::size_t end = std::min(n, top + height);
    // Takes from the rows [first, last) their parts along the finished rows [from, first).
    const auto subtract = [&](std::size_t from, std::size_t first, std::size_t last) {
      for (std::size_t k = first; k < last; ++k)
        for (std::size_t j = from; j < first; ++j) factors(k - first, j - from) = -r(j, k);
      multiply(factors.view().block(0, 0, last - first, first - from),
               added_rows{{r.row(from) + left, r.stride()}}, n - left, r.row(first) + left,
               r.stride());
    };
    subtract(0, top, end);
    for (std::size_t k = top; k < end; ++k) {
      subtract(top, k, k + 1);
      r(k, k) += shift;
      if (r(k, k) <= 0) return {};
      std::fill_n(r.row(k), k, 0.0);
      const double scale = 1 / std::sqrt(r(k, k));
      for (std::size_t j = k; j < n; ++j) r(k, j) *= scale;
    }
  }
  return r;
}

/// Overwrites the one row of `x` with (R^T R)^-1 x, for such an R.
struct cholesky_solve_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const matrix* r, matrix* x) {
    double* const values = x->row(0);
    typename Isa::vector row, part;
    for (std::size_t i = 0; i < r->rows(); ++i) {
      const double own = values[i] / (*r)(i, i);
      for (std::size_t j = i / lanes * lanes; j < r->stride(); j += Isa::width) {
        load_vector(row, r->row(i) + j);
        load_vector(part, values + j);
        store_vector(values + j, part -= row * own);
      }
      values[i] = own;
    }
    for (std::size_t i = r->rows(); i-- > 0;) {
      const double own = std::exchange(values[i], 0.0);
      typename Isa::vector sum{};
      for (std::size_t j = i / lanes * lanes; j < r->stride(); j += Isa::width) {
        load_vector(row, r->row(i) + j);
        load_vector(part, values + j);
        Isa::multiply_add(sum, row, part);
      }
      values[i] = (own - lane_sum<Isa>(sum)) / (*r)(i, i);
    }
  }
};

}  // namespace irbasis::detail
