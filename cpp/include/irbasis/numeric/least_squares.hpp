// A factored least-squares problem, as steps of a row program.
#pragma once

#include <algorithm>
#include <vector>

#include "product.hpp"
#include "qr.hpp"
#include "row_program.hpp"

namespace irbasis::detail {

/// Minimises |A x - b|^2 + |damping_j x_j|^2 by applying Q^T and then back substitution. That is
/// backward stable, where a product with the inverse would lose the condition number.
class least_squares {
 public:
  least_squares() = default;

  /// `damping` is relative to the longest column of `a`, and positive, so that R has no zero pivot.
  least_squares(const matrix_view& a, const std::vector<double>& damping) : rows_(a.rows) {
    const std::size_t n = a.columns;
    q_ = matrix(n, a.rows + n);
    q_.paste(a.transposed(), 0, 0);
    double longest = 1e-100;
    for (std::size_t j = 0; j < n; ++j) longest = std::max(longest, norm(q_.row(j), a.rows));
    for (std::size_t j = 0; j < n; ++j) q_(j, a.rows + j) = damping[j] * longest;
    // A R^-1 is orthogonal only to cond(A) ulp. Factoring it once more mends that.
    const matrix first = triangular_factor(q_.transposed());
    solve_triangular(first, q_, true);
    const matrix second = triangular_factor(q_.transposed());
    solve_triangular(second, q_, true);
    r_ = product(second.view(), first);
  }

  /// Has the solver take b_i times this factor.
  void scale_input(std::size_t i, double factor) {
    for (std::size_t j = 0; j < q_.rows(); ++j) q_(j, i) *= factor;
  }

  row_list solve(row_program& program, const row_list& b) const {
    return program.solve(r_, program.product(q_.view().block(0, 0, q_.rows(), rows_), b));
  }

 private:
  std::size_t rows_ = 0;
  matrix q_;  // transposed
  matrix r_;
};

}  // namespace irbasis::detail
