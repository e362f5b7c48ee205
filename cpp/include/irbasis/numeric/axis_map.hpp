// Running a row program along one axis of a strided array, a block of columns at a time.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "../core/lazy.hpp"
#include "../core/strided.hpp"
#include "../core/threads.hpp"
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

/// The offsets of a block of columns.
struct column_block {
  std::ptrdiff_t offsets[64];
  std::size_t count;
  bool adjacent = true;

  template <class Double>
  column_block(const strided<Double>& columns, std::size_t first, std::size_t size) : count(size) {
    odometer position(columns.shape, columns.strides, first);
    for (std::size_t j = 0; j < count; ++j) {
      offsets[j] = position.next();
      adjacent = adjacent && offsets[j] == offsets[0] + std::ptrdiff_t(j * columns.parts());
    }
  }
};

/// Rows that lie far apart defeat the hardware's prefetcher, so the copies ask ahead themselves.
template <int ForWriting>
IRBASIS_INLINE void prefetch_row(const double* start, const strides_type& rows, std::size_t i,
                                 std::size_t count) {
  constexpr std::size_t ahead = 6;
  if (i + ahead >= rows.size()) return;
  for (std::size_t j = 0; j < count; j += lanes)
    __builtin_prefetch(start + rows[i + ahead] + j, ForWriting);
}

