// The Green's function of a lattice model, its local part, and its chemical potential.
#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "energies.hpp"
#include "mesh.hpp"
#include "occupation.hpp"
#include "real_axis.hpp"
#include "zone.hpp"

namespace irbasis {

/// G(k, i omega_n) = (i omega_n S + mu S Q - h - Sigma)^-1 on the fermionic frequencies of a mesh.
/// It keeps a copy of h. Immutable, cheap to copy and safe to share between threads.
///
/// `sigma` is a number, a constant matrix, or has the frequencies first and then nothing, the
/// orbitals, or what broadcasts to h. The spectrum of h + Sigma(infinity) - mu must lie in the
/// window. With `options.reduce` each process passes its own k-points, and all must call the
/// constructor, and every member but `green`, `green_at` and `spectrum`, together.
///
/// With `options.projectors` or `options.orbitals`, Sigma and G are matrices of those m orbitals
/// alone. The filling and the energies still count all bands.
class lattice {
 public:
  /// `h` has the shape (..., d, d), with any k axes first.
  lattice(const irbasis::mesh& mesh, const input& h, const lattice_options& options = {})
      : lattice(mesh, "h", h, detail::inner_axes::matrix, options) {}

  /// From the energies `e` of the shape (..., bands). G is diagonal, and has one axis of bands,
  /// unless there are projectors.
  static lattice from_bands(const irbasis::mesh& mesh, const input& e,
                            const lattice_options& options = {}) {
    if (options.overlap || options.charge)
      detail::fail("options has an overlap or a charge, which bands cannot have; give a matrix h");
    lattice made(mesh, "e", e, detail::inner_axes::bands, options);
    if (!options.projectors && detail::ends_in_momenta(made.zone_->model().h))
      detail::warn("grid", "the last axis of e, of length ", e->shape.back(),
                   ", is taken as bands but mirrors itself as momenta do; for one band add a last "
                   "axis of length 1");
    return made;
  }

  /// The mesh whose fermionic frequencies G and Sigma are on.
  const irbasis::mesh& mesh() const noexcept { return mesh_; }

  /// With the frequencies first, and then the axes of h. `out` may be `sigma`.
  array<complex> green(double mu, const input& sigma = 0.0) const {
    return detail::collect<complex>([&](const output& out) { green(mu, sigma, out); });
  }
  void green(double mu, const input& sigma, const output& out) const {
    zone_->green(mu, sigma, out);
  }

  /// The weighted mean of G over k, with no G(k) in memory.
  array<complex> local_green(double mu, const input& sigma = 0.0) const {
    return detail::collect<complex>([&](const output& out) { local_green(mu, sigma, out); });
  }
  void local_green(double mu, const input& sigma, const output& out) const {
    zone_->local_green(mu, sigma, out);
  }

  /// `green` at one frequency or a list of them, with Im z >= 0. `sigma` has its values at those.
  array<complex> green_at(const input& z, double mu, const input& sigma = 0.0) const {
    return detail::collect<complex>([&](const output& out) { green_at(z, mu, sigma, out); });
  }
  void green_at(const input& z, double mu, const input& sigma, const output& out) const {
    detail::green_at(*zone_, z, mu, sigma, out);
  }

  /// `local_green` at those frequencies. It warns if the k-points are too few for the width that
  /// Im z and Sigma give the bands.
  array<complex> local_green_at(const input& z, double mu, const input& sigma = 0.0) const {
    return detail::collect<complex>([&](const output& out) { local_green_at(z, mu, sigma, out); });
  }
  void local_green_at(const input& z, double mu, const input& sigma, const output& out) const {
    detail::local_green_at(*zone_, z, mu, sigma, out);
  }

  /// A(k, omega) = -Im Tr S G(k, omega + i eta) / pi over all bands, without the degeneracy. It has
  /// the frequencies first, and then the k axes.
  array<double> spectrum(const input& omega, double mu, const input& sigma = 0.0,
                         double eta = 0) const {
    return detail::collect<double>(
        [&](const output& out) { spectrum(omega, mu, sigma, eta, out); });
  }
  void spectrum(const input& omega, double mu, const input& sigma, double eta,
                const output& out) const {
    detail::spectrum_of(*zone_, omega, mu, sigma, eta, out);
  }

  /// degeneracy (the mean of Tr Q S P + the number of holes), where P is the Matsubara sum of G.
  double filling(double mu, const input& sigma = 0.0) const {
    return detail::occupation(*zone_, sigma).filling(mu);
  }

  /// The mu of a filling; in a gap, where electrons and holes balance. A `guess`, such as the mu of
  /// the last iteration, saves most of the work.
  double chemical_potential(double filling, const input& sigma = 0.0,
                            std::optional<double> guess = {}) const {
    return detail::occupation(*zone_, sigma).chemical_potential(filling, guess);
  }

  /// The mean of h, and the interaction energy Tr Sigma G / 2 of Galitskii and Migdal. Both are for
  /// one cell, and include the degeneracy.
  std::pair<double, double> energy(double mu, const input& sigma = 0.0) const {
    return detail::energy(*zone_, mu, sigma);
  }

  /// -T sum_n exp(i omega_n 0+) Tr ln(-G^-1), for one cell and with the degeneracy. Without Sigma
  /// it is the grand potential.
  double trace_log(double mu, const input& sigma = 0.0) const {
    return detail::trace_log(*zone_, mu, sigma);
  }

  friend const detail::zone& zone_of(const lattice& model) { return *model.zone_; }

 private:
  lattice(const irbasis::mesh& mesh, const char* name, const input& h, detail::inner_axes kind,
          const lattice_options& options)
      : mesh_(mesh),
        zone_(std::make_shared<const detail::zone>(grids_of(mesh), std::array{name, "sigma"}, h,
                                                   kind, options)) {
    zone_->averaged(0, [](double* /*none*/) {});  // refuses a zone with no k-point
  }

  irbasis::mesh mesh_;
  std::shared_ptr<const detail::zone> zone_;
};

}  // namespace irbasis
