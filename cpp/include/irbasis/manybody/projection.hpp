// The projectors P(k) from the bands of a lattice to the few orbitals that have a self-energy.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "../numeric/matrix.hpp"
#include "../numeric/small_complex.hpp"

namespace irbasis::detail {

/// The energy of a band that a k-point lacks. No sum counts it.
inline constexpr double absent_band = 1e100;

class projection {
 public:
  /// `values` is [k][orbital][band], and zero for an absent band. `energies` is [k][band].
  projection(const complex* values, const complex* energies, std::size_t count, std::size_t side_,
             std::size_t bands)
      : side(side_), parts_(2 * count * side, bands) {
    std::vector<complex> square(side * side);
    const std::vector<double> ones(bands, 1);
    for (std::size_t i = 0; i < count * side * bands; ++i)
      negligible_ = std::max(negligible_, 1e-16 * square_modulus(values[i]));
    for (std::size_t k = 0; k < count; ++k) {
      for (std::size_t b = 0; b < bands; ++b) {
        const double energy = energies[k * bands + b].real();
        for (std::size_t i = 0; i < side; ++i) {
          parts_(2 * (k * side + i), b) = values[(k * side + i) * bands + b].real();
          parts_(2 * (k * side + i) + 1, b) = values[(k * side + i) * bands + b].imag();
        }
        if (is_coupled(k, b))
          range = {std::min(range.first, energy), std::max(range.second, energy)};
      }
      sandwich(k, ones.data(), square.data());
      largest_norm = std::max(largest_norm, eigenvalue_bounds(square.data(), side).second);
    }
  }

  /// Along the bands, and padded with zeros to whole vectors.
  const double* real_parts(std::size_t k, std::size_t i) const {
    return parts_.row(2 * (k * side + i));
  }
  const double* imaginary_parts(std::size_t k, std::size_t i) const {
    return parts_.row(2 * (k * side + i) + 1);
  }
  complex at(std::size_t k, std::size_t i, std::size_t band) const {
    return {real_parts(k, i)[band], imaginary_parts(k, i)[band]};
  }

  /// A band that is not feels Sigma only to rounding, and so may lie anywhere.
  bool is_coupled(std::size_t k, std::size_t band) const {
    for (std::size_t i = 0; i < side; ++i)
      if (square_modulus(at(k, i, band)) > negligible_) return true;
    return false;
  }

  /// The part of a band that lies on the orbitals, |p|^2.
  double weight(std::size_t k, std::size_t band) const {
    double sum = 0;
    for (std::size_t i = 0; i < side; ++i) sum += square_modulus(at(k, i, band));
    return sum > double(side) * negligible_ ? sum : 0;
  }

  /// Writes P diag(f) P^dagger.
  void sandwich(std::size_t k, const double* f, complex* out) const {
    for (std::size_t i = 0; i < side; ++i)
      for (std::size_t j = 0; j <= i; ++j) {
        complex sum;
        for (std::size_t b = 0; b < parts_.columns(); ++b)
          sum += f[b] * times(at(k, i, b), std::conj(at(k, j, b)));
        out[j * side + i] = std::conj(sum);
        out[i * side + j] = sum;
      }
  }

  std::size_t side;
  double largest_norm = 0;                         // bounds the eigenvalues of every P P^dagger
  std::pair<double, double> range{1e300, -1e300};  // of the coupled bands

 private:
  matrix parts_;
  double negligible_ = 0;  // a weight of an ulp of the largest
};

}  // namespace irbasis::detail
