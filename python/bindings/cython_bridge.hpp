// Support for cpp.pxd: borrowing the C++ object out of a Python one, and translating exceptions.
#pragma once

#include <Python.h>

#include <new>

#include "irbasis.hpp"

// An extension shares the layout of these classes with the package, so both must be built from the
// same release and for the same standard library. The names of the capsules enforce that.
#if defined(_LIBCPP_VERSION)
#define IRBASIS_LAYOUT IRBASIS_VERSION " libc++"
#elif defined(_GLIBCXX_DEBUG)
#define IRBASIS_LAYOUT IRBASIS_VERSION " libstdc++ debug"
#else
#define IRBASIS_LAYOUT IRBASIS_VERSION " libstdc++"
#endif
#define IRBASIS_BASIS_CAPSULE "irbasis_ext.Basis " IRBASIS_LAYOUT
#define IRBASIS_FINITE_TEMP_BASIS_CAPSULE "irbasis_ext.FiniteTempBasis " IRBASIS_LAYOUT

namespace irbasis::detail {

/// The object behind `owner`, or null with a Python exception set.
inline const void* borrow(PyObject* owner, const char* name) {
  PyObject* capsule = PyObject_CallMethod(owner, "_capsule", nullptr);
  const void* object = capsule != nullptr ? PyCapsule_GetPointer(capsule, name) : nullptr;
  Py_XDECREF(capsule);
  if (object == nullptr) {
    PyErr_Clear();
    PyErr_Format(PyExc_TypeError,
                 "expected an %s, got %R; after an upgrade of irbasis_ext, rebuild this extension",
                 name, owner);
  }
  return object;
}

inline const basis* borrow_basis(PyObject* owner) {
  return static_cast<const basis*>(borrow(owner, IRBASIS_BASIS_CAPSULE));
}

inline const finite_temp_basis* borrow_finite_temp_basis(PyObject* owner) {
  return static_cast<const finite_temp_basis*>(borrow(owner, IRBASIS_FINITE_TEMP_BASIS_CAPSULE));
}

/// Sets the Python exception for the C++ exception that is being handled.
inline void raise_python_error() {
  try {
    throw;
  } catch (const index_error& thrown) {
    PyErr_SetString(PyExc_IndexError, thrown.what());
  } catch (const value_error& thrown) {
    PyErr_SetString(PyExc_ValueError, thrown.what());
  } catch (const file_error& thrown) {
    PyErr_SetString(PyExc_OSError, thrown.what());
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& thrown) {
    PyErr_SetString(PyExc_RuntimeError, thrown.what());
  }
}

}  // namespace irbasis::detail
