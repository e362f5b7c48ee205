// One component as a few linear equations with unit noise, for the coefficients x of the basis.
// fitting/compression.hpp turns the measurements into R x = Q^T y + noise. If that noise has the
// covariance C = L L^T, then
//
//     L^-1 Q^T y = L^-1 R x + unit noise,
//
// which is called whitening. Mostly C is a multiple of the identity. For data with a covariance
// factor F it is Q^T F F^T Q, which few bins leave too rough to invert. It is then replaced by
//
//     (1 - s) C + s diag(C).
//
// That is linear covariance shrinkage, as in A. Pope and I. Szapudi, arXiv:0711.2509. They choose s
// for the least squared error. Here it follows from the number of bins, and the diagonal has a
// floor.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "../fitting/checks.hpp"
#include "real_grid.hpp"

namespace irbasis::detail {

/// The functions in which data are reduced. Their window is two to four times `wmax`, so that
/// weight just outside is not taken for noise, and their Lambda a power of two, so that they are
/// reused.
inline physical_functions reducing_functions(particle_statistics statistics, double beta,
                                             double wmax) {
  constexpr double eps = 1e-8;  // empirical; a misfit below about this counts as noise
  constexpr double least_Lambda = 1e-6;
  const double wanted = 2 * checked_positive("beta", beta) * checked_positive("wmax", wmax);
  if (wanted < least_Lambda || wanted > limits::max_Lambda / 2)
    fail("beta * wmax = ", beta * wmax, " is outside [5e-7, 2.5e9]");
  const double Lambda = std::exp2(std::ceil(std::log2(wanted)));
  return functions_with_constant(statistics.zeta(), beta, Lambda, eps);
}

/// Column j holds the coefficients of a unit mass at omega_j: of A for fermions, and of A / omega
/// for bosons.
inline matrix coefficients_of_masses(const physical_functions& functions, const real_grid& grid) {
  matrix v(real_grid::size, functions.size());
  functions.V("omega", grid.omega.data(), v.rows(), v.row(0), v.stride());
  for (std::size_t j = 0; j < v.rows() && functions.zeta == 0; ++j)
    v.scale_row(j, grid.omega[j] == 0 ? 2 / grid.beta
                                      : grid.omega[j] / functions.spectral_weight(grid.omega[j]));
  matrix columns(v.transposed());
  for (std::size_t l = 0; l < columns.rows(); ++l) columns.scale_row(l, -functions.S(l));
  return columns;
}

/// The unknowns are the real parts of the coefficients, and then any imaginary ones.
struct reduced_data {
  matrix rows;
  std::vector<double> data;  // = rows unknowns + unit noise
  /// For data with a covariance factor, the part of each of its columns in that noise.
  matrix patterns;
  /// The constant is the last entry less the others times the unknowns; one row for each part.
  matrix constant;
  double chi2 = 0;  // of the part of the data that no coefficients explain
  double count = 0;
  observations source;
  // What the positive fit has found.
  bool is_positive = false;
  double sign = 1;
  double window = 0;  // the narrowest that holds the spectrum, if the given one was in doubt
  double floor = 0;   // under a typical error, in the units of the data
};

class reducer : noise_judge {
 public:
  reducer(const prior_family& priors, const fit_options& options, const observations& data,
          double wmax)
      : noise_judge(priors, options, data, wmax),
        size_(functions_->size()),
        parts_(data_.is_complex ? 2 : 1),
        free_(has_free_constant(options) ? parts_ : 0),
        may_be_even_(functions_->zeta == 0 && data_.absent_parity < 0 && !options.symmetric &&
                     !options.hermitian && parts_ == 1),
        options_(&options) {
    const bool has_factor = data_.patterns != nullptr;
    const verdict found = has_factor ? verdict::as_scattered : judge();
    hyper_ = found == verdict::smooth ? cautious() : chosen_.hyper;
    if (found == verdict::as_stated) hyper_.variance = stated_variance(data_, chosen_);
    if (has_factor) noise_scale_ = noise_scale();
    if (!has_factor && rests_on_floor(hyper_)) {
      warn_of_floor("misfit");
      hyper_ = with_floor(hyper_);
    }
    if (has_tail(data_, chosen_))
      data_.warn("fitted_tail",
                 "the scatter stops at some frequency, as if a fitted tail took over. All of that "
                 "counts as one measurement");
    // Noise that grows with the frequency ends the useful points as well as the grid's end does.
    const double highest = resolution(functions_->beta, options, data_);
    const bool stops_short = !data_.in_tau && (highest < wmax || data_.flat_below < highest);
    if (!data_.moments.empty() || stops_short) {  // the free fit serves only for its doubts
      posterior solution =
          informed_posterior(*functions_, data_, chosen_.model, hyper_, noise_scale_);
      impose_moments(*functions_, data_, solution);
      if (stops_short) check_determined(*functions_, data_, chosen_, solution);
    }
  }

