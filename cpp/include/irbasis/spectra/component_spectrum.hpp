// The spectrum of one component: the masses p >= 0 for which
//
//     chi2 = |K p - sign d|^2
//
// is about the number of the equations of equations.hpp, chosen by the maximum entropy method of
// entropy.hpp. That method assumes that such masses exist. Where none do, this finds out why,
// raises the noise until some do, and records a doubt.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "equations.hpp"

namespace irbasis::detail {

/// Those called fitted were chosen on the cases of tests/python/test_spectrum.py.
namespace misfit_tuning {

/// Data are noise if their chi2 about zero is within this many standard deviations of its mean.
inline constexpr double signal_deviations = 4;
/// The chi2 of `count` equations that still counts as a fit. Noise alone never reaches it.
inline double tolerated_chi2(double count) { return 3 * count + 10; }
/// Where the spectrum misses, the noise is raised by a factor between these two, at most this many
/// times. The misfit alone is no guide, since Newton's method may have failed.
inline constexpr double noise_step = 3;
inline constexpr double most_noise_step = 10;
inline constexpr int most_raises = 20;
/// A misfit under this share of the data is the limit of the method, and no news.
inline constexpr double harmless_misfit = 1e-6;
/// The edge of the window begins at this share of wmax. The window is too small if the edge holds
/// `crowded_edge` of the weight, or if it holds `touched_edge` and the survey wants a wider one.
/// Fitted.
inline constexpr double edge = 0.9;
inline constexpr double crowded_edge = 0.05;
inline constexpr double touched_edge = 1e-5;
/// Times that end before this share of beta leave the spectrum below zero open.
inline constexpr double covered_share = 0.9;

}  // namespace misfit_tuning

class component_spectrum {
 public:
  /// An element off the diagonal of a matrix gets its equations, and no masses.
  component_spectrum(const prior_family& priors, const real_grid& grid, const matrix& coefficients,
                     const fit_options& options, const observations& data)
      : component_spectrum(reducer(priors, options, data, grid.wmax()), grid, coefficients,
                           options) {}

  double offset(std::size_t part) const {
    return reduced.constant(part, reduced.constant.columns() - 1);
  }

  reduced_data reduced;
  spectral_equations equations;
  matrix constant;  // the constant is `offset` less this times the signed masses
  std::vector<double> masses;
  double alpha = 1;
  double liquid_share = 0;
  double noise_factor = 1;  // by which a misfit raised the noise

 private:
  component_spectrum(reducer source, const real_grid& grid, const matrix& coefficients,
                     const fit_options& options)
      : reduced(source.run()),
        equations(reduced, grid, coefficients),
        constant(on_masses(reduced.constant, coefficients)) {
    using namespace misfit_tuning;
    if (reduced.source.inherited_floor) return;
    const auto count = double(equations.data.size());
    masses.resize(grid.size);
    if (equations.chi2(masses) < count + signal_deviations * std::sqrt(2 * count)) {
      warn("no_signal", "the data are all noise or a constant, so the spectrum is zero");
      return;
    }
    entropy_solution guess = equations.flat(grid);
    const auto raise_to_fit = [&](double least_step) {
      if (noise_factor == 1 && source.level_errors()) {
        reduced = source.run();
        equations = spectral_equations(reduced, grid, coefficients);
        constant = on_masses(reduced.constant, coefficients);
      } else {
        raise_noise(std::clamp(std::sqrt(guess.chi2 / count), least_step, most_noise_step));
      }
      guess = equations.flat(grid);
    };
    const double tolerated = tolerated_chi2(count);
    if (guess.chi2 > tolerated) raise_to_fit(1);
    // Sharp peaks in very precise data are beyond the blur kernels, and beyond Newton's method.
    for (int attempt = 0;; ++attempt) {
      if (equations.chi2(guess.masses) < 2 * tolerated || attempt == most_raises) {
        const averaged_spectrum found =
            ensemble_average(grid, equations.duals(), guess.masses, reduced.source.zeta == 1);
        liquid_share = found.liquid_share;
        masses = found.masses;
        alpha = std::exp(found.log_alpha);
        if (equations.chi2(masses) < 2 * tolerated || attempt == most_raises) break;
      }
      raise_to_fit(noise_step);
    }
    const double signal = dot(equations.data.data(), equations.data.data(), equations.data.size());
    const double level = noise_factor > 1 ? std::sqrt(count / signal) : 0;
    check_window(grid, level);
    if (level > harmless_misfit && !has("wmax"))
      warn_of_misfit(level, !options.constant.value_or(true) && !reduced.source.in_tau);
    check(grid, options);
  }

