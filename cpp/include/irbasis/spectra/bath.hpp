// A hybridisation function as a few bath levels, for exact diagonalisation: the arguments, the
// checks and the result. The method is in bath_search.hpp.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "../core/doubts.hpp"
#include "../manybody/mesh.hpp"
#include "../thermal/dlr.hpp"
#include "bath_search.hpp"

namespace irbasis {

/// The arguments of `bath`. Give one of the first three.
struct bath_options {
  /// The number of energies, with weights of any rank. Fewer come back if the data resolve no more.
  std::optional<std::int64_t> poles = {};
  /// The same, with weights of rank one.
  std::optional<std::int64_t> sites = {};
  /// Asks for the fewest poles whose `error` is at most this.
  std::optional<double> eps = {};
  /// The Matsubara indices of the misfit. By default from 0 up to 2 wmax, and at least 64.
  std::optional<std::vector<std::int64_t>> n = {};
  /// For each of them a factor of the difference, before it is squared.
  std::optional<std::vector<double>> weight = {};
};

/// Delta(z) = sum weights / (z - energies), with positive semidefinite weights.
struct bath_result {
  /// Increasing, and within the window.
  std::vector<double> energies;
  /// Of the shape (levels) or (levels, d, d).
  array<complex> weights;
  /// V with V V^dagger = weights: (levels) for a scalar, (levels, d) for sites, and (levels, d, d)
  /// for poles. They are real if Delta is symmetric.
  array<complex> couplings;
  /// The root-mean-square misfit over the chosen frequencies, relative to that of Delta.
  double error = 0;
  /// Reasons not to trust it. The severe ones were issued as warnings too.
  std::vector<doubt> doubts = {};

  /// The bath as a solver wants it: the energy of each site, and its couplings as (sites, d). A
  /// pole whose weight has the rank r gives r sites of one energy.
  std::pair<std::vector<double>, array<complex>> sites() const {
    constexpr double uncoupled = 1e-14;  // of the largest weight; such a site is rounding
    const std::size_t side = couplings.shape().size() > 1 ? couplings.shape()[1] : 1;
    const std::size_t rank = couplings.shape().size() > 2 ? couplings.shape()[2] : 1;
    std::vector<double> squares(energies.size() * rank), levels;
    if (couplings.size() != squares.size() * side)
      detail::fail("couplings has shape ", couplings.shape(), ", but there are ", energies.size(),
                   " energies");
    const auto coupling = [&](std::size_t site, std::size_t i) {
      return couplings[(site / rank * side + i) * rank + site % rank];
    };
    double largest = 0;
    for (std::size_t site = 0; site < squares.size(); ++site)
      for (std::size_t i = 0; i < side; ++i)
        largest = std::max(largest, squares[site] += std::norm(coupling(site, i)));
    std::vector<complex> kept;
    for (std::size_t site = 0; site < squares.size(); ++site) {
      if (squares[site] <= uncoupled * largest) continue;
      levels.push_back(energies[site / rank]);
      for (std::size_t i = 0; i < side; ++i) kept.push_back(coupling(site, i));
    }
    return {levels, array<complex>({levels.size(), side}, std::move(kept))};
  }
};

namespace detail {

namespace bath_limits {

inline constexpr std::int64_t most_levels = 200;
/// Of the default misfit, so that a warm bath still sees the tail.
inline constexpr std::int64_t fewest_frequencies = 64;
/// Beyond so many, Delta is smooth, and one point stands for its neighbours.
inline constexpr std::int64_t single_frequencies = 4096;
/// Data as symmetric as this get real couplings.
inline constexpr double symmetric = 1e-13;

// Distances of Delta from the nearest causal function, relative to its size.
inline constexpr double no_spectrum = 0.9;  // zero is about as near
inline constexpr double not_causal = 0.01;  // more than the noise of any usable Delta
/// What a bath misses may be noise up to this share of Delta, and is its own beyond.
inline constexpr double roughest = 1e-3;

// A difference between the two signs of n is doubted beyond so many times the noise, but never
// under the first share of Delta. It is severe above the second. These are the standards of
// `poles`.
inline constexpr double beyond_noise = 10;
inline constexpr double negligible_asymmetry = 1e-9;
inline constexpr double severe_asymmetry = 1e-6;

}  // namespace bath_limits

/// The indices of the misfit, and the factor of each difference.
struct misfit_points {
  misfit_points(const mesh& mesh, const bath_options& options) {
    using namespace bath_limits;
    const std::int64_t count =
        std::max(fewest_frequencies, std::int64_t(mesh.beta() * mesh.wmax() / pi));
    const bool is_thinned = count > 2 * single_frequencies && !options.weight;
    const double growth = std::pow(double(count) / single_frequencies, 1.0 / single_frequencies);
    for (std::int64_t first = 0, end = 0; first < count && !options.n; first = end) {
      end = first + 1;
      if (is_thinned && first >= single_frequencies)
        end = std::clamp<std::int64_t>(std::llround(double(first) * growth), end, count);
      n.push_back((first + end - 1) / 2);
      factors.push_back(std::sqrt(double(end - first)));
    }
    if (options.n) n = *options.n;
    factors.resize(n.size(), 1);
    if (options.weight) factors = *options.weight;
    const auto is_bad = [](double factor) { return !is_finite(factor) || factor < 0; };
    if (factors.size() != n.size() || std::any_of(factors.begin(), factors.end(), is_bad))
      fail("weight has shape ", shape_type{factors.size()}, "; give a number >= 0 for each of the ",
           n.size(), " indices n");
    if (std::all_of(factors.begin(), factors.end(), [](double factor) { return factor == 0; }))
      fail("n and weight leave no frequency to fit");
  }

