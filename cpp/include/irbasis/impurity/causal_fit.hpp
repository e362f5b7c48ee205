// The causal Sigma that best explains a measured G. Its masses P_j >= 0 minimise
//
//     chi^2 / 2 + alpha sum_j tr [P_j ln(P_j / m_j) - P_j + m_j],
//
// where chi^2 compares (G0^-1 - Sigma)^-1 with the data, and the tail of Sigma with its
// measurement. That is the maximum entropy method of spectra/entropy.hpp, inside a Gauss-Newton
// iteration on the equations of dyson_equations.hpp. H. LaBollita, J. Kaye and A. Hampel,
// arXiv:2310.01266, also fit Sigma to G, but with weights of either sign, and with no model of the
// noise.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "causal_errors.hpp"
#include "sigma_grid.hpp"

namespace irbasis::detail {

/// Those called fitted were chosen on CT-HYB runs of eight impurities, from beta = 3 to 60.
/// test_self_energies.py holds two of them to the result.
namespace causal_tuning {

/// alpha times the weight of the spectrum is at most this, so the prior never claims to know a
/// share of that weight better than to 1 / sqrt(20). Fitted; 10 and 60 change the error of Sigma by
/// 5 %.
inline constexpr double most_alpha = 20;
/// The first alpha is about this share of tr(K m K^T), where Newton's method needs few steps.
inline constexpr double first_alpha_share = 1e-3;
/// Bounds on the work. Monte Carlo data take one or two passes, and five values of alpha.
inline constexpr int most_passes = 20;
inline constexpr std::size_t most_alphas = 20;
inline constexpr int most_rounds = 5;
/// Beyond this duality gap Newton's method has failed, and a lower alpha would fail too.
inline constexpr double hopeless_gap = 100;
/// The last solution is converged to this share of the usual limits, so that it is smooth in the
/// data.
inline constexpr double final_strictness = 1e-3;
/// The linear equations will do once they miss the exact ones by this much in chi^2, or by this
/// share.
inline constexpr double nonlinear_chi2 = 0.1;
inline constexpr double nonlinear_share = 1e-3;
/// The noise is raised if chi^2 is this many standard deviations above its mean.
inline constexpr double chi2_deviations = 4;
/// The weight of the default model, in units of the squared energy of G: at least, and at first
/// where it is unknown. It then follows the result, by at most a factor at a time, until it is
/// within 10 %.
inline constexpr double least_weight = 1e-8;
inline constexpr double first_weight = 0.5;
inline constexpr double most_weight_step = 10;
inline constexpr double settled_weight = 0.1;

}  // namespace causal_tuning

/// Leaves `dual` at the solution for the geometric mean of alpha under the evidence, and returns
/// that alpha. `of_green` equations come before those of the tail.
inline double maximise_entropy(hermitian_dual& dual, std::size_t of_green, double weight) {
  using entropy_tuning::alpha_step;
  using namespace causal_tuning;
  entropy_solution one;
  one.alpha = most_alpha / weight;
  one.lambda.resize(dual.data().size());
  const double first_alpha = first_alpha_share * dual.curvature_of(of_green);
  int steps = 0;
  for (; one.alpha < first_alpha; ++steps) one.alpha *= alpha_step;
  for (; steps > 0; --steps) {
    minimise_dual(dual, one);
    one.alpha /= alpha_step;
  }

  std::vector<entropy_solution> path;
  double peak = no_weight;
  while (path.size() < most_alphas) {
    for (int round = 0; round == 0 || (round < most_rounds && one.gap > 1); ++round)
      minimise_dual(dual, one, 0.5);
    one.log_weight = -(one.cost + one.gap + one.log_determinant / 2);  // the plain evidence
    path.push_back(one);
    peak = std::max(peak, one.log_weight);
    if (one.log_weight < peak - entropy_tuning::past_peak || one.gap > hopeless_gap) break;
    one.alpha /= std::sqrt(alpha_step);
  }

  double sum = 0;
  double log_alpha = 0;
  for (const entropy_solution& other : path) {
    sum += std::exp(other.log_weight - peak);
    log_alpha += std::exp(other.log_weight - peak) * std::log(other.alpha);
  }
  const double alpha = std::exp(log_alpha / sum);
  one = path[0];
  for (const entropy_solution& other : path)
    if (other.alpha >= alpha) one = other;
  one.alpha = alpha;
  minimise_dual(dual, one, final_strictness);
  return alpha;
}

struct causal_solution {
  matrix weights;  // as `causal_sigma` takes them
  matrix modes;
  /// By how many times their noise the data are missed, or 1. The errors allow for it.
  double misfit = 1;
  /// Whether chi^2 exceeds the number of equations, as with a wrong tail it does.
  bool is_strained = false;
};

class causal_fitter {
 public:
  /// `sums` turns masses on the grid into weights of the poles. All arguments must outlive this.
  causal_fitter(const dyson_problem& problem, const sigma_grid& grid, const matrix& sums)
      : problem_(problem),
        units_(problem.green.units),
        grid_(grid),
        sums_(sums),
        weight_(causal_tuning::first_weight * problem.energy * problem.energy) {
    if (problem.tail[1]) weight_ = mean_diagonal(problem.tail[1]->value, units_.side);
  }

