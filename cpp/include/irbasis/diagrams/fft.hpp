// The fast Fourier transform over the momenta, which the caller lends.
#pragma once

#include <functional>
#include <vector>

#include "../core/array.hpp"

namespace irbasis {

/// Transforms `count` row-major arrays of the shape `grid` in place. They lie one after the other
/// at `values`. Each becomes the sum over j of x_j exp(sign 2 pi i j k / N) along every axis, with
/// no normalisation, as FFTW has it. `count` and `values` change from call to call. It is called on
/// the thread that called the library, and may throw.
using fft_function =
    std::function<void(complex* values, std::size_t count, const shape_type& grid, int sign)>;

namespace detail {

/// The caller's FFT on one grid.
class grid_transform {
 public:
  grid_transform(const fft_function& fft, shape_type grid)
      : fft_(fft), grid_(std::move(grid)), size_(size_of(grid_)) {
    if (size_ == 1) return;
    if (!fft_) fail("fft is empty, but the momenta have the shape ", grid_, "; give a function");
    check(1, 1);
    check(-1, 1);
    check(-1, 2);
  }

  void run(complex* values, std::size_t count, int sign) const {
    if (size_ > 1) fft_(values, count, grid_, sign);
  }

 private:
  /// A wrong sign, norm or layout would else give wrong numbers in silence. So this transforms
  /// `count` arrays, of which the last has a 1 at j = (1, 1, ...), and looks one step along each
  /// axis.
  void check(int sign, std::size_t count) const {
    const strides_type steps = row_major(grid_);
    std::ptrdiff_t place = 0;
    for (std::size_t axis = 0; axis < grid_.size(); ++axis)
      if (grid_[axis] > 1) place += steps[axis];
    std::vector<complex> arrays(count * size_);
    complex* const wave = &arrays[(count - 1) * size_];
    wave[place] = 1;
    fft_(arrays.data(), count, grid_, sign);
    for (std::size_t axis = 0; axis < grid_.size(); ++axis) {
      const complex found = wave[grid_[axis] > 1 ? steps[axis] : 0];
      const complex expected = std::polar(1.0, sign * 2 * pi / double(grid_[axis]));
      if (!agree(found, expected))
        fail("fft with sign = ", sign, " and count = ", count, " on the shape ", grid_, " ",
             count > 1
                 ? "is wrong, though it is right for count = 1; it must transform all `count` "
                   "arrays, which lie one after the other, and count changes between calls"
                 : diagnosis(found, expected));
    }
  }

  static bool agree(complex found, complex expected) {
    constexpr double rounding = 1e-12;  // far above that of double precision, and below single
    return is_finite(std::abs(found)) && std::abs(found - expected) < rounding;
  }

  static const char* diagnosis(complex found, complex expected) {
    if (agree(found, std::conj(expected)))
      return "has the opposite sign; it must sum with exp(sign 2 pi i j k / N)";
    if (!agree(std::abs(found), 1) && agree(found / std::abs(found), expected))
      return "scales its result; it must not divide by N or by its root";
    return "is wrong; it must work in place, in double precision and row-major order, with "
           "exp(sign 2 pi i j k / N) and no normalisation";
  }

  const fft_function& fft_;
  shape_type grid_;
  std::size_t size_;
};

}  // namespace detail
}  // namespace irbasis
