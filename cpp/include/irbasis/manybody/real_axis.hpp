// A lattice away from its mesh: G(k, z) = (z + mu - h - Sigma(z))^-1 in the upper half plane, its
// mean over k, and the spectrum A(k, omega) = -Im Tr G(k, omega + i eta) / pi.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <vector>

#include "damping.hpp"
#include "half_grid.hpp"
#include "zone.hpp"

namespace irbasis::detail {

/// The frequencies of one call, with Sigma at them.
class upper_half_plane {
 public:
  upper_half_plane(const zone& lattice, const char* name, const input& z, double eta, double mu,
                   const input& sigma)
      : zone_(lattice),
        z_(checked(name, z, eta)),
        mu_(checked_finite("mu", mu)),
        sigma_("sigma", *sigma, lattice.model(), z_.size(), "frequencies") {}

  /// `work(sweep, first)` for each block of the frequencies. The memory of a sweep grows with their
  /// number, and those of a block stay in the cache.
  template <class Work>
  void in_blocks(const Work& work) const {
    constexpr std::size_t block = 128;
    for (std::size_t first = 0; first < z_.size(); first += block) {
      frequency_grid grid;
      for (std::size_t f = first; f < std::min(first + block, z_.size()); ++f) {
        grid.real_parts.push_back(z_[f].real());
        grid.omega.push_back(z_[f].imag());
      }
      lattice_self_energy part = sigma_;
      part.data += part.start(first, 0);
      work(*zone_.sweep_for(part, mu_, grid), first);
    }
  }

  /// Has a member of `sweep` fill `out`, which has the axes `rest` after those of the frequencies.
  void write(void (sweep::*member)(const strided<double>&) const, const shape_type& rest,
             bool is_complex, const input& sigma, const output& out) {
    strided<double> target = out.open(concatenate(z_.shape(), rest), is_complex);
    if (target.is_complex != is_complex) fail("out is complex, but a spectrum is real");
    sigma_ = {"sigma", protect("sigma", *sigma, target, storage_, false), zone_.model(), z_.size()};
    if (z_.shape().empty()) target.strides.insert(target.strides.begin(), 0);
    in_blocks([&](const sweep& pass, std::size_t first) {
      strided<double> part = target;
      part.data += std::ptrdiff_t(first) * target.strides[0];
      (pass.*member)(part);
    });
  }

  void check_sign() const { check_retarded_sign(zone_.model(), sigma_, z_); }
  void check_widths() const { detail::check_widths(zone_.model(), sigma_, z_, mu_); }

  const array<complex>& z() const noexcept { return z_; }

 private:
  static array<complex> checked(const char* name, const input& given, double eta) {
    if (given->shape.size() > 1)
      fail(name, " has shape ", given->shape, "; give one frequency, or a list of them");
    array<complex> z = to_complex(name, *given);
    for (complex& one : z) {
      if (one.imag() < 0)
        fail(name, " has the imaginary part ", one.imag(),
             "; it must not be negative. Below the axis G is the adjoint of that above");
      one += complex(0, eta);
    }
    return z;
  }

  const zone& zone_;
  array<complex> z_;
  double mu_;
  lattice_self_energy sigma_;
  std::vector<double> storage_;  // of a Sigma that the result would overwrite
};

inline void green_at(const zone& lattice, const input& z, double mu, const input& sigma,
                     const output& out) {
  upper_half_plane plane(lattice, "z", z, 0, mu, sigma);
  plane.write(&sweep::write, lattice.model().shape_of_green(), true, sigma, out);
  plane.check_sign();
}

inline void spectrum_of(const zone& lattice, const input& omega, double mu, const input& sigma,
                        double eta, const output& out) {
  if (omega->is_complex) fail("omega is complex; give real frequencies, and their width as eta");
  if (checked_finite("eta", eta) < 0) fail("eta = ", eta, " must not be negative");
  upper_half_plane plane(lattice, "omega", omega, eta, mu, sigma);
  plane.write(&sweep::write_spectrum, lattice.model().points, false, sigma, out);
  plane.check_sign();
  if (eta == 0) plane.check_widths();
}

/// `change` is the share of G by which the mean over every other k-point differs.
inline void warn_of_coarse_grid(double change, complex z) {
  constexpr double most_change = 0.1;  // which stands for an error of 1 %; see half_grid.hpp
  if (change > most_change)
    warn("k_grid", "the k-points are too few for the real axis: the local G is off by roughly ",
         to_text(std::min(100 * change * change, 100.0), 2),
         " % of its largest value, near omega = ", to_text(z.real(), 4),
         ". Use more of them, or raise Im z to widen the bands");
}

inline void local_green_at(const zone& lattice, const input& z, double mu, const input& sigma,
                           const output& out) {
  const hamiltonian& model = lattice.model();
  const std::size_t width = size_of(model.inner);
  std::optional<upper_half_plane> plane;
  // At each frequency both means; then the weight of the second, and of the points in mere lists.
  const std::vector<double> means = lattice.averaged(4 * z->size() * width + 2, [&](double* sums) {
    const shape_type axes = grid_axes(model);
    const std::vector<double> halved = half_grid_weights(model, axes);
    plane.emplace(lattice, "z", z, 0, mu, sigma)
        .in_blocks([&](const sweep& pass, std::size_t first) {
          pass.two_sums(halved.data(), reinterpret_cast<complex*>(sums) + 2 * first * width);
        });
    sums += 4 * z->size() * width;
    sums[0] = std::accumulate(halved.begin(), halved.end(), 0.0);
    if (axes.size() == 1)
      sums[1] = std::accumulate(model.weights.begin(), model.weights.end(), 0.0);
  });
  if (!plane) return;  // never: `averaged` has thrown
  const double half_weight = means.end()[-2];
  const auto* const both = reinterpret_cast<const complex*>(means.data());
  array<complex> g(concatenate(z->shape, model.inner));
  double largest = 1e-6 / lattice.basis().wmax();  // a G below this is the rounding of a zero
  double change = 0;
  std::size_t place = 0;
  for (std::size_t i = 0; i < g.size(); ++i) {
    const complex* const value = both + i + i / width * width;
    g[i] = *value;
    largest = std::max(largest, std::abs(*value));
    const double own = half_weight > 0 ? std::abs(value[width] / half_weight - *value) : 0;
    if (own > change) place = i / width;
    change = std::max(change, own);
  }
  plane->check_sign();
  // Every other point of an irreducible wedge halves one direction only, and shows less. On the
  // square and the cubic lattice that was two to three times less.
  constexpr double wedge_factor = 2.5;
  const double factor = 1 + (wedge_factor - 1) * means.back();
  if (change > 0) warn_of_coarse_grid(factor * change / largest, plane->z()[place]);
  deliver(g, true, out);
}

}  // namespace irbasis::detail
