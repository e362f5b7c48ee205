// Hybridisation fitting: the best causal bath of a given size,
//
//     minimise  sum_n w_n^2 |Delta(iw_n) - sum_k W_k / (iw_n - e_k)|^2
//     with      W_k >= 0 and |e_k| <= 1.
//
// "Poles" have weights W_k of any rank, and "sites" have W_k = v_k v_k^dagger of rank one.
//
// C. Mejuto-Zaera and others, arXiv:1907.07191, treat this as a nested optimisation with a
// semidefinite relaxation. Here too the weights are solved inside a search for the energies. What
// departs from that paper is that no semidefinite program is solved:
//
// 1. The starting energies come from a projection of the bath Hamiltonian (bath_levels.hpp).
// 2. Variable projection refines them with free weights, which often come out positive
// (pole_sums.hpp).
// 3. If they do not, and always for sites, Levenberg-Marquardt goes on with W = V V^dagger.
//
// Energies are in units of wmax, and the data have unit length, so every misfit is relative.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>
#include <vector>

#include "../numeric/nonnegative.hpp"
#include "bath_newton.hpp"

namespace irbasis::detail {

namespace bath_tuning {

// Derived from the rounding of doubles, with a margin for sums. Each is a relative size.
inline constexpr double singular_cutoff = 1e-8;  // a Gram matrix holds the squares of such values
inline constexpr double rounding = 1e-15;        // of an eigenvalue of a weight
inline constexpr double least_misfit = 1e-14;    // that data in doubles allow

// The rest are chosen, and no measurement singles them out. With them the baths of
// tests/python/test_poles.py come within 1 % of the best of BFGS, and `tests/run continuation
// baths` compares them with adapol's.

/// Of each gap between the nodes, since positive weights need a finer grid.
inline constexpr std::size_t subdivisions = 8;
/// The fit on the nodes is damped this factor below the noise; else the start fits noise.
inline constexpr double below_noise = 10;
/// The last digits of the noise take most of the time, and matter only for a bath whose error is
/// within `noise_margin` of it. So the noise is first sought down to `rough_noise` alone.
inline constexpr double rough_noise = 1e-6;
inline constexpr double noise_margin = 30;
/// A negative eigenvalue of a weight starts as this share of its size; zero could not grow.
inline constexpr double reflected_share = 0.01;
/// A bath within this factor of the noise needs no further level.
inline constexpr double near_noise = 1.5;
/// A level that adds less than this share of the error is dropped.
inline constexpr double negligible_level = 1e-3;
/// How many starts leave out one weak site of a larger bath.
inline constexpr std::size_t weak_sites = 2;
/// The projection misses by a few times more than the best bath.
inline constexpr double projection_loss = 2;
/// More poles help if they lower the error to this fraction. The search for the fewest poles fails
/// after `patience` sizes in a row that do not.
inline constexpr double progress = 0.9;
inline constexpr int patience = 3;

}  // namespace bath_tuning

class bath_search {
 public:
  /// `nodes` are the increasing poles of a DLR. With `is_real` all couplings are real. A noise
  /// under `enough` is not looked into.
  bath_search(const pole_problem& problem, std::vector<double> nodes, std::size_t most_poles,
              bool is_real, double enough)
      : problem_(problem),
        nodes_(std::move(nodes)),
        most_poles_(most_poles),
        is_real_(is_real),
        noise_(distance_from_causal(enough)),
        phi_(spanned_kernel()),
        weights_(weights_on_nodes()),
        trace_projection_(nodes_, phi_, traces(), 1) {}

  /// The relative distance of the data from every causal function in the window.
  double noise() const noexcept { return noise_; }

  /// The best bath of at most `count` poles.
  const bath_levels& poles(std::size_t count) {  // NOLINT(misc-no-recursion)
    count = std::min(count, most_poles_);
    if (const auto found = known_.find(count); found != known_.end()) return found->second;
    poll_interrupt();
    const bath_levels best = best_poles(count);
    const std::vector<double> sizes = contributions(best);
    const double negligible =
        bath_tuning::negligible_level * best.error + bath_tuning::least_misfit;
    std::vector<std::size_t> kept;
    for (const std::size_t level : decreasing_order(sizes))
      if (kept.empty() || sizes[level] >= negligible) kept.push_back(level);
    return known_[count] = best.chosen(kept);
  }

