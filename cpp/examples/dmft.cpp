// DMFT for the half-filled Hubbard model on the Bethe lattice, by iterated perturbation theory.
#include <algorithm>
#include <vector>

#include "irbasis.hpp"
#include "report.hpp"

int main() {
  irbasis::set_warning_handler(print_warning);
  using irbasis::complex;
  const double U = 2;
  const irbasis::mesh mesh(20, 20, 1e-15);
  const std::vector<complex> iw = mesh.iw("F");
  std::vector<complex> sigma(iw.size());
  std::vector<complex> g(iw.size());
  std::vector<complex> g0(iw.size());
  for (double change = 1; change > 1e-13;) {
    for (std::size_t i = 0; i < iw.size(); ++i) {
      const complex z = iw[i] - sigma[i];
      g[i] = 2.0 / (z + std::sqrt(z - 1.0) * std::sqrt(z + 1.0));
      g0[i] = 1.0 / (iw[i] - g[i] / 4.0);
    }
    const auto g0_tau = mesh.to_tau(g0, "F");
    auto sigma_tau = mesh.reflect(g0_tau);
    for (std::size_t i = 0; i < g0_tau.size(); ++i) sigma_tau[i] *= U * U * g0_tau[i] * g0_tau[i];
    const auto next = mesh.to_matsubara(sigma_tau, "F");
    change = 0;
    for (std::size_t i = 0; i < iw.size(); ++i) {
      change = std::max(change, std::abs(next[i].imag() - sigma[i].imag()));
      sigma[i] = {0, next[i].imag()};  // particle-hole symmetry, which rounding would slowly break
    }
  }

  report("Im G(iw_0)", mesh.at_matsubara(g, 0, "F").item().imag());
  report("Im G(iw_1)", mesh.at_matsubara(g, 1, "F").item().imag());
  report("Im Sigma(iw_0)", mesh.at_matsubara(sigma, 0, "F").item().imag());
  report("G(beta/2)", mesh.at_tau(mesh.to_tau(g, "F"), mesh.beta() / 2, "F").item().real());
  for (std::size_t i = 0; i < iw.size(); ++i) sigma[i] *= g[i];
  report("double occupancy", 0.25 + mesh.matsubara_sum(sigma, "F").item().real() / U);
}
