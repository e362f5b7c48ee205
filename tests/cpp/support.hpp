// What the C++ tests share.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "irbasis.hpp"

using irbasis::complex;

/// The largest difference between two ranges of the same length.
template <class A, class B>
double distance(const A& a, const B& b) {
  EXPECT_EQ(a.size(), b.size());
  double largest = 0;
  for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    const double gap = std::abs(a[i] - b[i]);
    largest = std::isfinite(gap) ? std::max(largest, gap) : 1e300;
  }
  return largest;
}

/// A fermionic pole at `energy` > 0.
inline std::vector<double> pole_tau(double beta, double energy, const std::vector<double>& tau) {
  std::vector<double> values(tau.size());
  for (std::size_t i = 0; i < tau.size(); ++i)
    values[i] = -std::exp(-energy * tau[i]) / (1 + std::exp(-beta * energy));
  return values;
}

inline std::vector<complex> pole_iw(double beta, double energy,
                                    const std::vector<std::int64_t>& n) {
  std::vector<complex> values(n.size());
  for (std::size_t i = 0; i < n.size(); ++i)
    values[i] = 1.0 / complex(-energy, M_PI * (2 * double(n[i]) + 1) / beta);
  return values;
}

inline std::vector<double> uniform(double end, int count) {
  std::vector<double> points(count);
  for (int i = 0; i < count; ++i) points[i] = end * i / (count - 1);
  return points;
}
