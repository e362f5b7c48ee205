// Fitting noisy data. docs/fitting.md explains the model and each warning.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "evidence.hpp"
#include "fit_result.hpp"
#include "observations.hpp"

namespace irbasis {
namespace detail {

/// The extra functions that a fit determines. `constant` admits the Matsubara constant.
inline std::vector<std::size_t> free_functions(const physical_functions& functions, bool constant) {
  std::vector<std::size_t> free;
  for (std::size_t j = 0; j < functions.extras.size(); ++j)
    if (constant || j != constant_index(functions)) free.push_back(j);
  return free;
}

/// A component in one window and with one choice of weights, and its best hyperparameters.
struct analysis {
  analysis(const prior_family& priors, const fit_options& options, const observations& data,
           bool weighted_)
      : weighted(weighted_),
        compressed(std::make_unique<compressed_data>(priors.functions(), options, data, weighted)),
        model(priors, *compressed, data.is_complex,
              free_functions(priors.functions(), !data.in_tau && options.constant.value_or(true))),
        hyper(model.search()) {}

  bool weighted;
  std::unique_ptr<compressed_data> compressed;
  gaussian_model model;
  hyperparameters hyper;
};

/// Weights by the stated errors, unless equal weights explain the data far better. Guessed weights
/// have to prove themselves.
inline analysis choose_weights(const prior_family& priors, const fit_options& options,
                               const observations& data) {
  analysis stated(priors, options, data, !data.sigma.empty());
  const auto [least, most] = std::minmax_element(data.sigma.begin(), data.sigma.end());
  if (data.sigma.empty() || stated.compressed->is_decorrelated() || *most < 1.5 * *least)
    return stated;
  analysis equal(priors, options, data, false);
  return equal.hyper.score < stated.hyper.score - (data.is_stated ? 30 : -10) ? std::move(equal)
                                                                              : std::move(stated);
}

/// The same functions in a window four times as wide, or as wide as there is.
inline physical_functions widened(physical_functions functions) {
  const double Lambda = std::min(4 * functions.data->Lambda, limits::max_Lambda);
  functions.data = cached_data(functions.data->zeta, Lambda, std::clamp(functions.eps, 1e-15, 0.1));
  functions.wmax = Lambda / functions.beta;
  functions.plain = functions.data->terms.size;
  return functions;
}

/// By how much a wider window lowers the score, over what the shape of the prior alone could give:
/// a few units for each parameter.
inline double need_for_width(const hyperparameters& narrow, const hyperparameters& wide) {
  return (narrow.score - wide.score) / (10 + wide.parameters);
}

class component_fitter {
 public:
  component_fitter(const prior_family& priors, const prior_family& wide_priors,
                   const fit_options& options, bool basis_has_constant, observations data)
      : functions_(&priors.functions()),
        data_(std::move(data)),
        chosen_(choose_weights(priors, options, data_)),
        warnings_(data_.warnings) {
    // A misfit far below the stated errors is of no consequence, whatever would explain it.
    if (chosen_.hyper.variance > 0.01 * stated_variance() &&
        need_for_width(chosen_.hyper,
                       analysis(wide_priors, options, data_, chosen_.weighted).hyper) > 2)
      warn("wmax = ", to_text(functions_->wmax, 4),
           " is too small: a window four times as wide explains the data far better "
           "(the misfit is about ",
           to_text(typical_noise(), 2),
           "). Raise wmax; if no wmax ends this, the data have a "
           "systematic error at high frequency");
    if (!data_.in_tau && !options.constant && !basis_has_constant && !has_clear_constant()) {
      chosen_.model = gaussian_model(priors, *chosen_.compressed, data_.is_complex,
                                     free_functions(*functions_, false));
      chosen_.hyper = chosen_.model.search();
    }
  }

  component_fit run() {
    component_fit result;
    result.solution = data_.patterns.rows() > 0 ? solve_with_patterns() : solve_with_errors();
    if (data_.norm) impose_norm(result.solution);
    check_determined(result.solution);
    const hyperparameters& hyper = chosen_.hyper;
    result.chi2 = chosen_.model.misfit(result.solution.mean) /
                  (data_.is_stated && chosen_.weighted ? 1 : hyper.variance);
    result.dof = dof();
    result.noise = data_.patterns.rows() > 0 ? data_.scale * median(data_.sigma) : typical_noise();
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

  bool has_clear_constant() const {
    const posterior trial = chosen_.model.solve(chosen_.hyper, 1);
    const matrix errors(trial.modes.transposed());
    for (std::size_t j = constant_index(*functions_); j < trial.mean.size();
         j += functions_->size())
      if (std::abs(trial.mean[j]) > 3.5 * norm(errors.row(j), errors.columns())) return true;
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
           "), by noise or a systematic error. The error bars "
           "allow for that roughly; give the covariance or the bins if you have them");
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
         " of them), so those are "
         "strongly correlated, or placeholders. The error bars take them as correlated; give the "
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

/// The highest frequency that the points resolve.
inline double resolution(const physical_functions& functions, const fit_options& options) {
  double highest = pi * double(options.tau.size()) / functions.beta;
  for (const std::int64_t n : options.n)
    highest = std::max(highest, std::abs(matsubara_frequency(n, functions.zeta, functions.beta)));
  return highest;
}

/// Widens the window until the evidence stops growing, and gives twice that. If a tiny misfit
/// levels off, and then falls again only as the window outgrows what the points resolve, it is a
/// systematic error such as a wrong tail. A wide window would take that for spectral weight, so the
/// window is then the one at which the misfit levelled off.
inline double window_for(physical_functions narrow, const fit_options& options,
                         const observations& data) {
  constexpr double last_Lambda = 1e7;
  constexpr double tiny_misfit = 1e-5;  // of the largest value
  const bool weighted = !data.sigma.empty();
  const auto search = [&](const physical_functions& functions) {
    return analysis(prior_family(functions), options, data, weighted).hyper;
  };
  double plateau = 0;
  for (hyperparameters present = search(narrow); narrow.data->Lambda < last_Lambda;) {
    physical_functions wide = widened(narrow);
    const hyperparameters next = search(wide);
    if (need_for_width(present, next) < 0.5) break;
    if (plateau > 0 && wide.wmax > resolution(narrow, options) / 2) return plateau;
    const double misfit = std::sqrt(next.variance) * (data.is_stated ? median(data.sigma) : 1);
    if (plateau == 0 && present.variance < 100 * next.variance && misfit < tiny_misfit)
      plateau = wide.wmax;
    narrow = std::move(wide);
    present = next;
  }
  return 2 * narrow.wmax;
}

/// The smallest of 1, 2 and 5 times a power of ten that is at least x.
inline double round_up(double x) {
  const double power = std::pow(10.0, std::floor(std::log10(x)));
  for (const double factor : {1, 2, 5})
    if (factor * power >= x * (1 - 1e-12)) return factor * power;
  return 10 * power;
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
  detail::fit_state state{basis, arguments.components(), arguments.axis(), {}, {}, {}};
  state.fits.resize(arguments.size());
  detail::for_blocks(arguments.size(), 1, 1e6, [&](std::size_t c, std::size_t /*end*/) {
    state.fits[c] = std::make_shared<const detail::component_fit>(
        detail::component_fitter(priors, wide_priors, options, functions.size() == basis.size(),
                                 arguments.component(c))
            .run());
  });
  return fit_result(std::move(state));
}

/// A round wmax that holds the spectrum of every component, chosen by the evidence.
inline double suggest_wmax(const std::string& statistics, double beta, const input& values,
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
