// The Green's function of embedding.hpp at a real frequency that lies on a free band.
//
// There 1 / (z - e) has a pole, which G has not. Woodbury's identity then subtracts large numbers,
// and Tr G loses the square of the ratio |p|^2 |Sigma| / |z - e|. The remedy is to move each such
// band off the axis, to e - i gamma. It then counts as one more orbital, whose self-energy
// +i gamma undoes the move. That leaves G as it was, and no term is large. The method is our own.
#pragma once

#include <cmath>
#include <vector>

#include "../numeric/lane_matrices.hpp"
#include "lattice_sigma.hpp"

namespace irbasis::detail {

struct resonance {
  /// The ratio from which a band counts as near. Tr G keeps ten digits up to there.
  static constexpr double most_ratio = 1e3;
  /// Added to |z - e|^2, only so that it can be divided by.
  static constexpr double least_square = 1e-200;
  /// The share of gamma that is not undone. Of two degenerate bands, one combination may not feel
  /// Sigma, and this keeps its pole from stopping the elimination.
  static constexpr double residual_width = 1e-13;

  /// At the k-point `k` and z, which includes mu. Sigma's matrix begins at `start`.
  [[gnu::noinline]] resonance(const hamiltonian& model, std::size_t k, complex z,
                              const lattice_self_energy& sigma, std::ptrdiff_t start) {
    const projection& p = *model.projected;
    const std::size_t m = p.side;
    double size = 0;
    for (std::size_t i = 0; i < m * m; ++i)
      size += square_modulus(sigma.entry(start, i / m, i % m));
    const double gamma = std::sqrt(size) * p.largest_norm;
    if (gamma == 0) return;

    std::vector<std::size_t> near;
    std::vector<complex> resolvents(model.bands);
    for (std::size_t b = 0; b < model.bands; ++b) {
      const double energy = model.h[k * model.bands + b].real();
      const double reach = 2 * p.weight(k, b) * std::sqrt(size) / most_ratio;
      const bool is_near = square_modulus(z - energy) < reach * reach;
      if (is_near) near.push_back(b);
      const complex distance = z - energy + complex(0, is_near ? gamma : 0);
      if (energy != absent_band)
        resolvents[b] = std::conj(distance) / (square_modulus(distance) + least_square);
      trace += resolvents[b];
    }

    const std::size_t n = m + near.size();
    std::vector<complex> g1(n * n), g2(n * n), minus_sigma(n * n), column(n);
    for (std::size_t b = 0; b < model.bands; ++b) {
      for (std::size_t i = 0; i < n; ++i)
        column[i] = i < m ? p.at(k, i, b) : complex(near[i - m] == b ? 1 : 0);
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t j = 0; j < n; ++j) {
          const complex term = times(times(column[i], std::conj(column[j])), resolvents[b]);
          g1[i * n + j] += term;
          g2[i * n + j] += times(term, resolvents[b]);
        }
    }
    for (std::size_t i = 0; i < m * m; ++i)
      minus_sigma[i / m * n + i % m] = -sigma.entry(start, i / m, i % m);
    for (std::size_t i = m; i < n; ++i) minus_sigma[i * n + i] = {0, -gamma * (1 - residual_width)};
    solve(g1, g2, minus_sigma, n, m);
  }

  bool is_singular = true;
  std::vector<complex> green;  // of the orbitals
  complex trace;               // over all bands

 private:
  /// The formulas of embedding.hpp, for `n` orbitals of which the first `m` are the true ones.
  void solve(const std::vector<complex>& g1, const std::vector<complex>& g2,
             const std::vector<complex>& minus_sigma, std::size_t n, std::size_t m) {
    std::vector<complex> inverse(n * n), all(n * n), minus_t(n * n);
    for (std::size_t i = 0; i < n; ++i) inverse[i * n + i] = 1;
    add_product(g1.data(), minus_sigma.data(), inverse.data(), n, n, n);
    is_singular = !invert(inverse.data(), n);
    add_product(inverse.data(), g1.data(), all.data(), n, n, n);
    add_product(minus_sigma.data(), inverse.data(), minus_t.data(), n, n, n);
    for (std::size_t i = 0; i < n * n; ++i) trace -= times(minus_t[i], g2[i % n * n + i / n]);
    for (std::size_t i = 0; i < m * m; ++i) green.push_back(all[i / m * n + i % m]);
  }
};

}  // namespace irbasis::detail
