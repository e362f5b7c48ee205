// The dense real matrix of the numerical layers.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "buffer.hpp"
#include "simd.hpp"

namespace irbasis::detail {

/// A matrix of any strides, read one entry at a time.
struct matrix_view {
  const double* data;
  std::size_t rows;
  std::size_t columns;
  std::size_t row_step;
  std::size_t column_step;

  const double& operator()(std::size_t i, std::size_t j) const noexcept {
    return data[i * row_step + j * column_step];
  }
  matrix_view transposed() const noexcept { return {data, columns, rows, column_step, row_step}; }
  matrix_view block(std::size_t i, std::size_t j, std::size_t height,
                    std::size_t breadth) const noexcept {
    return {data + i * row_step + j * column_step, height, breadth, row_step, column_step};
  }
};

/// Row-major and zero at first. Rows are aligned, and padded to whole vectors.
class matrix {
 public:
  matrix() = default;
  matrix(std::size_t rows, std::size_t columns)
      : rows_(rows), columns_(columns), values_(make_buffer(rows * padded(columns))) {
    prefault(values_.get(), rows * stride());
    std::fill_n(values_.get(), rows * stride(), 0.0);
  }
  explicit matrix(const matrix_view& source) : matrix(source.rows, source.columns) {
    paste(source, 0, 0);
  }

  std::size_t rows() const noexcept { return rows_; }
  std::size_t columns() const noexcept { return columns_; }
  std::size_t stride() const noexcept { return padded(columns_); }
  double* row(std::size_t i) noexcept { return values_.get() + i * stride(); }
  const double* row(std::size_t i) const noexcept { return values_.get() + i * stride(); }
  double& operator()(std::size_t i, std::size_t j) noexcept { return row(i)[j]; }
  double operator()(std::size_t i, std::size_t j) const noexcept { return row(i)[j]; }
  matrix_view view() const noexcept { return {values_.get(), rows_, columns_, stride(), 1}; }
  matrix_view transposed() const noexcept { return view().transposed(); }

  /// Copies `source` in, with its first entry at (top, left).
  void paste(const matrix_view& source, std::size_t top, std::size_t left) noexcept {
    for (std::size_t i = 0; i < source.rows; ++i) {
      double* to = row(top + i) + left;
      if (source.column_step == 1)
        std::copy_n(source.data + i * source.row_step, source.columns, to);
      else
        for (std::size_t j = 0; j < source.columns; ++j) to[j] = source(i, j);
    }
  }

  void scale_row(std::size_t i, double factor) noexcept {
    for (std::size_t j = 0; j < columns_; ++j) row(i)[j] *= factor;
  }

 private:
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  buffer values_;
};

inline matrix identity(std::size_t size) {
  matrix one(size, size);
  for (std::size_t i = 0; i < size; ++i) one(i, i) = 1;
  return one;
}

inline double dot(const double* a, const double* b, std::size_t count) noexcept {
  double sums[4] = {};  // independent, so that the additions overlap
  const std::size_t whole = count - count % 4;
  for (std::size_t i = 0; i < whole; i += 4) {
    IRBASIS_UNROLL
    for (std::size_t j = 0; j < 4; ++j) sums[j] += a[i + j] * b[i + j];
  }
  for (std::size_t j = 0; j < count % 4; ++j) sums[j] += a[whole + j] * b[whole + j];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

inline double norm(const double* a, std::size_t count) noexcept {
  return std::sqrt(dot(a, a, count));
}

/// Scales each row to unit length, and multiplies its entry of `scales` by the length it had.
inline void normalise_rows(matrix& a, std::vector<double>& scales) {
  for (std::size_t i = 0; i < a.rows(); ++i) {
    const double length = std::max(norm(a.row(i), a.columns()), 1e-150);
    a.scale_row(i, 1 / length);
    scales[i] *= length;
  }
}

/// Row i becomes the former row order[i].
inline void permute_rows(matrix& a, const std::vector<std::size_t>& order) {
  for (std::size_t i = 0; i < a.rows(); ++i) {
    std::size_t source = order[i];
    while (source < i) source = order[source];
    if (source != i) std::swap_ranges(a.row(i), a.row(i) + a.columns(), a.row(source));
  }
}

}  // namespace irbasis::detail
