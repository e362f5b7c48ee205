// Whether a self-energy on the real axis damps: with the right sign, and in every band.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "lattice_sigma.hpp"

namespace irbasis::detail {

/// Warns if Sigma amplifies and does not damp, at the frequencies z.
inline void check_retarded_sign(const hamiltonian& model, const lattice_self_energy& whole,
                                const array<complex>& z) {
  constexpr double negligible = 1e-2;  // of the largest damping; a fit of poles errs by as much
  constexpr double rounding = 1e-10;   // of |Sigma|, as a long sum over poles leaves it
  if (model.count == 0) return;
  const lattice_self_energy sigma = whole.at_most_damped_point(model, 0, z.size());
  const std::size_t side = model.side();
  double slack = 1e-300;
  for (std::size_t row = 0; row < model.blocks() * side; ++row) {
    double allowed = 0;
    double worst = 0;
    std::size_t place = 0;
    for (std::size_t f = 0; f < z.size(); ++f) {
      const complex value = sigma.diagonal(model, f, row);
      allowed = std::max({allowed, -negligible * value.imag(), rounding * std::abs(value.real())});
      if (value.imag() > worst) place = f;
      worst = std::max(worst, value.imag());
    }
    if (worst > allowed)
      return warn("acausal", "sigma has the positive imaginary part ", to_text(worst, 3),
                  " in orbital ", row, " at omega = ", to_text(z[place].real(), 4),
                  "; that of a retarded self-energy is negative. Check its sign");
    slack = std::max(slack, allowed);
  }
  std::vector<complex> damping(side * side);  // (Sigma^dagger - Sigma) / 2i
  for (std::size_t f = 0; f < z.size() && side > 1; ++f) {
    for (std::size_t e = 0; e < side * side; ++e) {
      damping[e] = times({0, 1}, sigma.entry(sigma.start(f, 0), e / side, e % side));
      slack = std::max(slack, rounding * std::abs(damping[e]));
    }
    for (std::size_t i = 0; i < side; ++i) damping[i * (side + 1)] += slack;
    make_hermitian(damping.data(), side);
    if (!factor_positive(damping.data(), side))
      return warn("acausal",
                  "the imaginary part of the matrix sigma has a positive eigenvalue at omega = ",
                  to_text(z[f].real(), 4), "; check the elements off the diagonal");
  }
}

/// The orbitals, or bands, that Sigma damps at some frequency and k-point, and those that it joins.
class damping_pattern {
 public:
  damping_pattern(const hamiltonian& model, const lattice_self_energy& whole,
                  std::size_t frequencies)
      : model_(model),
        is_damped_(model.blocks() * model.side()),
        are_joined_(model.side() * model.side()) {
    const std::size_t side = model.side();
    whole.for_each_point(model, [&](const lattice_self_energy& sigma) {
      for (std::size_t f = 0; f < frequencies && !damps_all(); ++f) {
        for (std::size_t row = 0; row < is_damped_.size(); ++row)
          if (sigma.diagonal(model, f, row).imag() != 0) is_damped_[row] = true;
        for (std::size_t e = 0; e < side * side; ++e)
          if (sigma.entry(sigma.start(f, 0), e / side, e % side) != 0.0) are_joined_[e] = true;
      }
    });
  }

  bool damps_all() const { return std::count(is_damped_.begin(), is_damped_.end(), false) == 0; }
  bool damps_none() const { return std::count(is_damped_.begin(), is_damped_.end(), true) == 0; }

  /// The level of an orbital or band between two energies that gets no width at this k-point.
  std::optional<double> sharp_level(std::size_t k, double lowest, double highest) const {
    const std::size_t n = model_.n;
    const std::vector<bool> has_width = widths_at(k);
    for (std::size_t row = 0; row < n * model_.bands; ++row) {
      const double level = model_.h[(k * model_.bands * n + row) * n + row % n].real();
      if (!has_width[row] && level >= lowest && level <= highest) return level;
    }
    return std::nullopt;
  }

 private:
  /// A width spreads from a damped orbital to all that are coupled to it.
  std::vector<bool> widths_at(std::size_t k) const {
    std::vector<bool> has_width(model_.n * model_.bands);
    std::vector<std::size_t> reached;
    for (std::size_t row = 0; row < has_width.size(); ++row) {
      has_width[row] = model_.projected ? model_.projected->is_coupled(k, row) : is_damped_[row];
      if (has_width[row] && model_.n > 1) reached.push_back(row);
    }
    for (std::size_t next = 0; next < reached.size(); ++next)
      for (std::size_t j = 0; j < model_.n; ++j)
        if (!has_width[j] && are_coupled(k, reached[next] * model_.n + j)) {
          has_width[j] = true;
          reached.push_back(j);
        }
    return has_width;
  }

  bool are_coupled(std::size_t k, std::size_t entry) const {
    constexpr double rounding = 1e-12;  // which is left where a hopping vanishes by symmetry
    const std::size_t place = k * model_.n * model_.n + entry;
    return are_joined_[entry] || std::abs(model_.h[place]) > rounding * model_.largest ||
           (model_.has_overlap() && std::abs(model_.overlap[place]) > rounding);
  }

  const hamiltonian& model_;
  std::vector<bool> is_damped_;
  std::vector<bool> are_joined_;
};

/// For frequencies z that are real: warns of bands among them that Sigma gives no width.
inline void check_widths(const hamiltonian& model, const lattice_self_energy& sigma,
                         const array<complex>& z, double mu) {
  if (z.size() == 0 || model.count == 0) return;
  const damping_pattern pattern(model, sigma, z.size());
  if (pattern.damps_none())
    return warn("no_width",
                "with eta = 0 and no imaginary part in sigma, the bands are delta "
                "functions, and the spectrum is zero between them; give eta > 0");
  if (pattern.damps_all() && !model.projected) return;
  const array<double> omega = z.real();
  const auto [lowest, highest] = std::minmax_element(omega.begin(), omega.end());
  for (std::size_t k = 0; k < model.count; ++k)
    if (const std::optional<double> level = pattern.sharp_level(k, *lowest + mu, *highest + mu))
      return warn("no_width", "the band near omega = ", to_text(*level - mu, 4), model.at(k),
                  " has no weight on an orbital that sigma damps. With eta = 0 it is a delta "
                  "function, which the spectrum lacks; give eta > 0");
}

}  // namespace irbasis::detail
