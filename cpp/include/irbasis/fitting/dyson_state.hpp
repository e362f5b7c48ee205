// The two sides of Dyson's equation, Sigma = G0^-1 - G^-1, from the arguments of a self-energy.
//
// G0 may be a fit, a function, or the bath of an impurity. This checks it against the fit of G,
// settles whether the components are matrices, and tabulates a function as bare_inverse.hpp
// describes.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <variant>
#include <vector>

#include "bare_inverse.hpp"
#include "causal_sigma.hpp"

namespace irbasis {

/// The bath of an impurity, whose G0^-1 is i omega - level - Delta. Delta is taken as exact.
struct hybridisation {
  /// Delta, from a function of a vector of n >= 0 that has the points first, or from a fit.
  std::variant<matsubara_function, fit_result> delta;
  /// The energy of the impurity less mu: a number, or one for each component.
  optional_values level;
};

/// G0 in any of its forms: a function of a vector of n >= 0, a fit, or a bath.
using bare_propagator = std::variant<matsubara_function, fit_result, hybridisation>;

namespace detail {

namespace dyson_tuning {

/// Beyond this many times wmax + 2 pi / beta, a function is its first few moments.
inline constexpr double far_windows = 100;
/// Far out a matrix is S^-1 / (i omega), whose diagonal dominates, while the functions on a grid
/// are all alike. A product of two elements off the diagonal above this share of that on it marks a
/// grid.
inline constexpr double grid_likeness = 0.8;
/// A user's function is asked for so many frequencies at a time, in case it sums over a lattice.
inline constexpr std::size_t batch = 256;

}  // namespace dyson_tuning

/// G0 is a fit, or else a table. It has one component for all, or as many as G.
struct dyson_state {
  fit_result g;
  std::optional<fit_result> g0;
  bare_inverse table;
  shape_type shape;
  std::size_t matrix_side = 0;  // 0 for separate functions
  /// If Sigma was fitted to G and not taken from its inverse, this is that fit. G0 is then exact.
  std::shared_ptr<const causal_sigma> causal = {};

