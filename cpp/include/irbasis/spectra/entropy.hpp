// Maximum entropy for one default model, by Newton's method on the dual problem.
//
// With data = K p + unit noise, the cost Q = |K p - data|^2 / 2 + alpha sum(p ln(p / m) - p + m) is
// least at p = m exp(K^T lambda), where lambda minimises the convex function
// F = sum(p - m) - lambda . data + alpha |lambda|^2 / 2. There Q = -alpha F.
// continuation/_matrix.py takes the same steps for matrices; tune the two together.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "../numeric/exponential.hpp"
#include "../numeric/product.hpp"

namespace irbasis::detail {

/// The plain Gaussian evidence overfits. So its Occam term counts this many times, and its
/// logarithm is divided by the second number.
inline constexpr double occam_factor = 2.8;
inline constexpr double flattening = 5;
/// A cost above this is on the way to the data, and far from counting.
inline constexpr double far_cost = 1000;

struct entropy_solution {
  double alpha = 0;
  std::vector<double> lambda;
  std::vector<double> masses;
  double cost = 0;
  double chi2 = 0;
  double gap = 0;            // by which the cost may still be too low
  bool is_cornered = false;  // whether positivity holds some mass at zero
  double log_weight = 0;
};

/// Factorises H = K p K^T + alpha as U^T D U. The upper triangle of `h` gets D U, with 1 / D on its
/// diagonal; no pivot falls below alpha, whatever the rounding. `sums` gets K p.
struct hessian_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const matrix* columns, const double* p, double alpha,
                                 matrix* scaled, matrix* h, double* sums) {
    typename Isa::vector entry, other, factor;
    const std::size_t atoms = columns->rows(), size = columns->columns(), step = columns->stride();
    const std::size_t width = (size + Isa::width - 1) / Isa::width * Isa::width;
    const double* const k = columns->row(0);
    double* const kp = scaled->row(0);
    double* const u = h->row(0);
    multiply_band<Isa, 1, 8>({p, 1, atoms, 0, 1}, 0, 1, even_rows{k, step}, 0, width, sums, 0);
    for (std::size_t j = 0; j < atoms; ++j) {
      Isa::fill(factor, p[j]);
      for (std::size_t i = 0; i < width; i += Isa::width) {
        load_vector(entry, k + j * step + i);
        store_vector(kp + j * step + i, entry *= factor);
      }
    }
    for (std::size_t top = 0; top < size; top += 4)
      multiply_band<Isa, 4, Isa::tile_vectors>({k, size, atoms, 1, step}, top, top + 4,
                                               even_rows{kp, step}, top / Isa::width * Isa::width,
                                               width, u, step);
    for (std::size_t r = 0; r < size; ++r) {
      double* const row = u + r * step;
      const double inverse = 1 / (std::max(row[r], -row[r]) + alpha);
      for (std::size_t i = r + 1; i < size; ++i) {
        Isa::fill(factor, row[i] * inverse);
        for (std::size_t j = i / Isa::width * Isa::width; j < width; j += Isa::width) {
          load_vector(entry, u + i * step + j);
          load_vector(other, row + j);
          Isa::multiply_subtract(entry, factor, other);
          store_vector(u + i * step + j, entry);
        }
      }
      row[r] = inverse;
    }
  }
};

class entropy_solver {
 public:
  /// `columns` is K^T. `data` must outlive this.
  entropy_solver(matrix columns, const std::vector<double>& data, const std::vector<double>& prior)
      : size_(data.size()),
        atoms_(prior.size()),
        data_(data),
        columns_(std::move(columns)),
        scaled_(atoms_, size_),
        rows_(columns_.transposed()),
        hessian_(padded(size_) + 1, size_),
        work_(5, atoms_),
        step_(size_),
        trial_(size_) {
    std::copy(prior.begin(), prior.end(), work_.row(model));
    for (const double mass : prior) prior_mass_ += mass;
  }

  /// Where little more than the weight of the spectrum follows the data.
  entropy_solution start() const {
    entropy_solution first;
    first.lambda.resize(size_);
    for (std::size_t j = 0; j < atoms_; ++j)
      first.alpha += work_(model, j) * dot(columns_.row(j), columns_.row(j), size_) / 10;
    return first;
  }

