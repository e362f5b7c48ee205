// Fitting noisy data. docs/fitting.md explains the model and each warning.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "analysis.hpp"
#include "arguments.hpp"
#include "fit_result.hpp"
#include "window.hpp"

namespace irbasis {
namespace detail {

class component_fitter {
 public:
  component_fitter(const prior_family& priors, const prior_family& wide_priors,
                   const fit_options& options, bool basis_has_constant, observations data)
      : functions_(&priors.functions()),
        data_(std::move(data)),
        chosen_(choose_weights(priors, options, data_)),
        warnings_(data_.warnings) {
    distrust_sampled_covariance(priors, options, data_, chosen_);
    check_window(wide_priors, options);
    if (data_.in_tau) check_ends(options);
    if (!data_.in_tau && !options.constant && !basis_has_constant &&
        !is_clear(chosen_.model.solve(chosen_.hyper, 1), constant_index(*functions_))) {
      chosen_.model = gaussian_model(priors, *chosen_.compressed, data_,
                                     free_functions(*functions_, data_, false));
      chosen_.hyper = chosen_.model.search();
    }
  }

  component_fit run() {
    component_fit result;
    result.solution = data_.patterns ? solve_with_patterns() : solve_with_errors();
    if (data_.norm) impose_norm(result.solution);
    check_determined(result.solution);
    check_size(result.solution);
    const hyperparameters& hyper = chosen_.hyper;
    result.chi2 = chosen_.model.misfit(result.solution.mean) /
                  (data_.is_stated && chosen_.weighted ? 1 : hyper.variance);
    result.dof = dof();
    result.noise = data_.patterns ? data_.scale * median(data_.sigma) : typical_noise();
    for (double& unknown : result.solution.mean) unknown *= data_.scale;
    for (std::size_t i = 0; i < result.solution.modes.rows(); ++i)
      result.solution.modes.scale_row(i, data_.scale);
    result.warnings = std::move(warnings_);
    return result;
  }

 private:
  template <class... Parts>
  void warn(const Parts&... parts) {
    warnings_.push_back(join(parts...));
  }

  double dof() const { return std::max(double(data_.y.size()) - chosen_.hyper.parameters, 0.0); }

  /// What the stated errors make of `hyper.variance`; zero if there are none.
  double stated_variance() const {
    return !data_.is_stated ? 0 : chosen_.weighted ? 1 : std::pow(median(data_.sigma), 2);
  }

  double typical_noise() const {
    return data_.scale * std::sqrt(chosen_.hyper.variance) *
           (data_.is_stated && chosen_.weighted ? median(data_.sigma) : 1);
  }

  void check_window(const prior_family& wide_priors, const fit_options& options) {
    const hyperparameters& hyper = chosen_.hyper;
    // A misfit far below the stated errors is of no consequence, whatever would explain it.
    if (hyper.variance <= 0.01 * stated_variance()) return;
    if (need_for_width(hyper, analysis(wide_priors, options, data_, chosen_.weighted).hyper) > 2 ||
        beyond_gap(hyper, wide_priors.functions(), options, data_, chosen_.weighted))
      warn("wmax = ", to_text(functions_->wmax, 4),
           " is too small: a wider window explains the data far better (the misfit is about ",
           to_text(typical_noise(), 2),
           "). Raise wmax; if no wmax ends this, the data have a systematic error at high "
           "frequency");
  }

  /// A histogram's end bins are half as wide. Left so, they look like weight at a high frequency.
  void check_ends(const fit_options& options) {
    if (data_.real_count < 16) return;
    for (const bool at_start : {true, false}) {
      const auto m = [&](std::size_t i) { return at_start ? i : data_.real_count - 1 - i; };
      const auto y = [&](std::size_t i) { return data_.y[m(i)]; };
      if (std::abs(y(1)) < std::max(0.3, 30 * noise_bound())) continue;
      // It is compared with the exponential through its two neighbours.
      if (std::abs(y(0) * y(2) / (y(1) * y(1)) - 0.5) < 0.15)
        warn("the value at tau = ", to_text(options.tau[data_.point[m(0)]], 4),
             " is half of what its neighbours suggest, and the fit follows it. If it is a bin of "
             "half the "
             "width, double it; else remove it");
    }
  }

  /// The error bars know nothing of the functions that a coarse basis leaves out.
  void check_size(const posterior& solution) {
    if (functions_->eps <= 1e-6) return;  // else the floor of the noise covers them
    const std::size_t last = functions_->size() - 1;
    if (is_clear(solution, last) || (functions_->plain > 1 && is_clear(solution, last - 1)))
      warn("eps = ", to_text(functions_->eps, 2),
           " is too large: the last coefficients stand out of the noise, and the error bars lack "
           "those that follow. Lower eps");
  }

