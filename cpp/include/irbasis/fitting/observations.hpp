// The arguments of a fit, checked, and each component of them as a list of real measurements.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "../core/strided.hpp"
#include "../numeric/axis_map.hpp"
#include "../numeric/cholesky.hpp"
#include "../numeric/ordering.hpp"
#include "../physics/physical_functions.hpp"

namespace irbasis {

/// Where the values of a fit lie, and what is known of their noise. Give `tau` or `n`, and at most
/// one of `sigma`, `covariance` and `bin_axis`.
struct fit_options {
  std::vector<double> tau;
  std::vector<std::int64_t> n;
  /// Standard errors: one number, one for each point, or one for each value. A complex entry holds
  /// those of the real and the imaginary part; a real one serves both.
  optional_values sigma;
  /// Real, N by N for N points, or 2N by 2N for the real and then the imaginary parts. It may be
  /// singular, and may have the axes of the components in front.
  optional_values covariance;
  /// The sum rule: the coefficient of 1 / (i omega), as one number or one for each component.
  optional_values norm;
  /// The axis of the values that runs over the points.
  int axis = 0;
  /// An axis that runs over independent bins, whose mean is fitted.
  std::optional<int> bin_axis;
  /// Whether values in frequency hold a constant. By default the data decide.
  std::optional<bool> constant;
  /// Whether G(tau) is real. By default it is where the data are real in tau, have one sign of n
  /// alone, or repeat themselves as complex conjugates at negative n.
  std::optional<bool> real;
};

namespace detail {

/// One component. Measurements are the real parts in order of the points, then the imaginary parts,
/// all divided by `scale`.
struct observations {
  bool in_tau = true;
  bool is_complex = false;  // of the coefficients
  double scale = 1;
  std::vector<std::size_t> point;  // of each measurement
  std::size_t real_count = 0;
  std::vector<double> y;
  std::vector<double> sigma;  // empty for equal weights
  bool is_stated = false;     // else `sigma` is a guess at relative weights, at most 1
  /// R^T R is the correlation matrix, where that is safe to invert.
  matrix correlation_factor;
  /// Else, as [measurement][pattern], independent patterns of noise that add up to the covariance.
  matrix patterns;
  std::optional<complex> norm;
  std::vector<std::string> warnings;
};

class fit_arguments {
 public:
  /// Both arguments must outlive this.
  fit_arguments(int zeta, const input& values, const fit_options& options)
      : zeta_(zeta), options_(&options), in_tau_(!options.tau.empty()) {
    if (in_tau_ == !options.n.empty())
      fail("give the points of the values as either tau or n, with at least one point");
    if (int(bool(options.sigma)) + int(bool(options.covariance)) +
            int(options.bin_axis.has_value()) >
        1)
      fail("give at most one of sigma, covariance and bin_axis");
    if (in_tau_ && options.constant.value_or(false))
      fail("constant needs values in frequency; values in tau do not show one");
    count_ = in_tau_ ? options.tau.size() : options.n.size();
    axis_ = checked_axis("values", values->shape, options.axis, count_,
                         in_tau_ ? "points in tau" : "points in n");
    require_finite("values", *values);
    for (const double tau : options.tau) checked_finite("tau", tau);
    values_ =
        lines_along(options.bin_axis ? without_bins(*values, *options.bin_axis) : *values, axis_);
    offsets_ = values_.columns.offsets();
    order_ = in_tau_ ? decreasing_order(options.tau) : decreasing_order(options.n);
    std::reverse(order_.begin(), order_.end());
    if (options.sigma) check_sigma();
    if (options.covariance) check_covariance();
    if (options.norm) {
      norms_ = to_complex("norm", *options.norm.get());
      if (!norms_.shape().empty() && norms_.shape() != components())
        fail("norm has shape ", norms_.shape(),
             "; give one number, or the shape of the components, ", components());
    }
  }

  const fit_options& options() const noexcept { return *options_; }
  const shape_type& components() const noexcept { return values_.columns.shape; }
  std::size_t size() const noexcept { return offsets_.size(); }
  std::size_t count() const noexcept { return count_; }
  /// The axis of the points, once that of the bins is gone.
  std::size_t axis() const noexcept { return axis_; }

