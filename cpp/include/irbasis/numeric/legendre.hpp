// Legendre polynomials and Gauss-Legendre quadrature.
#pragma once

#include <cmath>
#include <vector>

#include "../core/floating_point.hpp"

namespace irbasis::detail {

/// p[k] = P_k(z) for k < count.
template <class Real>
void legendre(Real z, std::size_t count, Real* p) {
  for (std::size_t k = 0; k < count; ++k)
    p[k] = k < 2 ? (k == 0 ? 1 : z)
                 : (Real(2 * k - 1) * z * p[k - 1] - Real(k - 1) * p[k - 2]) / Real(k);
}

/// p[k] = sqrt(k + 1/2) P_k(z), which are orthonormal on [-1, 1].
inline void orthonormal_legendre(double z, std::size_t count, double* p) {
  legendre(z, count, p);
  for (std::size_t k = 0; k < count; ++k) p[k] *= std::sqrt(double(k) + 0.5);
}

struct quadrature {
  std::vector<double> nodes;
  std::vector<double> weights;
};

/// The rule on [-1, 1] with increasing nodes, by Newton's method. Good to about an ulp.
inline quadrature make_gauss_legendre(std::size_t count) {
  quadrature rule;
  std::vector<long double> p(count + 1);
  for (std::size_t i = 0; i < count; ++i) {
    long double z = -std::cos(pi * (double(i) + 0.75) / (double(count) + 0.5));
    long double slope = 0;
    for (int step = 0; step < 6; ++step) {
      legendre(z, count + 1, p.data());
      slope = static_cast<long double>(count) * (z * p[count] - p[count - 1]) / ((z - 1) * (z + 1));
      z -= p[count] / slope;
    }
    rule.nodes.push_back(double(z));
    rule.weights.push_back(double(2 / ((1 - z) * (1 + z) * slope * slope)));
  }
  return rule;
}

template <std::size_t Count>
const quadrature& gauss_legendre() {
  // Never destroyed, since a detached thread may still be at work when the program exits.
  static const quadrature& rule = *new quadrature(make_gauss_legendre(Count));
  return rule;
}

/// `rule` repeated on each interval between `edges`.
inline quadrature composite(const quadrature& rule, const std::vector<double>& edges) {
  quadrature all;
  for (std::size_t piece = 0; piece + 1 < edges.size(); ++piece) {
    const double half = (edges[piece + 1] - edges[piece]) / 2;
    for (std::size_t i = 0; i < rule.nodes.size(); ++i) {
      all.nodes.push_back(opaque(edges[piece] + half) + half * rule.nodes[i]);
      all.weights.push_back(half * rule.weights[i]);
    }
  }
  return all;
}

}  // namespace irbasis::detail
