// Python objects as the parameters of the C++ interface, and results as NumPy arrays.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "interpreter.hpp"
#include "irbasis.hpp"

namespace bindings {

namespace py = pybind11;
namespace ir = irbasis;
using ir::complex;
using namespace py::literals;

/// An argument of the wrong type.
struct type_error : ir::error {
  using ir::error::error;
};

inline std::string brief(py::handle object) {
  const auto text = py::repr(object);
  return py::len(text) <= 60 ? std::string(text)
                             : text[py::slice(0, 57, 1)].cast<std::string>() + "...";
}

/// Whether it is an array of JAX, PyTorch or the like. NumPy's own are told at once.
inline bool is_foreign(py::handle object) {
  return !py::isinstance<py::array>(object) &&
         (py::hasattr(object, "__torch_function__") ||
          py::hasattr(object, "__array_namespace__")) &&
         !py::isinstance(object, py::module_::import("numpy").attr("generic"));
}

/// The object as an array whose dtype has one of the `kinds`. NumPy's own casts are too lenient:
/// they parse text, drop imaginary parts and turn None into NaN.
inline py::array checked_array(const char* name, py::handle object, const std::string& kinds,
                               const char* wanted) {
  if (!Py_IS_TYPE(object.ptr(), py::detail::npy_api::get().PyArray_Type_) &&
      py::hasattr(object, "mask") &&
      py::module_::import("numpy.ma").attr("is_masked")(object).cast<bool>())
    ir::detail::fail(name, " has masked entries; remove or fill them");
  py::array values = py::array::ensure(object);
  if (!values && is_foreign(object))
    ir::detail::fail<type_error>(
        name,
        " is traced, needs a gradient or lies on a device, so NumPy cannot read it. Only the "
        "values of a linear transform may; make this one a NumPy array");
  if (!values || kinds.find(values.dtype().kind()) == std::string::npos)
    ir::detail::fail<type_error>(name, " = ", brief(object), " must be ", wanted);
  return values;
}

inline ir::shape_type shape_of(const py::array& values) {
  return {values.shape(), values.shape() + values.ndim()};
}

template <class T>
using contiguous = py::array_t<T, py::array::c_style | py::array::forcecast |
                                      py::detail::npy_api::NPY_ARRAY_ALIGNED_>;

/// `reals` or `integers`, and the array that they refer to.
template <class T>
struct held_points : ir::points<T> {
  explicit held_points(contiguous<T> values)
      : ir::points<T>(values.data(), shape_of(values)), owner(std::move(values)) {}
  contiguous<T> owner;
};

inline held_points<double> reals(const char* name, py::handle object) {
  return held_points<double>(checked_array(name, object, "fiu", "real"));
}

/// Points within [-bound, bound]. One in float32 or float16 that equals the bound in its own
/// precision is the bound.
inline held_points<double> bounded_reals(const char* name, py::handle object, double bound) {
  const py::array given = checked_array(name, object, "fiu", "real");
  contiguous<double> values(given);
  if (given.dtype().kind() == 'f' && given.itemsize() < 8) {  // so `values` is a copy
    const double spacing = bound * (given.itemsize() == 4 ? 0x1p-23 : 0x1p-10);
    double* const first = values.mutable_data();
    for (double* x = first; x < first + values.size(); ++x)
      if (std::abs(std::abs(*x) - bound) <= spacing) *x = std::copysign(bound, *x);
  }
  return held_points<double>(values);
}

inline double real(const char* name, py::handle object) {
  if (PyFloat_Check(object.ptr())) return PyFloat_AS_DOUBLE(object.ptr());
  if (PyLong_CheckExact(object.ptr())) {
    const double value = PyLong_AsDouble(object.ptr());
    if (PyErr_Occurred() == nullptr) return value;
    PyErr_Clear();
  }
  const held_points<double> values = reals(name, object);
  if (!values.shape().empty())
    ir::detail::fail<type_error>(name, " = ", brief(object), " must be one number");
  return values[0];
}

/// Whole numbers in any dtype. None is rounded or wrapped.
inline held_points<std::int64_t> integers(const char* name, py::handle object) {
  py::array values = checked_array(name, object, "fiuO", "integer");
  const char kind = values.dtype().kind();
  if (kind == 'i' || (kind == 'u' && values.itemsize() < 8))
    return held_points<std::int64_t>(values);
  // NumPy makes reals of a list that mixes large integers, so those are taken one by one.
  const py::object items =
      py::module_::import("numpy").attr("array")(object, "dtype"_a = "O").attr("flat");
  contiguous<std::int64_t> whole(shape_of(values));
  std::int64_t* next = whole.mutable_data();
  for (const py::handle item : items) {
    auto number = py::reinterpret_steal<py::object>(PyNumber_Index(item.ptr()));
    PyErr_Clear();
    if (!number && !py::isinstance(item, py::module_::import("numbers").attr("Real")))
      ir::detail::fail<type_error>(name, " = ", brief(item), " must be integer");
    if (!number) {
      const auto value = item.cast<double>();
      if (value != std::floor(value) || std::abs(value) > 0x1p53)
        ir::detail::fail(name, " = ", value,
                         " must be an integer, and beyond 2**53 must have an integer type");
      number = py::int_(std::int64_t(value));
    }
    int overflow = 0;
    *next++ = PyLong_AsLongLongAndOverflow(number.ptr(), &overflow);
    if (overflow != 0)
      ir::detail::fail(name, " = ", brief(number),
                       " must be an integer that fits in 64 bits with its sign");
  }
  return held_points<std::int64_t>(whole);
}

inline std::int64_t integer(const char* name, py::handle object) {
  if (PyLong_CheckExact(object.ptr())) {
    int overflow = 0;
    const std::int64_t value = PyLong_AsLongLongAndOverflow(object.ptr(), &overflow);
    if (overflow == 0) return value;
  }
  const held_points<std::int64_t> values = integers(name, object);
  if (!values.shape().empty())
    ir::detail::fail<type_error>(name, " = ", brief(object), " must be one integer");
  return values[0];
}

/// Matsubara indices, or times.
template <class Point>
held_points<Point> points_of(const char* name, py::handle object, double beta) {
  if constexpr (std::is_integral_v<Point>)
    return integers(name, object);
  else
    return bounded_reals(name, object, beta);
}

inline int axis_of(py::handle object, const char* name = "axis") {
  const std::int64_t axis = integer(name, object);
  if (axis != int(axis)) ir::detail::fail(name, " = ", axis, " does not exist");
  return int(axis);
}

inline std::string text(const char* name, py::handle object) {
  if (!PyUnicode_Check(object.ptr()))
    ir::detail::fail<type_error>(name, " = ", brief(object), " must be a string");
  return object.attr("encode")("utf-8", "backslashreplace").cast<std::string>();
}

inline std::string optional_text(const char* name, py::handle object) {
  return object.is_none() ? "" : text(name, object);
}

inline bool flag(const char* name, py::handle object) {
  if (PyBool_Check(object.ptr())) return object.ptr() == Py_True;
  const py::array value = checked_array(name, object, "biu", "True or False");
  if (value.ndim() != 0)
    ir::detail::fail<type_error>(name, " = ", brief(object), " must be True or False");
  return py::bool_(value);
}

inline std::optional<bool> optional_flag(const char* name, py::handle object) {
  return object.is_none() ? std::nullopt : std::optional<bool>(flag(name, object));
}

/// The bytes that the system knows a path by.
inline std::string path(py::handle object) {
  return py::module_::import("os").attr("fsencode")(object).cast<std::string>();
}

/// Text from C++, which may quote a damaged file.
inline py::str decoded(const std::string& bytes) {
  return py::reinterpret_steal<py::str>(
      PyUnicode_DecodeUTF8(bytes.data(), py::ssize_t(bytes.size()), "backslashreplace"));
}

inline py::list decoded(const std::vector<std::string>& texts) {
  py::list all;
  for (const std::string& one : texts) all.append(decoded(one));
  return all;
}

template <class Double>
ir::detail::strided<Double> layout_of(const py::array& values, Double* data) {
  ir::detail::strided<Double> layout;
  layout.data = data;
  layout.is_complex = values.dtype().kind() == 'c';
  layout.shape = shape_of(values);
  for (py::ssize_t axis = 0; axis < values.ndim(); ++axis)
    layout.strides.push_back(values.strides(axis) / py::ssize_t(sizeof(double)));
  return layout;
}

/// Whether C++ can work on the memory as it is.
inline bool is_native(const py::array& values) {
  return (py::isinstance<py::array_t<double>>(values) ||
          py::isinstance<py::array_t<complex>>(values)) &&
         (values.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_) != 0;
}

/// An `input`, and the array that it refers to. Native arrays of any strides are not copied.
struct held_input : ir::input {
  explicit held_input(py::array values)
      : ir::input(layout_of(values, static_cast<const double*>(values.data()))),
        owner(std::move(values)) {}
  py::array owner;
};

inline held_input data(const char* name, py::handle object) {
  const py::array values = checked_array(name, object, "fiuc", "real or complex");
  if (is_native(values)) return held_input(values);
  return values.dtype().kind() == 'c' ? held_input(contiguous<complex>(values))
                                      : held_input(contiguous<double>(values));
}

/// None is a self-energy of zero.
inline held_input data_or_zero(const char* name, py::handle object) {
  if (py::hasattr(object, "at_matsubara"))
    ir::detail::fail(name,
                     " is a result with a method at_matsubara; give its values at mesh.n('F'). "
                     "If that method gives a pair, the values are its first item");
  return object.is_none() ? data(name, py::float_(0.0)) : data(name, object);
}

inline std::optional<double> optional_real(const char* name, py::handle object) {
  return object.is_none() ? std::nullopt : std::optional<double>(real(name, object));
}

inline ir::optional_values optional_data(const char* name, py::handle object) {
  return object.is_none() ? ir::optional_values() : ir::optional_values(data(name, object));
}

/// An `output` that is the user's `out`, or else a new array. It may be opened without the GIL.
class result {
 public:
  explicit result(py::handle out = py::none()) : is_given_(!out.is_none()) {
    if (!is_given_) return;
    if (!py::isinstance<py::array>(out))
      ir::detail::fail<type_error>("out = ", brief(out), " must be a NumPy array");
    auto values = py::reinterpret_borrow<py::array>(out);
    if (!is_native(values))
      ir::detail::fail<type_error>("out has ", brief(values.dtype()),
                                   "; it must hold aligned, native float64 or complex128");
    if (!values.writeable()) ir::detail::fail("out is read-only");
    layout_ = layout_of(values, static_cast<double*>(values.mutable_data()));
    array_ = std::move(values);
  }

