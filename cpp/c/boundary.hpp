// What crosses the C interface: handles, arrays and errors.
#pragma once

#include <new>
#include <string>
#include <variant>

#include "irbasis.h"
#include "irbasis.hpp"

struct irbasis_handle {
  std::variant<irbasis::finite_temp_basis, irbasis::tau_sampling, irbasis::matsubara_sampling,
               irbasis::dlr, irbasis::mesh, irbasis::lattice, irbasis::measurement,
               irbasis::fit_result, irbasis::mixer, irbasis::bath_result>
      object;
};

namespace irbasis::detail::boundary {

inline thread_local char last_error[1024];

template <class Work>
int guarded(const Work& work) noexcept {
  const auto failure = [](int status, const char* text) {
    std::snprintf(last_error, sizeof last_error, "%s", text);
    return status;
  };
  try {
    work();
    return IRBASIS_OK;
  } catch (const error& fault) {
    return failure(IRBASIS_BAD_ARGUMENT, fault.what());
  } catch (const std::bad_alloc&) {
    return failure(IRBASIS_NO_MEMORY, "out of memory");
  } catch (const std::exception& fault) {
    return failure(IRBASIS_FAILED, fault.what());
  } catch (...) {
    return failure(IRBASIS_FAILED, "an unknown exception");
  }
}

template <class T>
T& required(const char* name, T* pointer) {
  if (pointer == nullptr) fail(name, " is null");
  return *pointer;
}

template <class T>
const T* held(const irbasis_handle* handle) {
  return std::get_if<T>(&required("handle", handle).object);
}

[[noreturn]] inline void refuse(const irbasis_handle* handle, const char* wanted) {
  constexpr std::array kinds{"basis",
                             "sampler in tau",
                             "sampler in frequency",
                             "DLR",
                             "mesh",
                             "lattice",
                             "measurement",
                             "fit",
                             "mixer",
                             "bath"};
  fail("the handle is a ", kinds[handle->object.index()], ", where a ", wanted, " is needed");
}

/// The object, as constant as its handle.
template <class T, class Handle>
auto& object_in(const char* name, Handle* handle) {
  auto* const object = std::get_if<T>(&required(name, handle).object);
  if (object == nullptr) refuse(handle, name);
  return *object;
}

/// The new handle is null after an error.
template <class Make>
int create(irbasis_handle** place, const Make& make) noexcept {
  return guarded([&] {
    required("the place for the handle", place) = nullptr;
    *place = new irbasis_handle{make()};
  });
}

inline particle_statistics statistics_of(char letter) {
  return std::string(letter != 0 ? 1 : 0, letter);
}

template <class T>
points<T> points_of(const char* name, const T* values, std::int64_t count) {
  if (count < 0) fail("count = ", count, " cannot be negative");
  if (count > 0) required(name, values);
  return {values, {std::size_t(count)}};
}

template <class T>
void copy_out(const std::vector<T>& values, T* out, std::int64_t count) {
  if (count != std::int64_t(values.size()))
    fail("count = ", count, ", but there are ", values.size(), " values; ask irbasis_size");
  std::copy(values.begin(), values.end(), &required("the output", out));
}

template <class Double>
strided<Double> layout_of(const char* name, const irbasis_array* given) {
  const irbasis_array& a = required(name, given);
  if (a.rank < 0 || a.rank > 8 || a.type < 0 || a.type > 1 || a.order < 0 || a.order > 2)
    fail(name, " has rank = ", a.rank, ", type = ", a.type, " and order = ", a.order,
         "; the first is from 0 to 8, the second 0 or 1, and the third 0, 1 or 2");
  strided<Double> layout;
  layout.data = static_cast<Double*>(a.data);
  layout.is_complex = a.type == IRBASIS_COMPLEX;
  for (int axis = 0; axis < a.rank; ++axis) {
    if (a.shape[axis] < 0) fail(name, " has the length ", a.shape[axis], " on axis ", axis);
    layout.shape.push_back(std::size_t(a.shape[axis]));
  }
  if (layout.size() > 0 && a.data == nullptr) fail("the data of ", name, " are null");
  const auto parts = std::ptrdiff_t(layout.parts());
  // So many axes at the end lie in memory in reverse order.
  const int reversed = a.order == IRBASIS_COLUMN_MAJOR ? a.rank : std::min(a.order, a.rank);
  shape_type in_memory = layout.shape;
  std::reverse(in_memory.end() - reversed, in_memory.end());
  layout.strides = row_major(in_memory, parts);
  std::reverse(layout.strides.end() - reversed, layout.strides.end());
  return layout;
}

inline input input_of(const char* name, const irbasis_array* given) {
  return input(layout_of<const double>(name, given));
}

inline output output_of(const char* name, const irbasis_array* given) {
  return output(
      [layout = layout_of<double>(name, given)](const shape_type&, bool) { return layout; });
}

/// A handle has no doubts to ask for, so the mild ones are issued as well as the severe ones.
inline void issue_mild(const std::vector<doubt>& doubts) {
  for (const doubt& one : doubts)
    if (!one.severe) warn(one.code.c_str(), in_words(one));
}

inline input sigma_of(const irbasis_array* given) {
  static const double zero = 0;
  return given != nullptr ? input_of("sigma", given) : input(zero);
}

}  // namespace irbasis::detail::boundary
