// U_l(tau), V_l(omega) and Uhat_l(n) in physical units, with the extra functions of an augmented
// basis in front.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

#include "../basis/basis_data.hpp"
#include "../core/checks.hpp"
#include "../core/statistics.hpp"

namespace irbasis::detail {

enum class augmentation { tau_constant, tau_linear, matsubara_constant };

inline constexpr std::array<const char*, 3> augmentation_names{"tau_constant", "tau_linear",
                                                               "matsubara_constant"};

inline augmentation augmentation_of(const std::string& name) {
  for (std::size_t k = 0; k < augmentation_names.size(); ++k)
    if (name == augmentation_names[k]) return augmentation(k);
  fail("kind = '", name, "' must be 'tau_constant', 'tau_linear' or 'matsubara_constant'");
}

/// [-beta, beta], folded onto the distance from the nearer end. That distance is exact, so U keeps
/// its accuracy at tau << beta.
class tau_interval {
 public:
  tau_interval(double beta, int zeta)
      : beta_(beta), inverse_half_(2 / beta), period_flip_(zeta == 1 ? sign_mask : 0) {}

  IRBASIS_INLINE argument locate(double tau, double scale) const {
    const double distance = checked_magnitude("tau", tau, beta_, ", which is [-beta, beta]");
    double t = 0;
    std::uint64_t even = to_bits(scale);
    std::uint64_t odd = 0;
    fold(to_bits(distance) | (to_bits(tau) & sign_mask), t, even, odd);
    return {t, {from_bits(even), from_bits(odd)}};
  }

  /// The same, unchecked, for one point or a vector of them; `even` brings the scale. It works on
  /// bits, since the signs and sides of Monte Carlo samples would defeat a branch predictor.
  template <class Real, class Bits>
  IRBASIS_INLINE void fold(const Bits& tau, Real& t, Bits& even, Bits& odd) const {
    const Bits from_start = tau & ~sign_mask;
    Bits from_end;
    std::memcpy(&t, &from_start, sizeof t);
    t = beta_ - t;
    std::memcpy(&from_end, &t, sizeof t);
    const Bits gap = from_start - from_end;
    const Bits nearer = from_end + (gap & -(gap >> 63));
    std::memcpy(&t, &nearer, sizeof t);
    t *= inverse_half_;
    even ^= tau & period_flip_;
    odd = even ^ ((gap ^ tau) & sign_mask);
  }

  double beta() const noexcept { return beta_; }

 private:
  double beta_;
  double inverse_half_;
  std::uint64_t period_flip_;
};

struct physical_functions {
  shared_data data;
  int zeta = 1;
  double beta = 1;
  double wmax = 1;
  double eps = 0;
  std::size_t plain = 0;  // functions taken from `data`
  std::vector<augmentation> extras;

  std::size_t size() const noexcept { return extras.size() + plain; }
  bool is_logistic() const noexcept { return data->kernel.is_logistic(); }
  double spectral_weight(double omega) const {
    return data->kernel.spectral_weight(zeta, omega, beta);
  }
  bool has(augmentation kind) const {
    return std::find(extras.begin(), extras.end(), kind) != extras.end();
  }
  bool is(std::size_t j, augmentation kind) const { return j < extras.size() && extras[j] == kind; }

  /// 0 or 1, under tau -> beta - tau. Uhat is real where this equals zeta, else imaginary.
  int parity(std::size_t j) const {
    if (j >= extras.size()) return int((j - extras.size()) % 2);
    return is(j, augmentation::matsubara_constant) ? zeta : int(is(j, augmentation::tau_linear));
  }

  /// S_0 stands in for the extra functions, which have no singular value.
  double S(std::size_t j) const {
    return std::sqrt(beta * wmax / 2) * (is_logistic() ? 1 : wmax) *
           data->terms.s[j - std::min(j, extras.size())];
  }

  argument locate_tau(double tau, double scale) const {
    return tau_interval(beta, zeta).locate(tau, scale);
  }
  argument locate_tau(double tau) const { return locate_tau(tau, std::sqrt(2 / beta)); }

  /// An extra function at a point from `locate_tau(tau)`. The Matsubara constant is a delta
  /// function at tau = 0, and vanishes at every tau that can be asked for.
  double extra_U(std::size_t j, const argument& point) const {
    if (extras[j] == augmentation::matsubara_constant) return 0;
    return extras[j] == augmentation::tau_constant
               ? point.factor[0] * std::sqrt(0.5)
               : point.factor[1] * std::sqrt(1.5) * (1 - point.t);
  }

