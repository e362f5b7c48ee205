// Small dense complex matrices, row-major: the orbitals of a Green's function.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "../core/array.hpp"
#include "../core/threads.hpp"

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

/// Inverts in place, by Gauss-Jordan elimination with partial pivoting. False if singular.
inline bool invert(complex* a, std::size_t n, std::size_t* pivots) noexcept {
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t best = k;
    for (std::size_t i = k + 1; i < n; ++i)
      if (square_modulus(a[i * n + k]) > square_modulus(a[best * n + k])) best = i;
    pivots[k] = best;
    complex* row = a + k * n;
    if (best != k) std::swap_ranges(row, row + n, a + best * n);
    const double square = square_modulus(row[k]);
    if (square < 1e-300) return false;
    const complex inverse = std::conj(row[k]) * (1 / square);
    row[k] = 1;
    for (std::size_t j = 0; j < n; ++j) row[j] = times(row[j], inverse);
    for (std::size_t i = 0; i < n; ++i) {
      if (i == k) continue;
      const complex factor = a[i * n + k];
      a[i * n + k] = 0;
      for (std::size_t j = 0; j < n; ++j) a[i * n + j] -= times(factor, row[j]);
    }
  }
  for (std::size_t k = n; k-- > 0;)
    for (std::size_t i = 0; i < n && pivots[k] != k; ++i)
      std::swap(a[i * n + k], a[i * n + pivots[k]]);
  return true;
}

/// Inverts `count` matrices of a size in place. False if one is singular.
using batch_inverter = bool (*)(complex*, std::size_t count, std::size_t size);

/// A host language with LAPACK may set this. It serves from `host_inverter_size` orbitals on.
inline std::atomic<batch_inverter> host_inverter{nullptr};
inline constexpr std::size_t host_inverter_size = 24;

inline bool invert_all(complex* matrices, std::size_t count, std::size_t n) {
  if (const batch_inverter host = host_inverter.load(); host != nullptr && n >= host_inverter_size)
    return host(matrices, count, n);
  std::atomic<bool> regular{true};
  const std::size_t work = n * n * n + 3;
  for_blocks(count, 32768 / work + 1, double(work), [&](std::size_t begin, std::size_t end) {
    std::vector<std::size_t> pivots(n);
    for (std::size_t i = begin; i < end; ++i)
      if (!invert(matrices + i * n * n, n, pivots.data())) regular = false;
  });
  return regular;
}

/// Whether shift + sign h is positive definite, for a Hermitian h, by elimination.
inline bool is_positive_definite(const complex* h, std::size_t n, double shift, double sign) {
  if (n == 1) return shift + sign * h->real() > 0;
  std::vector<complex> a(n * n);
  for (std::size_t i = 0; i < n * n; ++i) a[i] = sign * h[i] + (i % (n + 1) == 0 ? shift : 0);
  for (std::size_t k = 0; k < n; ++k) {
    if (a[k * n + k].real() <= 0) return false;
    for (std::size_t i = k + 1; i < n; ++i) {
      const complex factor = a[i * n + k] / a[k * n + k].real();
      for (std::size_t j = k + 1; j < n; ++j) a[i * n + j] -= times(factor, a[k * n + j]);
    }
  }
  return true;
}

}  // namespace irbasis::detail
