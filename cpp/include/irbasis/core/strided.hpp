// Real or complex data of any rank and strides, as parameters: `input` and `output`.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <utility>
#include <vector>

#include "array.hpp"
#include "errors.hpp"

namespace irbasis {
namespace detail {

template <class T>
inline constexpr bool is_complex_v = std::is_same_v<std::remove_const_t<T>, complex>;
template <class T>
using if_scalar =
    std::enable_if_t<is_complex_v<T> || std::is_same_v<std::remove_const_t<T>, double>, int>;

/// Whether one of the constructors of `input` takes a pointer's target.
template <class T, if_scalar<T> = 0>
std::true_type is_read(const T*);
template <class T, if_scalar<T> = 0>
std::true_type is_read(const view<T>*);
template <class T, if_scalar<T> = 0>
std::true_type is_read(const array<T>*);
template <class T, if_scalar<T> = 0>
std::true_type is_read(const std::vector<T>*);
template <class T, std::size_t Size, if_scalar<T> = 0>
std::true_type is_read(const std::array<T, Size>*);
template <class T, if_foreign<T> = 0, if_scalar<element_of<T>> = 0>
std::true_type is_read(const T*);
std::false_type is_read(const void*);

/// Numbers, and containers other than text.
template <class T, class = void>
inline constexpr bool is_like_data =
    std::is_arithmetic_v<T> || std::is_same_v<T, std::complex<float>> ||
    std::is_same_v<T, std::complex<long double>> ||
    std::is_floating_point_v<std::remove_pointer_t<std::decay_t<T>>> ||
    is_complex_v<std::remove_pointer_t<std::decay_t<T>>>;
template <class T>
inline constexpr bool is_like_data<
    T, std::void_t<typename T::value_type, decltype(std::declval<const T&>().size())>> =
    !std::is_same_v<typename T::value_type, char>;

template <class T>
inline constexpr bool is_unread_data =
    is_like_data<T> && !decltype(is_read(std::declval<const std::decay_t<T>*>()))::value;

/// Counts through a shape in row-major order, and follows the offset in a strided array.
class odometer {
 public:
  odometer(const shape_type& shape, const strides_type& strides, std::size_t start = 0)
      : shape_(&shape), strides_(&strides), index_(shape.size()) {
    for (std::size_t axis = shape.size(); axis-- > 0 && start > 0; start /= shape[axis]) {
      index_[axis] = start % shape[axis];
      offset_ += std::ptrdiff_t(index_[axis]) * strides[axis];
    }
  }

  const shape_type& index() const noexcept { return index_; }

  /// The present offset; then steps on.
  std::ptrdiff_t next() noexcept {
    const std::ptrdiff_t present = offset_;
    for (std::size_t axis = index_.size(); axis-- > 0;) {
      offset_ += (*strides_)[axis];
      if (++index_[axis] < (*shape_)[axis]) break;
      offset_ -= std::ptrdiff_t(index_[axis]) * (*strides_)[axis];
      index_[axis] = 0;
    }
    return present;
  }

 private:
  const shape_type* shape_;
  const strides_type* strides_;
  shape_type index_;
  std::ptrdiff_t offset_ = 0;
};

/// Real or complex values. Strides count doubles, and an imaginary part follows its real part.
template <class Double>
struct strided {
  Double* data = nullptr;
  bool is_complex = false;
  shape_type shape;
  strides_type strides;

  strided() = default;
  template <class T>
  explicit strided(const view<T>& values)
      : data(reinterpret_cast<Double*>(values.data())),
        is_complex(is_complex_v<T>),
        shape(values.shape()),
        strides(values.strides()) {
    for (std::ptrdiff_t& stride : strides) stride *= std::ptrdiff_t(parts());
  }

  std::size_t size() const { return size_of(shape); }
  std::size_t parts() const noexcept { return is_complex ? 2 : 1; }
  complex at(std::ptrdiff_t offset) const noexcept {
    return {data[offset], is_complex ? data[offset + 1] : 0.0};
  }
  void set(std::ptrdiff_t offset, complex value) const noexcept {
    data[offset] = value.real();
    if (is_complex) data[offset + 1] = value.imag();
  }

  bool is_contiguous() const { return strides == row_major(shape, std::ptrdiff_t(parts())); }

