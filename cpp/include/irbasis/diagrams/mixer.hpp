// Anderson's method for a self-consistency x = F(x): J. ACM 12, 547 (1965), in the form of Walker
// and Ni, SIAM J. Numer. Anal. 49, 1715 (2011). It is Pulay's DIIS with damping.
//
// Each step has a residual f = F(x) - x and a damped guess y = x + damping f. The coefficients c_i
// that add up to 1 and minimise |sum c_i f_i| over the last steps give the next x = sum c_i y_i.
// They are real here, so that x keeps every symmetry such as X(-iw) = X(iw)^dagger.
//
// That rests on F being linear, which it is not in the first steps of a loop. There the plain
// method leaps to a self-energy that is not causal. So we add two safeguards. The sum of |c_i| over
// the older steps is held below a reach, which starts small and doubles with each step. And if a
// step that was not held back makes the residual much longer, the method starts afresh.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>
#include <vector>

#include "../core/checks.hpp"
#include "../core/strided.hpp"
#include "../core/threads.hpp"
#include "../numeric/hermitian_eigen.hpp"
#include "../numeric/matrix.hpp"

namespace irbasis {

class mixer;

namespace detail {

/// Older steps than some tens only add rounding.
inline constexpr std::size_t most_mixing_depth = 100;
/// Beyond this, plain mixing diverges even for a constant F.
inline constexpr double most_mixing_damping = 2;

/// What a mixer remembers. Complex values are pairs of doubles.
struct mixing_history {
  // Fitted on FLEX for the Hubbard model at five pairs of U and T. With these it takes 13 to 33
  // steps and stays causal. Without them it takes 13 to 60, and three of the five leave the causal
  // functions.
  static constexpr double first_reach = 0.5;
  static constexpr double most_growth = 2;    // of the residual in one step
  static constexpr double most_reach = 1e15;  // which no longer holds anything back

  struct step {
    std::vector<double> residual;
    std::vector<double> guess;
  };
  shape_type shape;
  bool is_complex = false;
  std::deque<step> steps;  // the newest is last
  double reach = first_reach;
  bool was_held_back = true;

  void keep_newest(std::size_t count) noexcept {
    while (steps.size() > count) steps.pop_front();
    reach = first_reach;
    was_held_back = true;
  }
};

inline mixing_history& history_of(mixer& one) noexcept;
inline const mixing_history& history_of(const mixer& one) noexcept;

}  // namespace detail

/// Speeds up a self-consistent loop by Anderson's method. It keeps 2 (depth + 1) copies of x. One
/// thread at a time may use it.
class mixer {
 public:
  /// `depth` earlier steps take part; with none, this is plain mixing. `damping` is the share of
  /// the new values.
  explicit mixer(detail::whole depth = 6, double damping = 0.7)
      : depth_(detail::checked_count("depth", depth)),
        damping_(detail::checked_positive("damping", damping, limits::min_scale,
                                          detail::most_mixing_damping)) {
    if (depth_ > detail::most_mixing_depth)
      detail::fail("depth = ", depth_, " must be at most ", detail::most_mixing_depth);
  }

  std::size_t depth() const noexcept { return depth_; }
  double damping() const noexcept { return damping_; }

  /// Forgets the earlier steps, as is right when the equation has changed.
  void reset() noexcept { history_.keep_newest(0); }

  /// The next x, from the present one and the values `fresh` that the loop made of it. `x`
  /// broadcasts to their shape, so a loop may start from a number. `out` may be either.
  void step(const input& x, const input& fresh, const output& out) {
    using namespace detail;
    if (broadcast("x", x->shape, "new", fresh->shape) != fresh->shape)
      fail("x has shape ", x->shape, ", but new has shape ", fresh->shape);
    if (!history_.steps.empty() && fresh->shape != history_.shape)
      fail("new has shape ", fresh->shape, ", but earlier steps had the shape ", history_.shape,
           "; call reset first, or use one mixer for each function");
    require_finite("x", *x);
    require_finite("new", *fresh);
    const bool is_complex = x->is_complex || fresh->is_complex;
    const strided<double> target = out.open(fresh->shape, is_complex);
    if (is_complex != history_.is_complex) reset();
    history_.shape = fresh->shape;
    history_.is_complex = is_complex;
    remember(*x, *fresh);
    combine(safe_coefficients(), target);
  }
  /// Ask for `<double>` where both are real.
  template <class T = complex>
  array<T> step(const input& x, const input& fresh) {
    return detail::collect<T>([&](const output& out) { step(x, fresh, out); });
  }

 private:
  friend detail::mixing_history& detail::history_of(mixer& one) noexcept;
  friend const detail::mixing_history& detail::history_of(const mixer& one) noexcept;

  /// The values that are worked on together. Those of all steps then stay in the cache.
  static constexpr std::size_t block = 512;

  std::size_t parts() const noexcept { return history_.is_complex ? 2 : 1; }

  void remember(const detail::strided<const double>& x,
                const detail::strided<const double>& fresh) {
    detail::mixing_history::step next;
    if (history_.steps.size() > depth_) {
      next = std::move(history_.steps.front());
      history_.steps.pop_front();
    }
    next.residual.resize(fresh.size() * parts());
    next.guess.resize(fresh.size() * parts());
    const strides_type steps = x.broadcast_strides(0, x.shape.size(), fresh.shape.size());
    detail::for_blocks(fresh.size(), block, 8, [&](std::size_t begin, std::size_t end) {
      detail::odometer in_x(fresh.shape, steps, begin);
      detail::odometer in_fresh(fresh.shape, fresh.strides, begin);
      for (std::size_t i = begin; i < end; ++i) {
        const complex old = x.at(in_x.next());
        const complex change = fresh.at(in_fresh.next()) - old;
        next.residual[i * parts()] = change.real();
        next.guess[i * parts()] = old.real() + damping_ * change.real();
        if (parts() == 1) continue;
        next.residual[2 * i + 1] = change.imag();
        next.guess[2 * i + 1] = old.imag() + damping_ * change.imag();
      }
    });
    history_.steps.push_back(std::move(next));
  }