  observations component(std::size_t c) const {
    std::vector<complex> mean(count_);
    observations data;
    data.in_tau = in_tau_;
    data.scale = 0;
    for (std::size_t i = 0; i < count_; ++i) {
      for (std::size_t bin = 0; bin < bins_; ++bin) mean[i] += value(c, i, bin) / double(bins_);
      data.scale = std::max({data.scale, std::abs(mean[i].real()), std::abs(mean[i].imag())});
    }
    if (data.scale < 1e-290) data.scale = 1;
    select_measurements(mean, data);
    for (std::size_t m = 0; m < data.point.size(); ++m)
      data.y.push_back(part(mean[data.point[m]], data, m));
    if (options_->norm) data.norm = norms_[norms_.shape().empty() ? 0 : c] / data.scale;
    if (options_->sigma) take_sigma(c, data);
    if (options_->covariance) take_covariance(c, data);
    if (options_->bin_axis) take_bins(c, data);
    if (data.patterns.rows() > 0) smooth_weights(data);
    data.is_stated = !data.sigma.empty();
    if (!data.is_stated) guess_weights(data);
    return data;
  }

 private:
  complex value(std::size_t c, std::size_t i, std::size_t bin) const {
    return values_.columns.at(offsets_[c] + values_.rows[i] + std::ptrdiff_t(bin) * bin_stride_);
  }

  static double part(const complex& z, const observations& data, std::size_t m) {
    return (m < data.real_count ? z.real() : z.imag()) / data.scale;
  }

  strided<const double> without_bins(const strided<const double>& values, int bin_axis) {
    const int rank = int(values.shape.size());
    const auto along = std::size_t(bin_axis < 0 ? bin_axis + rank : bin_axis);
    if (bin_axis < -rank || bin_axis >= rank || along == axis_ || values.shape[along] < 2)
      fail("bin_axis = ", bin_axis, " must be an axis of values, which has shape ", values.shape,
           ", other than that of the points and with at least two bins");
    bins_ = values.shape[along];
    bin_stride_ = values.strides[along];
    if (along < axis_) --axis_;
    return values.without(along);
  }

  void check_sigma() {
    strided<const double> sigma = *options_->sigma.get();
    require_finite("sigma", sigma);
    const strided<const double> parts = sigma.as_real();
    for (std::size_t i = 0, size = parts.size(); i < size; ++i)
      if (parts.data[i] < 0)
        fail("sigma holds ", parts.data[i], "; a standard error cannot be negative");
    shape_type expected = components();
    expected.insert(expected.begin() + std::ptrdiff_t(axis_), count_);
    if (sigma.shape != expected) {
      if (!sigma.shape.empty() && sigma.shape != shape_type{count_})
        fail("sigma has shape ", sigma.shape, "; give one number, one for each of the ", count_,
             " points, or the shape ", expected);
      const std::ptrdiff_t step = sigma.shape.empty() ? 0 : sigma.strides[0];
      sigma.shape = expected;
      sigma.strides.assign(expected.size(), 0);
      sigma.strides[axis_] = step;
    }
    sigma_ = lines_along(sigma, axis_);
  }

  void check_covariance() const {
    const strided<const double> covariance = *options_->covariance.get();
    require_finite("covariance", covariance);
    const std::size_t side = covariance.shape.empty() ? 0 : covariance.shape.back();
    if (covariance.is_complex || (side != count_ && side != 2 * count_) ||
        (covariance.shape != shape_type{side, side} &&
         covariance.shape != concatenate(components(), {side, side})))
      fail("covariance has shape ", covariance.shape, "; give a real matrix of shape ",
           shape_type{count_, count_},
           ", or twice that for the real and imaginary parts, with the components ", components(),
           " in front or not");
  }

