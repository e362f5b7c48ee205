// Copying blocks of columns between an array of any strides and the pool of a row program.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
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

/// The offsets of the columns [first, first + count), which have at least one axis.
struct column_block {
  std::ptrdiff_t offsets[row_program::widest];
  std::size_t count;

  template <class Double>
  column_block(const strided<Double>& columns, std::size_t first, std::size_t size) : count(size) {
    const std::size_t last = columns.shape.size() - 1;
    const std::ptrdiff_t step = columns.strides[last];
    for (std::size_t j = 0; j < count;) {
      std::ptrdiff_t offset = 0;
      std::size_t index = first + j;
      const std::size_t end =
          std::min(count, j + columns.shape[last] - index % columns.shape[last]);
      for (std::size_t axis = last; axis > 0; index /= columns.shape[axis--])
        offset += std::ptrdiff_t(index % columns.shape[axis]) * columns.strides[axis];
      for (offset += std::ptrdiff_t(index) * columns.strides[0]; j < end; offset += step)
        offsets[j++] = offset;
    }
  }
};

/// Copies a block into the pool if `Double` is const, and else out of it.
template <class Double>
class block_copy {
 public:
  /// `places` are the rows of the pool, which lie `stride` apart.
  block_copy(const lines<Double>& values, const column_block& block, const signal& places,
             double* pool, std::size_t stride)
      : data_(values.columns.data),
        rows_(values.rows.data()),
        size_(values.rows.size()),
        parts_(values.columns.parts()),
        offsets_(block.offsets),
        count_(block.count),
        places_{places[0].data(), places[1].data()},
        pool_(pool),
        stride_(stride) {}

  template <class Isa>
  IRBASIS_INLINE void run() const {
    constexpr std::size_t width = Isa::width;
    bool has_adjacent_rows = size_ * parts_ >= width;
    for (std::size_t i = 1; i < size_ && has_adjacent_rows; ++i)
      has_adjacent_rows = rows_[i] == std::ptrdiff_t(i * parts_);
    for (std::size_t left = 0, right = 0; left < count_; left = right) {
      for (right = left + 1; right < count_; ++right)
        if (offsets_[right] != offsets_[right - 1] + std::ptrdiff_t(parts_)) break;
      if (right - left >= width) {
        along_rows<Isa>(left, right);
        continue;
      }
      right = std::min(left + width, count_);
      if (has_adjacent_rows && right - left == width)
        transposing<Isa>(left);
      else
        one_by_one(left, right);
    }
  }

 private:
  static constexpr bool inward = std::is_const_v<Double>;

  IRBASIS_INLINE double* place(std::size_t part, std::size_t i) const {
    return pool_ + places_[part][i] * stride_;
  }

  /// For adjacent columns. The last vector overlaps the one before it.
  template <class Isa>
  IRBASIS_INLINE void along_rows(std::size_t left, std::size_t right) const {
    // Rows that lie far apart defeat the hardware's prefetcher.
    constexpr std::size_t ahead = 6;
    const std::size_t length = right - left;
    Double* const start = data_ + offsets_[left];
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t j = 0; j < length * parts_ && i + ahead < size_; j += lanes)
        __builtin_prefetch(start + rows_[i + ahead] + j, inward ? 0 : 1);
      Double* const row = start + rows_[i];
      double* const reals = place(0, i) + left;
      double* const imaginaries = place(1, i) + left;
      for (std::size_t next = 0; next < length; next += Isa::width) {
        const std::size_t j = std::min(next, length - Isa::width);
        typename Isa::vector real, imaginary;
        if constexpr (inward) {
          if (parts_ == 1) {
            load_vector(real, row + j);
          } else {
            Isa::load_interleaved(real, imaginary, row + 2 * j);
            store_vector(imaginaries + j, imaginary);
          }
          store_vector(reals + j, real);
        } else {
          load_vector(real, reals + j);
          if (parts_ == 1) {
            store_vector(row + j, real);
          } else {
            load_vector(imaginary, imaginaries + j);
            store_interleaved<Isa>(row + 2 * j, real, imaginary);
          }
        }
      }
    }
  }

  /// For one vector of columns, each of which is contiguous. The last tile overlaps the one before.
  template <class Isa>
  IRBASIS_INLINE void transposing(std::size_t left) const {
    const std::size_t length = size_ * parts_;
    const std::size_t split = parts_ - 1;
    for (std::size_t next = 0; next < length; next += Isa::width) {
      const std::size_t top = std::min(next, length - Isa::width);
      const auto outer = [&](std::size_t k) { return data_ + offsets_[left + k] + top; };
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

  IRBASIS_INLINE void one_by_one(std::size_t left, std::size_t right) const {
    for (std::size_t part = 0; part < parts_; ++part) {
      for (std::size_t i = 0; i < size_; ++i) {
        Double* const outer = data_ + rows_[i] + part;
        double* const inner = place(part, i);
        for (std::size_t j = left; j < right; ++j) {
          if constexpr (inward)
            inner[j] = outer[offsets_[j]];
          else
            outer[offsets_[j]] = inner[j];
        }
      }
    }
  }

  Double* data_;
  const std::ptrdiff_t* rows_;
  std::size_t size_;
  std::size_t parts_;
  const std::ptrdiff_t* offsets_;
  std::size_t count_;
  const std::uint32_t* places_[2];
  double* pool_;
  std::size_t stride_;
};

/// Copies a block into the pool, padded with zeros, and reports whether it is finite.
struct gather_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const lines<const double>* from, const column_block* block,
                                 const row_program* program, double* pool, bool* finite) {
    const std::size_t count = block->count;
    const std::size_t stride = program->stride();
    const std::size_t rows = from->rows.size() * from->columns.parts();
    double* const first = pool + program->input()[0][0] * stride;
    for (std::size_t i = 0; i < rows && count % lanes != 0; ++i)
      std::fill_n(first + i * stride + count / lanes * lanes, lanes, 0.0);
    block_copy<const double>(*from, *block, program->input(), pool, stride).run<Isa>();
    // An exponent of all ones carries into the sign bit.
    typename Isa::bits carries{}, value;
    for (std::size_t i = 0; i < rows; ++i) {
      for (std::size_t j = 0; j < count; j += Isa::width) {
        load_vector(value, first + i * stride + j);
        carries |= (value & exponent_mask) + (std::uint64_t(1) << 52);
      }
    }
    for (std::size_t j = 0; j < Isa::width; ++j) *finite = *finite && (carries[j] & sign_mask) == 0;
  }
};

struct scatter_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const lines<double>* to, const column_block* block,
                                 const row_program* program, double* pool) {
    block_copy<double>(*to, *block, program->output(), pool, program->stride()).run<Isa>();
  }
};

}  // namespace irbasis::detail