/// Copies a block into the pool, and reports whether it is finite.
struct gather_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const lines<const double>* from, const column_block* block,
                                 const row_program* program, double* pool, bool* finite) {
    const std::size_t size = from->rows.size();
    const std::size_t parts = from->columns.parts();
    const std::size_t stride = program->stride();
    const std::size_t whole = block->adjacent ? block->count / Isa::width * Isa::width : 0;
    const double* start = from->columns.data + block->offsets[0];
    double* const first = pool + program->input()[0][0] * stride;
    for (std::size_t i = 0; i < size && whole > 0; ++i) {
      prefetch_row<0>(start, from->rows, i, whole * parts);
      for (std::size_t j = 0; j < whole; j += Isa::width) {
        typename Isa::vector real, imaginary;
        if (parts == 1) {
          load_vector(real, start + from->rows[i] + j);
        } else {
          Isa::load_interleaved(real, imaginary, start + from->rows[i] + 2 * j);
          store_vector(first + (size + i) * stride + j, imaginary);
        }
        store_vector(first + i * stride + j, real);
      }
    }
    for (std::size_t left = whole; left < block->count; left += lanes) {
      const std::size_t right = std::min(left + lanes, block->count);
      for (std::size_t part = 0; part < parts; ++part) {
        for (std::size_t i = 0; i < size; ++i) {
          const double* row = from->columns.data + from->rows[i] + part;
          double* to = first + (part * size + i) * stride;
          if (right < left + lanes) std::fill_n(to + left, lanes, 0.0);
          for (std::size_t j = left; j < right; ++j) to[j] = row[block->offsets[j]];
        }
      }
    }
    // An exponent of all ones carries into the sign bit.
    typename Isa::bits carries{}, value;
    for (std::size_t i = 0; i < size * parts; ++i) {
      for (std::size_t j = 0; j < block->count; j += Isa::width) {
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
                                 const row_program* program, const double* pool) {
    const std::size_t size = to->rows.size();
    const std::size_t parts = to->columns.parts();
    const std::size_t stride = program->stride();
    const std::size_t whole = block->adjacent ? block->count / Isa::width * Isa::width : 0;
    const signal& result = program->output();
    double* start = to->columns.data + block->offsets[0];
    for (std::size_t i = 0; i < size && whole > 0; ++i) {
      prefetch_row<1>(start, to->rows, i, whole * parts);
      double* row = start + to->rows[i];
      const double* reals = pool + result[0][i] * stride;
      const double* imaginaries = pool + result[1][i] * stride;
      for (std::size_t j = 0; j < whole; j += Isa::width) {
        typename Isa::vector real, imaginary;
        load_vector(real, reals + j);
        if (parts == 1) {
          store_vector(row + j, real);
        } else {
          load_vector(imaginary, imaginaries + j);
          Isa::store_interleaved(row + 2 * j, real, imaginary);
        }
      }
    }
    for (std::size_t left = whole; left < block->count; left += lanes) {
      const std::size_t right = std::min(left + lanes, block->count);
      for (std::size_t part = 0; part < parts; ++part) {
        for (std::size_t i = 0; i < size; ++i) {
          double* row = to->columns.data + to->rows[i] + part;
          const double* from = pool + result[part][i] * stride;
          for (std::size_t j = left; j < right; ++j) row[block->offsets[j]] = from[j];
        }
      }
    }
  }
};

/// Runs `program` on every column, and tells whether all of the input was finite. Each thread needs
/// a pool of a few hundred kilobytes, whatever the number of columns.
inline bool run_on_columns(const row_program& program, const lines<const double>& from,
                           const lines<double>& to) {
  const std::size_t count = from.columns.size();
  const std::size_t blocks = (count + program.width() - 1) / program.width();
  const double nanoseconds =
      double(count) * (0.02 * double(program.multiplications()) + 0.2 * double(program.rows()));
  std::vector<buffer> pools(threads_for(blocks, nanoseconds));
  std::atomic<bool> all_finite{true};
  run_tasks(blocks, pools.size(), [&](std::size_t index, std::size_t thread) {
    if (!all_finite) return;
    if (!pools[thread]) {
      pools[thread] = make_buffer(program.rows() * program.stride());
      std::fill_n(pools[thread].get(), program.stride(), 0.0);
    }
    double* pool = pools[thread].get();
    const std::size_t first = index * program.width();
    const column_block source(from.columns, first, std::min(program.width(), count - first));
    const column_block target(to.columns, first, source.count);
    bool finite = true;
    dispatch<gather_kernel>(&from, &source, &program, pool, &finite);
    if (!finite) {
      all_finite = false;
      return;
    }
    program.run(pool, source.count);
    dispatch<scatter_kernel>(&to, &target, &program, static_cast<const double*>(pool));
  });
  return all_finite;
}

/// `values`, or a copy of them in `storage` if writing to `target` could destroy them.
inline strided<const double> protect(const char* name, const strided<const double>& values,
                                     const strided<double>& target, std::vector<double>& storage,
                                     bool may_work_in_place) {
  if (values.size() == 0 || target.size() == 0) return values;
  const auto [first, last] = values.extent();
  const auto [target_first, target_last] = target.extent();
  if (std::less_equal<>()(last, target_first) || std::less_equal<>()(target_last, first))
    return values;
  require_finite(name, values);
  if (may_work_in_place && values.data == target.data && values.strides == target.strides)
    return values;
  storage.assign(first, last);
  strided<const double> copy = values;
  copy.data = storage.data() + (values.data - first);
  return copy;
}

/// A linear map between vectors, whose programs are built on first use.
class axis_map {
 public:
  /// `real` maps keep real data real. The others give complex values, or real ones from any data.
  enum class result { real, always_complex, always_real };
  using builder = std::function<signal(row_program&, const signal&)>;

  /// `name` and `unit` word the errors: the argument, and what its axis counts.
  axis_map(const char* name, const char* unit, std::size_t size, result kind, builder build)
      : name_(name), unit_(unit), size_(size), kind_(kind), build_(std::move(build)) {}

  /// With `drop_axis`, a map to a single value leaves no axis behind.
  void apply(const input& values, const output& out, int axis, bool drop_axis = false) const {
    const std::size_t along = checked_axis(name_, values->shape, axis, size_, unit_);
    // To a real map, complex data are real data with one more axis.
    const bool splits = kind_ == result::real && values->is_complex;
    const bool is_complex = values->is_complex && !splits;
    const row_program& program =
        programs_[is_complex ? 1 : 0].get([&] { return row_program(size_, is_complex, build_); });
    const shape_type inner = drop_axis ? shape_type{} : shape_type{program.output()[0].size()};
    const strided<double> target = out.open(replace_axis(values->shape, along, inner),
                                            splits || kind_ == result::always_complex);
    std::vector<double> storage;
    const strided<const double> source = protect(name_, *values, target, storage, true);
    if (!run_on_columns(program, lines_along(splits ? source.as_real() : source, along),
                        lines_along(splits ? target.as_real() : target, along, inner.size())))
      require_finite(name_, source);
  }

 private:
  const char* name_;
  const char* unit_;
  std::size_t size_;
  result kind_;
  builder build_;
  std::array<lazy<row_program>, 2> programs_;
};

}  // namespace irbasis::detail