  /// The transpose of a small matrix M that turns values at the indices `given` into the norm over
  /// these. Values f have the IR coefficients Uhat_given^+ f. With factors Uhat = QR, the weighted
  /// norm is therefore |R Uhat_given^+ f|. M is that product, scaled to unit length.
  matrix metric(const finite_temp_basis& basis, const std::vector<std::int64_t>& given) const {
    const std::size_t size = basis.size();
    const double largest = *std::max_element(factors.begin(), factors.end());
    streaming_qr wanted(size, size);
    for (std::size_t first = 0; first < n.size(); first += long_run) {
      const std::size_t count = std::min(long_run, n.size() - first);
      array<complex> rows = basis.Uhat(integers(&n[first], {count}));
      for (std::size_t i = 0; i < rows.size(); ++i) rows[i] *= factors[first + i / size] / largest;
      wanted.add(part_of(rows, 0));
      wanted.add(part_of(rows, 1));
    }
    const array<complex> rows = basis.Uhat(given);
    const std::size_t count = 2 * given.size();
    matrix system(count, size + count);
    system.paste(part_of(rows, 0), 0, 0);
    system.paste(part_of(rows, 1), count / 2, 0);
    system.paste(identity(count).view(), 0, size);
    const matrix inverse = least_squares_solution(system.view(), size);
    matrix whole = product(wanted.r().view(), inverse);
    const double length = length_of(whole);
    for (std::size_t i = 0; i < size; ++i) whole.scale_row(i, 1 / length);
    return matrix(whole.transposed());
  }

  std::vector<std::int64_t> n;
  std::vector<double> factors;

