// A self-energy as a group of datasets, and as a file. See docs/formats.md.
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "../fitting/self_energy.hpp"
#include "fit_file.hpp"

namespace irbasis {
namespace detail {

inline constexpr std::size_t self_energy_version = 2;  // which added the group `causal`

constexpr const char* type_name(as<self_energy> /*type*/) { return "self_energy"; }

inline void write(const group_writer& group, const bare_inverse& table) {
  write_indices(group, "n", table.nodes);
  std::vector<double> parts;
  for (const complex& value : table.values) parts.insert(parts.end(), {value.real(), value.imag()});
  group.numbers("values", {table.nodes.size(), table.size(), 2}, std::move(parts));
}

inline bare_inverse read(const group_reader& group, as<bare_inverse> /*type*/) {
  bare_inverse table{read_indices(group, "n"), {}};
  if (table.nodes.empty() || table.nodes.back() < 1 || table.nodes.back() > (1LL << 50) ||
      table.nodes != bare_inverse::nodes_below(table.nodes.back() + 1))
    group.refuse("n", "does not hold the frequencies of a table");
  const std::vector<double> parts =
      group.numbers("values", {table.nodes.size(), any_extent, 2}).values;
  for (std::size_t i = 0; i < parts.size(); i += 2)
    table.values.emplace_back(parts[i], parts[i + 1]);
  return table;
}

inline matrix read_matrix(const group_reader& group, const std::string& name, std::size_t rows,
                          std::size_t columns) {
  const dataset found = group.numbers(name, {rows, columns});
  return matrix({found.values.data(), found.shape[0], columns, columns, 1});
}

inline void write(const group_writer& group, const causal_sigma& sigma) {
  write_indices(group, "units", {sigma.units.places.begin(), sigma.units.places.end()});
  group.numbers("omega", sigma.omega);
  write_matrix(group, "weights", sigma.weights);
  group.numbers("error_poles", sigma.poles);
  write_matrix(group, "error_modes", sigma.modes);
  write_warnings(group, sigma.warnings);
}

inline std::shared_ptr<const causal_sigma> read_causal(const group_reader& group,
                                                       std::size_t side) {
  hermitian_units units{side, {}};
  for (const std::int64_t place : read_indices(group, "units")) {
    if (place < 0 || std::size_t(place) >= side * side ||
        (units.size() > 0 && std::size_t(place) <= units.places.back()))
      group.refuse("units", "holds ", place, "; they must increase, and lie in a matrix of size ",
                   side);
    units.places.push_back(std::size_t(place));
  }
  std::vector<double> omega = group.numbers("omega", {any_extent}).values;
  std::vector<double> poles = group.numbers("error_poles", {any_extent}).values;
  if (units.size() == 0 || omega.empty() || omega.back() <= 0 ||
      poles.size() > limits::max_functions)
    group.refuse("omega", "or the units or the poles beside it are not those of a self-energy");
  matrix weights = read_matrix(group, "weights", units.size(), omega.size() + 1);
  matrix modes = read_matrix(group, "error_modes", any_extent, units.size() * (poles.size() + 1));
  if (modes.rows() < modes.columns()) group.refuse("error_modes", "has fewer rows than columns");
  read_budget budget;
  return std::make_shared<const causal_sigma>(std::move(units), std::move(omega),
                                              std::move(weights), std::move(poles),
                                              std::move(modes), read_warnings(group, budget));
}

inline void write(const group_writer& group, const self_energy& sigma) {
  const dyson_state& state = state_of(sigma);
  group.count("format_version", state.causal ? self_energy_version : 1);
  if (state.causal) write(group.group("causal"), *state.causal);
  write(group.group("g"), state.g);
  if (state.g0) write(group.group("g0"), *state.g0);
  if (!state.g0) write(group.group("inverse_g0"), state.table);
  group.numbers("shape", std::vector<double>(state.shape.begin(), state.shape.end()));
  group.count("matrix_side", state.matrix_side);
}

inline self_energy read(const group_reader& group, as<self_energy> /*type*/) {
  group.require_version("format_version", self_energy_version);
  dyson_state state{read(group.group("g"), as<fit_result>()), {}, {}, read_shape(group), 0};
  if (group.has("g0"))
    state.g0 = read(group.group("g0"), as<fit_result>());
  else
    state.table = read(group.group("inverse_g0"), as<bare_inverse>());
  state.matrix_side = group.count("matrix_side", 0, size_of(state.shape));
  if (group.has("causal")) {
    if (size_of(state.shape) != state.side() * state.side())
      group.refuse("shape", "is ", state.shape, ", which is not that of one matrix");
    state.causal = read_causal(group.group("causal"), state.side());
  }
  try {
    return self_energy(std::move(state));
  } catch (const value_error& fault) {
    group.refuse("shape", "does not suit the functions: ", fault.what());
  }
}

inline self_energy load_self_energy_with(const store_opener& open, const std::string& file_name) {
  return stored_file(open, file_name)
      .read(type_name(as<self_energy>()),
            [](const group_reader& group) { return read(group, as<self_energy>()); });
}

}  // namespace detail

template <class Unused>
void self_energy::save(const std::string& file_name) const {
  detail::save_object_with(detail::hdf5_opener<Unused>(), *this, file_name);
}

/// The self-energy that its `save` wrote to an HDF5 file.
template <class Unused = void>
self_energy load_self_energy(const std::string& file_name) {
  return detail::load_self_energy_with(detail::hdf5_opener<Unused>(), file_name);
}

}  // namespace irbasis
