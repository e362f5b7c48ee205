// How well a grid of k-points resolves a Green's function. The estimate is our own.
//
// The mean over N points along an axis misses the integral by the Fourier components G(R) at
// R = N, 2N and so on. Those fall off exponentially, over the mean free path. So the mean over
// every other point, which adds those at N/2, differs by a share whose square is about the error.
// For any N, even or odd, the weights 1 + cos(2 pi R j / N) with R = floor(N/2) give that mean.
// On a grid that lies half a step beside k = 0, the components at R and -R cancel in it. A second
// wave, which has its crest at j = -1/2, sees them there, and nearly cancels on the first grid.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "hamiltonian.hpp"

namespace irbasis::detail {

/// The sum of |h(k + distance) - h(k)|^2, for a sample of the first half of a list of k-points.
inline double change_over(const hamiltonian& model, std::size_t distance) {
  constexpr std::size_t samples = 61;  // a prime, so that they fall in no step with the rows
  const std::size_t size = model.h.size() / model.count;
  double sum = 0;
  for (std::size_t s = 0; s < samples; ++s) {
    const std::size_t k = s * (model.count / 2) / samples;
    const std::size_t other = (k + distance) % model.count;
    for (std::size_t i = 0; i < size; ++i)
      if (model.h[k * size + i] != absent_band && model.h[other * size + i] != absent_band)
        sum += square_modulus(model.h[other * size + i] - model.h[k * size + i]);
  }
  return sum;
}

/// The k axes. A grid that was flattened to one axis shows the length of its rows, since h comes
/// back to nearly the same value after each.
inline shape_type grid_axes(const hamiltonian& model) {
  if (model.points.size() != 1) return model.points;
  shape_type axes;
  std::size_t step = 1;
  for (std::size_t row = 3; row <= model.count / 2; row += step) {
    if (model.count % row != 0 || row < 3 * step) continue;
    if (change_over(model, row) <
        std::min(change_over(model, row - step), change_over(model, row + step))) {
      axes.insert(axes.begin(), row / step);
      step = row;
    }
  }
  axes.insert(axes.begin(), model.count / step);
  return axes;
}

/// The weights of the mean over every other point along each of the `axes`.
inline std::vector<double> half_grid_weights(const hamiltonian& model, const shape_type& axes) {
  std::vector<double> weights(model.count);
  for (std::size_t k = 0; k < model.count; ++k) weights[k] = model.weight(k);
  std::size_t step = model.count;
  for (const std::size_t length : axes) {
    if (length < 2 || model.count == 0) continue;
    step /= length;
    std::vector<double> factors(length);
    // With an odd length the components at R and R + 1 share a wave, and partly cancel. On square
    // and cubic lattices that hid half of them.
    const double amplitude = length % 2 == 1 && axes.size() > 1 ? 2 : 1;
    const auto wave = [&](std::size_t distance, double j) {
      return distance == 0 ? 0 : std::cos(2 * pi * double(distance) * j / double(length));
    };
    for (std::size_t j = 0; j < length; ++j)
      factors[j] =
          1 + amplitude * (wave(length / 2, double(j)) + wave((length - 1) / 2, double(j) + 0.5));
    for (std::size_t k = 0; k < model.count; ++k) weights[k] *= factors[k / step % length];
  }
  return weights;
}

}  // namespace irbasis::detail
