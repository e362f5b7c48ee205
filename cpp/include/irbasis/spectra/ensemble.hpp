// The spectrum as a Bayesian model average,
//
//     p = sum_(B, alpha) w(B, alpha) p(B, alpha) / sum_(B, alpha) w(B, alpha),
//
// over the blur kernels B of blur.hpp and the values of alpha of entropy.hpp, where w is the
// tempered evidence. The average over alpha is Bryan's (see entropy.hpp); that over B is ours.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <vector>

#include "../core/threads.hpp"
#include "../numeric/product.hpp"
#include "blur.hpp"
#include "entropy.hpp"

namespace irbasis::detail {

namespace ensemble_tuning {

/// A solution this far below the peak of its path weighs 3e-7 of it, and is left out.
inline constexpr double forgotten_lead = 15;
/// The share of the result that comes from the mixed kernel. It hardly changes the typical error,
/// and lowers the worst. Fitted on the noisy problems of `tests/run continuation`.
inline constexpr double mixed_share = 1.0 / 3;

}  // namespace ensemble_tuning

/// Gives the dual problem of the data for the kernel K B^T.
using dual_factory = std::function<std::unique_ptr<dual_problem>(const blur_kernel&)>;

inline const entropy_solution& likeliest(const std::vector<entropy_solution>& path) {
  return *std::max_element(path.begin(), path.end(), [](const auto& a, const auto& b) {
    return a.log_weight < b.log_weight;
  });
}

/// The likeliest solution for no blur and a flat default model of about the right `mass`. If none
/// comes near the data, its masses are rough, but its chi2 is about the least that there is.
inline entropy_solution flat_solution(const real_grid& grid, const dual_factory& problem_for,
                                      double mass) {
  blur_kernel flat{{}, grid.widths};
  for (double& part : flat.default_model) part *= mass / (2 * grid.wmax());
  const std::unique_ptr<dual_problem> problem = problem_for(flat);
  const std::vector<entropy_solution> path =
      follow_alpha(*problem, first_solution(*problem), no_weight);
  entropy_solution best = likeliest(path);
  if (path.back().cost > entropy_tuning::far_cost)
    best.chi2 = std::min(best.chi2, 2 * path.back().cost);
  return best;
}

/// 1 / (1 + exp(-x)), without overflow.
inline double logistic_share(double x) { return 1 / (1 + std::exp(std::min(-x, 700.0))); }

/// A weighted mean of spectra, and the logarithm of the sum of their weights.
struct averaged_spectrum {
  std::vector<double> masses;
  double log_alpha = 0;
  double log_weight = no_weight;
  double liquid_share = 0;  // the part that has the form of a Fermi liquid

  void absorb(const averaged_spectrum& other) {
    const double lead = other.log_weight - log_weight;
    log_weight = std::max(log_weight, other.log_weight) + std::log1p(std::exp(-std::abs(lead)));
    move_toward(other, logistic_share(lead));
  }

