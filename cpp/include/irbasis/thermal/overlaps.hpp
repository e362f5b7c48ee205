// Integrals of the U_l against other functions of definite parity: Legendre polynomials, and the
// U_l of another basis.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "../core/warnings.hpp"
#include "../numeric/legendre.hpp"
#include "physical_functions.hpp"
#include "series.hpp"

namespace irbasis::detail {

/// Row k holds the integrals over [0, beta] of f_k U_l, where f_k has the parity (-1)^k.
/// `values(t, f)` gives the f_k at tau = t beta / 2, and `edges` cut [0, 1] into intervals on which
/// they are polynomials of a degree under 48, to rounding.
inline matrix overlaps(const physical_functions& functions, std::size_t count,
                       std::vector<double> edges,
                       const std::function<void(double, double*)>& values) {
  const std::vector<double>& knots = functions.data->terms.u.pieces().knots();
  edges.insert(edges.end(), knots.begin(), knots.end());
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  const quadrature rule = composite(gauss_legendre<2 * order>(), edges);
  matrix sums(count, functions.size());
  for (std::size_t first = 0; first < rule.nodes.size(); first += 256) {
    poll_interrupt();
    std::vector<double> tau(std::min<std::size_t>(256, rule.nodes.size() - first));
    matrix f(tau.size(), count);
    for (std::size_t i = 0; i < tau.size(); ++i) {
      tau[i] = rule.nodes[first + i] * functions.beta / 2;
      values(rule.nodes[first + i], f.row(i));
      f.scale_row(i, rule.weights[first + i] * functions.beta);
    }
    const matrix part = product(f.transposed(), functions.tau_matrix(tau.data(), tau.size()));
    for (std::size_t k = 0; k < count; ++k)
      for (std::size_t j = 0; j < functions.size(); ++j)
        if (int(k % 2) == functions.parity(j)) sums(k, j) += part(k, j);
  }
  return sums;
}

inline std::size_t checked_legendre_count(const char* name, std::int64_t count) {
  if (count < 1 || count > std::int64_t(limits::max_legendre))
    fail(name, " = ", count, " is outside [1, ", limits::max_legendre,
         "], the limit on Legendre coefficients");
  return std::size_t(count);
}

/// With f_k = sqrt(2k + 1) P_k(2 tau / beta - 1), as TRIQS has them.
inline matrix legendre_overlaps(const physical_functions& functions, std::size_t count) {
  // P_k oscillates evenly in the angle; each interval takes a phase of 12.
  const std::size_t intervals = count / 8 + 1;
  std::vector<double> edges;
  for (std::size_t i = 0; i < intervals; ++i)
    edges.push_back(2 * std::pow(std::sin(pi / 4 * double(i) / double(intervals)), 2));
  return overlaps(functions, count, std::move(edges), [count](double t, double* f) {
    legendre(t - 1, count, f);
    for (std::size_t k = 0; k < count; ++k) f[k] *= std::sqrt(double(2 * k + 1));
  });
}

/// With the plain functions of `other`, which has the same beta.
inline matrix basis_overlaps(const physical_functions& functions, const physical_functions& other) {
  std::vector<double> all(other.size());
  return overlaps(functions, other.plain, other.data->terms.u.pieces().knots(),
                  [&](double t, double* f) {
                    other.U(t * other.beta / 2, all.data());
                    std::copy_n(&all[other.extras.size()], other.plain, f);
                  });
}

inline void apply_matrix(const char* name, const char* unit, const matrix_view& a,
                         const input& values, const output& out, int axis) {
  axis_map(name, unit, a.columns, axis_map::result::real,
           [&](row_program& program, const signal& g) { return transform(program, a, g); })
      .apply(values, out, axis);
}

inline void from_legendre(const physical_functions& functions, const input& coefficients,
                          const output& out, int axis) {
  const shape_type& shape = coefficients->shape;
  const std::size_t along = checked_axis("coefficients", shape, axis);
  const std::size_t count =
      checked_legendre_count("the length of coefficients", std::int64_t(shape[along]));
  require_finite("coefficients", *coefficients);
  const lines<const double> all = lines_along(*coefficients, along);
  std::array<double, 2> largest{};  // of all, and of the last two
  for (const std::ptrdiff_t offset : all.columns.offsets())
    for (std::size_t k = 0; k < count; ++k) {
      double& known = largest[k + 2 >= count ? 1 : 0];
      known = std::max(known, std::abs(all.columns.at(offset + all.rows[k])));
    }
  matrix projection(legendre_overlaps(functions, count).transposed());
  // The plain functions hold all of the series. Overlaps with the extra ones would count it twice.
  for (std::size_t j = 0; j < functions.size(); ++j)
    projection.scale_row(j, j < functions.extras.size() ? 0 : 1 / functions.beta);
  apply_matrix("coefficients", "Legendre coefficients", projection.view(), coefficients, out, axis);
  if (largest[1] > std::max(1e-6, functions.eps) * largest[0])
    warn("series", "coefficients has not decayed by l = ", count - 1,
         ", so its series is cut off or noisy, and is poor at the ends; give more, or use fit with "
         "legendre");
}

}  // namespace irbasis::detail
