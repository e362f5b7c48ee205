// The arguments of a fit, checked, and cut into components.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "../numeric/axis_map.hpp"
#include "../numeric/cholesky.hpp"
#include "../numeric/ordering.hpp"
#include "noise.hpp"
#include "observations.hpp"

namespace irbasis::detail {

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

  bool has_one_sign() const {
    return !in_tau_ &&
           (options_->n[order_.front()] >= 0 || options_->n[order_.back()] + zeta_ <= 0);
  }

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
    data.is_stated = !data.sigma.empty();
    if (!data.is_stated) weigh_by_scatter(data, *options_);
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
      looks_real =
          has_one_sign() || std::find(repeated.begin(), repeated.end(), true) != repeated.end();
    data.is_complex = !options_->real.value_or(looks_real);
    for (const std::size_t i : order_)
      if (data.is_complex || !repeated[i]) data.point.push_back(i);
    // A part that symmetry fixes was not measured. As data it would halve the estimate of the
    // noise.
    const bool is_fixed = !in_tau_ && !data.is_complex && options_->symmetric.value_or(true) &&
                          has_flat_odd_part(mean, data.scale);
    data.is_symmetric = options_->symmetric.value_or(is_fixed);
    const std::vector<std::size_t> points = data.point;
    if (is_fixed && zeta_ == 1) data.point.resize(1);  // which gives the constant
    data.real_count = data.point.size();
    if (is_fixed && zeta_ == 0) return;
    // A real G(tau) has no imaginary part in tau, nor at zero frequency.
    for (const std::size_t i : points)
      if (data.is_complex || !(in_tau_ || (zeta_ == 0 && n[i] == 0))) data.point.push_back(i);
  }

  /// Whether the part that the odd functions give is a constant for fermions, or zero for bosons.
  bool has_flat_odd_part(const std::vector<complex>& mean, double scale) const {
    return count_ >= 4 && std::all_of(mean.begin(), mean.end(), [&](const complex& z) {
             return std::abs(zeta_ == 1 ? z.real() - mean[0].real() : z.imag()) <= 1e-14 * scale;
           });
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
    matrix patterns(data.y.size(), bins_);
    for (std::size_t m = 0; m < data.y.size(); ++m) {
      for (std::size_t bin = 0; bin < bins_; ++bin)
        patterns(m, bin) = (part(value(c, data.point[m], bin), data, m) - data.y[m]) /
                           std::sqrt(double(bins_ * (bins_ - 1)));
      data.sigma.push_back(norm(patterns.row(m), bins_));
    }
    floor_sigma(data);
    if (data.sigma.empty()) return;
    data.patterns = std::make_shared<const matrix>(std::move(patterns));
    smooth_weights(data);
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
    matrix exact = cholesky(correlation, 1e-8);
    std::size_t null = exact.rows() == 0 ? size : 0;
    for (std::size_t m = 0; m < exact.rows(); ++m)
      if (exact(m, m) < 1e-2) ++null;
    if (null < size && null <= 2 + size / 50) {
      data.correlation_factor = std::make_shared<const matrix>(std::move(exact));
      return;
    }
    const matrix factor = cholesky(correlation, 1e-3);
    if (factor.rows() == 0)
      fail("covariance is not positive semi-definite; give sigma or the bins instead");
    use_patterns(data, factor);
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

}  // namespace irbasis::detail
