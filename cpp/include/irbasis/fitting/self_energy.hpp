// Sigma = G0^-1 - G^-1 from a fit of G, with its errors carried through to first order.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "uncertain_matrix.hpp"

namespace irbasis {

/// Sigma = G0^-1 - G^-1, as `fit_result::self_energy` gives it.
///
/// Immutable, cheap to copy, and as safe to share between threads as its `g0`. Results have the
/// shape of the values of G0, and the points first. Errors are as those of a `fit_result`.
class self_energy {
 public:
  self_energy(fit_result g, const fit_result& g0, std::optional<bool> matrix)
      : g_(std::move(g)), g0_fit_(g0) {
    if (g0.basis().statistics() != "F" ||
        std::abs(g0.basis().beta() / g_.basis().beta() - 1) > 1e-9)
      detail::fail("g0 has the basis (", detail::describe(g0.basis()),
                   "), but needs fermions at beta = ", g_.basis().beta());
    shape_type shape = g0.shape().size() >= g_.shape().size() ? g0.shape() : g_.shape();
    // Fits of files are flat.
    const auto side = std::size_t(std::lround(std::sqrt(detail::size_of(shape))));
    if (matrix.value_or(false) && shape == shape_type{side * side}) shape = {side, side};
    start(shape, detail::size_of(g0.shape()), matrix);
  }
  self_energy(fit_result g, matsubara_function g0, std::optional<bool> matrix)
      : g_(std::move(g)), g0_(std::move(g0)) {
    const shape_type shape = call_g0({0, 1}).shape();
    const shape_type own(shape.begin() + 1, shape.end());
    start(own.empty() ? g_.shape() : own, detail::size_of(own), matrix);
  }

  /// The shape of the components.
  const shape_type& shape() const noexcept { return shape_; }
  /// Whether the last two axes of `shape()` are inverted as a matrix.
  bool is_matrix() const noexcept { return is_matrix_; }
  /// Reasons not to trust it, beside those of the fits.
  std::vector<std::string> warnings() const { return each_warning(&warning::message); }
  /// The stable code of each of `warnings`.
  std::vector<std::string> warning_codes() const { return each_warning(&warning::code); }

  /// Sigma(i omega_n) at any n, with its standard errors.
  estimate<complex> at_matsubara(const integers& n) const {
    const std::vector<std::int64_t> indices(n.begin(), n.end());
    const array<complex> g0 = call_g0(indices);
    return gather(n.shape(), [&](std::size_t point, std::size_t corner) {
      return at(indices, g0, point, corner);
    });
  }

  /// The limit at infinite frequency, which holds the Hartree term.
  estimate<complex> constant() const {
    const std::vector<std::int64_t> indices = far_indices();
    const array<complex> g0 = call_g0(indices);
    // The Hermitian part nears its limit as 1 / omega^2, and the second frequency is thrice the
    // first.
    return gather({}, [&](std::size_t /*point*/, std::size_t corner) {
      detail::uncertain_matrix sigma = at(indices, g0, 1, corner);
      sigma.add(-1.0 / 9, at(indices, g0, 0, corner));
      take_hermitian_part(sigma, 9.0 / 8);
      return sigma;
    });
  }

  /// Z = (1 - Im Sigma(i omega_0) / omega_0)^-1, where Im of a matrix is its anti-Hermitian part.
  /// With `extrapolate` that slope is the one at zero of the parabola through the lowest three
  /// frequencies.
  estimate<complex> quasiparticle_weight(bool extrapolate = false) const {
    const std::vector<std::int64_t> indices{0, 1, 2};
    const array<complex> g0 = call_g0(indices);
    return gather({}, [&](std::size_t /*point*/, std::size_t corner) {
      detail::uncertain_matrix slope = at(indices, g0, 0, corner);
      if (extrapolate) {  // -Sigma_0 + 3/2 Sigma_1 - 1/2 Sigma_2
        slope.add(-1.5, at(indices, g0, 1, corner));
        slope.add(0.5, at(indices, g0, 2, corner));
      }
      take_hermitian_part(slope, complex(0, (extrapolate ? -1 : 1) / frequency(0)));
      for (std::size_t i = 0; i < side_; ++i) slope.value[i * side_ + i] += 1;
      if (!slope.invert(side_)) detail::fail("Z is infinite, since Sigma is acausal");
      return slope;
    });
  }

