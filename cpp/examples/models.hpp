// The paper's model metal and model insulator, at beta = 100.
#pragma once

#include <algorithm>
#include <cmath>

inline constexpr double model_beta = 100;

inline double metal_spectrum(double omega) {
  return 2 / M_PI * std::sqrt(std::max(1 - omega * omega, 0.0));
}

/// Poles of weight 1/2 at +1 and -1.
inline double insulator_tau(double tau) {
  return -std::cosh(model_beta / 2 - tau) / (2 * std::cosh(model_beta / 2));
}
