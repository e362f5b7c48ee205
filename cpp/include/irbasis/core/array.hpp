// The arrays of the interface: `array` owns its values, `view` and `points` refer to a caller's.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <type_traits>
#include <utility>
#include <vector>

#include "errors.hpp"

namespace irbasis {

using complex = std::complex<double>;
/// The length of each axis.
using shape_type = std::vector<std::size_t>;
/// The step along each axis, in elements.
using strides_type = std::vector<std::ptrdiff_t>;

namespace detail {

inline std::size_t size_of(const shape_type& shape) {
  std::size_t size = 1;
  for (const std::size_t extent : shape)
    if (__builtin_mul_overflow(size, extent, &size)) fail("the shape ", shape, " is too large");
  return size;
}

inline strides_type row_major(const shape_type& shape, std::ptrdiff_t step = 1) {
  strides_type strides(shape.size());
  for (std::size_t axis = shape.size(); axis-- > 0; step *= std::ptrdiff_t(shape[axis]))
    strides[axis] = step;
  return strides;
}

inline shape_type concatenate(shape_type front, const shape_type& back) {
  for (const std::size_t extent : back) front.push_back(extent);
  return front;
}

/// Whether it is a matrix of Eigen that owns values of this type. Eigen is not included for that.
template <class Matrix, class T, class = void>
inline constexpr bool is_eigen_matrix_of = false;
template <class Matrix, class T>
inline constexpr bool is_eigen_matrix_of<Matrix, T, std::void_t<typename Matrix::PlainObject>> =
    std::is_same_v<typename Matrix::PlainObject, Matrix> &&
    std::is_same_v<typename Matrix::Scalar, T>;

}  // namespace detail

/// A row-major array of any rank. Iterators and `[]` run over all of its values.
template <class T>
class array {
 public:
  using value_type = T;

  array() = default;
  /// Zeros.
  explicit array(shape_type shape) : shape_(std::move(shape)), values_(detail::size_of(shape_)) {}
  array(shape_type shape, std::vector<T> values)
      : shape_(std::move(shape)), values_(std::move(values)) {
    if (values_.size() != detail::size_of(shape_))
      detail::fail("values has ", values_.size(), " entries, which do not fill the shape ", shape_);
  }

  /// The length of each axis.
  const shape_type& shape() const noexcept { return shape_; }
  /// The number of values.
  std::size_t size() const noexcept { return values_.size(); }
  /// The values, in row-major order.
  T* data() noexcept { return values_.data(); }
  const T* data() const noexcept { return values_.data(); }
  T* begin() noexcept { return data(); }
  T* end() noexcept { return data() + size(); }
  const T* begin() const noexcept { return data(); }
  const T* end() const noexcept { return data() + size(); }
  /// A value by its row-major index, unchecked.
  T& operator[](std::size_t index) noexcept { return values_[index]; }
  const T& operator[](std::size_t index) const noexcept { return values_[index]; }

  /// One index for each axis, unchecked.
  template <class... Indices>
  T& operator()(Indices... indices) noexcept {
    return values_[offset({std::size_t(indices)...})];
  }
  template <class... Indices>
  const T& operator()(Indices... indices) const noexcept {
    return values_[offset({std::size_t(indices)...})];
  }

  /// The value of an array that has just one.
  T item() const {
    if (size() != 1) detail::fail("an array of shape ", shape_, " is not a single value");
    return values_[0];
  }

  /// Gives the same values another shape, and copies nothing.
  array& reshape(shape_type shape) & {
    if (detail::size_of(shape) != size())
      detail::fail("an array of shape ", shape_, " cannot take the shape ", shape);
    shape_ = std::move(shape);
    return *this;
  }
  array reshape(shape_type shape) && { return std::move(reshape(std::move(shape))); }

  /// A copy of the real parts.
  array<double> real() const {
    return part([](const T& value) { return std::real(value); });
  }
  /// A copy of the imaginary parts.
  array<double> imag() const {
    return part([](const T& value) { return std::imag(value); });
  }

  /// The values as an `Eigen::Map`, with no copy. `Map` is one of a row-major matrix or of a
  /// vector, and the array must outlive it. The last axis gives the columns, and all others the
  /// rows.
  template <class Map>
  Map mapped() & {
    return map_of<Map>(data());
  }
  template <class Map>
  Map mapped() const& {
    return map_of<Map>(data());
  }
  template <class Map>
  Map mapped() const&& = delete;

