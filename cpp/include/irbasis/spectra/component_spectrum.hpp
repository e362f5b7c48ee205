// The spectrum of one component, and the checks that decide whether to trust it.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "ensemble.hpp"
#include "reduction.hpp"

namespace irbasis::detail {

/// sign data = kernel masses + unit noise, with the most telling equations first.
struct spectral_equations {
  spectral_equations(const reduced_data& reduced, const real_grid& grid, const matrix& coefficients)
      : kernel(on_masses(reduced.rows, coefficients)), data(reduced.data) {
    double square = 1e-300;
    double overlap = 0;
    for (std::size_t i = 0; i < data.size(); ++i) {
      const double mean =
          dot(kernel.row(i), grid.widths.data(), grid.size) / (2 * grid.omega.back());
      square += mean * mean;
      overlap += mean * data[i];
    }
    mass = norm(data.data(), data.size()) / std::sqrt(square);
    sign = overlap < 0 ? -1 : 1;
    add_moments(reduced.source, grid);
    std::vector<double> reach;
    for (std::size_t i = 0; i < data.size(); ++i) reach.push_back(largest_in(i));
    const std::vector<std::size_t> order = decreasing_order(reach);
    permute_rows(kernel, order);
    const std::vector<double> unsorted = data;
    for (std::size_t i = 0; i < data.size(); ++i) data[i] = unsorted[order[i]];
  }

  /// The equations in which the whole weight, at any one frequency, would rise to a tenth of the
  /// noise.
  std::size_t visible() const {
    std::size_t count = 1;
    while (count < data.size() && largest_in(count) * mass > 0.1) ++count;
    return count;
  }
  matrix columns() const {
    return matrix(kernel.view().block(0, 0, visible(), kernel.columns()).transposed());
  }
  std::vector<double> visible_data() const {
    std::vector<double> kept(data.begin(), data.begin() + std::ptrdiff_t(visible()));
    for (double& value : kept) value *= sign;
    return kept;
  }

  double chi2(const std::vector<double>& masses) const {
    double sum = 0;
    for (std::size_t i = 0; i < data.size(); ++i)
      sum += std::pow(dot(kernel.row(i), masses.data(), masses.size()) - sign * data[i], 2);
    return sum;
  }

  /// With the chi2 of all equations.
  entropy_solution flat(const real_grid& grid) const {
    entropy_solution found = flat_solution(grid, columns(), visible_data(), mass);
    for (std::size_t i = visible(); i < data.size(); ++i) found.chi2 += data[i] * data[i];
    return found;
  }

  void raise_noise(double factor) {
    for (std::size_t i = 0; i < data.size(); ++i) {
      kernel.scale_row(i, 1 / factor);
      data[i] /= factor;
    }
  }

  matrix kernel;
  std::vector<double> data;
  double mass = 0;  // a rough one
  double sign = 1;

 private:
  double largest_in(std::size_t i) const {
    const auto [least, most] = std::minmax_element(kernel.row(i), kernel.row(i) + kernel.columns());
    return std::max(-*least, *most);
  }

  /// Each known moment is one more equation, ten times as firm as all the data.
  void add_moments(const observations& source, const real_grid& grid) {
    const std::size_t parts = kernel.columns() / grid.size;
    const double firmness = 10 * norm(data.data(), data.size()) / (mass + 1e-300);
    for (std::size_t k = 0; k < source.moments.size(); ++k) {
      for (std::size_t part = 0; part < parts && source.moments[k]; ++part) {
        matrix more(data.size() + 1, kernel.columns());
        more.paste(kernel.view(), 0, 0);
        const double power = double(k) + (source.zeta == 0 ? 1 : 0);
        const double factor = firmness / std::pow(grid.omega.back(), power);
        for (std::size_t j = 0; j < grid.size; ++j)
          more(data.size(), part * grid.size + j) = factor * std::pow(grid.omega[j], power);
        data.push_back(factor *
                       (part == 0 ? source.moments[k]->real() : source.moments[k]->imag()));
        kernel = std::move(more);
      }
    }
  }
};

class component_spectrum {
 public:
  /// An element off the diagonal of a matrix gets its equations, and no masses.
  component_spectrum(const prior_family& priors, const real_grid& grid, const matrix& coefficients,
                     const fit_options& options, observations data, bool is_diagonal)
      : reduced(reducer(priors, options, std::move(data)).run()),
        equations(reduced, grid, coefficients),
        constant(on_masses(reduced.constant, coefficients)) {
    if (!is_diagonal) return;
    const auto count = double(equations.data.size());
    masses.resize(grid.size);
    if (equations.chi2(masses) < count + 4 * std::sqrt(2 * count)) {
      warn("no_signal", "the data are all noise or a constant, so the spectrum is zero");
      return;
    }
    entropy_solution guess = equations.flat(grid);
    const double signal = equations.chi2(masses);
    const double tolerated = 3 * count + 10;
    if (guess.chi2 > tolerated) {
      raise_noise(std::sqrt(diagnose(priors.functions(), grid, guess.chi2, tolerated) / count));
      guess = equations.flat(grid);
    }
    // Sharp peaks in very precise data are beyond the smooth atoms, and beyond Newton's method.
    for (int attempt = 0;; ++attempt) {
      if (equations.chi2(guess.masses) < 2 * tolerated || attempt == 20) {
        const averaged_spectrum found =
            ensemble_average(grid, equations.columns(), equations.visible_data(), guess.masses);
        masses = found.masses;
        alpha = std::exp(found.log_alpha);
        if (equations.chi2(masses) < 2 * tolerated || attempt == 20) break;
      }
      raise_noise(3);
      guess = equations.flat(grid);
    }
    if (noise_factor > 1 && !has("wmax"))
      warn_of_misfit(noise_factor * std::sqrt(count / signal),
                     !options.constant.value_or(true) && !reduced.source.in_tau);
    check(priors.functions(), grid, options);
  }

