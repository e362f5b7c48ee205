// A Hermitian matrix as real numbers, X = sum_u x_u E_u. The units are orthonormal, tr E_u E_v = 1
// or 0, so that x_u = tr E_u X:
//
//     E = e_ii,   (e_ij + e_ji) / sqrt 2,   i (e_ij - e_ji) / sqrt 2   for i < j.
//
// A real matrix, or one that falls into blocks, needs only some of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "small_complex.hpp"

namespace irbasis::detail {

struct hermitian_units {
  /// E_u = factor e_(row, column) + conj(factor) e_(column, row).
  struct unit {
    std::size_t row;
    std::size_t column;
    complex factor;
  };

  std::size_t size() const noexcept { return places.size(); }

  unit operator[](std::size_t u) const {
    const std::size_t i = places[u] / side;
    const std::size_t j = places[u] % side;
    if (i == j) return {i, i, 0.5};
    return i < j ? unit{i, j, std::sqrt(0.5)} : unit{j, i, {0, std::sqrt(0.5)}};
  }

  /// The unit at a place, or `size()` if that is left out.
  std::size_t at(std::size_t i, std::size_t j) const {
    return std::size_t(std::find(places.begin(), places.end(), i * side + j) - places.begin());
  }

  /// a += x E_u. For a function of z, x is complex.
  void add(std::size_t u, complex x, complex* a) const {
    const unit e = (*this)[u];
    a[e.row * side + e.column] += times(x, e.factor);
    a[e.column * side + e.row] += times(x, std::conj(e.factor));
  }

  /// tr E_u a.
  complex part(std::size_t u, const complex* a) const {
    const unit e = (*this)[u];
    return times(e.factor, a[e.column * side + e.row]) +
           times(std::conj(e.factor), a[e.row * side + e.column]);
  }

  /// Writes left E_u right.
  void sandwich(const complex* left, std::size_t u, const complex* right, complex* out) const {
    const unit e = (*this)[u];
    for (std::size_t i = 0; i < side; ++i) {
      const complex first = times(left[i * side + e.row], e.factor);
      const complex second = times(left[i * side + e.column], std::conj(e.factor));
      for (std::size_t j = 0; j < side; ++j)
        out[i * side + j] =
            times(first, right[e.column * side + j]) + times(second, right[e.row * side + j]);
    }
  }

  std::size_t side = 1;
  /// i side + j stands for the real part of element (i, j) if i <= j, and else for the imaginary
  /// part of element (j, i). They increase.
  std::vector<std::size_t> places;
};

}  // namespace irbasis::detail
