// Least squares for a sum of real poles with Hermitian weights:
//
//     minimise  |M (Delta(z) - sum_k W_k / (z - e_k))|^2.
//
// The model is linear in the W_k, so QR finds them for any e_k. Gauss-Newton steps on the misfit
// that is then left move the e_k. That is variable projection, as in J. M. Hokanson and C. C.
// Magruder, arXiv:1811.12590. What departs from that paper: a step is applied to the denominator of
// the sum and not added to the e_k, and the Jacobian omits the term that is proportional to the
// residual.
//
// The arithmetic is real. A function of z is a row of its real and then its imaginary parts, times
// the metric M. A Hermitian matrix H is the d^2 numbers Re H + Im H, which have its norm. A matrix
// function A + iB, with A and B Hermitian, is one row for each of these numbers.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "../numeric/complex_eigenvalues.hpp"
#include "../numeric/qr.hpp"

namespace irbasis::detail {

/// Writes Re H + Im H.
inline void pack_hermitian(const complex* h, std::size_t side, double* numbers) {
  for (std::size_t e = 0; e < side * side; ++e) numbers[e] = h[e].real() + h[e].imag();
}

/// The converse. The imaginary part is left out if `is_real`.
inline std::vector<complex> unpack_hermitian(const double* numbers, std::size_t side,
                                             bool is_real) {
  std::vector<complex> h(side * side);
  for (std::size_t e = 0; e < side * side; ++e) {
    const double transposed = numbers[e % side * side + e / side];
    h[e] = {(numbers[e] + transposed) / 2, is_real ? 0 : (numbers[e] - transposed) / 2};
  }
  return h;
}

/// The root of the sum of all squares.
inline double length_of(const matrix& a) {
  double squares = 0;
  for (std::size_t i = 0; i < a.rows(); ++i) squares += dot(a.row(i), a.row(i), a.columns());
  return std::sqrt(squares);
}

/// The products of the rows of `a` with those of `b`.
inline matrix row_products(const matrix& a, const matrix& b) {
  return product(a.view(), matrix(b.transposed()));
}

/// a += factor b.
inline void add_to(matrix& a, const matrix& b, double factor) {
  for (std::size_t i = 0; i < a.rows(); ++i)
    for (std::size_t j = 0; j < a.columns(); ++j) a(i, j) += factor * b(i, j);
}

/// Takes from `row` its parts along the first `count` orthonormal rows of `span`, and adds their
/// sizes to `parts` if that is given. The second pass removes what the rounding of the first has
/// left.
inline void remove_span(double* row, const matrix& span, std::size_t count,
                        double* parts = nullptr) {
  for (int pass = 0; pass < 2; ++pass)
    for (std::size_t k = 0; k < count; ++k) {
      const double* const along = span.row(k);
      const double part = dot(row, along, span.columns());
      for (std::size_t j = 0; j < span.columns(); ++j) row[j] -= part * along[j];
      if (parts != nullptr) parts[k] += part;
    }
}

/// Poles, with the weights that are best for them.
struct pole_fit {
  static constexpr double undetermined = 1e300;

  std::vector<double> energies;
  matrix weights;   // a packed one in each row
  matrix residual;  // the data less the model
  matrix span;      // orthonormal rows that span the functions 1 / (z - e_k)
  double misfit = undetermined;
};

class pole_problem {
 public:
  /// z = i omega, and `metric` is the transpose of M. The data are scaled to unit length.
  pole_problem(std::vector<double> omega, matrix metric, const array<complex>& values)
      : omega_(std::move(omega)), metric_(std::move(metric)), side_(values.shape().back()) {
    for (const complex& value : values) unit_ = std::max(unit_, std::abs(value));
    data_ = rows_of(values);
    length_ = length_of(data_);
    for (std::size_t e = 0; e < data_.rows() && length_ > 0; ++e) data_.scale_row(e, 1 / length_);
  }

  std::size_t side() const noexcept { return side_; }
  const std::vector<double>& omega() const noexcept { return omega_; }
  const matrix& data() const noexcept { return data_; }
  /// The length by which the values were divided.
  double scale() const noexcept { return unit_ * length_; }
  /// The length of other values at the same z, relative to that of the data.
  double share_of(const array<complex>& values) const {
    return length_of(rows_of(values)) / length_;
  }

  /// A row 1 / (z - e) for each energy, or its square.
  matrix kernel(const std::vector<double>& energies, bool is_squared = false) const {
    const std::size_t count = omega_.size();
    matrix terms(energies.size(), 2 * count);
    for (std::size_t k = 0; k < energies.size(); ++k)
      for (std::size_t n = 0; n < count; ++n) {
        const complex distance(-energies[k], omega_[n]);
        const complex inverse = std::conj(distance) * (1 / square_modulus(distance));
        const complex term = is_squared ? times(inverse, inverse) : inverse;
        terms(k, n) = term.real();
        terms(k, count + n) = term.imag();
      }
    return product(terms.view(), metric_);
  }