  /// Raises the smallest errors, unless all are about equal already. A smooth spectrum cannot meet
  /// errors that fall by many decades with the values, and should not lose the others for that.
  bool level_errors() {
    constexpr double step = 10;
    constexpr double widest_range = 1e4;  // that is left after the first step
    if (!chosen_.weighted || data_.patterns || data_.correlation_factor) return false;
    const auto [least, most] = std::minmax_element(data_.sigma.begin(), data_.sigma.end());
    if (step * *least > *most) return false;
    raise_errors_to(std::max(step * *least, *most / widest_range));
    return true;
  }

  /// Raises the errors in tau to at least this share of those that the large values have.
  void limit_weights(double share) {
    constexpr double large = 0.5;  // of the largest value
    if (!data_.is_at_times() || !chosen_.weighted || data_.correlation_factor) return;
    std::vector<double> of_large;
    for (std::size_t m = 0; m < data_.y.size(); ++m)
      if (std::abs(data_.y[m]) >= large) of_large.push_back(data_.sigma[m]);
    if (of_large.empty()) return;
    const double floor = share * median(std::move(of_large));
    if (*std::min_element(data_.sigma.begin(), data_.sigma.end()) < floor) raise_errors_to(floor);
  }

  reduced_data run() const {
    // A susceptibility is even. If the data allow that, their odd part is only noise.
    const bool is_even = may_be_even_ && has_no_odd_part();
    reduced_data reduced = reduce(is_even ? 1 : data_.absent_parity, is_even);
    if (data_.static_value) add_static_value(reduced);
    reduced.is_positive = is_positive_;
    reduced.sign = sign_;
    reduced.window = surveyed_.window;
    reduced.floor = typical_floor();
    reduced.source = data_;
    return reduced;
  }

 private:
  void raise_errors_to(double floor) {
    for (double& sigma : data_.sigma) sigma = std::max(sigma, floor);
    *chosen_.compressed = compressed_data(*functions_, *options_, data_, true);
  }

  bool has_free_constant(const fit_options& options) const {
    if (data_.in_tau) return false;
    return options.constant ? *options.constant : shows_constant();
  }

  /// The unknowns without the parity `absent`, in the order of the equations.
  std::vector<std::size_t> unknowns(int absent) const {
    std::vector<std::size_t> chosen;
    for (std::size_t part = 0; part < free_; ++part) chosen.push_back(part * size_);
    for (std::size_t j = 1; j < size_; ++j)
      for (std::size_t part = 0; part < parts_ && functions_->parity(j) != absent; ++part)
        chosen.push_back(part * size_ + j);
    return chosen;
  }

  /// A chi-squared test of whether the first odd functions explain any more than noise would.
  bool has_no_odd_part() const {
    // Empirical; see test_bosons_of_either_sign_and_any_symmetry in test_spectrum.py.
    constexpr std::size_t tested = 6;
    // Derived: the squares of six normal numbers add up to more once in 10,000 times.
    constexpr double most_squares = 28;

    std::vector<std::size_t> chosen = unknowns(1);
    const std::size_t first = chosen.size();
    // The constant comes first, so the function l is the unknown l + 1.
    for (std::size_t j = 2; j < size_ && j <= 2 * tested; j += 2) chosen.push_back(j);
    const triangular_system system = chosen_.compressed->system(chosen, hyper_.phi);
    const matrix white = whitened(system, first);
    double squares = 0;
    for (std::size_t i = 0; i < white.rows(); ++i) squares += std::pow(white(i, chosen.size()), 2);
    return squares < most_squares;
  }

