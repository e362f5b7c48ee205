// The checks that decide whether to trust the fit of one component. Most compare a deviation with
// its standard error,
//
//     z = (found - expected) / error,
//
// and add a warning to `data` if |z| is too large: they are z-tests, or chi-squared tests of a sum
// of z^2. None changes the fit. docs/fitting.md lists the warnings.
//
// R. Andrae et al., "Dos and don'ts of reduced chi-squared", arXiv:1012.3754, explain how little
// chi^2 alone tells. So each check here looks for one known fault of measured data instead.
//
// Values are in units of the largest one. Numbers are empirical unless they are marked as derived,
// and the tests that are named are in test_fit.py.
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

/// The standard error of measurement m.
inline double noise_at(const observations& data, const analysis& chosen, std::size_t m) {
  return std::sqrt(chosen.hyper.variance) * (chosen.weighted ? data.sigma[m] : 1);
}

/// The largest standard error of a measurement.
inline double noise_bound(const observations& data, const analysis& chosen) {
  return std::sqrt(chosen.hyper.variance) *
         (chosen.weighted ? *std::max_element(data.sigma.begin(), data.sigma.end()) : 1);
}

/// Compares the evidence with that of a wider window; see window.hpp.
inline void check_window(const physical_functions& functions, const prior_family& wide_priors,
                         const fit_options& options, observations& data, const analysis& chosen,
                         const survey_result& surveyed) {
  // A misfit under a tenth of the stated errors is of no consequence, whatever would explain it.
  constexpr double harmless_variance = 0.01;

  const hyperparameters& hyper = chosen.hyper;
  if (hyper.variance <= harmless_variance * stated_variance(data, chosen)) return;
  if (surveyed.window > 0 && surveyed.window <= functions.wmax) return;
  const hyperparameters wide = analysis(wide_priors, options, data, chosen.weighted).hyper;
  if (need_for_width(hyper, wide) <= clear_need_for_width &&
      !beyond_gap(hyper, wide_priors.functions(), options, data, chosen.weighted))
    return;
  const double better =
      suggested_window(first_window(particle_statistics::from_zeta(functions.zeta), functions.beta),
                       options, surveyed);
  if (better > functions.wmax)
    data.warn("wmax", "wmax = ", to_text(functions.wmax, 4),
              " is too small: a wider window explains the data far better (the misfit is about ",
              to_text(typical_noise(data, chosen), 2), "). Raise wmax to ", to_text(better, 4));
  else
    data.warn("systematic", "the data have a systematic error of about ",
              to_text(typical_noise(data, chosen), 2),
              " at high frequency, such as a wrong tail, which a wider window would take for "
              "spectral weight");
}

/// A histogram's end bins are half as wide. Left so, they look like weight at a high frequency.
inline bool has_halved_end(const fit_options& options, observations& data, const analysis& chosen) {
  // See test_warnings.
  constexpr std::size_t least_points = 16;  // on a coarser grid the neighbours say too little
  constexpr double least_value = 0.3;       // the neighbour must be large,
  constexpr double least_signal = 30;       // and so many errors, for a ratio to mean anything
  constexpr double tolerance = 0.15;        // of that ratio, around one half

  if (data.real_count < least_points) return false;
  const std::size_t before = data.warnings.size();
  for (const bool at_start : {true, false}) {
    const auto m = [&](std::size_t i) { return at_start ? i : data.real_count - 1 - i; };
    const auto y = [&](std::size_t i) { return data.y[m(i)]; };
    if (std::abs(y(1)) < std::max(least_value, least_signal * noise_bound(data, chosen))) continue;
    // It is compared with the exponential through its two neighbours.
    const double ratio = y(0) * y(2) / (y(1) * y(1));
    if (std::abs(ratio - 0.5) < tolerance)
      data.warn(
          "half_bin", "the value at tau = ", to_text(options.tau[data.point[m(0)]], 4),
          " is half of what its neighbours suggest, and the fit follows it. If it is a bin of "
          "half the width, double it; else remove it");
  }
  return data.warnings.size() > before;
}

