// The real frequencies of a causal self-energy,
//
//     omega_j = pi T sinh(u_j),   with even steps in u,
//
// and the few poles that stand in for them on the imaginary axis. The spacing is then a fixed share
// of the distance from the lowest Matsubara frequency. So two neighbours mimic a pole between them
// to step^2 / 4 of its value, wherever it lies.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../thermal/dlr.hpp"

namespace irbasis::detail {

struct sigma_grid {
  sigma_grid(double beta, double wmax, double step) {
    const double last = std::asinh(beta * wmax / pi);
    const auto half = std::size_t(std::ceil(last / step));
    for (std::size_t j = 0; j <= 2 * half; ++j) {
      const double u = last * (double(j) - double(half)) / double(half);
      omega.push_back(std::clamp(pi / beta * std::sinh(u), -wmax, wmax));
      widths.push_back(std::cosh(u));
    }
  }

  /// Masses of this total weight, in the shape of a Gaussian of this width near zero. Their tails
  /// fall as a power, so that a distant satellite costs little entropy.
  std::vector<double> default_model(double weight, double width) const {
    // Empirical: on CT-HYB runs of eight impurities, 2 and 20 change the error of Sigma by 10 %.
    constexpr double power = 4;
    std::vector<double> masses;
    double sum = 0;
    for (std::size_t j = 0; j < omega.size(); ++j) {
      const double x = omega[j] / width;
      masses.push_back(widths[j] * std::pow(1 + x * x / (2 * power), -power));
      sum += masses.back();
    }
    for (double& mass : masses) mass *= weight / sum;
    return masses;
  }

  /// The weights that the poles of `lehmann` get from a unit mass, as [pole][frequency].
  matrix pole_weights(const dlr& lehmann) const {
    const physical_functions& functions = functions_of(lehmann.basis());
    array<double> gl(shape_type{omega.size(), functions.size()});
    functions.V("omega", omega.data(), omega.size(), gl.data(), functions.size());
    for (std::size_t i = 0; i < gl.size(); ++i) gl[i] *= -functions.S(i % functions.size());
    const array<double> weights = lehmann.from_ir(gl, 1);
    return matrix({weights.data(), lehmann.size(), omega.size(), 1, lehmann.size()});
  }

  std::vector<double> omega;
  std::vector<double> widths;  // up to a factor
};

}  // namespace irbasis::detail
