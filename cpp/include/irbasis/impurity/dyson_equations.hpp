// The equations of a measured G and of a measured tail, as linear equations for Sigma.
//
// Around any function g that is near G, Dyson's equation is
//
//     G = (G0^-1 - Sigma)^-1 = 2 g - g G0^-1 g + g Sigma g + O((G - g)^2).
//
// So the data are never inverted, and their noise is not amplified. Sigma is a constant x and the
// weights s of a few poles, for each unit of hermitian_units.hpp. The equations are then
//
//     data = B x + A s + unit noise.
//
// x is free, so least squares give it for any s, and what that leaves are equations for s alone.
// This is the variable projection of G. Golub and V. Pereyra, SIAM J. Numer. Anal. 10, 413 (1973).
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "../fitting/causal_sigma.hpp"
#include "measured_green.hpp"
#include "tail.hpp"

namespace irbasis::detail {

/// What stays the same while Sigma is sought.
struct dyson_problem {
  measured_green green;
  double energy = 0;     // a typical one of G
  std::size_t bins = 0;  // of G, or 0
  measured_tail tail = {};
  std::vector<small_matrix> inverse_g0 = {};  // at `green.n`
  std::vector<double> frequencies = {};       // the same
  std::vector<double> poles = {};
};

/// Errors from few bins are themselves uncertain. So they are widened to where Student's t holds 68
/// %, by the series 26.7.5 of Abramowitz and Stegun at x = 1.
inline double student_factor(std::size_t bins) {
  const auto freedom = double(std::max<std::size_t>(bins, 2) - 1);
  return 1 + 1 / (2 * freedom) + 1 / (4 * freedom * freedom);
}

/// The left-hand side of an equation, where `values` is G at the frequencies.
inline double left_side(const green_equation& one, const hermitian_units& units,
                        const std::vector<small_matrix>& values) {
  double sum = 0;
  for (const auto& [u, weights] : one.weights)
    for (std::size_t p = 0; p < weights.size(); ++p)
      sum += times(weights[p], units.part(u, values[p].data())).real();
  return sum;
}

class dyson_equations {
 public:
  /// `around` is g. The noise of G is taken as `noise_factor` times what it seems to be.
  dyson_equations(const dyson_problem& problem, const std::vector<small_matrix>& around,
                  double noise_factor)
      : of_green(problem.green.equations.size()),
        units_(problem.green.units),
        terms_(problem.poles.size() + 1) {
    std::size_t count = of_green;
    for (const auto& term : problem.tail) count += term ? units_.size() : 0;
    matrix whole(count, units_.size() * terms_);
    add_green(problem, around, noise_factor, whole);
    for (std::size_t k = 0; k < 2; ++k)
      if (problem.tail[k]) add_tail(problem, k, whole);
    project(whole);
  }

  /// x for the weights s, as [mode][unit], where `changes` is the data less A s for each mode.
  matrix constants_for(const matrix_view& changes) const { return product(changes, to_constant_); }

  /// The data less A s.
  matrix rest_for(const std::vector<double>& weights) const {
    matrix rest = product({weights.data(), 1, weights.size(), 0, 1}, unprojected);
    for (std::size_t i = 0; i < data_.size(); ++i) rest(0, i) = data_[i] - rest(0, i);
    return rest;
  }

  /// What the best x leaves of each equation.
  std::vector<double> residuals_for(const std::vector<double>& weights) const {
    std::vector<double> residuals;
    for (std::size_t i = 0; i < data.size(); ++i)
      residuals.push_back(data[i] - dot(rows.row(i), weights.data(), weights.size()));
    return residuals;
  }

  std::size_t of_green;  // so many equations come first; those of the tail follow
  /// A, as [equation][unit][pole], and the data, after x is projected out.
  matrix rows;
  std::vector<double> data;
  matrix unprojected;  // A^T before that
  /// The independent modes of the noise, as [mode][equation].
  std::vector<std::vector<double>> noise;

 private:
  /// An exact tail is held to this share of the typical energy, or of its square.
  static constexpr double tail_rounding = 1e-6;
  /// A measured one is held to this share of its noise. G shares that noise, so it would not
  /// correct the tail, but only add its own. Fitted as causal_fit.hpp says; 0.03 to 0.3 do equally
  /// well.
  static constexpr double tail_firmness = 0.2;