/// Weight at a high frequency lets a fit follow any value at an end, where the occupation is
/// read. So the ends are compared with a fit of the other points, as in cross-validation.
inline void check_ends(const prior_family& priors, const fit_options& options, observations& data,
                       const analysis& chosen) {
  // See the scenarios "outlier at an end" and "half-width end bins".
  constexpr std::size_t least_points = 24;    // fewer cannot predict the ends
  constexpr std::size_t most_points = 20000;  // among more, one point has no pull
  constexpr double end_distance = 0.45;       // from beta / 2, in units of beta
  // Derived: the squares of two normal numbers add up to more with a chance of e^-9, or 1e-4.
  constexpr double most_squares = 18;
  constexpr double least_error = 1e-6;  // derived: the rounding of a table with six digits

  const physical_functions& functions = priors.functions();
  if (data.real_count < least_points || data.real_count > most_points) return;
  if (is_exact(functions, data, chosen)) return;
  std::vector<std::size_t> ends;
  for (const std::size_t m : {std::size_t(0), data.real_count - 1})
    if (std::abs(options.tau[data.point[m]] / functions.beta - 0.5) > end_distance)
      ends.push_back(m);
  observations inner = data;
  if (inner.correlation_factor) use_patterns(inner, *data.correlation_factor);
  const std::shared_ptr<const matrix> covariance_factor = inner.patterns;
  drop_measurements(inner,
                    [&](std::size_t m) { return std::count(ends.begin(), ends.end(), m) > 0; });
  const analysis rest(priors, options, inner, chosen.weighted);
  const posterior solution = rest.model.solve(rest.hyper, 1);
  const design_source source(functions, options, data);
  double squares = 0;
  std::pair<double, std::size_t> worst;
  for (const std::size_t m : ends) {
    const functional expected(solution, source.rows(m, 1, 0).row(0));
    const double noise =
        covariance_factor ? norm(covariance_factor->row(m), covariance_factor->columns())
                          : std::sqrt(rest.hyper.variance) * (chosen.weighted ? data.sigma[m] : 1);
    const double score =
        std::abs(data.y[m] - expected.value) / std::hypot(noise, expected.error, least_error);
    squares += score * score;
    worst = std::max(worst, {score, m});
  }
  if (squares > most_squares)
    data.warn("end_point", "the value at tau = ", to_text(options.tau[data.point[worst.second]], 4),
              " is ", to_text(worst.first, 2),
              " errors from what the other points suggest, and it pulls on the fit. Remove an "
              "outlier; give a histogram's end bins, which are half as wide, at their centres");
}

/// A bosonic fit of a real G(tau) drops the imaginary part at n = 0, and in tau either statistics
/// fits anything. Only the jump at the ends tells them apart there.
inline void check_statistics(const physical_functions& functions, observations& data,
                             const analysis& chosen, const posterior& solution) {
  // See test_the_other_statistics_shows_in_every_domain.
  constexpr double least_dropped = 0.02;  // the dropped part must be large,
  constexpr double dropped_errors = 6;    // and beyond so many errors
  constexpr double rounding = 1e-9;       // the least error of a weight, in the units of the data
  constexpr double most_error = 3e-3;     // a rougher weight could be near 1 by chance
  constexpr double near_errors = 3;       // the other statistics gives 1 within so many errors,
  constexpr double far_errors = 10;       // and this one misses every integer by so many

  const double noise = noise_at(data, chosen, data.y.size() - 1);
  if (std::abs(data.dropped_part) > std::max(least_dropped, dropped_errors * noise))
    data.warn("statistics", "the imaginary part at n = 0 is ",
              to_text(data.dropped_part * data.scale, 3),
              ", where that of bosons with a real G(tau) is zero. Check the statistics; if "
              "G(tau) is complex, give both signs of n");
  if (!data.in_tau || data.is_complex) return;
  const std::array<double, 2> ends{0, functions.beta};
  const matrix u = functions.tau_matrix(ends.data(), 2);
  const functional start(solution, u.row(0));
  const functional end(solution, u.row(1));
  const double error = (start.error + end.error) * data.scale + rounding;
  const auto weight = [&](int zeta) {
    return (period_sign(zeta) * end.value - start.value) * data.scale;
  };
  const double own = weight(functions.zeta);
  const double other = weight(1 - functions.zeta);
  if (error < most_error && std::abs(other - 1) < near_errors * error &&
      std::abs(own - std::round(own)) > far_errors * error)
    data.warn("statistics", "the ends obey the sum rule of ",
              functions.zeta == 1 ? "bosons" : "fermions", ", and give the weight ",
              to_text(own, 4), " as they were fitted; check the statistics");
}