  /// The best bath of at most `count` sites.
  bath_levels sites(std::size_t count) {
    if (problem_.side() == 1) return poles(count);
    const bath_projection projection(nodes_, phi_, weights_, problem_.side());
    bath_levels best = levenberg_marquardt(problem_, projection.levels(count), is_real_);
    const bath_levels more = projection.levels(count + 1);
    if (more.size() <= count) return best;
    const std::vector<std::size_t> order = decreasing_order(contributions(more));
    for (std::size_t weak = 0; weak < bath_tuning::weak_sites; ++weak) {
      std::vector<std::size_t> others = order;
      others.erase(others.end() - 1 - std::ptrdiff_t(weak));
      bath_levels found = levenberg_marquardt(problem_, more.chosen(others), is_real_);
      if (found.error < best.error) best = std::move(found);
    }
    return best;
  }

  /// The smallest bath whose error is at most eps: down or up from an estimate.
  bath_levels fewest_poles(double eps) {
    eps_ = eps;
    std::size_t count = estimated_count();
    const bath_levels* found = &poles(count);
    while (found->error <= eps && found->size() > 1 && poles(found->size() - 1).error <= eps)
      found = &poles(found->size() - 1);
    double least = pole_fit::undetermined;
    for (int stalled = 0; found->error > eps; found = &poles(++count)) {
      stalled = found->error > bath_tuning::progress * least ? stalled + 1 : 0;
      least = std::min(least, found->error);
      if (stalled == bath_tuning::patience || count >= most_poles_)
        fail("eps = ", to_text(eps, 6), " is out of reach: no causal bath came nearer than ",
             to_text(least, 2), ", which may be the noise of delta_iw; raise eps");
    }
    return *found;
  }

 private:
  double trace_of(const double* packed, std::size_t step = 1) const {
    double trace = 0;
    for (std::size_t i = 0; i < problem_.side(); ++i)
      trace += packed[i * (problem_.side() + 1) * step];
    return trace;
  }

  /// The misfit of the trace of Delta, with weights >= 0 on a fine grid.
  double distance_from_causal(double enough) const {
    std::vector<double> fine{-1};
    for (std::size_t p = 0; p <= nodes_.size(); ++p) {
      const double left = fine.back();
      const double step = ((p < nodes_.size() ? nodes_[p] : 1) - left) / bath_tuning::subdivisions;
      for (std::size_t j = 1; j <= bath_tuning::subdivisions; ++j)
        fine.push_back(left + double(j) * step);
    }
    const matrix& data = problem_.data();
    matrix system(data.columns(), fine.size() + 1);
    system.paste(problem_.kernel(fine).transposed(), 0, 0);
    double squares = 0;
    for (std::size_t j = 0; j < data.columns(); ++j) {
      const double trace = system(j, fine.size()) = trace_of(data.row(0) + j, data.stride());
      squares += trace * trace;
    }
    return squares > 0 ? std::sqrt(nonnegative_least_squares(std::move(system), 0,
                                                             enough * enough * squares)
                                       .residual /
                                   squares)
                       : 1;
  }

  /// The phi of `bath_projection`, in the few directions that the kernel spans. They come from Gram
  /// and Schmidt's method, which takes the longest of the remaining rows each time.
  matrix spanned_kernel() const {
    const matrix kernel = problem_.kernel(nodes_);
    matrix rest(kernel.view());
    matrix span(nodes_.size(), kernel.columns());
    std::vector<double> lengths(nodes_.size());
    double least = 0;
    std::size_t rank = 0;
    for (; rank < nodes_.size(); ++rank) {
      for (std::size_t p = 0; p < nodes_.size(); ++p)
        lengths[p] = norm(rest.row(p), rest.columns());
      const auto longest = std::max_element(lengths.begin(), lengths.end());
      if (rank == 0) least = bath_tuning::singular_cutoff * *longest;
      if (*longest <= least) break;
      double* const next = span.row(rank);
      std::copy_n(rest.row(std::size_t(longest - lengths.begin())), rest.columns(), next);
      remove_span(next, span, rank);
      span.scale_row(rank, 1 / norm(next, span.columns()));
      for (std::size_t p = 0; p < nodes_.size(); ++p)
        lengths[p] = dot(rest.row(p), next, rest.columns());
      dispatch<rank_one_kernel>(rest.row(0), rest.rows(), std::size_t(0), rest.stride(),
                                lengths.data(), next);
    }
    return product(span.view().block(0, 0, rank, span.columns()), matrix(kernel.transposed()));
  }

