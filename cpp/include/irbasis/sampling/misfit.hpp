// Whether a basis holds the values on a sparse grid. There are no more values than functions, so a
// fit leaves no residual; what does not belong shows in the last coefficients.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "../core/warnings.hpp"
#include "sampling.hpp"

namespace irbasis::detail {

struct misfit {
  enum class cause { none, noise, logarithm, window, constant, growth };
  cause why = cause::none;
  /// About the largest error of G(tau), over its largest value.
  double size = 0;
};

class misfit_gauge {
 public:
  misfit_gauge(tau_sampling times, const matsubara_sampling& frequencies)
      : times_(std::move(times)), frequencies_(frequencies) {
    const finite_temp_basis& basis = frequencies.basis();
    for (const std::int64_t n : frequencies.points())
      omega_.push_back(matsubara_frequency(n, functions_of(basis).zeta, basis.beta()));
    if (watched_rows(functions_of(basis)) == 0) return;
    // Several of the functions left out add up at the ends.
    end_value_ = 5 * std::abs(basis.U(0.0)[basis.size() - 1]);
    // A pole of unit weight inside the window has |G_l| <= S_l max |V_l|, and V_l peaks at the edge
    // or within a few temperatures of zero. Aliasing and spectra of both signs take the margin.
    double peak = 0;
    const array<double> v = basis.V({0.0, std::min(1 / basis.beta(), basis.wmax()), basis.wmax()});
    for (std::size_t i = 0; i < 3; ++i) peak = std::max(peak, std::abs(v(i, basis.size() - 2)));
    allowed_ = std::max(1e-6, 30 * basis.S()[basis.size() - 2] * peak * end_value_);
  }

  /// The last coefficient of each parity is watched, unless the basis is too short to tell.
  static std::size_t watched_rows(const physical_functions& functions) noexcept {
    return functions.plain < 6 ? 0 : 2;
  }

  /// `last` is at least the size of the last two coefficients of `values`.
  misfit judge(const std::vector<complex>& values, bool in_tau, double last = 1e300) const {
    double scale = 0;  // of G(tau)
    for (std::size_t i = 0; i < values.size(); ++i)
      scale = std::max(scale, (std::abs(values[i].real()) + std::abs(values[i].imag())) *
                                  (in_tau ? 1 : std::abs(omega_[i]) + 1 / times_.basis().beta()));
    if (end_value_ == 0 || scale == 0 || last <= allowed_ * scale / end_value_) return {};
    const array<complex> gl = in_tau ? times_.fit(values) : frequencies_.fit(values);
    const std::size_t end = gl.size() - (std::abs(gl.end()[-1]) > std::abs(gl.end()[-2]) ? 1 : 2);
    const double size = std::abs(gl[end]) * end_value_ / scale;
    if (size <= allowed_) return {};
    // All U_l of one parity have the same sign at the ends, where high energies show. So those give
    // coefficients of one phase. Noise at low frequencies alternates, and is not amplified.
    const std::size_t first = gl.size() - functions_of(times_.basis()).plain;
    for (std::size_t l = end, left = 5; l >= first + 4 && left > 0; l -= 2, --left)
      if ((gl[l - 2] / gl[end]).real() <= 0)
        return {size > 0.1 ? misfit::cause::noise : misfit::cause::none, size};
    return {at_high_frequency(in_tau ? std::vector<complex>(frequencies_.evaluate(gl)) : values,
                              in_tau),
            size};
  }

  void report(const char* name, const misfit& found) const {
    if (found.why == misfit::cause::none) return;
    // A round figure, so that a loop repeats one message.
    const std::string harm =
        join("; results are wrong by about 1e", std::lround(std::log10(std::min(found.size, 1.0))),
             " of their size, or by more if the weight lies far out. ");
    const double wmax = times_.basis().wmax();
    if (found.why == misfit::cause::constant)
      warn("constant", name, " tends to a constant, or has weight far beyond wmax = ", wmax, harm,
           "Subtract the constant, or use a basis that is augmented with 'matsubara_constant'");
    else if (found.why == misfit::cause::growth)
      warn("growth", name, " grows with the frequency, as no spectrum within wmax = ", wmax,
           " does", harm, "Subtract the part that grows, and any constant");
    else if (found.why == misfit::cause::noise)
      warn("noise", name, " is noise, or is not smooth as a spectrum within wmax = ", wmax,
           " would make it", harm, "Use fit for noisy data, and check the order of the axes");
    else
      warn("window", name, " has weight outside wmax = ", wmax,
           ", or a small constant, or noise at high frequencies", harm,
           "Build the mesh with a larger wmax; for noisy data use fit");
  }

 private:
  /// By the power of the frequency that the last three values follow.
  misfit::cause at_high_frequency(const std::vector<complex>& g, bool in_tau) const {
    const std::size_t last = g.size() - 1;
    const auto power = [&](std::size_t i, double sign) {
      const auto part = [&](std::size_t k) { return std::abs(g[k] + sign * g[last - k]) + 1e-300; };
      return std::log(part(i) / part(i - 1)) / std::log(omega_[i] / omega_[i - 1]);
    };
    if (g.size() < 8) return misfit::cause::window;
    if (std::abs(power(last, 1) + 1) < 0.03 && std::abs(power(last - 1, 1) + 1) < 0.03)
      return misfit::cause::logarithm;
    const double overall = power(last, 0);
    if (in_tau || overall < -0.2) return misfit::cause::window;
    return overall < 0.3 ? misfit::cause::constant : misfit::cause::growth;
  }

  tau_sampling times_;
  matsubara_sampling frequencies_;
  std::vector<double> omega_;
  double end_value_ = 0;
  double allowed_ = 0;
};

}  // namespace irbasis::detail
