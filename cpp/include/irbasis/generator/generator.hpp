// The singular value expansion of a kernel, with every function to nearly full relative accuracy.
//
// A cross approximation K ~ X Y^T puts all the grading into the scales of the columns. From such
// factors, rounded to double, QR and one-sided Jacobi give an accurate SVD (Demmel, Gu, Eisenstat,
// Slapnicar, Veselic and Drmac, Linear Algebra Appl. 299, 21 (1999)).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "../core/threads.hpp"
#include "../numeric/jacobi.hpp"
#include "../numeric/legendre.hpp"
#include "../numeric/product.hpp"
#include "../numeric/qr.hpp"
#include "../piecewise/piecewise.hpp"
#include "cross_approximation.hpp"
#include "panels.hpp"

namespace irbasis::detail {

/// k(x, y) = sum_l s_l u_l(x) v_l(y). The first `size` terms are the basis; a few spare ones may
/// follow, whose zeros are the sampling points.
struct expansion {
  std::size_t size = 0;
  std::vector<double> s;
  piecewise u;
  piecewise v;
};

/// Below this s_l / s_0, double-double no longer gives the zeros of a function to 1e-11.
inline constexpr double smallest_ratio = 1e-19;

/// One parity: its singular values, and its functions as combinations of the two factors.
struct half_expansion {
  std::vector<double> s;
  std::array<matrix, 2> factors;       // [k][node]
  std::array<matrix, 2> combinations;  // [k][l]
};

inline half_expansion decompose(const half_kernel& kernel, const std::vector<double>& y_edges,
                                const panels& grid, double tolerance) {
  const pivots chosen = choose_pivots(kernel, y_edges, tolerance);
  const std::size_t rank = chosen.y.size();
  half_expansion half;
  half.factors = {left_factor(kernel, chosen, grid), right_factor(kernel, chosen, grid)};

  // Unit columns in order of decreasing scale make the core R_x diag(scale) R_y^T graded by rows.
  std::vector<double> scale(rank, 1.0);
  for (matrix& factor : half.factors) normalise_rows(factor, scale);
  const std::vector<std::size_t> sorted = decreasing_order(scale);
  std::array<matrix, 2> r;
  for (std::size_t side = 0; side < 2; ++side) {
    permute_rows(half.factors[side], sorted);
    r[side] = triangular_factor(half.factors[side].transposed());
  }
  matrix scaled(r[1].transposed());
  for (std::size_t k = 0; k < rank; ++k) scaled.scale_row(k, scale[sorted[k]]);
  const singular_system svd =
      jacobi_svd(product(r[0].view(), scaled).view(), identity(rank).view());

  half.s = svd.values;
  for (std::size_t side = 0; side < 2; ++side) {
    half.combinations[side] = matrix((side == 0 ? svd.left : svd.right).transposed());
    solve_triangular(r[side], half.combinations[side], false);
  }
  // u_l(1) > 0, and no u_l has a zero between that end and the first node.
  const matrix at_end =
      product(half.factors[0].transposed().block(0, 0, 1, rank), half.combinations[0]);
  for (matrix& combinations : half.combinations)
    for (std::size_t k = 0; k < rank; ++k)
      for (std::size_t l = 0; l < rank; ++l) combinations(k, l) *= std::copysign(1.0, at_end(0, l));
  return half;
}

/// The Legendre coefficients of the first `size` functions of one side: 0 for u, 1 for v.
inline matrix expand(const std::array<half_expansion, 2>& halves, std::size_t side,
                     std::size_t size, const panels& grid, const std::vector<double>& edges) {
  // The factors carry the roots of the weights, so this map is orthogonal on every piece. The 1/2
  // is there because each function has half its norm on [0, 1].
  const quadrature& rule = gauss_legendre<order>();
  matrix projection(order, order);
  for (std::size_t i = 0; i < order; ++i) {
    orthonormal_legendre(side == 0 ? -rule.nodes[i] : rule.nodes[i], order, projection.row(i));
    projection.scale_row(i, std::sqrt(rule.weights[i] / 2));
  }
  matrix table((edges.size() - 1) * order, size);
  matrix half(grid.length(), (size + 1) / 2);
  matrix values(grid.length(), size);
  std::vector<matrix> maps;  // from a panel to each of its pieces
  for (std::size_t panel = 0, piece = 0; panel + 1 < grid.edges.size(); ++panel) {
    for (std::size_t parity = 0; parity < 2; ++parity) {
      const std::size_t count = (size + 1 - parity) / 2;
      const matrix& combinations = halves[parity].combinations[side];
      multiply(halves[parity].factors[side].transposed().block(panel * grid.length(), 0,
                                                               grid.length(), combinations.rows()),
               even_rows{combinations.row(0), combinations.stride()}, count, half.row(0),
               half.stride());
      for (std::size_t k = 0; k < grid.length(); ++k)
        for (std::size_t j = 0; j < count; ++j) values(k, 2 * j + parity) = half(k, j);
    }
    // All octaves but the last are cut alike.
    if (panel < 2 || panel + 2 == grid.edges.size()) {
      maps.clear();
      for (std::size_t i = piece; edges[i] < grid.edges[panel + 1]; ++i)
        maps.push_back(
            product(projection.transposed(),
                    grid.interpolation(panel, composite(rule, {edges[i], edges[i + 1]}))));
    }
    for (const matrix& map : maps)
      multiply(map.view(), even_rows{values.row(0), values.stride()}, size,
               table.row(order * piece++), table.stride());
  }
  return table;
}

/// Sets to zero the trailing coefficients of the first piece that are all rounding. Derivatives at
/// x = 1 magnify those enormously, and irbasis takes its Matsubara tail from fifteen of them.
inline void drop_rounding(matrix& table) {
  for (std::size_t l = 0; l < table.columns(); ++l)
    for (std::size_t k = order - 1; k > 0 && std::abs(table(k, l)) < 2e-15 * std::abs(table(0, l));
         --k)
      table(k, l) = 0;
}

/// The terms with s_l / s_0 >= eps, and up to four spare ones within a factor 1000 of that.
inline expansion generate_expansion(kernel whole, double Lambda, double eps) {
  const std::array<std::vector<double>, 2> edges{graded_edges(4 / Lambda), frequency_edges(Lambda)};
  // What the cross approximation leaves out changes function l by its size over s_l.
  const double tolerance = std::max(1e-14 * eps, 1e-32);
  const panels grid(edges[0][4], eps);
  std::array<half_expansion, 2> halves;
  const double nanoseconds = 1.5 * std::pow(double(edges[0].size()) * std::log10(tolerance), 2);
  run_tasks(2, threads_for(2, nanoseconds), [&](std::size_t parity, std::size_t /*thread*/) {
    halves[parity] = decompose({whole, parity == 1, Lambda}, edges[1], grid, tolerance);
  });

  // Neighbours can be equal in double precision, so the parities alternate by rule, not by size.
  expansion terms;
  for (std::size_t l = 0; l / 2 < halves[l % 2].s.size() && l < terms.size + 4; ++l) {
    const double s = halves[l % 2].s[l / 2];
    const double ratio = s / halves[0].s[0];
    if (ratio < std::max(eps / 1000, smallest_ratio)) break;
    terms.s.push_back(l == 0 ? s : std::min(s, terms.s.back()));
    if (ratio >= eps && l == terms.size) ++terms.size;
  }

  std::array<matrix, 2> tables;
  run_tasks(2, threads_for(2, nanoseconds / 4), [&](std::size_t side, std::size_t /*thread*/) {
    tables[side] = expand(halves, side, terms.s.size(), grid, edges[side]);
  });
  drop_rounding(tables[0]);

  std::vector<double> x_edges(edges[0].rbegin(), edges[0].rend());
  for (double& edge : x_edges) edge = 1 - edge;
  terms.u = {{x_edges, std::vector<double>(x_edges.size()), true}, std::move(tables[0])};
  terms.v = {{edges[1], std::vector<double>(edges[1].size()), false}, std::move(tables[1])};
  return terms;
}

}  // namespace irbasis::detail
