// The self-energy from a fit of G, by Dyson's equation:
//
//     Sigma(i omega_n) = G0^-1(i omega_n) - G^-1(i omega_n).
//
// The errors of G are carried through to first order, as uncertain_matrix.hpp describes. Both terms
// grow as omega, so those errors grow as omega^2 unless the fit knows the first three moments of G.
// H. Hafermann, K. Patton and P. Werner, arXiv:1108.1936, avoid this noise by measuring a further
// correlator in the solver. Here only G is at hand, so its moments have to tame it.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "../numeric/hermitian_eigen.hpp"
#include "dyson_state.hpp"
#include "frequency_sums.hpp"
#include "survey.hpp"
#include "zero_frequency.hpp"

namespace irbasis {
namespace detail {

namespace dyson_tuning {

/// Far out, G0^-1 and G^-1 are both i omega, and cancel to this share of it.
inline constexpr double rounding = 1e-12;
/// A moment of G counts as known if its error is below this, in units of the typical energy.
inline constexpr double known_moment = 1e-5;
/// Im Sigma may be positive by this many standard errors. Among the hundred frequencies that are
/// checked, which are strongly correlated, chance reaches that in under 1 % of the fits.
inline constexpr double acausal_errors = 3.5;
/// Sigma grows if far out it exceeds this many errors and this share of omega.
inline constexpr double growth_errors = 4;
inline constexpr double growth_share = 1e-3;

}  // namespace dyson_tuning

/// Z = (1 + damping / omega)^-1, where the damping is -Im Sigma. It is empty where that is
/// infinite.
inline std::optional<uncertain_matrix> quasiparticle_weight_of(uncertain_matrix damping,
                                                               std::size_t side, double omega) {
  damping.take_hermitian_part(side, 1 / omega);
  for (std::size_t i = 0; i < side; ++i) damping.value[i * side + i] += 1;
  if (!damping.invert(side)) return std::nullopt;
  return damping;
}

/// Functions that hold G, and G0^-1 G with the poles that G0 brings.
inline physical_functions summing_functions(const dyson_state& state) {
  constexpr double eps = 1e-12;
  constexpr double margin = 4;  // over the window of G, for a bath that lies outside it
  double Lambda = state.g.basis().Lambda();
  if (state.g0) Lambda = std::max(Lambda, state.g0->basis().Lambda());
  if (state.causal) Lambda = std::max(Lambda, state.causal->omega.back() * state.g.basis().beta());
  Lambda = std::min(std::exp2(std::ceil(std::log2(margin * Lambda + 1))), limits::max_Lambda);
  return functions_with_constant(1, state.g.basis().beta(), Lambda, eps);
}

}  // namespace detail

/// Sigma = G0^-1 - G^-1, as `causal_self_energy` and `fit_result::self_energy` give it.
///
/// Immutable, cheap to copy and safe to share between threads. It holds the values of G0, and never
/// calls its function again. Results have the points first. Errors are as those of a `fit_result`.
class self_energy {
 public:
  self_energy(fit_result g, const fit_result& g0, std::optional<bool> matrix)
      : self_energy(detail::dyson_with_fit(std::move(g), g0, matrix)) {
    issue_own_doubts();
  }
  self_energy(fit_result g, const matsubara_function& g0, std::optional<bool> matrix)
      : self_energy(detail::dyson_with_function(std::move(g), g0, matrix)) {
    issue_own_doubts();
  }
  self_energy(fit_result g, const hybridisation& bath, std::optional<bool> matrix)
      : self_energy(detail::dyson_with_bath(std::move(g), bath, matrix)) {
    issue_own_doubts();
  }
  explicit self_energy(detail::dyson_state state)
      : state_(std::make_shared<const detail::dyson_state>(std::move(state))),
        side_(state_->side()) {
    require_matching(*state_, state_->g0_size());
    if (state_->causal) {
      for (const warning& one : state_->causal->warnings) doubts_.push_back(detail::doubt_of(one));
    } else {
      check_moments(state_->g, "G");
      if (state_->g0) check_moments(*state_->g0, "g0");
      check_causality();
    }
    own_count_ = doubts_.size();
    take_over_doubts(state_->g, "G");
    if (state_->g0) take_over_doubts(*state_->g0, "g0");
  }