  /// The first element along `axis`, without that axis.
  strided without(std::size_t axis) const {
    strided rest = *this;
    rest.shape.erase(rest.shape.begin() + std::ptrdiff_t(axis));
    rest.strides.erase(rest.strides.begin() + std::ptrdiff_t(axis));
    return rest;
  }

  /// With `axis` moved to the front.
  strided axis_first(std::size_t axis) const {
    strided moved = without(axis);
    moved.shape.insert(moved.shape.begin(), shape[axis]);
    moved.strides.insert(moved.strides.begin(), strides[axis]);
    return moved;
  }

  /// The strides of the axes [first, last) when they are broadcast to `rank` axes.
  strides_type broadcast_strides(std::size_t first, std::size_t last, std::size_t rank) const {
    strides_type steps(rank - (last - first), 0);
    for (std::size_t axis = first; axis < last; ++axis)
      steps.push_back(shape[axis] == 1 ? 0 : strides[axis]);
    return steps;
  }

  /// Complex values as real ones with a last axis of length 2.
  strided as_real() const {
    strided real = *this;
    if (is_complex) {
      real.is_complex = false;
      real.shape.push_back(2);
      real.strides.push_back(1);
    }
    return real;
  }

  /// The offset of every element, in row-major order.
  strides_type offsets() const {
    strides_type all(size());
    odometer position(shape, strides);
    for (std::ptrdiff_t& offset : all) offset = position.next();
    return all;
  }

  /// The first address that the values take, and one past the last.
  std::pair<const double*, const double*> extent() const {
    std::pair<const double*, const double*> range{data, data + parts()};
    for (std::size_t axis = 0; axis < shape.size(); ++axis)
      (strides[axis] < 0 ? range.first : range.second) +=
          strides[axis] * (std::ptrdiff_t(shape[axis]) - 1);
    return range;
  }
};

}  // namespace detail

/// A parameter that reads one number, a `std::vector`, a `std::array`, an `array`, a `view`, a
/// `std::span` or a dense object of Eigen, of double or complex. It refers to its argument, so do
/// not keep one.
class input {
 public:
  template <class T, detail::if_scalar<T> = 0>
  input(const view<T>& values) : values_(values) {}
  template <class T, detail::if_scalar<T> = 0>
  input(const array<T>& values) : values_(view<const T>(values.data(), values.shape())) {}
  template <class T, detail::if_scalar<T> = 0>
  input(const std::vector<T>& values) : values_(view<const T>(values.data(), {values.size()})) {}
  template <class T, std::size_t Size, detail::if_scalar<T> = 0>
  input(const std::array<T, Size>& values) : values_(view<const T>(values.data(), {Size})) {}
  template <class T, detail::if_scalar<T> = 0>
  input(const T& value) : values_(view<const T>(&value, {})) {}
  template <class Container, detail::if_foreign<Container> = 0,
            detail::if_scalar<detail::element_of<Container>> = 0>
  input(const Container& values) : values_(detail::view_of(values)) {}
  /// Any other number or container gives a message, where the compiler would list every overload.
  template <class T, std::enable_if_t<detail::is_unread_data<T>, short> = 0>
  input(const T& /*values*/) {
    static_assert(!detail::is_unread_data<T>,
                  "irbasis::input takes a double or a std::complex<double>; or of these a "
                  "std::vector, a std::array, "
                  "a std::span, an irbasis::array, an irbasis::view(pointer, shape), or a matrix, "
                  "block or map of "
                  "Eigen. Write 1.0 for 1, copy other types into one of these, and call eval() on "
                  "an expression of Eigen");
  }
  explicit input(detail::strided<const double> values) : values_(std::move(values)) {}

  const detail::strided<const double>& operator*() const noexcept { return values_; }
  const detail::strided<const double>* operator->() const noexcept { return &values_; }

