// Both statistics on one grid in tau, with the operations of a diagrammatic loop.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "../sampling/sampling.hpp"
#include "filling.hpp"
#include "lattice.hpp"
#include "orbitals.hpp"

namespace irbasis {

/// The optional arguments of `mesh::chemical_potential`.
struct filling_options {
  /// On the fermionic frequencies, in a shape that `mesh::dyson` takes.
  optional_values sigma_iw;
  /// Copies of each orbital that `h` leaves out: 2 for spin.
  double degeneracy = 1;
  std::optional<bool> elementwise;
};

class mesh;

namespace detail {

/// A mesh on given points, as a stored one has them.
inline mesh mesh_on(const finite_temp_basis& basis, const reals& tau, const integers& fermionic,
                    const integers& bosonic);

/// The transforms of one statistics.
struct mesh_side {
  mesh_side(const tau_sampling& times, matsubara_sampling frequencies_)
      : frequencies(std::move(frequencies_)),
        to_matsubara("g_tau", "tau points", times.points().size(), axis_map::result::always_complex,
                     [from = sampler_of(times), to = sampler_of(frequencies)](row_program& program,
                                                                              const signal& g) {
                       return to->evaluate(program, from->fit(program, g));
                     }),
        to_tau(from_frequencies([to = sampler_of(times)](row_program& program, const signal& g) {
          return to->evaluate(program, g);
        })),
        fit(from_frequencies([](row_program& /*program*/, const signal& g) { return g; })),
        sum(from_frequencies([basis = frequencies.basis()](row_program& program, const signal& g) {
          const double before_zero = from_bits(sign_mask);
          return transform(program, functions_of(basis).tau_matrix(&before_zero, 1).view(), g);
        })) {}

  /// A fit in frequency, and then `next` on the coefficients.
  axis_map from_frequencies(const axis_map::builder& next) const {
    return {"g_iw", "Matsubara frequencies", frequencies.points().size(),
            axis_map::result::always_complex,
            [from = sampler_of(frequencies), next](row_program& program, const signal& g) {
              return next(program, from->fit(program, g));
            }};
  }

  matsubara_sampling frequencies;
  axis_map to_matsubara;
  axis_map to_tau;
  axis_map fit;
  axis_map sum;
};

/// `values` with `axis` first.
template <class Double>
strided<Double> axis_first(const strided<Double>& values, std::size_t axis) {
  strided<Double> moved = values.without(axis);
  moved.shape.insert(moved.shape.begin(), values.shape[axis]);
  moved.strides.insert(moved.strides.begin(), values.strides[axis]);
  return moved;
}

}  // namespace detail

/// Sparse grids in tau and in both kinds of Matsubara frequency, on the logistic kernel. Products
/// of fermionic and bosonic functions are taken point by point in tau. Immutable, cheap to copy and
/// safe to share between threads. Each function that returns an array has a twin that fills an
/// `output`.
class mesh {
 public:
  mesh(double beta, double wmax, double eps = 1e-12)
      : mesh(finite_temp_basis("F", beta, wmax, eps)) {}

  /// From a basis on the logistic kernel, which may be truncated or augmented.
  static mesh from_basis(const finite_temp_basis& basis) { return mesh(basis); }

  /// The mesh at another beta and the same Lambda, with no new decomposition.
  mesh rescaled(double beta) const { return mesh(basis("F").rescaled(beta)); }

  double beta() const { return state_->times.basis().beta(); }
  double wmax() const { return state_->times.basis().wmax(); }
  double eps() const { return state_->times.basis().eps(); }
  /// Increasing, and mirrored exactly about beta / 2.
  const std::vector<double>& tau() const& noexcept { return state_->times.points(); }
  const std::vector<std::int64_t>& n(particle_statistics statistics) const& {
    return side(statistics).frequencies.points();
  }
  /// A temporary gives copies, which a range-for keeps alive.
  std::vector<double> tau() const&& { return tau(); }
  std::vector<std::int64_t> n(particle_statistics statistics) const&& { return n(statistics); }
  const finite_temp_basis& basis(particle_statistics statistics) const {
    return side(statistics).frequencies.basis();
  }
  /// i omega_n.
  std::vector<complex> iw(particle_statistics statistics) const {
    const int zeta = statistics.zeta();
    std::vector<complex> values;
    for (const std::int64_t index : n(statistics))
      values.emplace_back(0, detail::matsubara_frequency(index, zeta, beta()));
    return values;
  }

