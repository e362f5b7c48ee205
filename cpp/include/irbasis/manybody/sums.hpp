// Sums over all frequencies of a product and of a logarithm, from which energies are made.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../numeric/lane_matrices.hpp"
#include "mesh.hpp"

namespace irbasis {
namespace detail {

inline const grid_maps& plain_maps(const char* name, const mesh& mesh,
                                   particle_statistics statistics) {
  if (!functions_of(mesh.basis(statistics)).extras.empty())
    fail(
        name,
        " needs a mesh whose basis is not augmented; split any constant off, and sum it by itself");
  return grids_of(mesh)->of(statistics);
}

/// ln(1 + x), with all digits for a small x.
inline complex log_one_plus(const complex& x) {
  const double excess = x.real() * (2 + x.real()) + x.imag() * x.imag();
  return {std::abs(excess) < 0.5 ? std::log1p(excess) / 2 : std::log(std::abs(1.0 + x)),
          std::atan2(x.imag(), 1 + x.real())};
}

/// ln det(1 + x) on the branch that is continuous along 1 + t x, from t = 0.
class continuous_logarithm {
 public:
  explicit continuous_logarithm(std::size_t n) : n_(n), part_(n * n) {}

  /// False if that path meets a singular matrix. `x` is overwritten.
  bool add(complex* x, complex& sum) { return add_in_parts(x, sum, 0, 1); }

 private:
  /// An eigenvalue of 1 + x that misses the negative axis by some angle needs parts of the path
  /// that are as short. Under this angle it is taken to lie on the axis, but for rounding.
  static constexpr double least_angle = 1e-6;

  /// The pivots serve where 1 + x has a positive Hermitian part; see lane_logarithms.hpp. Any other
  /// is split, as 1 + x = (1 + x / 2) (1 + (1 + x / 2)^-1 x / 2). This x stands for t from `first`
  /// to `last`.
  bool add_in_parts(complex* x, complex& sum, double first,
                    double last) {  // NOLINT(misc-no-recursion)
    std::copy_n(x, n_ * n_, part_.begin());
    make_hermitian(part_.data(), n_);
    for (std::size_t i = 0; i < n_; ++i) part_[i * (n_ + 1)] += 1;
    if (factor_positive(part_.data(), n_)) {
      sum += of_pivots(x);
      return true;
    }
    std::vector<complex> inverse(n_ * n_), rest(n_ * n_);
    for (std::size_t i = 0; i < n_ * n_; ++i)
      inverse[i] = (x[i] /= 2) + (i % (n_ + 1) == 0 ? 1.0 : 0.0);
    if (last - first < least_angle * last || last < 1e-100 || !invert(inverse.data(), n_))
      return false;
    add_product(inverse.data(), x, rest.data(), n_, n_, n_);
    const double middle = (first + last) / 2;
    return add_in_parts(x, sum, first, middle) && add_in_parts(rest.data(), sum, middle, last);
  }

  complex of_pivots(complex* x) const {
    complex sum;
    for (std::size_t k = 0; k < n_; ++k) {
      sum += log_one_plus(x[k * n_ + k]);
      const complex inverse = 1.0 / (1.0 + x[k * n_ + k]);
      for (std::size_t i = k + 1; i < n_; ++i) {
        const complex factor = times(x[i * n_ + k], inverse);
        for (std::size_t j = k + 1; j < n_; ++j) x[i * n_ + j] -= times(factor, x[k * n_ + j]);
      }
    }
    return sum;
  }