  /// The inverse temperature.
  double beta() const noexcept { return state_->g.basis().beta(); }
  /// The shape of the components.
  const shape_type& shape() const noexcept { return state_->shape; }
  /// Whether they are inverted as matrices: on the last two axes, or, for the flat fit of a file,
  /// row by row.
  bool is_matrix() const noexcept { return state_->matrix_side > 0; }
  /// Reasons not to trust it, and then the severe ones of its fits.
  const std::vector<doubt>& doubts() const noexcept { return doubts_; }
  /// Each of `doubts()` in words.
  std::vector<std::string> warnings() const { return of_each_doubt(&doubt::message); }
  /// The code of each of `doubts()`.
  std::vector<std::string> warning_codes() const { return of_each_doubt(&doubt::code); }

  /// Sigma(i omega_n) at any n, with its standard errors.
  estimate<complex> at_matsubara(const integers& n) const {
    if (state_->causal)  // one change, which is the errors themselves
      return gather(n.shape(), [&](std::size_t point, std::size_t /*corner*/) {
        const double omega = frequency(n[point]);
        return detail::uncertain_matrix{state_->causal->value(omega),
                                        {state_->causal->errors(omega)}};
      });
    return gather(n.shape(), [&](std::size_t point, std::size_t corner) {
      return at(n[point], corner, detail::errors_for::one_frequency);
    });
  }

  /// The limit at infinite frequency, which holds the Hartree term.
  estimate<complex> constant() const {
    // The Hermitian part nears its limit as 1 / omega^2, and the second frequency is thrice the
    // first. So the limit is (9 Sigma_second - Sigma_first) / 8.
    const std::int64_t first = detail::far_index(state_->g.basis());
    return gather({}, [&](std::size_t /*point*/, std::size_t corner) {
      if (state_->causal) return state_->causal->tail(0);
      detail::uncertain_matrix sigma = at(3 * first + 1, corner);
      sigma.add(-1.0 / 9, at(first, corner));
      sigma.take_hermitian_part(side_, 9.0 / 8);
      return sigma;
    });
  }

  /// Z = (1 - Im Sigma(i omega_0) / omega_0)^-1, where Im of a matrix is its anti-Hermitian part.
  /// With `extrapolate` that slope is the one at zero of the parabola through the lowest three
  /// frequencies, and the errors include that of the extrapolation.
  estimate<complex> quasiparticle_weight(bool extrapolate = false) const {
    return gather({}, [&](std::size_t /*point*/, std::size_t corner) {
      auto weight = quasiparticle_weight_of(
          extrapolate ? damping_at_zero(corner, true) : damping(0, corner), side_, frequency(0));
      if (!weight) detail::fail("Z is infinite, since Sigma is acausal");
      return std::move(*weight);
    });
  }

  /// -Im Sigma at zero frequency, from the same parabola and with the error of the extrapolation.
  /// It is never negative. Z times this is the half width of a quasiparticle's peak.
  estimate<complex> scattering_rate() const {
    return gather({}, [&](std::size_t /*point*/, std::size_t corner) {
      detail::uncertain_matrix rate = damping_at_zero(corner, false);
      detail::clip_negative_eigenvalues(rate.value.data(), side_);
      return rate;
    });
  }

  /// The density matrix of G = (G0^-1 - Sigma)^-1, which is G_ij(tau = 0-) = <c_j^dagger c_i>.
  estimate<complex> density() const {
    const detail::frequency_sum sum(detail::summing_functions(*state_));
    return gather({}, [&](std::size_t /*point*/, std::size_t corner) {
      return sum_of(sum, side_, [&](std::int64_t n) { return green(n, corner); });
    });
  }

