// The two kernels, split by parity into problems on [0, 1]^2.
#pragma once

#include "../core/floating_point.hpp"
#include "../numeric/double_double.hpp"
#include "kernel.hpp"

namespace irbasis::detail {

/// k(x, y) + k(x, -y), or their difference if `odd`, with t = 1 - x and a = Lambda y / 2:
///
///     K(t, y) = N(y) [exp(-a (2 - t)) +- exp(-a t)],
///     N(y) = 1 / (1 + exp(-2a)) for the logistic kernel, y / (1 - exp(-2a)) for the regularized.
///
/// Its Fourier transform in x, at Omega = pi (n + zeta / 2), is a scaled Cauchy matrix:
///
///     row_factor(omega) y^power / (omega^2 + y^2) times a constant, with omega = 2 Omega / Lambda.
struct half_kernel {
  kernel whole;
  bool odd;
  double Lambda;

  int zeta() const { return whole.native_zeta(); }
  int power() const { return odd ? 1 : 2 - 2 * zeta(); }
  double column_factor(double y) const { return power() == 0 ? 1 : power() == 1 ? y : y * y; }
  double omega(double n) const { return (2 * n + zeta()) * pi / Lambda; }
  double row_factor(double omega) const {
    return power() == 2 || (odd && whole.is_logistic()) ? 1 : omega;
  }

  template <class Isa>
  IRBASIS_INLINE double_double<Isa> precise_omega(double n) const {
    using number = double_double<Isa>;
    return number::constant(2 * n + zeta()) * number::constant(pi, pi_low) /
           number::constant(Lambda);
  }
};

/// K(t, y) for one y, with an error of about 1e-32 of the even kernel's largest value at that y.
template <class Isa>
class kernel_column {
 public:
  using number = double_double<Isa>;

  IRBASIS_INLINE void start(const half_kernel& kernel, double y) {
    rate_ = number::constant(kernel.Lambda / 2) * number::constant(y);
    reach_ = kernel.Lambda / 2 * y;
    // exp(-2a) is the square of this, and is wanted far below the point where `decay` gives up.
    decay<Isa> single;
    single.start(rate_, reach_);
    const number square = single.exp() * single.exp();
    const number norm =
        kernel.whole.is_logistic()
            ? number::constant(1) / (number::constant(1) + square)
            : number::constant(-y) / (single.expm1() * (single.expm1() + number::constant(2)));
    near_ = kernel.odd ? -norm : norm;
    far_ = norm * square;
  }

  /// exp(-a t) at nodes t <= `bound`.
  IRBASIS_INLINE void start_decay(decay<Isa>& state, const number& t, double bound) const {
    state.start(rate_ * t, reach_ * bound);
  }

  IRBASIS_INLINE number value(const decay<Isa>& state) const {
    const number falling = state.exp();
    return reach_ < 80 ? near_ * falling + far_ / falling : near_ * falling;
  }

 private:
  number rate_;
  number near_;
  number far_;
  double reach_;
};

}  // namespace irbasis::detail