  std::size_t n_;
  std::vector<complex> part_;
};

}  // namespace detail

/// T sum_n A(i omega_n) B(i omega_n), element by element. The frequencies come first, and the other
/// axes broadcast. Neither function may hold a constant.
///
/// U_l(beta - tau) = (-1)^l U_l(tau), so the sum is that of (-1)^l A_l B_l, and for fermions minus
/// that. Its error is about eps, where the Matsubara sum of the product has up to a thousand times
/// that.
inline void product_sum(const mesh& mesh, const input& a_iw, const input& b_iw,
                        particle_statistics statistics, const output& out) {
  const detail::grid_maps& maps = detail::plain_maps("product_sum", mesh, statistics);
  array<complex> a, b;
  maps.fit_matsubara.apply_as("a_iw", true, a_iw, a, 0);
  maps.fit_matsubara.apply_as("b_iw", true, b_iw, b, 0);
  const shape_type a_rest(a.shape().begin() + 1, a.shape().end());
  const shape_type b_rest(b.shape().begin() + 1, b.shape().end());
  array<complex> sums(detail::broadcast("a_iw", a_rest, "b_iw", b_rest));
  const shape_type& shape = sums.shape();
  const strides_type a_steps = detail::broadcast_strides(a_rest, shape.size());
  const strides_type b_steps = detail::broadcast_strides(b_rest, shape.size());
  for (std::size_t l = a.shape()[0]; l-- > 0;) {  // the small terms first
    const double sign = (l + std::size_t(statistics.zeta())) % 2 == 0 ? 1 : -1;
    const complex* const a_l = a.data() + l * detail::size_of(a_rest);
    const complex* const b_l = b.data() + l * detail::size_of(b_rest);
    detail::odometer in_a(shape, a_steps);
    detail::odometer in_b(shape, b_steps);
    for (complex& sum : sums) sum += sign * detail::times(a_l[in_a.next()], b_l[in_b.next()]);
  }
  detail::deliver(sums, true, out);
}
inline array<complex> product_sum(const mesh& mesh, const input& a_iw, const input& b_iw,
                                  particle_statistics statistics) {
  return detail::collect<complex>(
      [&](const output& out) { product_sum(mesh, a_iw, b_iw, statistics, out); });
}

/// T sum_n exp(i omega_n 0+) ln det(1 + x(i omega_n)), on the branch that is continuous from x = 0.
/// The frequencies come first, and the last two axes are a matrix; with no other axis, x is a
/// number.
inline void trace_log(const mesh& mesh, const input& x_iw, particle_statistics statistics,
                      const output& out) {
  const detail::grid_maps& maps = detail::plain_maps("trace_log", mesh, statistics);
  const shape_type& shape = x_iw->shape;
  const std::size_t count = maps.frequencies.points().size();
  detail::checked_axis("x_iw", shape, 0, count, "Matsubara frequencies");
  if (shape.size() == 2 ||
      (shape.size() > 2 && (shape.back() != shape.end()[-2] || shape.back() == 0)))
    detail::fail("x_iw has shape ", shape,
                 "; it must end in a square matrix, so give numbers two last axes of length 1");
  const std::size_t n = shape.size() > 2 ? shape.back() : 1;
  array<complex> x = detail::to_complex("x_iw", *x_iw);
  array<complex> logarithms(shape_type(shape.begin(), shape.end() - (shape.size() > 2 ? 2 : 0)));
  const std::size_t columns = logarithms.size() / count;
  detail::for_blocks(logarithms.size(), 4096 / (n * n) + 1, double(n * n * n + 40 * n),
                     [&](std::size_t begin, std::size_t end) {
                       detail::continuous_logarithm logarithm(n);
                       for (std::size_t i = begin; i < end; ++i)
                         if (!logarithm.add(&x[i * n * n], logarithms[i]))
                           detail::fail(
                               "1 + x_iw has an eigenvalue that is zero or negative at n = ",
                               maps.frequencies.points()[i / columns],
                               ", so its logarithm has no branch; the system is beyond an "
                               "instability, or x_iw has the wrong sign");
                     });
  array<complex> sums;
  maps.sum.apply_as("ln det(1 + x_iw)", true, logarithms, sums, 0, true);  // which warns
  for (std::size_t i = 0; i < columns && statistics.zeta() == 1; ++i)
    sums[i] = maps.accurate_sum()(&logarithms[i], columns);
  detail::deliver(sums, true, out);
}
inline array<complex> trace_log(const mesh& mesh, const input& x_iw,
                                particle_statistics statistics) {
  return detail::collect<complex>(
      [&](const output& out) { trace_log(mesh, x_iw, statistics, out); });
}

}  // namespace irbasis
