// From the output of an impurity solver to its self-energy:
//
//   1. Fit G, for its doubts, its scale of energy and a point to start from (fitting/fit.hpp).
//   2. Turn G and the tail of Sigma into equations (measured_green.hpp, tail.hpp).
//   3. Find the causal Sigma that obeys them, and its errors (causal_fit.hpp).
//   4. Check it against the data.
//
// G = (G0^-1 - Sigma)^-1 then has the moments that G0 and the tail imply, with their errors.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "../fitting/measurement.hpp"
#include "causal_fit.hpp"

namespace irbasis {
namespace detail {

namespace causal_tuning {

/// The window of Sigma is that of G, or this many typical energies or temperatures if that is more.
/// The default model has 0.1 % of its weight beyond it.
inline constexpr double window_energies = 6;
inline constexpr double window_temperatures = 10;
/// The steps of the grid. Between them it is 1 / sqrt(signal), so that it misses a pole by under a
/// quarter of the noise.
inline constexpr double least_step = 0.01;
inline constexpr double most_step = 0.08;
/// The poles represent the masses to this accuracy, or to the second for data above this signal.
inline constexpr double usual_eps = 1e-7;
inline constexpr double precise_eps = 1e-9;
inline constexpr double precise_signal = 1e4;
/// A misfit under this share of G is the limit of the grid and of Newton's method, and no news.
inline constexpr double harmless_misfit = 1e-3;
/// A misfit of more times the noise is a fault. Fitted: a single run hides noise, and reached 5.4.
inline constexpr double gross_misfit = 3.5;
inline constexpr double gross_misfit_of_one_run = 7;
/// A term of the tail is wrong if G alone gives one so many errors away. Fitted: true ones came to
/// 4.7 and 7.4, since G hardly sees the weight of a distant satellite.
inline constexpr std::array<double, 2> tail_conflict{5.5, 9};

}  // namespace causal_tuning

inline dyson_state dyson_with(fit_result g, const bare_propagator& g0, bool matrix) {
  if (const auto* const fitted = std::get_if<fit_result>(&g0))
    return dyson_with_fit(std::move(g), *fitted, matrix);
  if (const auto* const bath = std::get_if<hybridisation>(&g0))
    return dyson_with_bath(std::move(g), *bath, matrix);
  return dyson_with_function(std::move(g), std::get<matsubara_function>(g0), matrix);
}

/// A spectrum at +-E has -omega Im G = omega^2 / (omega^2 + E^2). This is the E for which that
/// holds where the left side reaches 3/4. Unlike a moment it needs no high frequencies, which are
/// noisy.
inline double typical_energy(const fit_result& g, std::size_t side) {
  constexpr double reached = 0.75;
  constexpr double most_share = 0.99;  // which noise may exceed at a high temperature
  for (std::int64_t n = 0; n < far_index(g.basis()); n += 1 + n / 8) {
    const double omega = matsubara_frequency(n, 1, g.basis().beta());
    small_matrix values = g.at_matsubara(n).values;
    for (complex& value : values) value *= complex(0, omega);
    const double share = mean_diagonal(values, side);
    if (share > reached) return omega * std::sqrt(1 / std::min(share, most_share) - 1);
  }
  return g.basis().wmax() / causal_tuning::window_energies;
}

/// One scalar or matrix, from its arguments to its `self_energy`. It issues no doubt.
class causal_estimator {
 public:
  /// With a `probe`, the values are its coefficients. All arguments must outlive this.
  causal_estimator(const finite_temp_basis& basis, const input& values, const fit_options& options,
                   const bare_propagator& g0, const physical_functions* probe = nullptr)
      : values_(values),
        probe_(probe),
        options_(checked_options(options)),
        state_(dyson_with(smooth_fit(basis), g0, options_.hermitian)),
        side_(state_.side()),
        is_one_run_(!stated_errors(options_) && !options_.covariance && !options_.bin_axis) {}

