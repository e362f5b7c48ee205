// A measurement as a group of datasets. It names its basis and does not hold it, so that little
// more than the sums travels between processes. See docs/formats.md.
#pragma once

#include <utility>
#include <vector>

#include "../fitting/measurement.hpp"
#include "stored.hpp"

namespace irbasis::detail {

inline constexpr std::size_t measurement_version = 2;  // which added the tails

constexpr const char* type_name(as<measurement> /*type*/) { return "measurement"; }
template <>
inline constexpr bool is_mutable<measurement> = true;

inline void write(const group_writer& group, const measurement& one) {
  const physical_functions& functions = functions_of(one.basis());
  const measured_state state = state_of(one);
  const bool has_tails = !state.bins[0].tail.empty();
  group.count("format_version", has_tails ? measurement_version : 1);
  group.count("basis/logistic", std::size_t(functions.is_logistic()));
  group.number("basis/Lambda", functions.data->Lambda);
  group.number("basis/generated_eps", functions.data->eps);
  write_scales(group.group("basis"), one.basis());
  group.numbers("shape", std::vector<double>(one.shape().begin(), one.shape().end()));
  write_indices(group, "count", {std::int64_t(state.count)});
  std::size_t parts = 1;
  for (const measured_bin& bin : state.bins)
    for (const complex& sum : bin.sums) parts = sum.imag() != 0 ? 2 : parts;
  const std::size_t width = 2 + parts * state.bins[0].sums.size();
  std::vector<double> rows;
  for (const measured_bin& bin : state.bins) {
    rows.insert(rows.end(), {bin.normalisation, bin.closes});
    for (std::size_t part = 0; part < parts; ++part)
      for (const complex& sum : bin.sums) rows.push_back(part == 0 ? sum.real() : sum.imag());
  }
  group.numbers("bins", {state.bins.size(), width}, std::move(rows));
  if (!has_tails) return;
  std::vector<double> tails;
  for (const measured_bin& bin : state.bins)
    for (const complex& sum : bin.tail) tails.insert(tails.end(), {sum.real(), sum.imag()});
  group.numbers("tails", {one.bins(), state.bins[0].tail.size(), 2}, std::move(tails));
}

inline measurement read(const group_reader& group, as<measurement> /*type*/) {
  group.require_version("format_version", measurement_version);
  const group_reader own = group.group("basis");
  const kernel kind = kernel::native_to(int(own.count("logistic", 0, 1)));
  const double Lambda = own.number("Lambda", limits::min_Lambda, limits::max_Lambda);
  shared_data data = cached_data(
      kind, Lambda, std::clamp(own.number("generated_eps", 0, 1), limits::min_eps, 0.5));
  if (data->terms.size < own.count("plain_size", 1, limits::max_functions))
    data = cached_data(kind, Lambda, limits::min_eps);
  const finite_temp_basis basis = read_scales(own, std::move(data));
  const shape_type shape = read_shape(group);
  const std::size_t size = size_of(shape) * functions_of(basis).plain;
  const dataset rows = group.numbers("bins", {any_extent, any_extent});
  const std::vector<std::int64_t> count = read_indices(group, "count");
  const std::size_t width = rows.shape[1];
  if (rows.shape[0] < 1 || rows.shape[0] > measurement::most_bins + 1 ||
      (width != 2 + size && width != 2 + 2 * size) || count.size() != 1)
    group.refuse("bins", "has shape ", rows.shape, ", which does not fit ", size,
                 " sums and one count");
  measured_state state{{}, std::uint64_t(count[0])};
  for (const double* row = rows.values.data(); state.bins.size() < rows.shape[0]; row += width) {
    measured_bin& bin = state.bins.emplace_back(measured_bin{{}, row[0], row[1]});
    for (std::size_t i = 0; i < size; ++i)
      bin.sums.emplace_back(row[2 + i], width > 2 + size ? row[2 + size + i] : 0);
  }
  if (group.has("tails")) {
    if (!shape.empty() && shape != shape_type{shape[0], shape[0]})
      group.refuse("tails", "do not suit the shape ", shape);
    const std::size_t terms = 2 * size_of(shape);
    const dataset tails = group.numbers("tails", {state.bins.size() - 1, terms, 2});
    for (std::size_t i = 0; i < tails.values.size() / 2; ++i)
      state.bins[i / terms].tail.emplace_back(tails.values[2 * i], tails.values[2 * i + 1]);
  }
  return measurement(basis, shape, std::move(state));
}

}  // namespace irbasis::detail
