// The linear algebra of the dual problem of entropy.hpp, where each mass is a Hermitian matrix.
// With von Neumann's entropy in the place of Shannon's, the solution is
//
//     P_j = m_j exp(X_j),   X_j = sum_u (K^T lambda)_ju E_u,
//
// which is positive definite by construction. The E_u are those of hermitian_units.hpp.
//
// Here any equation may hold any element. The kernel comes as a product K = A F, where F turns the
// masses of each unit into a few sums s, and A turns those into the data. The Hessian is then
//
//     H = A C A^T + alpha,   C = F (dP / dX) F^T.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "../numeric/cholesky.hpp"
#include "../numeric/hermitian_eigen.hpp"
#include "../numeric/hermitian_units.hpp"
#include "../numeric/qr.hpp"
#include "entropy.hpp"

namespace irbasis::detail {

/// The Cholesky factor of a matrix that is positive but for its rounding.
inline matrix positive_factor(matrix a, double shift) {
  constexpr double first_jitter = 1e-14;  // of the diagonal: some 50 ulp
  constexpr double jitter_step = 100;
  constexpr int tries = 7;  // up to 1 % of the diagonal
  for (int k = 0; k < tries; ++k) {
    const double jitter = first_jitter * std::pow(jitter_step, k);
    for (std::size_t i = 0; i < a.rows(); ++i) a(i, i) *= 1 + jitter;
    matrix factor = cholesky(a, shift);
    if (factor.rows() > 0) return factor;
  }
  fail("the data are too large or too small for double precision; rescale them");
}

class hermitian_dual final : public dual_problem {
 public:
  /// `rows` is A, as [equation][unit][sum], and `sums` is F, as [sum][frequency]. Both must outlive
  /// this.
  hermitian_dual(const hermitian_units& units, const matrix& rows, const matrix& sums,
                 std::vector<double> data, std::vector<double> default_model)
      : units_(units),
        rows_(rows),
        sums_(sums),
        columns_(rows.transposed()),
        pairs_(sums.columns(), sums.rows() * sums.rows()),
        data_(std::move(data)),
        model_(std::move(default_model)),
        exponent_(units.size(), model_.size()),
        change_(units.size(), model_.size()),
        masses_(units.size(), model_.size()),
        tried_(model_.size(), hermitian_eigensystem(units.side)) {
    for (std::size_t j = 0; j < model_.size(); ++j) {
      model_mass_ += model_[j] * double(units.side);
      for (std::size_t k = 0; k < pairs_.columns(); ++k)
        pairs_(j, k) = sums(k / sums.rows(), j) * sums(k % sums.rows(), j);
    }
  }

  const std::vector<double>& data() const override { return data_; }
  double model_mass() const override { return model_mass_; }
  double model_curvature() const override { return curvature_of(data_.size()); }

  /// tr(K m K^T) for the first `count` equations.
  double curvature_of(std::size_t count) const {
    double trace = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const matrix kernel = product(by_unit(rows_.row(i)), sums_);
      for (std::size_t u = 0; u < units_.size(); ++u)
        for (std::size_t j = 0; j < model_.size(); ++j)
          trace += model_[j] * kernel(u, j) * kernel(u, j);
    }
    return trace;
  }

  void restart() override { exponent_ = matrix(units_.size(), model_.size()); }

  void aim(const std::vector<double>& direction) override {
    const matrix on_sums = product({direction.data(), 1, direction.size(), 0, 1}, rows_);
    change_ = product(by_unit(on_sums.row(0)), sums_);
  }

  double try_step(double length) override {
    // exp(+-300) keeps every product finite.
    constexpr double largest_exponent = 300;
    length_ = length;
    double sum = -model_mass_;
    std::vector<complex> x(units_.side * units_.side);
    for (std::size_t j = 0; j < model_.size(); ++j) {
      std::fill(x.begin(), x.end(), 0);
      for (std::size_t u = 0; u < units_.size(); ++u)
        units_.add(u, exponent_(u, j) + length * change_(u, j), x.data());
      tried_[j].solve(x.data());
      for (double& value : tried_[j].values) {
        value = std::clamp(value, -largest_exponent, largest_exponent);
        sum += model_[j] * std::exp(value);
      }
    }
    return sum;
  }

  const double* accept_step(double alpha) override {
    poll_interrupt();
    const std::size_t count = units_.size();
    matrix derivatives(count * (count + 1) / 2, model_.size());  // for each pair of units
    for (std::size_t j = 0; j < model_.size(); ++j) {
      for (std::size_t u = 0; u < count; ++u) exponent_(u, j) += length_ * change_(u, j);
      take_point(j, derivatives);
    }
    gather_curvature(product(derivatives.view(), pairs_));
    factor_ = positive_factor(product(product(rows_.view(), curvature_).view(), columns_), alpha);
    const std::vector<double> all = summed_masses();
    fitted_ = product({all.data(), 1, all.size(), 0, 1}, columns_);
    return fitted_.row(0);
  }

