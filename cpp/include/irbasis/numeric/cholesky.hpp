// The Cholesky factor of a symmetric matrix.
#pragma once

#include <cmath>
#include <vector>

#include "../core/threads.hpp"
#include "matrix.hpp"
#include "product.hpp"

namespace irbasis::detail {

/// The upper triangular R with R^T R = a + shift, or an empty matrix if that is not positive
/// definite.
inline matrix cholesky(const matrix& a, double shift) {
  const std::size_t n = a.rows();
  matrix r(a.view());
  std::vector<double> factors(n);
  for (std::size_t k = 0; k < n; ++k) {
    poll_interrupt();
    const std::size_t left = k / lanes * lanes;
    for (std::size_t j = 0; j < k; ++j) factors[j] = -r(j, k);
    factors[k] = 1;
    r(k, k) += shift;
    multiply({factors.data(), 1, k + 1, 0, 1}, even_rows{r.row(0) + left, r.stride()}, n - left,
             r.row(k) + left, 0);
    if (r(k, k) <= 0) return {};
    std::fill_n(r.row(k), k, 0.0);
    r.scale_row(k, 1 / std::sqrt(r(k, k)));
  }
  return r;
}

}  // namespace irbasis::detail