  /// The covariance of the equations from `first` on. It is shrunk toward its diagonal, the more
  /// the fewer columns the covariance factor has, so that its inverse is safe.
  matrix shrunk_covariance(const triangular_system& system, std::size_t first) const {
    // Empirical; see test_bins_and_legendre_coefficients in test_spectrum.py.
    constexpr double shrinkage_slope = 0.5;  // s where there are as many columns as equations
    constexpr double least_shrinkage = 0.05;
    constexpr std::size_t neighbours = 2;  // functions on either side, for the floor of a variance
    constexpr double few_columns = 3;      // up to so many, that floor is the mean around it
    constexpr double white_share = 0.1;    // of the variance that the equations leave out

    const std::size_t size = system.r.rows();
    const std::size_t count = size - first;
    const std::size_t columns = data_.patterns->columns();
    const matrix_view factor = system.r.view().block(first, size + 1, count, columns);
    matrix covariance = product(factor, matrix(factor.transposed()));
    // From few columns, a variance may come out small by chance.
    const std::size_t reach = neighbours * parts_;
    std::vector<double> diagonal(count);
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t begin = i - std::min(i, reach);
      const std::size_t end = std::min(count, i + reach + 1);
      double mean = 0;
      for (std::size_t j = begin; j < end; ++j) mean += covariance(j, j) / double(end - begin);
      const double least = std::min(mean, mean * few_columns / double(columns));
      diagonal[i] = std::max(covariance(i, i), least);
    }
    const double shrinkage =
        std::clamp(shrinkage_slope * double(count) / double(columns), least_shrinkage, 1.0);
    const double white = (system.factor_residual + system.floor) / system.count;
    for (std::size_t i = 0; i < count; ++i) {
      covariance.scale_row(i, 1 - shrinkage);
      covariance(i, i) = diagonal[i] + white_share * white;
    }
    return covariance;
  }

  /// The equations from `first` on, [R | y | F], with unit noise.
  matrix whitened(const triangular_system& system, std::size_t first) const {
    const std::size_t size = system.r.rows();
    const std::size_t count = size - first;
    matrix rows(system.r.view().block(first, 0, count, system.r.columns()));
    if (!data_.patterns) {
      for (std::size_t i = 0; i < count; ++i) rows.scale_row(i, 1 / std::sqrt(hyper_.variance));
      return rows;
    }
    matrix covariance = shrunk_covariance(system, first);
    for (std::size_t i = 0; i < count; ++i) rows.scale_row(i, 1 / noise_scale_);
    // Eliminating from the last equation up keeps the rows triangular, and so graded.
    std::vector<std::size_t> reversed(count);
    for (std::size_t i = 0; i < count; ++i) reversed[i] = count - 1 - i;
    for (std::size_t i = 0; i < count; ++i)
      std::reverse(covariance.row(i), covariance.row(i) + count);
    permute_rows(covariance, reversed);
    permute_rows(rows, reversed);
    solve_triangular(cholesky(covariance, 0), rows, true);
    permute_rows(rows, reversed);
    return rows;
  }