  double solve(std::vector<double>& b) override {
    matrix column({b.data(), b.size(), 1, 1, 1});
    solve_triangular(factor_, column, true);
    double squares = 0;
    for (std::size_t i = 0; i < b.size(); ++i) squares += column(i, 0) * column(i, 0);
    solve_triangular(factor_, column, false);
    for (std::size_t i = 0; i < b.size(); ++i) b[i] = column(i, 0);
    return squares;
  }

  /// The masses stay in `masses()`.
  void describe(entropy_solution& solution) override {
    solution.log_determinant = 0;
    for (std::size_t i = 0; i < factor_.rows(); ++i)
      solution.log_determinant += std::log(factor_(i, i) * factor_(i, i) / solution.alpha);
  }

  /// At the base point: P as [unit][frequency], s = F P as [unit][sum], and C. Over alpha, that is
  /// the covariance of s under the prior.
  const matrix& masses() const noexcept { return masses_; }
  std::vector<double> summed_masses() const {
    std::vector<double> all;
    for (std::size_t u = 0; u < units_.size(); ++u)
      for (std::size_t l = 0; l < sums_.rows(); ++l)
        all.push_back(dot(masses_.row(u), sums_.row(l), model_.size()));
    return all;
  }
  const matrix& curvature() const noexcept { return curvature_; }

 private:
  matrix_view by_unit(const double* row) const {
    return {row, units_.size(), sums_.rows(), sums_.rows(), 1};
  }

  /// Writes P_j and dP_j / dX_j. In the eigenbasis of X, the derivative of exp(X) multiplies each
  /// entry by the divided difference (e^x - e^y) / (x - y) of two eigenvalues.
  void take_point(std::size_t j, matrix& derivatives) {
    const std::size_t side = units_.side;
    const hermitian_eigensystem& eigen = tried_[j];
    std::vector<double> weights;
    for (const double value : eigen.values) weights.push_back(model_[j] * std::exp(value));
    std::vector<complex> whole(side * side);
    eigen.compose(weights.data(), whole.data());
    for (std::size_t u = 0; u < units_.size(); ++u)
      masses_(u, j) = units_.part(u, whole.data()).real();

    std::vector<complex> adjoint(side * side);
    std::vector<double> roots(side * side);
    for (std::size_t a = 0; a < side; ++a)
      for (std::size_t b = 0; b < side; ++b) {
        adjoint[a * side + b] = std::conj(eigen.vectors[b * side + a]);
        const double gap = std::abs(eigen.values[a] - eigen.values[b]) + 1e-100;
        const double difference = std::max(weights[a], weights[b]) * -std::expm1(-gap) / gap;
        roots[a * side + b] = std::sqrt(a == b ? difference : 2 * difference);
      }
    matrix turned(units_.size(), side * side);  // real parts above the diagonal, imaginary below
    for (std::size_t u = 0; u < units_.size(); ++u) {
      units_.sandwich(adjoint.data(), u, eigen.vectors.data(), whole.data());
      for (std::size_t k = 0; k < side * side; ++k)
        turned(u, k) = roots[k] * (k / side <= k % side ? whole[k].real() : whole[k].imag());
    }
    for (std::size_t u = 0, pair = 0; u < units_.size(); ++u)
      for (std::size_t v = 0; v <= u; ++v, ++pair)
        derivatives(pair, j) = dot(turned.row(u), turned.row(v), side * side);
  }

  /// Each row of `blocks` is the part of C for one pair of units.
  void gather_curvature(const matrix& blocks) {
    const std::size_t size = sums_.rows();
    curvature_ = matrix(rows_.columns(), rows_.columns());
    for (std::size_t u = 0, pair = 0; u < units_.size(); ++u)
      for (std::size_t v = 0; v <= u; ++v, ++pair) {
        curvature_.paste({blocks.row(pair), size, size, size, 1}, u * size, v * size);
        curvature_.paste({blocks.row(pair), size, size, size, 1}, v * size, u * size);
      }
  }

  const hermitian_units& units_;
  const matrix& rows_;
  const matrix& sums_;
  matrix columns_;  // A^T
  matrix pairs_;    // F_lj F_l'j, as [j][l][l']
  std::vector<double> data_;
  std::vector<double> model_;
  double model_mass_ = 0;
  matrix exponent_;
  matrix change_;
  double length_ = 0;
  matrix masses_;
  std::vector<hermitian_eigensystem> tried_;
  matrix curvature_;
  matrix factor_;
  matrix fitted_;
};

}  // namespace irbasis::detail
