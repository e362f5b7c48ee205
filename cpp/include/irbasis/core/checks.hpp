// Checks of scalar arguments.
#pragma once

#include <algorithm>
#include <cstdint>

#include "errors.hpp"
#include "floating_point.hpp"
#include "limits.hpp"

namespace irbasis::detail {

/// Takes its numbers by value, so that the callers in inner loops keep theirs in registers.
[[noreturn, gnu::cold, gnu::noinline]] inline void fail_outside(const char* name, double x,
                                                                double bound, const char* remedy) {
  fail(name, " = ", x, " is outside [", -bound, ", ", bound, "]", remedy);
}

/// |x|, checked against [-bound, bound]. A point at most 4 ulp outside is the end point.
inline double checked_magnitude(const char* name, double x, double bound, const char* remedy = "") {
  const std::uint64_t bits = to_bits(x) & ~sign_mask;
  const std::uint64_t last = to_bits(bound);
  if (bits > last + 4) fail_outside(name, x, bound, remedy);
  return from_bits(std::min(bits, last));
}

inline double checked_finite(const char* name, double x) {
  if (!is_finite(x)) fail(name, " = ", opaque(x), " is not finite");
  return x;
}

/// `x`, checked against a positive range, with 4 ulp of slack.
inline double checked_positive(const char* name, double x, double low = limits::min_scale,
                               double high = limits::max_scale) {
  if (to_bits(x) < to_bits(low) - 4 || to_bits(x) > to_bits(high) + 4)
    fail(name, " = ", x, " must be positive and finite, within [", low, ", ", high, "]");
  return std::clamp(x, low, high);
}

inline double checked_Lambda(double Lambda, const char* name = "Lambda") {
  return checked_positive(name, Lambda, limits::min_Lambda, limits::max_Lambda);
}

inline double checked_eps(double eps) {
  if (to_bits(eps) < to_bits(limits::min_eps) || to_bits(eps) >= to_bits(1.0))
    fail("eps = ", eps, " is outside [", limits::min_eps, ", 1)");
  return eps;
}

/// An index into `count` items; a negative one counts from the end.
inline std::size_t checked_index(const char* name, std::int64_t index, std::size_t count) {
  const auto size = std::int64_t(count);
  if (index < -size || index >= size)
    fail<index_error>(name, " = ", index, " is outside [", -size, ", ", size, ")");
  return std::size_t(index < 0 ? index + size : index);
}

inline std::size_t checked_count(const char* name, std::int64_t count) {
  if (count < 0) fail(name, " = ", count, " must not be negative");
  return std::size_t(count);
}

}  // namespace irbasis::detail
