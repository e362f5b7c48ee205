// Tests on the bits of a double. They hold under -ffast-math, where `std::isfinite` and
// `std::signbit` do not, and the header is compiled with the flags of its user.
#pragma once

#include <cstdint>
#include <cstring>

// Makes the optimiser forget how a value in a floating-point register was computed.
#if defined(__x86_64__)
#define IRBASIS_PIN(value) asm("" : "+x"(value))
#elif defined(__aarch64__)
#define IRBASIS_PIN(value) asm("" : "+w"(value))
#else
#define IRBASIS_PIN(value) asm("" : "+m"(value))
#endif

namespace irbasis::detail {

inline constexpr double pi = 3.141592653589793;
inline constexpr double pi_low = 1.2246467991473532e-16;  // pi - double(pi)
inline constexpr std::uint64_t sign_mask = std::uint64_t(1) << 63;
inline constexpr std::uint64_t exponent_mask = std::uint64_t(0x7ff) << 52;

/// The bits of `x`, hidden from the optimiser. They order non-negative doubles as `<` does.
inline std::uint64_t to_bits(double x) noexcept {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  asm("" : "+r"(bits));
  return bits;
}

inline double from_bits(std::uint64_t bits) noexcept {
  double x = 0;
  asm("" : "+r"(bits));
  std::memcpy(&x, &bits, sizeof x);
  return x;
}

inline bool sign_bit(double x) noexcept { return (to_bits(x) & sign_mask) != 0; }
inline double magnitude(double x) noexcept { return from_bits(to_bits(x) & ~sign_mask); }
inline bool is_finite(double x) noexcept { return (to_bits(x) & ~sign_mask) < exponent_mask; }
inline bool are_finite(const double* values, std::size_t count) noexcept {
  using pair = std::uint64_t __attribute__((vector_size(16)));
  pair carries{}, bits[2];  // an exponent of all ones carries into the sign bit
  for (; count >= 4; count -= 4, values += 4) {
    std::memcpy(bits, values, sizeof bits);
    for (const pair& one : bits) carries |= (one & exponent_mask) + (std::uint64_t(1) << 52);
  }
  for (; count > 0; --count)
    if (!is_finite(*values++)) return false;
  return ((carries[0] | carries[1]) & sign_mask) == 0;
}
inline bool is_nan(double x) noexcept { return (to_bits(x) & ~sign_mask) > exponent_mask; }

/// -x if `flip`, with no branch for random signs to mispredict.
inline double flipped(double x, bool flip) noexcept {
  return from_bits(to_bits(x) ^ std::uint64_t(flip) << 63);
}

/// `x` as it was rounded: the optimiser cannot regroup it with the operations that follow.
inline double opaque(double x) noexcept {
  IRBASIS_PIN(x);
  return x;
}

}  // namespace irbasis::detail
