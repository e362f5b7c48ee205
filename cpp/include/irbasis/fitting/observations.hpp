// The options of a fit, and one component of its data as a list of real measurements y. They obey
//
//     y = A x + noise,
//
// where x holds the coefficients G_l, and the design matrix A the basis functions at the points.
// This is the linear model whose Bayesian solution evidence.hpp gives, with its source.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "../core/strided.hpp"
#include "../core/warnings.hpp"
#include "../numeric/matrix.hpp"
#include "../thermal/physical_functions.hpp"

namespace irbasis {

namespace detail {

/// Whether there is a constant, or else its value: a real or complex number, or an array.
struct constant_option : std::optional<bool> {
  constant_option() = default;
  template <class Given,
            std::enable_if_t<std::is_constructible_v<std::optional<bool>, const Given&> &&
                                 !std::is_floating_point_v<Given>,
                             int> = 0>
  constant_option(const Given& flag) : std::optional<bool>(flag) {}
  template <class Given, std::enable_if_t<goes_to_input<Given>, long> = 0>
  constant_option(const Given& value) : std::optional<bool>(false), known(input(value)) {}

  optional_values known;  // it is subtracted, so none is left to fit
};

}  // namespace detail

/// Where the values of a fit lie, and what is known of their noise. Give `tau`, `n` or `legendre`,
/// and at most one of `errors`, `covariance` and `bin_axis`.
struct fit_options {
  /// The times of the values.
  std::vector<double> tau;
  /// Or their Matsubara indices.
  std::vector<std::int64_t> n;
  /// The older spelling of `errors`.
  optional_values sigma;
  /// Real, N by N for N points, or 2N by 2N for the real and then the imaginary parts. It may be
  /// singular, and may have the axes of the components in front.
  optional_values covariance;
  /// The sum rule: the coefficient of 1 / (i omega), as one number or one for each component.
  optional_values norm;
  /// The axis of the values that runs over the points.
  int axis = 0;
  /// An axis that runs over independent bins, whose mean is fitted.
  std::optional<int> bin_axis;
  /// Whether values in frequency hold a constant, or its value, given as `norm` is. By default the
  /// data decide.
  detail::constant_option constant;
  /// Whether G(tau) is real. By default it is where the data are real in tau, have one sign of n
  /// alone, or repeat themselves as complex conjugates at negative n.
  std::optional<bool> real;
  /// Whether G(beta - tau) = G(tau), so that half of the interval, or one part in frequency,
  /// determines all. By default it does where the other part is the same at every frequency.
  std::optional<bool> symmetric;
  /// c_1, c_2 and so on in G ~ sum_k c_k / (i omega)^k, each as `norm` is given, and held exactly.
  /// An empty one is unknown.
  std::vector<optional_values> moments = {};
  /// The older spelling of `matrix = true`.
  bool hermitian = false;
  /// The values are Legendre coefficients from l = 0 on, as `to_legendre` normalises them.
  bool legendre = false;
  /// Standard errors: one number, one for each point, or one for each value. A complex entry holds
  /// those of the real and the imaginary part; a real one serves both.
  optional_values errors = {};
  /// Whether the last two axes of the components are a matrix, with G(-i omega) = G(i
  /// omega)^dagger. A number for a moment or the constant is then that multiple of the identity.
  /// The result remembers either answer. By default the components are fitted separately.
  std::optional<bool> matrix = {};
};

namespace detail {

/// The standard errors, in either spelling, and the word that the caller used for them.
inline const optional_values& stated_errors(const fit_options& options) {
  return options.sigma ? options.sigma : options.errors;
}
inline const char* errors_word(const fit_options& options) {
  return options.sigma ? "sigma" : "errors";
}
inline const char* matrix_word(const fit_options& options) {
  return options.matrix ? "matrix" : "hermitian";
}

/// `options` with `hermitian` set where `matrix` is. All code behind the entry points reads that.
inline fit_options in_one_spelling(fit_options options) {
  if (options.sigma && options.errors)
    fail("give errors, or its older spelling sigma, but not both");
  if (options.hermitian && !options.matrix.value_or(true))
    fail("matrix = false contradicts hermitian, its older spelling; give matrix alone");
  options.hermitian = options.hermitian || options.matrix.value_or(false);
  return options;
}

/// One component. Measurements are the real parts in order of the points, then the imaginary parts,
/// all divided by `scale`.
struct observations {
  int zeta = 1;
  bool in_tau = true;  // at times, or as integrals over them
  /// If not zero, point k is the integral with the k-th of so many functions: the plain ones of
  /// `probe`, or if that is null Legendre's.
  std::size_t integrals = 0;
  const physical_functions* probe = nullptr;
  bool is_complex = false;  // of the coefficients
  int absent_parity = -1;   // of the functions that are held at zero, if any are
  double scale = 1;
  std::vector<std::size_t> point;  // of each measurement
  std::size_t real_count = 0;
  std::vector<double> y;
  std::vector<double> sigma;  // empty for equal weights
  bool is_stated = false;     // else `sigma` is a guess at relative weights, at most 1
  /// Empty, or for each measurement noise that it does not show, but is taken to have.
  std::vector<double> unseen_noise;
  /// Empty unless the scatter stops at some frequency. Then for each measurement the factor by
  /// which `sigma` and `unseen_noise` were raised because it belongs to the fitted tail.
  std::vector<double> tail_ratios;
  /// Empty, or for each measurement the factor by which `sigma` was raised because it is a spike.
  std::vector<double> spike_ratios;
  /// Below this frequency the scatter does not show how the noise varies, and guessed weights are
  /// equal.
  double flat_below = 1e300;
  /// Off the diagonal of a matrix, the spectrum has no sign, and so no floor of its own. This is
  /// the one that the diagonal has, as a typical error in the units of the data, or zero.
  std::optional<double> inherited_floor;
  /// R^T R is the correlation matrix, where that is safe to invert.
  std::shared_ptr<const matrix> correlation_factor;
  /// Else a covariance factor F, with F F^T the covariance. Each column is one independent pattern
  /// of noise.
  std::shared_ptr<const matrix> patterns;
  std::vector<std::optional<complex>> moments;
  std::optional<complex> constant;  // known, and subtracted from `y`
  /// For bosons: the value at zero frequency and its `sigma`, if it was set apart from `y`.
  std::optional<std::pair<complex, complex>> static_value;
  double dropped_part = 0;  // the imaginary part at zero frequency, which a real G(tau) lacks
  std::vector<warning> warnings;

  bool is_at_times() const noexcept { return in_tau && integrals == 0; }
  template <class... Parts>
  void warn(const char* code, const Parts&... parts) {
    warnings.push_back({code, join(parts...)});
  }
};

/// The row that turns the unknowns, Re G_l and then Im G_l if `is_complex`, into the real or the
/// imaginary part of a value. `values` is a row of `tau_matrix` or `matsubara_matrix`.
inline void design_row(const physical_functions& functions, const double* values, bool in_tau,
                       bool imaginary, bool is_complex, double weight, double* row) {
  const std::size_t size = functions.size();
  for (std::size_t j = 0; j < size; ++j) {
    const bool has_i = !in_tau && functions.parity(j) != functions.zeta;
    const double value = weight * values[j];
    row[j] = has_i == imaginary ? value : 0;
    if (is_complex) row[size + j] = has_i == imaginary ? 0 : has_i ? -value : value;
  }
}

}  // namespace detail
}  // namespace irbasis