  /// The products of the differences f_(i + 1) - f_i with each other, and in the last row with the
  /// newest f. The blocks are added in their order, so the number of threads does not matter.
  std::vector<double> overlaps() const {
    constexpr std::size_t run = 64 * block;
    const auto& steps = history_.steps;
    const std::size_t rows = steps.size();
    const std::size_t size = steps[0].residual.size();
    std::vector<double> sums((size / run + 1) * rows * rows);
    detail::for_blocks(size, run, double(rows * rows) / 4, [&](std::size_t begin, std::size_t end) {
      double* const own = &sums[begin / run * rows * rows];
      std::vector<double> columns(rows * block);
      for (std::size_t first = begin; first < end; first += block) {
        const std::size_t count = std::min(block, end - first);
        for (std::size_t i = 0; i < rows; ++i) {
          const double* const earlier = &steps[i].residual[first];
          const double* const later = i + 1 < rows ? &steps[i + 1].residual[first] : nullptr;
          for (std::size_t j = 0; j < count; ++j)
            columns[i * block + j] = later != nullptr ? later[j] - earlier[j] : earlier[j];
          for (std::size_t k = 0; k <= i; ++k)
            own[i * rows + k] += detail::dot(&columns[i * block], &columns[k * block], count);
        }
      }
    });
    for (std::size_t i = rows * rows; i < sums.size(); ++i) sums[i % (rows * rows)] += sums[i];
    sums.resize(rows * rows);
    return sums;
  }

  /// The c_i, from the normal equations for the differences. Those are scaled to one length, and
  /// directions in which they are dependent are left out.
  std::vector<double> coefficients(const std::vector<double>& sums) const {
    constexpr double least_eigenvalue = 1e-12;  // whose eigenvector still has four digits
    const std::size_t count = history_.steps.size() - 1;
    std::vector<double> c(count + 1);
    c[count] = 1;
    std::vector<double> scales(count), values(count);
    std::vector<complex> normal(count * count);
    for (std::size_t i = 0; i < count; ++i) {
      const double square = sums[i * (count + 2)];
      scales[i] = square > 0 && detail::is_finite(square) ? 1 / std::sqrt(square) : 0;
      for (std::size_t k = 0; k <= i && scales[i] > 0; ++k)
        if (scales[k] > 0)
          normal[i * count + k] = normal[k * count + i] =
              sums[i * (count + 1) + k] * scales[i] * scales[k];
    }
    detail::hermitian_eigensystem eigen(count);
    eigen.solve(normal.data());
    for (std::size_t i = 0; i < count; ++i)
      values[i] = eigen.values[i] > least_eigenvalue ? 1 / eigen.values[i] : 0;
    eigen.compose(values.data(), normal.data());
    for (std::size_t i = 0; i < count; ++i)
      for (std::size_t k = 0; k < count; ++k) {
        if (scales[k] == 0) continue;
        const double gamma =
            scales[i] * normal[i * count + k].real() * scales[k] * sums[count * (count + 1) + k];
        c[i] += gamma;
        c[i + 1] -= gamma;
      }
    return c;
  }

  std::vector<double> safe_coefficients() {
    using detail::mixing_history;
    const std::size_t count = history_.steps.size() - 1;
    if (count == 0) return {1};
    const std::vector<double> sums = overlaps();
    const double newest = sums.back();  // the square of that residual, and then of the one before
    const double before = newest - 2 * sums.end()[-2] + sums[(count - 1) * (count + 2)];
    if (!history_.was_held_back && newest > std::pow(mixing_history::most_growth, 2) * before) {
      history_.keep_newest(1);
      return {1};
    }
    std::vector<double> c = coefficients(sums);
    double size = 0;
    for (std::size_t i = 0; i < count; ++i) size += std::abs(c[i]);
    history_.was_held_back = size > history_.reach;
    for (std::size_t i = 0; i < count && history_.was_held_back; ++i) c[i] *= history_.reach / size;
    history_.reach = std::min(2 * history_.reach, mixing_history::most_reach);
    return c;
  }

  /// Adds the differences from the newest guess, which are small where the c_i are large. So the
  /// last c_i is not read.
  void combine(const std::vector<double>& c, const detail::strided<double>& target) const {
    const auto& steps = history_.steps;
    detail::for_blocks(target.size(), block, double(c.size()) + 3,
                       [&](std::size_t begin, std::size_t end) {
                         const std::size_t first = begin * parts();
                         const double* const newest = &steps.back().guess[first];
                         std::vector<double> sums(newest, newest + (end - begin) * parts());
                         for (std::size_t i = 0; i + 1 < steps.size(); ++i) {
                           const double* const guess = &steps[i].guess[first];
                           for (std::size_t j = 0; j < sums.size(); ++j)
                             sums[j] += c[i] * (guess[j] - newest[j]);
                         }
                         detail::odometer position(target.shape, target.strides, begin);
                         for (std::size_t j = 0; j < sums.size(); j += parts())
                           target.set(position.next(), {sums[j], parts() == 2 ? sums[j + 1] : 0});
                       });
  }

  std::size_t depth_;
  double damping_;
  detail::mixing_history history_;
};

inline detail::mixing_history& detail::history_of(mixer& one) noexcept { return one.history_; }
inline const detail::mixing_history& detail::history_of(const mixer& one) noexcept {
  return one.history_;
}

}  // namespace irbasis
