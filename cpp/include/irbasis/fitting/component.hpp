// The fit of one component, and the checks that decide whether to trust it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "constraints.hpp"
#include "noise_judge.hpp"
#include "selection.hpp"
#include "window.hpp"

namespace irbasis::detail {

class component_fitter : noise_judge {
 public:
  component_fitter(const prior_family& priors, const prior_family& wide_priors,
                   const fit_options& options, bool basis_has_constant, observations data)
      : noise_judge(priors, options, std::move(data)) {
    check_window(wide_priors, options);
    if (data_.is_at_times() && !has_halved_end(options)) check_ends(priors, options);
    if (!data_.in_tau && !options.constant && !basis_has_constant && !shows_constant()) {
      chosen_.model = gaussian_model(priors, *chosen_.compressed, data_,
                                     free_functions(*functions_, data_, false));
      chosen_.hyper = chosen_.model.search();
    }
  }

  component_fit run() {
    component_fit result;
    result.solution = solve();
    check_statistics(result.solution);
    impose_moments(*functions_, data_, result.solution);
    const hyperparameters& hyper = chosen_.hyper;
    result.chi2 = chosen_.model.misfit(result.solution.mean) /
                  (data_.is_stated && chosen_.weighted ? 1 : hyper.variance);
    result.dof = dof();
    result.noise = data_.patterns ? data_.scale * median(data_.sigma) : typical_noise();
    if (const auto& apart = data_.static_value) {
      const double level = std::sqrt(hyper.variance);
      meet_static_value(
          *functions_, apart->first,
          data_.is_stated && chosen_.weighted ? level * apart->second : complex(1, 1) * noise_at(0),
          result.solution);
    }
    check_determined(result.solution);
    check_size(result.solution);
    check_chi2(result);
    for (double& unknown : result.solution.mean) unknown *= data_.scale;
    for (std::size_t i = 0; i < result.solution.modes.rows(); ++i)
      result.solution.modes.scale_row(i, data_.scale);
    if (data_.constant) add_known_constant(*functions_, *data_.constant, result.solution);
    result.warnings = std::move(data_.warnings);
    return result;
  }

 private:
  void check_window(const prior_family& wide_priors, const fit_options& options) {
    const hyperparameters& hyper = chosen_.hyper;
    // A misfit far below the stated errors is of no consequence, whatever would explain it.
    if (hyper.variance <= 0.01 * stated_variance()) return;
    if (need_for_width(hyper, analysis(wide_priors, options, data_, chosen_.weighted).hyper) <= 2 &&
        !beyond_gap(hyper, wide_priors.functions(), options, data_, chosen_.weighted))
      return;
    const double better = suggested_window(
        first_window(particle_statistics::from_zeta(functions_->zeta), functions_->beta), options,
        data_);
    if (better > functions_->wmax)
      data_.warn("wmax", "wmax = ", to_text(functions_->wmax, 4),
                 " is too small: a wider window explains the data far better (the misfit is about ",
                 to_text(typical_noise(), 2), "). Raise wmax to ", to_text(better, 4));
    else
      data_.warn("systematic", "the data have a systematic error of about ",
                 to_text(typical_noise(), 2),
                 " at high frequency, such as a wrong tail, which a wider window would take for "
                 "spectral weight");
  }

  /// A histogram's end bins are half as wide. Left so, they look like weight at a high frequency.
  bool has_halved_end(const fit_options& options) {
    const std::size_t before = data_.warnings.size();
    for (const bool at_start : {true, false}) {
      if (data_.real_count < 16) break;
      const auto m = [&](std::size_t i) { return at_start ? i : data_.real_count - 1 - i; };
      const auto y = [&](std::size_t i) { return data_.y[m(i)]; };
      if (std::abs(y(1)) < std::max(0.3, 30 * noise_bound())) continue;
      // It is compared with the exponential through its two neighbours.
      if (std::abs(y(0) * y(2) / (y(1) * y(1)) - 0.5) < 0.15)
        data_.warn(
            "half_bin", "the value at tau = ", to_text(options.tau[data_.point[m(0)]], 4),
            " is half of what its neighbours suggest, and the fit follows it. If it is a bin of "
            "half the width, double it; else remove it");
    }
    return data_.warnings.size() > before;
  }

  /// Weight at a high frequency lets a fit follow any value at an end, where the occupation is
  /// read. So the ends are compared with a fit of the other points. From 20,000 points on, one has
  /// no pull.
  void check_ends(const prior_family& priors, const fit_options& options) {
    if (data_.real_count < 24 || data_.real_count > 20000 || is_exact()) return;
    std::vector<std::size_t> ends;
    for (const std::size_t m : {std::size_t(0), data_.real_count - 1})
      if (std::abs(options.tau[data_.point[m]] / functions_->beta - 0.5) > 0.45) ends.push_back(m);
    observations inner = data_;
    if (inner.correlation_factor) use_patterns(inner, *data_.correlation_factor);
    const std::shared_ptr<const matrix> patterns = inner.patterns;
    drop_measurements(inner,
                      [&](std::size_t m) { return std::count(ends.begin(), ends.end(), m) > 0; });
    const analysis rest(priors, options, inner, chosen_.weighted);
    const posterior solution = rest.model.solve(rest.hyper, 1);
    const design_source source(*functions_, options, data_);
    double squares = 0;
    std::pair<double, std::size_t> worst;
    for (const std::size_t m : ends) {
      const functional expected(solution, source.rows(m, 1, 0).row(0));
      const double noise =
          patterns ? norm(patterns->row(m), patterns->columns())
                   : std::sqrt(rest.hyper.variance) * (chosen_.weighted ? data_.sigma[m] : 1);
      const double score =
          std::abs(data_.y[m] - expected.value) / std::hypot(noise, expected.error);
      squares += score * score;
      worst = std::max(worst, {score, m});
    }
    if (squares > 18)
      data_.warn("end_point",
                 "the value at tau = ", to_text(options.tau[data_.point[worst.second]], 4), " is ",
                 to_text(worst.first, 2),
                 " errors from what the other points suggest, and the fit follows it. "
                 "Remove an outlier; give a histogram's end bins, which are half as wide, at their "
                 "centres");
  }

