// What is known exactly, put into a posterior: moments, a constant, a value at zero frequency.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fit_result.hpp"

namespace irbasis::detail {

/// Row k - 1 turns the coefficients into c_k. The first three are the derivatives at the ends,
/// which also give the values at high frequency. Further ones lose digits that way, and are the
/// integrals of omega^(k - 1) over the spectrum instead.
inline matrix moment_rows(const physical_functions& functions, std::size_t count) {
  matrix rows = functions.tail_moments(count);
  if (count <= 3) return rows;
  const quadrature rule =
      composite(gauss_legendre<2 * order>(), functions.data->terms.v.pieces().knots());
  for (std::size_t k = 3; k < count; ++k) rows.scale_row(k, 0);
  std::vector<double> v(functions.size());
  for (std::size_t i = 0; i < 2 * rule.nodes.size(); ++i) {
    const double omega = (i % 2 == 0 ? 1 : -1) * rule.nodes[i / 2] * functions.wmax;
    functions.V("omega", &omega, 1, v.data(), v.size());
    double factor =
        rule.weights[i / 2] * functions.wmax * functions.spectral_weight(omega) * omega * omega;
    for (std::size_t k = 3; k < count; ++k) {
      factor *= omega;
      for (std::size_t j = 0; j < v.size(); ++j)
        if (functions.parity(j) == int((k + 1 + std::size_t(functions.zeta)) % 2))
          rows(k, j) -= factor * v[j] / functions.S(j);
    }
  }
  return rows;
}

/// A linear function of the unknowns: its value, and its part in each pattern of the error.
struct functional {
  functional(const posterior& solution, const double* row)
      : value(dot(row, solution.mean.data(), solution.mean.size())) {
    double bound = 0;
    for (std::size_t i = 0; i < solution.modes.rows(); ++i) {
      spread.push_back(dot(row, solution.modes.row(i), solution.mean.size()));
      for (std::size_t j = 0; j < solution.mean.size(); ++j)
        bound += std::abs(row[j] * solution.modes(i, j));
    }
    error = norm(spread.data(), spread.size());
    is_fixed = error <= 1e-14 * bound + 1e-150;
  }

  double value;
  std::vector<double> spread;
  double error;
  bool is_fixed;  // by symmetry, or by earlier constraints
};

/// Conditions the posterior on each known moment, which then holds to rounding. It is in units of
/// `data.scale`.
inline void impose_moments(const physical_functions& functions, observations& data,
                           posterior& solution) {
  const matrix rows = moment_rows(functions, data.moments.size());
  std::vector<double> row(solution.mean.size());
  for (std::size_t k = 0; k < data.moments.size(); ++k) {
    if (!data.moments[k]) continue;
    const std::string name = k == 0 ? "norm" : join("the moment c_", k + 1);
    const complex moment = *data.moments[k] / data.scale;
    if (!data.is_complex && std::abs(moment.imag()) > 1e-12 * std::abs(moment))
      fail(name, " is complex, but G(tau) is real");
    for (std::size_t part = 0; part < (data.is_complex ? 2U : 1U); ++part) {
      design_row(functions, rows.row(k), true, part == 1, data.is_complex, 1, row.data());
      const double wanted = part == 0 ? moment.real() : moment.imag();
      const functional found(solution, row.data());
      const double gap = wanted - found.value;
      const double rounding =
          1e-9 * std::abs(wanted) + (k > 0 ? 1e-11 * std::pow(functions.wmax, k) : 0);
      if (std::abs(gap) > 5 * found.error + rounding)
        data.warn("moment", part == 1 ? "the imaginary part of " : "", name, " = ",
                  to_text(wanted * data.scale, 6),
                  found.is_fixed ? " cannot be imposed, as symmetry and the other moments give "
                                 : " was imposed, but the data give ",
                  to_text(found.value * data.scale, 6), " +- ",
                  to_text(found.error * data.scale, 2), "; check the sign and the normalisation",
                  k > 0 ? ", and that wmax is wide enough" : "");
      if (found.is_fixed) continue;
      const matrix shift =
          product({found.spread.data(), 1, found.spread.size(), 0, 1}, solution.modes);
      for (std::size_t j = 0; j < row.size(); ++j) {
        const double unit = shift(0, j) / found.error / found.error;
        solution.mean[j] += unit * gap;
        for (std::size_t i = 0; i < found.spread.size(); ++i)
          solution.modes(i, j) -= found.spread[i] * unit;
      }
    }
  }
}

/// Adds the constant in tau that gives `value` at zero frequency, with the errors `sigma`.
inline void meet_static_value(const physical_functions& functions, complex value, complex sigma,
                              posterior& solution) {
  const std::int64_t zero = 0;
  const matrix lowest = functions.matsubara_matrix(&zero, 1);
  const std::size_t size = functions.size();
  const std::size_t parts = solution.mean.size() / size;
  matrix modes(solution.modes.rows() + parts, solution.mean.size());
  modes.paste(solution.modes.view(), 0, 0);
  solution.modes = std::move(modes);
  std::vector<double> row(solution.mean.size());
  const std::size_t first = functions.extras.size();
  const double square = dot(lowest.row(0) + first, lowest.row(0) + first, functions.plain);
  for (std::size_t part = 0; part < parts; ++part) {
    design_row(functions, lowest.row(0), false, part == 1, parts == 2, 1, row.data());
    functional found(solution, row.data());
    found.spread.end()[-1 - std::ptrdiff_t(part)] = -(part == 0 ? sigma.real() : sigma.imag());
    for (std::size_t j = first; j < size; ++j) {
      const double unit = lowest(0, j) / square;
      solution.mean[part * size + j] +=
          unit * ((part == 0 ? value.real() : value.imag()) - found.value);
      for (std::size_t i = 0; i < found.spread.size(); ++i)
        solution.modes(i, part * size + j) -= unit * found.spread[i];
    }
  }
}

inline void add_known_constant(const physical_functions& functions, complex constant,
                               posterior& solution) {
  const std::size_t j = constant_index(functions);
  solution.mean[j] += constant.real();
  if (solution.mean.size() > functions.size())
    solution.mean[functions.size() + j] += constant.imag();
  else if (constant.imag() != 0)
    fail("constant is complex, but G(tau) is real");
}

}  // namespace irbasis::detail