 private:
  void start(const shape_type& shape, std::size_t g0_size, std::optional<bool> matrix) {
    shape_ = shape;
    const bool is_square = shape.size() >= 2 && shape.back() == shape.end()[-2];
    is_matrix_ = matrix.value_or(is_square);
    if (g_.basis().statistics() != "F")
      detail::fail("self_energy needs a fit of fermions, but this one is of bosons");
    if (is_matrix_ && !is_square)
      detail::fail("matrix is asked for, but the components have shape ", shape);
    side_ = is_matrix_ ? shape.back() : 1;
    g0_size_ = g0_size;
    const std::size_t size = detail::size_of(g_.shape());
    if (detail::size_of(shape) != size || (g0_size != size && (g0_size != 1 || side_ > 1)) ||
        size == 0)
      detail::fail("g0 has ", g0_size, " components, but the fit has the shape ", g_.shape());
    if (!matrix && side_ > 1) refuse_grid();
    check_moments(g_, "G");
    if (g0_fit_) check_moments(*g0_fit_, "g0");
    check_causality();
  }

  /// Far out, a matrix is S^-1 / (i omega), whose diagonal dominates. On a grid all are alike.
  void refuse_grid() const {
    const detail::small_matrix g = detail::fitted_matrix(g_, 0, side_, far_indices()[0]).value;
    if (std::abs(g[1] * g[side_]) > 0.8 * std::abs(g[0] * g[side_ + 1]))
      detail::fail("the components have shape ", shape_,
                   ", with as much weight off the diagonal as on it; set matrix to false for a "
                   "grid of separate functions, or to true");
  }

  double frequency(std::int64_t n) const {
    return detail::matsubara_frequency(n, 1, g_.basis().beta());
  }

  std::vector<std::int64_t> far_indices() const {
    const auto first = std::int64_t(100 * (1 + g_.basis().Lambda() / (2 * detail::pi)));
    return {first, 3 * first + 1};
  }

  array<complex> call_g0(const std::vector<std::int64_t>& n) const {
    if (g0_fit_ || n.empty()) return {};
    array<complex> values = g0_(n);
    if (values.shape().empty() || values.shape()[0] != n.size() ||
        (g0_size_ > 0 && values.size() != n.size() * g0_size_))
      detail::fail("g0 gave the shape ", values.shape(), " for ", n.size(),
                   " indices n, which must be its first axis");
    detail::require_finite("g0(n)", *input(values));
    return values;
  }

  detail::uncertain_matrix at(const std::vector<std::int64_t>& n, const array<complex>& g0,
                              std::size_t point, std::size_t corner) const {
    const std::size_t size = side_ * side_;
    const complex* given = g0_fit_ ? nullptr : &g0[point * g0_size_ + corner % g0_size_];
    detail::uncertain_matrix sigma =
        g0_fit_ ? detail::fitted_matrix(*g0_fit_, corner % g0_size_, side_, n[point])
                : detail::uncertain_matrix{{given, given + size}, {}};
    detail::uncertain_matrix g = detail::fitted_matrix(g_, corner, side_, n[point]);
    if (!sigma.invert(side_)) detail::fail("g0 is singular at n = ", n[point]);
    if (!g.invert(side_))
      detail::fail("G is singular at n = ", n[point],
                   "; for a matrix, fit all of it and give g0 its shape");
    for (std::size_t i = 0; i < size; ++i) sigma.value[i] -= g.value[i];
    sigma.changes.insert(sigma.changes.end(), g.changes.begin(), g.changes.end());
    // Far out, both inverses are i omega but for their rounding.
    detail::small_matrix& rounding = sigma.changes.emplace_back(size);
    for (std::size_t i = 0; i < size; ++i) rounding[i] = 1e-12 * g.value[i];
    return sigma;
  }

