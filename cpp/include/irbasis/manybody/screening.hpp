// The random-phase sum of a susceptibility.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "../core/strided.hpp"
#include "../numeric/axis_map.hpp"
#include "../numeric/lane_matrices.hpp"

namespace irbasis {
namespace detail {

/// Up to `most` consecutive matrices of the three arrays: chi0, u and the result.
struct screening_block {
  static constexpr std::size_t most = 64;

  std::size_t n;
  std::size_t count;
  const double* chi0;
  const double* u;
  double* result;
  std::array<matrix_layout, 3> layouts;
  std::array<std::array<std::ptrdiff_t, most>, 3> starts;  // the last one repeats to the end

  template <class Isa>
  static IRBASIS_INLINE void run(const screening_block* block, lane_workspace* memory,
                                 std::size_t* singular) {
    const std::size_t n = block->n;
    lane_complex<Isa>* const chi = memory->matrix<Isa>(0);
    lane_complex<Isa>* const work = memory->matrix<Isa>(1);
    lane_complex<Isa>* const a = memory->matrix<Isa>(2);
    typename Isa::vector floor;
    Isa::fill(floor, 2e-31);  // (two ulp of the 1)^2
    for (std::size_t i = 0; i < block->count; i += Isa::width) {
      load_lanes<Isa>(chi, n, block->chi0, &block->starts[0][i], block->layouts[0], 1);
      load_lanes<Isa>(work, n, block->u, &block->starts[1][i], block->layouts[1], -1);
      multiply_lanes<Isa>(a, chi, work, n, 1);
      if (const std::size_t lane = lane_inverter<Isa>(a, n, *memory).run(floor);
          lane < Isa::width) {
        *singular = i + lane;
        return;
      }
      multiply_lanes<Isa>(work, a, chi, n);
      store_lanes<Isa>(work, n, std::min(Isa::width, block->count - i), block->result,
                       &block->starts[2][i], block->layouts[2]);
    }
  }
};

/// Of the last two axes, or of a number.
template <class Double>
matrix_layout layout_of_matrices(const strided<Double>& values) {
  if (values.shape.empty()) return {0, 0, values.is_complex, true};
  return {values.strides.end()[-2], values.strides.back(), values.is_complex, false};
}

/// The axes before the last two.
inline shape_type leading_axes(const shape_type& shape) {
  return {shape.begin(), shape.end() - std::min<std::ptrdiff_t>(2, std::ptrdiff_t(shape.size()))};
}

}  // namespace detail

/// (1 - chi0 u)^-1 chi0, with matrices on the last two axes. The other axes broadcast, and a number
/// `u` is that multiple of the identity. `out` may be `chi0`. The result is real if both are.
inline void screen(const input& chi0, const input& u, const output& out) {
  using namespace detail;
  const shape_type& shape = chi0->shape;
  if (shape.size() < 2 || shape.back() != shape.end()[-2])
    fail("chi0 has shape ", shape,
         ", whose last two axes are no square matrix; for scalars add two axes of length 1");
  const std::size_t n = shape.back();
  if (!u->shape.empty() && (u->shape.size() < 2 || u->shape.back() != n || u->shape.end()[-2] != n))
    fail("u has shape ", u->shape, "; it must be a number, or end in the axes ", shape_type{n, n},
         " as chi0 does");
  require_finite("chi0", *chi0);
  require_finite("u", *u);
  const shape_type batch = broadcast("chi0", leading_axes(shape), "u", leading_axes(u->shape));
  const strided<double> target =
      out.open(concatenate(batch, {n, n}), chi0->is_complex || u->is_complex);
  std::array<std::vector<double>, 2> storage;
  const auto bubble = protect("chi0", *chi0, target, storage[0], shape == target.shape);
  const auto vertex = protect("u", *u, target, storage[1], u->shape == target.shape);
  const auto steps_of = [&](const auto& values) {
    return values.broadcast_strides(0, leading_axes(values.shape).size(), batch.size());
  };
  const std::array<strides_type, 3> steps{steps_of(bubble), steps_of(vertex), steps_of(target)};

  const std::size_t total = n == 0 ? 0 : size_of(batch);
  const std::size_t each = n < 16 ? screening_block::most : lanes;
  const std::size_t blocks = (total + each - 1) / each;
  std::vector<lane_workspace> memory(threads_for(blocks, double(total) * double(n * n * (n + 6))));
  run_tasks(blocks, memory.size(), [&](std::size_t index, std::size_t thread) {
    if (!memory[thread]) memory[thread] = lane_workspace(n, 3);
    screening_block block{
        n,
        std::min(each, total - index * each),
        bubble.data,
        vertex.data,
        target.data,
        {layout_of_matrices(bubble), layout_of_matrices(vertex), layout_of_matrices(target)},
        {}};
    for (std::size_t which = 0; which < 3; ++which) {
      odometer position(batch, steps[which], index * each);
      for (std::size_t i = 0; i < each; ++i)
        block.starts[which][i] = i < block.count ? position.next() : block.starts[which][i - 1];
    }
    std::size_t singular = total;
    dispatch<screening_block>(&block, &memory[thread], &singular);
    if (singular < total)
      fail("1 - chi0 u is singular at index ",
           odometer(batch, steps[2], index * each + singular).index(),
           " of chi0; the system is at an instability, so lower u or raise the temperature");
  });
}

/// Ask for `<double>` where both are real.
template <class T = complex>
array<T> screen(const input& chi0, const input& u) {
  return detail::collect<T>([&](const output& out) { screen(chi0, u, out); });
}

}  // namespace irbasis