  /// Of the matrices that are inverted, which for separate functions is 1.
  std::size_t side() const { return std::max<std::size_t>(matrix_side, 1); }
  std::size_t g0_size() const { return g0 ? size_of(g0->shape()) : table.size(); }
};

/// G0^-1 for the components from `corner` on. A single function stands for that multiple of the
/// identity.
inline uncertain_matrix inverse_g0(const dyson_state& state, std::int64_t n, std::size_t corner,
                                   errors_for use = errors_for::one_frequency) {
  const std::size_t size = state.g0_size();
  const std::size_t side = size == 1 ? 1 : state.side();
  uncertain_matrix inverse = state.g0
                                 ? fitted_matrix(*state.g0, corner % size, side, n, use)
                                 : uncertain_matrix{state.table.at(n, corner % size, side), {}};
  if (state.causal) inverse.changes.clear();
  if (state.g0 && !inverse.invert(side)) fail("g0 is singular at n = ", n);
  if (side == state.side()) return inverse;
  inverse.transform([&](small_matrix& one) {
    one.resize(state.side() * state.side());
    for (std::size_t i = 1; i < state.side(); ++i) one[i * state.side() + i] = one[0];
  });
  return inverse;
}

/// The first n at which a function in this basis is its first few moments.
inline std::int64_t far_index(const finite_temp_basis& basis) {
  return std::int64_t(dyson_tuning::far_windows * (1 + basis.Lambda() / (2 * pi)));
}

inline void require_fermions(const fit_result& g) {
  if (g.basis().statistics() != "F")
    fail("self_energy needs a fit of fermions, but this one is of bosons");
}

inline void require_same_physics(const char* name, const finite_temp_basis& basis,
                                 const fit_result& g) {
  constexpr double rounding = 1e-9;
  if (basis.statistics() != "F" || std::abs(basis.beta() / g.basis().beta() - 1) > rounding)
    fail(name, " has the basis (", describe(basis),
         "), but needs fermions at beta = ", g.basis().beta());
}

inline void require_matching(const dyson_state& state, std::size_t g0_size,
                             const char* name = "g0") {
  require_fermions(state.g);
  const std::size_t size = size_of(state.g.shape());
  const std::size_t block = std::max<std::size_t>(state.matrix_side * state.matrix_side, 1);
  if (size_of(state.shape) != size || size == 0 || size % block != 0 ||
      (g0_size != size && g0_size != 1))
    fail(name, " has ", g0_size, " components, but the fit has the shape ", state.g.shape());
}

inline void refuse_grid(const dyson_state& state) {
  const std::size_t side = state.matrix_side;
  const small_matrix g = fitted_matrix(state.g, 0, side, far_index(state.g.basis())).value;
  if (std::abs(g[1] * g[side]) > dyson_tuning::grid_likeness * std::abs(g[0] * g[side + 1]))
    fail("the components have shape ", state.shape,
         ", with as much weight off the diagonal as on it; set matrix to false for a "
         "grid of separate functions, or to true");
}

/// Sets `matrix_side`: as the caller says, else as a fit remembers, else from a square shape.
inline void settle_matrix(dyson_state& state, std::size_t g0_size, std::optional<bool> matrix,
                          const char* name = "g0") {
  const shape_type& shape = state.shape;
  const bool is_square = shape.size() >= 2 && shape.back() == shape.end()[-2];
  std::optional<std::size_t> remembered = state_of(state.g).matrix_side;
  if (!remembered && state.g0 && g0_size > 1) remembered = state_of(*state.g0).matrix_side;
  if (remembered && (!matrix || (*matrix && *remembered > 0))) {
    state.matrix_side = *remembered > 1 || is_square ? *remembered : 0;
    return require_matching(state, g0_size, name);
  }
  if (matrix.value_or(false) && !is_square)
    fail("matrix is asked for, but the components have shape ", shape);
  state.matrix_side = matrix.value_or(is_square) ? shape.back() : 0;
  require_matching(state, g0_size, name);
  if (state.matrix_side < 2) return;
  if (g0_size == 1) fail(name, " has 1 components, but the fit has the shape ", state.g.shape());
  if (!matrix) refuse_grid(state);
}

inline dyson_state dyson_with_fit(fit_result g, const fit_result& g0, std::optional<bool> matrix) {
  require_same_physics("g0", g0.basis(), g);
  shape_type shape = g0.shape().size() >= g.shape().size() ? g0.shape() : g.shape();
  if (size_of(g0.shape()) == 1 && g.is_matrix()) shape = g.shape();
  // Fits of files are flat.
  const auto side = std::size_t(std::lround(std::sqrt(size_of(shape))));
  if (matrix.value_or(false) && shape == shape_type{side * side}) shape = {side, side};
  dyson_state state{std::move(g), g0, {}, shape};
  settle_matrix(state, size_of(g0.shape()), matrix);
  return state;
}

/// A state whose table holds the values of `function` itself.
inline dyson_state tabulated(fit_result g, const char* name, const matsubara_function& function,
                             std::optional<bool> matrix) {
  require_fermions(g);
  bare_inverse table{bare_inverse::nodes_below(far_index(g.basis())), {}};
  shape_type own;
  for (std::size_t first = 0, count = 2; first < table.nodes.size();
       first += count, count = std::min(dyson_tuning::batch, table.nodes.size() - first)) {
    const array<complex> values = function({&table.nodes[first], &table.nodes[first] + count});
    const shape_type& shape = values.shape();
    if (first == 0 && !shape.empty()) own.assign(shape.begin() + 1, shape.end());
    if (shape.empty() || shape[0] != count || values.size() != count * size_of(own))
      fail(name, " gave the shape ", shape, " for ", count,
           " indices n, which must be its first axis");
    require_finite(join(name, "(n)").c_str(), *input(values));
    table.values.insert(table.values.end(), values.data(), values.data() + values.size());
  }
  const bool takes_shape_of_g = own.size() < g.shape().size() && (own.empty() || g.is_matrix());
  const shape_type shape = takes_shape_of_g ? g.shape() : own;
  dyson_state state{std::move(g), {}, std::move(table), shape};
  settle_matrix(state, size_of(own), matrix, name);
  return state;
}

inline dyson_state dyson_with_function(fit_result g, const matsubara_function& g0,
                                       std::optional<bool> matrix) {
  dyson_state state = tabulated(std::move(g), "g0", g0, matrix);
  bare_inverse& table = state.table;
  const std::size_t side = table.size() == 1 ? 1 : state.side();
  for (std::size_t first = 0; first < table.values.size(); first += side * side)
    if (!invert(&table.values[first], side))
      fail("g0 is singular at n = ", table.nodes[first / table.size()]);
  return state;
}

inline dyson_state dyson_with_bath(fit_result g, const hybridisation& bath,
                                   std::optional<bool> matrix) {
  matsubara_function delta_at;
  if (const auto* const fitted = std::get_if<fit_result>(&bath.delta)) {
    require_same_physics("delta", fitted->basis(), g);
    fit_state points_first = state_of(*fitted);
    points_first.axis = 0;
    delta_at = [result = fit_result(points_first)](const std::vector<std::int64_t>& n) {
      return result.at_matsubara(n).values;
    };
  } else {
    delta_at = std::get<matsubara_function>(bath.delta);
  }
  if (!bath.level) fail("delta needs level, the energy of the impurity less mu");
  const array<complex> level = to_complex("level", *bath.level.get());
  dyson_state state = tabulated(std::move(g), "delta", delta_at, matrix);
  const std::size_t size = size_of(state.shape);
  const std::size_t side = state.side();
  if (level.size() != 1 && level.size() != size && level.size() != side * side)
    fail("level has shape ", level.shape(), "; give one number, or the shape ", state.shape);
  const bare_inverse delta = state.table;
  state.table.values.clear();
  for (std::size_t k = 0; k < delta.nodes.size(); ++k) {
    const complex z(0, matsubara_frequency(delta.nodes[k], 1, state.g.basis().beta()));
    for (std::size_t c = 0; c < size; ++c) {
      // A single number is that multiple of the identity.
      const double identity = c / side % side == c % side ? 1 : 0;
      const complex own_level = level.size() == 1 ? identity * level[0] : level[c % level.size()];
      const complex own_delta =
          delta.size() == 1 ? identity * delta.values[k] : delta.values[k * size + c];
      state.table.values.push_back(identity * z - own_level - own_delta);
    }
  }
  return state;
}

}  // namespace detail
}  // namespace irbasis
