// The linear Gaussian model of a fit: its evidence, the search for the hyperparameters that
// maximise that, and its posterior (D. MacKay, Neural Computation 4, 415 (1992)).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "../numeric/bidiagonal.hpp"
#include "compression.hpp"
#include "prior.hpp"

namespace irbasis::detail {

struct hyperparameters {
  double score = 1e300;   // -2 log(evidence), up to a constant
  std::size_t width = 0;  // in the prior family
  double phi = 0;         // the correlation of neighbours
  double gain = 1;        // the prior's variance over the noise's
  double variance = 1;    // of the noise, in units of the weights
  double parameters = 0;  // that the data determine
  double signal = 0;      // the squared data over the noise's variance, less the residual
};

/// The unknowns, and independent patterns of their error as rows.
struct posterior {
  std::vector<double> mean;
  matrix modes;
};

class gaussian_model {
 public:
  /// The extra functions in `free` have a flat prior; the other extra functions are held at zero.
  /// The first two arguments must outlive this.
  gaussian_model(const prior_family& priors, const compressed_data& data,
                 const observations& source, const std::vector<std::size_t>& free)
      : priors_(&priors),
        data_(&data),
        absent_parity_(source.absent_parity),
        parts_(source.is_complex ? 2 : 1),
        free_(parts_ * free.size()) {
    const physical_functions& functions = priors.functions();
    for (std::size_t part = 0; part < parts_; ++part)
      for (const std::size_t j : free) chosen_.push_back(part * functions.size() + j);
    for (std::size_t part = 0; part < parts_; ++part)
      for (std::size_t j = functions.extras.size(); j < functions.size(); ++j)
        chosen_.push_back(part * functions.size() + j);
  }

  /// With the level of the noise estimated. Correlation is admitted only on clear evidence.
  hyperparameters search() const {
    hyperparameters white = best_width(0, priors_->size() / 2, std::nullopt, true);
    hyperparameters best = white;
    // Few points cannot tell correlated noise from signal.
    const double longest =
        data_->is_decorrelated() ? 0 : (double(data_->count()) - white.parameters) / 4;
    for (double length = 0.5; length < longest && length < 1e5; length *= length < 8 ? 1.5 : 2) {
      const double phi = std::exp(-1 / length);
      const hyperparameters trial =
          evaluate(data_->system(chosen_, phi), phi, best.width, std::nullopt);
      if (trial.score >= best.score) break;
      best = trial;
    }
    if (best.score > white.score - 8) return white;
    return best_width(best.phi, best.width, std::nullopt, false);
  }

  /// The prior for noise of a known variance, starting from `guess`.
  hyperparameters search(const hyperparameters& guess, double variance) const {
    return best_width(guess.phi, guess.width, variance, false);
  }

  /// The scatter of the data over that of their noise patterns, as a ratio of variances.
  double excess_scatter() const {
    const triangular_system system = data_->system(chosen_, 0);
    return system.residual / (system.pattern_residual + system.floor);
  }

  /// The weighted sum of squared residuals.
  double misfit(const std::vector<double>& unknowns) const {
    const triangular_system system = data_->system(chosen_, 0);
    double sum = system.residual;
    for (std::size_t i = 0; i < chosen_.size(); ++i) {
      double gap = system.r(i, chosen_.size());
      for (std::size_t j = i; j < chosen_.size(); ++j) gap -= system.r(i, j) * unknowns[chosen_[j]];
      sum += gap * gap;
    }
    return sum;
  }

  /// Where the data come with noise patterns, the errors are those patterns passed through the fit,
  /// times `pattern_scale`, and the prior's bias. They hold even if the model of the noise is
  /// crude.
  posterior solve(const hyperparameters& hyper, double pattern_scale) const {
    const triangular_system system = data_->system(chosen_, hyper.phi);
    const std::size_t size = chosen_.size();
    const std::size_t sides = system.r.columns() - size;
    const matrix d = prior_factor(hyper.width, 0);
    matrix stacked(2 * size, size + sides);
    stacked.paste(system.r.view(), 0, 0);
    stacked.paste(product(system.r.view().block(0, 0, size, size), d).view(), 0, 0);
    const double stiffness = 1 / std::sqrt(hyper.gain);
    for (std::size_t j = 0; j < size; ++j)
      stacked(size + j, j) = j < free_ ? 1e-8 * std::sqrt(hyper.variance) : stiffness;
    streaming_qr qr(size, size + sides);
    qr.add(stacked.view());
    const matrix r(qr.r().view().block(0, 0, size, size));
    matrix z(qr.r().view().block(0, size, size, sides));
    solve_triangular(r, z, false);
    const matrix solutions = product(d.view(), z);

    matrix modes(d.transposed());
    solve_triangular(r, modes, true);
    for (std::size_t i = 0; i < size; ++i) modes.scale_row(i, std::sqrt(hyper.variance));
    if (sides > 1) {
      solve_triangular(r, modes, false);
      matrix all(size + sides - 1, size);
      all.paste(modes.view(), 0, 0);
      all.paste(solutions.transposed().block(1, 0, sides - 1, size), size, 0);
      for (std::size_t i = 0; i < all.rows(); ++i)
        all.scale_row(i, i < size ? stacked(size + i, i) : pattern_scale);
      modes = triangular_factor(all.view());
    }

    const std::size_t unknowns = parts_ * priors_->functions().size();
    posterior result{std::vector<double>(unknowns), matrix(size, unknowns)};
    for (std::size_t j = 0; j < size; ++j) {
      result.mean[chosen_[j]] = solutions(j, 0);
      for (std::size_t i = 0; i < size; ++i) result.modes(i, chosen_[j]) = modes(i, j);
    }
    return result;
  }

