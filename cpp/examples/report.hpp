// The output of the examples.
#pragma once

#include <cstdio>
#include <string>

inline void report(const std::string& name, double value) {
  std::printf("%s = %.15g\n", name.c_str(), value);
}
