// FFTW as the `fft_function` of `bubble` and `exchange`. Link with -lfftw3.
#pragma once

#include <fftw3.h>

#include <vector>

#include "irbasis.hpp"

/// FFTW_ESTIMATE plans in microseconds, and leaves the values alone.
inline void fftw(irbasis::complex* values, std::size_t count, const irbasis::shape_type& grid,
                 int sign) {
  const std::vector<int> sides(grid.begin(), grid.end());
  int size = 1;
  for (const int side : sides) size *= side;
  auto* const data = reinterpret_cast<fftw_complex*>(values);
  fftw_plan plan = fftw_plan_many_dft(int(sides.size()), sides.data(), int(count), data, nullptr, 1,
                                      size, data, nullptr, 1, size, sign, FFTW_ESTIMATE);
  fftw_execute(plan);
  fftw_destroy_plan(plan);
}