  void move_toward(const averaged_spectrum& other, double share) {
    if (other.masses.empty()) return;
    masses.resize(other.masses.size());
    for (std::size_t j = 0; j < masses.size(); ++j)
      masses[j] = (1 - share) * masses[j] + share * other.masses[j];
    log_alpha += share * (other.log_alpha - log_alpha);
    liquid_share += share * (other.liquid_share - liquid_share);
  }
};

/// B^T h. The hidden masses are [shape][number], and the result is [number][frequency], where a
/// scalar has one number and a matrix several.
inline std::vector<double> masses_on_grid(const blur_kernel& blur,
                                          const std::vector<double>& hidden) {
  const std::size_t shapes = blur.default_model.size();
  const std::size_t numbers = hidden.size() / shapes;
  const matrix_view by_number{hidden.data(), numbers, shapes, 1, numbers};
  const matrix seen = blur.is_sharp() ? matrix(by_number) : product(by_number, blur.shapes);
  std::vector<double> masses;
  for (std::size_t i = 0; i < numbers; ++i)
    masses.insert(masses.end(), seen.row(i), seen.row(i) + seen.columns());
  return masses;
}

/// The average over alpha for one blur kernel. `start` is a solution for a sharper kernel, or
/// empty. It is replaced by the first solution that counts here, from which a wider kernel can
/// start.
inline averaged_spectrum average_over_alpha(const blur_kernel& blur,
                                            const dual_factory& problem_for,
                                            entropy_solution& start, double best_so_far) {
  const std::unique_ptr<dual_problem> problem = problem_for(blur);
  std::vector<entropy_solution> path;
  if (start.alpha > 0) path = follow_alpha(*problem, start, best_so_far);
  const bool start_was_of_use = !path.empty() && path[0].gap <= std::max(1.0, path[0].cost);
  if (!start_was_of_use) path = follow_alpha(*problem, first_solution(*problem), best_so_far);

  const entropy_solution* first = &likeliest(path);
  const double peak = first->log_weight;
  while (first > path.data() && first->log_weight > peak - entropy_tuning::past_peak) --first;
  start = *first;

  averaged_spectrum mean;
  for (const entropy_solution& one : path)
    if (one.log_weight >= peak - ensemble_tuning::forgotten_lead)
      mean.absorb({one.masses, std::log(one.alpha), one.log_weight});
  mean.masses = masses_on_grid(blur, mean.masses);
  return mean;
}

/// Adds the kernels `kernel_at(level)` to `all`, from the sharpest on. `best` is the greatest log
/// weight of any kernel so far.
inline void absorb_levels(averaged_spectrum& all, const std::function<blur_kernel(int)>& kernel_at,
                          const dual_factory& problem_for, entropy_solution start, double& best) {
  for (int level = 0; level < blur_catalogue::levels; ++level) {
    poll_interrupt();
    averaged_spectrum one = average_over_alpha(kernel_at(level), problem_for, start, best);
    if (one.log_weight < best - entropy_tuning::negligible_lead)
      break;  // wider ones fit worse still
    best = std::max(best, one.log_weight);
    one.log_weight += blur_tuning::preference_per_level * level;
    all.absorb(one);
  }
}

/// The average over all blur kernels that suit the masses `guess`, and over alpha. Those of a Fermi
/// liquid take part if it `may_be_liquid`.
inline averaged_spectrum ensemble_average(const real_grid& grid, const dual_factory& problem_for,
                                          const std::vector<double>& guess, bool may_be_liquid) {
  const blur_catalogue catalogue(grid, guess);
  entropy_solution sharp;
  averaged_spectrum all = average_over_alpha(catalogue.sharp(), problem_for, sharp, no_weight);
  double best = all.log_weight;
  for (const width_growth growth :
       {width_growth::none, width_growth::square_root, width_growth::linear})
    absorb_levels(
        all, [&](int level) { return catalogue.blurred(growth, level); }, problem_for, sharp, best);
  // The mixed kernel has its fixed share, unless it cannot fit.
  entropy_solution start = sharp;
  const averaged_spectrum mixed =
      average_over_alpha(catalogue.mixed(), problem_for, start, no_weight);
  const double lead = mixed.log_weight + entropy_tuning::negligible_lead - best;
  all.move_toward(mixed, ensemble_tuning::mixed_share * logistic_share(lead));
  if (!may_be_liquid) return all;

  for (const double omega_0 : catalogue.liquid_scales()) {
    averaged_spectrum liquid;
    double best_here = best;
    for (const width_growth growth : {width_growth::none, width_growth::square_root})
      absorb_levels(
          liquid,
          [&](int level) { return catalogue.as_liquid(catalogue.blurred(growth, level), omega_0); },
          problem_for, sharp, best_here);
    if (liquid.masses.empty()) continue;
    liquid.log_weight -= blur_tuning::liquid_handicap;
    liquid.liquid_share = 1;
    all.absorb(liquid);
  }
  return all;
}

}  // namespace irbasis::detail
