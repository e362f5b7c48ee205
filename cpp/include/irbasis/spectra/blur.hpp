// Blur kernels and default models for maximum entropy.
//
// The entropy does not favour smooth spectra. The remedy is known as preblur (see S. Yang, L. Du
// and L. Huang, arXiv:2401.00018): the spectrum is written as
//
//     p = B^T h,
//
// where each row of the blur kernel B is a Gaussian of unit mass, and the entropy is taken of the
// hidden masses h. Usually all Gaussians have one width, which the user picks. Here the width may
// also grow with |omega|, and ensemble.hpp averages over the choices.
//
// The self-energy of a Fermi liquid vanishes as x^2 = omega^2 + (pi T)^2, which no sum of wide
// Gaussians does. So there are also kernels whose rows are multiplied by x^2 / (x^2 + omega_0^2).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "../numeric/exponential.hpp"
#include "../numeric/matrix.hpp"
#include "real_grid.hpp"

namespace irbasis::detail {

/// Those called fitted were chosen on the noisy problems of `tests/run continuation`.
namespace blur_tuning {

/// Centres lie this share of a width apart, which is close enough for a smooth sum.
inline constexpr double centre_spacing = 0.8;
/// A Gaussian is cut off at this many widths, where it is 1.5e-8 of its height.
inline constexpr double gaussian_reach = 6;
/// The default model is a Gaussian with this share of the spread of a first spectrum. It stands on
/// a floor of this height, so that the data can put weight anywhere. Fitted.
inline constexpr double model_spread = 0.9;
inline constexpr double model_floor = 1e-6;
/// A width that grows with |omega| stops shrinking within this many temperatures of zero. Fitted.
inline constexpr double core_temperatures = 10;
/// The narrowest width, as a share of its scale, and the ratio from one level to the next. Fitted.
inline constexpr double first_width = 0.065;
inline constexpr double width_ratio = 1.65;
/// Each wider level is likelier beforehand, by this much in the logarithm. Fitted.
inline constexpr double preference_per_level = 0.5;
/// The same three numbers for the mixed kernel, with the preference as a factor. Fitted.
inline constexpr double first_mixed_width = 0.028;
inline constexpr double mixed_width_ratio = 2.1;
inline constexpr double mixed_preference = 6;
/// omega_0 of a Fermi liquid, as shares of the root-mean-square frequency, and how much less likely
/// each is beforehand, in the logarithm. Fitted.
inline constexpr std::array<double, 3> liquid_shares{0.05, 0.15, 0.45};
inline constexpr double liquid_handicap = 1;

}  // namespace blur_tuning

/// B, and the default model of the hidden masses. With no `shapes`, B is the identity.
struct blur_kernel {
  matrix shapes;
  std::vector<double> default_model;

  bool is_sharp() const noexcept { return shapes.rows() == 0; }
};

/// Gaussians of the width `width(|omega|)`, alike on both sides of zero. Neighbouring points of the
/// grid share one Gaussian, which gets their part of the default `model`.
inline blur_kernel gaussian_blur(const real_grid& grid, const std::vector<double>& model,
                                 const std::function<double(double)>& width) {
  using namespace blur_tuning;
  constexpr std::size_t size = real_grid::size;
  std::vector<double> centres{0};
  std::vector<double> default_model{model[size / 2]};
  for (std::size_t first = size / 2 + 1, last = first; first < size; first = ++last) {
    while (last + 1 < size &&
           grid.omega[last + 1] - grid.omega[first - 1] < centre_spacing * width(grid.omega[first]))
      ++last;
    for (const double side : {1, -1}) {
      centres.push_back(side * (grid.omega[first] + grid.omega[last]) / 2);
      default_model.push_back(0);
      for (std::size_t j = first; j <= last; ++j)
        default_model.back() += model[side > 0 ? j : size - 1 - j];
    }
  }
  const auto place = [&](double omega) {
    return std::size_t(std::lower_bound(grid.omega.begin(), grid.omega.end(), omega) -
                       grid.omega.begin());
  };
  const double least_width = 1e-9 * grid.widths[size / 2];  // which only avoids a division by zero
  matrix shapes(centres.size(), size);
  matrix work(2, size + lanes);
  double* const widths = work.row(0);
  double* const exponents = work.row(1);
  std::copy_n(grid.widths.data(), size, widths);
  for (std::size_t a = 0; a < centres.size(); ++a) {
    const double own = std::max(width(std::abs(centres[a])), least_width);
    const std::size_t begin = place(centres[a] - gaussian_reach * own) / lanes * lanes;
    const std::size_t end = std::min(padded(place(centres[a] + gaussian_reach * own) + 1), size);
    for (std::size_t j = begin; j < end; ++j) {
      const double distance = (grid.omega[j] - centres[a]) / own;
      exponents[j] = -distance * distance / 2;
    }
    double* const row = shapes.row(a) + begin;
    const double mass = weighted_exponentials(widths + begin, exponents + begin, end - begin, row);
    for (std::size_t j = 0; j < end - begin; ++j) row[j] /= mass;
  }
  return {std::move(shapes), std::move(default_model)};
}

/// How the width of the Gaussians depends on the frequency. Widths that grow keep a narrow peak at
/// zero beside broad bands.
enum class width_growth { none, square_root, linear };

/// The blur kernels that suit a first guess at a spectrum. Their default model is the Gaussian with
/// the weight, the mean and nearly the spread of that guess.
class blur_catalogue {
 public:
  static constexpr int levels = 4;