  /// Whether the real or the imaginary part of a coefficient exceeds 3.5 standard errors.
  bool is_clear(const posterior& solution, std::size_t function) const {
    const matrix errors(solution.modes.transposed());
    for (std::size_t j = function; j < solution.mean.size(); j += functions_->size())
      if (std::abs(solution.mean[j]) > 3.5 * norm(errors.row(j), errors.columns())) return true;
    return false;
  }

  void warn_of_scatter(double ratio) {
    warn("the data scatter ", to_text(ratio, 2),
         " times as much as their stated errors; the error bars follow the scatter",
         ratio > 1 ? ". Check the errors, and look for outliers or a systematic error" : "");
  }

  posterior solve_with_patterns() {
    const double ratio = std::sqrt(chosen_.model.excess_scatter());
    const bool disagrees = ratio > 3 && dof() > 10;
    if (disagrees) warn_of_scatter(ratio);
    return chosen_.model.solve(chosen_.hyper, disagrees ? ratio : 1);
  }

  posterior solve_with_errors() {
    hyperparameters& hyper = chosen_.hyper;
    const double ratio = !data_.is_stated ? 1 : std::sqrt(hyper.variance / stated_variance());
    const bool is_correlated = hyper.phi > 0.3;
    // The scatter is itself known only to 1 / sqrt(2 dof), and less well where it is correlated.
    const double independent = dof() * (1 - hyper.phi) / (1 + hyper.phi);
    const bool agrees =
        std::abs(std::log(ratio)) < 0.15 + std::min(3 / std::sqrt(2 * independent + 1e-9), 1.5) ||
        (dof() < 8 && ratio < 1);
    if (!agrees && ratio < (is_correlated ? 1 : 0.005)) return solve_cautiously(ratio);
    if (is_correlated &&
        typical_noise() > std::max(1e-12, 100 * functions_->eps) * data_.scale)  // else rounding
      warn("neighbouring residuals are correlated (", to_text(hyper.phi, 3),
           "), by noise or a systematic error. The error bars allow for that roughly; give the "
           "covariance or the bins if you have them");
    if (!data_.is_stated && dof() < 3)
      warn(
          "there are too few points to tell noise from signal, so the error bars are a guess; give "
          "sigma");
    if (!agrees)
      warn_of_scatter(ratio);
    else if (data_.is_stated && chosen_.weighted)
      hyper = chosen_.model.search(hyper, 1);
    else if (data_.is_stated)
      warn(
          "the stated errors vary from point to point as the scatter does not, so all points were "
          "given equal weight");
    return chosen_.model.solve(hyper, 1);
  }

  /// Smooth noise looks like signal. The values follow the data, but the errors are the stated
  /// ones, taken as correlated over a tenth of the points.
  posterior solve_cautiously(double ratio) {
    warn("the data are smoother than their stated errors (the scatter is ", to_text(ratio, 2),
         " of them), so those are strongly correlated, or placeholders. The error bars take them "
         "as correlated; give the "
         "covariance or the bins if you have them");
    hyperparameters cautious = chosen_.hyper;
    cautious.gain *= ratio * ratio;
    cautious.variance = stated_variance();
    if (!chosen_.compressed->is_decorrelated())
      cautious.phi = std::exp(-10 / double(data_.real_count));
    return {chosen_.model.solve(chosen_.hyper, 1).mean, chosen_.model.solve(cautious, 1).modes};
  }

  /// Conditions the posterior on the sum rule, which then holds to rounding.
  void impose_norm(posterior& solution) {
    const matrix moment = functions_->tail_moments(1);
    const std::size_t unknowns = solution.mean.size();
    if (!data_.is_complex && data_.norm->imag() != 0) fail("norm is complex, but G(tau) is real");
    for (std::size_t part = 0; part < (data_.is_complex ? 2U : 1U); ++part) {
      std::vector<double> row(unknowns);
      design_row(*functions_, moment.row(0), true, part == 1, data_.is_complex, 1, row.data());
      const double wanted = part == 0 ? data_.norm->real() : data_.norm->imag();
      const double found = dot(row.data(), solution.mean.data(), unknowns);
      std::vector<double> spread(solution.modes.rows());
      for (std::size_t i = 0; i < spread.size(); ++i)
        spread[i] = dot(row.data(), solution.modes.row(i), unknowns);
      const double variance = dot(spread.data(), spread.data(), spread.size()) + 1e-300;
      if (std::abs(wanted - found) > 5 * std::sqrt(variance) + 1e-9 * std::abs(wanted))
        warn("norm = ", to_text(wanted * data_.scale, 6), " was imposed, but the data give ",
             to_text(found * data_.scale, 6), " +- ", to_text(std::sqrt(variance) * data_.scale, 2),
             "; check the sign and the normalisation");
      const matrix shift = product({spread.data(), 1, spread.size(), 0, 1}, solution.modes);
      for (std::size_t j = 0; j < unknowns; ++j) {
        solution.mean[j] += shift(0, j) * (wanted - found) / variance;
        for (std::size_t i = 0; i < spread.size(); ++i)
          solution.modes(i, j) -= spread[i] * shift(0, j) / variance;
      }
    }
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
      warn("the data cannot determine G(tau) near tau = ", to_text(worst_tau, 4),
           ", where its error is ", to_text(worst * data_.scale, 2), " and the largest |G| is ",
           to_text(largest * data_.scale, 2), "; add ",
           data_.in_tau ? "points there" : "frequencies", ", or give norm");
  }

