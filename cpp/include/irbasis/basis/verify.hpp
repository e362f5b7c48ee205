// What can be checked of a basis without a reference.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../numeric/product.hpp"
#include "basis.hpp"

namespace irbasis {

/// What `verify` finds.
class basis_errors {
 public:
  basis_errors(double orthonormality, double kernel, bool ok)
      : orthonormality_(orthonormality), kernel_(kernel), ok_(ok) {}

  /// The largest deviation of an overlap of two u_l, or two v_l, from 0 or 1.
  double orthonormality() const noexcept { return orthonormality_; }
  /// The largest |sum_l s_l u_l(x) v_l(y) - k(x, y)| at the section edges, over s_0 times the norms
  /// of u(x) and v(y). Truncation keeps this below eps.
  double kernel() const noexcept { return kernel_; }
  /// Both are within what the published databases reach.
  bool ok() const noexcept { return ok_; }

 private:
  double orthonormality_;
  double kernel_;
  bool ok_;
};

/// Tests that `b` is an orthonormal expansion of the kernel that it claims to expand.
inline basis_errors verify(const basis& b) {
  using detail::matrix;
  const detail::basis_data& data = *detail::data_of(b);
  const std::size_t size = data.terms.size;
  double orthonormality = 0;
  double kernel = 0;
  const auto raise = [](double& worst, double error) {
    worst = detail::is_finite(error) ? std::max(worst, std::abs(error)) : 1e300;
  };
  for (const detail::piecewise* family : {&data.terms.u, &data.terms.v}) {
    const matrix gram = product(family->coefficients().transposed(), family->coefficients());
    for (std::size_t l = 0; l < size; ++l)
      for (std::size_t k = l % 2; k < size; k += 2)
        raise(orthonormality, 2 * gram(l, k) - (k == l ? 1 : 0));
  }
  std::vector<double> u(size);
  const array<double> v = b.vly_all_l(b.section_edges_y());
  for (const double t : data.terms.u.pieces().knots()) {
    data.terms.u.evaluate({t, {1, -1}}, 0, {0, size}, u.data());
    const double scale = data.terms.s[0] * detail::norm(u.data(), size);
    for (std::size_t l = 0; l < size; ++l) u[l] *= data.terms.s[l];
    for (std::size_t j = 0; j < v.shape()[0]; ++j) {
      const double y = data.terms.v.pieces().edges()[j];
      const double exact =  // k(t - 1, y)
          data.kernel.at_start(y, data.Lambda) * std::exp(-data.Lambda * y * t / 2);
      raise(kernel, (detail::dot(u.data(), &v(j, 0), size) - exact) /
                        (scale * detail::norm(&v(j, 0), size) + data.terms.s[0]));
    }
  }
  return {orthonormality, kernel, orthonormality < 1e-7 && kernel < 1e-7 + 10 * data.eps};
}

}  // namespace irbasis
