// The maximum entropy method (MaxEnt) for one default model m.
//
// The data obey d = K p + unit noise, where p >= 0 are the masses of the spectrum. MaxEnt minimises
//
//     Q = |K p - d|^2 / 2 + alpha sum_j [p_j ln(p_j / m_j) - p_j + m_j].
//
// The minimum is at p = m exp(K^T lambda), where lambda minimises the convex dual function
//
//     F = sum_j (p_j - m_j) - lambda . d + alpha |lambda|^2 / 2,
//
// and there Q = -alpha F. F has the gradient K p - d + alpha lambda and the Hessian
// H = K diag(p) K^T + alpha, and is minimised by Newton's method with a backtracking line search.
// T. Chuna and others, arXiv:2511.06915, compare this dual form with the algorithm of R. K. Bryan,
// Eur. Biophys. J. 18, 165 (1990). Like Bryan we average over alpha. Unlike him we temper the
// evidence that weights this average, because the plain evidence follows the noise.
//
// All decisions are made here. A `dual_problem` supplies only the linear algebra, for scalars in
// scalar_dual.hpp and for matrices in Python.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../numeric/matrix.hpp"

namespace irbasis::detail {

/// Those called fitted were chosen on the noisy problems of `tests/run continuation`.
namespace entropy_tuning {

/// The logarithm of a solution's weight is -(Q + occam_factor ln det(H / alpha) / 2) / tempering.
/// The plain Gaussian evidence has 1 for both. Fitted.
inline constexpr double occam_factor = 2.8;
inline constexpr double tempering = 5;
/// Q is at most a few dozen at a solution that counts. One above this only leads to the next alpha.
inline constexpr double far_cost = 1000;
/// Newton's method stops when the next step would lower Q by less than this, which no weight
/// notices, and when the duality gap is below `final_gap`. Far from the data, a share of Q will do.
inline constexpr double final_decrement = 0.1;
inline constexpr double final_gap = 2;
inline constexpr double rough_decrement_share = 0.2;
/// Bounds on the work, which a problem that has a solution does not reach.
inline constexpr int most_newton_steps = 40;
inline constexpr int most_halvings = 60;
inline constexpr std::size_t most_alphas = 60;
/// The usual constant of Armijo's test, and the relative rounding of F that the test must forgive.
inline constexpr double armijo_share = 1e-4;
inline constexpr double rounding = 1e-13;
/// The first alpha is this share of tr(K m K^T), where little but the total weight is fitted.
inline constexpr double first_alpha_share = 0.1;
/// alpha falls by this factor far from the data, and by its square root near them.
inline constexpr double alpha_step = 10;
/// A path ends once its log weight has fallen this far below its peak. Fitted.
inline constexpr double past_peak = 2;
/// A solution whose log weight is this far behind the best adds 3e-4 to the average, and is
/// dropped.
inline constexpr double negligible_lead = 8;
/// A mass under exp(-200) of its default is held at zero by positivity.
inline constexpr double vanishing_exponent = -200;
/// A model cannot fit if chi2 / 2 is 90 % of Q, and Q keeps 80 % of itself from one alpha to the
/// next. Nor can any if masses vanish and Q keeps 97 % of itself over three steps. Fitted.
inline constexpr double misfit_share = 0.9;
inline constexpr double stalled_in_one_step = 0.8;
inline constexpr double stalled_in_three_steps = 0.97;

}  // namespace entropy_tuning

/// The log weight of a solution that does not exist.
inline constexpr double no_weight = -1e300;

struct entropy_solution {
  double alpha = 0;
  std::vector<double> lambda;
  /// For each shape of the spectrum one number, or the real numbers of one matrix.
  std::vector<double> masses;
  double cost = 0;  // Q
  double chi2 = 0;
  double gap = 0;              // the duality gap, by which `cost` may still be too low
  double least_exponent = 0;   // of p / m
  double log_determinant = 0;  // of H / alpha
  double log_weight = 0;
};

/// The linear algebra of F. It keeps the exponent K^T lambda at a base point, and a direction.
class dual_problem {
 public:
  virtual ~dual_problem() = default;

  virtual const std::vector<double>& data() const = 0;
  /// sum m, and tr(K m K^T).
  virtual double model_mass() const = 0;
  virtual double model_curvature() const = 0;

