// The kernels that a basis can expand.
#pragma once

#include <cmath>

namespace irbasis::detail {

/// The logistic kernel serves both statistics, and the regularized one bosons alone.
class kernel {
 public:
  static constexpr kernel logistic() noexcept { return kernel(true); }
  /// The kernel that irbasis means by a statistics.
  static constexpr kernel native_to(int zeta) noexcept { return kernel(zeta == 1); }

  constexpr bool operator==(const kernel& other) const noexcept {
    return is_logistic_ == other.is_logistic_;
  }
  constexpr bool is_logistic() const noexcept { return is_logistic_; }
  constexpr const char* name() const noexcept { return is_logistic_ ? "logistic" : "regularized"; }
  /// The statistics by which databases name it. At those frequencies it is a Cauchy matrix.
  constexpr int native_zeta() const noexcept { return is_logistic_ ? 1 : 0; }
  constexpr bool serves(int zeta) const noexcept { return is_logistic_ || zeta == 0; }

  /// K(0, omega) for omega >= 0. K(tau, omega) is exp(-tau omega) times this, and never overflows.
  double at_start(double omega, double beta) const {
    const double a = beta * omega;
    if (is_logistic_) return 1 / (1 + std::exp(-a));
    return (a < 1e-100 ? 1 : -a / std::expm1(-a)) / beta;
  }

  /// A(omega) / rho(omega), where rho is what the kernel multiplies.
  double spectral_weight(int zeta, double omega, double beta) const {
    if (zeta == 1) return 1;
    return is_logistic_ ? std::tanh(beta * omega / 2) : omega;
  }

 private:
  explicit constexpr kernel(bool is_logistic) noexcept : is_logistic_(is_logistic) {}

  bool is_logistic_;
};

}  // namespace irbasis::detail
