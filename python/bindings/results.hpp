// What all results have in Python: doubts, a way back to `Data`, and `save`.
#pragma once

#include <string>
#include <vector>

#include "registration.hpp"

namespace bindings {

inline py::list to_python(const std::vector<ir::doubt>& doubts) {
  py::list all;
  for (const ir::doubt& one : doubts)
    all.append(helper("Doubt")(decoded(one.code), decoded(one.message),
                               py::tuple(py::cast(one.component)), one.severe));
  return all;
}

/// A function of `_impurity`, which has the methods of `SelfEnergy` that are written in Python.
inline py::object of_impurity(const char* name) {
  return py::module_::import("irbasis_ext._impurity").attr(name);
}

/// A `Data`, with the keywords `members` of its constructor. This and `of_impurity` are the only
/// calls from the extension to the layers above it.
inline py::object data_of(const ir::finite_temp_basis& basis, std::size_t matrix_side,
                          const std::vector<ir::doubt>& doubts, const py::dict& members) {
  return py::module_::import("irbasis_ext")
      .attr("Data")
      .attr("_of_result")(basis, matrix_side, to_python(doubts), **members);
}

template <class T>
void save_object(const T& object, py::handle file_name) {
  const std::string file = path(file_name);
  unlocked([&] { ir::detail::save_object_with(h5py_opener(), object, file); });
}

/// G0, from the arguments of a `self_energy`. It keeps any function of theirs, so they must outlive
/// it.
ir::bare_propagator bare_propagator_of(py::handle g0, py::handle delta, py::handle level);

/// `FitResult.self_energy`.
ir::self_energy self_energy_of(const ir::fit_result& g, py::handle g0, py::handle matrix,
                               py::handle delta, py::handle level);

}  // namespace bindings