  /// `notes` become doubts.
  self_energy run(const std::vector<optional_values>& tail,
                  const std::vector<optional_values>& tail_errors, std::vector<warning> notes) && {
    using namespace causal_tuning;
    const double beta = state_.g.basis().beta();
    double energy = typical_energy(state_.g, side_);
    measured_tail known = checked_tail(tail, tail_errors, state_.g.shape(), side_);
    if (known[1]) require_positive_weight(*known[1], side_, energy);
    add_errors_of_density(known, state_.g.at_tau<complex>(beta).errors, energy);
    // A weak satellite far away hardly shows in G at low frequencies, but does in this weight.
    if (known[1]) energy = std::max(energy, std::sqrt(mean_diagonal(known[1]->value, side_)));

    const double least_wmax =
        std::max({state_.g.basis().wmax(), window_energies * energy, window_temperatures / beta});
    const double wmax =
        std::exp2(std::ceil(std::log2(beta * least_wmax))) / beta;  // to reuse bases
    dyson_problem problem = equations_of_green(wmax, energy);
    problem.tail = std::move(known);
    const double signal = problem.green.signal();
    const sigma_grid grid(beta, wmax, std::clamp(1 / std::sqrt(signal), least_step, most_step));
    const dlr lehmann(
        finite_temp_basis(fermion, beta, wmax, signal > precise_signal ? precise_eps : usual_eps));
    problem.poles = lehmann.poles();
    const matrix sums = grid.pole_weights(lehmann);
    const auto solve = [&] {
      return causal_fitter(problem, grid, sums).run(smooth_values(problem));
    };
    const auto as_sigma = [&](causal_solution solution, std::vector<warning> warnings) {
      return std::make_shared<const causal_sigma>(problem.green.units, grid.omega,
                                                  std::move(solution.weights), problem.poles,
                                                  std::move(solution.modes), std::move(warnings));
    };
    causal_solution found = solve();

    add_notes(problem, notes);
    const double share = found.misfit * std::sqrt(double(problem.green.equations.size())) / signal;
    std::optional<warning> fault;
    if (share > harmless_misfit && found.is_strained && (problem.tail[0] || problem.tail[1])) {
      const measured_tail imposed = std::exchange(problem.tail, {});
      causal_solution alone = solve();
      if (alone.misfit <= std::max(gross(), found.misfit / gross()))
        fault = conflict_of(imposed, *as_sigma(std::move(alone), {}), problem.bins,
                            found.misfit > gross());
    }
    if (!fault && share > harmless_misfit) fault = fault_of_misfit(found.misfit);
    if (fault) notes.push_back(*fault);
    state_.causal = as_sigma(std::move(found), std::move(notes));
    return self_energy(std::move(state_));
  }

 private:
  static fit_options checked_options(const fit_options& given) {
    fit_options options = in_one_spelling(given);
    if (options.norm || !options.moments.empty() || options.constant.known ||
        options.constant.value_or(false))
      fail("the norm, the moments and the constant of G follow from g0 and tail; leave them out");
    if (!options.n.empty()) options.constant = false;
    return options;
  }

  fit_result smooth_fit(const finite_temp_basis& basis) const {
    fit_state fitted = state_of(fit_components(basis, values_, options_, probe_));
    fitted.axis = 0;
    const std::size_t side = options_.hermitian ? fitted.components.back() : 1;
    if (size_of(fitted.components) != side * side)
      fail("the components of G have shape ", fitted.components,
           "; give one function, or with matrix one square matrix");
    return fit_result(std::move(fitted));
  }

  dyson_problem equations_of_green(double wmax, double energy) const {
    constexpr double coarse_step = 0.1;  // this grid only tells which equations matter
    const finite_temp_basis& basis = state_.g.basis();
    const physical_functions functions = reducing_functions(fermion, basis.beta(), wmax);
    const fit_arguments arguments(functions, values_, options_, probe_);
    const sigma_grid coarse(basis.beta(), wmax, coarse_step);
    dyson_problem problem{
        {arguments, side_, wmax, coarse.omega, coarse.default_model(1, 2 * energy)},
        energy,
        options_.bin_axis ? arguments.bins() : 0};
    for (const std::int64_t n : problem.green.n) {
      problem.frequencies.push_back(matsubara_frequency(n, 1, basis.beta()));
      problem.inverse_g0.push_back(inverse_g0(state_, n, 0).value);
    }
    return problem;
  }

  std::vector<small_matrix> smooth_values(const dyson_problem& problem) const {
    const array<complex> all = state_.g.at_matsubara(problem.green.n).values;
    std::vector<small_matrix> values;
    for (std::size_t first = 0; first < all.size(); first += side_ * side_)
      values.emplace_back(all.data() + first, all.data() + first + side_ * side_);
    return values;
  }

