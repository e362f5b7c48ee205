// From a density at the points of a grid to its Green's function,
//
//     integral density(omega) / (z - omega) d omega = sum_j factor_j(z) density_j.
//
// The trapezoidal rule is what a continuation has fitted, and it converges exponentially with the
// distance of z from the axis. Within a step of the grid, the exact integral of the broken line
// takes over. A step of length h about the middle c gives its two ends the factors
//
//     t (1 + t^2 s) -+ t^2 s,   with t = h / 2 (z - c) and s = (atanh(t) / t - 1) / t^2.
//
// Most steps lie far from z, where s is a short series and needs no logarithm.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../numeric/lane_matrices.hpp"
#include "../numeric/matrix.hpp"
#include "../numeric/small_complex.hpp"

namespace irbasis::detail {

class cauchy_integral {
 public:
  /// `omega` increases, and has at least two points.
  explicit cauchy_integral(const std::vector<double>& omega)
      : size_(omega.size()), rows_(row_count, size_ + lanes) {
    for (std::size_t j = 0; j < size_ + lanes; ++j)
      rows_(points, j) = omega[std::min(j, size_ - 1)];
    for (std::size_t j = 0; j < size_; ++j)
      rows_(widths, j) = (rows_(points, j + 1) - omega[std::max<std::size_t>(j, 1) - 1]) / 2;
  }

  /// Writes the factors. A real z counts as just above the axis.
  void factors(complex z, double* real_parts, double* imaginary_parts) {
    const double least_height = 1e-12 * rows_(points, size_ - 1);
    const complex above(z.real(), std::max(std::abs(z.imag()), least_height));
    dispatch<kernel>(this, above.real(), above.imag());
    const double sign = z.imag() < 0 ? -1 : 1;
    const double near = 1 - trapezoid_share_;
    for (std::size_t j = 0; j < size_; ++j) {
      real_parts[j] = trapezoid_share_ * rows_(trapezoid, j);
      imaginary_parts[j] = sign * trapezoid_share_ * rows_(trapezoid + 1, j);
    }
    for (std::size_t j = 0; j < size_ && near > 0; ++j) {
      real_parts[j] += near * (rows_(as_left_end, j) + rows_(as_right_end, j));
      imaginary_parts[j] += sign * near * (rows_(as_left_end + 1, j) + rows_(as_right_end + 1, j));
    }
  }

 private:
  /// The rows of `rows_`. Complex numbers take two.
  enum { points, widths, trapezoid, as_left_end = 4, as_right_end = 6, row_count = 8 };
  /// Up to this |t|, so many terms give s to rounding.
  static constexpr double series_reach = 0.125;
  static constexpr int series_terms = 8;

  struct kernel {
    template <class Isa>
    static IRBASIS_INLINE void run(cauchy_integral* self, double x, double y) {
      self->by_trapezoids<Isa>(x, y);
      if (self->trapezoid_share_ < 1) self->by_broken_line<Isa>(x, y);
    }
  };

  template <class Isa>
  IRBASIS_INLINE void by_trapezoids(double x, double y) {
    typename Isa::vector omega, width, largest{};
    for (std::size_t j = 0; j < size_; j += Isa::width) {
      load_vector(omega, rows_.row(points) + j);
      load_vector(width, rows_.row(widths) + j);
      const typename Isa::vector scale = width / ((x - omega) * (x - omega) + y * y);
      store_vector(rows_.row(trapezoid) + j, (x - omega) * scale);
      store_vector(rows_.row(trapezoid + 1) + j, -y * scale);
      Isa::raise_to(largest, width * scale);
    }
    double square = 1e-300;
    for (std::size_t lane = 0; lane < Isa::width; ++lane) square = std::max(square, largest[lane]);
    trapezoid_share_ = std::clamp(1 / std::sqrt(square) - 1, 0.0, 1.0);
  }

  template <class Isa>
  IRBASIS_INLINE void by_broken_line(double x, double y) {
    using entry = lane_complex<Isa>;
    typename Isa::vector left, right, square, reach;
    Isa::fill(reach, series_reach * series_reach);
    for (std::size_t j = 0; j + 1 < size_; j += Isa::width) {
      load_vector(left, rows_.row(points) + j);
      load_vector(right, rows_.row(points) + j + 1);
      const typename Isa::vector distance = x - (left + right) * 0.5;
      const typename Isa::vector scale = (right - left) * 0.5 / (distance * distance + y * y);
      const entry t{distance * scale, -y * scale};
      entry t_squared{}, odd{};  // the second becomes t^2 s
      t_squared.add_product(t, t);
      for (int k = series_terms; k > 0; --k) {
        const entry sum{odd.real + 1.0 / (2 * k + 1), odd.imag};
        odd.set(0, 0);
        odd.add_product(sum, t_squared);
      }
      entry even = t;
      even.add_product(t, odd);
      store_vector(rows_.row(as_left_end) + j, even.real - odd.real);
      store_vector(rows_.row(as_left_end + 1) + j, even.imag - odd.imag);
      store_vector(rows_.row(as_right_end) + j + 1, even.real + odd.real);
      store_vector(rows_.row(as_right_end + 1) + j + 1, even.imag + odd.imag);
      t.square_modulus(square);
      for (unsigned near = Isa::less(reach, square); near != 0; near &= near - 1)
        by_logarithm(j + std::size_t(__builtin_ctz(near)), {x, y});
    }
    rows_(as_left_end, size_ - 1) = rows_(as_left_end + 1, size_ - 1) = 0;
  }

  /// The step from the point `j` to the next.
  void by_logarithm(std::size_t j, complex z) {
    const complex from = z - rows_(points, j);
    const complex to = z - rows_(points, j + 1);
    const complex turn = times(from, std::conj(to));
    const complex logarithm(std::log(square_modulus(from) / square_modulus(to)) / 2,
                            -std::atan2(std::abs(turn.imag()), turn.real()));
    const complex right = times(from, logarithm) / (rows_(points, j + 1) - rows_(points, j)) - 1.0;
    rows_(as_left_end, j) = (logarithm - right).real();
    rows_(as_left_end + 1, j) = (logarithm - right).imag();
    rows_(as_right_end, j + 1) = right.real();
    rows_(as_right_end + 1, j + 1) = right.imag();
  }

  std::size_t size_;
  matrix rows_;
  double trapezoid_share_ = 1;
};

}  // namespace irbasis::detail
