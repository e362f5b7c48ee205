// The random-phase sum of a susceptibility, chi = (1 - chi0 u)^-1 chi0.
//
// Where chi0 and u are Hermitian, as static ones are, chi^-1 = chi0^-1 - u. If chi0 is definite,
// chi then has the same sign exactly while every eigenvalue of chi0 u is below 1. That is the test
// for an instability. The sign of a determinant would miss two equal ones.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <optional>
#include <vector>

#include "../core/strided.hpp"
#include "../numeric/axis_map.hpp"
#include "../numeric/lane_matrices.hpp"
#include "../numeric/large_matrices.hpp"
#include "mesh.hpp"
#include "orbitals.hpp"

namespace irbasis {
namespace detail {

/// The square of a pivot of 1 - chi0 u below which it is rounding: two ulp of the 1.
inline constexpr double least_square_pivot = 2e-31;

/// Relative to the diagonal of chi0, so much of it may be negative or not Hermitian. A bubble over
/// pairs is often singular, and then has eigenvalues of either sign at the level of its errors.
inline constexpr double bubble_slack = 1e-8;
/// The same for chi. It must be more, or that error of chi0 would pass for an instability.
inline constexpr double susceptibility_slack = 1e-6;

/// Up to `most` consecutive matrices of the three arrays: chi0, u and the result.
struct screening_block {
  static constexpr std::size_t most = 64;
  static constexpr std::size_t none = ~std::size_t(0);

  std::size_t n;
  std::size_t count;
  const double* chi0;
  const double* u;
  double* result;
  std::array<matrix_layout, 3> layouts;
  std::array<std::array<std::ptrdiff_t, most>, 3> starts;  // the last one repeats to the end
  std::size_t singular = none;
  std::size_t unstable = none;

  /// For small matrices, one in each lane.
  template <class Isa>
  static IRBASIS_INLINE void run(screening_block* block, lane_workspace* memory) {
    const std::size_t n = block->n;
    lane_complex<Isa>* const chi0 = memory->matrix<Isa>(0);
    lane_complex<Isa>* const chi = memory->matrix<Isa>(1);
    lane_complex<Isa>* const a = memory->matrix<Isa>(2);
    typename Isa::vector floor;
    Isa::fill(floor, least_square_pivot);
    for (std::size_t i = 0; i < block->count; i += Isa::width) {
      load_lanes<Isa>(chi0, n, block->chi0, &block->starts[0][i], block->layouts[0], 1);
      load_lanes<Isa>(chi, n, block->u, &block->starts[1][i], block->layouts[1], -1);
      multiply_lanes<Isa>(a, chi0, chi, n, 1);
      if (const std::size_t lane = lane_inverter<Isa>(a, n, *memory).run(floor);
          lane < Isa::width) {
        block->singular = i + lane;
        return;
      }
      multiply_lanes<Isa>(chi, a, chi0, n);
      store_lanes<Isa>(chi, n, std::min(Isa::width, block->count - i), block->result,
                       &block->starts[2][i], block->layouts[2]);
      if (block->unstable != none) continue;
      if (const unsigned found = unstable_lanes<Isa>(chi0, chi, n); found != 0)
        block->unstable = i + std::size_t(__builtin_ctz(found));
    }
  }

  /// For one large matrix.
  void run(large_matrices& memory) {
    enum : std::size_t { system, chi, bubble };
    memory.load(bubble, chi0 + starts[0][0], layouts[0]);
    memory.set(system, 1);
    if (layouts[1].is_number) {
      memory.add(system, bubble, -complex(u[0], layouts[1].is_complex ? u[1] : 0));
    } else {
      memory.load(chi, u + starts[1][0], layouts[1]);
      memory.add_product(system, bubble, chi, -1);
    }
    memory.load(chi, chi0 + starts[0][0], layouts[0]);
    if (!memory.solve(least_square_pivot)) {
      singular = 0;
      return;
    }
    memory.store(chi, result + starts[2][0], layouts[2]);

    double trace = 0;
    for (std::size_t i = 0; i < n; ++i) trace += memory.at(bubble, i, i).real();
    const auto is_hermitian = [&](std::size_t which, double slack) {
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t j = 0; j <= i; ++j)
          if (square_modulus(memory.at(which, i, j) - std::conj(memory.at(which, j, i))) >=
              slack * slack * trace * trace)
            return false;
      return true;
    };
    const auto is_definite = [&](std::size_t which, double slack) {
      memory.set(system, slack * std::abs(trace));
      memory.add(system, which, trace < 0 ? -1 : 1);
      return memory.is_positive();
    };
    if (is_hermitian(chi, susceptibility_slack) && !is_definite(chi, susceptibility_slack) &&
        is_hermitian(bubble, bubble_slack) && is_definite(bubble, bubble_slack))
      unstable = 0;
  }