 private:
  static matrix_view part_of(const array<complex>& rows, std::size_t part) {
    const std::size_t size = rows.shape()[1];
    return {reinterpret_cast<const double*>(rows.data()) + part, rows.shape()[0], size, 2 * size,
            2};
  }
};

/// Delta at the n >= 0 of a mesh: the mean with its adjoint at -n, and half their difference.
struct folded_hybridisation {
  folded_hybridisation(const mesh& mesh, const input& delta_iw) {
    const std::vector<std::int64_t>& all = mesh.n(fermion);
    const shape_type& shape = delta_iw->shape;
    const std::size_t side = shape.size() == 3 ? shape.back() : 1;
    if (side == 0 ||
        (shape != shape_type{all.size()} && shape != shape_type{all.size(), side, side}))
      fail("delta_iw has shape ", shape, "; give (", all.size(), ",) or (", all.size(),
           ", d, d), with one value for each frequency");
    if (!grids_of(mesh)->fermions.has_mirrored_frequencies())
      fail("mesh has frequencies without their negatives; build it anew");
    const array<complex> values = to_complex("delta_iw", *delta_iw);
    const std::size_t count = all.size() / 2;
    n.assign(all.begin() + std::ptrdiff_t(count), all.end());
    for (const std::int64_t index : n)
      omega.push_back(matsubara_frequency(index, 1, mesh.beta()) / mesh.wmax());
    means = halves = array<complex>(shape_type{count, side, side});
    for (std::size_t w = 0; w < count; ++w)
      for (std::size_t e = 0; e < side * side; ++e) {
        const complex own = values[(count + w) * side * side + e];
        const complex adjoint =
            std::conj(values[((count - 1 - w) * side + e % side) * side + e / side]);
        means[w * side * side + e] = (own + adjoint) / 2.0;
        halves[w * side * side + e] = (own - adjoint) / 2.0;
        largest = std::max({largest, std::abs(own), std::abs(adjoint)});
      }
  }

  bool is_symmetric() const {
    const std::size_t side = means.shape().back();
    for (std::size_t i = 0; i < means.size(); ++i)
      if (std::abs(means[i] - means(i / side / side, i % side, i / side % side)) >
          bath_limits::symmetric * largest)
        return false;
    return true;
  }

  /// The root mean square of the real and imaginary parts, as a share of the largest value.
  double typical_share(const array<complex>& values) const {
    double squares = 0;
    for (const complex& value : values) squares += square_modulus(value / largest);
    return std::sqrt(squares / double(2 * values.size()));
  }

  /// A small bath is meant to miss Delta, and its error tells by how much. So only this is judged.
  std::optional<doubt> doubt_of_asymmetry(double noise) const {
    using namespace bath_limits;
    if (typical_share(halves) <= std::max(beyond_noise * noise, negligible_asymmetry)) return {};
    double share = 0;
    for (const complex& value : halves) share = std::max(share, std::abs(value) / largest);
    return doubt{"transpose",
                 join("the values at -i omega differ from the adjoint of those at i omega by ",
                      to_text(2 * share, 2),
                      " of their size, and their mean was used; a matrix must be transposed as "
                      "well as conjugated"),
                 {},
                 share > severe_asymmetry};
  }