 private:
  detail::strided<const double> values_;
};

namespace detail {

/// For parameters that take an `input` and have uses of their own for integers and flags.
template <class T>
inline constexpr bool goes_to_input = std::is_constructible_v<input, const T&> &&
                                      (!std::is_arithmetic_v<T> || std::is_same_v<T, double>);

}  // namespace detail

/// An optional member of an options struct. It keeps a copy of the number, vector, array or view
/// that is assigned to it.
class optional_values {
 public:
  optional_values() = default;
  optional_values(double value) : values_{value}, given_(true) {}
  template <
      class Data,
      std::enable_if_t<detail::goes_to_input<Data> && !std::is_base_of_v<input, Data>, int> = 0>
  optional_values(const Data& data) : optional_values(input(data)) {}
  optional_values(const input& source)
      : shape_(source->shape), is_complex_(source->is_complex), given_(true) {
    const detail::strided<const double> parts = source->as_real();
    values_.resize(parts.size());
    detail::odometer position(parts.shape, parts.strides);
    for (double& value : values_) value = parts.data[position.next()];
  }

  explicit operator bool() const noexcept { return given_; }
  input get() const {
    if (!is_complex_) return view<const double>(values_.data(), shape_);
    return view<const complex>(reinterpret_cast<const complex*>(values_.data()), shape_);
  }

 private:
  std::vector<double> values_;
  shape_type shape_;
  bool is_complex_ = false;
  bool given_ = false;
};

/// A parameter that receives a result. A `view` must have the result's shape; an `array` or a
/// `std::vector` must too, unless it is empty, when it is given that shape. So it is with a
/// `std::span`, and with Eigen's blocks and matrices, whose rank must be that of the result.
class output {
 public:
  /// Gives the memory for a result of a shape, real or complex.
  using allocator = std::function<detail::strided<double>(const shape_type&, bool)>;

  explicit output(allocator allocate) : allocate_(std::move(allocate)) {}
  template <class T, detail::if_scalar<T> = 0>
  output(const view<T>& values)
      : allocate_([values](const shape_type&, bool) { return detail::strided<double>(values); }) {}
  template <class T, detail::if_scalar<T> = 0>
  output(array<T>& values)
      : allocate_([&values](const shape_type& shape, bool) {
          if (values.size() == 0) values = array<T>(shape);
          return detail::strided<double>(view<T>(values.data(), values.shape()));
        }) {}
  template <class T, detail::if_scalar<T> = 0>
  output(std::vector<T>& values)
      : allocate_([&values](const shape_type& shape, bool) {
          if (values.empty()) values.resize(detail::size_of(shape));
          const bool fits = values.size() == detail::size_of(shape);
          return detail::strided<double>(
              view<T>(values.data(), fits ? shape : shape_type{values.size()}));
        }) {}

  template <class Container, detail::if_foreign<Container> = 0,
            detail::if_scalar<detail::element_of<Container>> = 0,
            std::enable_if_t<!std::is_const_v<detail::element_of<Container>>, int> = 0>
  output(Container&& values)  // NOLINT(bugprone-forwarding-reference-overload): it is constrained
      : allocate_([kept = detail::view_of(values), &values](
                      [[maybe_unused]] const shape_type& shape, bool) {
          using plain = std::decay_t<Container>;
          if constexpr (detail::is_resizable<plain>) {
            if (values.size() == 0 && shape.size() == kept.shape().size()) {
              if constexpr (plain::IsVectorAtCompileTime)
                values.resize(std::ptrdiff_t(shape[0]));
              else
                values.resize(std::ptrdiff_t(shape[0]), std::ptrdiff_t(shape[1]));
            }
            return detail::strided<double>(detail::view_of(values));
          } else {
            static_cast<void>(&values);
            return detail::strided<double>(kept);
          }
        }) {}

  /// The memory for the result. A complex array may receive a real result.
  detail::strided<double> open(const shape_type& shape, bool is_complex) const {
    detail::strided<double> values = allocate_(shape, is_complex);
    if (values.shape != shape)
      detail::fail("out has shape ", values.shape, ", but the result has shape ", shape);
    if (is_complex && !values.is_complex)
      detail::fail(
          "out is real, but the result is complex; give a complex array. In C++, a call that "
          "returns its result may need the template argument <complex>");
    return values;
  }

  /// The same, for a result that is written as contiguous row-major values of type T.
  template <class T>
  T* open_contiguous(const shape_type& shape) const {
    const detail::strided<double> values = open(shape, detail::is_complex_v<T>);
    if (values.is_complex != detail::is_complex_v<T> ||
        (values.size() > 0 && !values.is_contiguous()))
      detail::fail("out must be a contiguous row-major array of ",
                   detail::is_complex_v<T> ? "complex" : "real", " values");
    return reinterpret_cast<T*>(values.data);
  }

