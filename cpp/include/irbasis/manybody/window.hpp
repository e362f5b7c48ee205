// Whether the window of a mesh holds the levels of a lattice.
#pragma once

#include <algorithm>
#include <vector>

#include "lattice_sigma.hpp"

namespace irbasis::detail {

/// Fails with the words for a first moment of the spectrum that lies outside the window.
[[noreturn]] inline void fail_outside_window(const hamiltonian& model,
                                             const lattice_self_energy& sigma, std::size_t k,
                                             double mu, double wmax) {
  const bool is_free = sigma.is_zero();
  fail(model.name, is_free ? "" : join(" + ", sigma.name),
       " - mu has an eigenvalue outside [-wmax, wmax]", model.at(k), ", with mu = ", mu,
       " and wmax = ", wmax, "; build the mesh with a larger wmax");
}

/// For levels e + P^dagger Sigma P - mu within +-bound. With K = P (bound -+ (e - mu))^-1 P^dagger
/// = L L^dagger, they are if 1 -+ L^dagger Sigma L is positive. The bands themselves must lie
/// within wmax, since their G is subtracted in every sum.
inline void require_projected_within(const hamiltonian& model, const lattice_self_energy& sigma,
                                     std::size_t last_frequency, double mu, double wmax,
                                     double bound) {
  constexpr double rounding = 1e-12;
  const projection& p = *model.projected;
  const std::size_t m = p.side;
  std::vector<complex> constant(m * m), factor(m * m), rest(m * m), half(m * m);
  const auto take_constant = [&](std::ptrdiff_t start) {
    for (std::size_t i = 0; i < m * m; ++i)
      constant[i] = sigma.entry(start + sigma.start(last_frequency, 0), i / m, i % m);
    make_hermitian(constant.data(), m);
    return eigenvalue_bounds(constant.data(), m);
  };
  const double reach = std::max(mu - p.range.first, p.range.second - mu);
  if (model.count == 0) return;
  if (const auto [low, high] = take_constant(0);
      sigma.is_local() && reach <= wmax &&
      p.range.first - mu + std::min(low, 0.0) * p.largest_norm > -bound &&
      p.range.second - mu + std::max(high, 0.0) * p.largest_norm < bound)
    return;
  std::vector<double> inverses(model.bands);
  odometer position(model.points, sigma.point_steps);
  for (std::size_t k = 0; k < model.count; ++k) {
    take_constant(position.next());
    for (const double sign : {1.0, -1.0}) {
      for (std::size_t b = 0; b < model.bands; ++b) {
        const double level = p.is_coupled(k, b) ? model.h[k * model.bands + b].real() - mu : 0;
        if (std::abs(level) > wmax * (1 + rounding))
          fail(model.name, " - mu has the eigenvalue ", level, model.at(k), ", with mu = ", mu,
               ". That band has a projection, and lies outside wmax = ", wmax,
               "; build the mesh with a larger wmax, or move a large constant from Sigma to h");
        inverses[b] = 1 / (bound * (1 + rounding) - sign * level);
      }
      p.sandwich(k, inverses.data(), factor.data());
      const double size = eigenvalue_bounds(factor.data(), m).second;
      for (std::size_t i = 0; i < m; ++i)
        factor[i * (m + 1)] += rounding * size;          // P may lack rank
      if (!factor_positive(factor.data(), m)) continue;  // no band is coupled
      for (std::size_t i = 0; i < m * m; ++i) {
        half[i] = 0;
        for (std::size_t j = i % m; j < m; ++j)
          half[i] += times(constant[i / m * m + j], factor[j * m + i % m]);
      }
      for (std::size_t i = 0; i < m * m; ++i) {
        rest[i] = i % (m + 1) == 0 ? 1 : 0;
        for (std::size_t j = i / m; j < m; ++j)
          rest[i] -= sign * times(std::conj(factor[j * m + i / m]), half[j * m + i % m]);
      }
      if (!factor_positive(rest.data(), m)) fail_outside_window(model, sigma, k, mu, wmax);
    }
  }
}

/// Fails unless every eigenvalue of h + Sigma(infinity) - mu lies in [-wmax, wmax]. They are first
/// moments of the spectrum, so one outside the window proves that the window is too small.
inline void require_within(const hamiltonian& model, const lattice_self_energy& sigma,
                           std::size_t last_frequency, double mu, double wmax) {
  // The last frequency of a coarse mesh gives Sigma(infinity) only roughly.
  const double bound = wmax * (sigma.is_zero() ? 1 + 1e-12 : 1.1);
  if (model.projected)
    return require_projected_within(model, sigma, last_frequency, mu, wmax, bound);
  const std::size_t n = model.n;
  // Sigma - mu S Q, and with it h unless that is null.
  const auto assemble = [&](complex* a, std::ptrdiff_t start, const complex* h, const complex* s) {
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < n; ++j)
        a[i * n + j] = sigma.entry(start, i, j) + (h != nullptr ? h[i * n + j] : 0.0) -
                       mu * model.charge[j] * (s != nullptr ? s[i * n + j] : double(i == j));
    make_hermitian(a, n);
    return eigenvalue_bounds(a, n);
  };
  bool is_certain = sigma.is_local() && !model.has_overlap();
  std::vector<complex> shift(n * n);
  for (std::size_t band = 0; band < model.bands && is_certain && model.count > 0; ++band) {
    const auto [low, high] =
        assemble(shift.data(), sigma.start(last_frequency, band), nullptr, nullptr);
    is_certain = low + model.range.first > -bound && high + model.range.second < bound;
  }
  if (is_certain) return;
  const std::size_t work = model.bands * n * n * (n + 4);
  for_blocks(model.count, 65536 / work + 1, double(work), [&](std::size_t begin, std::size_t end) {
    std::vector<complex> a(n * n);
    std::vector<complex> shifted(n * n);
    odometer position(model.points, sigma.point_steps, begin);
    for (std::size_t k = begin; k < end; ++k) {
      const std::ptrdiff_t start = position.next();
      const complex* s = model.has_overlap() ? &model.overlap[k * n * n] : nullptr;
      for (std::size_t band = 0; band < model.bands; ++band) {
        const auto [low, high] = assemble(a.data(), start + sigma.start(last_frequency, band),
                                          &model.h[(k * model.bands + band) * n * n], s);
        for (const double sign : {1.0, -1.0}) {
          if (s == nullptr && (sign > 0 ? -low : high) < bound) continue;
          for (std::size_t i = 0; i < n * n; ++i)
            shifted[i] = sign * a[i] + bound * (s != nullptr ? s[i] : double(i % (n + 1) == 0));
          if (!factor_positive(shifted.data(), n)) fail_outside_window(model, sigma, k, mu, wmax);
        }
      }
    }
  });
}

}  // namespace irbasis::detail
