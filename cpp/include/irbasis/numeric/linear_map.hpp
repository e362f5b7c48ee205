// A transform as an object.
#pragma once

#include <memory>
#include <utility>

#include "axis_map.hpp"

namespace irbasis {

/// A linear transform along one axis of an array, as samplers and meshes hand them out. It keeps
/// what it needs of its source alive. Immutable, cheap to copy and safe to share between threads.
class linear_map {
 public:
  /// `map` is a member of `owner`.
  template <class Owner>
  linear_map(const std::shared_ptr<Owner>& owner, const detail::axis_map& map)
      : map_(owner, &map) {}

  /// The lengths of the axis after and before, as those of `matrix()`.
  shape_type shape() const { return {map_->rows(), map_->columns()}; }
  /// Whether `matrix()` is complex.
  bool is_complex() const noexcept { return map_->kind() != detail::axis_map::result::real; }
  /// Whether the result is the real part of the product with `matrix()`, and not all of it.
  bool takes_real_part() const noexcept {
    return map_->kind() == detail::axis_map::result::always_real;
  }

  /// Ask for `<double>` where the map and the values are both real.
  template <class T = complex>
  array<T> apply(const input& values, int axis = 0) const {
    return detail::collect<T>([&](const output& out) { apply(values, out, axis); });
  }
  void apply(const input& values, const output& out, int axis = 0) const {
    map_->apply(values, out, axis);
  }

  /// The dense matrix. A product with it has errors of up to the condition number times those of
  /// `apply`, which solves by substitution.
  template <class T = complex>
  array<T> matrix() const {
    return detail::collect<T>([&](const output& out) { matrix(out); });
  }
  void matrix(const output& out) const {
    const std::size_t size = map_->columns();
    const auto image = [&](complex unit) {
      array<complex> diagonal(shape_type{size, size});
      for (std::size_t i = 0; i < size; ++i) diagonal(i, i) = unit;
      return detail::collect<complex>(
          [&](const output& to) { map_->apply_as("", false, diagonal, to, 0); });
    };
    array<complex> dense = image(1);
    if (takes_real_part()) {
      const array<complex> turned = image({0, 1});
      for (std::size_t i = 0; i < dense.size(); ++i) dense[i].imag(-turned[i].real());
    }
    detail::deliver(dense, is_complex(), out);
  }

 private:
  std::shared_ptr<const detail::axis_map> map_;
};

}  // namespace irbasis