  std::vector<std::int64_t> n;
  std::vector<double> omega;  // in units of wmax
  array<complex> means;
  array<complex> halves;
  double largest = 0;
};

/// `odd` is the share of the error that no bath can remove.
inline bath_levels levels_for(bath_search& search, const bath_options& options, double odd) {
  if (options.eps) {
    const double eps = *options.eps;
    return search.fewest_poles(odd < eps / 2 ? eps * std::sqrt(1 - std::pow(odd / eps, 2)) : eps);
  }
  const std::int64_t count = options.sites.value_or(options.poles.value_or(0));
  if (count < 1 || count > bath_limits::most_levels)
    fail(options.sites ? "sites" : "poles", " = ", count, " must be an integer from 1 to ",
         bath_limits::most_levels);
  return options.sites ? search.sites(std::size_t(count)) : search.poles(std::size_t(count));
}

/// `bath`, which hands each severe doubt to `issue`.
inline bath_result fit_bath(const mesh& mesh, const input& delta_iw, const bath_options& options,
                            const std::function<void(const doubt&)>& issue) {
  const folded_hybridisation delta(mesh, delta_iw);
  const int given = int(options.poles.has_value()) + int(options.sites.has_value()) +
                    int(options.eps.has_value());
  if (given != 1) fail("give one of poles, sites and eps, but ", given, " of them are given");
  const misfit_points points(mesh, options);
  const pole_problem problem(delta.omega, points.metric(mesh.basis(fermion), delta.n), delta.means);
  if (problem.scale() == 0) fail("delta_iw is zero, so it has no bath");
  std::vector<double> nodes = dlr(mesh.basis(fermion)).poles();
  std::sort(nodes.begin(), nodes.end());
  for (double& node : nodes) node /= mesh.wmax();
  const std::size_t most_poles =
      std::max<std::size_t>(std::min(2 * points.n.size(), nodes.size()) - 1, 1);
  const double enough =
      options.eps ? checked_positive("eps", *options.eps, 1e-300, 1e300) / bath_tuning::noise_margin
                  : bath_tuning::rough_noise;
  bath_search search(problem, nodes, most_poles, delta.is_symmetric(),
                     std::min(enough, bath_tuning::rough_noise));
  if (search.noise() > bath_limits::no_spectrum)
    fail("delta_iw has no positive spectrum; check its sign, and that it is at mesh.n('F')");

  bath_result result;
  const auto add = [&](const doubt& one) {
    if (result.doubts.emplace_back(one).severe) issue(one);
  };
  if (search.noise() > bath_limits::not_causal)
    add(doubt_of({"not_positive", join("delta_iw is ", std::lround(100 * search.noise()),
                                       "% away from every causal function in the window; subtract "
                                       "a constant, or raise wmax")}));
  // The misfits at the two signs of n are that of their mean, plus and minus the halves.
  const double odd = problem.share_of(delta.halves);
  bath_levels levels = levels_for(search, options, odd);
  if (!options.eps && search.noise() <= enough &&
      levels.error < bath_tuning::noise_margin * enough) {
    bath_search finer(problem, nodes, most_poles, delta.is_symmetric(), 0);
    levels = levels_for(finer, options, odd);
  }
  const std::vector<std::size_t> order = decreasing_order(levels.energies);
  levels = levels.chosen({order.rbegin(), order.rend()});

  const std::size_t side = problem.side();
  std::vector<complex> weights(levels.size() * side * side);
  array<complex> residuals = delta.means;
  for (complex& value : levels.couplings)
    value *= std::sqrt(problem.scale()) * std::sqrt(mesh.wmax());
  for (std::size_t k = 0; k < levels.size(); ++k) {
    result.energies.push_back(levels.energies[k] * mesh.wmax());
    levels.weight(k, &weights[k * side * side]);
    for (std::size_t i = 0; i < residuals.size(); ++i)
      residuals[i] -= weights[k * side * side + i % (side * side)] /
                      (mesh.wmax() * complex(-levels.energies[k], delta.omega[i / (side * side)]));
  }
  result.error = std::hypot(problem.share_of(residuals), odd) / std::hypot(1, odd);
  const double noise =
      std::min(delta.typical_share(residuals), std::max(search.noise(), bath_limits::roughest));
  if (const std::optional<doubt> found = delta.doubt_of_asymmetry(noise)) add(*found);

  const shape_type shape = replace_axis(delta_iw->shape, 0, {levels.size()});
  result.weights = array<complex>(shape, std::move(weights));
  result.couplings = std::move(levels.couplings);
  for (complex& value : result.couplings) value = shape.size() == 1 ? std::abs(value) : value;
  result.couplings.reshape(options.sites && shape.size() > 1 ? shape_type{levels.size(), side}
                                                             : shape);
  return result;
}

}  // namespace detail

/// The causal bath inside the window that is nearest to Delta. `delta_iw` is at `mesh.n(fermion)`,
/// has the shape (points) or (points, d, d), and holds no constant. It warns if Delta is far from
/// every causal function, or if its two signs of n disagree.
inline bath_result bath(const mesh& mesh, const input& delta_iw, const bath_options& options) {
  return detail::fit_bath(mesh, delta_iw, options,
                          [](const doubt& one) { detail::issue_severe({one}); });
}

}  // namespace irbasis