 private:
  /// D for the chosen unknowns from `first` on. It is 1 on the free ones.
  matrix prior_factor(std::size_t width, std::size_t first) const {
    const matrix_view block = priors_->factor(width);
    matrix d = identity(chosen_.size() - first);
    for (std::size_t part = 0; part < parts_; ++part) {
      const std::size_t corner = free_ - first + part * block.rows;
      d.paste(block, corner, corner);
      for (std::size_t l = 0; l < block.rows; ++l)
        if (int(l % 2) == absent_parity_) d.scale_row(corner + l, 0);
    }
    return d;
  }

  /// Climbs from `start`, after a coarse scan of all widths if `scan`.
  hyperparameters best_width(double phi, std::size_t start, std::optional<double> variance,
                             bool scan) const {
    const triangular_system system = data_->system(chosen_, phi);
    std::vector<bool> tried(priors_->size());
    hyperparameters best;
    const auto attempt = [&](std::size_t width) {
      if (width >= tried.size() || tried[width]) return;
      tried[width] = true;
      const hyperparameters trial = evaluate(system, phi, width, variance);
      if (trial.score < best.score) best = trial;
    };
    attempt(start);
    for (std::size_t width = start % 3; scan && width < tried.size(); width += 3) attempt(width);
    for (std::size_t centre = tried.size(); centre != best.width;) {
      centre = best.width;
      attempt(centre + 1);
      attempt(centre - 1);
    }
    return best;
  }

  /// For each gain g: ln det(1 + g T T^T), and the first entry of the inverse of that matrix, where
  /// `band` is from `bidiagonal_squares`. It eliminates from the bottom, with no subtraction.
  template <std::size_t Count>
  static std::array<std::array<double, Count>, 2> eliminate(
      const std::vector<double>& band, const std::array<double, Count>& gains) {
    std::array<double, Count> logarithm{}, product, share;
    product.fill(1);
    share.fill(1);
    for (std::size_t i = band.size() / 2; i-- > 0;) {
      const double own = band[2 * i + 1];
      const double above = i > 0 ? band[2 * i] : 0;
      const double is_inner = i > 0 ? 1 : 0;
      for (std::size_t k = 0; k < Count; ++k) {
        const double rest = 1 + gains[k] * own * share[k];
        const double pivot = rest + gains[k] * above;
        share[k] = (is_inner * rest + (1 - is_inner)) / pivot;
        product[k] *= pivot;
      }
      for (std::size_t k = 0; k < Count && i % 8 == 0; ++k)
        logarithm[k] += std::log(std::exchange(product[k], 1));
    }
    return {logarithm, share};
  }

  /// The best gain for one width. With B = R D and Q = residual + y^T (1 + gain B B^T)^-1 y, the
  /// score is ln det(1 + gain B B^T) + count ln(variance) + Q / variance. So one reduction of B
  /// serves every gain.
  hyperparameters evaluate(const triangular_system& system, double phi, std::size_t width,
                           std::optional<double> variance) const {
    const std::size_t size = chosen_.size() - free_;
    matrix b = product(system.r.view().block(free_, free_, size, size), prior_factor(width, free_));
    double scale = 1e-150;
    for (std::size_t i = 0; i < size; ++i) scale = std::max(scale, norm(b.row(i), size));
    matrix both(size, size + 1);
    both.paste(b.view(), 0, 1);
    for (std::size_t i = 0; i < size; ++i) {
      both.scale_row(i, 1 / scale);
      both(i, 0) = system.r(free_ + i, chosen_.size());
    }
    const std::vector<double> band = bidiagonal_squares(std::move(both));
    double constant = system.log_determinant;
    for (std::size_t j = 0; j < free_; ++j)
      constant += std::log(system.r(j, j) * system.r(j, j) + 1e-300);
    const double count = std::max(system.count - double(free_), 1.0);
    // The least gain still lets the data speak: a function that is lost in noise keeps error bars.
    std::array<double, 96> gains{100};
    for (std::size_t k = 1; k < gains.size(); ++k) gains[k] = 2 * gains[k - 1];
    const auto [logarithms, shares] = eliminate(band, gains);
    hyperparameters best;
    for (std::size_t k = 0; k < gains.size(); ++k) {
      const double q = system.residual + system.floor + band[0] * shares[k];
      const double level = variance.value_or(q / count);
      const double score = constant + logarithms[k] + count * std::log(level) + q / level;
      if (score < best.score)
        best = {score, width, phi, gains[k], level, 0, band[0] * (1 - shares[k]) / level};
    }
    // The number of parameters is the slope of the determinant in ln(gain).
    const auto near = eliminate<2>(band, {best.gain * std::exp(-1e-3), best.gain * std::exp(1e-3)});
    best.parameters = double(free_) + (near[0][1] - near[0][0]) / 2e-3;
    best.gain /= scale * scale;
    return best;
  }

  const prior_family* priors_;
  const compressed_data* data_;
  int absent_parity_;
  std::size_t parts_;
  std::size_t free_;
  std::vector<std::size_t> chosen_;  // the free unknowns first
};

}  // namespace irbasis::detail
