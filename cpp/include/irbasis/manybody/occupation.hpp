// The filling of a zone at a chemical potential, and the reverse. Every decision rests on sums over
// all processes, so that each takes the same steps.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "filling.hpp"
#include "gap.hpp"
#include "zone.hpp"

namespace irbasis::detail {

class occupation {
 public:
  occupation(const zone& where, const input& sigma)
      : zone_(where), beta_(where.basis().beta()), wmax_(where.basis().wmax()) {
    const hamiltonian& model = where.model();
    const std::vector<double> needs_sum = where.averaged(1, [&](double* local) {
      sigma_.emplace(where.lay_out(*sigma));
      const bool is_free = sigma_->is_shift() && model.holes() == 0 &&
                           (sigma_->is_zero() || (!model.has_overlap() && !model.projected));
      *local = is_free ? 0 : 1;
    });
    if (needs_sum[0] == 0) shift_ = sigma_->entry(0, 0, 0).real();
  }

  double filling(double mu) {
    checked_finite("mu", mu);
    if (shift_) return zone_.degeneracy() * from_levels(mu, 700).excess;
    require_window(mu);
    const double found = from_sum(mu).excess;
    zone_.maps().gauge().report(name(), zone_.maps().gauge().judge(trace_, false));
    zone_.check_sign(*sigma_);
    return zone_.degeneracy() * found;
  }

  double chemical_potential(double filling, std::optional<double> guess) {
    const double most = zone_.degeneracy() * zone_.states();
    if (checked_finite("filling", filling) <= 0 || filling >= most)
      fail("filling = ", filling, " is outside (0, ", most, "); with spin left out of ",
           zone_.model().name, ", give degeneracy = 2");
    if (guess) checked_finite("guess", *guess);
    wanted_ = filling / zone_.degeneracy();
    const std::optional<double> mu = shift_ ? search_levels(guess) : search_sums(guess);
    zone_.check_sign(*sigma_);
    if (!mu)
      fail("filling = ", filling, " is not reached while the spectrum fits in wmax = ", wmax_,
           "; build the mesh with a larger wmax");
    return *mu;
  }

 private:
  const char* name() const { return "G, with this self-energy,"; }

  void require_window(double mu) const {
    zone_.averaged(0, [&](double* /*none*/) { zone_.require_window(*sigma_, mu); });
  }

  template <std::size_t Size, class Work>
  std::array<double, Size> mean_of(const Work& work) const {
    const std::vector<double> mean = zone_.averaged(Size, [&](double* local) {
      const std::array<double, Size> sums = work();
      std::copy(sums.begin(), sums.end(), local);
    });
    std::array<double, Size> values{};
    std::copy(mean.begin(), mean.end(), values.begin());
    return values;
  }

  /// Where a band with these moments, and a logistic edge of its width, has the wanted filling.
  double estimate(const std::array<double, 3>& moments) const {
    const double centre = moments[1] / moments[0];
    const double variance = std::max(0.0, moments[2] / moments[0] - centre * centre);
    const double odds = std::log(wanted_ / (zone_.states() - wanted_));
    return centre + std::clamp(odds, -2.5, 2.5) * std::sqrt(0.45 * variance + 1 / (beta_ * beta_));
  }

  filling_point from_levels(double mu, double depth) {
    const auto [below, holes, electrons, spread] =
        mean_of<4>([&] { return zone_.free_levels().occupations(mu - *shift_, beta_, depth); });
    // A filling that completes a band but for rounding is taken to do so exactly.
    const bool is_whole =
        std::abs(below - wanted_) < 1e-13 * wanted_ && below < zone_.states() * (1 - 1e-13);
    is_in_gap_ = is_whole && holes + electrons < 1e-12;
    return {mu, is_in_gap_ ? 0 : opaque(is_whole ? 0 : below - wanted_) + opaque(electrons - holes),
            beta_ * spread};
  }

  std::optional<double> search_levels(std::optional<double> guess) {
    const double depth = std::min(700.0, 60 - std::log(std::min(wanted_, 1.0)));
    const double start =
        estimate(mean_of<3>([&] { return zone_.free_levels().moments(); })) + *shift_;
    const filling_search search{[&](double mu) { return from_levels(mu, depth); },
                                beta_,
                                wmax_ / 2,
                                3 * wmax_ + 700 / beta_,
                                0,
                                1e-16 * wmax_};
    const auto root =
        search.run(search.evaluate(guess && std::abs(*guess - start) < wmax_ ? *guess : start));
    if (!root) return std::nullopt;
    const double mu = is_in_gap_ ? balance(root->mu - *shift_) + *shift_ : root->mu;
    zone_.averaged(0, [&](double* /*none*/) {
      const double bound = wmax_ * (*shift_ == 0 ? 1 + 1e-12 : 1.1);
      const std::size_t k = zone_.free_levels().first_outside(mu - *shift_, bound);
      if (k < zone_.model().count) fail_outside_window(zone_.model(), *sigma_, k, mu, wmax_);
    });
    return mu;
  }