/// A chi-squared far below its degrees of freedom, for which no other warning accounts.
inline void check_chi2(const physical_functions& functions, observations& data,
                       const analysis& chosen, const component_fit& result) {
  // See test_a_fitted_tail_explains_its_small_chi2.
  constexpr double least_dof = 20;   // chi2 / dof scatters by sqrt(2 / dof), which is 0.3 here
  constexpr double low = 0.5;        // chi2 / dof that is worth explaining by a fitted tail
  constexpr double very_low = 0.25;  // without one: a scatter of half the errors

  if (result.dof < least_dof || result.chi2 > low * result.dof) return;
  if (is_exact(functions, data, chosen) || data.patterns) return;
  const bool has_unseen = norm(data.unseen_noise.data(), data.unseen_noise.size()) > 0;
  if (has_tail(data, chosen))
    data.warn("fitted_tail",
              "the scatter stops at some frequency, as if a fitted tail took over. That counts "
              "as no better than the data before it, so chi2 is only ",
              to_text(result.chi2, 3), " for ", std::lround(result.dof), " degrees of freedom");
  else if (!has_unseen && data.warnings.empty() && result.chi2 < very_low * result.dof)
    warn_of_scatter(data, std::sqrt(result.chi2 / result.dof));
}

/// The error bars know nothing of the functions that a coarse basis leaves out.
inline void check_size(const physical_functions& functions, observations& data,
                       const posterior& solution) {
  if (functions.eps <= compressed_data::most_eps) return;  // the floor of the noise covers them
  const std::size_t last = functions.size() - 1;
  if (is_clear(functions, solution, last) ||
      (functions.plain > 1 && is_clear(functions, solution, last - 1)))
    data.warn(
        "eps", "eps = ", to_text(functions.eps, 2),
        " is too large: the last coefficients stand out of the noise, and the error bars lack "
        "those that follow. Lower eps");
}

/// Looks for a time at which the error of G(tau) is a good part of its largest value.
inline void check_determined(const physical_functions& functions, observations& data,
                             const analysis& chosen, const posterior& solution) {
  // See test_warnings.
  constexpr double least_signal = 30;  // per parameter; less is all noise, as the error bars say
  constexpr int intervals = 8;         // between the times that are looked at
  constexpr double most_error = 0.05;  // of the largest |G|
  constexpr double noise_ratio = 2;    // an error near that of the data in tau is no news

  // The diagonal of a matrix bounds its other elements, which may be no more than rounding.
  if (data.inherited_floor) return;
  if (chosen.hyper.signal < least_signal * chosen.hyper.parameters) return;
  std::vector<double> tau;
  for (int i = 0; i <= intervals; ++i) tau.push_back(functions.beta * i / intervals);
  double largest = 0;
  double worst = 0;
  double worst_tau = 0;
  predict(functions, solution, functions.tau_matrix(tau.data(), tau.size()), true,
          [&](std::size_t i, complex value, complex error) {
            largest = std::max(largest, std::abs(value));
            if (std::abs(error) > worst) worst_tau = tau[i];
            worst = std::max(worst, std::abs(error));
          });
  if (worst > most_error * largest &&
      (!data.in_tau || worst > noise_ratio * noise_bound(data, chosen)))
    data.warn("undetermined", "the data cannot determine G(tau) near tau = ", to_text(worst_tau, 4),
              ", where its error is ", to_text(worst * data.scale, 2), " and the largest |G| is ",
              to_text(largest * data.scale, 2), "; add ",
              data.in_tau ? "points there" : "frequencies", ", or give norm");
}

}  // namespace irbasis::detail