  void add_green(const dyson_problem& problem, const std::vector<small_matrix>& around,
                 double noise_factor, matrix& whole) {
    const std::size_t side = units_.side;
    const std::vector<green_equation>& equations = problem.green.equations;
    std::vector<small_matrix> offsets;  // 2 g - g G0^-1 g
    small_matrix moved(side * side);
    for (std::size_t p = 0; p < around.size(); ++p) {
      const small_matrix& g = around[p];
      small_matrix right(side * side);
      add_scaled_product(right, -1, problem.inverse_g0[p], g, side);
      for (std::size_t i = 0; i < side; ++i) right[i * side + i] += 2;
      add_scaled_product(offsets.emplace_back(side * side), 1, g, right, side);

      const std::vector<complex> terms = pole_terms(problem.poles, problem.frequencies[p]);
      for (std::size_t v = 0; v < units_.size(); ++v) {
        units_.sandwich(g.data(), v, g.data(), moved.data());
        for (std::size_t i = 0; i < of_green; ++i) {
          complex factor;
          for (const auto& [u, weights] : equations[i].weights)
            factor += times(weights[p], units_.part(u, moved.data())) / noise_factor;
          for (std::size_t l = 0; l < terms_; ++l)
            whole(i, v * terms_ + l) += times(factor, terms[l]).real();
        }
      }
    }
    noise.assign(problem.bins, std::vector<double>(whole.rows()));
    for (std::size_t i = 0; i < of_green; ++i) {
      data_.push_back((equations[i].datum - left_side(equations[i], units_, offsets)) /
                      noise_factor);
      const bool has_bins = problem.bins > 0 && equations[i].bins.size() == problem.bins;
      for (std::size_t bin = 0; bin < problem.bins && has_bins; ++bin)
        noise[bin][i] = student_factor(problem.bins) * equations[i].bins[bin];
      if (!has_bins) noise.emplace_back(whole.rows())[i] = 1;
    }
  }

  void add_tail(const dyson_problem& problem, std::size_t k, matrix& whole) {
    const tail_term& term = *problem.tail[k];
    const std::size_t bins = term.bins.size();
    const double rounding = tail_rounding * std::pow(problem.energy, k + 1);
    // The bins of the tail are those of G if they are as many.
    const std::size_t first_bin = bins == problem.bins ? 0 : noise.size();
    noise.resize(std::max(noise.size(), first_bin + bins), std::vector<double>(whole.rows()));
    for (std::size_t u = 0; u < units_.size(); ++u) {
      const std::size_t i = data_.size();
      const hermitian_units::unit e = units_[u];
      const std::size_t element = e.row * units_.side + e.column;
      const double scale = e.row == e.column ? 1 : std::sqrt(2.0);  // of a unit, over its element
      const double stated = scale * term.errors[element];
      const double implied = scale * term.implied_errors[element];
      std::vector<double> deviations;
      for (const small_matrix& bin : term.bins)
        deviations.push_back(student_factor(bins) * units_.part(u, bin.data()).real());
      const double error =
          stated + tail_firmness * std::hypot(implied, norm(deviations.data(), bins)) + rounding;
      for (std::size_t l = k; l < (k == 0 ? 1 : terms_); ++l) whole(i, u * terms_ + l) = 1 / error;
      data_.push_back(units_.part(u, term.value.data()).real() / error);
      for (std::size_t bin = 0; bin < bins; ++bin)
        noise[first_bin + bin][i] = deviations[bin] / error;
      noise.emplace_back(whole.rows())[i] = std::hypot(stated, implied, rounding) / error;
    }
  }

  /// With B = Q R, x = R^-1 Q^T (data - A s), and 1 - Q Q^T takes x out of the equations.
  void project(const matrix& whole) {
    const std::size_t count = whole.rows();
    const std::size_t poles = terms_ - 1;
    const matrix_view b{whole.row(0), count, units_.size(), whole.stride(), terms_};
    matrix both(count, units_.size() * poles + 1);  // [A | data]
    for (std::size_t u = 0; u < units_.size(); ++u)
      both.paste(whole.view().block(0, u * terms_ + 1, count, poles), 0, u * poles);
    both.paste({data_.data(), count, 1, 1, 1}, 0, both.columns() - 1);
    unprojected = matrix(both.view().block(0, 0, count, both.columns() - 1).transposed());

    const matrix r = triangular_factor(b);
    for (std::size_t u = 0; u < units_.size(); ++u)
      if (!(std::abs(r(u, u)) > 0))
        fail("G is all noise, and says nothing of the constant of Sigma; give tail, or run longer");
    matrix q(b.transposed());  // Q^T
    solve_triangular(r, q, true);
    const matrix explained = product(q.transposed(), product(q.view(), both));
    rows = matrix(count, both.columns() - 1);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j < rows.columns(); ++j) rows(i, j) = both(i, j) - explained(i, j);
      data.push_back(data_[i] - explained(i, rows.columns()));
    }
    solve_triangular(r, q, false);
    to_constant_ = matrix(q.transposed());
  }

  const hermitian_units& units_;
  std::size_t terms_;
  std::vector<double> data_;  // before the projection
  matrix to_constant_;        // (R^-1 Q^T)^T
};

}  // namespace irbasis::detail
