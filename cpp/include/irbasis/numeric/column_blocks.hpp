// Copying blocks of columns between an array of any strides and the pool of a row program.
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "../core/strided.hpp"
#include "row_program.hpp"

namespace irbasis::detail {

/// An array seen as a matrix: the offsets of its rows, and the axes that make its columns.
template <class Double>
struct lines {
  strides_type rows;
  strided<Double> columns;
};

/// The rows are the axes [axis, axis + rank).
template <class Double>
lines<Double> lines_along(const strided<Double>& values, std::size_t axis, std::size_t rank = 1) {
  strided<Double> along;
  strided<Double> across = values;
  for (std::size_t k = axis; k < axis + rank; ++k) {
    along.shape.push_back(values.shape[k]);
    along.strides.push_back(values.strides[k]);
    across = across.without(axis);
  }
  return {along.offsets(), std::move(across)};
}

/// Joins each axis to the next where one stride serves both. At least one is left.
template <class Double>
void join_axes(strided<Double>& columns) {
  shape_type shape{1};
  strides_type strides{0};
  for (std::size_t axis = 0; axis < columns.shape.size(); ++axis) {
    const std::size_t extent = columns.shape[axis];
    const std::ptrdiff_t stride = columns.strides[axis];
    if (extent == 1) continue;
    if (shape.back() != 1 && strides.back() != stride * std::ptrdiff_t(extent)) {
      shape.push_back(1);
      strides.push_back(0);
    }
    shape.back() *= extent;
    strides.back() = stride;
  }
  columns.shape = std::move(shape);
  columns.strides = std::move(strides);
}

/// Copies the columns [first, first + count) into the pool if `Double` is const, and else out of
/// it. The columns have at least one axis.
template <class Double>
class block_copy {
 public:
  /// `places` are the rows of the pool, which lie `stride` apart.
  block_copy(const lines<Double>& values, std::size_t first, std::size_t count,
             const signal& places, double* pool, std::size_t stride)
      : columns_(values.columns),
        rows_(values.rows.data()),
        size_(values.rows.size()),
        parts_(values.columns.parts()),
        first_(first),
        count_(count),
        places_{places[0].data(), places[1].data()},
        pool_(pool),
        stride_(stride) {}

  template <class Isa>
  IRBASIS_INLINE void run() const {
    const std::size_t extent = columns_.shape.back();
    const std::ptrdiff_t step = columns_.strides.back();
    bool has_adjacent_rows = size_ * parts_ >= Isa::width;
    for (std::size_t i = 1; i < size_ && has_adjacent_rows; ++i)
      has_adjacent_rows = rows_[i] == std::ptrdiff_t(i * parts_);
    // Columns that are not copied along their rows wait here, from `waiting` on.
    Double* starts[row_program::widest];
    std::size_t waiting = 0;
    for (std::size_t left = 0, right = 0; left < count_; left = right) {
      right = std::min(count_, left + extent - (first_ + left) % extent);
      Double* const start = column(first_ + left);
      if (step == std::ptrdiff_t(parts_) && right - left >= Isa::width) {
        one_by_one(starts, waiting, left);
        waiting = right;
        if (parts_ == 1)
          along_rows<Isa, 1>(start, left, right - left);
        else
          along_rows<Isa, 2>(start, left, right - left);
        continue;
      }
      for (std::size_t j = left; j < right; ++j)
        starts[j] = start + std::ptrdiff_t(j - left) * step;
    }
    for (; has_adjacent_rows && waiting + Isa::width <= count_; waiting += Isa::width)
      transposing<Isa>(starts, waiting);
    one_by_one(starts, waiting, count_);
  }

 private:
  static constexpr bool inward = std::is_const_v<Double>;

  IRBASIS_INLINE Double* column(std::size_t index) const {
    std::ptrdiff_t offset = 0;
    for (std::size_t axis = columns_.shape.size() - 1; axis > 0; index /= columns_.shape[axis--])
      offset += std::ptrdiff_t(index % columns_.shape[axis]) * columns_.strides[axis];
    return columns_.data + offset + std::ptrdiff_t(index) * columns_.strides[0];
  }

  IRBASIS_INLINE double* place(std::size_t part, std::size_t i) const {
    return pool_ + places_[part][i] * stride_;
  }

