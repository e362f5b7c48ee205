// Linear functions of a Green's function, from its values at a few positive frequencies.
//
// The values at the sampling points determine the coefficients, G_l = sum_p F_lp G(i omega_p), as
// in J. Li et al., Phys. Rev. B 101, 035144. So any a . G_l is a short weighted sum of those
// values. One such function is the sum over all frequencies,
//
//     T sum_n exp(i omega_n 0+) G(i omega_n) = -G(beta-).
#pragma once

#include <vector>

#include "../numeric/qr.hpp"
#include "../sampling/sampling_points.hpp"
#include "observations.hpp"

namespace irbasis::detail {

class frequency_weights {
 public:
  explicit frequency_weights(const physical_functions& functions)
      : n(default_matsubara(functions, true)) {
    const std::size_t size = functions.size();
    const std::size_t count = 2 * n.size();
    const matrix values = functions.matsubara_matrix(n.data(), n.size());
    matrix system(count, size + count);  // [A | 1], whose solution is the pseudo-inverse of A
    for (std::size_t m = 0; m < count; ++m) {
      design_row(functions, values.row(m / 2), false, m % 2 == 1, false, 1, system.row(m));
      system(m, size + m) = 1;
    }
    fit_ = least_squares_solution(system.view(), size);
  }

  /// The w_p for which row . G_l = Re sum_p w_p G(i omega_p), if the G_l are real.
  std::vector<complex> of(const double* row) const {
    const matrix parts = product({row, 1, fit_.rows(), 0, 1}, fit_);
    std::vector<complex> weights;
    for (std::size_t p = 0; p < n.size(); ++p)
      weights.emplace_back(parts(0, 2 * p), -parts(0, 2 * p + 1));
    return weights;
  }

  std::vector<std::int64_t> n;

 private:
  matrix fit_;  // for the real and the imaginary part at each point in turn
};

/// T sum_n exp(i omega_n 0+) G(i omega_n) is the Hermitian part of sum_p weights_p G(i omega_p),
/// for fermions with G(-i omega) = G(i omega)^dagger. Any constant in G is left out.
struct frequency_sum {
  /// `functions` must have the constant.
  explicit frequency_sum(const physical_functions& functions) {
    const frequency_weights all(functions);
    matrix at_beta = functions.tau_matrix(&functions.beta, 1);
    at_beta.scale_row(0, -1);
    n = all.n;
    weights = all.of(at_beta.row(0));
  }

  std::vector<std::int64_t> n;
  std::vector<complex> weights;
};

}  // namespace irbasis::detail
