// The value and the slope of Im Sigma at zero frequency, with the error of the extrapolation.
//
// Let p_k be what the polynomial of degree k through the lowest k + 1 frequencies gives. The
// estimate is p_2, since higher degrees amplify the noise. Its error is the rest of the series,
//
//     (p_3 - p_2) + (p_4 - p_3) + ... = (p_3 - p_2) / (1 - q),   q = (p_4 - p_3) / (p_3 - p_2),
//
// where that is taken as geometric, as in Aitken's delta-squared process. It is added to the noise
// in quadrature. See test_extrapolations_cover_the_truth in test_self_energy_observables.py.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "uncertain_matrix.hpp"

namespace irbasis::detail {

/// The number of frequencies that an extrapolation needs.
inline constexpr std::size_t extrapolated_points = 5;

/// p_degree: the value at zero, or omega_0 times the slope, from Lagrange's formula.
inline uncertain_matrix polynomial_at_zero(const std::vector<uncertain_matrix>& lowest,
                                           std::size_t degree, bool slope) {
  const auto node = [](std::size_t n) { return double(2 * n + 1); };  // omega_n / omega_0
  uncertain_matrix sum = lowest[0];
  sum.add(-1, lowest[0]);
  for (std::size_t n = 0; n <= degree; ++n) {
    double weight = 1;
    double log_derivative = 0;
    for (std::size_t other = 0; other <= degree; ++other) {
      if (other == n) continue;
      weight *= node(other) / (node(other) - node(n));
      log_derivative -= 1 / node(other);
    }
    sum.add(slope ? weight * log_derivative : weight, lowest[n]);
  }
  return sum;
}

struct extrapolation_to_zero {
  /// `lowest` holds Hermitian matrices at the first `extrapolated_points` frequencies.
  extrapolation_to_zero(const std::vector<uncertain_matrix>& lowest, std::size_t side, bool slope)
      : estimate(polynomial_at_zero(lowest, 2, slope)) {
    // Empirical, from the spectra of that test. Beyond the first q the series has hardly begun to
    // converge, and the second bounds the factor 1 / (1 - q) where noise decides it.
    constexpr double slow_ratio = 0.75;
    constexpr double most_ratio = 0.85;
    constexpr double clear_errors = 3;
    constexpr double notable_share = 0.01;  // of the function at the lowest frequency

    uncertain_matrix third = polynomial_at_zero(lowest, 3, slope);
    uncertain_matrix fourth = polynomial_at_zero(lowest, 4, slope);
    fourth.add(-1, third);
    third.add(-1, estimate);
    small_matrix& rest = estimate.changes.emplace_back(side * side);
    for (std::size_t i = 0; i < side * side; ++i) {
      const double first = std::abs(third.value[i]);
      const double second = std::abs(fourth.value[i]);
      const double ratio = std::min(second / (first + 1e-300), most_ratio);
      const uncertain_matrix& larger = second > first ? fourth : third;  // one may vanish by chance
      rest[i] = larger.value[i] / (1 - ratio);
      const double least = std::max(clear_errors * std::abs(larger.error(i)),
                                    notable_share * std::abs(lowest[0].value[i]));
      if (i % (side + 1) == 0 && ratio > slow_ratio && std::abs(larger.value[i]) > least)
        has_converged = false;
    }
  }

  uncertain_matrix estimate;
  bool has_converged = true;
};

}  // namespace irbasis::detail