  /// The largest standard error of a measurement.
  double noise_bound() const {
    return std::sqrt(chosen_.hyper.variance) *
           (chosen_.weighted ? *std::max_element(data_.sigma.begin(), data_.sigma.end()) : 1);
  }

  const physical_functions* functions_;
  observations data_;
  analysis chosen_;
  std::vector<std::string> warnings_;
};

/// One sign of n determines a real G(tau) alone, and a matrix with a real G(tau) is symmetric. So
/// elements ij and ji that differ, and lack the weight of diagonal ones, have been fitted wrongly.
inline void check_real_matrices(const physical_functions& functions, const shape_type& shape,
                                std::vector<component_fit>& fits) {
  if (shape.size() < 2 || shape.back() != shape.end()[-2]) return;
  const std::size_t side = shape.back();
  const std::int64_t zero = 0;
  const matrix lowest = functions.matsubara_matrix(&zero, 1);
  const matrix moment = functions.tail_moments(1);
  const auto first = [&](std::size_t c, const matrix& row, bool in_tau) {
    std::array<complex, 2> found;
    predict(functions, fits[c].solution, row, in_tau,
            [&](std::size_t /*i*/, complex value, complex error) { found = {value, error}; });
    return found;
  };
  const auto weight = [&](std::size_t c) { return std::abs(first(c, moment, true)[0]); };
  for (std::size_t c = 0; c < fits.size(); ++c) {
    const std::size_t corner = c - c % (side * side);
    const std::size_t i = c / side % side;
    const std::size_t j = c % side;
    const auto [value, error] = first(c, lowest, false);
    const auto [image, image_error] = first(corner + j * side + i, lowest, false);
    const double diagonal = weight(corner + i * (side + 1)) * weight(corner + j * (side + 1));
    if (std::abs(value - image) > 5 * (std::abs(error) + std::abs(image_error)) &&
        4 * weight(c) * weight(c) < diagonal)
      fits[c].warnings.emplace_back(
          "this differs from its transposed element, so a matrix G(tau) would be complex, but one "
          "sign of n made it real. Add the other sign, from G(-i omega) = G(i omega)^dagger; if it "
          "is real indeed, say so with real");
  }
}

}  // namespace detail

/// Fits values in tau or in frequency, on any grid, each component on its own. The spectrum has a
/// Gaussian prior whose scale and width maximise the evidence, as the level and correlation of the
/// noise do where they are not given. Time and memory are linear in the number of points.
inline fit_result fit(const finite_temp_basis& basis, const input& values,
                      const fit_options& options) {
  const detail::physical_functions functions = detail::with_constant(basis);
  const detail::fit_arguments arguments(functions.zeta, values, options);
  for (const double tau : options.tau) functions.locate_tau(tau);
  const detail::physical_functions wide = detail::widened(functions);
  const detail::prior_family priors(functions);
  const detail::prior_family wide_priors(wide);
  std::vector<detail::component_fit> fits(arguments.size());
  detail::for_blocks(arguments.size(), 1, 1e6, [&](std::size_t c, std::size_t /*end*/) {
    fits[c] = detail::component_fitter(priors, wide_priors, options,
                                       functions.size() == basis.size(), arguments.component(c))
                  .run();
  });
  if (arguments.has_one_sign() && !options.real)
    detail::check_real_matrices(functions, arguments.components(), fits);
  detail::fit_state state{basis, arguments.components(), arguments.axis(), {}, {}, {}};
  for (detail::component_fit& one : fits)
    state.fits.push_back(std::make_shared<const detail::component_fit>(std::move(one)));
  return fit_result(std::move(state));
}

/// A round wmax that holds the spectrum of every component, chosen by the evidence.
inline double suggest_wmax(particle_statistics statistics, double beta, const input& values,
                           const fit_options& options) {
  constexpr double first_Lambda = 8;
  const finite_temp_basis first(statistics, beta,
                                first_Lambda / detail::checked_positive("beta", beta), 1e-12);
  const detail::physical_functions functions = detail::with_constant(first);
  const detail::fit_arguments arguments(functions.zeta, values, options);
  std::vector<double> windows(arguments.size() + 1, functions.wmax);
  detail::for_blocks(arguments.size(), 1, 1e6, [&](std::size_t c, std::size_t /*end*/) {
    detail::observations data = arguments.component(c);
    data.patterns = {};
    windows[c] = detail::window_for(functions, options, data);
  });
  return detail::round_up(*std::max_element(windows.begin(), windows.end()));
}

}  // namespace irbasis