  /// The severe doubts of G come with its fit.
  void add_notes(const dyson_problem& problem, std::vector<warning>& notes) const {
    for (const warning& one : problem.green.warnings)
      if (!is_severe(one.code)) notes.push_back(one);
    if (is_one_run_)
      notes.push_back({"lower_bound",
                       "the errors come from the scatter of a single run, which does not show its "
                       "slow noise, and may be several times too small. Give eight or more "
                       "independent runs as bins"});
    if (!problem.tail[0] || !problem.tail[1])
      notes.push_back({"tail", join(problem.tail[0] ? "the 1 / (i omega) term" : "the constant",
                                    " of Sigma was estimated from G, which widens the errors. "
                                    "Measure the density matrix in the solver, or give tail")});
  }

  double gross() const {
    return is_one_run_ ? causal_tuning::gross_misfit_of_one_run : causal_tuning::gross_misfit;
  }

  /// Of the `imposed` tail with that of the Sigma which G gives `alone`, where they differ most. It
  /// `is_proven` if only the fit with the tail has failed.
  std::optional<warning> conflict_of(const measured_tail& imposed, const causal_sigma& alone,
                                     std::size_t bins, bool is_proven) const {
    double largest = 0;
    std::string words;
    for (std::size_t k = 0; k < 2; ++k) {
      const uncertain_matrix own = alone.tail(k);
      for (std::size_t i = 0; imposed[k] && i < own.value.size(); ++i) {
        double variance = std::norm(own.error(i)) + std::pow(imposed[k]->errors[i], 2) +
                          std::pow(imposed[k]->implied_errors[i], 2);
        for (const small_matrix& bin : imposed[k]->bins) variance += std::norm(bin[i]);
        const double gap = std::abs(imposed[k]->value[i] - own.value[i]);
        if (variance == 0 || gap <= largest * causal_tuning::tail_conflict[k] * std::sqrt(variance))
          continue;
        largest = gap / (causal_tuning::tail_conflict[k] * std::sqrt(variance));
        words = join("tail[", k, "] = ", to_text(imposed[k]->value[i].real(), 3),
                     side_ > 1 ? join(" at (", i / side_, ", ", i % side_, ")") : "",
                     " was imposed, but G alone gives ", to_text(own.value[i].real(), 3), " +- ",
                     to_text(own.error(i).real(), 2));
      }
    }
    if (!is_proven && largest < (bins > 0 ? student_factor(bins) : 1)) return std::nullopt;
    return warning{"moment", join(words,
                                  ". Check that the tail and g0 belong to this run, and that "
                                  "they agree on mu and on any double counting")};
  }

  std::optional<warning> fault_of_misfit(double misfit) const {
    const std::string words =
        join("the nearest causal Sigma misses G by ", to_text(misfit, 2), " times its noise");
    if (misfit > gross())
      return warning{"acausal", words + ". Check g0, beta, and the sign and the weight of G"};
    if (misfit > 1 && !is_one_run_)
      return warning{"misfit", words + ", so the errors were widened. Look for a systematic error"};
    return std::nullopt;
  }

  const input& values_;
  const physical_functions* probe_;
  fit_options options_;
  dyson_state state_;
  std::size_t side_;
  bool is_one_run_;  // with no errors
};

}  // namespace detail

/// The causal self-energy that best explains the measured values of G, which are one scalar or,
/// with `options.matrix`, one matrix. The first three arguments are those of `fit`, and G0 is taken
/// as exact.
///
/// `tail` holds the constant of Sigma and the coefficient of 1 / (i omega), as far as they are
/// known. Each is a number or has the shape of G, and may have bins in front, which are those of G
/// if they are as many. Without bins it gets the errors that those of the density imply, since it
/// is measured too. `tail_errors` are any further standard errors. Severe doubts are also issued as
/// warnings.
inline self_energy causal_self_energy(const finite_temp_basis& basis, const input& values,
                                      const fit_options& options, const bare_propagator& g0,
                                      const std::vector<optional_values>& tail = {},
                                      const std::vector<optional_values>& tail_errors = {}) {
  self_energy sigma =
      detail::causal_estimator(basis, values, options, g0).run(tail, tail_errors, {});
  detail::issue_severe(sigma.doubts());
  return sigma;
}

inline self_energy measurement::self_energy(const bare_propagator& g0) const {
  require_one_block("self_energy");
  const detail::jackknife_bins found = jackknife();
  const fit_options options = options_for_bins(!shape_.empty());
  const input values(found.values);
  irbasis::self_energy sigma =
      detail::causal_estimator(basis_, values, options, g0, &detail::functions_of(plain_))
          .run({found.tail.begin(), found.tail.end()}, {}, found.warnings);
  detail::issue_severe(sigma.doubts());
  return sigma;
}

}  // namespace irbasis
