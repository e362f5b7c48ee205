// A long row program as one product for each parity.
#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "axis_map.hpp"

namespace irbasis::detail {

/// Each pair of mirror images becomes its sum, at the lower index, and its difference. `mirror`
/// holds the index of each image; one out of range means none. With scale 1/2 it undoes itself.
inline signal fold(row_program& program, signal x, const std::vector<std::size_t>& mirror,
                   double scale) {
  for (row_list& part : x)
    for (std::size_t i = 0; i < mirror.size(); ++i) {
      if (mirror[i] <= i || mirror[i] >= mirror.size()) continue;
      const std::uint32_t first = part[i];
      part[i] = program.sum(scale, first, scale, part[mirror[i]]);
      part[mirror[i]] = program.sum(scale, first, -scale, part[mirror[i]]);
    }
  return x;
}

/// What the complex-linear `build` makes of `x`, through its dense matrix between folded inputs and
/// folded outputs. A map that keeps parity, and is real or imaginary on each, takes a quarter of
/// the multiplications of a complex matrix. It is accurate where the map is well conditioned.
inline signal collapsed(row_program& program, const signal& x, const axis_map::builder& build,
                        const std::vector<std::size_t>& input_mirror,
                        const std::vector<std::size_t>& output_mirror) {
  const std::size_t size = x[0].size();
  const row_program stepwise(size, false, [&](row_program& steps, const signal& unit) {
    return fold(steps, build(steps, fold(steps, unit, input_mirror, 0.5)), output_mirror, 0.5);
  });
  const std::size_t rows = stepwise.output()[0].size();
  array<double> units(shape_type{size, size});
  for (std::size_t j = 0; j < size; ++j) units(j, j) = 1;
  array<complex> dense(shape_type{rows, size});
  run_on_columns(stepwise, lines_along(*input(units), 0),
                 lines_along(output(dense).open(dense.shape(), true), 0));

  // Rows are grouped by the blocks that they use: of sums or differences, real or imaginary.
  const auto block = [&](std::size_t j, unsigned part) {
    return 1U << (2 * unsigned(input_mirror[j] < j) + part);
  };
  const auto entry = [&](std::size_t i, std::size_t j, unsigned part) {
    return part == 0 ? dense(i, j).real() : dense(i, j).imag();
  };
  std::map<unsigned, std::vector<std::size_t>> groups;
  for (std::size_t i = 0; i < rows; ++i) {
    unsigned used = 0;
    for (std::size_t j = 0; j < 2 * size; ++j)
      if (entry(i, j / 2, j % 2) != 0) used |= block(j / 2, j % 2);
    groups[used].push_back(i);
  }
  const signal folded = fold(program, x, input_mirror, 1);
  signal y{row_list(rows), row_list(rows)};
  for (const auto& [used, members] : groups)
    for (const unsigned side : {0U, 1U}) {
      matrix factors(members.size(), 2 * size);
      row_list sources(2 * size, zero_row);
      for (std::size_t j = 0; j < 2 * size; ++j) {
        const unsigned part = j % 2;
        if ((used & block(j / 2, part)) == 0) continue;
        sources[j] = folded[side ^ part][j / 2];
        for (std::size_t i = 0; i < members.size(); ++i)
          factors(i, j) = (part > side ? -1 : 1) * entry(members[i], j / 2, part);
      }
      const row_list found = program.product(factors.view(), sources);
      for (std::size_t i = 0; i < members.size(); ++i) y[side][members[i]] = found[i];
    }
  return fold(program, y, output_mirror, 1);
}

}  // namespace irbasis::detail
