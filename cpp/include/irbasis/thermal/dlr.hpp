// The discrete Lehmann representation: a function as a sum of poles at fixed real frequencies.
// J. Kaye, K. Chen and O. Parcollet, Phys. Rev. B 105, 235115.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "../numeric/least_squares.hpp"
#include "../piecewise/zeros.hpp"
#include "finite_temp_basis.hpp"

namespace irbasis {

/// G_l = -S_l sum_p V_l(pole_p) c_p, so that G(i omega_n) = sum_p w_p c_p / (i omega_n - pole_p),
/// with w_p = 1 for fermions, tanh(beta pole_p / 2) for bosons on the logistic kernel, and pole_p
/// on the regularized one. The coefficients of an augmented basis's extra functions come first in
/// c.
class dlr {
 public:
  /// On the zeros of the first V_l that is left out.
  explicit dlr(const finite_temp_basis& basis)
      : dlr(basis, default_poles(detail::functions_of(basis))) {}
  dlr(const finite_temp_basis& basis, const reals& poles)
      : state_(std::make_shared<const state>(basis, detail::as_list("poles", poles))) {}

  /// The basis that the poles span.
  const finite_temp_basis& basis() const noexcept { return state_->basis; }
  const std::vector<double>& poles() const& noexcept { return state_->poles; }
  /// A temporary gives a copy, which a range-for keeps alive.
  std::vector<double> poles() const&& { return state_->poles; }
  /// The number of coefficients.
  std::size_t size() const noexcept { return state_->to_ir_matrix.columns(); }

