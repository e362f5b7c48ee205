// A fit result as a group of datasets, and as a file. See docs/formats.md.
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "../fitting/self_energy.hpp"
#include "../store/hdf5_store.hpp"
#include "database.hpp"
#include "stored.hpp"

namespace irbasis {
namespace detail {

inline constexpr std::size_t fit_version = 1;

constexpr const char* type_name(as<fit_result> /*type*/) { return "fit_result"; }

inline void write_texts(const group_writer& group, const std::vector<std::string>& texts) {
  group.count("count", texts.size());
  for (std::size_t i = 0; i < texts.size(); ++i) group.text(join(i), texts[i]);
}

/// Counts the values of all datasets together, so that many of them cannot add up to more than
/// memory holds.
class read_budget {
 public:
  void spend(const group_reader& group, const std::string& name, std::size_t values) {
    // In memory, rows are padded to whole vectors.
    const std::size_t most = std::max(limits::max_fit_values, 2 * group.limit(0));
    if ((spent_ += values) > most)
      group.refuse(name, "takes the result beyond the limit of ", most, " values");
  }

 private:
  std::size_t spent_ = 0;
};

inline std::vector<std::string> read_texts(const group_reader& group, read_budget& budget) {
  std::vector<std::string> texts;
  for (std::size_t i = 0, count = group.count(
                              "count", 0, group.limit(limits::max_members, values_in_component));
       i < count; ++i) {
    texts.push_back(group.text(join(i)));
    budget.spend(group, join(i), size_of(group.inspect(join(i)).shape));
  }
  return texts;
}

inline void write_matrix(const group_writer& group, const std::string& name, const matrix& a) {
  std::vector<double> flat;
  for (std::size_t i = 0; i < a.rows(); ++i)
    flat.insert(flat.end(), a.row(i), a.row(i) + a.columns());
  group.numbers(name, {a.rows(), a.columns()}, std::move(flat));
}

inline void write_warnings(const group_writer& group, const std::vector<warning>& warnings) {
  std::vector<std::string> messages, codes;
  for (const warning& found : warnings) {
    messages.push_back(found.message);
    codes.push_back(found.code);
  }
  write_texts(group.group("warnings"), messages);
  if (!codes.empty()) write_texts(group.group("warning_codes"), codes);
}

inline std::vector<warning> read_warnings(const group_reader& group, read_budget& budget) {
  std::vector<std::string> codes;
  if (group.has("warning_codes")) codes = read_texts(group.group("warning_codes"), budget);
  std::vector<warning> warnings;
  for (std::string& message : read_texts(group.group("warnings"), budget)) {
    const std::size_t k = warnings.size();
    warnings.push_back({k < codes.size() ? codes[k] : "unknown", std::move(message)});
  }
  return warnings;
}

inline void write(const group_writer& group, const fit_result& result) {
  const fit_state& state = state_of(result);
  group.count("format_version", fit_version);
  write(group.group("basis"), state.basis);
  group.numbers("shape", std::vector<double>(state.components.begin(), state.components.end()));
  group.count("axis", state.axis);
  write_texts(group.group("names"), state.names);
  write_texts(group.group("assumptions"), state.assumptions);
  if (state.matrix_side) group.count("matrix_side", *state.matrix_side);
  for (std::size_t c = 0; c < state.fits.size(); ++c) {
    const component_fit& one = *state.fits[c];
    const group_writer part = group.group(join("components/", c));
    part.numbers("mean", one.solution.mean);
    write_matrix(part, "error_modes", one.solution.modes);
    part.number("chi2", one.chi2);
    part.number("dof", one.dof);
    part.number("noise", one.noise);
    write_warnings(part, one.warnings);
  }
}

inline component_fit read_component(const group_reader& group, std::size_t size,
                                    read_budget& budget) {
  component_fit one;
  one.solution.mean = group.numbers("mean", {any_extent}).values;
  const std::size_t unknowns = one.solution.mean.size();
  if (unknowns != size && unknowns != 2 * size)
    group.refuse("mean", "has ", unknowns, " entries for ", size, " functions");
  const dataset modes = group.numbers("error_modes", {any_extent, unknowns});
  budget.spend(group, "error_modes", (modes.shape[0] + 1) * padded(unknowns));
  one.solution.modes = matrix({modes.values.data(), modes.shape[0], unknowns, unknowns, 1});
  one.chi2 = group.number("chi2", 0, 1e308);
  one.dof = group.number("dof", 0, 1e308);
  one.noise = group.number("noise", 0, 1e308);
  one.warnings = read_warnings(group, budget);
  return one;
}

inline fit_result read(const group_reader& group, as<fit_result> /*type*/) {
  group.require_version("format_version", fit_version);
  fit_state state;
  state.basis = read_own_basis(group);
  state.components = read_shape(group);
  state.axis = group.count("axis", 0, state.components.size());
  if (group.has("matrix_side")) {
    const std::size_t side = group.count("matrix_side", 0, size_of(state.components));
    if (side > 0 && size_of(state.components) % (side * side) != 0)
      group.refuse("matrix_side", "is ", side, ", but the shape is ", state.components);
    state.matrix_side = side;
  }
  read_budget budget;
  state.names = read_texts(group.group("names"), budget);
  state.assumptions = read_texts(group.group("assumptions"), budget);
  const std::size_t size = with_constant(state.basis).size();
  for (std::size_t c = 0; c < size_of(state.components); ++c)
    state.fits.push_back(std::make_shared<const component_fit>(
        read_component(group.group(join("components/", c)), size, budget)));
  if (!state.names.empty() && state.names.size() != state.fits.size())
    group.refuse("names", "has ", state.names.size(), " entries for ", state.fits.size(),
                 " components");
  return fit_result(std::move(state));
}

/// What a result without checksums shows of a zeroed sector: in its basis, or as a run of zeros
/// where the structure of a fit leaves none. Symmetry zeroes every other unknown, and a function
/// that is not fitted a few more; only data that are all zero, or real, zero a whole part.
inline void require_intact(const group_reader& group, const fit_result& result) {
  require_intact(group.group("basis/dimensionless"), basis(functions_of(result.basis()).data));
  const std::size_t size = with_constant(result.basis()).size();
  const std::size_t first = size - functions_of(result.basis()).plain;
  for (std::size_t c = 0; c < state_of(result).fits.size(); ++c) {
    const posterior& solution = state_of(result).fits[c]->solution;
    for (std::size_t start = 0; start < solution.mean.size(); start += size) {
      const double* mean = &solution.mean[start];
      const bool is_zero = norm(mean + first, size - first) == 0;
      for (std::size_t j = first; j + 1 < size && !is_zero; ++j)
        if (mean[j] == 0 && mean[j + 1] == 0)
          group.refuse(join("components/", c, "/mean"),
                       "holds a run of zeros; the file is damaged");
    }
  }
}

/// Writes the group that is named after the type.
template <class T>
void save_object_with(const store_opener& open, const T& object, const std::string& file_name) {
  const char* name = type_name(as<T>());
  memory_store contents;
  write(group_writer(contents, name), object);
  file_update update(file_name);
  commit_group(open, update, file_name, contents, name);
}

inline fit_result load_fit_with(const store_opener& open, const std::string& file_name) {
  return stored_file(open, file_name)
      .read(type_name(as<fit_result>()), [](const group_reader& group) {
        fit_result result = read(group, as<fit_result>());
        if (!group.has(checksums_name)) require_intact(group, result);
        return result;
      });
}

}  // namespace detail

template <class Unused>
void fit_result::save(const std::string& file_name) const {
  detail::save_object_with(detail::hdf5_opener<Unused>(), *this, file_name);
}

/// The older spelling of `result.save(file_name)`.
template <class Unused = void>
void save_fit(const fit_result& result, const std::string& file_name) {
  result.save<Unused>(file_name);
}

/// The result that its `save` wrote to an HDF5 file.
template <class Unused = void>
fit_result load_fit(const std::string& file_name) {
  return detail::load_fit_with(detail::hdf5_opener<Unused>(), file_name);
}

}  // namespace irbasis
