// Default sampling points, and the symmetry of given ones.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "../numeric/ordering.hpp"
#include "../piecewise/zeros.hpp"
#include "../thermal/physical_functions.hpp"
#include "sampling_matrix.hpp"

namespace irbasis::detail {

/// Antisymmetric (1) or not (0) under tau -> beta - tau, or under omega_n -> -omega_n.
inline std::vector<int> function_kinds(const physical_functions& functions, bool in_tau) {
  std::vector<int> kinds;
  for (std::size_t j = 0; j < functions.size(); ++j)
    kinds.push_back(in_tau ? functions.parity(j) : int(functions.parity(j) != functions.zeta));
  return kinds;
}

/// The symmetric and the antisymmetric functions that the points must determine.
inline std::array<std::size_t, 2> count_kinds(const physical_functions& functions, bool in_tau) {
  std::array<std::size_t, 2> counts{};
  const std::vector<int> kinds = function_kinds(functions, in_tau);
  for (std::size_t j = 0; j < kinds.size(); ++j)
    if (!in_tau || !functions.is(j, augmentation::matsubara_constant))
      ++counts[std::size_t(kinds[j])];
  return counts;
}

/// The zeros of the first function that is left out, mirrored exactly in floating point.
inline std::vector<double> default_tau(const physical_functions& functions) {
  const auto [even, odd] = count_kinds(functions, true);
  const std::size_t count = std::max(2 * even - 1, 2 * odd);
  const std::vector<double> zeros =
      half_zeros(data_with_function(functions.data, count)->terms.u, count);
  std::vector<double> tau(count, functions.beta / 2);
  for (std::size_t i = 0; i < zeros.size(); ++i) {
    tau[count - 1 - i] = opaque(functions.beta - zeros[i] * functions.beta / 2);
    tau[i] = functions.beta - tau[count - 1 - i];
  }
  return tau;
}

/// The sign changes of the first function that is left out and has enough of them.
inline std::vector<std::int64_t> default_matsubara(const physical_functions& functions,
                                                   bool positive_only) {
  const auto [real, imaginary] = count_kinds(functions, false);
  const int zeta = functions.zeta;
  const std::size_t count =
      zeta == 1 ? 2 * std::max(real, imaginary) : 2 * std::max(real - 1, imaginary) + 1;
  const shared_data guide = data_with_function(functions.data, count);
  const std::vector<std::int64_t> positive =
      matsubara_profile(guide->fourier[std::size_t(zeta)], zeta, count, 256).sign_changes();
  return positive_only ? positive : with_negative(positive, zeta);
}

template <class T>
[[noreturn]] void fail_repeated(T first, T second) {
  fail("points holds ", first, " and ", second,
       ", which are the same point; remove one, or use fit(basis, values, ...) for repeated "
       "measurements");
}

inline std::vector<std::size_t> tau_mirrors(const physical_functions& functions,
                                            const std::vector<double>& tau) {
  // Twice the offset from beta / 2, as sign and exact distance, orders the points within a period.
  std::vector<std::pair<double, double>> keys;
  for (const double point : tau) {
    const argument place = functions.locate_tau(point, 1);
    const double side = place.factor[0] * place.factor[1];
    keys.emplace_back(side, -side * place.t);
  }
  const std::vector<std::size_t> sorted = decreasing_order(keys);
  std::vector<std::size_t> mirror(tau.size(), no_mirror);
  for (std::size_t k = 0; k < tau.size(); ++k) {
    const std::size_t i = sorted[k];
    if (k > 0) {
      // tau - beta is rounded, so across a period equality holds to an ulp of beta alone.
      const std::size_t before = sorted[k - 1];
      const double gap = keys[before].second - keys[i].second + keys[before].first - keys[i].first;
      const bool same_side = keys[before].first == keys[i].first;
      if (same_side ? keys[before].second - keys[i].second <=
                          (sign_bit(tau[i]) != sign_bit(tau[before]) ? 1e-15 : 0)
                    : gap <= 1e-15)
        fail_repeated(tau[before], tau[i]);
    }
    const std::size_t image = sorted[tau.size() - 1 - k];
    const double low = std::min(tau[i], tau[image]);
    if (!sign_bit(tau[i]) && !sign_bit(tau[image]) &&
        low == opaque(functions.beta - std::max(tau[i], tau[image])))
      mirror[i] = image;
  }
  return mirror;
}

inline std::vector<std::size_t> matsubara_mirrors(int zeta, const std::vector<std::int64_t>& n) {
  const std::vector<std::size_t> sorted = decreasing_order(n);
  std::vector<std::size_t> mirror(n.size(), no_mirror);
  for (std::size_t k = 0; k < n.size(); ++k) {
    const std::size_t i = sorted[k];
    if (k > 0 && n[sorted[k - 1]] == n[i]) fail_repeated(n[i], n[i]);
    const std::size_t image = sorted[n.size() - 1 - k];
    if (zeta == 0 && n[i] == 0)
      mirror[i] = i;
    else if (image != i && positive_index(n[i], zeta) == positive_index(n[image], zeta))
      mirror[i] = image;
  }
  return mirror;
}

}  // namespace irbasis::detail
