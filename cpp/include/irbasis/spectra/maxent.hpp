// Analytic continuation of noisy data: the spectrum A >= 0 for which
//
//     G(i omega_n) = constant + integral A(omega) / (i omega_n - omega) d omega + noise,
//
// or the same in tau, by the maximum entropy method; entropy.hpp has the method and its sources.
// Here the components are handed out to threads and gathered.
#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "../fitting/hermitian.hpp"
#include "component_spectrum.hpp"

namespace irbasis {

/// What `maxent` finds.
struct spectrum {
  /// The real frequencies, increasing.
  std::vector<double> omega;
  /// A(omega) for fermions and A(omega) / omega for bosons, with omega first and then the
  /// components. It is linear between the points, and positive for either sign of the data.
  array<double> density;
  /// For each component: the integral of `density`, the limit of the data at infinite frequency,
  /// and the sum of their squared residuals over the errors.
  array<double> norm, constant, chi2;
  /// For each component, the reasons not to trust it.
  std::vector<std::vector<warning>> warnings;
  /// For each component, the share of the result that assumes the omega^2 law of a Fermi liquid.
  array<double> fermi_liquid = {};

  /// The same reasons, as records.
  std::vector<doubt> doubts() const {
    std::vector<doubt> all;
    for (std::size_t c = 0; c < warnings.size(); ++c)
      for (const warning& one : warnings[c]) all.push_back(detail::doubt_of(one, norm.shape(), c));
    return all;
  }
};

namespace detail {

/// Calls `take(c, component_spectrum)` for each component, on several threads. With `hermitian` it
/// leaves out those below the diagonal. Returns the shape of the components.
inline shape_type continue_components(
    const physical_functions& functions, const real_grid& grid, const input& values,
    const fit_options& given, const std::function<void(std::size_t)>& prepare,
    const std::function<void(std::size_t, component_spectrum)>& take) {
  fit_options options = in_one_spelling(given);
  if (!options.hermitian) options.real = true;
  const fit_arguments arguments(functions, values, options);
  for (const double tau : options.tau) functions.locate_tau(tau);
  const prior_family priors(functions);
  const matrix coefficients = coefficients_of_masses(functions, grid);
  prepare(arguments.size());
  observe_all(arguments, 4e6, [&](std::size_t c, const fit_options& own, const observations& data) {
    component_spectrum one(priors, grid, coefficients, own, data);
    const double floor = one.reduced.floor;
    take(c, std::move(one));
    return floor;
  });
  return arguments.components();
}

}  // namespace detail

/// The spectrum of each component, by maximum entropy, with nothing to tune. `basis` gives the
/// statistics, beta and wmax; the values and the options are those of `fit`. Each component must
/// have a spectrum of one sign, as a diagonal element has. Severe doubts are also issued as
/// warnings.
inline spectrum maxent(const finite_temp_basis& basis, const input& values,
                       const fit_options& options) {
  if (options.hermitian || options.matrix.value_or(false))
    detail::fail(detail::matrix_word(options),
                 " is not for maxent, which takes scalars; Python's Data.spectrum takes matrices");
  const detail::real_grid grid(basis.beta(), basis.wmax());
  std::vector<std::vector<double>> columns;  // the masses, the constant, chi2 and the liquid
  spectrum found{grid.omega, {}, {}, {}, {}, {}};
  const shape_type shape = detail::continue_components(
      detail::reducing_functions(basis.statistics(), basis.beta(), basis.wmax()), grid, values,
      options,
      [&](std::size_t count) {
        columns.resize(count);
        found.warnings.resize(count);
      },
      [&](std::size_t c, detail::component_spectrum one) {
        const double moved = detail::dot(one.constant.row(0), one.masses.data(), grid.size);
        columns[c] = one.masses;
        columns[c].push_back(one.offset(0) - one.equations.sign * moved);
        columns[c].push_back(one.reduced.chi2 +
                             one.equations.chi2(one.masses) * one.noise_factor * one.noise_factor);
        columns[c].push_back(one.liquid_share);
        found.warnings[c] = std::move(one.reduced.source.warnings);
      });
  found.density = array<double>(detail::concatenate({grid.size}, shape));
  found.norm = found.constant = found.chi2 = found.fermi_liquid = array<double>(shape);
  for (std::size_t c = 0; c < columns.size(); ++c) {
    for (std::size_t j = 0; j < grid.size; ++j) {
      found.density[j * columns.size() + c] = columns[c][j] / grid.widths[j];
      found.norm[c] += columns[c][j];
    }
    found.constant[c] = columns[c][grid.size];
    found.chi2[c] = columns[c][grid.size + 1];
    found.fermi_liquid[c] = columns[c][grid.size + 2];
  }
  detail::issue_severe(found.doubts());
  return found;
}

}  // namespace irbasis
