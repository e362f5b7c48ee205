// Many exponentials at once.
#pragma once

#include <cstring>

#include "simd.hpp"

namespace irbasis::detail {

struct exponential_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const double* weights, const double* x, std::size_t count,
                                 double* out, double* total) {
    using vector = typename Isa::vector;
    constexpr double shift = 0x1.8p52 + 1023;  // leaves the biased exponent in the last bits
    vector sum = {}, least, value, weight;
    Isa::fill(least, -200);
    for (std::size_t j = 0; j < count; j += Isa::width) {
      load_vector(value, x + j);
      Isa::raise_to(value, least);
      value = -value;
      Isa::raise_to(value, least);
      vector shifted = shift - value * 1.4426950408889634;
      Isa::pin(shifted);
      vector whole = shifted - shift;
      Isa::pin(whole);
      const vector rest = -value - whole * 0.6931471805599453;
      vector series;
      Isa::fill(series, 1 / 39916800.0);
      double factorial = 39916800;
      IRBASIS_UNROLL
      for (int k = 11; k > 0; --k) {
        vector next;
        Isa::fill(next, 1 / (factorial /= k));
        Isa::multiply_add(next, series, rest);
        series = next;
      }
      typename Isa::bits power;
      std::memcpy(&power, &shifted, sizeof power);
      power <<= 52;
      std::memcpy(&value, &power, sizeof value);
      load_vector(weight, weights + j);
      value *= series * weight;
      store_vector(out + j, value);
      sum += value;
    }
    *total = lane_sum<Isa>(sum);
  }
};

/// out = weights exp(x), to 1e-13, with x held within +-200; returns their sum. The arrays have
/// room up to the next whole vector, and the weights are zero there.
inline double weighted_exponentials(const double* weights, const double* x, std::size_t count,
                                    double* out) {
  double total = 0;
  dispatch<exponential_kernel>(weights, x, count, out, &total);
  return total;
}

}  // namespace irbasis::detail