  double offset(std::size_t part) const {
    return reduced.constant(part, reduced.constant.columns() - 1);
  }

  reduced_data reduced;
  spectral_equations equations;
  matrix constant;  // the constant is `offset` less this times the signed masses
  std::vector<double> masses;
  double alpha = 1;
  double noise_factor = 1;  // by which a misfit raised the noise

 private:
  template <class... Parts>
  void warn(const char* code, const Parts&... parts) {
    reduced.source.warn(code, parts...);
  }

  void raise_noise(double factor) {
    noise_factor *= std::max(factor, 1.0);
    equations.raise_noise(std::max(factor, 1.0));
  }

  /// Where no positive spectrum fits, this tries the other sign and a wider window. It returns the
  /// misfit that is left.
  double diagnose(const physical_functions& functions, const real_grid& grid, double chi2,
                  double tolerated) {
    if (chi2 > 0.01 * equations.chi2(masses)) {
      equations.sign *= -1;
      const double other = equations.flat(grid).chi2;
      if (other >= chi2) equations.sign *= -1;
      chi2 = std::min(chi2, other);
    }
    const real_grid wide(grid.beta, functions.wmax);
    spectral_equations far(reduced, wide, coefficients_of_masses(functions, wide));
    far.sign = equations.sign;
    if (chi2 > tolerated && far.flat(wide).chi2 < chi2 / 5 &&
        edge_share(grid, equations.flat(grid).masses) > 1e-5)
      warn_of_window(grid, 2 * grid.omega.back());
    return chi2;
  }

  void warn_of_misfit(double level, bool lacks_constant) {
    if (level < 0.01)
      warn("misfit", "no smooth, positive spectrum fits better than ", to_text(level, 2),
           " of the data, which was taken as their noise. They have a systematic error, or peaks "
           "too sharp for this method; for those try poles");
    else
      warn("not_positive", "no positive spectrum fits the data: the best misses ",
           to_text(100 * level, 2),
           " % of them. An off-diagonal element needs its whole matrix; else check ",
           lacks_constant ? "the constant, " : "",
           "beta, the statistics, wmax and any fitted tail");
  }

  /// The part of the weight in the outer tenth of the window.
  static double edge_share(const real_grid& grid, const std::vector<double>& masses) {
    double outer = 0;
    for (std::size_t j = 0; j < grid.size; ++j)
      if (std::abs(grid.omega[j]) > 0.9 * grid.omega.back()) outer += masses[j];
    return outer / (std::accumulate(masses.begin(), masses.end(), 0.0) + 1e-300);
  }

  bool has(const std::string& code) const {
    const std::vector<warning>& all = reduced.source.warnings;
    return std::any_of(all.begin(), all.end(),
                       [&](const warning& one) { return one.code == code; });
  }

  void warn_of_window(const real_grid& grid, double better) {
    if (!has("wmax"))
      warn("wmax", "wmax = ", to_text(grid.omega.back(), 4),
           " is too small: the spectrum reaches beyond it. Raise wmax to ", to_text(better, 4),
           " or more");
  }

  void check(const physical_functions& functions, const real_grid& grid,
             const fit_options& options) {
    const observations& data = reduced.source;
    if (edge_share(grid, masses) > 0.05 && !has("not_positive"))
      warn_of_window(grid, 2 * grid.omega.back());
    // Weight far outside the window passes for correlated noise.
    if (has("correlated") || has("not_positive")) {
      const double better = suggested_window(
          first_window(particle_statistics::from_zeta(functions.zeta), grid.beta), options, data);
      // What needs more than the points resolve is rather a wrong tail.
      if (better > 4 * functions.wmax && better < 4 * resolution(functions, options, data))
        warn_of_window(grid, better / 2);
    }
    if (equations.sign < 0 && functions.zeta == 1)
      warn("sign",
           "the data have a negative spectrum, so this is that of minus the data; check "
           "their sign, and that they are not at -i omega");
    if (!data.is_at_times() || data.absent_parity == 1) return;
    // Any positive function of tau is some spectrum's at a larger beta too.
    double reach = 0;
    for (const double tau : options.tau) reach = std::max(reach, tau < 0 ? tau + grid.beta : tau);
    if (reach < 0.9 * grid.beta)
      warn("beta", "the times end at ", to_text(reach, 4),
           ", short of beta = ", to_text(grid.beta, 4),
           ", which leaves the spectrum below zero open; check beta, or give symmetric");
  }
};

}  // namespace irbasis::detail