  /// This function's part of the interaction energy, (T / 2) sum_n exp(i omega_n 0+) Tr Sigma G, by
  /// the formula of Galitskii and Migdal. There is one number for each matrix or separate function.
  estimate<double> interaction_energy() const {
    const detail::frequency_sum sum(detail::summing_functions(*state_));
    const std::size_t count = detail::size_of(shape()) / (side_ * side_);
    shape_type outer = shape();
    if (is_matrix() && outer.size() >= 2 && outer.back() == side_ && outer.end()[-2] == side_)
      outer.resize(outer.size() - 2);
    else if (is_matrix())  // the flat list of a file
      outer = count > 1 ? shape_type{count} : shape_type{};
    estimate<double> both{array<double>(outer), array<double>(outer)};
    for (std::size_t k = 0; k < count; ++k) {
      const detail::uncertain_matrix twice =
          sum_of(sum, 1, [&](std::int64_t n) { return trace_of_sigma_g(n, k * side_ * side_); });
      both.values[k] = twice.value[0].real() / 2;
      both.errors[k] = twice.error(0).real() / 2;
    }
    return both;
  }

  /// Writes it to a new or existing HDF5 file, for `load_self_energy`. It replaces an earlier
  /// self-energy there, and keeps all else. Needs HDF5.
  template <class Unused = void>
  void save(const std::string& file_name) const;

  friend const detail::dyson_state& state_of(const self_energy& sigma) { return *sigma.state_; }

  /// For each component, the covariance of its values at n: the real parts, then the imaginary
  /// ones.
  friend array<double> covariance_at(const self_energy& sigma, const std::vector<std::int64_t>& n) {
    return sigma.covariance(n);
  }

 private:
  double frequency(std::int64_t n) const { return detail::matsubara_frequency(n, 1, beta()); }

  /// The matrix of the components from `corner` on.
  detail::uncertain_matrix at(std::int64_t n, std::size_t corner,
                              detail::errors_for use = detail::errors_for::all_frequencies) const {
    if (state_->causal) return state_->causal->at(frequency(n));
    detail::uncertain_matrix sigma = inverse_g0(*state_, n, corner, use);
    detail::uncertain_matrix g = detail::fitted_matrix(state_->g, corner, side_, n, use);
    if (!g.invert(side_))
      detail::fail("G is singular at n = ", n,
                   "; for a matrix, fit all of it and give g0 its shape");
    sigma.changes.insert(sigma.changes.end(), g.changes.begin(), g.changes.end());
    detail::small_matrix& rounding = sigma.changes.emplace_back(side_ * side_);
    for (std::size_t i = 0; i < side_ * side_; ++i) {
      sigma.value[i] -= g.value[i];
      rounding[i] = detail::dyson_tuning::rounding * g.value[i];
    }
    return sigma;
  }

  detail::uncertain_matrix green(std::int64_t n, std::size_t corner) const {
    if (!state_->causal)
      return detail::fitted_matrix(state_->g, corner, side_, n,
                                   detail::errors_for::all_frequencies);
    detail::uncertain_matrix g = at(n, corner);
    g.transform([](detail::small_matrix& one) {
      for (complex& entry : one) entry = -entry;
    });
    const detail::small_matrix bare = inverse_g0(*state_, n, corner).value;
    for (std::size_t i = 0; i < bare.size(); ++i) g.value[i] += bare[i];
    if (!g.invert(side_)) detail::fail("G0^-1 - Sigma is singular at n = ", n);
    return g;
  }

  /// Tr Sigma G = Tr (G0^-1 G - 1), as a matrix of size one.
  detail::uncertain_matrix trace_of_sigma_g(std::int64_t n, std::size_t corner) const {
    const detail::uncertain_matrix bare =
        inverse_g0(*state_, n, corner, detail::errors_for::all_frequencies);
    const detail::uncertain_matrix g = green(n, corner);
    const auto trace = [&](const detail::small_matrix& a, const detail::small_matrix& b) {
      complex sum;
      for (std::size_t i = 0; i < side_; ++i)
        for (std::size_t j = 0; j < side_; ++j)
          sum += detail::times(a[i * side_ + j], b[j * side_ + i]);
      return sum;
    };
    detail::uncertain_matrix found{{trace(bare.value, g.value) - double(side_)}, {}};
    for (const detail::small_matrix& change : bare.changes)
      found.changes.emplace_back(1, trace(change, g.value));
    for (const detail::small_matrix& change : g.changes)
      found.changes.emplace_back(1, trace(bare.value, change));
    return found;
  }

