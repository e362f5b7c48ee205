// The chemical potential of an insulator with a self-energy.
//
// In a gap the filling is flat to within its error, and that error would choose the root. But the
// thermal electrons grow as exp(beta mu), and the holes as exp(-beta mu). So they are measured at a
// mu near each edge, where they stand well above the error, and Boltzmann's law gives their
// balance:
//
//     mu = (mu_low + mu_high) / 2 + (T / 2) ln(holes at mu_low / electrons at mu_high).
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>

#include "../core/errors.hpp"
#include "filling.hpp"

namespace irbasis::detail {

class gap_search {
 public:
  /// The filling that is `wanted` is known to `accuracy`, on a mesh with this `eps`.
  gap_search(filling_search search, double wanted, double accuracy, double eps)
      : search_(std::move(search)),
        is_whole_(std::abs(wanted - std::round(wanted)) < 1e-13 * wanted),
        accuracy_(accuracy),
        eps_(eps) {}

  /// The mu of the `root`, unless that lies in a gap.
  double run(const filling_point& root) {
    const double resolved = std::min(1e3 * accuracy_, std::max(3 * accuracy_, 1e-3));
    const bool is_coarse = resolved < 30 * accuracy_;
    if (2 * carriers(root) > resolved) {
      if (is_whole_ && carriers(root) < few_carriers) check_balance(root);
      return root.mu;
    }
    if (is_coarse) {
      const std::optional<plateau> found = plateau_at(root, resolved);
      if (found && !is_gap(*found, resolved)) return root.mu;
      doubt_eps();
      return found ? found->middle.mu : root.mu;
    }
    // The more carriers, the less the error of Sigma matters; but the edges must stay nearly empty.
    // Those at the root make up for the error of the filling, and so show how large it is.
    const double least = std::max(100 * accuracy_, 100 * carriers(root));
    for (int step = 0;; ++step) {
      const double level = std::max(most_carriers * std::pow(level_step, step), least);
      const std::optional<plateau> found = plateau_at(root, level);
      const bool is_flat = found && is_gap(*found, level);
      const std::optional<double> holes = is_flat ? boltzmann_sum(found->low, 1) : std::nullopt;
      const std::optional<double> electrons = holes ? boltzmann_sum(found->high, -1) : std::nullopt;
      if (electrons) return found->middle.mu + std::log(*holes / *electrons) / (2 * search_.beta);
      if (level > least) continue;
      if (!is_flat) return root.mu;
      if (carriers(root) > 100 * accuracy_) {  // so the root is good to T / 100
        check_balance(root);
        return root.mu;
      }
      doubt_eps();
      return found->middle.mu;
    }
  }

  /// After `run`, any reason why its mu may not be that of the balance.
  std::string doubt;

 private:
  /// Where the filling is too low and too high by some level, and the point midway.
  struct plateau {
    double low;
    double high;
    filling_point middle;
  };

  /// The first level, which leaves the edge of a band on a hundred k-points nearly empty, and the
  /// factor from each to the next.
  static constexpr double most_carriers = 1e-3;
  static constexpr double level_step = 1e-2;
  /// Under so many carriers, a whole filling is taken to be that of an insulator. A metal has them
  /// at a temperature of this share of its bandwidth.
  static constexpr double few_carriers = 1e-4;
  /// Boltzmann's law is corrected to first order in the occupation of the states at an edge. Up to
  /// this occupation, the second order is under 1 % of T.
  static constexpr double most_occupation = 0.1;

  /// The sum of f (1 - f), which counts electrons and holes alike.
  double carriers(const filling_point& point) const { return point.slope / search_.beta; }

  std::optional<plateau> plateau_at(const filling_point& root, double level) {
    search_.tolerance = 1e-4 * level;
    const std::optional<filling_point> low = search_.run(root, -level);
    const std::optional<filling_point> high = search_.run(root, level);
    if (!low || !high) return std::nullopt;
    return plateau{low->mu, high->mu, search_.evaluate((low->mu + high->mu) / 2)};
  }

  /// A straight line would give 2 for the 1.5. A filling that is not whole is a wish for doping,
  /// unless it meets that of the gap to within the error of the sum itself.
  bool is_gap(const plateau& found, double level) const {
    return found.middle.slope * (found.high - found.low) < 1.5 * level &&
           (is_whole_ || std::abs(found.middle.excess) <= accuracy_ / 20);
  }

  /// Boltzmann's sum of y = exp(-beta |e - mu|) over the states of the near edge; nothing if they
  /// are too full for that. The carriers are the sum of y - 2 y^2, so their values at mu, and one T
  /// further `inward`, give both terms. Unlike the filling, they have no offset from the error of
  /// Sigma.
  std::optional<double> boltzmann_sum(double mu, double inward) const {
    const double e = std::exp(1.0);
    const double near = carriers(search_.evaluate(mu));
    const double far = carriers(search_.evaluate(mu + inward / search_.beta));
    const double sum = (e * e * far - near) / (e - 1);
    if (sum <= 0 || near < (1 - 2 * most_occupation) * sum) return std::nullopt;
    return sum;
  }

  /// On the flank of a band the carriers change by e^2 over 2 T; where they balance, not at all.
  void check_balance(const filling_point& root) {
    constexpr double lopsided = 5;  // then one kind is ten times the other
    const double below = search_.evaluate(root.mu - 1 / search_.beta).slope;
    const double above = search_.evaluate(root.mu + 1 / search_.beta).slope;
    if (std::min(below, above) > 0 && std::max(below, above) > lopsided * std::min(below, above))
      doubt = join("with this self-energy the filling of the gap is off by about 1e",
                   std::lround(std::log10(carriers(root))),
                   ", so mu lies near an edge and not where electrons "
                   "and holes balance. If Sigma is noisy, or not yet self-consistent, keep mu "
                   "fixed in the gap");
  }

  void doubt_eps() {
    doubt = join(
        "the filling is flat in mu to within eps = ", eps_,
        ", as in a gap, so the balance of electrons and holes is found only roughly; build the "
        "mesh with a smaller eps");
  }

  filling_search search_;
  bool is_whole_;
  double accuracy_;
  double eps_;
};

}  // namespace irbasis::detail
