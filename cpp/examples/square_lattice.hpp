// The bare susceptibility of the 8 x 8 square lattice, as a product in real space and time.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "irbasis.hpp"
#include "report.hpp"

inline constexpr int side = 8;
inline constexpr int sites = side * side;

/// cos(k . r), which is all of exp(i k . r) that survives inversion symmetry.
inline double wave(int k, int r) {
  const int turns = (k / side) * (r / side) + (k % side) * (r % side);
  return std::cos(2 * M_PI * turns / side);
}

/// What the k-points first, first + step and so on contribute to G(tau, r).
inline irbasis::array<double> local_green(const irbasis::mesh& mesh, int first, int step) {
  std::vector<double> energies;
  for (int k = first; k < sites; k += step) energies.push_back(-2 * (wave(k, 1) + wave(k, side)));
  const auto g_k = mesh.to_tau(mesh.free_green(energies, -0.5), "F");
  irbasis::array<double> g_r({mesh.tau().size(), sites});
  for (std::size_t i = 0; i < mesh.tau().size(); ++i)
    for (int k = first; k < sites; k += step)
      for (int r = 0; r < sites; ++r) g_r(i, r) += wave(k, r) * g_k(i, k / step).real() / sites;
  return g_r;
}

inline void report_susceptibility(const irbasis::mesh& mesh, const irbasis::array<double>& g_r) {
  const auto reflected = mesh.reflect(g_r);
  for (const int q : {4 * side + 4, 4 * side, side, 0}) {
    std::vector<double> chi(mesh.tau().size());
    for (std::size_t i = 0; i < chi.size(); ++i)
      for (int r = 0; r < sites; ++r) chi[i] += wave(q, r) * g_r(i, r) * reflected(i, r);
    for (const int m : {0, 1, 10})
      report("chi(" + std::to_string(q / side) + ", " + std::to_string(q % side) + "; " +
                 std::to_string(m) + ")",
             mesh.at_matsubara(mesh.to_matsubara(chi, "B"), m, "B").item().real());
  }
  report("occupation", -mesh.at_tau(g_r, mesh.beta(), "F")[0]);
}
