// Small dense complex matrices, row-major: the orbitals of a Green's function.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "../core/array.hpp"

namespace irbasis::detail {

/// Without the recovery from infinities that makes `std::complex` slow.
inline complex times(const complex& a, const complex& b) noexcept {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline double square_modulus(const complex& a) noexcept {
  return a.real() * a.real() + a.imag() * a.imag();
}

/// c += a b, with a of m by k and b of k by n.
inline void add_product(const complex* a, const complex* b, complex* c, std::size_t m,
                        std::size_t k, std::size_t n) noexcept {
  for (std::size_t i = 0; i < m; ++i)
    for (std::size_t p = 0; p < k; ++p)
      for (std::size_t j = 0; j < n; ++j) c[i * n + j] += times(a[i * k + p], b[p * n + j]);
}

/// Replaces the lower triangle of a Hermitian `a` by L, with a = L L^dagger. False, with `a`
/// spoilt, unless every pivot exceeds `least` times its diagonal entry.
inline bool factor_positive(complex* a, std::size_t n, double least = 0) noexcept {
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = 0; j <= i; ++j) {
      complex rest = a[i * n + j];
      for (std::size_t k = 0; k < j; ++k) rest -= times(a[i * n + k], std::conj(a[j * n + k]));
      if (i == j && (rest.real() <= 0 || rest.real() <= least * a[i * n + i].real())) return false;
      a[i * n + j] = i == j ? std::sqrt(rest.real()) : rest / a[j * n + j].real();
    }
  return true;
}

/// Replaces `a` by the mean of itself and its adjoint.
inline void make_hermitian(complex* a, std::size_t n) noexcept {
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = 0; j <= i; ++j) {
      const complex mean = (a[i * n + j] + std::conj(a[j * n + i])) / 2.0;
      a[j * n + i] = std::conj(mean);
      a[i * n + j] = mean;
    }
}

/// A range that holds every eigenvalue of a Hermitian matrix (Gershgorin).
inline std::pair<double, double> eigenvalue_bounds(const complex* a, std::size_t n) noexcept {
  std::pair<double, double> range{1e300, -1e300};
  for (std::size_t i = 0; i < n; ++i) {
    double radius = 0;
    for (std::size_t j = 0; j < n; ++j)
      if (j != i) radius += std::abs(a[i * n + j].real()) + std::abs(a[i * n + j].imag());
    range.first = std::min(range.first, a[i * n + i].real() - radius);
    range.second = std::max(range.second, a[i * n + i].real() + radius);
  }
  return range;
}

}  // namespace irbasis::detail
