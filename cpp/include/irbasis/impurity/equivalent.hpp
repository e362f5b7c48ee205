// Blocks that are equal by symmetry, such as the two spins of a paramagnet.
//
// Their mean G gives one Sigma. The Sigma_e that each of the m blocks gives alone then test its
// errors: they are samples of the slow noise that the scatter within a run does not show. Where
// they differ by more than their errors, each deviation becomes one more mode of the error,
//
//     (Sigma_e - Sigma) / sqrt(m (m - 1)),
//
// as the deviations of bins are.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "../fitting/self_energy.hpp"

namespace irbasis::detail {

/// The largest difference of two self-energies at these frequencies, in the errors of the first.
inline double largest_deviation(const causal_sigma& own, const causal_sigma& mean,
                                const std::vector<double>& frequencies) {
  double largest = 0;
  for (const double omega : frequencies) {
    const small_matrix values = own.value(omega);
    const small_matrix errors = own.errors(omega);
    const small_matrix others = mean.value(omega);
    for (std::size_t i = 0; i < values.size(); ++i)
      if (errors[i] != 0.0)
        largest = std::max(largest, std::abs(values[i] - others[i]) / std::abs(errors[i]));
  }
  return largest;
}

/// The difference as a row of `mean.modes`, by least squares at these frequencies.
inline std::vector<double> difference_as_mode(const causal_sigma& own, const causal_sigma& mean,
                                              const std::vector<double>& frequencies) {
  constexpr double damping = 1e-8;  // the poles are nearly dependent
  const std::size_t terms = mean.poles.size() + 1;
  const std::size_t units = mean.units.size();
  matrix system(2 * frequencies.size() + terms, terms + units);
  for (std::size_t p = 0; p < frequencies.size(); ++p) {
    std::vector<complex> row = pole_terms(mean.poles, frequencies[p]);
    const small_matrix values = own.value(frequencies[p]);
    const small_matrix others = mean.value(frequencies[p]);
    for (std::size_t u = 0; u < units; ++u)
      row.push_back(mean.units.part(u, values.data()) - mean.units.part(u, others.data()));
    for (std::size_t j = 0; j < row.size(); ++j) {
      system(2 * p, j) = frequencies[p] * row[j].real();
      system(2 * p + 1, j) = frequencies[p] * row[j].imag();
    }
  }
  for (std::size_t l = 1; l < terms; ++l) system(2 * frequencies.size() + l, l) = damping;
  const matrix weights = least_squares_solution(system.view(), terms);
  std::vector<double> mode;
  for (std::size_t k = 0; k < units * terms; ++k) mode.push_back(weights(k % terms, k / terms));
  return mode;
}

/// `mean`, with errors that allow for how its `blocks` differ. All are causal, and of one shape.
inline self_energy allowing_for(const self_energy& mean, const std::vector<self_energy>& blocks,
                                const std::string& names) {
  // In errors. Honest ones are exceeded by chance, but not this far. Those of a single run are
  // lower bounds, and those of few bins rough: with spins that are equal indeed, they came to 20.
  constexpr double chance = 3.5;
  constexpr double impossible = 6;
  constexpr double impossible_if_rough = 30;

  dyson_state state = state_of(mean);
  const causal_sigma& sigma = *state.causal;
  std::vector<double> frequencies;
  const double beta = state.g.basis().beta();
  const double last = dyson_tuning::far_windows * sigma.omega.back();
  for (std::int64_t n = 0; matsubara_frequency(n, 1, beta) < last; n += 1 + n / 8)
    frequencies.push_back(matsubara_frequency(n, 1, beta));
  double deviation = 0;
  for (const self_energy& one : blocks)
    deviation = std::max(deviation, largest_deviation(*state_of(one).causal, sigma, frequencies));
  const std::vector<std::string> codes = mean.warning_codes();
  const auto has = [&](const char* code) {
    return std::count(codes.begin(), codes.end(), code) > 0;
  };
  if (deviation <= (has("lower_bound") ? 1 : chance)) return mean;

  matrix modes(sigma.modes.rows() + blocks.size(), sigma.modes.columns());
  modes.paste(sigma.modes.view(), 0, 0);
  for (std::size_t e = 0; e < blocks.size(); ++e) {
    const std::vector<double> mode =
        difference_as_mode(*state_of(blocks[e]).causal, sigma, frequencies);
    std::copy(mode.begin(), mode.end(), modes.row(sigma.modes.rows() + e));
    modes.scale_row(sigma.modes.rows() + e,
                    1 / std::sqrt(double(blocks.size() * (blocks.size() - 1))));
  }
  std::vector<warning> warnings = sigma.warnings;
  if (deviation > (has("lower_bound") || has("few_bins") ? impossible_if_rough : impossible))
    warnings.push_back(
        {"not_equivalent",
         join("the blocks ", names, " differ from their mean by ", to_text(deviation, 2),
              " times their errors, which were widened. If a symmetry is broken, leave "
              "out equivalent; if not, run longer")});
  state.causal =
      std::make_shared<const causal_sigma>(sigma.units, sigma.omega, matrix(sigma.weights.view()),
                                           sigma.poles, std::move(modes), std::move(warnings));
  return self_energy(std::move(state));
}

}  // namespace irbasis::detail
