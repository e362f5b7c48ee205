// Running a row program along one axis of a strided array, a block of columns at a time.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <utility>
#include <vector>

#include "../core/lazy.hpp"
#include "../core/strided.hpp"
#include "../core/threads.hpp"
#include "column_blocks.hpp"
#include "row_program.hpp"

namespace irbasis::detail {

/// The input column for which the watched outputs of a program were largest. Those are the outputs
/// beyond the rows of the result.
struct watched_column {
  double size = 0;
  std::size_t index = 0;
  std::vector<complex> values;

  bool is_below(double other_size, std::size_t other_index) const noexcept {
    return size < other_size || (size == other_size && other_index < index);
  }

  /// Looks through a pool in which `program` has run on the columns [first, first + count).
  void update(const row_program& program, std::size_t result_rows, const double* pool,
              std::size_t first, std::size_t count) {
    const auto row = [&](std::uint32_t number) { return pool + number * program.stride(); };
    double sizes[row_program::widest];
    std::fill_n(sizes, count, 0.0);
    for (const row_list& part : program.output())
      for (std::size_t i = result_rows; i < part.size(); ++i)
        for (std::size_t j = 0; j < count; ++j) sizes[j] += std::abs(row(part[i])[j]);
    const auto j = std::size_t(std::max_element(sizes, sizes + count) - sizes);
    if (!is_below(sizes[j], first + j)) return;
    size = sizes[j];
    index = first + j;
    const signal& given = program.input();
    values.resize(given[0].size());
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = {row(given[0][i])[j], row(given[1][i])[j]};
  }
};

/// Runs `program` on every column, and tells whether all of the input was finite. Each thread needs
/// a pool of a few hundred kilobytes, whatever the number of columns.
inline bool run_on_columns(const row_program& program, lines<const double> from, lines<double> to,
                           watched_column* worst = nullptr) {
  join_axes(from.columns);
  join_axes(to.columns);
  const std::size_t count = from.columns.size();
  const std::size_t blocks = (count + program.width() - 1) / program.width();
  const double nanoseconds =
      double(count) * (0.02 * double(program.multiplications()) + 0.2 * double(program.rows()));
  std::vector<buffer> pools(threads_for(blocks, nanoseconds));
  std::vector<watched_column> found(worst != nullptr ? pools.size() : 0);
  std::atomic<bool> all_finite{true};
  run_tasks(blocks, pools.size(), [&](std::size_t index, std::size_t thread) {
    if (!all_finite) return;
    if (!pools[thread]) {
      pools[thread] = make_buffer(program.rows() * program.stride());
      std::fill_n(pools[thread].get(), program.stride(), 0.0);
    }
    double* pool = pools[thread].get();
    const std::size_t first = index * program.width();
    const std::size_t width = std::min(program.width(), count - first);
    bool finite = true;
    dispatch<gather_kernel>(&from, first, width, &program, pool, &finite);
    if (!finite) {
      all_finite = false;
      return;
    }
    program.run(pool, width);
    if (worst != nullptr) found[thread].update(program, to.rows.size(), pool, first, width);
    dispatch<scatter_kernel>(&to, first, width, &program, pool);
  });
  for (watched_column& column : found)
    if (worst->is_below(column.size, column.index)) *worst = std::move(column);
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

  /// The last `rows` outputs of the program are no part of the result. The column for which they
  /// are largest goes to `inspect`, with the name of the argument.
  struct watch {
    std::size_t rows;
    std::function<void(const char*, const watched_column&)> inspect;
  };

  /// `name` and `unit` word the errors: the argument, and what its axis counts.
  axis_map(const char* name, const char* unit, std::size_t size, result kind, builder build,
           watch watched = {})
      : name_(name),
        unit_(unit),
        size_(size),
        kind_(kind),
        build_(std::move(build)),
        watch_(std::move(watched)) {}

  result kind() const noexcept { return kind_; }
  std::size_t columns() const noexcept { return size_; }
  std::size_t rows() const { return program_for(false).output()[0].size() - watch_.rows; }

  /// With `drop_axis`, a map to a single value leaves no axis behind.
  void apply(const input& values, const output& out, int axis, bool drop_axis = false) const {
    apply_as(name_, true, values, out, axis, drop_axis);
  }

  /// The same for an argument of another name. Unless `is_watched`, it passes uninspected.
  void apply_as(const char* name, bool is_watched, const input& values, const output& out, int axis,
                bool drop_axis = false) const {
    const std::size_t along = checked_axis(name, values->shape, axis, size_, unit_);
    // To a real map, complex data are real data with one more axis.
    const bool splits = kind_ == result::real && values->is_complex;
    const bool is_complex = values->is_complex && !splits;
    const row_program& program = program_for(is_complex);
    const shape_type inner =
        drop_axis ? shape_type{} : shape_type{program.output()[0].size() - watch_.rows};
    const strided<double> target = out.open(replace_axis(values->shape, along, inner),
                                            splits || kind_ == result::always_complex);
    std::vector<double> storage;
    const strided<const double> source = protect(name, *values, target, storage, true);
    if (!run(name, is_watched, program, lines_along(splits ? source.as_real() : source, along),
             lines_along(splits ? target.as_real() : target, along, inner.size())))
      require_finite(name, source);
  }

  /// For a complex map: along the first axis of a complex row-major matrix of `width` columns, in
  /// place. It must have room for the rows of the result.
  void overwrite(const char* name, double* values, std::size_t width) const {
    auto* const first = reinterpret_cast<complex*>(values);
    const strided<const double> source(view<const complex>(first, {size_, width}));
    const strided<double> target(view<complex>(first, {rows(), width}));
    if (!run(name, true, program_for(true), lines_along(source, 0), lines_along(target, 0)))
      fail(name, " overflows; choose other units");
  }

 private:
  /// False unless all of the input is finite.
  bool run(const char* name, bool is_watched, const row_program& program, lines<const double> from,
           lines<double> to) const {
    watched_column worst;
    if (!run_on_columns(program, std::move(from), std::move(to),
                        is_watched && watch_.rows > 0 ? &worst : nullptr))
      return false;
    if (worst.size > 0) watch_.inspect(name, worst);
    return true;
  }

  const row_program& program_for(bool is_complex) const {
    return programs_[is_complex ? 1 : 0].get(
        [&] { return row_program(size_, is_complex, build_); });
  }

  const char* name_;
  const char* unit_;
  std::size_t size_;
  result kind_;
  builder build_;
  watch watch_;
  std::array<lazy<row_program>, 2> programs_;
};

}  // namespace irbasis::detail
