// The sums G(tau) = sum_l G_l U_l(tau) and G(i omega_n) = sum_l G_l Uhat_l(n) at any points.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "../numeric/axis_map.hpp"
#include "physical_functions.hpp"

namespace irbasis::detail {

/// Multiplies by i (`turn` = 1) or -i (`turn` = -1) the coefficients whose Uhat is imaginary. With
/// that phase moved to the coefficients, the matrix of a Matsubara transform is real.
inline signal move_phase(row_program& program, const physical_functions& functions, signal g,
                         double turn) {
  for (std::size_t j = 0; j < functions.size(); ++j) {
    if (functions.parity(j) == functions.zeta) continue;
    const std::uint32_t real = g[0][j];
    g[0][j] = program.sum(-turn, g[1][j]);
    g[1][j] = program.sum(turn, real);
  }
  return g;
}

/// A real matrix times a complex vector.
inline signal transform(row_program& program, const matrix_view& a, const signal& g) {
  return {program.product(a, g[0]), program.product(a, g[1])};
}

/// The coefficients and the result of a sum, as matrices with the same columns.
struct series_arrays {
  std::vector<double> storage;
  lines<const double> coefficients;
  lines<double> values;
};

/// The axes of the points take the place of `axis`.
inline series_arrays open_series(const char* name, const char* unit, std::size_t size,
                                 const input& coefficients, int axis, const shape_type& points,
                                 bool always_complex, const output& out) {
  const std::size_t along = checked_axis(name, coefficients->shape, axis, size, unit);
  require_finite(name, *coefficients);
  const strided<double> target = out.open(replace_axis(coefficients->shape, along, points),
                                          always_complex || coefficients->is_complex);
  series_arrays arrays;
  arrays.coefficients =
      lines_along(protect(name, *coefficients, target, arrays.storage, false), along);
  arrays.values = lines_along(target, along, points.size());
  return arrays;
}

/// Gives the values at the points [first, first + count) from the coefficients.
using series_builder = std::function<signal(row_program&, const signal&, std::size_t, std::size_t)>;

/// Evaluates a sum as a dense product, a block of points at a time.
inline void sum_in_blocks(const series_arrays& arrays, const series_builder& build) {
  const lines<const double>& from = arrays.coefficients;
  const strides_type& rows = arrays.values.rows;
  const double cost = double(from.rows.size()) * (3 + 0.05 * double(from.columns.size()));
  for_blocks(rows.size(), 256, cost, [&](std::size_t begin, std::size_t end) {
    const row_program program(
        from.rows.size(), from.columns.is_complex,
        [&](row_program& steps, const signal& g) { return build(steps, g, begin, end - begin); });
    run_on_columns(program, from,
                   {{rows.begin() + std::ptrdiff_t(begin), rows.begin() + std::ptrdiff_t(end)},
                    arrays.values.columns});
  });
}

/// Evaluates a sum in tau by first collapsing it into one piecewise polynomial, which then costs
/// O(order) a point. Each real component takes two columns: its even and its odd part.
inline void sum_collapsed(const physical_functions& functions, const series_arrays& arrays,
                          const reals& tau) {
  const piecewise& u = functions.data->terms.u;
  const strided<const double>& from = arrays.coefficients.columns;
  const strided<double>& to = arrays.values.columns;
  const strides_type sources = from.offsets();
  const strides_type targets = to.offsets();
  const std::size_t extra = functions.extras.size();
  const std::size_t total = sources.size() * to.parts();
  const double scale = std::sqrt(2 / functions.beta);
  const tau_interval interval(functions.beta, functions.zeta);
  constexpr std::size_t group = 16;
  for (std::size_t first = 0; first < total; first += group) {
    const std::size_t count = std::min(group, total - first);
    matrix weights(functions.plain, 2 * count);
    matrix extra_weights(extra, count);
    std::ptrdiff_t offsets[group];
    for (std::size_t c = 0; c < count; ++c) {
      const std::size_t column = (first + c) / to.parts();
      const std::size_t part = (first + c) % to.parts();
      offsets[c] = targets[column] + std::ptrdiff_t(part);
      for (std::size_t j = 0; j < functions.size() && part < from.parts(); ++j)
        (j < extra ? extra_weights(j, c) : weights(j - extra, 2 * c + (j - extra) % 2)) =
            (from.data + sources[column] + arrays.coefficients.rows[j])[part];
    }
    const piecewise sum(u.pieces(), product(u.coefficients().view().block(
                                                0, 0, u.coefficients().rows(), functions.plain),
                                            weights));
    for_blocks(tau.size(), 1024, 10 + 2 * double(count), [&](std::size_t begin, std::size_t end) {
      const buffer halves = make_buffer((end - begin) * 2 * count);
      const auto locate = [&](std::size_t i) { return interval.locate(tau[begin + i], scale); };
      sum.evaluate(end - begin, locate, 0, {0, 2 * count}, halves.get(), 2 * count);
      const double* pair = halves.get();
      for (std::size_t i = 0; i < end - begin; ++i) {
        double* row = to.data + arrays.values.rows[begin + i];
        for (std::size_t c = 0; c < count; ++c, pair += 2) row[offsets[c]] = pair[0] + pair[1];
        for (std::size_t j = 0; j < extra; ++j) {
          const double value = functions.extra_U(j, locate(i));
          for (std::size_t c = 0; c < count; ++c) row[offsets[c]] += value * extra_weights(j, c);
        }
      }
    });
  }
}

inline void sum_at_tau(const physical_functions& functions, const input& gl, const reals& tau,
                       const output& out, int axis) {
  const series_arrays arrays =
      open_series("gl", "basis functions", functions.size(), gl, axis, tau.shape(), false, out);
  // Collapsing costs as much as some hundreds of points of the dense product.
  if (tau.size() > 100 + 100 * std::min<std::size_t>(arrays.coefficients.columns.size(), 40))
    return sum_collapsed(functions, arrays, tau);
  sum_in_blocks(
      arrays, [&](row_program& program, const signal& g, std::size_t first, std::size_t count) {
        return transform(program, functions.tau_matrix(tau.begin() + first, count).view(), g);
      });
}

inline void sum_at_matsubara(const physical_functions& functions, const input& gl,
                             const integers& n, const output& out, int axis) {
  sum_in_blocks(
      open_series("gl", "basis functions", functions.size(), gl, axis, n.shape(), true, out),
      [&](row_program& program, const signal& g, std::size_t first, std::size_t count) {
        return transform(program, functions.matsubara_matrix(n.begin() + first, count).view(),
                         move_phase(program, functions, g, 1));
      });
}

}  // namespace irbasis::detail