  /// Of either sign, by least squares that are damped at the noise.
  std::vector<std::vector<complex>> weights_on_nodes() const {
    const std::size_t count = nodes_.size();
    const matrix& data = problem_.data();
    matrix kernel = problem_.kernel(nodes_);
    std::vector<double> lengths(count, 1);
    normalise_rows(kernel, lengths);
    matrix system(count + data.columns(), count + data.rows());
    for (std::size_t p = 0; p < count; ++p)
      system(p, p) = std::max(noise_ / bath_tuning::below_noise, bath_tuning::least_misfit);
    system.paste(kernel.transposed(), count, 0);
    system.paste(data.transposed(), count, count);
    matrix packed = least_squares_solution(system.view(), count);
    std::vector<std::vector<complex>> weights;
    for (std::size_t p = 0; p < count; ++p) {
      packed.scale_row(p, 1 / lengths[p]);
      weights.push_back(unpack_hermitian(packed.row(p), problem_.side(), is_real_));
    }
    return weights;
  }

  /// As matrices of size 1. The energies of the trace serve all elements.
  std::vector<std::vector<complex>> traces() const {
    std::vector<std::vector<complex>> all;
    for (const std::vector<complex>& weight : weights_)
      all.push_back({trace_of(reinterpret_cast<const double*>(weight.data()), 2)});
    return all;
  }

  /// How much each level adds to the data.
  std::vector<double> contributions(const bath_levels& levels) const {
    const bath_iterate parts(problem_, levels);
    std::vector<double> sizes;
    for (std::size_t k = 0; k < levels.size(); ++k)
      sizes.push_back(norm(parts.kernel.row(k), parts.kernel.columns()) *
                      trace_of(parts.weights.row(k)));
    return sizes;
  }

  /// Steps 2 and 3. The result may hold negligible levels.
  bath_levels best_poles(std::size_t count) {  // NOLINT(misc-no-recursion)
    const pole_fit fit = unconstrained_fit(count);
    if (fit.misfit == pole_fit::undetermined) return unresolved_poles(count);
    auto [levels, is_causal] = factorised(fit.energies);
    levels.error = fit.misfit;
    // No causal bath beats the unconstrained one. If that misses eps, the caller will discard this
    // size, so the costly step 3 is skipped.
    if (is_causal || (eps_ > 0 && fit.misfit > eps_)) return levels;
    return levenberg_marquardt(problem_, std::move(levels), is_real_, eps_);
  }

  /// Step 1. The best bath may lean to one side, or have a pole in a gap, as no projection does.
  std::vector<std::vector<double>> starts(std::size_t count) {  // NOLINT(misc-no-recursion)
    const std::vector<double> plain = trace_projection_.levels(count).energies;
    if (plain.size() < count && count > 1 && poles(count - 1).size() == count - 1) {
      // The states of the projection have faded into rounding, so the last fit gets one more.
      std::vector<double> last = poles(count - 1).energies;
      std::sort(last.begin(), last.end());
      std::vector<double> spread{last[0]};
      for (std::size_t j = 1; j < count; ++j) {
        const double above = last[std::min(j, count - 2)];
        spread.push_back(above + (last[j - 1] - above) * double(j) / double(count - 1));
      }
      return {spread, last};
    }
    const std::vector<double> more = trace_projection_.levels(count + 1).energies;
    std::vector<std::vector<double>> found{plain};
    if (more.size() > 1) {
      found.emplace_back(more.begin() + 1, more.end());
      found.emplace_back(more.begin(), more.end() - 1);
    }
    std::vector<double> fewer = trace_projection_.levels(count - 1).energies;
    if (fewer.size() < 2) return found;
    // The data resolve energies to a fraction of |e| + pi T, so gaps are measured in that.
    std::vector<double> gaps;
    for (std::size_t j = 1; j < fewer.size(); ++j)
      gaps.push_back((fewer[j] - fewer[j - 1]) /
                     (std::abs(fewer[j]) + std::abs(fewer[j - 1]) + problem_.omega()[0]));
    const std::size_t widest = decreasing_order(gaps)[0];
    fewer.push_back((fewer[widest] + fewer[widest + 1]) / 2);
    found.push_back(std::move(fewer));
    return found;
  }

