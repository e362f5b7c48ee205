// The Levenberg-Marquardt method for the energies e_k and the couplings V_k of a bath:
//
//     minimise  |r|^2,  r = sum_k V_k V_k^dagger / (z - e_k) - Delta(z),  with -1 <= e_k <= 1.
//
// The weights V V^dagger are positive semidefinite for any V, so every iterate is causal. With J
// the Jacobian of r and D a diagonal of scales, a step solves (J^T J + lambda D) delta = -J^T r.
// The damping lambda falls after a step that lowers |r|, and rises until one does.
//
// The minimum lies in a narrow, curved valley, which a straight step soon leaves. M. K. Transtrum
// and J. P. Sethna, arXiv:1201.5885, bend the step by a term of second order, the geodesic
// acceleration. What departs from that paper: no second derivative is formed. The step is corrected
// a few times by the difference between the true residual and the linear one, with the same
// Cholesky factor. No step goes uphill, and J is computed anew each time. Energies are clipped to
// the window.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "../numeric/cholesky.hpp"
#include "bath_levels.hpp"

namespace irbasis::detail {

/// All but `least_damping` are chosen, and no measurement singles them out. With them the baths of
/// tests/python/test_poles.py come within 1 % of the best of BFGS.
namespace bath_newton_tuning {

inline constexpr double first_damping = 1e-6;   // small, since the start is near a minimum
inline constexpr double damping_rise = 6;       // the factor after a step that failed
inline constexpr double damping_fall = 8;       // the divisor after one that succeeded
inline constexpr double least_damping = 1e-16;  // less is lost in the rounding of the diagonal
inline constexpr double most_damping = 1e3;     // if even so short a step fails, this is a minimum
inline constexpr double least_scale = 1e-14;    // so that an unknown with no effect is damped too

inline constexpr std::size_t most_iterates = 150;
inline constexpr std::size_t patience = 4;       // the iteration also ends if over this many steps
inline constexpr double least_progress = 1.001;  // the error has not fallen by this factor

inline constexpr int most_corrections = 3;  // of one step
/// None is needed if the linear residual is right to this share of the error.
inline constexpr double nearly_linear = 1e-3;
inline constexpr double most_stretch = 3;  // they diverge if they make the step so much longer

}  // namespace bath_newton_tuning

/// A bath with its functions 1 / (z - e_k), its packed weights and its residual r.
struct bath_iterate {
  bath_iterate(const pole_problem& problem, bath_levels given)
      : levels(std::move(given)),
        kernel(problem.kernel(levels.energies)),
        weights(levels.size(), problem.data().rows()) {
    std::vector<complex> weight(weights.columns());
    for (std::size_t k = 0; k < levels.size(); ++k) {
      levels.weight(k, weight.data());
      pack_hermitian(weight.data(), problem.side(), weights.row(k));
    }
    residual = product(weights.transposed(), kernel);
    add_to(residual, problem.data(), -1);
    levels.error = length_of(residual);
    if (!is_finite(levels.error)) levels.error = pole_fit::undetermined;
  }

  bath_levels levels;
  matrix kernel;
  matrix weights;
  matrix residual;
};

/// The linear model r + J delta around one bath. The unknowns of each level are its energy, and
/// then the real numbers of its V. Each column of J is the outer product of a function and a
/// matrix:
///
///     for an energy     1 / (z - e)^2  and  V V^dagger
///     for a coupling    1 / (z - e)    and  E V^dagger + V E^dagger, where E is its unit
///     direction.
///
/// So J is never formed, and J^T J is the elementwise product of two small Gram matrices.
class linearised_bath {
 public:
  linearised_bath(const pole_problem& problem, const bath_iterate& at, bool is_real)
      : problem_(problem),
        at_(at),
        parts_(is_real ? 1 : 2),
        each_(1 + at.levels.side() * at.levels.rank() * parts_),
        size_(each_ * at.levels.size()),
        functions_(2 * at.levels.size(), at.kernel.columns()),
        matrices_(size_, at.weights.columns()) {
    set_functions();
    set_matrices();
    const matrix overlaps = row_products(functions_, functions_);
    hessian_ = row_products(matrices_, matrices_);
    for (std::size_t i = 0; i < size_; ++i)
      for (std::size_t k = 0; k < at.levels.size(); ++k) {
        double* const row = hessian_.row(i) + k * each_;
        const double* const both = overlaps.row(function_of(i)) + 2 * k;
        for (std::size_t j = 0; j < each_; ++j) row[j] *= both[j == 0 ? 0 : 1];
      }
    set_scales();
    for (std::size_t k = 0; k < at.levels.size() && at.levels.rank() > 1; ++k) add_curvature(k);
  }

