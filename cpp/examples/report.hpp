// The output of the examples.
#pragma once

#include <cstdio>
#include <string>

#include "irbasis/core/warnings.hpp"

/// The library never prints. Without a handler such as this one, its warnings go unseen.
inline void print_warning(const irbasis::warning& warning) {
  std::fprintf(stderr, "warning (%s): %s\n", warning.code.c_str(), warning.message.c_str());
}

inline void report(const std::string& name, double value) {
  std::printf("%s = %.15g\n", name.c_str(), value);
}
