// The two grids of the generator. Functions are stored on short pieces of low degree, where they
// are quick to evaluate. They are computed on whole octaves of high degree, which need half the
// nodes for the same accuracy.
#pragma once

#include <cmath>
#include <vector>

#include "../numeric/legendre.hpp"
#include "../numeric/matrix.hpp"
#include "../numeric/product.hpp"
#include "../piecewise/piecewise.hpp"

namespace irbasis::detail {

/// Edges from 0 to 1: octaves down to `finest`, each cut into five pieces of nearly equal ratio.
/// The functions oscillate evenly in log t, and 16 coefficients then resolve them to about 1e-13.
/// Stored accumulators merge only on equal pieces, so these must stay as they are.
inline std::vector<double> graded_edges(double finest) {
  double start = 0.5;
  while (start > finest) start /= 2;
  std::vector<double> edges{0, start / 8, start * 5 / 16, start * 5 / 8};
  for (int octave = std::ilogb(start); octave < 0; ++octave)
    for (const double numerator : {64, 74, 85, 97, 111})
      edges.push_back(std::ldexp(numerator / 64, octave));
  edges.push_back(1);
  return edges;
}

/// The same, refined toward y = 1, where the zeros of v_l crowd as those of a polynomial do.
inline std::vector<double> frequency_edges(double Lambda) {
  std::vector<double> edges = graded_edges(4 / Lambda);
  edges.resize(edges.size() - 4);
  for (const double numerator : {85, 96, 106, 114, 121, 126, 128}) edges.push_back(numerator / 128);
  return edges;
}

/// Gauss nodes on [0, start] and on each octave from there to 1.
struct panels {
  /// Every function with s_l / s_0 >= eps is resolved to rounding. Eight nodes fewer lose 1e-12.
  panels(double start, double eps)
      : each(eps >= 1e-12 ? gauss_legendre<32>() : gauss_legendre<40>()) {
    for (int octave = std::ilogb(start); octave <= 0; ++octave)
      edges.push_back(std::ldexp(1, octave));
    rule = composite(each, edges);
    for (const double weight : rule.weights) roots.push_back(std::sqrt(weight));
    for (std::size_t j = 0; j < length(); ++j)
      barycentric.push_back((j % 2 == 0 ? 1 : -1) *
                            std::sqrt((1 - each.nodes[j]) * (1 + each.nodes[j]) * each.weights[j]));
  }

  /// The nodes of one panel, a multiple of `lanes`.
  std::size_t length() const { return each.nodes.size(); }

  /// From the values on a panel to those at `points` in it, both times the roots of their weights.
  matrix interpolation(std::size_t panel, const quadrature& points) const {
    matrix map(points.nodes.size(), length());
    const std::size_t first = panel * length();
    for (std::size_t i = 0; i < map.rows(); ++i) {
      double sum = 0;
      for (std::size_t j = 0; j < length(); ++j) {
        const double gap = points.nodes[i] - rule.nodes[first + j];
        sum += map(i, j) = barycentric[j] / (gap == 0 ? 1e-100 : gap);
      }
      const double scale = std::sqrt(points.weights[i]) / sum;
      for (std::size_t j = 0; j < length(); ++j) map(i, j) *= scale / roots[first + j];
    }
    return map;
  }

  const quadrature& each;
  std::vector<double> edges{0};
  quadrature rule;
  std::vector<double> roots;  // of the weights
  std::vector<double> barycentric;
};

}  // namespace irbasis::detail
