// The convolution with one function as a matrix on the times of a mesh. A Dyson equation in tau is
// then a linear system (Kaye, Chen and Parcollet, Phys. Rev. B 105, 235115 (2022)).
#pragma once

#include "mesh.hpp"

namespace irbasis {
namespace detail {

/// Adds `weight` times the product of three maps: to frequency, times A there, and back.
inline void add_convolution(const grid_maps& maps, const input& a_tau, double weight,
                            array<complex>& sum) {
  const std::size_t times = maps.times.points().size();
  array<double> units(shape_type{times, times});
  for (std::size_t j = 0; j < times; ++j) units(j, j) = weight;
  array<complex> a, columns, image;
  maps.to_matsubara.apply_as("a_tau", true, a_tau, a, 0);
  maps.to_matsubara.apply_as("", false, units, columns, 0);  // no spectrum gives such values
  const std::size_t count = a.shape()[0];
  const std::size_t rows = a.shape().size() > 1 ? a.shape()[1] : 1;
  const std::size_t width = a.shape().size() > 1 ? a.shape()[2] : 1;
  array<complex> product(shape_type{count, rows, times, width});
  for (std::size_t w = 0; w < count; ++w)
    for (std::size_t i = 0; i < rows; ++i)
      for (std::size_t j = 0; j < times; ++j)
        for (std::size_t k = 0; k < width; ++k)
          product(w, i, j, k) = a[(w * rows + i) * width + k] * columns(w, j);
  maps.to_tau.apply_as("", false, product, image, 0);
  for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += image[i];
}

}  // namespace detail

/// The matrix M for which M b is the integral of A(tau - tau') B(tau') over [0, beta], where b
/// holds B at `mesh.tau()`. If it is `time_ordered`, the integral ends at tau.
///
/// `a_tau` has the shape (times), or (times, d, d) for matrices. The orbital a at the time i is
/// then row i d + a of M. The result is real if A is.
inline void convolution_matrix(const mesh& mesh, const input& a_tau, particle_statistics statistics,
                               const output& out, bool time_ordered = false) {
  const shape_type& shape = a_tau->shape;
  const std::size_t times = mesh.tau().size();
  if (shape.size() != 1 && shape.size() != 3)
    detail::fail("a_tau has shape ", shape, "; it must be ", shape_type{times},
                 " for one function, or (", times, ", d, d) for a matrix");
  detail::checked_axis("a_tau", shape, 0, times, "tau points");
  const bool is_matrix = shape.size() == 3;
  array<complex> sum(
      shape_type{times * (is_matrix ? shape[1] : 1), times * (is_matrix ? shape[2] : 1)});
  // The part tau' > tau enters with opposite signs for fermions and for bosons, so their mean is
  // the time-ordered integral.
  const detail::grids& both = *grids_of(mesh);
  if (time_ordered) {
    detail::add_convolution(both.of(fermion), a_tau, 0.5, sum);
    detail::add_convolution(both.of(boson), a_tau, 0.5, sum);
  } else {
    detail::add_convolution(both.of(statistics), a_tau, 1, sum);
  }
  detail::deliver(sum, a_tau->is_complex, out);
}
/// Ask for `<double>` where A is real.
template <class T = complex>
array<T> convolution_matrix(const mesh& mesh, const input& a_tau, particle_statistics statistics,
                            bool time_ordered = false) {
  return detail::collect<T>(
      [&](const output& out) { convolution_matrix(mesh, a_tau, statistics, out, time_ordered); });
}

}  // namespace irbasis
