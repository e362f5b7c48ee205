// Arrays whose last two axes may be a matrix of orbitals.
#pragma once

#include <algorithm>
#include <optional>

#include "../core/strided.hpp"
#include "../core/threads.hpp"
#include "small_complex.hpp"

namespace irbasis::detail {

/// Whether the last two axes are square, and each row repeats its mirror image under k -> -k. A
/// grid of momenta or positions does that. From six rows on, hardly any matrix of orbitals does.
inline bool looks_like_grid(const array<complex>& values) {
  const std::size_t side = values.shape().back();
  if (side < 6 || side != values.shape().end()[-2]) return false;
  double largest = 0;
  for (const complex& value : values) largest = std::max(largest, square_modulus(value));
  const auto mirrors = [&](std::size_t index_sum) {
    for (std::size_t row = 0; row < values.size() / side; ++row) {
      const std::size_t image = row - row % side + (index_sum - row % side) % side;
      for (std::size_t j = 0; j < side; ++j)
        if (square_modulus(values[row * side + j] - values[image * side + j]) > 1e-16 * largest)
          return false;
    }
    return true;
  };
  // A grid holds k = 0, or lies half a step beside it.
  return largest > 0 && (mirrors(side) || mirrors(side - 1));
}

/// Whether to take the last two axes of `values` as matrices. A square lattice's band energies
/// would pass for a Hamiltonian, so there the caller has to say.
inline bool are_matrices(const char* name, const array<complex>& values,
                         std::optional<bool> elementwise) {
  if (!elementwise && looks_like_grid(values))
    fail(name, " has last two axes of length ", values.shape().back(),
         " that mirror themselves as a grid of momenta does; set elementwise to true for a grid "
         "of numbers, or to false for matrices");
  return !elementwise.value_or(false);
}

/// a b at each index of the first axis: matrix products over the last two axes, or element by
/// element.
inline array<complex> multiply_pointwise(const array<complex>& a, const array<complex>& b,
                                         bool as_matrices) {
  const auto tail = std::ptrdiff_t(as_matrices ? 2 : 0);
  const std::size_t rank = std::max(a.shape().size(), b.shape().size());
  const auto batch_of = [&](const array<complex>& values) {
    shape_type batch(values.shape().begin(), values.shape().end() - tail);
    batch.insert(batch.begin() + 1, rank - values.shape().size(), 1);
    return batch;
  };
  const std::size_t m = as_matrices ? a.shape().end()[-2] : 1;
  const std::size_t k = as_matrices ? a.shape().back() : 1;
  const std::size_t n = as_matrices ? b.shape().back() : 1;
  if (as_matrices && b.shape().end()[-2] != k)
    fail("a_tau has ", k, " columns, but b_tau has ", b.shape().end()[-2],
         " rows; ask for elementwise if they are no matrices");
  const shape_type batch = broadcast("a_tau", batch_of(a), "b_tau", batch_of(b));
  array<complex> c(as_matrices ? concatenate(batch, {m, n}) : batch);
  const strides_type a_strides = broadcast_strides(batch_of(a), batch.size());
  const strides_type b_strides = broadcast_strides(batch_of(b), batch.size());
  for_blocks(size_of(batch), 32768 / (m * k * n + 3) + 1, double(m * k * n + 3),
             [&](std::size_t begin, std::size_t end) {
               odometer a_position(batch, a_strides, begin);
               odometer b_position(batch, b_strides, begin);
               for (std::size_t i = begin; i < end; ++i)
                 add_product(a.data() + std::size_t(a_position.next()) * m * k,
                             b.data() + std::size_t(b_position.next()) * k * n,
                             c.data() + i * m * n, m, k, n);
             });
  return c;
}

}  // namespace irbasis::detail