  /// The points with n < 0 whose mirror image is there too, if all of them merely repeat it.
  std::vector<bool> repeated_images(const std::vector<complex>& mean, double scale) const {
    const std::vector<std::int64_t>& n = options_->n;
    std::vector<bool> repeated(count_);
    std::size_t j = count_;
    for (const std::size_t i : order_) {
      if (n[i] >= 0) break;
      while (j > 0 && n[order_[j - 1]] > 0 &&
             std::uint64_t(n[order_[j - 1]]) > positive_index(n[i], zeta_))
        --j;
      if (j == 0 || n[order_[j - 1]] < 0 ||
          std::uint64_t(n[order_[j - 1]]) != positive_index(n[i], zeta_))
        continue;
      if (std::abs(mean[i] - std::conj(mean[order_[j - 1]])) > 1e-9 * scale)
        return std::vector<bool>(count_);
      repeated[i] = true;
    }
    return repeated;
  }

  void select_measurements(const std::vector<complex>& mean, observations& data) const {
    const std::vector<std::int64_t>& n = options_->n;
    const std::vector<bool> repeated =
        in_tau_ ? std::vector<bool>(count_) : repeated_images(mean, data.scale);
    bool looks_real =
        std::all_of(mean.begin(), mean.end(), [](const complex& z) { return z.imag() == 0; });
    if (!in_tau_)
      looks_real = n[order_.front()] >= 0 || n[order_.back()] + zeta_ <= 0 ||
                   std::find(repeated.begin(), repeated.end(), true) != repeated.end();
    data.is_complex = !options_->real.value_or(looks_real);
    for (const std::size_t i : order_)
      if (data.is_complex || !repeated[i]) data.point.push_back(i);
    data.real_count = data.point.size();
    // A real G(tau) has no imaginary part in tau, nor at zero frequency.
    for (std::size_t m = 0; m < data.real_count; ++m)
      if (data.is_complex || !(in_tau_ || (zeta_ == 0 && n[data.point[m]] == 0)))
        data.point.push_back(data.point[m]);
  }

  /// An error of zero would make one value outweigh all others, so it becomes the smallest there
  /// is.
  static void floor_sigma(observations& data) {
    const double largest = *std::max_element(data.sigma.begin(), data.sigma.end());
    if (largest < 1e-16) {
      data.sigma.clear();
      data.warnings.emplace_back(
          "the stated errors are all zero, so the noise was estimated from the scatter");
      return;
    }
    double smallest = largest;
    for (const double sigma : data.sigma)
      if (sigma > std::max(1e-8 * largest, 1e-17)) smallest = std::min(smallest, sigma);
    for (double& sigma : data.sigma) sigma = std::clamp(sigma, std::min(smallest, 1e30), 1e30);
  }

  /// Symmetry often leaves the real part far smoother than the imaginary one, or the reverse. Third
  /// differences tell by how much.
  static void guess_weights(observations& data) {
    if (data.y.size() < data.real_count + 16) return;
    const auto roughness = [&](std::size_t begin, std::size_t end) {
      std::vector<double> sizes;
      for (std::size_t m = begin; m + 3 < end; ++m)
        sizes.push_back(
            std::abs(data.y[m] - 3 * data.y[m + 1] + 3 * data.y[m + 2] - data.y[m + 3]));
      return median(std::move(sizes)) + 1e-17;
    };
    const double ratio = std::clamp(
        roughness(0, data.real_count) / roughness(data.real_count, data.y.size()), 1e-3, 1e3);
    if (ratio > 0.5 && ratio < 2) return;
    data.sigma.assign(data.real_count, std::min(ratio, 1.0));
    data.sigma.resize(data.y.size(), std::min(1 / ratio, 1.0));
  }

