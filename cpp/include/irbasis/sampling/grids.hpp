// One grid in tau for both statistics, their grids in frequency, and the maps between them.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "../numeric/collapse.hpp"
#include "fermi_sum.hpp"
#include "misfit.hpp"
#include "sampling.hpp"

namespace irbasis::detail {

/// The maps of one statistics. Each warns of values that the basis cannot hold.
class grid_maps {
 public:
  grid_maps(tau_sampling times_, matsubara_sampling frequencies_)
      : times(std::move(times_)),
        frequencies(std::move(frequencies_)),
        to_matsubara(between_grids(true)),
        to_tau(between_grids(false)),
        fit_tau("g_tau", "tau points", times.points().size(), axis_map::result::real,
                after_fit(true, unchanged), watch(true, false)),
        fit_matsubara(from_frequencies(unchanged)),
        sum(from_frequencies(dense(after_fit(false, before_zero()), false, {}), true)) {}
  grid_maps(const grid_maps&) = delete;
  grid_maps& operator=(const grid_maps&) = delete;

  const misfit_gauge& gauge() const {
    return gauge_.get([this] { return misfit_gauge(times, frequencies); });
  }

  /// Whether the frequencies are their own negatives in reverse order, as the default ones are.
  bool has_mirrored_frequencies() const {
    const std::vector<std::int64_t>& n = frequencies.points();
    const auto is_mirror = [this](std::int64_t a, std::int64_t b) {
      return std::uint64_t(a) + std::uint64_t(b) + std::uint64_t(functions().zeta) == 0;
    };
    return std::equal(n.begin(), n.end(), n.rbegin(), is_mirror);
  }

  /// For fermions, and functions with no constant.
  const fermi_sum& accurate_sum() const {
    return accurate_sum_.get([this] { return fermi_sum(frequencies); });
  }

  /// A fit in frequency, and then `next` on the coefficients; `next` alone if it `has_fit`.
  axis_map from_frequencies(const axis_map::builder& next, bool has_fit = false) const {
    return {"g_iw",
            "Matsubara frequencies",
            frequencies.points().size(),
            axis_map::result::always_complex,
            has_fit ? next : after_fit(false, next),
            watch(false, false)};
  }

  tau_sampling times;
  matsubara_sampling frequencies;
  axis_map to_matsubara;
  axis_map to_tau;
  axis_map fit_tau;
  axis_map fit_matsubara;
  axis_map sum;

 private:
  static signal unchanged(row_program& /*program*/, const signal& g) { return g; }

  const physical_functions& functions() const { return functions_of(frequencies.basis()); }
  const sampler& grid(bool in_tau) const {
    return in_tau ? *sampler_of(times) : *sampler_of(frequencies);
  }

  axis_map::builder before_zero() const {
    return [this](row_program& program, const signal& g) {
      const double tau = from_bits(sign_mask);
      return transform(program, functions().tau_matrix(&tau, 1).view(), g);
    };
  }

  /// The fit, `next` on its coefficients, and then the last of them for the watch.
  axis_map::builder after_fit(bool in_tau, const axis_map::builder& next) const {
    return [this, in_tau, next](row_program& program, const signal& values) {
      const signal g = grid(in_tau).fit(program, values);
      signal result = next(program, g);
      for (std::size_t part = 0; part < 2; ++part)
        result[part].insert(result[part].end(),
                            g[part].end() - std::ptrdiff_t(misfit_gauge::watched_rows(functions())),
                            g[part].end());
      return result;
    };
  }

  /// The extra functions in tau are nearly redundant, so their fit has no useful dense matrix.
  axis_map::builder dense(const axis_map::builder& build, bool in_tau,
                          const std::vector<std::size_t>& output_mirror) const {
    if (functions().has(augmentation::tau_constant) || functions().has(augmentation::tau_linear))
      return build;
    return [this, build, in_tau, output_mirror](row_program& program, const signal& values) {
      return collapsed(program, values, build, grid(in_tau).mirror(), output_mirror);
    };
  }

  axis_map between_grids(bool in_tau) const {
    const auto evaluate = [this, in_tau](row_program& program, const signal& g) {
      return grid(!in_tau).evaluate(program, g);
    };
    return {in_tau ? "g_tau" : "g_iw",
            in_tau ? "tau points" : "Matsubara frequencies",
            grid(in_tau).mirror().size(),
            axis_map::result::always_complex,
            dense(after_fit(in_tau, evaluate), in_tau, grid(!in_tau).mirror()),
            watch(in_tau, true)};
  }

  /// A term in 1 / |omega|, as Eliashberg's equation has, is a logarithm at tau = 0. Its products
  /// converge with wmax, so it `may_diverge` between the grids. Its sum does not exist.
  axis_map::watch watch(bool in_tau, bool may_diverge) const {
    return {misfit_gauge::watched_rows(functions()),
            [this, in_tau, may_diverge](const char* name, const watched_column& worst) {
              const misfit found = gauge().judge(worst.values, in_tau, worst.size);
              if (!may_diverge || found.why != misfit::cause::logarithm)
                gauge().report(name, found);
            }};
  }

  lazy<misfit_gauge> gauge_;
  lazy<fermi_sum> accurate_sum_;
};

/// The same functions, for the statistics `zeta`.
inline finite_temp_basis with_zeta(const finite_temp_basis& basis, int zeta) {
  physical_functions functions = functions_of(basis);
  if (!functions.is_logistic())
    fail("basis has the regularized kernel; a mesh needs kernel = 'logistic'");
  functions.zeta = zeta;
  return finite_temp_basis(std::move(functions));
}

/// The state of a mesh.
struct grids {
  /// Without `bosonic`, that grid has the default points and is built on first use.
  grids(const tau_sampling& times, const matsubara_sampling& fermionic,
        const matsubara_sampling* bosonic = nullptr)
      : fermions(times, fermionic),
        reflect("g_tau", "tau points", times.points().size(), axis_map::result::real,
                [](row_program& /*program*/, signal g) {
                  std::reverse(g[0].begin(), g[0].end());
                  return g;
                }) {
    const std::vector<double>& tau = times.points();
    for (std::size_t i = 0; 2 * i < tau.size(); ++i)
      if (tau[i] != opaque(times.basis().beta() - tau[tau.size() - 1 - i]))
        fail("tau holds ", tau[i], " without its mirror image beta - tau at the other end");
    if (bosonic != nullptr) bosons.get([&] { return grid_maps(times, *bosonic); });
  }

  const grid_maps& of(particle_statistics statistics) const {
    if (statistics.zeta() == 1) return fermions;
    return bosons.get([this] {
      return grid_maps(fermions.times, matsubara_sampling(with_zeta(fermions.times.basis(), 0)));
    });
  }

  grid_maps fermions;
  lazy<grid_maps> bosons;
  axis_map reflect;
};

}  // namespace irbasis::detail
