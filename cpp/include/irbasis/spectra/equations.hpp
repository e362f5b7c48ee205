// The linear equations that the masses p of a spectrum must obey,
//
//     sign d = K p + unit noise,
//
// which is the spectral integral on the grid of real_grid.hpp, after reduction.hpp has whitened the
// data and compressed them to a few dozen numbers d. The sign is -1 for data that are minus the
// usual G, as a positive susceptibility is. Equations that no spectrum can move are set aside, as
// the small singular values are in Bryan's algorithm (see entropy.hpp).
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "ensemble.hpp"
#include "reduction.hpp"
#include "scalar_dual.hpp"

namespace irbasis::detail {

/// The dual problems of data = kernel p + unit noise.
inline dual_factory scalar_duals(const matrix_view& kernel, const std::vector<double>& data) {
  return [data, columns = std::make_shared<matrix>(kernel.transposed())](const blur_kernel& blur) {
    return std::make_unique<scalar_dual>(
        blur.is_sharp() ? matrix(columns->view()) : product(blur.shapes.view(), *columns), data,
        blur.default_model);
  };
}

/// The most telling equations come first.
struct spectral_equations {
  /// An equation is visible if the whole weight, put at any one frequency, would move it by this
  /// share of the noise. All others together then change chi2 by a few hundredths.
  static constexpr double visible_share = 0.1;
  /// A known moment is one more equation, this many times as firm as all the data. That holds it
  /// well within their errors, and keeps the Hessian well conditioned.
  static constexpr double moment_firmness = 10;

  spectral_equations(const reduced_data& reduced, const real_grid& grid, const matrix& coefficients)
      : kernel(on_masses(reduced.rows, coefficients)), data(reduced.data), sign(reduced.sign) {
    compare_with_flat_spectrum(grid);
    add_moments(reduced.source, grid);
    std::vector<double> reach;
    for (std::size_t i = 0; i < data.size(); ++i) reach.push_back(largest_in(i));
    const std::vector<std::size_t> order = decreasing_order(reach);
    permute_rows(kernel, order);
    const std::vector<double> unsorted = data;
    for (std::size_t i = 0; i < data.size(); ++i) data[i] = unsorted[order[i]];
  }

  /// The number of equations that a spectrum can move.
  std::size_t visible() const {
    std::size_t count = 1;
    while (count < data.size() && largest_in(count) * mass > visible_share) ++count;
    return count;
  }

  /// The dual problems of the visible equations.
  dual_factory duals() const {
    const std::size_t count = visible();
    std::vector<double> signed_data(data.begin(), data.begin() + std::ptrdiff_t(count));
    for (double& value : signed_data) value *= sign;
    return scalar_duals(kernel.view().block(0, 0, count, kernel.columns()), signed_data);
  }

  double chi2(const std::vector<double>& masses) const {
    double sum = 0;
    for (std::size_t i = 0; i < data.size(); ++i)
      sum += std::pow(dot(kernel.row(i), masses.data(), masses.size()) - sign * data[i], 2);
    return sum;
  }

  /// `flat_solution`, with the chi2 of all equations.
  entropy_solution flat(const real_grid& grid) const {
    entropy_solution found = flat_solution(grid, duals(), mass);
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
  double mass = 0;  // a rough total weight
  double sign;

 private:
  double largest_in(std::size_t i) const {
    const auto [least, most] = std::minmax_element(kernel.row(i), kernel.row(i) + kernel.columns());
    return std::max(-*least, *most);
  }

  /// Finds `mass` from the data of a flat spectrum of unit weight.
  void compare_with_flat_spectrum(const real_grid& grid) {
    double square = 1e-300;
    for (std::size_t i = 0; i < data.size(); ++i) {
      const double flat = dot(kernel.row(i), grid.widths.data(), grid.size) / (2 * grid.wmax());
      square += flat * flat;
    }
    mass = norm(data.data(), data.size()) / std::sqrt(square);
  }

  /// c_k = sum_j p_j omega_j^(k - 1), with one more power for bosons, whose masses are of A /
  /// omega.
  void add_moments(const observations& source, const real_grid& grid) {
    const std::size_t parts = kernel.columns() / grid.size;
    const double firmness = moment_firmness * norm(data.data(), data.size()) / (mass + 1e-300);
    for (std::size_t k = 0; k < source.moments.size(); ++k) {
      for (std::size_t part = 0; part < parts && source.moments[k]; ++part) {
        matrix more(data.size() + 1, kernel.columns());
        more.paste(kernel.view(), 0, 0);
        const double power = double(k) + (source.zeta == 0 ? 1 : 0);
        const double factor = firmness / std::pow(grid.wmax(), power);
        for (std::size_t j = 0; j < grid.size; ++j)
          more(data.size(), part * grid.size + j) = factor * std::pow(grid.omega[j], power);
        data.push_back(factor *
                       (part == 0 ? source.moments[k]->real() : source.moments[k]->imag()));
        kernel = std::move(more);
      }
    }
  }
};

}  // namespace irbasis::detail
