// The real frequencies of a continuation, and the shapes that a spectrum is built of.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "../numeric/exponential.hpp"
#include "../numeric/matrix.hpp"

namespace irbasis::detail {

/// omega = c sinh(u) for evenly spaced u: fine where the data resolve most, near zero. A spectrum
/// on it is a mass for each point, which is its density times the width.
struct real_grid {
  static constexpr std::size_t size = 161;

  real_grid(double beta_, double wmax) : beta(beta_), omega(size), widths(size) {
    const double scale = std::min(wmax / 8, 20 / beta);
    const double step = 2 * std::asinh(wmax / scale) / (size - 1);
    for (std::size_t j = 0; j < size; ++j)
      omega[j] = std::clamp(scale * std::sinh(step * (double(j) - (size - 1) / 2.0)), -wmax, wmax);
    omega.front() = -(omega.back() = wmax);
    for (std::size_t j = 0; j < size; ++j)
      widths[j] = (omega[std::min(j + 1, size - 1)] - omega[std::max<std::size_t>(j, 1) - 1]) / 2;
  }

  double beta;
  std::vector<double> omega;
  std::vector<double> widths;  // of the trapezoidal rule
};

/// A spectrum is a positive sum of the rows of `shapes`, each of unit mass. `prior` is the default
/// model of their weights.
struct atom_family {
  matrix shapes;
  std::vector<double> prior;
};

/// Gaussians of the width `width(omega)`. Neighbouring points share one while they lie within most
/// of that width, and do so alike on both sides of zero.
inline atom_family gaussian_atoms(const real_grid& grid, const std::vector<double>& model,
                                  const std::function<double(double)>& width) {
  constexpr std::size_t size = real_grid::size;
  std::vector<double> centres{0};
  std::vector<double> prior{model[size / 2]};
  for (std::size_t first = size / 2 + 1, last = first; first < size; first = ++last) {
    while (last + 1 < size &&
           grid.omega[last + 1] - grid.omega[first - 1] < 0.8 * width(grid.omega[first]))
      ++last;
    for (const double side : {1, -1}) {
      centres.push_back(side * (grid.omega[first] + grid.omega[last]) / 2);
      prior.push_back(0);
      for (std::size_t j = first; j <= last; ++j)
        prior.back() += model[side > 0 ? j : size - 1 - j];
    }
  }
  matrix shapes(centres.size(), size);
  matrix work(2, size + lanes);
  std::copy_n(grid.widths.data(), size, work.row(0));
  for (std::size_t a = 0; a < centres.size(); ++a) {
    const double own = std::max(width(std::abs(centres[a])), 1e-9 * grid.widths[size / 2]);
    const auto place = [&](double x) {
      return std::size_t(std::lower_bound(grid.omega.begin(), grid.omega.end(), x) -
                         grid.omega.begin());
    };
    const std::size_t begin = place(centres[a] - 6 * own) / lanes * lanes;
    const std::size_t end = std::min(padded(place(centres[a] + 6 * own) + 1), size);
    for (std::size_t j = begin; j < end; ++j) {
      const double distance = (grid.omega[j] - centres[a]) / own;
      work(1, j) = -distance * distance / 2;
    }
    double* const row = shapes.row(a) + begin;
    const double mass =
        weighted_exponentials(work.row(0) + begin, work.row(1) + begin, end - begin, row);
    for (std::size_t j = 0; j < end - begin; ++j) row[j] /= mass;
  }
  return {std::move(shapes), std::move(prior)};
}

}  // namespace irbasis::detail