  template <class... Parts>
  void warn(const char* code, const Parts&... parts) {
    reduced.source.warn(code, parts...);
  }

  void raise_noise(double factor) {
    noise_factor *= std::max(factor, 1.0);
    equations.raise_noise(std::max(factor, 1.0));
  }

  /// `level` is the share of the data by which the spectrum misses them.
  void check_window(const real_grid& grid, double level) {
    using namespace misfit_tuning;
    const double at_edge = edge_share(grid, masses);
    const bool needs_more = reduced.window > grid.wmax() &&
                            (at_edge > touched_edge || level > survey_tuning::small_misfit);
    if (needs_more || (reduced.is_positive && at_edge > crowded_edge))
      warn("wmax", "wmax = ", to_text(grid.wmax(), 4),
           " is too small: the spectrum reaches beyond it. Raise wmax to ",
           to_text(round_up(std::max(2 * grid.wmax(), reduced.window)), 4), " or more");
  }

  void warn_of_misfit(double level, bool lacks_constant) {
    if (has("misfit")) return;
    if (reduced.is_positive || level < survey_tuning::small_misfit)
      warn("misfit", "no smooth, positive spectrum fits better than ", to_text(level, 2),
           " of the data, which was taken as their noise. They have a systematic error, or peaks "
           "too sharp for this method; for those try poles");
    else
      warn("not_positive", "no positive spectrum fits the data: the best misses ",
           to_text(100 * level, 2),
           " % of them. An off-diagonal element needs its whole matrix; else check ",
           lacks_constant ? "the constant, " : "",
           "beta, the statistics, wmax and any fitted tail");
  }

  /// The part of the weight at the edge of the window.
  static double edge_share(const real_grid& grid, const std::vector<double>& masses) {
    double outer = 0;
    for (std::size_t j = 0; j < grid.size; ++j)
      if (std::abs(grid.omega[j]) > misfit_tuning::edge * grid.wmax()) outer += masses[j];
    return outer / (std::accumulate(masses.begin(), masses.end(), 0.0) + 1e-300);
  }

  bool has(const std::string& code) const {
    const std::vector<warning>& all = reduced.source.warnings;
    return std::any_of(all.begin(), all.end(),
                       [&](const warning& one) { return one.code == code; });
  }

  void check(const real_grid& grid, const fit_options& options) {
    const observations& data = reduced.source;
    if (equations.sign < 0 && data.zeta == 1)
      warn("sign",
           "the data have a negative spectrum, so this is that of minus the data; check "
           "their sign, and that they are not at -i omega");
    if (!data.is_at_times() || data.absent_parity == 1) return;
    // Any positive function of tau is some spectrum's at a larger beta too.
    double reach = 0;
    for (const double tau : options.tau) reach = std::max(reach, tau < 0 ? tau + grid.beta : tau);
    if (reach < misfit_tuning::covered_share * grid.beta)
      warn("beta", "the times end at ", to_text(reach, 4),
           ", short of beta = ", to_text(grid.beta, 4),
           ", which leaves the spectrum below zero open; check beta, or give symmetric");
  }
};

}  // namespace irbasis::detail
