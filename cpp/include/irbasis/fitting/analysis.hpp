// One component under one model of its noise, and the choice among such models.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "evidence.hpp"
#include "fit_result.hpp"
#include "noise.hpp"

namespace irbasis::detail {

/// The extra functions that a fit determines. `constant` admits the Matsubara constant.
inline std::vector<std::size_t> free_functions(const physical_functions& functions,
                                               const observations& data, bool constant) {
  std::vector<std::size_t> free;
  for (std::size_t j = 0; j < functions.extras.size(); ++j)
    if (j == constant_index(functions) ? constant : !data.is_symmetric || functions.parity(j) == 0)
      free.push_back(j);
  return free;
}

/// A component in one window and with one choice of weights, and its best hyperparameters.
struct analysis {
  analysis(const prior_family& priors, const fit_options& options, const observations& data,
           bool weighted_)
      : weighted(weighted_),
        compressed(std::make_unique<compressed_data>(priors.functions(), options, data, weighted)),
        model(priors, *compressed, data,
              free_functions(priors.functions(), data,
                             !data.in_tau && options.constant.value_or(true))),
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

/// The inverse of a covariance from few more bins than points claims far too much precision. It
/// shows as a chi-squared that is too large, though the data scatter just as the covariance says.
/// Then `data` and `chosen` change over to passing the noise through the fit.
inline void distrust_sampled_covariance(const prior_family& priors, const fit_options& options,
                                        observations& data, analysis& chosen) {
  if (!chosen.compressed->is_decorrelated() || chosen.hyper.variance < 1.2) return;
  observations passed = data;
  use_patterns(passed, *data.correlation_factor);
  analysis other = choose_weights(priors, options, passed);
  const double excess = other.model.excess_scatter();
  if (excess > 2 && excess * excess > chosen.hyper.variance) return;  // the errors are too small
  data = std::move(passed);
  chosen = std::move(other);
}

}  // namespace irbasis::detail