 private:
  /// One bit for each lane that is beyond an instability. Both matrices are spoilt.
  template <class Isa>
  static IRBASIS_INLINE unsigned unstable_lanes(lane_complex<Isa>* chi0, lane_complex<Isa>* chi,
                                                std::size_t n) {
    typename Isa::vector trace{};
    for (std::size_t i = 0; i < n; ++i) trace += chi0[i * n + i].real;
    unsigned found = hermitian_lanes<Isa>(chi, n, trace * susceptibility_slack);
    if (found != 0) found &= ~definite_lanes<Isa>(chi, n, trace * susceptibility_slack);
    if (found != 0) found &= hermitian_lanes<Isa>(chi0, n, trace * bubble_slack);
    if (found != 0) found &= definite_lanes<Isa>(chi0, n, trace * bubble_slack);
    return found;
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

/// Each value as a matrix of size 1.
template <class Double>
strided<Double> as_matrices(strided<Double> values) {
  values.shape.insert(values.shape.end(), 2, 1);
  values.strides.insert(values.strides.end(), 2, 0);
  return values;
}

inline void screen_matrices(const strided<const double>& chi0, const strided<const double>& u,
                            const output& out) {
  const std::size_t n = chi0.shape.back();
  const bool is_complex = chi0.is_complex || u.is_complex;
  const shape_type batch = broadcast("chi0", leading_axes(chi0.shape), "u", leading_axes(u.shape));
  const strided<double> target = out.open(concatenate(batch, {n, n}), is_complex);
  std::array<std::vector<double>, 2> storage;
  const auto bubble = protect("chi0", chi0, target, storage[0], chi0.shape == target.shape);
  const auto vertex = protect("u", u, target, storage[1], u.shape == target.shape);
  const auto steps_of = [&](const auto& values) {
    return values.broadcast_strides(0, leading_axes(values.shape).size(), batch.size());
  };
  const std::array<strides_type, 3> steps{steps_of(bubble), steps_of(vertex), steps_of(target)};
  const auto index_of = [&](std::size_t flat) { return odometer(batch, steps[2], flat).index(); };

  const std::size_t total = n == 0 ? 0 : size_of(batch);
  const std::size_t each = is_large(n, is_complex) ? 1 : n < 16 ? screening_block::most : lanes;
  const std::size_t blocks = (total + each - 1) / each;
  const std::size_t threads = threads_for(blocks, double(total) * double(n * n * (n + 6)));
  std::vector<lane_workspace> small(threads);
  std::vector<large_matrices> large(threads);
  std::vector<std::size_t> unstable(threads, total);
  run_tasks(blocks, threads, [&](std::size_t index, std::size_t thread) {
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
    if (each == 1) {
      if (!large[thread]) large[thread] = large_matrices(n, is_complex, 3);
      block.run(large[thread]);
    } else {
      if (!small[thread]) small[thread] = lane_workspace(n, 3);
      dispatch<screening_block>(&block, &small[thread]);
    }
    if (block.singular != screening_block::none)
      fail("1 - chi0 u is singular at index ", index_of(index * each + block.singular),
           " of chi0; the system is at an instability, so lower u or raise the temperature");
    if (block.unstable != screening_block::none)
      unstable[thread] = std::min(unstable[thread], index * each + block.unstable);
  });
  if (const std::size_t first = *std::min_element(unstable.begin(), unstable.end()); first < total)
    warn("instability", "chi0 u has an eigenvalue above 1, first at index ", index_of(first),
         " of chi0; the system is beyond an instability, where this sum means nothing, so lower u "
         "or raise the temperature");
}

inline void screen(const input& chi0, const input& u, const output& out,
                   std::optional<bool> matrix) {
  const shape_type& shape = chi0->shape;
  if (matrix.value_or(true)) {
    if (shape.size() < 2 || shape.back() != shape.end()[-2])
      fail("chi0 has shape ", shape,
           ", whose last two axes are no square matrix; for scalars set matrix to false");
    const shape_type square(2, shape.back());
    if (!u->shape.empty() && concatenate(leading_axes(u->shape), square) != u->shape)
      fail("u has shape ", u->shape, "; it must be a number, or end in the axes ", square,
           " as chi0 does");
  }
  require_finite("chi0", *chi0);
  require_finite("u", *u);
  if (!matrix && resembles_momenta(*chi0, 1))
    warn("grid", "the last two axes of chi0, of length ", shape.back(),
         ", are taken as a matrix but mirror themselves as a grid of momenta does; set matrix to "
         "false for a grid of numbers, or to true for matrices");
  if (matrix.value_or(true)) return screen_matrices(*chi0, *u, out);
  screen_matrices(as_matrices(*chi0), as_matrices(*u),
                  output([&](const shape_type& whole, bool is_complex) {
                    return as_matrices(out.open(leading_axes(whole), is_complex));
                  }));
}

}  // namespace detail

/// (1 - chi0 u)^-1 chi0, with matrices on the last two axes. The other axes broadcast, and a number
/// `u` is that multiple of the identity. With `matrix_axes(false)` every value is taken by itself.
/// `out` may be `chi0`. The result is real if both are. It warns beyond an instability.
inline void screen(const input& chi0, const input& u, const output& out) {
  detail::screen(chi0, u, out, {});
}
inline void screen(const input& chi0, const input& u, const output& out,
                   detail::matrix_choice matrix) {
  detail::screen(chi0, u, out, !matrix.elementwise("chi0", chi0->shape.size()));
}

/// Ask for `<double>` where both are real.
template <class T = complex>
array<T> screen(const input& chi0, const input& u) {
  return detail::collect<T>([&](const output& out) { screen(chi0, u, out); });
}
template <class T = complex>
array<T> screen(const input& chi0, const input& u, detail::matrix_choice matrix) {
  return detail::collect<T>([&](const output& out) { screen(chi0, u, out, matrix); });
}

}  // namespace irbasis