  /// Improves `s.lambda` at `s.alpha`, and fills in the rest. While the cost is far too high for
  /// the solution to count, a rough one serves.
  void solve(entropy_solution& s) {
    std::fill_n(work_.row(exponent), atoms_, 0.0);
    spread(s.lambda);
    double value = dual(s.lambda, s.alpha, 1);
    for (int iteration = 0;; ++iteration) {
      std::copy_n(work_.row(moved), atoms_, work_.row(exponent));
      const double decrement = newton_step(s);
      s.cost = -s.alpha * value;
      if (iteration == 40 || (s.cost > far_cost ? s.alpha * decrement < 0.2 * s.cost
                                                : s.alpha * decrement < 0.1 && s.gap < 2))
        break;
      spread(step_);
      double rounding = 1e-13 * prior_mass_;
      for (std::size_t i = 0; i < size_; ++i) rounding += 1e-13 * std::abs(s.lambda[i] * data_[i]);
      const double before = value;
      for (int halving = 0; halving < 60; ++halving) {
        const double length = std::ldexp(1, -halving);
        for (std::size_t i = 0; i < size_; ++i) trial_[i] = s.lambda[i] + length * step_[i];
        value = dual(trial_, s.alpha, length);
        if (value <= before - 1e-4 * length * decrement + rounding) break;
      }
      s.lambda = trial_;
    }
    s.masses.assign(work_.row(masses), work_.row(masses) + atoms_);
    s.is_cornered = *std::min_element(work_.row(exponent), work_.row(exponent) + atoms_) < -200;
    double log_determinant = 0;
    for (std::size_t i = 0; i < size_; ++i) log_determinant -= std::log(hessian_(i, i) * s.alpha);
    s.log_weight = -(s.cost + s.gap + occam_factor / 2 * log_determinant) / flattening;
  }

 private:
  enum { model, exponent, change, moved, masses };  // the rows of `work_`

  void spread(const std::vector<double>& lambda) {
    multiply({lambda.data(), 1, size_, 0, 1}, even_rows{rows_.row(0), rows_.stride()}, atoms_,
             work_.row(change), 0);
  }

  /// F at a `lambda` whose exponent is the present one plus `length` times the change.
  double dual(const std::vector<double>& lambda, double alpha, double length) {
    double* const to = work_.row(moved);
    for (std::size_t j = 0; j < atoms_; ++j) to[j] = work_(exponent, j) + length * work_(change, j);
    double value = weighted_exponentials(work_.row(model), to, atoms_, work_.row(masses));
    value -= prior_mass_;
    for (std::size_t i = 0; i < size_; ++i) value += lambda[i] * (alpha / 2 * lambda[i] - data_[i]);
    return value;
  }

  /// Finds the misfit and the next step at the present masses, and returns minus the product of the
  /// step and the gradient.
  double newton_step(entropy_solution& s) {
    double* const sums = hessian_.row(padded(size_));
    dispatch<hessian_kernel>(&columns_, work_.row(masses), s.alpha, &scaled_, &hessian_, sums);
    s.chi2 = s.gap = 0;
    for (std::size_t i = 0; i < size_; ++i) {
      step_[i] = data_[i] - sums[i] - s.alpha * s.lambda[i];
      s.chi2 += (sums[i] - data_[i]) * (sums[i] - data_[i]);
      s.gap += step_[i] * step_[i] / 2;
    }
    double decrement = 0;
    for (std::size_t i = 0; i < size_; ++i) {
      const double* const row = hessian_.row(i);
      const double scaled = step_[i] * row[i];
      decrement += step_[i] * scaled;
      for (std::size_t k = i + 1; k < size_; ++k) step_[k] -= row[k] * scaled;
    }
    for (std::size_t i = size_; i-- > 0;) {
      const double* const row = hessian_.row(i) + i;
      step_[i] = (step_[i] - dot(row + 1, step_.data() + i + 1, size_ - i - 1)) * row[0];
    }
    return decrement;
  }

  std::size_t size_;
  std::size_t atoms_;
  const std::vector<double>& data_;
  matrix columns_;
  matrix scaled_;
  matrix rows_;
  matrix hessian_;
  matrix work_;
  std::vector<double> step_;
  std::vector<double> trial_;
  double prior_mass_ = 0;
};

/// The solutions for falling alpha from `from` on, until their weight has passed its peak, or they
/// cannot fit and lie far behind the weight `rival`.
inline std::vector<entropy_solution> follow_alpha(entropy_solver& solver, entropy_solution from,
                                                  double rival) {
  std::vector<entropy_solution> path;
  double best = -1e300;
  while (path.size() < 60) {
    solver.solve(from);
    path.push_back(from);
    best = std::max(best, from.log_weight);
    const bool is_far = from.cost > far_cost;
    const auto is_stuck = [&](std::size_t steps, double share) {
      return path.size() > steps && from.cost > share * path[path.size() - 1 - steps].cost;
    };
    const bool is_hopeless =
        from.log_weight < rival - 8 && from.chi2 > 1.8 * from.cost && is_stuck(1, 0.8);
    if (is_hopeless || (is_far && from.is_cornered && is_stuck(3, 0.97))) break;
    if (from.log_weight < best - 2 && !is_far) break;
    from.alpha /= is_far ? 10 : std::sqrt(10.0);
  }
  return path;
}

}  // namespace irbasis::detail
