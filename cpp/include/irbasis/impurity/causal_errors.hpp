// The errors of a causal self-energy, from the linear response of its fit.
//
// Near the solution, the entropy acts as a Gaussian prior on the weights s, with a covariance D^T
// D. For the equations data = A s + unit noise, a change of the data then moves s by the gain
//
//     J = (1 + A D^T D A^T)^-1 A D^T D.
//
// The error has two parts, as in C. Rodgers, "Inverse Methods for Atmospheric Sounding" (2000),
// chapter 3. Each mode of the noise passes through J; with bins, one moves all elements and the
// tail together. And each row of D is an error as far as J does not undo it.
#pragma once

#include <algorithm>

#include "../spectra/hermitian_dual.hpp"
#include "dyson_equations.hpp"

namespace irbasis::detail {

/// As `causal_sigma` takes them. `prior` is D.
inline matrix error_modes(const dyson_equations& equations, const matrix& prior,
                          std::size_t units) {
  const std::size_t count = equations.rows.rows();
  const matrix seen = product(prior.view(), matrix(equations.rows.transposed()));
  const matrix factor = positive_factor(product(seen.transposed(), seen), 1);
  matrix gain = product(seen.transposed(), prior);
  solve_triangular(factor, gain, true);
  solve_triangular(factor, gain, false);

  matrix data(prior.rows() + equations.noise.size(), count);  // the change of each mode
  for (std::size_t k = 0; k < equations.noise.size(); ++k)
    std::copy_n(equations.noise[k].data(), count, data.row(prior.rows() + k));
  matrix weights = product(data.view(), gain);
  const matrix undone = product(seen.view(), gain);
  for (std::size_t k = 0; k < prior.rows(); ++k)
    for (std::size_t j = 0; j < prior.columns(); ++j) weights(k, j) = undone(k, j) - prior(k, j);

  const matrix explained = product(weights.view(), equations.unprojected);
  for (std::size_t k = 0; k < data.rows(); ++k)
    for (std::size_t i = 0; i < count; ++i) data(k, i) -= explained(k, i);
  const matrix constants = equations.constants_for(data.view());

  const std::size_t poles = prior.columns() / units;
  matrix modes(data.rows(), units * (poles + 1));
  for (std::size_t u = 0; u < units; ++u) {
    modes.paste(constants.view().block(0, u, modes.rows(), 1), 0, u * (poles + 1));
    modes.paste(weights.view().block(0, u * poles, modes.rows(), poles), 0, u * (poles + 1) + 1);
  }
  return triangular_factor(modes.view());
}

}  // namespace irbasis::detail