  /// Weights that follow the fluctuations of the patterns would make the fit look better on those
  /// very patterns than it is. So each becomes a geometric mean over a quarter of the points.
  static void smooth_weights(observations& data) {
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

  void take_sigma(std::size_t c, observations& data) const {
    const std::ptrdiff_t offset = odometer(sigma_.columns.shape, sigma_.columns.strides, c).next();
    for (std::size_t m = 0; m < data.point.size(); ++m) {
      const complex sigma = sigma_.columns.at(offset + sigma_.rows[data.point[m]]);
      data.sigma.push_back(sigma_.columns.is_complex ? part(sigma, data, m)
                                                     : sigma.real() / data.scale);
    }
    floor_sigma(data);
  }

  void take_bins(std::size_t c, observations& data) const {
    data.patterns = matrix(data.y.size(), bins_);
    for (std::size_t m = 0; m < data.y.size(); ++m) {
      for (std::size_t bin = 0; bin < bins_; ++bin)
        data.patterns(m, bin) = (part(value(c, data.point[m], bin), data, m) - data.y[m]) /
                                std::sqrt(double(bins_ * (bins_ - 1)));
      data.sigma.push_back(norm(data.patterns.row(m), bins_));
    }
    floor_sigma(data);
    if (data.sigma.empty()) data.patterns = {};
  }

  void take_covariance(std::size_t c, observations& data) const {
    const strided<const double> given = *options_->covariance.get();
    const std::size_t side = given.shape.back();
    const double* entries = given.data + (given.shape.size() > 2 ? c * side * side : 0);
    const auto covariance = [&](std::size_t a, std::size_t b) {
      const std::size_t a_part = a < data.real_count ? 0 : count_;
      const std::size_t b_part = b < data.real_count ? 0 : count_;
      if (side == count_ && a_part != b_part) return 0.0;
      return entries[(data.point[a] + a_part) % side * side + (data.point[b] + b_part) % side] /
             data.scale / data.scale;
    };
    const std::size_t size = data.y.size();
    for (std::size_t m = 0; m < size; ++m)
      data.sigma.push_back(std::sqrt(std::abs(covariance(m, m))));
    floor_sigma(data);
    if (data.sigma.empty()) return;
    matrix correlation(size, size);
    for (std::size_t a = 0; a < size; ++a) {
      for (std::size_t b = 0; b < size; ++b) {
        correlation(a, b) = covariance(a, b) / (data.sigma[a] * data.sigma[b]);
        if (b < a && std::abs(correlation(a, b) - correlation(b, a)) > 1e-4)
          fail("covariance is not symmetric at (", data.point[a], ", ", data.point[b], ")");
      }
    }
    // A few null directions are exact constraints, such as a sum rule that every bin obeys. Many
    // mean smooth noise or too few bins, and an inverse would then claim a precision that the data
    // lack.
    data.correlation_factor = cholesky(correlation, 1e-8);
    std::size_t null = data.correlation_factor.rows() == 0 ? size : 0;
    for (std::size_t m = 0; m < data.correlation_factor.rows(); ++m)
      if (data.correlation_factor(m, m) < 1e-2) ++null;
    if (null < size && null <= 2 + size / 50) return;
    data.correlation_factor = {};
    const matrix factor = cholesky(correlation, 1e-3);
    if (factor.rows() == 0)
      fail("covariance is not positive semi-definite; give sigma or the bins instead");
    data.patterns = matrix(factor.transposed());
    for (std::size_t m = 0; m < size; ++m) data.patterns.scale_row(m, data.sigma[m]);
  }

  int zeta_;
  const fit_options* options_;
  bool in_tau_;
  std::size_t count_ = 0;
  std::size_t axis_ = 0;
  std::size_t bins_ = 1;
  std::ptrdiff_t bin_stride_ = 0;
  lines<const double> values_;
  lines<const double> sigma_;
  strides_type offsets_;
  std::vector<std::size_t> order_;
  array<complex> norms_;
};

/// The row that turns the unknowns, Re G_l and then Im G_l if `is_complex`, into the real or the
/// imaginary part of a value. `values` is a row of `tau_matrix` or `matsubara_matrix`.
inline void design_row(const physical_functions& functions, const double* values, bool in_tau,
                       bool imaginary, bool is_complex, double weight, double* row) {
  const std::size_t size = functions.size();
  for (std::size_t j = 0; j < size; ++j) {
    const bool has_i = !in_tau && functions.parity(j) != functions.zeta;
    const double value = weight * values[j];
    row[j] = has_i == imaginary ? value : 0;
    if (is_complex) row[size + j] = has_i == imaginary ? 0 : has_i ? -value : value;
  }
}

}  // namespace detail
}  // namespace irbasis
