// The energy of a lattice, and the Tr ln G of its grand potential, with no G(k) in memory.
//
// By Luttinger and Ward, Phys. Rev. 118, 1417, the grand potential is L - Tr Sigma G + Phi, where
//
//     L = -T sum_n exp(i omega_n 0+) Tr ln(-G^-1)
//       = -d T ln 2 - T sum_n exp(i omega_n 0+) ln det(G^-1 / i omega_n)
//
// for d orbitals. The last function has its spectrum in the window of G and Sigma, so a mesh holds
// it.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "zone.hpp"

namespace irbasis::detail {

/// The mean over the zone of the `size` results that `finish(sums, results)` takes from the `width`
/// sums at each frequency. It warns if the mesh cannot hold the last of those. That sum is judged
/// with a pole of the weight `extra_pole` added, so that one that vanishes is not judged by its
/// rounding.
inline std::vector<double> summed_over_frequencies(
    const char* name, const zone& where, double mu, const input& sigma,
    void (sweep::*add_up)(complex*) const, std::size_t width, std::size_t size, double extra_pole,
    const std::function<void(const complex*, double*)>& finish) {
  const std::size_t count = where.grid().omega.size();
  if (where.model().holes() > 0)
    fail(name,
         " does not take a lattice with charge, since the holes of a Nambu spinor need the other "
         "factor of convergence; sum over the result of green instead");
  std::vector<double> mean = where.averaged(size + 2 * count, [&](double* local) {
    const lattice_self_energy laid_out = where.lay_out(*sigma);
    where.require_window(laid_out, mu);
    std::vector<complex> sums(width * count);
    ((*where.sweep_for(laid_out, mu)).*add_up)(sums.data());
    finish(sums.data(), local);
    for (std::size_t f = 0; f < count; ++f) {
      local[size + 2 * f] = sums[width * f + width - 1].real();
      local[size + 2 * f + 1] = sums[width * f + width - 1].imag();
    }
  });
  std::vector<complex> watched;
  for (std::size_t f = 0; f < count; ++f)
    watched.emplace_back(mean[size + 2 * f],
                         mean[size + 2 * f + 1] - extra_pole / where.grid().omega[f]);
  const misfit_gauge& gauge = where.maps().gauge();
  gauge.report("G, with this self-energy,", gauge.judge(watched, false));
  where.check_sign(where.lay_out(*sigma));
  mean.resize(size);
  for (double& value : mean) value *= where.degeneracy();
  return mean;
}

inline std::pair<double, double> energy(const zone& where, double mu, const input& sigma) {
  constexpr std::size_t step = sweep::scalar_count;
  const std::vector<double> both = summed_over_frequencies(
      "energy", where, mu, sigma, &sweep::energies, step, 2, 0,
      [&](const complex* traces, double* results) {
        const fermi_sum& sum = where.maps().accurate_sum();
        // Sigma changes the G of the bands, but not its weight.
        results[0] = where.model().projected
                         ? sum.symmetric(traces, step).real() +
                               where.free_levels().thermodynamics(mu, where.basis().beta())[0]
                         : sum(traces, step).real();
        results[1] = sum(traces + 1, step).real() / 2;
      });
  return {both[0], both[1]};
}

inline double trace_log(const zone& where, double mu, const input& sigma) {
  const double beta = where.basis().beta();
  const bool is_projected = where.model().projected.has_value();
  // The logarithm vanishes for a level at zero. A thousandth of the window is far above rounding.
  const double extra_pole = 1e-3 * where.basis().wmax();
  const double sum =
      summed_over_frequencies("trace_log", where, mu, sigma, &sweep::logarithms, 1, 1, extra_pole,
                              [&](const complex* logarithms, double* result) {
                                *result = -where.maps().accurate_sum()(logarithms).real();
                                if (is_projected)
                                  *result += where.free_levels().thermodynamics(mu, beta)[1];
                              })[0];
  return is_projected ? sum : sum - where.degeneracy() * where.states() * std::log(2.0) / beta;
}

}  // namespace irbasis::detail
