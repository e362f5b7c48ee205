// What every class of the package has: a docstring, copies, pickles, and no use before `__init__`.
#pragma once

#include <functional>
#include <string_view>
#include <type_traits>

#include "arrays.hpp"

namespace bindings {

/// A transform, and the call that makes it anew.
struct python_map : ir::linear_map {
  py::object recipe;
};

/// A lattice, and the callable that its `reduce` calls.
struct python_lattice : ir::lattice {
  py::object reduce;
};

template <class T, class... Classes>
inline constexpr bool is_among = (std::is_same_v<T, Classes> || ...);

template <class T>
inline constexpr bool is_public =
    is_among<T, ir::basis, ir::basis_errors, ir::finite_temp_basis, ir::cutoff_check, ir::dlr,
             ir::accumulator, ir::tau_sampling, ir::matsubara_sampling, ir::mesh, ir::fit_result,
             ir::measurement, python_map, python_lattice, ir::self_energy, ir::mixer>;

}  // namespace bindings

/// By itself pybind11 passes raw memory for an object whose `__init__` has not run.
template <class T>
class pybind11::detail::type_caster<T, std::enable_if_t<bindings::is_public<T>>>
    : public type_caster_base<T> {
 public:
  bool load(handle source, bool convert) {
    if (PyObject_TypeCheck(source.ptr(), this->typeinfo->type) &&
        reinterpret_cast<instance*>(source.ptr())
                ->get_value_and_holder(this->typeinfo)
                .value_ptr() == nullptr)
      irbasis::detail::fail<bindings::type_error>(
          "this ", Py_TYPE(source.ptr())->tp_name,
          " is not initialised; call __init__, or in a subclass super().__init__, first");
    return type_caster_base<T>::load(source, convert);
  }
};

namespace bindings {

/// The signature and the docstring that the stub gives a name such as "Mesh.tau"; null if none.
const char* docstring(std::string_view name);

/// A function of irbasis_ext._bridge.
inline py::object helper(const char* name) {
  return py::module_::import("irbasis_ext._bridge").attr(name);
}

/// Runs `call`, which shows memory of the core to Python. The traceback of an error would keep that
/// view after the memory is freed, and a debugger would read it. So its variables are cleared.
template <class Call>
void while_lending(const Call& call) {
  try {
    call();
  } catch (const py::error_already_set& error) {
    if (error.trace()) py::module_::import("traceback").attr("clear_frames")(error.trace());
    throw;
  }
}

template <class T>
py::class_<T> documented_class(py::module_& module, const char* name) {
  static_assert(is_public<T>);
  py::class_<T> type(module, name, docstring(name));
  type.attr("__module__") = "irbasis_ext";
  return type;
}

/// A class that pickles as the callable and the arguments that `reduce` gives. An object of a
/// subclass keeps its type and its attributes.
template <class T>
py::class_<T> public_class(py::module_& module, const char* name,
                           const std::function<py::object(const T&)>& reduce) {
  py::class_<T> type = documented_class<T>(module, name);
  const auto is_plain = [](py::handle self) {
    return py::type::handle_of(self).is(py::type::of<T>());
  };
  const auto plain_copy = [](py::handle self) { return py::cast(T(self.cast<const T&>())); };
  const auto copy = [=](py::handle self, py::handle memo) {
    return is_plain(self) ? plain_copy(self)
                          : helper("copy_subclass")(self, plain_copy(self), memo);
  };
  type.def("__reduce__", [=](py::handle self) {
    return is_plain(self) ? reduce(self.cast<const T&>())
                          : helper("reduce_subclass")(self, plain_copy(self));
  });
  type.def(py::init([](const T& value) { return value; }), py::kw_only(), "_value"_a);
  type.def("__copy__", [=](py::handle self) { return copy(self, py::none()); });
  type.def("__deepcopy__", copy);
  return type;
}

/// A class that pickles as the bytes of `to_bytes`. Pickles name `irbasis_ext._restore` and the C++
/// type, so neither name may ever change.
template <class T>
py::class_<T> stored_class(py::module_& module, const char* name) {
  const char* stored_name = type_name(ir::detail::as<T>());
  py::class_<T> type = public_class<T>(module, name, [stored_name](const T& self) {
    return py::make_tuple(py::module_::import("irbasis_ext").attr("_restore"),
                          py::make_tuple(stored_name, py::bytes(ir::to_bytes(self))));
  });
  module.attr("readers")[stored_name] = py::cpp_function([](const py::bytes& state) {
    const std::string_view bytes = state;
    return unlocked([&] { return ir::from_bytes<T>(bytes); });
  });
  return type;
}

/// Objects are equal if their states are, and so are their `repr`s, which are quick to hash.
template <class T, class Same>
void bind_equality(py::class_<T>& type, Same same) {
  type.def("__hash__", [](const T& self) { return py::hash(py::repr(py::cast(T(self)))); });
  type.def("__eq__", [same](py::handle self, py::handle other) -> py::object {
    if (self.is(other)) return py::bool_(true);
    // The attributes of a subclass are beyond our knowledge.
    if (!py::type::handle_of(self).is(py::type::of<T>()) ||
        !py::type::handle_of(other).is(py::type::of<T>()))
      return py::reinterpret_borrow<py::object>(Py_NotImplemented);
    return py::bool_(same(self.cast<const T&>(), other.cast<const T&>()));
  });
}

template <class T>
py::class_<T> immutable_class(py::module_& module, const char* name) {
  py::class_<T> type = stored_class<T>(module, name);
  bind_equality(type, [](const T& a, const T& b) { return a == b; });
  return type;
}

/// A class of a few plain values, which `state` gives as a tuple and `restore` takes.
template <class T, class State, class Restore>
py::class_<T> record_class(py::module_& module, const char* name, State state, Restore restore) {
  py::class_<T> type = documented_class<T>(module, name);
  type.def(py::pickle(State(state), std::move(restore)));
  // `py::pickle` alone aborts the interpreter at protocol 0.
  type.def("__reduce__", [](py::handle self) {
    return py::make_tuple(py::module_::import("copyreg").attr("__newobj__"),
                          py::make_tuple(py::type::of(self)), self.attr("__getstate__")());
  });
  bind_equality(type, [state](const T& a, const T& b) { return state(a).equal(state(b)); });
  return type;
}

/// The transform that `owner.name(*arguments)` gives.
template <class T>
python_map map_of(const ir::linear_map& map, const T& owner, const char* name,
                  const py::tuple& arguments = py::tuple()) {
  const py::object call = py::module_::import("operator").attr("methodcaller")(name, *arguments);
  return {map, py::make_tuple(call, py::make_tuple(T(owner)))};
}

/// An object argument, with an error that names it.
template <class T>
const T& object_of(const char* name, py::handle object) {
  if (!py::isinstance<T>(object))
    ir::detail::fail<type_error>(name, " = ", brief(object), " must be a ",
                                 py::type::of<T>().attr("__name__").template cast<std::string>());
  return object.cast<const T&>();
}

}  // namespace bindings