  ir::output output() {
    return ir::output([this](const ir::shape_type& shape, bool is_complex) {
      if (!is_given_) {
        const gil_held locked;
        py::array values = is_complex ? py::array(py::array_t<complex>(shape))
                                      : py::array(py::array_t<double>(shape));
        layout_ = layout_of(values, static_cast<double*>(values.mutable_data()));
        array_ = std::move(values);
      }
      return layout_;
    });
  }

  /// A new array with no axes becomes a scalar.
  py::object take() const {
    return is_given_ || !layout_.shape.empty() ? array_ : py::object(array_[py::tuple()]);
  }

 private:
  bool is_given_;
  py::object array_;
  ir::detail::strided<double> layout_;
};

/// The array that `fill(output)` writes without the GIL.
inline py::object computed(const std::function<void(const ir::output&)>& fill,
                           py::handle out = py::none()) {
  result values(out);
  unlocked([&] { fill(values.output()); });
  return values.take();
}

template <class T>
py::array_t<T> to_numpy(const ir::array<T>& values) {
  return py::array_t<T>(values.shape(), values.data());
}

template <class T>
py::array_t<T> to_numpy(const std::vector<T>& values) {
  return py::array_t<T>(py::ssize_t(values.size()), values.data());
}

}  // namespace bindings
