// What the topics of the extension share.
#pragma once

#include <string>
#include <string_view>

#include "arrays.hpp"

namespace bindings {

void register_basis(py::module_& module);
void register_finite_temp_basis(py::module_& module);
void register_sampling(py::module_& module);
void register_mesh(py::module_& module);
void register_fit(py::module_& module);
void register_files(py::module_& module);

/// Opens files through h5py. The stores take the GIL when they need it.
ir::detail::store_opener h5py_opener();

/// A class of the package, which pickles as the bytes of `to_bytes`. Pickles name
/// `irbasis_ext._restore` and the C++ type, so neither name may ever change.
template <class T>
py::class_<T> public_class(py::module_& module, const char* name, const char* doc) {
  py::class_<T> type(module, name, doc);
  type.attr("__module__") = "irbasis_ext";
  const char* stored_name = type_name(ir::detail::as<T>());
  type.def("__reduce__", [stored_name](const T& self) {
    return py::make_tuple(py::module_::import("irbasis_ext").attr("_restore"),
                          py::make_tuple(stored_name, py::bytes(ir::to_bytes(self))));
  });
  type.def("__copy__", [](const T& self) { return self; });
  type.def("__deepcopy__", [](const T& self, py::handle /*memo*/) { return self; });
  module.attr("readers")[stored_name] = py::cpp_function([](const py::bytes& state) {
    const std::string_view bytes = state;
    return unlocked([&] { return ir::from_bytes<T>(bytes); });
  });
  return type;
}

/// Lends the C++ object to a Cython extension; see cython_bridge.hpp.
template <class T>
void lend_to_cython(py::class_<T>& type, const char* capsule_name) {
  type.def("_capsule", [capsule_name](const T& self) { return py::capsule(&self, capsule_name); });
}

/// An object argument, with an error that names it.
template <class T>
const T& object_of(const char* name, py::handle object) {
  if (!py::isinstance<T>(object))
    ir::detail::fail<type_error>(name, " = ", brief(object), " must be a ",
                                 py::type::of<T>().attr("__name__").template cast<std::string>());
  return object.cast<const T&>();
}

/// Binds `name(argument, axis=0, out=None)`.
template <class T, class Base>
void bind_map(py::class_<T>& type, const char* name,
              void (Base::*map)(const ir::input&, const ir::output&, int) const,
              const char* argument, const std::string& doc) {
  type.def(
      name,
      [map, argument](const T& self, py::handle values, py::handle axis, py::handle out) {
        const auto in = data(argument, values);
        const int along = axis_of(axis);
        return computed([&](const ir::output& to) { (self.*map)(in, to, along); }, out);
      },
      py::arg(argument), "axis"_a = 0, "out"_a = py::none(),
      ir::detail::join(name, "(", argument, ", axis=0, out=None)\n\n", doc).c_str());
}

/// Binds `name(argument, points, axis=0)`.
template <class T, class Point>
void bind_sum(py::class_<T>& type, const char* name,
              void (T::*sum)(const ir::input&, const ir::points<Point>&, const ir::output&, int)
                  const,
              const char* argument, const char* point_name) {
  type.def(
      name,
      [=](const T& self, py::handle values, py::handle points, py::handle axis) {
        const auto in = data(argument, values);
        const auto at = points_of<Point>(point_name, points);
        const int along = axis_of(axis);
        return computed([&](const ir::output& to) { (self.*sum)(in, at, to, along); });
      },
      py::arg(argument), py::arg(point_name), "axis"_a = 0,
      ir::detail::join(
          name, "(", argument, ", ", point_name,
          ", axis=0)\n\nThe function at any points, whose axes take the place of axis.")
          .c_str());
}

template <class T>
void bind_series(py::class_<T>& type, const char* argument) {
  bind_sum<T, double>(type, "at_tau", &T::at_tau, argument, "tau");
  bind_sum<T, std::int64_t>(type, "at_matsubara", &T::at_matsubara, argument, "n");
}

/// `__reduce__` for a class with `py::pickle`, which alone aborts the interpreter at protocol 0.
inline py::tuple reduce_by_state(py::handle self) {
  return py::make_tuple(py::module_::import("copyreg").attr("__newobj__"),
                        py::make_tuple(py::type::of(self)), self.attr("__getstate__")());
}

}  // namespace bindings