  array<complex> to_matsubara(const input& g_tau, particle_statistics statistics,
                              int axis = 0) const {
    return detail::collect<complex>(
        [&](const output& out) { to_matsubara(g_tau, statistics, out, axis); });
  }
  void to_matsubara(const input& g_tau, particle_statistics statistics, const output& out,
                    int axis = 0) const {
    side(statistics).to_matsubara.apply(g_tau, out, axis);
  }

  array<complex> to_tau(const input& g_iw, particle_statistics statistics, int axis = 0) const {
    return detail::collect<complex>(
        [&](const output& out) { to_tau(g_iw, statistics, out, axis); });
  }
  void to_tau(const input& g_iw, particle_statistics statistics, const output& out,
              int axis = 0) const {
    side(statistics).to_tau.apply(g_iw, out, axis);
  }

  /// Off the grid.
  template <class Data>
  array<typename Data::value_type> at_tau(const Data& g_tau, const reals& tau,
                                          particle_statistics statistics, int axis = 0) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { at_tau(g_tau, tau, statistics, out, axis); });
  }
  void at_tau(const input& g_tau, const reals& tau, particle_statistics statistics,
              const output& out, int axis = 0) const {
    const finite_temp_basis& b = basis(statistics);
    const auto through = [&](auto gl) {
      state_->fit_tau.apply(g_tau, gl, axis);
      b.at_tau(gl, tau, out, axis);
    };
    g_tau->is_complex ? through(array<complex>()) : through(array<double>());
  }

  array<complex> at_matsubara(const input& g_iw, const integers& n, particle_statistics statistics,
                              int axis = 0) const {
    return detail::collect<complex>(
        [&](const output& out) { at_matsubara(g_iw, n, statistics, out, axis); });
  }
  void at_matsubara(const input& g_iw, const integers& n, particle_statistics statistics,
                    const output& out, int axis = 0) const {
    array<complex> gl;
    side(statistics).fit.apply(g_iw, gl, axis);
    basis(statistics).at_matsubara(gl, n, out, axis);
  }

  /// G(beta - tau).
  template <class Data>
  array<typename Data::value_type> reflect(const Data& g_tau, int axis = 0) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { reflect(g_tau, out, axis); });
  }
  void reflect(const input& g_tau, const output& out, int axis = 0) const {
    state_->reflect.apply(g_tau, out, axis);
  }

  /// The integral over [0, beta] of A(tau - tau') B(tau'). Where both have two or more axes besides
  /// tau, the last two of those are multiplied as matrices, unless `elementwise`; the rest
  /// broadcast.
  template <class A, class B>
  auto convolve(const A& a_tau, const B& b_tau, particle_statistics statistics, int axis = 0,
                std::optional<bool> elementwise = {}) const {
    return detail::collect<decltype(typename A::value_type() * typename B::value_type())>(
        [&](const output& out) { convolve(a_tau, b_tau, statistics, out, axis, elementwise); });
  }
  void convolve(const input& a_tau, const input& b_tau, particle_statistics statistics,
                const output& out, int axis = 0, std::optional<bool> elementwise = {}) const {
    const auto in_frequency = [&](const char* name, const input& values) {
      const std::size_t along =
          detail::checked_axis(name, values->shape, axis, tau().size(), "tau points");
      detail::require_finite(name, *values);
      return to_matsubara(input(detail::axis_first(*values, along)), statistics);
    };
    const array<complex> a = in_frequency("a_tau", a_tau);
    const array<complex> b = in_frequency("b_tau", b_tau);
    const bool as_matrices = a.shape().size() >= 3 && b.shape().size() >= 3 &&
                             detail::are_matrices("a_tau", a, elementwise) &&
                             detail::are_matrices("b_tau", b, elementwise);
    const array<complex> c = to_tau(detail::multiply_pointwise(a, b, as_matrices), statistics);
    const std::size_t along = axis < 0 ? c.shape().size() - std::size_t(-axis) : std::size_t(axis);
    shape_type shape(c.shape().begin() + 1, c.shape().end());
    shape.insert(shape.begin() + std::ptrdiff_t(along), tau().size());
    const bool is_complex = a_tau->is_complex || b_tau->is_complex;
    detail::deliver(c, is_complex, output([&](const shape_type&, bool) {
                      return detail::axis_first(out.open(shape, is_complex), along);
                    }));
  }

  /// (1 / beta) sum_n exp(i omega_n 0+) G(i omega_n), which is G(0-): the occupation, for fermions.
  array<complex> matsubara_sum(const input& g_iw, particle_statistics statistics,
                               int axis = 0) const {
    return detail::collect<complex>(
        [&](const output& out) { matsubara_sum(g_iw, statistics, out, axis); });
  }
  void matsubara_sum(const input& g_iw, particle_statistics statistics, const output& out,
                     int axis = 0) const {
    side(statistics).sum.apply(g_iw, out, axis, true);
  }

  /// c_1 to c_count in G ~ sum_k c_k / (i omega)^k, on `axis`. Relative to wmax^(k - 1), c_1
  /// is good to a few eps, and each further order costs up to three digits.
  array<complex> moments(const input& g_iw, particle_statistics statistics, detail::whole count = 3,
                         int axis = 0) const {
    return detail::collect<complex>(
        [&](const output& out) { moments(g_iw, statistics, out, count, axis); });
  }
  void moments(const input& g_iw, particle_statistics statistics, const output& out,
               detail::whole count = 3, int axis = 0) const {
    if (count < 1 || count > 6)
      detail::fail("count = ", std::int64_t(count),
                   " is outside [1, 6]; higher moments would be all rounding");
    const detail::matrix rows =
        detail::functions_of(basis(statistics)).tail_moments(std::size_t(count));
    side(statistics)
        .from_frequencies([&](detail::row_program& program, const detail::signal& g) {
          return detail::transform(program, rows.view(), g);
        })
        .apply(g_iw, out, axis);
  }

  /// 1 / (i omega_n + mu - h) on the fermionic frequencies, which become the first axis. `h` is a
  /// number, a list of energies, a Hermitian matrix or a stack of them; `elementwise` takes any
  /// shape as energies. The spectrum must lie in the window.
  array<complex> free_green(const input& h, double mu = 0,
                            std::optional<bool> elementwise = {}) const {
    return detail::collect<complex>(
        [&](const output& out) { free_green(h, out, mu, elementwise); });
  }
  void free_green(const input& h, const output& out, double mu = 0,
                  std::optional<bool> elementwise = {}) const {
    const detail::lattice model(iw("F"), h, nullptr, elementwise);
    model.require_within(detail::checked_finite("mu", mu), wmax());
    model.green(mu, out);
  }

  /// 1 / (i omega_n + mu - h - Sigma(i omega_n)). After its frequencies, `sigma_iw` has no axis (a
  /// multiple of the identity), the two orbital axes (local), or the shape of `h`. One number is a
  /// constant. The spectrum of h + Sigma(infinity) - mu must lie in the window.
  array<complex> dyson(const input& h, const input& sigma_iw, double mu = 0,
                       std::optional<bool> elementwise = {}) const {
    return detail::collect<complex>(
        [&](const output& out) { dyson(h, sigma_iw, out, mu, elementwise); });
  }
  void dyson(const input& h, const input& sigma_iw, const output& out, double mu = 0,
             std::optional<bool> elementwise = {}) const {
    const detail::lattice model(iw("F"), h, &sigma_iw, elementwise);
    model.require_within(detail::checked_finite("mu", mu), wmax());
    model.green(mu, out);
  }

  /// The mu at which degeneracy times the trace of the occupation, averaged over the stack `h`,
  /// equals `filling`; in a gap, where electrons and holes balance. Fails if the spectrum at that
  /// mu does not fit the window.
  double chemical_potential(const input& h, double filling,
                            const filling_options& options = {}) const {
    const input sigma = options.sigma_iw.get();
    const detail::lattice model(iw("F"), h, options.sigma_iw ? &sigma : nullptr,
                                options.elementwise);
    const double degeneracy = detail::checked_positive("degeneracy", options.degeneracy);
    const double most = degeneracy * double(model.orbitals());
    if (model.count() == 0) detail::fail("h is empty");
    if (detail::checked_finite("filling", filling) <= 0 || filling >= most)
      detail::fail("filling = ", filling, " is outside (0, ", most,
                   "); with spin left out of h, give degeneracy = 2");
    const auto filling_at = [&](double mu) {
      return degeneracy * matsubara_sum(model.local_trace(mu), "F").item().real();
    };
    if (const auto root = detail::reach_filling(filling_at, filling, model.centre(), wmax())) {
      const double accuracy = 10 * most * std::max(eps(), 1e-14);
      const double mu =
          detail::centred_in_gap(filling_at, filling, *root, beta(), wmax(), accuracy);
      model.require_within(mu, wmax());
      if (basis("F").check_cutoff(side("F").frequencies.fit(model.local_trace(mu)))) return mu;
    }
    detail::fail("filling = ", filling,
                 " is not reached while the spectrum fits in wmax = ", wmax(),
                 "; build the mesh with a larger wmax");
  }

 private:
  friend mesh detail::mesh_on(const finite_temp_basis& basis, const reals& tau,
                              const integers& fermionic, const integers& bosonic);

  struct state {
    state(const tau_sampling& times_, const matsubara_sampling& bosonic,
          const matsubara_sampling& fermionic)
        : times(times_),
          sides{{{times_, bosonic}, {times_, fermionic}}},
          fit_tau(
              "g_tau", "tau points", times.points().size(), detail::axis_map::result::real,
              [from = sampler_of(times)](detail::row_program& program, const detail::signal& g) {
                return from->fit(program, g);
              }),
          reflect("g_tau", "tau points", times.points().size(), detail::axis_map::result::real,
                  [](detail::row_program& /*program*/, detail::signal g) {
                    std::reverse(g[0].begin(), g[0].end());
                    return g;
                  }) {}

    tau_sampling times;
    std::array<detail::mesh_side, 2> sides;  // by zeta
    detail::axis_map fit_tau;
    detail::axis_map reflect;
  };

  explicit mesh(const finite_temp_basis& basis)
      : mesh(tau_sampling(with_zeta(basis, 1)), matsubara_sampling(with_zeta(basis, 0)),
             matsubara_sampling(with_zeta(basis, 1))) {}

  mesh(const tau_sampling& times, const matsubara_sampling& bosonic,
       const matsubara_sampling& fermionic)
      : state_(std::make_shared<const state>(times, bosonic, fermionic)) {
    for (std::size_t i = 0; 2 * i < tau().size(); ++i)
      if (tau()[i] != detail::opaque(beta() - tau()[tau().size() - 1 - i]))
        detail::fail("tau holds ", tau()[i],
                     " without its mirror image beta - tau at the other end");
  }

  static finite_temp_basis with_zeta(const finite_temp_basis& basis, int zeta) {
    detail::physical_functions functions = detail::functions_of(basis);
    if (!functions.is_logistic())
      detail::fail("basis has the regularized kernel; a mesh needs kernel = 'logistic'");
    functions.zeta = zeta;
    return finite_temp_basis(std::move(functions));
  }

  const detail::mesh_side& side(particle_statistics statistics) const {
    return state_->sides[std::size_t(statistics.zeta())];
  }

  std::shared_ptr<const state> state_;
};

inline mesh detail::mesh_on(const finite_temp_basis& basis, const reals& tau,
                            const integers& fermionic, const integers& bosonic) {
  return {tau_sampling(mesh::with_zeta(basis, 1), tau),
          matsubara_sampling(mesh::with_zeta(basis, 0), bosonic),
          matsubara_sampling(mesh::with_zeta(basis, 1), fermionic)};
}

}  // namespace irbasis
