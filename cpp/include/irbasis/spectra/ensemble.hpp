// The spectrum as an average over alpha and over many kinds of smoothness, weighted by the
// evidence.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../core/threads.hpp"
#include "entropy.hpp"
#include "real_grid.hpp"

namespace irbasis::detail {

inline const entropy_solution& heaviest(const std::vector<entropy_solution>& path) {
  return *std::max_element(path.begin(), path.end(), [](const auto& a, const auto& b) {
    return a.log_weight < b.log_weight;
  });
}

/// The best solution for a flat default model of about the right `mass`. If none comes near the
/// data, the masses are rough, but the cost tells the least chi2.
inline entropy_solution flat_solution(const real_grid& grid, const matrix& columns,
                                      const std::vector<double>& data, double mass) {
  std::vector<double> model = grid.widths;
  for (double& part : model) part *= mass / (2 * grid.omega.back());
  entropy_solver solver(matrix(columns.view()), data, model);
  const std::vector<entropy_solution> path = follow_alpha(solver, solver.start(), -1e300);
  entropy_solution best = heaviest(path);
  if (path.back().cost > far_cost) best.chi2 = std::min(best.chi2, 2 * path.back().cost);
  return best;
}

/// The families of atoms that suit a first guess at a spectrum. Their default model is the Gaussian
/// with its weight, mean and spread.
class atom_catalogue {
 public:
  static constexpr int growths = 3;
  static constexpr int levels = 4;

  /// `grid` must outlive this.
  atom_catalogue(const real_grid& grid, const std::vector<double>& guess)
      : grid_(grid), model_(guess.size()) {
    double mass = 1e-300;
    double mean = 0;
    for (const double part : guess) mass += part;
    for (std::size_t j = 0; j < guess.size(); ++j) mean += guess[j] / mass * grid.omega[j];
    for (std::size_t j = 0; j < guess.size(); ++j)
      spread_ +=
          guess[j] / mass * (std::pow(grid.omega[j] - mean, 2) + std::pow(grid.widths[j], 2) / 12);
    spread_ = std::sqrt(spread_);
    double total = 0;
    for (std::size_t j = 0; j < guess.size(); ++j) {
      const double distance = (grid.omega[j] - mean) / (0.9 * spread_);
      total += model_[j] = (std::exp(-distance * distance / 2) + 1e-6) * grid.widths[j];
    }
    for (double& part : model_) part *= mass / total;
  }

  /// The points of the grid themselves.
  atom_family sharp() const { return {identity(model_.size()), model_}; }

  /// Widths that grow as |omega|^(growth / 2), for growth = 0, 1 or 2. The last keep a narrow peak
  /// at zero beside broad bands.
  atom_family blurred(int growth, int level) const {
    return with_width(0.065 * std::pow(1.65, level), growth);
  }
  /// The logarithm of the prior weight of a level: the smoother is the likelier.
  static double preference(int level) { return level / 2.0; }

  /// Four widths at each frequency, of which the wider are far likelier.
  atom_family mixed() const {
    std::vector<atom_family> parts;
    atom_family all;
    for (int level = 0; level < 4; ++level) {
      parts.push_back(with_width(0.028 * std::pow(2.1, level), 1));
      const double share = std::pow(6, level) / (1 + 6 + 36 + 216);
      for (const double mass : parts.back().prior) all.prior.push_back(mass * share);
    }
    all.shapes = matrix(all.prior.size(), model_.size());
    std::size_t top = 0;
    for (const atom_family& part : parts) {
      all.shapes.paste(part.shapes.view(), top, 0);
      top += part.prior.size();
    }
    return all;
  }

 private:
  atom_family with_width(double share, int growth) const {
    return gaussian_atoms(grid_, model_, [&](double omega) {
      const double reach = std::hypot(omega, 10 / grid_.beta);
      return share * (growth == 0 ? spread_ : growth == 1 ? std::sqrt(reach * spread_) : reach);
    });
  }

  const real_grid& grid_;
  std::vector<double> model_;
  double spread_ = 0;
};

struct averaged_spectrum {
  std::vector<double> masses;
  double log_alpha = 0;
  double log_weight = -1e300;

  /// Takes in `other`, as their weights have it.
  void absorb(const averaged_spectrum& other) {
    const double lead = std::clamp(log_weight - other.log_weight, -700.0, 700.0);
    log_weight = std::max(log_weight, other.log_weight) + std::log1p(std::exp(-std::abs(lead)));
    move_toward(other, 1 / (1 + std::exp(lead)));
  }

  void move_toward(const averaged_spectrum& other, double share) {
    masses.resize(other.masses.size());
    for (std::size_t j = 0; j < masses.size(); ++j)
      masses[j] = (1 - share) * masses[j] + share * other.masses[j];
    log_alpha += share * (other.log_alpha - log_alpha);
  }
};

/// The average over alpha for one family. `from` is a solution for a sharper one, or empty; it
/// becomes the first of this family that counts. `columns` is K^T on the grid.
inline averaged_spectrum family_average(const atom_family& family, const matrix& columns,
                                        const std::vector<double>& data, entropy_solution& from,
                                        double rival) {
  entropy_solver solver(product(family.shapes.view(), columns), data, family.prior);
  std::vector<entropy_solution> path;
  if (from.alpha > 0) path = follow_alpha(solver, from, rival);
  if (path.empty() || path[0].gap > std::max(1.0, path[0].cost))
    path = follow_alpha(solver, solver.start(), rival);
  const entropy_solution* first = &heaviest(path);
  const double peak = first->log_weight;
  while (first > path.data() && first->log_weight > peak - 2) --first;
  from = *first;
  averaged_spectrum mean;
  for (const entropy_solution& one : path)
    if (one.log_weight > peak - 15) mean.absorb({one.masses, std::log(one.alpha), one.log_weight});
  const matrix seen = product({mean.masses.data(), 1, mean.masses.size(), 0, 1}, family.shapes);
  mean.masses.assign(seen.row(0), seen.row(0) + seen.columns());
  return mean;
}

/// The evidence picks among the blurs. A third comes from the mixed atoms, unless they cannot fit:
/// that hardly changes the typical error, and lowers the worst.
inline averaged_spectrum ensemble_average(const real_grid& grid, const matrix& columns,
                                          const std::vector<double>& data,
                                          const std::vector<double>& guess) {
  const atom_catalogue catalogue(grid, guess);
  entropy_solution sharp;
  averaged_spectrum all = family_average(catalogue.sharp(), columns, data, sharp, -1e300);
  double best = all.log_weight;
  for (int growth = 0; growth < atom_catalogue::growths; ++growth) {
    entropy_solution from = sharp;
    for (int level = 0; level < atom_catalogue::levels; ++level) {
      poll_interrupt();
      averaged_spectrum one =
          family_average(catalogue.blurred(growth, level), columns, data, from, best);
      if (one.log_weight < best - 8) break;  // the wider ones fit worse still
      best = std::max(best, one.log_weight);
      one.log_weight += atom_catalogue::preference(level);
      all.absorb(one);
    }
  }
  const averaged_spectrum mixed = family_average(catalogue.mixed(), columns, data, sharp, -1e300);
  all.move_toward(mixed, 1 / (3 + 3 * std::exp(std::min(best - mixed.log_weight - 8, 700.0))));
  return all;
}

}  // namespace irbasis::detail
