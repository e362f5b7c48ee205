// u_l and v_l as functions on [-1, 1], with checked and broadcast arguments.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "../core/checks.hpp"
#include "../core/strided.hpp"
#include "basis_data.hpp"

namespace irbasis::detail {

enum class side { u, v };

/// The u_l or the v_l of a basis, which must outlive this.
class functions {
 public:
  functions(const basis_data& data, side which)
      : family_(which == side::u ? &data.terms.u : &data.terms.v),
        samples_(&data.samples[std::size_t(which)]),
        size_(data.terms.size),
        name_(which == side::u ? "x" : "y") {}

  const piecewise& family() const noexcept { return *family_; }
  std::size_t size() const noexcept { return size_; }

  argument locate(double x, std::size_t derivative) const {
    const double distance = checked_magnitude(name_, x, 1.0);
    const double flip = flipped(1, x < 0);
    argument point{family_->pieces().reversed() ? 1 - distance : distance, {1, 1}};
    point.factor[1 - derivative % 2] = flip;
    return point;
  }

  double one(std::int64_t l, double x, std::int64_t derivative) const {
    const std::size_t column = checked_index("l", l, size_);
    const std::size_t m = checked_count("order", derivative);
    return family_->value(column, locate(x, m), m);
  }

  void all(double x, double* out) const { family_->evaluate(locate(x, 0), 0, {0, size_}, out); }

  /// Every l, as the last axis.
  void all(const reals& x, std::int64_t derivative, const output& out) const {
    const std::size_t m = checked_count("order", derivative);
    fill(x.begin(), x.size(), m, {0, size_},
         out.open_contiguous<double>(concatenate(x.shape(), {size_})));
  }

  /// l and x broadcast against each other.
  void some(const integers& l, const reals& x, std::int64_t derivative, const output& out) const {
    const std::size_t m = checked_count("order", derivative);
    std::vector<std::size_t> columns;
    bool consecutive = true;
    for (const std::int64_t index : l) {
      columns.push_back(checked_index("l", index, size_));
      consecutive = consecutive && columns.back() == columns[0] + columns.size() - 1;
    }
    const shape_type shape = broadcast("l", l.shape(), name_, x.shape());
    auto* values = out.open_contiguous<double>(shape);
    const std::size_t count = size_of(shape);
    if (count == 0) return;
    if (consecutive && count == l.size() * x.size() &&
        (l.size() == 1 || l.shape().back() == l.size()))
      return fill(x.begin(), x.size(), m, {columns[0], l.size()}, values);

    // Where each x meets many l, a table of all l costs less than the values one by one.
    std::vector<double> table(count * 4 >= x.size() * size_ ? x.size() * size_ : 0);
    if (!table.empty()) fill(x.begin(), x.size(), m, {0, size_}, table.data());
    const strides_type l_strides = broadcast_strides(l.shape(), shape.size());
    const strides_type x_strides = broadcast_strides(x.shape(), shape.size());
    for_blocks(count, 4096, table.empty() ? 50 : 3, [&](std::size_t begin, std::size_t end) {
      odometer l_position(shape, l_strides, begin);
      odometer x_position(shape, x_strides, begin);
      for (std::size_t i = begin; i < end; ++i) {
        const std::size_t column = columns[std::size_t(l_position.next())];
        const auto point = std::size_t(x_position.next());
        values[i] = table.empty() ? family_->value(column, locate(x[point], m), m)
                                  : table[point * size_ + column];
      }
    });
  }

  /// The samples that the basis came with, else new ones: the last odd function and two of its
  /// derivatives, at ten points in the first section and ten in the last.
  reference_samples samples() const {
    if (!samples_->peak.empty()) return *samples_;
    const std::size_t number = std::max<std::size_t>(size_ / 2 * 2, 1);
    const auto l = std::int64_t(number - 1);
    const std::vector<double>& edges = family_->pieces().edges();
    reference_samples made{{double(number), 1, 0}, {}};
    for (const double edge : edges)
      if (const double size = std::abs(one(l, edge, 0)); size > made.peak[2])
        made.peak = {double(number), edge, size};
    for (std::int64_t m = 0; m < 3; ++m) {
      for (const std::size_t section : {std::size_t(0), edges.size() - 2}) {
        for (int i = 0; i < 10; ++i) {
          const double x = edges[section] + (edges[section + 1] - edges[section]) * i / 9;
          made.rows.insert(made.rows.end(), {double(number), x, double(m), one(l, x, m)});
        }
      }
    }
    return made;
  }

  std::vector<std::vector<double>> sample_rows() const {
    const std::vector<double> flat = samples().rows;
    std::vector<std::vector<double>> rows;
    for (auto row = flat.begin(); row != flat.end(); row += 4) rows.emplace_back(row, row + 4);
    return rows;
  }

  /// For each sample of the function itself: 1-based l, position, and error over the peak.
  std::vector<std::vector<double>> check() const {
    const double peak = samples().peak[2];
    std::vector<std::vector<double>> errors;
    for (const std::vector<double>& row : sample_rows())
      if (row[2] == 0)
        errors.push_back(
            {row[0], row[1], std::abs(one(std::int64_t(row[0]) - 1, row[1], 0) - row[3]) / peak});
    return errors;
  }

 private:
  void fill(const double* x, std::size_t count, std::size_t m, column_range columns,
            double* out) const {
    family_->evaluate(
        count, [&](std::size_t i) { return locate(x[i], m); }, m, columns, out, columns.count);
  }

  const piecewise* family_;
  const reference_samples* samples_;
  std::size_t size_;
  const char* name_;
};

/// u_nl for the functions `whichl`, or for all if that is null, as the last axis.
inline void compute_unl(const basis_data& data, const integers& n, const integers* whichl,
                        const output& out) {
  const std::size_t size = data.terms.size;
  const fourier_transform& transform = data.fourier[std::size_t(data.kernel.native_zeta())];
  if (whichl == nullptr)
    return transform.evaluate(n.begin(), n.size(), 1, {0, size},
                              out.open_contiguous<complex>(concatenate(n.shape(), {size})), size);
  std::vector<std::size_t> columns;
  for (const std::int64_t l : *whichl) columns.push_back(checked_index("whichl", l, size));
  auto* values = out.open_contiguous<complex>(concatenate(n.shape(), {columns.size()}));
  for (std::size_t j = 0, length = 0; j < columns.size() && n.size() > 0; j += length) {
    for (length = 1; j + length < columns.size() && columns[j + length] == columns[j] + length;)
      ++length;
    transform.evaluate(n.begin(), n.size(), 1, {columns[j], length}, values + j, columns.size());
  }
}

}  // namespace irbasis::detail