  static detail::uncertain_matrix sum_of(
      const detail::frequency_sum& sum, std::size_t side,
      const std::function<detail::uncertain_matrix(std::int64_t)>& term_at) {
    detail::uncertain_matrix total;
    for (std::size_t p = 0; p < sum.n.size(); ++p) {
      detail::poll_interrupt();
      detail::uncertain_matrix term = term_at(sum.n[p]);
      term.take_hermitian_part(side, sum.weights[p]);
      if (p == 0)
        total = std::move(term);
      else
        total.add(1, term);
    }
    return total;
  }

  /// -Im Sigma, where Im of a matrix is its anti-Hermitian part.
  detail::uncertain_matrix damping(
      std::int64_t n, std::size_t corner,
      detail::errors_for use = detail::errors_for::one_frequency) const {
    detail::uncertain_matrix sigma = at(n, corner, use);
    sigma.take_hermitian_part(side_, {0, 1});
    return sigma;
  }

  /// Its value at zero frequency, or omega_0 times its slope there.
  detail::uncertain_matrix damping_at_zero(std::size_t corner, bool slope) const {
    std::vector<detail::uncertain_matrix> lowest;
    for (std::size_t n = 0; n < detail::extrapolated_points; ++n)
      lowest.push_back(damping(std::int64_t(n), corner, detail::errors_for::all_frequencies));
    detail::extrapolation_to_zero found(lowest, side_, slope);
    if (!found.has_converged)
      detail::warn("extrapolation", "Im Sigma varies too much among the lowest frequencies for ",
                   slope ? "Z" : "the scattering rate",
                   " to be extrapolated, which may be off by several times its error. The "
                   "temperature is too high for that, or Sigma is not that of a metal");
    return std::move(found.estimate);
  }

  /// `find(point, corner)` gives the matrix of the components from `corner` on.
  estimate<complex> gather(
      const shape_type& points,
      const std::function<detail::uncertain_matrix(std::size_t, std::size_t)>& find) const {
    const shape_type whole = detail::concatenate(points, shape());
    estimate<complex> both{array<complex>(whole), array<complex>(whole)};
    const std::size_t size = detail::size_of(shape());
    for (std::size_t first = 0; first < both.values.size(); first += side_ * side_) {
      detail::poll_interrupt();
      const detail::uncertain_matrix found = find(first / size, first % size);
      for (std::size_t i = 0; i < side_ * side_; ++i) {
        both.values[first + i] = found.value[i];
        both.errors[first + i] = found.error(i);
      }
    }
    return both;
  }

  array<double> covariance(const std::vector<std::int64_t>& n) const {
    const std::size_t count = 2 * n.size();
    array<double> all(detail::concatenate(shape(), {count, count}));
    double* next = all.data();
    for (std::size_t corner = 0; corner < detail::size_of(shape()); corner += side_ * side_) {
      std::vector<detail::matrix> factors;  // for each element, as [change][value]
      for (std::size_t point = 0; point < n.size(); ++point) {
        detail::poll_interrupt();
        const detail::uncertain_matrix sigma = at(n[point], corner);
        while (factors.size() < side_ * side_) factors.emplace_back(sigma.changes.size(), count);
        for (std::size_t k = 0; k < sigma.changes.size(); ++k)
          for (std::size_t i = 0; i < factors.size(); ++i) {
            factors[i](k, point) = sigma.changes[k][i].real();
            factors[i](k, n.size() + point) = sigma.changes[k][i].imag();
          }
      }
      for (const detail::matrix& factor : factors) {
        const detail::matrix own = product(factor.transposed(), factor);
        for (std::size_t m = 0; m < count; ++m) next = std::copy_n(own.row(m), count, next);
      }
    }
    return all;
  }

