// The search for the chemical potential.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>

#include "../numeric/roots.hpp"

namespace irbasis::detail {

/// The mu at which the increasing `filling(mu)` equals `wanted`, if that is within 2 wmax of
/// `start`. The steps are short: far away the window is left, and the filling means nothing.
inline std::optional<double> reach_filling(const std::function<double(double)>& filling,
                                           double wanted, double start, double wmax) {
  const auto excess = [&](double mu) { return filling(mu) - wanted; };
  double near = start;
  double near_excess = excess(near);
  const double step = (near_excess < 0 ? 1 : -1) * wmax / 8;
  for (int count = 0; count < 16; ++count) {
    const double far_excess = excess(near + step);
    if ((far_excess < 0) != (near_excess < 0) || near_excess == 0)
      return find_root(excess, near, near + step, near_excess, far_excess, 1e-16 * wmax);
    near += step;
    near_excess = far_excess;
  }
  return std::nullopt;
}

/// In a gap the filling is flat to within its `accuracy`, and rounding would choose `mu`. Electrons
/// and holes grow as exp(+-beta mu), so they balance midway between the two mu at which either is
/// just well resolved.
inline double centred_in_gap(const std::function<double(double)>& filling, double wanted, double mu,
                             double beta, double wmax, double accuracy) {
  const double resolved = 1e3 * accuracy;
  if (filling(mu + 1 / beta) - filling(mu - 1 / beta) > resolved) return mu;
  const std::optional<double> low = reach_filling(filling, wanted - resolved, mu, wmax);
  const std::optional<double> high = reach_filling(filling, wanted + resolved, mu, wmax);
  if (!low || !high) return mu;
  const double middle = (*low + *high) / 2;
  return std::abs(filling(middle) - wanted) <= accuracy ? middle : mu;
}

}  // namespace irbasis::detail
