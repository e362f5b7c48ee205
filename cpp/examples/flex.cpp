// The Hubbard model on a square lattice in the fluctuation-exchange approximation (FLEX), and its
// tendency to d-wave pairing from the linearised Eliashberg equation. docs/diagrams.md has the
// equations.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "fftw.hpp"
#include "irbasis.hpp"
#include "report.hpp"

namespace {

using irbasis::complex;
using field = irbasis::array<complex>;  // with the axes frequency, k_x, k_y, orbital, orbital

constexpr std::size_t length = 32;  // of each k axis
constexpr double repulsion = 4;
constexpr double filling = 0.85;

/// cos k_x + sign cos k_y, as matrices of size 1.
irbasis::array<double> cosines(double sign) {
  irbasis::array<double> values({length, length, 1, 1});
  for (std::size_t x = 0; x < length; ++x)
    for (std::size_t y = 0; y < length; ++y)
      values(x, y, 0, 0) =
          std::cos(2 * M_PI * double(x) / length) + sign * std::cos(2 * M_PI * double(y) / length);
  return values;
}

/// The self-consistent G.
field flex(const irbasis::mesh& mesh) {
  irbasis::array<double> h = cosines(1);
  for (double& energy : h) energy *= -2;
  irbasis::lattice_options spin;
  spin.degeneracy = 2;
  const irbasis::lattice lattice(mesh, h, spin);
  irbasis::mixer mixer;
  field sigma({mesh.n("F").size(), length, length, 1, 1});
  double mu = 0;
  for (int iteration = 0; iteration < 200; ++iteration) {
    mu = lattice.chemical_potential(filling, sigma, mu);
    field g = lattice.green(mu, sigma);
    const auto [w, stoner] = irbasis::screened_interaction(mesh, irbasis::bubble(mesh, g, fftw),
                                                           {{1.5, repulsion}, {0.5, -repulsion}},
                                                           {{{-1, repulsion}}, 0.98});
    const field next = irbasis::exchange(mesh, w, g, fftw);
    double change = 0;
    for (std::size_t i = 0; i < next.size(); ++i)
      change = std::max(change, std::abs(next[i] - sigma[i]));
    if (change < 1e-9) {
      report("mu", mu);
      report("Stoner factor", stoner);  // which must have ended below the limit
      return g;
    }
    mixer.step(sigma, next, sigma);
  }
  throw std::runtime_error("no convergence");
}

/// By the power method. The constant part of the interaction does not act on a d-wave.
double pairing_eigenvalue(const irbasis::mesh& mesh, const field& g) {
  const field singlet = irbasis::screened_interaction(mesh, irbasis::bubble(mesh, g, fftw),
                                                      {{1.5, repulsion}, {-0.5, -repulsion}})
                            .first;
  const irbasis::array<double> d_wave = cosines(-1);
  field gap(g.shape());
  for (std::size_t i = 0; i < gap.size(); ++i) gap[i] = d_wave[i % d_wave.size()];
  double eigenvalue = 0;
  for (int iteration = 0; iteration < 200; ++iteration) {
    for (std::size_t i = 0; i < gap.size(); ++i) gap[i] *= -std::norm(g[i]);  // now the anomalous F
    const field next = irbasis::exchange(mesh, singlet, gap, fftw, "anomalous");
    // Rounding would let other symmetries grow, so only the part that is odd under x <-> y is kept.
    for (std::size_t w = 0; w < gap.shape()[0]; ++w)
      for (std::size_t x = 0; x < length; ++x)
        for (std::size_t y = 0; y < length; ++y)
          gap(w, x, y, 0, 0) = (next(w, x, y, 0, 0) - next(w, y, x, 0, 0)).real() / 2;
    const irbasis::array<double> values = gap.real();
    const double last = eigenvalue;
    eigenvalue = *std::max_element(values.begin(), values.end());
    if (std::abs(eigenvalue - last) < 1e-9) return eigenvalue;
    for (complex& value : gap) value /= eigenvalue;
  }
  throw std::runtime_error("no convergence");
}

}  // namespace

int main() {
  irbasis::set_warning_handler(print_warning);
  const irbasis::mesh mesh(10, 100, 1e-10);
  report("d-wave eigenvalue", pairing_eigenvalue(mesh, flex(mesh)));
}