  /// Sigma grows unless c_1 is exact. Its constant comes from c_2, and its 1 / omega from c_3.
  void check_moments(const fit_result& result, const char* name) {
    const detail::physical_functions functions = detail::with_constant(result.basis());
    const detail::matrix rows = functions.tail_moments(3);
    std::array<double, 3> sizes{};
    std::array<double, 3> errors{};
    for (const auto& one : detail::state_of(result).fits)
      detail::predict(functions, one->solution, rows, true,
                      [&](std::size_t k, complex value, complex error) {
                        sizes[k] = std::max(sizes[k], std::abs(value));
                        errors[k] = std::max(errors[k], std::abs(error));
                      });
    const double energy = std::sqrt(sizes[2] / (sizes[0] + 1e-300)) + frequency(0);
    for (std::size_t k = 0; k < 3; ++k)
      if (errors[k] > detail::dyson_tuning::known_moment * sizes[0] * std::pow(energy, k))
        return add_doubt("tail", "the moment c_", k + 1, " of ", name, " is uncertain by ",
                         detail::to_text(errors[k], 2),
                         ", so the tail of Sigma is unreliable; fit with the first three moments");
  }

  /// -Im Sigma must be positive semidefinite, and must not grow.
  void check_causality() {
    using namespace detail::dyson_tuning;
    const std::int64_t end = detail::far_index(state_->g.basis());
    const auto after = [](std::int64_t n) { return n + 1 + n / 6; };  // 15 points to a decade
    for (std::int64_t n = 0; n < end; n = after(n))
      for (std::size_t corner = 0; corner < detail::size_of(shape()); corner += side_ * side_) {
        detail::uncertain_matrix damping = this->damping(n, corner);
        double error = 1e-300;
        for (std::size_t i = 0; i < side_ * side_; ++i)
          error = std::hypot(error, std::abs(damping.error(i)));
        if (after(n) >= end &&
            damping.value[0].real() > growth_errors * error + growth_share * frequency(n))
          return add_doubt(
              "weight",
              "Sigma grows with the frequency, so G and g0 differ in their weight; check "
              "norm and the overlap");
        for (std::size_t i = 0; i < side_; ++i)
          damping.value[i * side_ + i] += acausal_errors * error;
        if (!detail::factor_positive(damping.value.data(), side_))
          return add_doubt("acausal", "Sigma is acausal beyond its errors at n = ", n,
                           "; check g0, the moments, and the signs of both functions");
      }
  }

  /// One for each cause. The fit has issued them already.
  void take_over_doubts(const fit_result& result, const char* name) {
    std::vector<std::string> causes;
    for (const doubt& one : result.doubts()) {
      // A causal Sigma fixes the ends of G by itself, and has its own test of the misfit.
      if (state_->causal && one.code == "end_point") continue;
      if (!one.severe || std::count(causes.begin(), causes.end(), one.code) > 0) continue;
      causes.push_back(one.code);
      add_doubt(one.code.c_str(), "in the fit of ", name, ", ", one.message);
    }
  }
  void issue_own_doubts() const {
    detail::issue_severe({doubts_.begin(), doubts_.begin() + std::ptrdiff_t(own_count_)});
  }

  template <class... Parts>
  void add_doubt(const char* code, const Parts&... parts) {
    doubts_.push_back(detail::doubt_of({code, detail::join(parts...)}));
  }
  std::vector<std::string> of_each_doubt(std::string doubt::*member) const {
    std::vector<std::string> all;
    for (const doubt& one : doubts_) all.push_back(one.*member);
    return all;
  }

  std::shared_ptr<const detail::dyson_state> state_;
  std::size_t side_;  // of the matrices that are inverted, which for separate functions is 1
  std::vector<doubt> doubts_;
  std::size_t own_count_ = 0;  // of those, the ones that do not come from a fit
};

inline self_energy fit_result::self_energy(const fit_result& g0, std::optional<bool> matrix) const {
  return {*this, g0, matrix};
}
inline self_energy fit_result::self_energy(const matsubara_function& g0,
                                           std::optional<bool> matrix) const {
  return {*this, g0, matrix};
}
inline self_energy fit_result::self_energy(const hybridisation& bath,
                                           std::optional<bool> matrix) const {
  return {*this, bath, matrix};
}

}  // namespace irbasis