  /// The best bath after one step and its corrections, if any gains.
  std::optional<bath_iterate> corrected_step(double damping) const {
    using namespace bath_newton_tuning;
    matrix damped(hessian_.view());
    for (std::size_t i = 0; i < size_; ++i) damped(i, i) += damping * scales_[i];
    const matrix factor = cholesky(damped, 0);
    if (factor.rows() == 0) return {};
    std::vector<double> step(size_);
    add_step(step, factor, at_.residual);
    const double straight = norm(step.data(), size_);
    const matrix predicted = prediction(step);
    std::optional<bath_iterate> best;
    for (int round = 0; round <= most_corrections && is_finite(norm(step.data(), size_)); ++round) {
      bath_iterate trial(problem_, moved(step));
      matrix nonlinear(trial.residual.view());
      add_to(nonlinear, predicted, -1);
      if (trial.levels.error < (best ? *best : at_).levels.error) best = std::move(trial);
      const bool is_curved = length_of(nonlinear) > nearly_linear * at_.levels.error;
      if (!is_curved || norm(step.data(), size_) > most_stretch * straight) break;
      add_step(step, factor, nonlinear);
    }
    return best;
  }

 private:
  /// The row in `functions_` of an unknown. The couplings of a level share one.
  std::size_t function_of(std::size_t i) const { return i / each_ * 2 + (i % each_ == 0 ? 0 : 1); }

  /// The E of the unknown u > 0 of a level is `unit` in one place, and zero elsewhere.
  struct direction {
    std::size_t orbital;
    std::size_t column;
    complex unit;
  };
  direction direction_of(std::size_t u) const {
    const std::size_t place = (u - 1) / parts_;
    return {place / at_.levels.rank(), place % at_.levels.rank(),
            (u - 1) % parts_ == 0 ? complex(1) : complex(0, 1)};
  }

  /// A level that the fit pushes out of the window gets no slope, so that it stays at the edge.
  void set_functions() {
    const std::vector<double>& energies = at_.levels.energies;
    const matrix slopes = problem_.kernel(energies, true);
    const matrix forces = row_products(slopes, at_.residual);
    for (std::size_t k = 0; k < energies.size(); ++k) {
      const double outward =
          -dot(forces.row(k), at_.weights.row(k), forces.columns()) * energies[k];
      if (std::abs(energies[k]) < 1 || outward <= 0)
        std::copy_n(slopes.row(k), slopes.columns(), functions_.row(2 * k));
      std::copy_n(at_.kernel.row(k), slopes.columns(), functions_.row(2 * k + 1));
    }
  }

  void set_matrices() {
    const std::size_t side = problem_.side();
    for (std::size_t k = 0; k < at_.levels.size(); ++k) {
      std::copy_n(at_.weights.row(k), side * side, matrices_.row(k * each_));
      for (std::size_t u = 1; u < each_; ++u) {
        const direction e = direction_of(u);
        double* const row = matrices_.row(k * each_ + u);
        for (std::size_t j = 0; j < side; ++j) {
          const complex change = times(e.unit, std::conj(at_.levels.couplings(k, j, e.column)));
          row[e.orbital * side + j] += change.real() + change.imag();
          row[j * side + e.orbital] += change.real() - change.imag();
        }
      }
    }
  }

  /// D is the diagonal of J^T J, with its mean for all couplings of one level.
  void set_scales() {
    for (std::size_t first = 0; first < size_; first += each_) {
      double sum = 0;
      for (std::size_t i = first + 1; i < first + each_; ++i) sum += hessian_(i, i);
      scales_.push_back(hessian_(first, first));
      scales_.resize(first + each_, sum / double(each_ - 1));
    }
    const double largest = *std::max_element(scales_.begin(), scales_.end());
    for (double& scale : scales_) scale += bath_newton_tuning::least_scale * largest;
  }