  /// Puts the base point at lambda = 0.
  virtual void restart() = 0;
  virtual void aim(const std::vector<double>& direction) = 0;
  /// sum (p - m) at the base point plus `length` times the direction.
  virtual double try_step(double length) = 0;
  /// Makes the point that was tried last the base point, factorises H there, and returns K p.
  virtual const double* accept_step(double alpha) = 0;
  /// Replaces b by H^-1 b, and returns b . H^-1 b.
  virtual double solve(std::vector<double>& b) = 0;
  /// Fills in `masses`, `least_exponent` and `log_determinant` at the base point.
  virtual void describe(entropy_solution& solution) = 0;
};

/// Where a path over alpha starts.
inline entropy_solution first_solution(const dual_problem& problem) {
  entropy_solution first;
  first.alpha = entropy_tuning::first_alpha_share * problem.model_curvature();
  first.lambda.resize(problem.data().size());
  return first;
}

/// Improves `s.lambda` at `s.alpha` by Newton's method, and fills in the rest of `s`. A
/// `strictness` below 1 lowers the limits at which it stops, and holds to them far from the data
/// too.
inline void minimise_dual(dual_problem& problem, entropy_solution& s, double strictness = 1) {
  using namespace entropy_tuning;
  const std::vector<double>& data = problem.data();
  const auto dual_value = [&](const std::vector<double>& lambda, double length) {
    double value = problem.try_step(length);
    for (std::size_t i = 0; i < data.size(); ++i)
      value += lambda[i] * (s.alpha / 2 * lambda[i] - data[i]);
    return value;
  };
  std::vector<double> step(data.size());
  std::vector<double> trial(data.size());
  problem.restart();
  problem.aim(s.lambda);
  double value = dual_value(s.lambda, 1);
  for (int iteration = 0;; ++iteration) {
    const double* const fitted = problem.accept_step(s.alpha);
    s.cost = -s.alpha * value;
    s.chi2 = 0;
    s.gap = 0;
    for (std::size_t i = 0; i < data.size(); ++i) {
      step[i] = data[i] - fitted[i] - s.alpha * s.lambda[i];  // minus the gradient
      s.chi2 += (fitted[i] - data[i]) * (fitted[i] - data[i]);
      s.gap += step[i] * step[i] / 2;
    }
    const double decrement = problem.solve(step);
    const bool has_converged =
        s.cost > far_cost && strictness >= 1
            ? s.alpha * decrement < rough_decrement_share * s.cost
            : s.alpha * decrement < strictness * final_decrement && s.gap < strictness * final_gap;
    if (has_converged || iteration == most_newton_steps) break;

    problem.aim(step);
    double slack = rounding * problem.model_mass();
    for (std::size_t i = 0; i < data.size(); ++i)
      slack += rounding * std::abs(s.lambda[i] * data[i]);
    const double before = value;
    for (int halving = 0; halving < most_halvings; ++halving) {
      const double length = std::ldexp(1, -halving);
      for (std::size_t i = 0; i < data.size(); ++i) trial[i] = s.lambda[i] + length * step[i];
      value = dual_value(trial, length);
      if (value <= before - armijo_share * length * decrement + slack) break;
    }
    s.lambda = trial;
  }
  problem.describe(s);
  // An unconverged Q is too low by the gap, which would flatter the solution.
  s.log_weight = -(s.cost + s.gap + occam_factor / 2 * s.log_determinant) / tempering;
}

/// The solutions for falling alpha from `from` on, until their weight has passed its peak or they
/// cannot fit. `best_so_far` is the greatest log weight under any other default model.
inline std::vector<entropy_solution> follow_alpha(dual_problem& problem, entropy_solution from,
                                                  double best_so_far) {
  using namespace entropy_tuning;
  std::vector<entropy_solution> path;
  double peak = no_weight;
  while (path.size() < most_alphas) {
    minimise_dual(problem, from);
    path.push_back(from);
    peak = std::max(peak, from.log_weight);
    const bool is_far = from.cost > far_cost;
    const auto has_stalled = [&](std::size_t steps, double share) {
      return path.size() > steps && from.cost > share * path[path.size() - 1 - steps].cost;
    };
    const bool is_outweighed = from.log_weight < best_so_far - negligible_lead &&
                               from.chi2 / 2 > misfit_share * from.cost &&
                               has_stalled(1, stalled_in_one_step);
    const bool is_held_by_positivity = is_far && from.least_exponent < vanishing_exponent &&
                                       has_stalled(3, stalled_in_three_steps);
    const bool is_past_peak = !is_far && from.log_weight < peak - past_peak;
    if (is_outweighed || is_held_by_positivity || is_past_peak) break;
    from.alpha /= is_far ? alpha_step : std::sqrt(alpha_step);
  }
  return path;
}

}  // namespace irbasis::detail