  /// c from G_l, by least squares. The poles are nearly dependent, so c is far less well determined
  /// than the function that it gives.
  template <class Data>
  array<typename Data::value_type> from_ir(const Data& gl, int axis = 0) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { from_ir(gl, out, axis); });
  }
  void from_ir(const input& gl, const output& out, int axis = 0) const {
    state_->from_ir.apply(gl, out, axis);
  }

  /// G_l, from the coefficients of the poles.
  template <class Data>
  array<typename Data::value_type> to_ir(const Data& c, int axis = 0) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { to_ir(c, out, axis); });
  }
  void to_ir(const input& c, const output& out, int axis = 0) const {
    state_->to_ir.apply(c, out, axis);
  }

  /// From the closed forms of the poles.
  template <class Data>
  array<typename Data::value_type> at_tau(const Data& c, const reals& tau, int axis = 0) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { at_tau(c, tau, out, axis); });
  }
  void at_tau(const input& c, const reals& tau, const output& out, int axis = 0) const {
    detail::sum_in_blocks(
        detail::open_series("c", "coefficients", size(), c, axis, tau.shape(), false, out),
        [&](detail::row_program& program, const detail::signal& g, std::size_t first,
            std::size_t count) {
          return detail::transform(program, tau_matrix(tau.begin() + first, count).view(), g);
        });
  }

  /// G(i omega_n) at any n, from the coefficients of the poles.
  array<complex> at_matsubara(const input& c, const integers& n, int axis = 0) const {
    return detail::collect<complex>([&](const output& out) { at_matsubara(c, n, out, axis); });
  }
  void at_matsubara(const input& c, const integers& n, const output& out, int axis = 0) const {
    detail::sum_in_blocks(
        detail::open_series("c", "coefficients", size(), c, axis, n.shape(), true, out),
        [&](detail::row_program& program, const detail::signal& g, std::size_t first,
            std::size_t count) {
          const std::array<detail::matrix, 2> parts = matsubara_matrix(n.begin() + first, count);
          detail::signal values = detail::transform(program, parts[0].view(), g);
          const detail::signal turned = detail::transform(program, parts[1].view(), g);
          for (std::size_t i = 0; i < count; ++i) {
            values[0][i] = program.sum(1, values[0][i], -1, turned[1][i]);
            values[1][i] = program.sum(1, values[1][i], 1, turned[0][i]);
          }
          return values;
        });
  }

 private:
  struct state {
    state(finite_temp_basis basis_, std::vector<double> poles_)
        : basis(std::move(basis_)),
          poles(std::move(poles_)),
          to_ir_matrix(expansion_of(detail::functions_of(basis), poles)),
          to_ir("c", "coefficients", to_ir_matrix.columns(), detail::axis_map::result::real,
                [this](detail::row_program& program, const detail::signal& c) {
                  return detail::transform(program, to_ir_matrix.view(), c);
                }),
          from_ir("gl", "basis functions", basis.size(), detail::axis_map::result::real,
                  [this](detail::row_program& program, const detail::signal& g) {
                    return solve(program, g);
                  }) {}

    detail::signal solve(detail::row_program& program, const detail::signal& g) const {
      const std::size_t extra = detail::functions_of(basis).extras.size();
      // Directions below rounding are damped, which keeps c of the size of the weights.
      const detail::least_squares solver(
          to_ir_matrix.view().block(extra, extra, basis.size() - extra, poles.size()),
          std::vector<double>(poles.size(), 1e-17));
      detail::signal c;
      for (std::size_t part = 0; part < 2; ++part) {
        const auto split = g[part].begin() + std::ptrdiff_t(extra);
        c[part].assign(g[part].begin(), split);
        for (const std::uint32_t row : solver.solve(program, {split, g[part].end()}))
          c[part].push_back(row);
      }
      return c;
    }

    finite_temp_basis basis;
    std::vector<double> poles;
    detail::matrix to_ir_matrix;
    detail::axis_map to_ir;
    detail::axis_map from_ir;
  };

  static std::vector<double> default_poles(const detail::physical_functions& functions) {
    std::vector<double> poles = detail::all_zeros(
        detail::data_with_function(functions.data, functions.plain)->terms.v, functions.plain);
    for (double& pole : poles) pole *= functions.wmax;
    return poles;
  }

  static detail::matrix expansion_of(const detail::physical_functions& functions,
                                     const std::vector<double>& poles) {
    if (poles.empty() || poles.size() > 4 * limits::max_functions)
      detail::fail("poles has ", poles.size(), " entries; give from 1 to ",
                   4 * limits::max_functions);
    detail::matrix v(poles.size(), functions.size());
    functions.V("poles", poles.data(), poles.size(), v.row(0), v.stride());
    const std::vector<std::size_t> sorted = detail::decreasing_order(poles);
    for (std::size_t k = 1; k < sorted.size(); ++k)
      if (poles[sorted[k]] == poles[sorted[k - 1]])
        detail::fail("poles holds ", poles[sorted[k]], " twice; remove one");
    const std::size_t extra = functions.extras.size();
    detail::matrix map(functions.size(), extra + poles.size());
    map.paste(v.transposed(), 0, extra);
    for (std::size_t j = 0; j < functions.size(); ++j) map.scale_row(j, -functions.S(j));
    for (std::size_t j = 0; j < extra; ++j) map(j, j) = 1;
    return map;
  }

  detail::matrix tau_matrix(const double* tau, std::size_t count) const {
    const detail::physical_functions& functions = detail::functions_of(basis());
    const std::size_t extra = functions.extras.size();
    const double beta = functions.beta;
    std::vector<double> norms;
    for (const double pole : poles())
      norms.push_back(-functions.data->kernel.at_start(std::abs(pole), beta));
    detail::matrix values(count, size());
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j < extra; ++j)
        values(i, j) = functions.extra_U(j, functions.locate_tau(tau[i]));
      const detail::argument point = functions.locate_tau(tau[i], 1);
      const double near = point.t * beta / 2;
      const bool is_early = point.factor[0] != point.factor[1];
      // K(tau, w) = K(beta - tau, -w) keeps the exponent negative.
      for (std::size_t p = 0; p < poles().size(); ++p)
        values(i, extra + p) =
            point.factor[0] * norms[p] *
            std::exp(-std::abs(poles()[p]) * (is_early == (poles()[p] > 0) ? near : beta - near));
    }
    return values;
  }

  /// The real and the imaginary part.
  std::array<detail::matrix, 2> matsubara_matrix(const std::int64_t* n, std::size_t count) const {
    const detail::physical_functions& functions = detail::functions_of(basis());
    const std::size_t extra = functions.extras.size();
    std::array<detail::matrix, 2> parts{detail::matrix(count, size()),
                                        detail::matrix(count, size())};
    for (std::size_t j = 0; j < size(); ++j) {
      const double pole = j < extra ? 0 : poles()[j - extra];
      const double weight = functions.spectral_weight(pole);
      for (std::size_t i = 0; i < count; ++i) {
        const double w = detail::matsubara_frequency(n[i], functions.zeta, functions.beta);
        complex value = functions.is_logistic() ? -functions.beta / 2 : -1;  // at w = pole = 0
        if (j < extra)
          value = functions.extra_Uhat(j, n[i]);
        else if (w != 0 || std::abs(pole) > 1e-100)
          value = complex(-pole, -w) * (weight / (pole * pole + w * w));
        parts[0](i, j) = value.real();
        parts[1](i, j) = value.imag();
      }
    }
    return parts;
  }

  std::shared_ptr<const state> state_;
};

}  // namespace irbasis