  /// Of `factor` times the matrix.
  void take_hermitian_part(detail::uncertain_matrix& a, complex factor) const {
    a.transform([&](detail::small_matrix& one) {
      for (complex& entry : one) entry *= factor;
      detail::make_hermitian(one.data(), side_);
    });
  }

  /// `find(point, corner)` gives the matrix of the components from `corner` on.
  estimate<complex> gather(
      const shape_type& points,
      const std::function<detail::uncertain_matrix(std::size_t, std::size_t)>& find) const {
    const shape_type shape = detail::concatenate(points, shape_);
    estimate<complex> both{array<complex>(shape), array<complex>(shape)};
    const std::size_t size = detail::size_of(shape_);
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

  /// Sigma grows unless c_1 is exact. Its constant comes from c_2, and its 1 / omega from c_3.
  void check_moments(const fit_result& result, const char* name) {
    const detail::physical_functions functions = detail::with_constant(result.basis());
    const detail::matrix rows = functions.tail_moments(3);
    std::array<double, 3> sizes{}, errors{};
    for (const auto& one : detail::state_of(result).fits)
      detail::predict(functions, one->solution, rows, true,
                      [&](std::size_t k, complex value, complex error) {
                        sizes[k] = std::max(sizes[k], std::abs(value));
                        errors[k] = std::max(errors[k], std::abs(error));
                      });
    const double energy = std::sqrt(sizes[2] / (sizes[0] + 1e-300)) + frequency(0);
    for (std::size_t k = 0; k < 3; ++k)
      if (errors[k] > 1e-5 * sizes[0] * std::pow(energy, k))
        return warn("tail", "the moment c_", k + 1, " of ", name, " is uncertain by ",
                    detail::to_text(errors[k], 2),
                    ", so the tail of Sigma is unreliable; fit with the first three moments");
  }

  void check_causality() {
    std::vector<std::int64_t> n;
    for (std::int64_t next = 0; next < far_indices()[0]; next += 1 + next / 6) n.push_back(next);
    const array<complex> g0 = call_g0(n);
    for (std::size_t point = 0; point < n.size(); ++point)
      for (std::size_t corner = 0; corner < detail::size_of(shape_); corner += side_ * side_) {
        detail::uncertain_matrix damping = at(n, g0, point, corner);
        take_hermitian_part(damping, {0, 1});  // -Im Sigma, which is positive
        double error = 1e-300;
        for (std::size_t i = 0; i < side_ * side_; ++i)
          error = std::hypot(error, std::abs(damping.error(i)));
        const double first = damping.value[0].real();
        if (point + 1 == n.size() && first > 4 * error + 1e-3 * frequency(n[point]))
          return warn("weight",
                      "Sigma grows with the frequency, so G and g0 differ in their weight; check "
                      "norm and the overlap");
        for (std::size_t i = 0; i < side_; ++i) damping.value[i * side_ + i] += 3.5 * error;
        if (!detail::factor_positive(damping.value.data(), side_))
          return warn("acausal", "Sigma is acausal beyond its errors at n = ", n[point],
                      "; check g0, the moments, and the signs of both functions");
      }
  }

  template <class... Parts>
  void warn(const char* code, const Parts&... parts) {
    warnings_.push_back({code, detail::join(parts...)});
  }
  std::vector<std::string> each_warning(std::string warning::*member) const {
    std::vector<std::string> all;
    for (const warning& one : warnings_) all.push_back(one.*member);
    return all;
  }

  fit_result g_;
  std::optional<fit_result> g0_fit_;
  matsubara_function g0_;
  shape_type shape_;
  bool is_matrix_ = false;
  std::size_t side_ = 1;
  std::size_t g0_size_ = 0;
  std::vector<warning> warnings_;
};

inline self_energy fit_result::self_energy(const fit_result& g0, std::optional<bool> matrix) const {
  return {*this, g0, matrix};
}
inline self_energy fit_result::self_energy(const matsubara_function& g0,
                                           std::optional<bool> matrix) const {
  return {*this, g0, matrix};
}

}  // namespace irbasis