  /// The best weights for fixed energies, by the QR factorisation of Gram and Schmidt.
  pole_fit weigh(std::vector<double> energies) const {
    const std::size_t count = energies.size();
    pole_fit fit{{}, matrix(count, side_ * side_), matrix(data_.view()), kernel(energies)};
    fit.energies = std::move(energies);
    matrix lower(count, count);  // R^T
    for (std::size_t k = 0; k < count; ++k) {
      remove_span(fit.span.row(k), fit.span, k, lower.row(k));
      lower(k, k) = norm(fit.span.row(k), fit.span.columns());
      if (lower(k, k) < 1e-100) return fit;
      fit.span.scale_row(k, 1 / lower(k, k));
    }
    matrix parts(side_ * side_, count);
    for (std::size_t e = 0; e < parts.rows(); ++e)
      remove_span(fit.residual.row(e), fit.span, count, parts.row(e));
    fit.weights.paste(parts.transposed(), 0, 0);
    solve_triangular(matrix(lower.transposed()), fit.weights, false);
    if (is_finite(length_of(fit.weights))) fit.misfit = length_of(fit.residual);
    return fit;
  }

  /// Variable projection, from the given energies.
  pole_fit refine(std::vector<double> energies) const {
    constexpr double tolerance = 1e-2;  // so small a step lowers the misfit by only 0.005 %
    constexpr int most_steps = 40;      // chosen
    pole_fit fit = weigh(std::move(energies));
    for (int step = 0; step < most_steps && fit.misfit < pole_fit::undetermined; ++step) {
      const auto [shifts, change] = gauss_newton_step(fit);
      if (!is_finite(change) || change <= tolerance * fit.misfit) break;
      std::optional<pole_fit> better = line_search(fit, shifts);
      if (!better) break;
      fit = std::move(*better);
    }
    return fit;
  }

 private:
  matrix rows_of(const array<complex>& values) const {
    const std::size_t count = omega_.size();
    matrix rows(side_ * side_, 2 * count);
    for (std::size_t e = 0; e < rows.rows(); ++e)
      for (std::size_t n = 0; n < count; ++n) {
        const complex own = values(n, e / side_, e % side_) / unit_;
        const complex adjoint = std::conj(values(n, e % side_, e / side_)) / unit_;
        const complex a = (own + adjoint) / 2.0;
        const complex b = times(own - adjoint, {0, -0.5});
        rows(e, n) = a.real() + a.imag();
        rows(e, count + n) = b.real() + b.imag();
      }
    return product(rows.view(), metric_);
  }

  /// The shifts of the energies, and the length of the change that they predict in the residual.
  std::pair<std::vector<double>, double> gauss_newton_step(const pole_fit& fit) const {
    constexpr double ridge = 1e-15;  // a few roundings; it keeps dependent columns solvable
    const std::size_t count = fit.energies.size();
    const std::size_t width = data_.columns();
    // The derivative in e_k is W_k / (z - e_k)^2. A change of the weights undoes its part in the
    // span.
    matrix slopes = kernel(fit.energies, true);
    std::vector<double> lengths(count);
    matrix rows(std::max(width, count), count + 1);
    for (std::size_t k = 0; k < count; ++k) {
      remove_span(slopes.row(k), fit.span, count);
      lengths[k] = norm(slopes.row(k), width) * norm(fit.weights.row(k), data_.rows()) + 1e-300;
      rows(k, k) = ridge;
    }
    streaming_qr qr(count, count + 1);
    qr.add(rows.view().block(0, 0, count, count + 1));
    for (std::size_t e = 0; e < data_.rows(); ++e) {
      for (std::size_t k = 0; k < count; ++k) {
        const double factor = fit.weights(k, e) / lengths[k];
        for (std::size_t j = 0; j < width; ++j) rows(j, k) = factor * slopes(k, j);
      }
      for (std::size_t j = 0; j < width; ++j) rows(j, count) = fit.residual(e, j);
      qr.add(rows.view().block(0, 0, width, count + 1));
    }
    matrix step(qr.r().view().block(0, count, count, 1));
    const double change = length_of(step);
    solve_triangular(qr.r(), step, false);
    std::vector<double> shifts(count);
    for (std::size_t k = 0; k < count; ++k) shifts[k] = step(k, 0) / lengths[k];
    return {shifts, is_finite(norm(shifts.data(), count)) ? change : 0};
  }

  /// The fit after the longest part of the step that lowers the misfit, if any does.
  std::optional<pole_fit> line_search(const pole_fit& fit,
                                      const std::vector<double>& shifts) const {
    // A pole this many times beyond the highest frequency acts as a constant. Chosen.
    constexpr double farthest = 1e6;
    const std::size_t count = shifts.size();
    for (const double length : {1.0, 0.5, 0.2, 0.05, 0.01}) {
      // Its eigenvalues are the zeros of 1 - sum_k s_k / (z - e_k), and e_k + s_k to first order.
      std::vector<complex> moved(count * count);
      for (std::size_t i = 0; i < moved.size(); ++i) moved[i] = length * shifts[i / count];
      for (std::size_t k = 0; k < count; ++k) moved[k * (count + 1)] += fit.energies[k];
      std::vector<double> energies;
      for (const complex& zero : complex_eigenvalues(std::move(moved), count))
        energies.push_back(zero.real() + zero.imag());  // a pair a +- ib becomes a +- b
      if (norm(energies.data(), count) > farthest * omega_.back()) continue;
      pole_fit trial = weigh(std::move(energies));
      if (trial.misfit < fit.misfit) return trial;
    }
    return {};
  }

  std::vector<double> omega_;
  matrix metric_;
  std::size_t side_;
  double unit_ = 1e-300;  // the largest value, so that no square overflows
  double length_ = 0;     // of the data in that unit
  matrix data_;
};

}  // namespace irbasis::detail