  /// For adjacent columns. The last vector overlaps the one before it.
  template <class Isa, std::size_t Parts>
  IRBASIS_INLINE void along_rows(Double* start, std::size_t left, std::size_t length) const {
    // Rows that lie far apart defeat the hardware's prefetcher.
    constexpr std::size_t ahead = 6;
    for (std::size_t i = 0; i < size_; ++i) {
      Double* const row = start + rows_[i];
      Double* const later = start + rows_[std::min(i + ahead, size_ - 1)];
      double* const reals = place(0, i) + left;
      double* const imaginaries = place(Parts - 1, i) + left;
      for (std::size_t next = 0; next < length; next += Isa::width) {
        const std::size_t j = std::min(next, length - Isa::width);
        for (std::size_t k = 0; k < Parts * Isa::width; k += lanes)
          __builtin_prefetch(later + Parts * j + k, inward ? 0 : 1);
        typename Isa::vector real, imaginary;
        if constexpr (inward && Parts == 1) {
          load_vector(real, row + j);
          store_vector(reals + j, real);
        } else if constexpr (inward) {
          Isa::load_interleaved(real, imaginary, row + 2 * j);
          store_vector(reals + j, real);
          store_vector(imaginaries + j, imaginary);
        } else if constexpr (Parts == 1) {
          load_vector(real, reals + j);
          store_vector(row + j, real);
        } else {
          load_vector(real, reals + j);
          load_vector(imaginary, imaginaries + j);
          store_interleaved<Isa>(row + 2 * j, real, imaginary);
        }
      }
    }
  }

  /// For one vector of columns, each of which is contiguous. The last tile overlaps the one before.
  template <class Isa>
  IRBASIS_INLINE void transposing(Double* const* starts, std::size_t left) const {
    const std::size_t length = size_ * parts_;
    const std::size_t split = parts_ - 1;
    for (std::size_t next = 0; next < length; next += Isa::width) {
      const std::size_t top = std::min(next, length - Isa::width);
      const auto outer = [&](std::size_t k) { return starts[left + k] + top; };
      const auto inner = [&](std::size_t k) {
        return place((top + k) & split, (top + k) >> split) + left;
      };
      typename Isa::vector tile[Isa::width];
      IRBASIS_UNROLL
      for (std::size_t k = 0; k < Isa::width; ++k)
        load_vector(tile[k], inward ? outer(k) : inner(k));
      transpose<Isa>(tile);
      IRBASIS_UNROLL
      for (std::size_t k = 0; k < Isa::width; ++k) {
        if constexpr (inward)
          store_vector(inner(k), tile[k]);
        else
          store_vector(outer(k), tile[k]);
      }
    }
  }

  IRBASIS_INLINE void one_by_one(Double* const* starts, std::size_t left, std::size_t right) const {
    for (std::size_t part = 0; part < parts_ && left < right; ++part) {
      for (std::size_t i = 0; i < size_; ++i) {
        const std::ptrdiff_t outer = rows_[i] + std::ptrdiff_t(part);
        double* const inner = place(part, i);
        for (std::size_t j = left; j < right; ++j) {
          if constexpr (inward)
            inner[j] = starts[j][outer];
          else
            starts[j][outer] = inner[j];
        }
      }
    }
  }

  const strided<Double>& columns_;
  const std::ptrdiff_t* rows_;
  std::size_t size_;
  std::size_t parts_;
  std::size_t first_;
  std::size_t count_;
  const std::uint32_t* places_[2];
  double* pool_;
  std::size_t stride_;
};

/// Copies a block into the pool, padded with zeros, and reports whether it is finite.
struct gather_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const lines<const double>* from, std::size_t first,
                                 std::size_t count, const row_program* program, double* pool,
                                 bool* finite) {
    const std::size_t stride = program->stride();
    const std::size_t rows = from->rows.size() * from->columns.parts();
    double* const top = pool + program->input()[0][0] * stride;
    for (std::size_t i = 0; i < rows && count % lanes != 0; ++i)
      std::fill_n(top + i * stride + count / lanes * lanes, lanes, 0.0);
    block_copy<const double>(*from, first, count, program->input(), pool, stride).run<Isa>();
    // An exponent of all ones carries into the sign bit.
    typename Isa::bits carries{}, value;
    for (std::size_t i = 0; i < rows; ++i) {
      for (std::size_t j = 0; j < count; j += Isa::width) {
        load_vector(value, top + i * stride + j);
        carries |= (value & exponent_mask) + (std::uint64_t(1) << 52);
      }
    }
    for (std::size_t j = 0; j < Isa::width; ++j) *finite = *finite && (carries[j] & sign_mask) == 0;
  }
};

struct scatter_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const lines<double>* to, std::size_t first, std::size_t count,
                                 const row_program* program, double* pool) {
    block_copy<double>(*to, first, count, program->output(), pool, program->stride()).run<Isa>();
  }
};

}  // namespace irbasis::detail