  /// Converts to a matrix or a vector of Eigen, whose rows and columns are those of `mapped`.
  template <class Matrix, std::enable_if_t<detail::is_eigen_matrix_of<Matrix, T>, long> = 0>
  operator Matrix() const {
    const auto [rows, columns] = extents_in<Matrix>();
    Matrix copy;
    copy.resize(rows, columns);
    const T* value = data();
    for (std::ptrdiff_t i = 0; i < rows; ++i)
      for (std::ptrdiff_t j = 0; j < columns; ++j) copy(i, j) = *value++;
    return copy;
  }

  /// Converts to its single value, or to a vector of all values.
  template <class To,
            std::enable_if_t<std::is_same_v<To, T> || std::is_same_v<To, std::vector<T>>, int> = 0>
  operator To() const {
    if constexpr (std::is_same_v<To, T>)
      return item();
    else
      return values_;
  }

 private:
  template <class Part>
  array<double> part(Part take) const {
    array<double> parts(shape_);
    for (std::size_t i = 0; i < size(); ++i) parts[i] = double(take(values_[i]));
    return parts;
  }

  template <class Matrix>
  std::array<std::ptrdiff_t, 2> extents_in() const {
    const std::array<std::ptrdiff_t, 2> fixed{Matrix::RowsAtCompileTime, Matrix::ColsAtCompileTime};
    const bool is_column = shape_.empty() || (shape_.size() == 1 && fixed[0] != 1);
    const auto columns = std::ptrdiff_t(is_column ? 1 : shape_.back());
    const std::ptrdiff_t rows = columns > 0 ? std::ptrdiff_t(size()) / columns : 0;
    if ((fixed[0] >= 0 && fixed[0] != rows) || (fixed[1] >= 0 && fixed[1] != columns))
      detail::fail("an array of shape ", shape_, " is a matrix of ", rows, " by ", columns,
                   ", which that type of Eigen cannot hold");
    return {rows, columns};
  }

  template <class Map, class Value>
  Map map_of(Value* values) const {
    static_assert(Map::IsRowMajor || Map::IsVectorAtCompileTime,
                  "an array is row-major; map it as a matrix with Eigen::RowMajor, or as a vector");
    const auto [rows, columns] = extents_in<Map>();
    return Map(values, rows, columns);
  }

  std::size_t offset(std::initializer_list<std::size_t> indices) const noexcept {
    std::size_t flat = 0;
    std::size_t axis = 0;
    for (const std::size_t index : indices) flat = flat * shape_[axis++] + index;
    return flat;
  }

  shape_type shape_{0};
  std::vector<T> values_;
};

/// A caller's memory seen as an array. Strides count elements, and are row-major by default.
template <class T>
class view {
 public:
  using value_type = std::remove_const_t<T>;

  /// Row-major memory, which must outlive the view.
  view(T* data, const shape_type& shape) : view(data, shape, detail::row_major(shape)) {}
  view(T* data, shape_type shape, strides_type strides)
      : data_(data), shape_(std::move(shape)), strides_(std::move(strides)) {
    if (strides_.size() != shape_.size())
      detail::fail("strides has ", strides_.size(), " entries, but the shape is ", shape_);
  }

  T* data() const noexcept { return data_; }
  const shape_type& shape() const noexcept { return shape_; }
  /// The step along each axis, in elements.
  const strides_type& strides() const noexcept { return strides_; }

