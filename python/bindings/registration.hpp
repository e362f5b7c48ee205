// What the topics of the extension share.
#pragma once

#include <string>

#include "classes.hpp"

namespace bindings {

void register_basis(py::module_& module);
void register_thermal(py::module_& module);
void register_sampling(py::module_& module);
void register_manybody(py::module_& module);
void register_diagrams(py::module_& module);
void register_fitting(py::module_& module);
void register_self_energy(py::module_& module);
void register_measurement(py::module_& module);
void register_spectra(py::module_& module);
void register_continuation(py::module_& module);
void register_io(py::module_& module);

/// Gives each public function its docstring, and a short error for a call that does not match it.
void document(py::module_& module);

/// Opens files through h5py. The stores take the GIL when they need it.
ir::detail::store_opener h5py_opener();

/// Lends the C++ object to a Cython extension; see cython_bridge.hpp.
template <class T>
void lend_to_cython(py::class_<T>& type, const char* capsule_name) {
  type.def("_capsule", [capsule_name](const T& self) { return py::capsule(&self, capsule_name); });
}

/// `self.name(values, *rest, axis=axis)` for values that `is_foreign`, in their own library.
template <class T>
py::object transformed(const T& self, const char* name, py::handle values, const py::tuple& rest,
                       py::handle axis, py::handle out = py::none()) {
  return py::module_::import("irbasis_ext._bridge.foreign_arrays")
      .attr("transformed")(py::cast(&self, py::return_value_policy::reference), name, values, rest,
                           axis_of(axis), out);
}

/// Binds `name(argument, axis=0, out=None)`.
template <class T, class Base>
void bind_map(py::class_<T>& type, const char* name,
              void (Base::*map)(const ir::input&, const ir::output&, int) const,
              const char* argument) {
  type.def(
      name,
      [=](const T& self, py::handle values, py::handle axis, py::handle out) {
        if (is_foreign(values)) return transformed(self, name, values, py::tuple(), axis, out);
        const auto in = data(argument, values);
        const int along = axis_of(axis);
        return computed([&](const ir::output& to) { (self.*map)(in, to, along); }, out);
      },
      py::arg(argument), "axis"_a = 0, "out"_a = py::none());
}

inline double beta_of(const ir::finite_temp_basis& basis) { return basis.beta(); }
inline double beta_of(const ir::dlr& poles) { return poles.basis().beta(); }

/// Binds `name(argument, points, axis=0)`.
template <class T, class Point>
void bind_sum(py::class_<T>& type, const char* name,
              void (T::*sum)(const ir::input&, const ir::points<Point>&, const ir::output&, int)
                  const,
              const char* argument, const char* point_name) {
  type.def(
      name,
      [=](const T& self, py::handle values, py::handle points, py::handle axis) {
        if (is_foreign(values))
          return transformed(self, name, values, py::make_tuple(points), axis);
        const auto in = data(argument, values);
        const auto at = points_of<Point>(point_name, points, beta_of(self));
        const int along = axis_of(axis);
        return computed([&](const ir::output& to) { (self.*sum)(in, at, to, along); });
      },
      py::arg(argument), py::arg(point_name), "axis"_a = 0);
}

template <class T>
void bind_series(py::class_<T>& type, const char* argument) {
  bind_sum<T, double>(type, "at_tau", &T::at_tau, argument, "tau");
  bind_sum<T, std::int64_t>(type, "at_matsubara", &T::at_matsubara, argument, "n");
}

}  // namespace bindings