  /// Deep in a gap, electrons and holes balance midway between the edges that their Boltzmann sums
  /// define. Those sums underflow, so the edges are approached from `mu` by cooling in steps.
  double balance(double mu) const {
    std::array<double, 2> edges{mu, mu};
    for (double beta = std::min(beta_, 100 / wmax_);; beta = std::min(beta_, 8 * beta)) {
      const auto sums = mean_of<2>([&] { return zone_.free_levels().tails(mu, beta, edges); });
      if (std::min(sums[0], sums[1]) <= 0) return mu;  // an edge lies far outside the window
      edges[0] += std::log(sums[0] / zone_.states()) / beta;
      edges[1] -= std::log(sums[1] / zone_.states()) / beta;
      if (beta == beta_) return (edges[0] + edges[1]) / 2;
    }
  }

  /// Each orbital has the weight 1, so its sum is 1/2 and the symmetric one. A hole has 1 less
  /// that.
  filling_point from_sum(double mu) {
    constexpr std::size_t step = sweep::scalar_count;
    constexpr double depth = 60;  // of the Fermi function, in temperatures
    const std::size_t count = zone_.grid().omega.size();
    // Each process takes the Matsubara sums of its own part, since processors round differently.
    const std::vector<double> mean = zone_.averaged(2 * count + 2, [&](double* local) {
      std::vector<complex> traces(step * count);
      zone_.sweep_for(*sigma_, mu)->traces(traces.data());
      local[0] = zone_.maps().accurate_sum().symmetric(&traces[0], step).real();
      local[1] = -zone_.maps().accurate_sum().symmetric(&traces[1], step).real();
      for (std::size_t i = 0; i < count; ++i)
        reinterpret_cast<complex*>(local)[1 + i] = traces[step * i + step - 1];
      if (!zone_.model().projected) return;
      const auto [below, holes, electrons, spread] =
          zone_.free_levels().occupations(mu, beta_, depth);
      local[0] += below + (electrons - holes);
      local[1] += beta_ * spread;
    });
    trace_.resize(count);
    for (std::size_t i = 0; i < count; ++i) trace_[i] = {mean[2 + 2 * i], mean[3 + 2 * i]};
    return {mu, mean[0] + ((zone_.model().projected ? 0 : zone_.states() / 2) - wanted_), mean[1]};
  }

  /// The moments of the energies of h + Sigma(infinity), roughly if there is an overlap.
  std::array<double, 3> static_moments() const {
    const hamiltonian& model = zone_.model();
    if (model.projected) return zone_.free_levels().moments();
    const std::size_t n = model.n;
    std::array<double, 3> sums{};
    odometer position(model.points, sigma_->point_steps);
    for (std::size_t k = 0; k < model.count; ++k) {
      const std::ptrdiff_t point = position.next();
      for (std::size_t row = 0; row < model.bands * n; ++row) {
        const std::size_t i = n == 1 ? 0 : row;
        const std::ptrdiff_t start = point + sigma_->start(zone_.grid().omega.size() - 1, row - i);
        const complex* h = &model.h[(k * model.bands * n + row) * n];
        const double norm = model.has_overlap() ? model.overlap[(k * n + i) * n + i].real() : 1;
        const double energy = model.charge[i] * (h[i] + sigma_->entry(start, i, i)).real() / norm;
        double square = energy * energy;
        for (std::size_t j = 0; j < n && !model.has_overlap(); ++j)
          if (j != i) square += square_modulus(h[j]);
        sums[0] += model.weight(k);
        sums[1] += model.weight(k) * energy;
        sums[2] += model.weight(k) * square;
      }
    }
    return sums;
  }

  std::optional<double> search_sums(std::optional<double> guess) {
    // Of the filling. The sum itself is far better, but a Sigma that comes from this mesh is not.
    const double accuracy = 10 * zone_.states() * std::max(zone_.basis().eps(), 1e-14);
    // The steps are short: far away the window is left, and the filling means nothing.
    const filling_search search{[&](double mu) { return from_sum(mu); },
                                beta_,
                                wmax_ / 8,
                                2 * wmax_,
                                accuracy / 10,
                                1e-16 * wmax_};
    for (const bool is_guessed : {true, false}) {
      if (is_guessed && !guess) continue;
      const double start =
          is_guessed ? *guess : estimate(mean_of<3>([&] { return static_moments(); }));
      const std::optional<filling_point> root = search.run(search.evaluate(start));
      if (!root) continue;
      const misfit found = zone_.maps().gauge().judge(trace_, false);
      const bool is_held = found.why == misfit::cause::none || found.size < 1e-2;
      if (is_guessed && (!is_held || std::abs(root->mu - start) > wmax_ / 8)) continue;
      gap_search gap(search, wanted_, accuracy, zone_.basis().eps());
      const double mu = gap.run(*root);
      require_window(mu);
      if (!is_held) return std::nullopt;
      zone_.maps().gauge().report(name(), found);
      if (!gap.doubt.empty()) warn("gap", gap.doubt);
      return mu;
    }
    return std::nullopt;
  }

  const zone& zone_;
  double beta_;
  double wmax_;
  std::optional<lattice_self_energy> sigma_;
  std::optional<double> shift_;  // a self-energy that only shifts the levels
  double wanted_ = 0;            // without the degeneracy
  bool is_in_gap_ = false;       // at the last mu
  std::vector<complex> trace_;   // of G, at the last mu
};

}  // namespace irbasis::detail
