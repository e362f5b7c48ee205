// The tail of a self-energy, Sigma ~ Sigma_0 + Sigma_1 / (i omega), as a measurement with errors.
// fitting/tail_bins.hpp says what a solver measures of it, and how bins are averaged.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "../fitting/tail_bins.hpp"
#include "../numeric/hermitian_eigen.hpp"

namespace irbasis::detail {

/// One of the two terms.
struct tail_term {
  small_matrix value;
  /// For each bin its deviation, scaled so that their squares add up to the variance of `value`.
  std::vector<small_matrix> bins;
  /// Further standard errors of each element, which are independent of all else.
  std::vector<double> errors;
  /// Those that stand in for bins, where there are none.
  std::vector<double> implied_errors;
};

using measured_tail = std::array<std::optional<tail_term>, 2>;

inline double mean_diagonal(const small_matrix& a, std::size_t side) {
  double trace = 0;
  for (std::size_t i = 0; i < a.size(); i += side + 1) trace += a[i].real();
  return trace / double(side);
}

inline tail_term mean_of_bins(const std::vector<small_matrix>& bins) {
  const auto count = double(bins.size());
  const std::vector<double> zeros(bins[0].size());
  tail_term term{small_matrix(zeros.size()), {}, zeros, zeros};
  for (const small_matrix& bin : bins)
    for (std::size_t i = 0; i < bin.size(); ++i) term.value[i] += bin[i] / count;
  if (bins.size() == 1) return term;
  term.bins = bins;
  for (small_matrix& bin : term.bins)
    for (std::size_t i = 0; i < bin.size(); ++i)
      bin[i] = (bin[i] - term.value[i]) / std::sqrt(count * (count - 1));
  return term;
}

/// `tail` and `errors` have an entry for each term, and an empty one is unknown.
inline measured_tail checked_tail(const std::vector<optional_values>& tail,
                                  const std::vector<optional_values>& errors,
                                  const shape_type& shape, std::size_t side) {
  if (tail.size() > 2 || errors.size() > tail.size())
    fail(
        "tail has ", tail.size(), " entries and tail_errors ", errors.size(),
        "; give the constant of Sigma and the coefficient of 1 / (i omega), and an error for each");
  measured_tail found;
  for (std::size_t k = 0; k < tail.size(); ++k)
    if (tail[k])
      found[k] = mean_of_bins(tail_matrices(join("tail[", k, "]"), tail[k].get(), shape, side));
  for (std::size_t k = 0; k < errors.size(); ++k) {
    if (!errors[k] || !found[k]) continue;
    const std::string name = join("tail_errors[", k, "]");
    const array<complex> given = to_complex(name.c_str(), *errors[k].get());
    if (!given.shape().empty() && given.shape() != shape)
      fail(name, " has shape ", given.shape(), "; give one number or the shape ", shape);
    for (std::size_t i = 0; i < side * side; ++i)
      found[k]->errors[i] = std::abs(given[i % given.size()]);
  }
  if (found[0] && found[1] && found[0]->bins.size() == found[1]->bins.size())
    // The mean of M less the square of the mean exceeds the mean of Sigma_1 by this.
    for (const small_matrix& deviation : found[0]->bins)
      add_scaled_product(found[1]->value, double(found[0]->bins.size() - 1), deviation, deviation,
                         side);
  return found;
}

/// Sigma_1 is the weight of the spectrum of Sigma. Noise may take an eigenvalue a little below
/// zero, where an orbital is hardly correlated; it is then raised to zero.
inline void require_positive_weight(tail_term& weight, std::size_t side, double energy) {
  constexpr double noise_share = 0.05;  // of the square of the typical energy of G
  const double least = clip_negative_eigenvalues(weight.value.data(), side);
  if (least < -noise_share * energy * energy)
    fail("tail[1] has the eigenvalue ", to_text(least, 3),
         ", but the coefficient of 1 / (i omega) in a causal Sigma is positive; check its sign");
}

/// A tail without bins shows no errors. Sigma_0 is U n, and Sigma_1 is U^2 n (1 - n), or about
/// U^2 / 4. So they get the errors that those of the density matrix imply.
inline void add_errors_of_density(measured_tail& tail, const small_matrix& density_errors,
                                  double energy) {
  const auto side = std::size_t(std::lround(std::sqrt(density_errors.size())));
  const auto half_u = [&](std::size_t i) {
    return tail[1] ? std::sqrt(std::abs(tail[1]->value[i * (side + 1)])) : energy;
  };
  for (std::size_t i = 0; i < side * side; ++i) {
    const double weight = half_u(i / side) * half_u(i % side);
    const std::array<double, 2> slopes{2 * std::sqrt(weight), weight};
    for (std::size_t k = 0; k < 2; ++k)
      if (tail[k] && tail[k]->bins.empty())
        tail[k]->implied_errors[i] = slopes[k] * std::abs(density_errors[i]);
  }
}

}  // namespace irbasis::detail
