// Spherical Bessel functions and phases at arguments pi nu h, for nu up to 2^52.
#pragma once

#include "../core/floating_point.hpp"
#include "simd.hpp"

namespace irbasis::detail {

/// The sine and cosine of pi a b, to about 3e-16. The product is reduced exactly, for |a b| < 2^50.
template <class Isa>
IRBASIS_INLINE void sincos_pi(const typename Isa::vector& a, const typename Isa::vector& b,
                              typename Isa::vector& sine, typename Isa::vector& cosine) {
  using vector = typename Isa::vector;
  using bits = typename Isa::bits;
  vector product = a * b, error, rounder;
  Isa::pin(product);
  Isa::product_error(error, a, b, product);
  Isa::fill(rounder,
            0x1.8p51);  // adding it rounds to halves, and leaves their count in the low bits
  vector shifted = product + rounder;
  Isa::pin(shifted);
  vector halves = shifted - rounder;
  Isa::pin(halves);
  vector rest = product - halves;
  Isa::pin(rest);
  const vector angle = (rest + error) * pi;
  const vector square = angle * angle;
  vector s, c;
  Isa::fill(s, 1.0);
  c = s;
  IRBASIS_UNROLL
  for (int k = 18; k > 0; k -= 2) {
    s = 1.0 - s * square * (1.0 / (k * (k + 1)));
    c = 1.0 - c * square * (1.0 / (k * (k - 1)));
  }
  s *= angle;
  const auto quadrant = reinterpret_cast<bits>(shifted);
  const bits exchange = (reinterpret_cast<bits>(s) ^ reinterpret_cast<bits>(c)) & -(quadrant & 1);
  sine = reinterpret_cast<vector>(reinterpret_cast<bits>(s) ^ exchange ^ (quadrant >> 1 << 63));
  cosine =
      reinterpret_cast<vector>(reinterpret_cast<bits>(c) ^ exchange ^ ((quadrant + 1) >> 1 << 63));
}

/// j_k(z) for k < Count <= 16, given sin z and cos z, to about 1e-15 of the largest. The lanes of z
/// increase; if the first is below 14, the last must be below 28.
template <class Isa, std::size_t Count>
IRBASIS_INLINE void spherical_bessel(const typename Isa::vector& z,
                                     const typename Isa::vector& sine,
                                     const typename Isa::vector& cosine, typename Isa::vector* j) {
  using vector = typename Isa::vector;
  if (z[0] >= 14) {  // the upward recurrence is stable while k < z
    const vector inverse = 1.0 / z;
    j[0] = sine * inverse;
    j[1] = (j[0] - cosine) * inverse;
    IRBASIS_UNROLL
    for (std::size_t k = 2; k < Count; ++k)
      j[k] = double(2 * k - 1) * inverse * j[k - 1] - j[k - 2];
    return;
  }
  // Miller's downward recurrence on f_k = j_k (2k + 1)!! / z^k, which neither overflows nor
  // divides.
  const vector square = z * z;
  vector above, here;
  Isa::fill(here, 1.0);
  above = here;
  for (auto k = Count + 6 + std::size_t(1.4 * z[Isa::width - 1]); k > 0; --k) {
    const vector below = here - square * (1 / double((2 * k + 1) * (2 * k + 3))) * above;
    above = here;
    here = below;
    if (k <= Count) j[k - 1] = here;
  }
  // sin z = z f_0 and cos z = f_0 - z^2 f_1 / 3 fix the scale.
  vector scale = 1.0 / (sine * z * here + cosine * (here - square * above * (1.0 / 3)));
  IRBASIS_UNROLL
  for (std::size_t k = 0; k < Count; ++k) {
    j[k] *= scale;
    scale *= z * (1 / double(2 * k + 3));
  }
}

}  // namespace irbasis::detail
