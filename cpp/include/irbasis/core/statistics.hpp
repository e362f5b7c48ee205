// Fermions and bosons.
#pragma once

#include <cstdint>
#include <string>

#include "errors.hpp"

namespace irbasis::detail {

/// The paper's zeta: 1 for fermions and 0 for bosons.
inline int zeta_of(const std::string& statistics) {
  std::string word = statistics;
  for (char& c : word)
    if (c >= 'A' && c <= 'Z') c = char(c - 'A' + 'a');
  if (word == "f" || word == "fermion") return 1;
  if (word == "b" || word == "boson") return 0;
  fail("statistics = '", statistics, "' must be 'F' or 'B' (or 'fermion' or 'boson')");
}

inline const char* statistics_name(int zeta) { return zeta == 1 ? "F" : "B"; }

/// G(tau - beta) / G(tau).
inline double period_sign(int zeta) { return zeta == 1 ? -1.0 : 1.0; }

/// The index of |omega_n|, which is n or -n - zeta. Never wraps.
inline std::uint64_t positive_index(std::int64_t n, int zeta) {
  return n >= 0 ? std::uint64_t(n) : ~std::uint64_t(n) + std::uint64_t(1 - zeta);
}

/// omega_n = (2n + zeta) pi / beta.
inline double matsubara_frequency(std::int64_t n, int zeta, double beta) {
  return (2 * double(n) + zeta) * (pi / beta);
}

}  // namespace irbasis::detail
