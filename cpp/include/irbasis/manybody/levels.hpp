// Fillings without a self-energy, from the eigenvalues and the Fermi function. They do not depend
// on the eps of a mesh.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "eigenvalues.hpp"
#include "hamiltonian.hpp"

namespace irbasis::detail {

/// The energies of this process. Its sums are weighted by k, and not normalised.
class levels {
 public:
  explicit levels(const hamiltonian& model)
      : model_(&model), each_(model.n * model.bands), energies_(model.count * each_) {
    const std::size_t n = model.n;
    for (std::size_t i = 0; i < energies_.size() && n == 1; ++i)
      energies_[i] = model.h[i].real() / (model.has_overlap() ? model.overlap[i].real() : 1);
    if (n == 1) return;
    for_blocks(model.count, 2048 / (n * n) + 1, double(n * n * (n + 40)),
               [&](std::size_t begin, std::size_t end) {
                 eigenvalue_solver solver(n);
                 for (std::size_t k = begin; k < end; ++k)
                   solver.solve(&model.h[k * n * n],
                                model.has_overlap() ? &model.overlap[k * n * n] : nullptr,
                                &energies_[k * n]);
               });
  }

  /// The first k-point with an energy farther than `bound` from `mu`, or the number of k-points.
  std::size_t first_outside(double mu, double bound) const {
    for (std::size_t i = 0; i < energies_.size(); ++i)
      if (std::abs(energies_[i] - mu) > bound &&
          (!model_->projected || model_->projected->is_coupled(i / each_, i % each_)))
        return i / each_;
    return model_->count;
  }

  /// The sums of 1, e and e^2.
  std::array<double, 3> moments() const {
    return sum<3>([](double energy, double weight, std::array<double, 3>& sums) {
      sums[0] += weight;
      sums[1] += weight * energy;
      sums[2] += weight * energy * energy;
    });
  }

  /// The states below mu, the holes among them, the electrons above, and f (1 - f). Apart, each has
  /// full relative accuracy. Terms under exp(-depth) are left out.
  std::array<double, 4> occupations(double mu, double beta, double depth) const {
    return sum<4>([=](double energy, double weight, std::array<double, 4>& sums) {
      const double x = beta * (energy - mu);
      const double below = x < 0 ? weight : 0;
      sums[0] += below;
      if (std::abs(x) > depth) return;
      const double factor = std::exp(-std::abs(x));
      const double majority = 1 / (1 + factor);
      const double minority = factor * majority;
      sums[1] += below * minority;
      sums[2] += (weight - below) * minority;
      sums[3] += weight * minority * majority;
    });
  }

  /// The sums of e f(e - mu), and of the grand potential -T ln(1 + exp(-beta (e - mu))).
  std::array<double, 2> thermodynamics(double mu, double beta) const {
    constexpr double depth = 50;  // beyond which the exponential is under an ulp
    return sum<2>([=](double energy, double weight, std::array<double, 2>& sums) {
      const double x = beta * (energy - mu);
      const double factor = std::abs(x) < depth ? std::exp(-std::abs(x)) : 0;
      sums[0] += weight * energy * (x < 0 ? 1 : factor) / (1 + factor);
      sums[1] +=
          weight * ((x < 0 ? energy - mu : 0) - (factor > 0 ? std::log1p(factor) / beta : 0));
    });
  }

  /// The Boltzmann sums of the states below and above mu, each counted from an edge in the gap.
  std::array<double, 2> tails(double mu, double beta, const std::array<double, 2>& edges) const {
    return sum<2>([=](double energy, double weight, std::array<double, 2>& sums) {
      const double x = beta * (energy < mu ? edges[0] - energy : energy - edges[1]);
      if (x < 700 && weight > 0) sums[energy < mu ? 0 : 1] += weight * std::exp(-x);
    });
  }

 private:
  /// Adds in three stages, which keeps the rounding of a million terms at a few ulp.
  template <std::size_t Size, class Term>
  std::array<double, Size> sum(const Term& add) const {
    using sums = std::array<double, Size>;
    const auto merge = [](sums& total, const sums& part) {
      for (std::size_t i = 0; i < Size; ++i) total[i] += part[i];
    };
    const std::size_t short_run = 128 / each_ + 1;
    const std::size_t long_run = 128 * short_run;
    std::vector<sums> parts(model_->count / long_run + 1);
    for_blocks(model_->count, long_run, 5 * double(each_), [&](std::size_t begin, std::size_t end) {
      for (std::size_t first = begin; first < end; first += short_run) {
        sums part{};
        for (std::size_t k = first; k < std::min(end, first + short_run); ++k)
          for (std::size_t i = k * each_; i < (k + 1) * each_; ++i)
            if (energies_[i] != absent_band) add(energies_[i], model_->weight(k), part);
        merge(parts[begin / long_run], part);
      }
    });
    sums total{};
    for (const sums& part : parts) merge(total, part);
    return total;
  }

  const hamiltonian* model_;
  std::size_t each_;
  std::vector<double> energies_;
};

}  // namespace irbasis::detail
