// The matrix product, on which nearly every hot path rests. The matrices are small enough for the
// cache, so it tiles for registers alone. Each entry is summed in order of the inner index,
// whatever tile it falls in: a value does not depend on what else is computed with it.
#pragma once

#include <cstdint>

#include "matrix.hpp"
#include "simd.hpp"

namespace irbasis::detail {

/// The rows of a right-hand factor, at equal steps.
struct even_rows {
  static constexpr bool pairs = false;
  static constexpr bool adds = false;
  const double* data;
  std::size_t step;
  IRBASIS_INLINE const double* operator[](std::size_t k) const { return data + k * step; }
};

/// The same, where the product is added to the result.
struct added_rows : even_rows {
  static constexpr bool adds = true;
};

/// The same, where the left factor also holds pairs, one for the even columns and one for the odd.
struct paired_rows : added_rows {
  static constexpr bool pairs = true;
};

/// The rows of a right-hand factor, at listed offsets.
struct listed_rows {
  static constexpr bool pairs = false;
  static constexpr bool adds = false;
  const double* data;
  const std::uint32_t* offsets;
  IRBASIS_INLINE const double* operator[](std::size_t k) const { return data + offsets[k]; }
};

/// `pointer`, with its origin hidden. Else g++ spends a register on each vector of a tile's row,
/// where constant displacements from one would do.
template <class Double>
IRBASIS_INLINE Double* pinned(Double* pointer) {
  asm("" : "+r"(pointer));
  return pointer;
}

template <class Isa, std::size_t Height, std::size_t Vectors, class Rows>
IRBASIS_INLINE void multiply_tile(const matrix_view& a, std::size_t top, const Rows& b,
                                  std::size_t left, double* c, std::size_t c_step) {
  using vector = typename Isa::vector;
  vector sum[Height][Vectors] = {};
  if constexpr (Rows::adds) {
    IRBASIS_UNROLL
    for (std::size_t i = 0; i < Height * Vectors; ++i)
      load_vector(sum[i / Vectors][i % Vectors],
                  c + (top + i / Vectors) * c_step + left + i % Vectors * Isa::width);
  }
  const double* factors = a.data + top * a.row_step;
  for (std::size_t k = 0; k < a.columns; ++k, factors += a.column_step) {
    const double* const row = pinned(b[k] + left);
    vector right[Vectors];
    IRBASIS_UNROLL
    for (std::size_t j = 0; j < Vectors; ++j) load_vector(right[j], row + j * Isa::width);
    IRBASIS_UNROLL
    for (std::size_t i = 0; i < Height; ++i) {
      vector factor;
      if constexpr (Rows::pairs)
        Isa::fill_pairs(factor, factors + i * a.row_step);
      else
        Isa::fill(factor, factors[i * a.row_step]);
      IRBASIS_UNROLL
      for (std::size_t j = 0; j < Vectors; ++j) Isa::multiply_add(sum[i][j], factor, right[j]);
    }
  }
  IRBASIS_UNROLL
  for (std::size_t i = 0; i < Height; ++i) {
    double* const row = pinned(c + (top + i) * c_step + left);
    IRBASIS_UNROLL
    for (std::size_t j = 0; j < Vectors; ++j) store_vector(row + j * Isa::width, sum[i][j]);
  }
}

/// Rows [top, bottom) and columns [left, width), in the widest tiles that fit.
template <class Isa, std::size_t Height, std::size_t Vectors, class Rows>
IRBASIS_INLINE void multiply_band(const matrix_view& a, std::size_t top, std::size_t bottom,
                                  const Rows& b, std::size_t left, std::size_t width, double* c,
                                  std::size_t c_step) {
  for (; left + Vectors * Isa::width <= width; left += Vectors * Isa::width)
    for (std::size_t i = top; i < bottom; i += Height)
      multiply_tile<Isa, Height, Vectors>(a, i, b, left, c, c_step);
  if constexpr (Vectors > 1)
    multiply_band<Isa, Height, (Vectors + 1) / 2>(a, top, bottom, b, left, width, c, c_step);
}

struct product_kernel {
  template <class Isa, class Rows>
  static IRBASIS_INLINE void run(const matrix_view* left, const Rows* right, std::size_t width,
                                 double* c, std::size_t c_step) {
    const matrix_view a = *left;
    const Rows b = *right;
    const std::size_t whole = (width + Isa::width - 1) / Isa::width * Isa::width;
    const std::size_t tiled = a.rows / 4 * 4;
    if (tiled > 0) multiply_band<Isa, 4, Isa::tile_vectors>(a, 0, tiled, b, 0, whole, c, c_step);
    if (tiled < a.rows) multiply_band<Isa, 1, 8>(a, tiled, a.rows, b, 0, whole, c, c_step);
  }
};

/// c = a b, for `width` columns of b and c. Both must have room up to the next whole vector.
template <class Rows>
void multiply(const matrix_view& a, const Rows& b, std::size_t width, double* c,
              std::size_t c_step) {
  dispatch<product_kernel>(&a, &b, width, c, c_step);
}

inline matrix product(const matrix_view& a, const matrix& b) {
  matrix c(a.rows, b.columns());
  multiply(a, even_rows{b.row(0), b.stride()}, b.columns(), c.row(0), c.stride());
  return c;
}

}  // namespace irbasis::detail