 private:
  T* data_;
  shape_type shape_;
  strides_type strides_;
};

namespace detail {

template <class Container>
using element_of = std::remove_pointer_t<decltype(std::declval<Container&>().data())>;

/// Eigen's dense objects and `std::span` are known by their interface, so that neither is included.
template <class T, class = void>
inline constexpr bool is_like_eigen = false;
template <class T>
inline constexpr bool
    is_like_eigen<T, std::void_t<element_of<T>, decltype(std::declval<T&>().rowStride() +
                                                         T::IsVectorAtCompileTime)>> = true;
template <class T, class = void>
inline constexpr bool is_like_span = false;
template <class T>
inline constexpr bool is_like_span<
    T, std::void_t<element_of<T>, typename T::element_type, decltype(std::declval<T&>().size())>> =
    true;
template <class T, class = void>
inline constexpr bool is_resizable = false;
template <class T>
inline constexpr bool
    is_resizable<T, std::void_t<decltype(std::declval<T&>().conservativeResize(0, 0))>> = true;

template <class T>
using if_foreign =
    std::enable_if_t<is_like_eigen<std::decay_t<T>> || is_like_span<std::decay_t<T>>, long>;

/// A vector has one axis, and a matrix two.
template <class Container>
view<element_of<Container>> view_of(Container& values) {
  if constexpr (is_like_span<std::decay_t<Container>>)
    return {values.data(), {std::size_t(values.size())}};
  else if constexpr (Container::IsVectorAtCompileTime)
    return {values.data(), {std::size_t(values.size())}, {values.innerStride()}};
  else
    return {values.data(),
            {std::size_t(values.rows()), std::size_t(values.cols())},
            {values.rowStride(), values.colStride()}};
}

/// Integers may stand for reals, but never reals for integers.
template <class From, class To>
inline constexpr bool converts_whole =
    std::is_integral_v<From> || (std::is_floating_point_v<From> && std::is_floating_point_v<To>);

/// A parameter that takes one integer. A real does not compile, where a plain one would be cut.
class whole {
 public:
  template <class From, std::enable_if_t<std::is_integral_v<From> || std::is_enum_v<From>, int> = 0>
  whole(From value) : value_(std::int64_t(value)) {
    if constexpr (std::is_unsigned_v<From> && sizeof(From) == sizeof(value_))
      if (value_ < 0) fail("the index ", value, " does not fit in a signed 64-bit integer");
  }
  operator std::int64_t() const noexcept { return value_; }

 private:
  std::int64_t value_;
};

}  // namespace detail

/// A parameter that takes one number, a braced list, a vector or an array: times, frequencies or
/// indices. Results take its shape. It may refer to its argument, so do not keep one.
template <class T>
class points {
 public:
  template <class From, std::enable_if_t<detail::converts_whole<From, T>, int> = 0>
  points(From value) : points(&value, {}, true) {}
  points(std::initializer_list<T> values) : points(values.begin(), {values.size()}, true) {}
  template <class From, std::enable_if_t<detail::converts_whole<From, T>, int> = 0>
  points(const std::vector<From>& values) : points(values.data(), {values.size()}, false) {}
  template <class From, std::enable_if_t<detail::converts_whole<From, T>, int> = 0>
  points(const array<From>& values) : points(values.data(), values.shape(), false) {}
  template <class From, std::size_t Size,
            std::enable_if_t<detail::converts_whole<From, T>, int> = 0>
  points(const std::array<From, Size>& values) : points(values.data(), {Size}, false) {}
  /// A `std::span`, or a contiguous vector of Eigen.
  template <class Container, detail::if_foreign<Container> = 0,
            std::enable_if_t<detail::converts_whole<std::decay_t<detail::element_of<Container>>, T>,
                             int> = 0>
  points(const Container& values) : points(values.data(), {std::size_t(values.size())}, false) {
    if (size_ > 1 && detail::view_of(values).strides() != strides_type{1})
      detail::fail("points must be a contiguous vector; copy a matrix or a strided row first");
  }
  /// Contiguous row-major values.
  points(const T* values, shape_type shape) : points(values, std::move(shape), false) {}

  /// The length of each axis; empty for one number.
  const shape_type& shape() const noexcept { return shape_; }
  /// The number of points.
  std::size_t size() const noexcept { return size_; }
  const T* begin() const noexcept { return copy_.empty() ? data_ : copy_.data(); }
  const T* end() const noexcept { return begin() + size_; }
  const T& operator[](std::size_t index) const noexcept { return begin()[index]; }

 private:
  template <class From>
  points(const From* values, shape_type shape, bool copy)
      : shape_(std::move(shape)), size_(detail::size_of(shape_)) {
    if constexpr (std::is_same_v<From, T>) {
      if (!copy) {
        data_ = values;
        return;
      }
    }
    for (std::size_t i = 0; i < size_; ++i) {
      if constexpr (std::is_integral_v<T>)
        copy_.push_back(detail::whole(values[i]));
      else
        copy_.push_back(T(values[i]));
    }
  }

  shape_type shape_;
  std::size_t size_;
  const T* data_ = nullptr;
  std::vector<T> copy_;
};

/// Times or real frequencies.
using reals = points<double>;
/// Matsubara indices.
using integers = points<std::int64_t>;

namespace detail {

template <class T>
std::vector<T> as_list(const char* name, const points<T>& given) {
  if (given.shape().size() != 1)
    fail(name, " has shape ", given.shape(), "; it must have one axis");
  return {given.begin(), given.end()};
}

}  // namespace detail
}  // namespace irbasis