 private:
  allocator allocate_;
};

namespace detail {

/// The array that `fill(output)` writes.
template <class T, class Fill>
array<T> collect(const Fill& fill) {
  array<T> result;
  fill(output(result));
  return result;
}

/// Fails at the first value that is NaN or infinite, and says where it is.
inline void require_finite(const char* name, const strided<const double>& values) {
  if (values.is_contiguous() && are_finite(values.data, values.size() * values.parts())) return;
  odometer position(values.shape, values.strides);
  for (std::size_t i = 0, size = values.size(); i < size; ++i) {
    const double* value = values.data + position.next();
    for (std::size_t part = 0; part < values.parts(); ++part)
      if (!is_finite(value[part]))
        fail(name, " holds ", value[part], " at index ",
             odometer(values.shape, values.strides, i).index(), "; every value must be finite");
  }
}

/// A row-major complex copy.
inline array<complex> complex_copy(const strided<const double>& values) {
  array<complex> copy(values.shape);
  if (values.is_contiguous()) {
    for (std::size_t i = 0; i < copy.size(); ++i)
      copy[i] = values.at(std::ptrdiff_t(i * values.parts()));
    return copy;
  }
  odometer position(values.shape, values.strides);
  for (complex& value : copy) value = values.at(position.next());
  return copy;
}

/// The same, of values that must be finite.
inline array<complex> to_complex(const char* name, const strided<const double>& values) {
  require_finite(name, values);
  return complex_copy(values);
}

/// Writes `values` to `out`: their real parts, unless `is_complex`.
inline void deliver(const array<complex>& values, bool is_complex, const output& out) {
  const strided<double> target = out.open(values.shape(), is_complex);
  odometer position(target.shape, target.strides);
  for (const complex& value : values)
    target.set(position.next(), is_complex ? value : value.real());
}

/// `axis` as a non-negative index.
inline std::size_t checked_axis(const char* name, const shape_type& shape, int axis) {
  const int rank = int(shape.size());
  if (axis < -rank || axis >= rank)
    fail("axis = ", axis, " does not exist in ", name, ", which has shape ", shape);
  return std::size_t(axis < 0 ? axis + rank : axis);
}

/// The same, checked to have the length `expected`.
inline std::size_t checked_axis(const char* name, const shape_type& shape, int axis,
                                std::size_t expected, const char* unit) {
  const std::size_t index = checked_axis(name, shape, axis);
  if (shape[index] != expected)
    fail(name, " has shape ", shape, ", with length ", shape[index], " on axis ", axis,
         ", but there are ", expected, " ", unit);
  return index;
}

/// `shape` with the axes `inner` in the place of `axis`.
inline shape_type replace_axis(const shape_type& shape, std::size_t axis, const shape_type& inner) {
  const auto split = shape.begin() + std::ptrdiff_t(axis);
  return concatenate(concatenate({shape.begin(), split}, inner), {split + 1, shape.end()});
}

/// The shape of two arrays broadcast against each other, by NumPy's rule.
inline shape_type broadcast(const char* a_name, const shape_type& a, const char* b_name,
                            const shape_type& b) {
  shape_type both = a.size() > b.size() ? a : b;
  for (std::size_t k = 1; k <= std::min(a.size(), b.size()); ++k) {
    const std::size_t first = a[a.size() - k];
    const std::size_t second = b[b.size() - k];
    if (first != second && first != 1 && second != 1)
      fail(a_name, " with shape ", a, " and ", b_name, " with shape ", b, " do not broadcast");
    both[both.size() - k] = first == 1 ? second : first;
  }
  return both;
}

/// The strides of a row-major array of `shape` that is broadcast to `rank` axes.
inline strides_type broadcast_strides(const shape_type& shape, std::size_t rank) {
  const shape_type padded = concatenate(shape_type(rank - shape.size(), 1), shape);
  strides_type strides = row_major(padded);
  for (std::size_t axis = 0; axis < rank; ++axis)
    if (padded[axis] == 1) strides[axis] = 0;
  return strides;
}

}  // namespace detail
}  // namespace irbasis