  /// A bosonic fit of a real G(tau) drops the imaginary part at n = 0, and in tau either statistics
  /// fits anything. Only the jump at the ends tells them apart there.
  void check_statistics(const posterior& solution) {
    if (std::abs(data_.dropped_part) > std::max(0.02, 6 * noise_at(data_.y.size() - 1)))
      data_.warn("statistics", "the imaginary part at n = 0 is ",
                 to_text(data_.dropped_part * data_.scale, 3),
                 ", where that of bosons with a real G(tau) is zero. Check the statistics; if "
                 "G(tau) is complex, give both signs of n");
    if (!data_.in_tau || data_.is_complex) return;
    const std::array<double, 2> ends{0, functions_->beta};
    const matrix u = functions_->tau_matrix(ends.data(), 2);
    const functional start(solution, u.row(0));
    const functional end(solution, u.row(1));
    const double error = (start.error + end.error) * data_.scale + 1e-9;
    const auto weight = [&](int zeta) {
      return (period_sign(zeta) * end.value - start.value) * data_.scale;
    };
    const double own = weight(functions_->zeta);
    if (error < 3e-3 && std::abs(weight(1 - functions_->zeta) - 1) < 3 * error &&
        std::abs(own - std::round(own)) > 10 * error)
      data_.warn("statistics", "the ends obey the sum rule of ",
                 functions_->zeta == 1 ? "bosons" : "fermions", ", and give the weight ",
                 to_text(own, 4), " as they were fitted; check the statistics");
  }

  /// A chi-squared far below its degrees of freedom, for which no other warning accounts.
  void check_chi2(const component_fit& result) {
    if (result.dof < 20 || result.chi2 > 0.5 * result.dof || is_exact() || data_.patterns) return;
    const bool has_unseen = norm(data_.unseen_noise.data(), data_.unseen_noise.size()) > 0;
    if (has_unseen && !data_.in_tau)
      data_.warn("fitted_tail",
                 "the scatter stops at some frequency, as if a fitted tail took over. That counts "
                 "as no better than the data before it, so chi2 is only ",
                 to_text(result.chi2, 3), " for ", std::lround(result.dof), " degrees of freedom");
    else if (!has_unseen && data_.warnings.empty() && result.chi2 < 0.25 * result.dof)
      warn_of_scatter(std::sqrt(result.chi2 / result.dof));
  }

  double noise_at(std::size_t m) const {
    return std::sqrt(chosen_.hyper.variance) * (chosen_.weighted ? data_.sigma[m] : 1);
  }

  /// The error bars know nothing of the functions that a coarse basis leaves out.
  void check_size(const posterior& solution) {
    if (functions_->eps <= 1e-6) return;  // else the floor of the noise covers them
    const std::size_t last = functions_->size() - 1;
    if (is_clear(solution, last) || (functions_->plain > 1 && is_clear(solution, last - 1)))
      data_.warn(
          "eps", "eps = ", to_text(functions_->eps, 2),
          " is too large: the last coefficients stand out of the noise, and the error bars lack "
          "those that follow. Lower eps");
  }

  posterior solve() {
    hyperparameters& hyper = chosen_.hyper;
    if (data_.patterns) return chosen_.model.solve(hyper, pattern_scale());
    const verdict found = judge();
    // The values follow smooth data, but the errors are the cautious ones.
    if (found == verdict::smooth)
      return {chosen_.model.solve(hyper, 1).mean, chosen_.model.solve(cautious(), 1).modes};
    if (found == verdict::as_stated) hyper = chosen_.model.search(hyper, 1);
    return chosen_.model.solve(hyper, 1);
  }

  void check_determined(const posterior& solution) {
    if (chosen_.hyper.signal < 30 * chosen_.hyper.parameters)
      return;  // all noise, as the error bars say
    std::vector<double> tau;
    for (int i = 0; i <= 8; ++i) tau.push_back(functions_->beta * i / 8);
    double largest = 0;
    double worst = 0;
    double worst_tau = 0;
    predict(*functions_, solution, functions_->tau_matrix(tau.data(), tau.size()), true,
            [&](std::size_t i, complex value, complex error) {
              largest = std::max(largest, std::abs(value));
              if (std::abs(error) > worst) worst_tau = tau[i];
              worst = std::max(worst, std::abs(error));
            });
    if (worst > 0.05 * largest && (!data_.in_tau || worst > 2 * noise_bound()))
      data_.warn("undetermined",
                 "the data cannot determine G(tau) near tau = ", to_text(worst_tau, 4),
                 ", where its error is ", to_text(worst * data_.scale, 2),
                 " and the largest |G| is ", to_text(largest * data_.scale, 2), "; add ",
                 data_.in_tau ? "points there" : "frequencies", ", or give norm");
  }

  /// The largest standard error of a measurement.
  double noise_bound() const {
    return std::sqrt(chosen_.hyper.variance) *
           (chosen_.weighted ? *std::max_element(data_.sigma.begin(), data_.sigma.end()) : 1);
  }
};

}  // namespace irbasis::detail