  complex extra_Uhat(std::size_t j, std::int64_t n) const {
    if (extras[j] == augmentation::matsubara_constant) return 1;
    const double w = matsubara_frequency(n, zeta, beta);
    if (extras[j] == augmentation::tau_constant)
      return zeta == 1 ? complex(0, 2 / (w * std::sqrt(beta))) : n == 0 ? std::sqrt(beta) : 0;
    if (zeta == 1) return -4 * std::sqrt(3 / beta) / (beta * w * w);
    return {0, n == 0 ? 0 : -2 * std::sqrt(3 / beta) / w};
  }

  void U(double tau, double* out) const {
    const argument point = locate_tau(tau);
    for (std::size_t j = 0; j < extras.size(); ++j) out[j] = extra_U(j, point);
    data->terms.u.evaluate(point, 0, {0, plain}, out + extras.size());
  }

  /// Rows of `size()` values, `step` apart.
  void U(const double* tau, std::size_t count, double* out, std::size_t step) const {
    if (count == 0) return;
    const double scale = std::sqrt(2 / beta);
    const tau_interval interval(beta, zeta);
    data->terms.u.evaluate(
        count, [&](std::size_t i) { return interval.locate(tau[i], scale); }, 0, {0, plain},
        out + extras.size(), step);
    for (std::size_t j = 0; j < extras.size(); ++j)
      for (std::size_t i = 0; i < count; ++i)
        out[i * step + j] = extra_U(j, locate_tau(tau[i], scale));
  }

  /// The extra functions have no spectrum, and give zero.
  void V(const char* name, const double* omega, std::size_t count, double* out,
         std::size_t step) const {
    if (count == 0) return;
    const double scale = 1 / std::sqrt(wmax);
    const auto locate = [&](std::size_t i) {
      const double distance = checked_magnitude(
          name, omega[i], wmax, ", which is [-wmax, wmax]; build the basis with a larger wmax");
      return argument{std::min(distance / wmax, 1.0), {scale, omega[i] < 0 ? -scale : scale}};
    };
    data->terms.v.evaluate(count, locate, 0, {0, plain}, out + extras.size(), step);
    for (std::size_t i = 0; i < count; ++i) std::fill_n(out + i * step, extras.size(), 0.0);
  }

  void Uhat(const std::int64_t* n, std::size_t count, complex* out) const {
    if (count == 0) return;
    data->fourier[std::size_t(zeta)].evaluate(n, count, std::sqrt(beta), {0, plain},
                                              out + extras.size(), size());
    for (std::size_t j = 0; j < extras.size(); ++j)
      for (std::size_t i = 0; i < count; ++i) out[i * size() + j] = extra_Uhat(j, n[i]);
  }

  matrix tau_matrix(const double* tau, std::size_t count) const {
    matrix values(count, size());
    U(tau, count, values.row(0), values.stride());
    return values;
  }

  /// The one part, real or imaginary, that each Uhat has.
  matrix matsubara_matrix(const std::int64_t* n, std::size_t count) const {
    std::vector<complex> values(count * size());
    Uhat(n, count, values.data());
    matrix parts(count, size());
    for (std::size_t i = 0; i < count; ++i)
      for (std::size_t j = 0; j < size(); ++j)
        parts(i, j) = values[i * size() + j].real() + values[i * size() + j].imag();
    return parts;
  }

  /// Row k - 1 holds the c_k of each function in Uhat ~ sum_k c_k / (i omega)^k. Integration by
  /// parts gives c_(m+1) = (-1)^m [sigma U^(m)(beta) - U^(m)(0)].
  matrix tail_moments(std::size_t count) const {
    matrix moments(count, size());
    double scale = std::sqrt(2 / beta);
    for (std::size_t m = 0; m < count; ++m, scale *= 2 / beta) {
      const double at_beta = m % 2 == 0 ? period_sign(zeta) : -period_sign(zeta);
      const argument end{0, {scale * (at_beta - 1), scale * (at_beta + 1)}};
      data->terms.u.evaluate(end, m, {0, plain}, moments.row(m) + extras.size());
      for (std::size_t j = 0; j < extras.size(); ++j)
        if (m <= std::size_t(is(j, augmentation::tau_linear))) moments(m, j) = extra_U(j, end);
    }
    return moments;
  }
};

}  // namespace irbasis::detail
