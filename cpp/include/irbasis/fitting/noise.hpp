// The weights of the measurements, where the stated errors are unusable or there are none.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "../numeric/ordering.hpp"
#include "observations.hpp"

namespace irbasis::detail {

/// An error of zero would make one value outweigh all others, so it becomes the smallest there
/// is.
inline void floor_sigma(observations& data) {
  const double largest = *std::max_element(data.sigma.begin(), data.sigma.end());
  if (largest < 1e-16) {
    data.sigma.clear();
    data.warn("zero_errors",
              "the stated errors are all zero, so the noise was estimated from the scatter");
    return;
  }
  double smallest = largest;
  for (const double sigma : data.sigma)
    if (sigma > std::max(1e-8 * largest, 1e-17)) smallest = std::min(smallest, sigma);
  for (double& sigma : data.sigma) sigma = std::clamp(sigma, std::min(smallest, 1e30), 1e30);
}

/// Weights that follow the fluctuations of the patterns would make the fit look better on those
/// very patterns than it is. So each becomes a geometric mean over a quarter of the points.
inline void smooth_weights(observations& data) {
  std::vector<double> sums{0};
  for (const double sigma : data.sigma) sums.push_back(sums.back() + std::log(sigma));
  const std::size_t reach = data.real_count / 8;
  for (std::size_t m = 0; m < data.sigma.size(); ++m) {
    const std::size_t begin =
        std::max(m - std::min(m, reach), m < data.real_count ? 0 : data.real_count);
    const std::size_t end =
        std::min(m + reach + 1, m < data.real_count ? data.real_count : data.sigma.size());
    data.sigma[m] = std::exp((sums[end] - sums[begin]) / double(end - begin));
  }
}

/// Has the noise passed through the fit as the patterns `factor`, where factor^T factor is its
/// correlation matrix, rather than have the fit weighted by the inverse of that.
inline void use_patterns(observations& data, const matrix& factor) {
  matrix patterns(factor.transposed());
  for (std::size_t m = 0; m < data.y.size(); ++m) patterns.scale_row(m, data.sigma[m]);
  data.patterns = std::make_shared<const matrix>(std::move(patterns));
  data.correlation_factor = {};
  smooth_weights(data);
}

/// Symmetry often leaves the real part far smoother than the imaginary one, or the reverse. Third
/// differences tell by how much.
inline void weigh_parts(observations& data) {
  if (data.real_count < 16 || data.y.size() < data.real_count + 16) return;
  const auto roughness = [&](std::size_t begin, std::size_t end) {
    std::vector<double> sizes;
    for (std::size_t m = begin; m + 3 < end; ++m)
      sizes.push_back(std::abs(data.y[m] - 3 * data.y[m + 1] + 3 * data.y[m + 2] - data.y[m + 3]));
    return median(std::move(sizes)) + 1e-17;
  };
  const double ratio = std::clamp(
      roughness(0, data.real_count) / roughness(data.real_count, data.y.size()), 1e-3, 1e3);
  if (ratio > 0.5 && ratio < 2) return;
  data.sigma.assign(data.real_count, std::min(ratio, 1.0));
  data.sigma.resize(data.y.size(), std::min(1 / ratio, 1.0));
}

/// The standard deviation of white noise on evenly spaced values; zero if they show none. Its sixth
/// differences alternate in sign, and those of a smooth function do not, however large they are.
inline double white_noise(std::vector<double> y) {
  for (int pass = 0; pass < 6; ++pass, y.pop_back())
    for (std::size_t i = 0; i + 1 < y.size(); ++i) y[i] -= y[i + 1];
  std::vector<double> sizes;
  for (std::size_t i = 1; i + 1 < y.size(); ++i)
    if (y[i - 1] * y[i] < 0 && y[i] * y[i + 1] < 0) sizes.push_back(std::abs(y[i]));
  if (sizes.size() < 5) return 0;
  // The upper quartile still sees noise that ends within these values. It is 42 for unit noise.
  const auto quartile = sizes.begin() + std::ptrdiff_t(3 * sizes.size() / 4);
  std::nth_element(sizes.begin(), quartile, sizes.end());
  return *quartile / 42;
}

/// Evenly spaced measurements, from the lowest frequency or from an end in tau.
using measurement_run = std::vector<std::size_t>;

/// Up to two runs for each part, which cover all measurements; none if the grid is uneven.
inline std::vector<measurement_run> runs_of(const observations& data, const fit_options& options) {
  if (data.integrals > 0) return {};
  const auto place = [&](std::size_t m) {
    return data.in_tau ? options.tau[data.point[m]] : double(options.n[data.point[m]]);
  };
  std::vector<measurement_run> runs;
  for (const auto& [begin, end] :
       {std::pair(std::size_t(0), data.real_count), std::pair(data.real_count, data.y.size())}) {
    measurement_run rising;
    measurement_run falling;
    for (std::size_t m = begin; m < end; ++m) {
      const double step = m > begin ? place(begin + 1) - place(begin) : 0;
      if (m > begin && std::abs(place(m) - place(m - 1) - step) >= 1e-2 * step) return {};
      const bool rises = data.in_tau ? 2 * m < begin + end : place(m) >= 0;
      (rises ? rising : falling).push_back(m);
    }
    runs.push_back(std::move(rising));
    runs.emplace_back(falling.rbegin(), falling.rend());
  }
  return runs;
}

/// `white_noise` at each measurement of a run, in blocks that double in length. The first values
/// may hide their noise behind their curvature, and take that of the first block that shows any.
inline std::vector<double> noise_along(const observations& data, const measurement_run& run) {
  constexpr std::size_t first_length = 32;
  std::vector<double> levels;
  for (std::size_t begin = 0, end = 0; begin < run.size() && run.size() >= 16; begin = end) {
    end = std::max(2 * begin, first_length);
    if (3 * end > 2 * run.size()) end = run.size();
    std::vector<double> y;
    for (std::size_t i = begin; i < std::min(end + 6, run.size()); ++i) y.push_back(data.y[run[i]]);
    const double level = white_noise(std::move(y));
    if (level > 0 || !levels.empty()) levels.resize(end, level);
  }
  levels.resize(run.size());
  return levels;
}

/// How far measurement m lies from the polynomial through the three on either side, in log omega.
inline double bend_at(const observations& data, const fit_options& options, std::size_t m) {
  const auto x = [&](std::size_t i) { return std::log(double(options.n[data.point[i]]) + 0.5); };
  double gap = data.y[m];
  for (std::size_t i = m - 3; i <= m + 3; ++i) {
    double factor = i == m ? 0 : 1;
    for (std::size_t j = m - 3; j <= m + 3 && i != m; ++j)
      if (j != i && j != m) factor *= (x(m) - x(j)) / (x(i) - x(j) + 1e-300);
    gap -= factor * data.y[i];
  }
  return std::abs(gap);
}

/// Some solvers smooth their data, and join them to an analytic tail with a kink. Each side is good
/// far from that seam, so the errors are taken to fall as the cube of the frequency's ratio to it.
inline bool weigh_by_seam(observations& data, const fit_options& options) {
  constexpr std::size_t reach = 16;
  std::size_t first = 0;
  while (!data.in_tau && first < data.real_count && options.n[data.point[first]] < 0) ++first;
  if (data.in_tau || data.real_count < first + 4 * reach || data.real_count > 100000) return false;
  std::vector<double> bends(data.real_count);
  for (std::size_t m = first + 3; m + 3 < data.real_count; ++m)
    bends[m] = bend_at(data, options, m);
  const auto peak =
      std::max_element(bends.begin() + std::ptrdiff_t(first + reach + 3), bends.end() - reach - 3);
  const double beside = std::max(*std::max_element(peak - reach, peak - 5),
                                 *std::max_element(peak + 6, peak + reach));
  if (*peak < 100 * beside + 1e-9) return false;
  const std::int64_t seam = options.n[data.point[std::size_t(peak - bends.begin())]];
  for (const std::size_t point : data.point) {
    const double ratio = std::abs(double(options.n[point]) + 0.5) / double(seam);
    data.sigma.push_back(std::max(std::pow(std::min(ratio, 1 / ratio), 3), 1e-4));
  }
  data.warn("seam", "the data have a kink or an outlier at n = ", seam,
            ", as where a tail is joined to them, so the points near it were given little weight");
  return true;
}

/// Bins that follow each other in Monte Carlo time may be correlated. This looks at each
/// measurement, and at their sums over eight stretches, where a slow mode stands out of white
/// noise. It widens the patterns as a correlation that falls geometrically would require.
inline void allow_for_autocorrelation(observations& data, matrix& patterns) {
  const std::size_t bins = patterns.columns();
  if (bins < 12) return;
  matrix sums(8, bins);
  for (std::size_t m = 0; m < patterns.rows(); ++m)
    for (std::size_t b = 0; b < bins; ++b) sums(8 * m / patterns.rows(), b) += patterns(m, b);
  double correlation = 0;
  for (const matrix* series : {&patterns, &sums}) {
    std::vector<double> products(bins - 1);
    double rows = 1e-300;
    for (std::size_t m = 0; m < series->rows(); ++m) {
      const double square = dot(series->row(m), series->row(m), bins);
      if (square < 1e-30) continue;
      rows += 1;
      for (std::size_t b = 0; b + 1 < bins; ++b)
        products[b] += (*series)(m, b) * (*series)(m, b + 1) / square;
    }
    const double sum = std::accumulate(products.begin(), products.end(), 0.0);
    const double scatter = std::sqrt(std::max(
        0.0, dot(products.data(), products.data(), bins - 1) - sum * sum / double(bins - 1)));
    const double found = sum / rows + 1 / double(bins);  // the mean that was taken out biases it
    if (found > std::max(0.1, 3.5 * scatter / rows)) correlation = std::max(correlation, found);
  }
  if (correlation == 0) return;
  correlation = std::min(correlation * (1 + 3 / double(bins)), 0.98);
  const double factor = std::sqrt((1 + correlation) / (1 - correlation));
  for (std::size_t m = 0; m < patterns.rows(); ++m) {
    patterns.scale_row(m, factor);
    data.sigma[m] *= factor;
  }
  data.warn("autocorrelation", "neighbouring bins are correlated (", to_text(correlation, 2),
            "), so the errors were widened ", to_text(factor, 2),
            " times, which is only a rough cure. Make the bins longer");
}

/// Weights for noise that varies along the grid: that of a self-energy grows with the frequency,
/// and that of a histogram toward its ends. Noise that stops at some frequency means a fitted tail,
/// which is no better than the data before it, and is treated as if it scattered as they do.
inline void weigh_by_scatter(observations& data, const fit_options& options) {
  if (weigh_by_seam(data, options)) return;
  constexpr double clear_ratio = 5;  // one block's estimate scatters by about 30 %
  std::vector<double> sigma(data.y.size());
  std::vector<double> unseen(data.y.size());
  bool varies = false;
  for (const measurement_run& run : runs_of(data, options)) {
    const std::vector<double> levels = noise_along(data, run);
    double highest = 0;
    double lowest = 1e300;
    for (std::size_t i = 0; i < run.size(); ++i) {
      highest = std::max(highest, levels[i]);
      lowest = std::min(lowest, levels[i]);
      const bool is_tail = !data.in_tau && clear_ratio * levels[i] < highest;
      sigma[run[i]] = is_tail ? highest : levels[i];
      if (is_tail) unseen[run[i]] = highest;
    }
    varies = varies || highest > std::max(clear_ratio * lowest, 1e-13);
  }
  if (!varies) return weigh_parts(data);
  const double largest = *std::max_element(sigma.begin(), sigma.end());
  const double least = data.in_tau ? 1e-2 : 1e-4;
  for (double& level : sigma)
    level = level == 0 && !data.in_tau ? 1 : std::max(level / largest, least);
  data.sigma = std::move(sigma);
  data.unseen_noise = std::move(unseen);
}

}  // namespace irbasis::detail
