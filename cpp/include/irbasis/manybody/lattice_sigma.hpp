// A caller's self-energy, laid over the arrays of a lattice model.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "../core/warnings.hpp"
#include "../numeric/lane_matrices.hpp"
#include "hamiltonian.hpp"

namespace irbasis::detail {

/// A self-energy, with a step for each axis of G. It refers to the caller's memory.
struct lattice_self_energy {
  lattice_self_energy(const char* name_, const strided<const double>& values,
                      const hamiltonian& model, std::size_t frequencies,
                      const char* unit = "Matsubara frequencies")
      : name(name_), data(values.data), point_steps(model.points.size(), 0) {
    require_finite(name, values);
    const shape_type& shape = values.shape;
    const bool has_matrices = model.has_matrices();
    layout = {0, 0, values.is_complex, true};
    if (shape.empty()) return;
    if (has_matrices && shape.size() >= 2) {
      if (shape_type(shape.end() - 2, shape.end()) != model.inner)
        fail(name, " has shape ", shape, ", which does not end in the axes ", model.inner, " of ",
             model.projected ? "the orbitals" : model.name,
             "; a multiple of the identity has the frequencies alone, and a constant ",
             "matrix those two axes alone");
      layout = {values.strides.end()[-2], values.strides.back(), values.is_complex, false};
      if (shape.size() == 2) return;
    }
    if (shape[0] != 1 || shape.size() == 1) checked_axis(name, shape, 0, frequencies, unit);
    frequency_step = shape[0] == 1 ? 0 : values.strides[0];
    const shape_type rest(shape.begin() + 1, shape.end());
    const shape_type full = model.shape_of_green();
    const auto fits = [](std::size_t a, std::size_t b) { return a == b || a == 1; };
    if (rest.size() > full.size() || !std::equal(rest.rbegin(), rest.rend(), full.rbegin(), fits))
      fail(name, " has shape ", shape, ", but ", model.projected ? "G" : model.name, " has shape ",
           full, "; after the frequencies give no axis, the orbitals, or what broadcasts to that");
    point_steps = values.broadcast_strides(1, shape.size(), full.size());
    if (model.kind == inner_axes::bands && !has_matrices) band_step = point_steps.back();
    point_steps.resize(model.points.size());
  }

  bool is_local() const {
    return std::all_of(point_steps.begin(), point_steps.end(), [](auto step) { return step == 0; });
  }
  /// Whether it is one real number, which only shifts the energies.
  bool is_shift() const {
    return layout.is_number && frequency_step == 0 && band_step == 0 && is_local() &&
           entry(0, 0, 0).imag() == 0;
  }
  bool is_zero() const { return is_shift() && entry(0, 0, 0) == 0.0; }
  std::ptrdiff_t start(std::size_t frequency, std::size_t band) const noexcept {
    return std::ptrdiff_t(frequency) * frequency_step + std::ptrdiff_t(band) * band_step;
  }
  complex entry(std::ptrdiff_t first, std::size_t i, std::size_t j) const noexcept {
    if (layout.is_number && i != j) return 0;
    const double* value = data + first + layout.offset(i, j);
    return {value[0], layout.is_complex ? value[1] : 0.0};
  }
  /// The diagonal entry of an orbital or a band.
  complex diagonal(const hamiltonian& model, std::size_t frequency, std::size_t row) const {
    const std::size_t i = row % model.side();
    return entry(start(frequency, row / model.side()), i, i);
  }

  /// `visit(one)` for each k-point that has values of its own, with `one` starting at that point.
  template <class Visit>
  void for_each_point(const hamiltonian& model, const Visit& visit) const {
    const std::size_t count = is_local() ? std::min<std::size_t>(model.count, 1) : model.count;
    odometer position(model.points, point_steps);
    lattice_self_energy one = *this;
    for (std::size_t k = 0; k < count; ++k) {
      one.data = data + position.next();
      visit(std::as_const(one));
    }
  }

  /// This Sigma, starting at the k-point whose imaginary part is largest at the frequencies
  /// [first, end). Its sign is best judged there, since a form factor may vanish elsewhere.
  lattice_self_energy at_most_damped_point(const hamiltonian& model, std::size_t first,
                                           std::size_t end) const {
    lattice_self_energy chosen = *this;
    double record = 0;
    for_each_point(model, [&](const lattice_self_energy& one) {
      double size = 0;
      for (std::size_t f = first; f < end; ++f)
        for (std::size_t row = 0; row < model.blocks() * model.side(); ++row)
          size += std::abs(one.diagonal(model, f, row).imag());
      if (size > record) chosen.data = one.data;
      record = std::max(record, size);
    });
    return chosen;
  }

  const char* name;
  const double* data;
  matrix_layout layout;
  std::ptrdiff_t frequency_step = 0;
  std::ptrdiff_t band_step = 0;
  strides_type point_steps;
};

/// The first orbital in which Im Sigma has the sign of omega. Noise or rounding would not keep that
/// sign at nearly all frequencies.
inline std::optional<std::size_t> acausal_orbital(const hamiltonian& model,
                                                  const lattice_self_energy& whole,
                                                  const std::vector<double>& omega) {
  constexpr double most_frequencies = 0.9;
  constexpr double negligible = 1e-6;  // of the frequency, to which it is added
  const std::size_t middle = omega.size() / 2;
  const lattice_self_energy sigma = whole.at_most_damped_point(model, middle, middle + 1);
  for (std::size_t row = 0; row < model.blocks() * model.side() && model.count > 0; ++row) {
    std::size_t wrong = 0;
    double largest = 0;
    for (std::size_t f = 0; f < omega.size(); ++f) {
      const double share = sigma.diagonal(model, f, row).imag() / omega[f];
      wrong += share > 0 ? 1 : 0;
      largest = std::max(largest, share);
    }
    if (double(wrong) > most_frequencies * double(omega.size()) && largest > negligible) return row;
  }
  return std::nullopt;
}

inline void warn_of_sign(const lattice_self_energy& sigma, std::optional<std::size_t> orbital) {
  if (orbital)
    warn("acausal", sigma.name, " has an imaginary part of the sign of omega, in orbital ",
         *orbital,
         "; that of a self-energy is the opposite. Check its sign, and that its frequencies are in "
         "the order of the mesh");
}

}  // namespace irbasis::detail