  /// `grid` must outlive this.
  blur_catalogue(const real_grid& grid, const std::vector<double>& guess)
      : grid_(grid), model_(guess.size()) {
    using namespace blur_tuning;
    double mass = 1e-300;
    for (const double part : guess) mass += part;
    double mean = 0;
    for (std::size_t j = 0; j < guess.size(); ++j) mean += guess[j] / mass * grid.omega[j];
    double variance = 0;  // each mass fills its width evenly
    for (std::size_t j = 0; j < guess.size(); ++j)
      variance +=
          guess[j] / mass * (std::pow(grid.omega[j] - mean, 2) + std::pow(grid.widths[j], 2) / 12);
    spread_ = std::sqrt(variance);
    typical_frequency_ = std::hypot(spread_, mean);
    double total = 0;
    for (std::size_t j = 0; j < guess.size(); ++j) {
      const double distance = (grid.omega[j] - mean) / (model_spread * spread_);
      model_[j] = (std::exp(-distance * distance / 2) + model_floor) * grid.widths[j];
      total += model_[j];
    }
    for (double& part : model_) part *= mass / total;
  }

  /// No blur.
  blur_kernel sharp() const { return {{}, model_}; }

  /// One width at each frequency, which is the wider the higher the level.
  blur_kernel blurred(width_growth growth, int level) const {
    using namespace blur_tuning;
    return with_width(first_width * std::pow(width_ratio, level), growth);
  }

  /// The values of omega_0. One below pi T would hardly change a kernel, and is left out.
  std::vector<double> liquid_scales() const {
    std::vector<double> scales;
    for (const double share : blur_tuning::liquid_shares)
      if (share * typical_frequency_ > pi / grid_.beta)
        scales.push_back(share * typical_frequency_);
    return scales;
  }

  /// `blur` under the envelope of a Fermi liquid, for one of `liquid_scales`. Each row has unit
  /// mass again, and its default shrinks by what it lost.
  blur_kernel as_liquid(const blur_kernel& blur, double omega_0) const {
    std::vector<double> envelope;
    for (const double omega : grid_.omega) {
      const double square = omega * omega + std::pow(pi / grid_.beta, 2);
      envelope.push_back(square / (square + omega_0 * omega_0));
    }
    blur_kernel liquid{matrix(blur.shapes.view()), blur.default_model};
    double before = 0;
    double after = 0;
    for (std::size_t a = 0; a < liquid.shapes.rows(); ++a) {
      double* const row = liquid.shapes.row(a);
      const double kept = dot(row, envelope.data(), envelope.size());
      for (std::size_t j = 0; j < envelope.size(); ++j) row[j] *= envelope[j] / kept;
      before += liquid.default_model[a];
      after += liquid.default_model[a] *= kept;
    }
    for (double& mass : liquid.default_model) mass *= before / after;
    return liquid;
  }

  /// All levels of width at each frequency, of which the wider are far likelier.
  blur_kernel mixed() const {
    using namespace blur_tuning;
    double preferences = 0;
    for (int level = 0; level < levels; ++level) preferences += std::pow(mixed_preference, level);
    std::vector<blur_kernel> parts;
    blur_kernel all;
    for (int level = 0; level < levels; ++level) {
      parts.push_back(with_width(first_mixed_width * std::pow(mixed_width_ratio, level),
                                 width_growth::square_root));
      const double share = std::pow(mixed_preference, level) / preferences;
      for (const double mass : parts.back().default_model)
        all.default_model.push_back(mass * share);
    }
    all.shapes = matrix(all.default_model.size(), model_.size());
    std::size_t top = 0;
    for (const blur_kernel& part : parts) {
      all.shapes.paste(part.shapes.view(), top, 0);
      top += part.shapes.rows();
    }
    return all;
  }

 private:
  blur_kernel with_width(double share, width_growth growth) const {
    return gaussian_blur(grid_, model_, [&](double omega) {
      const double distance = std::hypot(omega, blur_tuning::core_temperatures / grid_.beta);
      if (growth == width_growth::none) return share * spread_;
      return share * (growth == width_growth::linear ? distance : std::sqrt(distance * spread_));
    });
  }

  const real_grid& grid_;
  std::vector<double> model_;
  double spread_ = 0;
  double typical_frequency_ = 0;
};

}  // namespace irbasis::detail