  /// Step 2: the best fit from any start that has positive traces and stays in the window.
  pole_fit unconstrained_fit(std::size_t count) {  // NOLINT(misc-no-recursion)
    pole_fit best;
    for (std::vector<double>& start : starts(count)) {
      if (start.empty() || best.misfit < eps_) continue;
      pole_fit fit = problem_.refine(std::move(start));
      bool is_better = fit.misfit < best.misfit;
      for (std::size_t k = 0; k < fit.energies.size() && is_better; ++k)
        is_better = trace_of(fit.weights.row(k)) > 0 && std::abs(fit.energies[k]) <= 1;
      if (is_better) best = std::move(fit);
    }
    return best;
  }

  /// For more poles than the data resolve, which turn negative or leave the window.
  bath_levels unresolved_poles(std::size_t count) {  // NOLINT(misc-no-recursion)
    bath_levels fewer = count > 1 ? poles(count - 1) : bath_levels();
    if (fewer.error < bath_tuning::near_noise * noise_) return fewer;
    bath_levels found = levenberg_marquardt(
        problem_, factorised(trace_projection_.levels(count).energies).first, is_real_);
    return count > 1 && fewer.error <= found.error ? fewer : found;
  }

  /// The distinct energies with the V of their best weights W = V V^dagger, and whether all W >= 0.
  /// A negative eigenvalue of W is replaced by a small positive one.
  std::pair<bath_levels, bool> factorised(std::vector<double> energies) const {
    std::sort(energies.begin(), energies.end());
    energies.erase(std::unique(energies.begin(), energies.end()), energies.end());
    const std::size_t side = problem_.side();
    const pole_fit fit = problem_.weigh(energies);
    bath_levels levels{energies, array<complex>(shape_type{energies.size(), side, side})};
    if (fit.misfit == pole_fit::undetermined) return {levels, false};
    std::vector<eigenpairs> weights;
    double largest = 0;
    for (std::size_t k = 0; k < levels.size(); ++k)
      for (const double value :
           weights.emplace_back(unpack_hermitian(fit.weights.row(k), side, is_real_), side).values)
        largest = std::max(largest, value);
    bool is_causal = true;
    for (std::size_t k = 0; k < levels.size(); ++k)
      for (std::size_t s = 0; s < side; ++s) {
        const double value = weights[k].values[s];
        const bool is_positive = value > -bath_tuning::rounding * largest;
        const double root =
            std::sqrt(std::abs(value) * (is_positive ? 1 : bath_tuning::reflected_share));
        for (std::size_t i = 0; i < side; ++i)
          levels.couplings(k, i, s) = root * weights[k].vectors[i * side + s];
        is_causal = is_causal && is_positive;
      }
    return {levels, is_causal};
  }

  /// The size at which the projection comes near eps, or two more states no longer help.
  std::size_t estimated_count() const {
    std::vector<double> misfits;
    for (std::size_t count = 1;; ++count) {
      const double misfit = problem_.weigh(trace_projection_.levels(count).energies).misfit;
      const bool has_stalled = count > 2 && misfit > bath_tuning::progress * misfits[count - 3];
      if (misfit <= bath_tuning::projection_loss * eps_ || has_stalled) return count;
      misfits.push_back(misfit);
    }
  }

  const pole_problem& problem_;
  std::vector<double> nodes_;
  std::size_t most_poles_;
  bool is_real_;
  double noise_;
  matrix phi_;
  std::vector<std::vector<complex>> weights_;  // on the nodes
  bath_projection trace_projection_;
  double eps_ = 0;  // an error that is good enough, if the fewest poles are sought
  std::map<std::size_t, bath_levels> known_;
};

}  // namespace irbasis::detail