  /// `around` is a smooth fit of G, at the frequencies of the problem.
  causal_solution run(std::vector<small_matrix> around) {
    for (int pass = 1;; ++pass) {
      weight_ = std::clamp(weight_, causal_tuning::least_weight * std::pow(problem_.energy, 2),
                           std::pow(grid_.omega.back(), 2));
      const dyson_equations equations(problem_, around, noise_factor_);
      hermitian_dual dual(units_, equations.rows, sums_, equations.data,
                          grid_.default_model(weight_, problem_.energy));
      const double alpha = maximise_entropy(dual, equations.of_green, weight_);
      const std::vector<double> summed = dual.summed_masses();
      matrix weights(units_.size(), 1 + grid_.omega.size());
      weights.paste(equations.constants_for(equations.rest_for(summed).view()).transposed(), 0, 0);
      weights.paste(dual.masses().view(), 0, 1);

      const std::vector<small_matrix> g = green_of(weights);
      const misfits found = compare(equations.residuals_for(summed), g);
      const bool fits = found.linear < tolerated_chi2();
      const bool is_linear = found.nonlinear < causal_tuning::nonlinear_chi2 +
                                                   causal_tuning::nonlinear_share * found.linear;
      const double weight = problem_.tail[1] ? weight_ : weight_of(dual.masses());
      const bool has_weight = std::abs(std::log(weight / weight_)) < causal_tuning::settled_weight;
      if ((fits && is_linear && has_weight) || pass == causal_tuning::most_passes) {
        matrix modes = error_modes(equations, prior_modes(dual, alpha), units_.size());
        const double left =
            fits && is_linear ? 1 : std::sqrt(1 + (found.linear + found.nonlinear) / count());
        for (std::size_t k = 0; k < modes.rows(); ++k) modes.scale_row(k, left);
        return {std::move(weights), std::move(modes), noise_factor_ * left,
                noise_factor_ > 1 || found.linear > count()};
      }
      if (!fits && found.nonlinear < found.linear) raise_noise(found.linear);
      weight_ = weight;
      move_toward(g, found.nonlinear, around);
    }
  }

 private:
  /// chi^2 of the linear equations, and the squared difference of the exact ones from them.
  struct misfits {
    double linear = 0;
    double nonlinear = 0;
  };

  double count() const { return double(problem_.green.equations.size()); }
  double tolerated_chi2() const {
    return count() + causal_tuning::chi2_deviations * std::sqrt(2 * count());
  }

  std::vector<small_matrix> green_of(const matrix& weights) const {
    std::vector<small_matrix> all = problem_.inverse_g0;
    for (std::size_t p = 0; p < all.size(); ++p) {
      const std::vector<complex> terms = pole_terms(grid_.omega, problem_.frequencies[p]);
      for (std::size_t u = 0; u < units_.size(); ++u)
        units_.add(u, -sum_of_terms(weights.row(u), terms), all[p].data());
      if (!invert(all[p].data(), units_.side))
        fail("G0^-1 - Sigma is singular at n = ", problem_.green.n[p], "; check g0");
    }
    return all;
  }

  misfits compare(const std::vector<double>& residuals, const std::vector<small_matrix>& g) const {
    misfits found{dot(residuals.data(), residuals.data(), residuals.size()), 0};
    for (std::size_t i = 0; i < problem_.green.equations.size(); ++i) {
      const green_equation& one = problem_.green.equations[i];
      const double exact = (one.datum - left_side(one, units_, g)) / noise_factor_;
      found.nonlinear += std::pow(exact - residuals[i], 2);
    }
    return found;
  }

  /// The mean weight of an orbital, but no further from the present one than one step.
  double weight_of(const matrix& masses) const {
    using namespace causal_tuning;
    double sum = 0;
    for (std::size_t i = 0; i < units_.side; ++i) {
      const double* const row = masses.row(units_.at(i, i));
      sum = std::accumulate(row, row + masses.columns(), sum);
    }
    const double least =
        std::max(weight_ / most_weight_step, least_weight * std::pow(problem_.energy, 2));
    return std::clamp(sum / double(units_.side), least, weight_ * most_weight_step);
  }

  /// A huge chi^2 may be a failure of Newton's method, so the noise then rises by less than it
  /// asks.
  void raise_noise(double chi2) {
    constexpr double full_step = 3;
    const double ratio = std::sqrt(chi2 / count());
    noise_factor_ *= std::min(ratio, std::max(full_step, std::sqrt(ratio)));
  }

  /// The next point of linearisation is g, or halfway there if the last step made matters worse.
  void move_toward(const std::vector<small_matrix>& g, double nonlinear,
                   std::vector<small_matrix>& around) {
    const double share = nonlinear > std::max(last_nonlinear_, count()) ? 0.5 : 1;
    last_nonlinear_ = nonlinear;
    for (std::size_t p = 0; p < g.size(); ++p)
      for (std::size_t i = 0; i < g[p].size(); ++i)
        around[p][i] += share * (g[p][i] - around[p][i]);
  }

  /// Rows whose squares add up to the covariance of the prior.
  matrix prior_modes(const hermitian_dual& dual, double alpha) const {
    constexpr double rounding = 1e-13;  // of the weight, so that blocks with no mass factorise
    const std::size_t size = dual.curvature().rows();
    matrix prior(size + 1, size);
    prior.paste(positive_factor(matrix(dual.curvature().view()), rounding * weight_).view(), 0, 0);
    for (std::size_t i = 0; i < size; ++i) prior.scale_row(i, 1 / std::sqrt(alpha));
    // Where the default model took its weight from the data, the prior knows nothing of that.
    if (!problem_.tail[1]) prior.paste({dual.summed_masses().data(), 1, size, 0, 1}, size, 0);
    return prior;
  }

  const dyson_problem& problem_;
  const hermitian_units& units_;
  const sigma_grid& grid_;
  const matrix& sums_;
  double weight_;  // of the default model, for each orbital
  double noise_factor_ = 1;
  double last_nonlinear_ = 1e300;
};

}  // namespace irbasis::detail
