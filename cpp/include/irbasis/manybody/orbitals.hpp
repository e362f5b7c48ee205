// Guards against a grid of momenta that is passed where orbitals or bands are expected.
#pragma once

#include <algorithm>
#include <cmath>

#include "../core/strided.hpp"
#include "../core/warnings.hpp"
#include "../numeric/small_complex.hpp"

namespace irbasis::detail {

/// Whether the last two axes are square, and each row repeats its mirror image under k -> -k. A
/// grid of momenta or positions does that. From six rows on, hardly any matrix of orbitals does.
inline bool looks_like_grid(const array<complex>& values) {
  const std::size_t side = values.shape().back();
  if (side < 6 || side != values.shape().end()[-2]) return false;
  double largest = 0;
  for (const complex& value : values) largest = std::max(largest, square_modulus(value));
  const auto mirrors = [&](std::size_t index_sum) {
    for (std::size_t row = 0; row < values.size() / side; ++row) {
      const std::size_t image = row - row % side + (index_sum - row % side) % side;
      for (std::size_t j = 0; j < side; ++j)
        if (square_modulus(values[row * side + j] - values[image * side + j]) > 1e-16 * largest)
          return false;
    }
    return true;
  };
  // A grid holds k = 0, or lies half a step beside it.
  return largest > 0 && (mirrors(side) || mirrors(side - 1));
}

/// The same for a physical function, judged by its matrix in the middle of the other axes. Times
/// `phase` it has a definite Hermitian part H, so that |H_ij|^2 <= H_ii H_jj. A grid breaks that,
/// and has inversion symmetry even where its rows do not mirror themselves, as on a triangular
/// lattice.
inline bool resembles_momenta(strided<const double> values, complex phase) {
  const std::size_t side = values.shape.back();
  if (side < 6 || values.size() == 0) return false;
  for (; values.shape.size() > 2; values = values.without(0))
    values.data += std::ptrdiff_t(values.shape[0] / 2) * values.strides[0];
  const array<complex> x = complex_copy(values);
  if (looks_like_grid(x)) return true;
  double largest = 0;
  for (const complex& value : x) largest = std::max(largest, square_modulus(value));
  const auto hermitian = [&](std::size_t i, std::size_t j) {
    return (times(phase, x(i, j)) + std::conj(times(phase, x(j, i)))) / 2.0;
  };
  const auto inverts = [&](std::size_t index_sum) {
    bool is_definite = true;
    for (std::size_t i = 0; i < side; ++i)
      for (std::size_t j = 0; j < side; ++j) {
        const complex image = x((index_sum - i) % side, (index_sum - j) % side);
        if (square_modulus(x(i, j) - image) > 1e-16 * largest) return false;
        const double bound = hermitian(i, i).real() * hermitian(j, j).real();
        is_definite = is_definite && square_modulus(hermitian(i, j)) <= bound + 1e-8 * largest;
      }
    return !is_definite;
  };
  return inverts(side) || inverts(side - 1);
}

/// Whether the last axis varies, and mirrors itself under k -> -k. Six or more bands hardly do.
inline bool ends_in_momenta(const array<complex>& e) {
  const std::size_t side = e.shape().back();
  if (side < 6 || e.size() == 0) return false;
  double range = 0;
  for (std::size_t j = 0; j < side; ++j) range = std::max(range, std::abs(e[j] - e[0]));
  const auto mirrors = [&](std::size_t index_sum) {
    for (std::size_t i = 0; i < e.size(); ++i)
      if (std::abs(e[i] - e[i - i % side + (index_sum - i % side) % side]) > 1e-8 * range)
        return false;
    return true;
  };
  return range > 0 && (mirrors(side) || mirrors(side - 1));
}

inline constexpr const char* grid_remedy =
    "set matrix to false for a grid of numbers, or to true for matrices (older programs set "
    "elementwise, which is the opposite)";

/// A square lattice's band energies would pass for a Hamiltonian, so there the caller has to say.
inline void refuse_grid(const char* name, const array<complex>& values) {
  if (looks_like_grid(values))
    fail(name, " has last two axes of length ", values.shape().back(),
         " that mirror themselves as a grid of momenta does; ", grid_remedy);
}

/// Whether the values are real, and their last two axes are a square from 4 by 4 on. No test tells
/// every such grid from a matrix.
inline bool may_be_grid(const array<complex>& values) {
  const shape_type& shape = values.shape();
  if (shape.back() < 4 || shape.back() != shape.end()[-2]) return false;
  double real = 0;
  double imaginary = 0;
  for (const complex& value : values) {
    real = std::max(real, std::abs(value.real()));
    imaginary = std::max(imaginary, std::abs(value.imag()));
  }
  return imaginary < 1e-8 * real;
}

inline void warn_of_grid(const char* name, std::size_t side) {
  warn("grid", name, " is real and ends in ", side, " by ", side,
       " values, which are taken as a matrix but may be a grid of momenta; ", grid_remedy);
}

}  // namespace irbasis::detail