  /// Adds to J^T J the positive part of r d^2 r / dV^2, which the Gauss-Newton method leaves out.
  /// Where the best weight has a lower rank than V, a column of V must go to zero. Its part of J
  /// vanishes with it, and only this term gives the step its right length.
  void add_curvature(std::size_t k) {
    const std::size_t side = problem_.side();
    std::vector<double> packed(side * side);
    for (std::size_t e = 0; e < packed.size(); ++e)
      packed[e] = dot(at_.kernel.row(k), at_.residual.row(e), at_.kernel.columns());
    const eigenpairs eigen(unpack_hermitian(packed.data(), side, parts_ == 1), side);
    std::vector<complex> positive(side * side);
    for (std::size_t e = 0; e < positive.size(); ++e)
      for (std::size_t s = 0; s < side; ++s)
        positive[e] +=
            std::max(eigen.values[s], 0.0) * times(eigen.vectors[e / side * side + s],
                                                   std::conj(eigen.vectors[e % side * side + s]));
    for (std::size_t u = 1; u < each_; ++u) {
      const direction e = direction_of(u);
      for (std::size_t j = 0; j < side; ++j) {
        const complex image = 2.0 * times(positive[j * side + e.orbital], e.unit);
        double* const to =
            &hessian_(k * each_ + u, k * each_ + 1 + (j * at_.levels.rank() + e.column) * parts_);
        to[0] += image.real();
        if (parts_ == 2) to[1] += image.imag();
      }
    }
  }

  /// Adds -(R^T R)^-1 J^T residual.
  void add_step(std::vector<double>& step, const matrix& r, const matrix& residual) const {
    const matrix seen = row_products(functions_, residual);
    matrix x(1, size_);
    for (std::size_t i = 0; i < size_; ++i)
      x(0, i) = -dot(seen.row(function_of(i)), matrices_.row(i), matrices_.columns());
    dispatch<cholesky_solve_kernel>(&r, &x);
    for (std::size_t i = 0; i < size_; ++i) step[i] += x(0, i);
  }

  /// r + J delta.
  matrix prediction(const std::vector<double>& step) const {
    matrix factors(matrices_.columns(), functions_.rows());
    for (std::size_t i = 0; i < size_; ++i)
      for (std::size_t e = 0; e < factors.rows(); ++e)
        factors(e, function_of(i)) += step[i] * matrices_(i, e);
    matrix predicted = product(factors.view(), functions_);
    add_to(predicted, at_.residual, 1);
    return predicted;
  }

  bath_levels moved(const std::vector<double>& step) const {
    bath_levels levels = at_.levels;
    for (std::size_t k = 0; k < levels.size(); ++k) {
      levels.energies[k] = std::clamp(levels.energies[k] + step[k * each_], -1.0, 1.0);
      for (std::size_t u = 1; u < each_; ++u) {
        const direction e = direction_of(u);
        levels.couplings(k, e.orbital, e.column) += step[k * each_ + u] * e.unit;
      }
    }
    return levels;
  }

  const pole_problem& problem_;
  const bath_iterate& at_;
  std::size_t parts_;  // of a coupling
  std::size_t each_;   // the unknowns of one level
  std::size_t size_;   // and of all
  matrix functions_;   // for each level its slope, and then its kernel
  matrix matrices_;    // a packed one for each unknown
  matrix hessian_;
  std::vector<double> scales_;
};

/// The nearest minimum, or the first bath on the way whose error is at most `enough`.
inline bath_levels levenberg_marquardt(const pole_problem& problem, bath_levels start, bool is_real,
                                       double enough = 0) {
  using namespace bath_newton_tuning;
  bath_iterate present(problem, std::move(start));
  std::vector<double> errors{present.levels.error};
  const auto has_stalled = [&] {
    return errors.size() > patience &&
           errors[errors.size() - 1 - patience] <= least_progress * errors.back();
  };
  double damping = first_damping;
  while (present.levels.size() > 0 && errors.size() < most_iterates && errors.back() > enough &&
         !has_stalled()) {
    const linearised_bath linear(problem, present, is_real);
    std::optional<bath_iterate> better = linear.corrected_step(damping);
    while (!better && (damping *= damping_rise) < most_damping)
      better = linear.corrected_step(damping);
    if (!better) break;
    damping = std::max(damping / damping_fall, least_damping);
    present = std::move(*better);
    errors.push_back(present.levels.error);
  }
  return std::move(present.levels);
}

}  // namespace irbasis::detail