  /// Unless the absent functions are `ignored`, each gets an equation that holds it at zero, as
  /// firmly as its neighbour is known.
  reduced_data reduce(int absent, bool ignored) const {
    const std::vector<std::size_t> chosen = unknowns(absent);
    const triangular_system system = chosen_.compressed->system(chosen, hyper_.phi);
    const matrix white = whitened(system, free_);
    const std::size_t count = white.rows();
    const bool is_held = absent >= 0 && !ignored;
    reduced_data reduced;
    reduced.rows = matrix((is_held ? 2 : 1) * count, parts_ * size_);
    reduced.data.resize(reduced.rows.rows());
    reduced.patterns = matrix(reduced.rows.rows(), white.columns() - chosen.size() - 1);
    reduced.patterns.paste(
        white.view().block(0, chosen.size() + 1, count, reduced.patterns.columns()), 0, 0);
    for (std::size_t i = 0; i < count; ++i) {
      reduced.patterns.scale_row(i, noise_scale_);
      reduced.data[i] = white(i, chosen.size());
      for (std::size_t j = free_; j < chosen.size(); ++j)
        reduced.rows(i, chosen[j]) = white(i, j) / data_.scale;
      const std::size_t own = chosen[free_ + i];
      const std::size_t next = absent == 1 ? own + 1 : own - 1;
      if (is_held && next % size_ != 0) reduced.rows(count + i, next) = reduced.rows(i, own);
    }
    // The leading equations hold the constant, and give it once the coefficients are known.
    matrix leading(system.r.view().block(0, 0, free_, chosen.size() + 1));
    solve_triangular(matrix(system.r.view().block(0, 0, free_, free_)), leading, false);
    reduced.constant = matrix(parts_, parts_ * size_ + 1);
    const complex known = data_.constant.value_or(0);
    for (std::size_t part = 0; part < parts_; ++part) {
      double* const row = reduced.constant.row(part);
      for (std::size_t j = free_; j < chosen.size() && free_ > 0; ++j)
        row[chosen[j]] = leading(part, j);
      const double fitted = free_ > 0 ? leading(part, chosen.size()) * data_.scale : 0;
      row[parts_ * size_] = fitted + (part == 0 ? known.real() : known.imag());
    }
    reduced.chi2 = system.residual / hyper_.variance;
    reduced.count = system.count;
    return reduced;
  }

  /// A bosonic value at n = 0 that was set apart is the weight of a peak at zero frequency.
  void add_static_value(reduced_data& reduced) const {
    const std::int64_t zero = 0;
    const matrix lowest = functions_->matsubara_matrix(&zero, 1);
    const std::size_t count = reduced.data.size();
    matrix rows(count + parts_, parts_ * size_);
    rows.paste(reduced.rows.view(), 0, 0);
    const auto [value, sigma] = *data_.static_value;
    const double weight = !chosen_.weighted ? 1 : std::max(sigma.real(), data_.sigma[0]);
    const double noise = std::sqrt(hyper_.variance) * weight * data_.scale;
    for (std::size_t part = 0; part < parts_; ++part) {
      double* const row = rows.row(count + part);
      design_row(*functions_, lowest.row(0), false, part == 1, parts_ == 2, 1, row);
      for (std::size_t j = 0; j < rows.columns(); ++j)
        row[j] = j % size_ == 0 ? 0 : (row[j] - reduced.constant(part, j)) / noise;
      const complex whole = value * data_.scale + data_.constant.value_or(0);
      const double offset = reduced.constant(part, rows.columns());
      reduced.data.push_back(((part == 0 ? whole.real() : whole.imag()) - offset) / noise);
    }
    reduced.rows = std::move(rows);
  }

  std::size_t size_;
  std::size_t parts_;
  std::size_t free_;  // the unknowns of the constant
  bool may_be_even_;
  const fit_options* options_;
  hyperparameters hyper_;
  double noise_scale_ = 1;  // of the covariance factor
};

/// `rows` of the coefficients as rows of the masses, for each part in turn. Further columns are
/// left out.
inline matrix on_masses(const matrix& rows, const matrix& coefficients) {
  const std::size_t size = coefficients.rows();
  const std::size_t parts = rows.columns() / size;
  matrix all(rows.rows(), parts * coefficients.columns());
  for (std::size_t part = 0; part < parts; ++part)
    all.paste(product(rows.view().block(0, part * size, rows.rows(), size), coefficients).view(), 0,
              part * coefficients.columns());
  return all;
}

}  // namespace irbasis::detail
