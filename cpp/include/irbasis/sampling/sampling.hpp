// Sparse sampling: between the coefficients G_l and the values at about as many points.
// J. Li, M. Wallerberger, N. Chikano, C.-N. Yeh, E. Gull and H. Shinaoka, Phys. Rev. B 101, 035144.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "../numeric/linear_map.hpp"
#include "../thermal/finite_temp_basis.hpp"
#include "sampling_matrix.hpp"
#include "sampling_points.hpp"

namespace irbasis {
namespace detail {

/// What the two samplers share.
class sampler {
 public:
  sampler(finite_temp_basis basis, const matrix& values, std::vector<std::size_t> mirror,
          bool in_tau, bool positive_only, bool is_default)
      : basis_(std::move(basis)),
        in_tau_(in_tau),
        positive_only_(positive_only),
        is_default_(is_default),
        matrix_(functions(), values,
                {std::move(mirror), function_kinds(functions(), in_tau), positive_only}, in_tau),
        evaluate_("gl", "basis functions", basis_.size(),
                  in_tau ? axis_map::result::real : axis_map::result::always_complex,
                  [this](row_program& program, const signal& g) { return evaluate(program, g); }),
        fit_("values", "sampling points", values.rows(),
             in_tau          ? axis_map::result::real
             : positive_only ? axis_map::result::always_real
                             : axis_map::result::always_complex,
             [this](row_program& program, const signal& v) { return fit(program, v); }) {}

  const finite_temp_basis& basis() const noexcept { return basis_; }
  const axis_map& evaluation() const noexcept { return evaluate_; }
  const axis_map& fitting() const noexcept { return fit_; }
  const std::vector<std::size_t>& mirror() const noexcept { return matrix_.mirror(); }
  bool positive_only() const noexcept { return positive_only_; }
  double cond() const {
    return cond_.get([this] { return matrix_.cond(); });
  }

  signal evaluate(row_program& program, const signal& g) const {
    const signal turned = in_tau_ ? g : move_phase(program, functions(), g, 1);
    return {matrix_.evaluate(program, turned[0]), matrix_.evaluate(program, turned[1])};
  }

  signal fit(row_program& program, const signal& values) const {
    if (positive_only_) return {matrix_.fit(program, values), row_list(basis_.size(), zero_row)};
    const signal turned{matrix_.fit(program, {values[0], values[0]}),
                        matrix_.fit(program, {values[1], values[1]})};
    return in_tau_ ? turned : move_phase(program, functions(), turned, -1);
  }

  std::vector<std::string> warnings() const {
    std::vector<std::string> found;
    if (in_tau_ && functions().has(augmentation::matsubara_constant))
      found.emplace_back(
          "values in tau do not show the Matsubara constant, so fit sets its coefficient to zero");
    if (is_default_) return found;
    // The extra functions in tau are nearly redundant on any points, which harms no value.
    std::vector<std::size_t> redundant;
    for (std::size_t j = 0; j < functions().extras.size(); ++j)
      if (!functions().is(j, augmentation::matsubara_constant)) redundant.push_back(j);
    const double condition = redundant.empty() ? cond() : matrix_.cond(redundant);
    // It multiplies rounding, and also what the basis leaves out. Good points have a few
    // sqrt(Lambda).
    if (condition >
        std::min(1e8, std::max(1e-4 / functions().eps, 100 * std::sqrt(1 + basis_.Lambda()))))
      found.push_back(join("the points cannot determine the coefficients: the condition number is ",
                           to_text(condition, 3),
                           ". Use the default points, a smaller wmax or a larger eps, or "
                           "fit(basis, values, ...), which regularises"));
    return found;
  }

 private:
  const physical_functions& functions() const { return functions_of(basis_); }

  finite_temp_basis basis_;
  bool in_tau_;
  bool positive_only_;
  bool is_default_;
  sampling_matrix matrix_;
  axis_map evaluate_;
  axis_map fit_;
  lazy<double> cond_;
};

/// The members of both samplers. `Point` is the type of a sampling point.
template <class Point>
class sampling {
 public:
  const finite_temp_basis& basis() const { return state()->basis(); }
  const std::vector<Point>& points() const& {
    if (!points_) state();
    return *points_;
  }
  /// A temporary gives a copy, which a range-for keeps alive.
  std::vector<Point> points() const&& { return points(); }
  /// The condition number of the matrix of functions at the points.
  double cond() const { return state()->cond(); }
  /// What a caller should know before trusting `fit`; empty where all is well.
  std::vector<std::string> warnings() const { return state()->warnings(); }

  /// The values at the points, from G_l on `axis`. Beyond `out` it needs a fixed, small block.
  void evaluate(const input& gl, const output& out, int axis = 0) const {
    if (state()->positive_only() && gl->is_complex) require_real(*gl);
    state()->evaluation().apply(gl, out, axis);
  }
  /// G_l from the values at the points, by least squares.
  void fit(const input& values, const output& out, int axis = 0) const {
    state()->fitting().apply(values, out, axis);
  }

  /// The two transforms as objects.
  linear_map evaluate_map() const { return {sampler_, state()->evaluation()}; }
  linear_map fit_map() const { return {sampler_, state()->fitting()}; }

  friend const std::shared_ptr<const sampler>& sampler_of(const sampling& s) { return s.state(); }

 protected:
  sampling() = default;
  explicit sampling(std::vector<Point> points)
      : points_(std::make_shared<const std::vector<Point>>(std::move(points))) {}

  template <class... Arguments>
  void build(Arguments&&... arguments) {
    sampler_ = std::make_shared<const sampler>(std::forward<Arguments>(arguments)...);
  }

 private:
  const std::shared_ptr<const sampler>& state() const {
    if (!sampler_) fail("the sampler is empty; assign one to it first");
    return sampler_;
  }

  /// Values at n >= 0 would lose an imaginary part of G_l on the way back.
  static void require_real(const strided<const double>& gl) {
    double real = 0;
    double imaginary = 0;
    odometer position(gl.shape, gl.strides);
    for (std::size_t left = gl.size(); left > 0; --left) {
      const complex value = gl.at(position.next());
      real = std::max(real, std::abs(value.real()));
      imaginary = std::max(imaginary, std::abs(value.imag()));
    }
    if (imaginary > 1e-8 * real)
      fail("gl has an imaginary part of ", imaginary,
           ", but positive_only needs real coefficients; sample both signs of n");
  }

  std::shared_ptr<const std::vector<Point>> points_;
  std::shared_ptr<const sampler> sampler_;
};

}  // namespace detail

/// Sampling in imaginary time. The default points are the zeros of the first function left out.
/// It also has `basis()`, `points()`, the condition number `cond()`, `warnings()`, the transforms
/// as `evaluate_map()` and `fit_map()`, and twins of `evaluate` and `fit` that fill an `output`.
class tau_sampling : public detail::sampling<double> {
 public:
  /// An empty sampler, to be assigned to.
  tau_sampling() = default;
  explicit tau_sampling(const finite_temp_basis& basis)
      : tau_sampling(basis, detail::default_tau(detail::functions_of(basis)), true) {}
  tau_sampling(const finite_temp_basis& basis, const reals& points)
      : tau_sampling(basis, detail::as_list("points", points), false) {}

  using sampling::evaluate;
  using sampling::fit;
  /// G(tau) at the points, from G_l on `axis`.
  template <class Data>
  array<typename Data::value_type> evaluate(const Data& gl, int axis = 0) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { evaluate(gl, out, axis); });
  }
  /// G_l by least squares, from the values at the points on `axis`.
  template <class Data>
  array<typename Data::value_type> fit(const Data& values, int axis = 0) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { fit(values, out, axis); });
  }

 private:
  tau_sampling(const finite_temp_basis& basis, std::vector<double> tau, bool is_default)
      : sampling(std::move(tau)) {
    const detail::physical_functions& functions = detail::functions_of(basis);
    build(basis, functions.tau_matrix(points().data(), points().size()),
          detail::tau_mirrors(functions, points()), true, false, is_default);
  }
};

/// Sampling in Matsubara frequency, at indices n. With `positive_only` the coefficients are real,
/// and n >= 0 suffices. It has the further members of `tau_sampling` too.
class matsubara_sampling : public detail::sampling<std::int64_t> {
 public:
  /// An empty sampler, to be assigned to.
  matsubara_sampling() = default;
  template <class Flag = bool, std::enable_if_t<std::is_same_v<Flag, bool>, int> = 0>
  explicit matsubara_sampling(const finite_temp_basis& basis, Flag positive_only = false)
      : matsubara_sampling(basis,
                           detail::default_matsubara(detail::functions_of(basis), positive_only),
                           positive_only, true) {}
  matsubara_sampling(const finite_temp_basis& basis, const integers& points,
                     bool positive_only = false)
      : matsubara_sampling(basis, detail::as_list("points", points), positive_only, false) {}

  /// Whether only n >= 0 are sampled, which assumes a real G(tau).
  bool positive_only() const { return sampler_of(*this)->positive_only(); }

  using sampling::evaluate;
  using sampling::fit;
  /// G(i omega_n) at the points, from G_l on `axis`.
  array<complex> evaluate(const input& gl, int axis = 0) const {
    return detail::collect<complex>([&](const output& out) { evaluate(gl, out, axis); });
  }
  /// With `positive_only`, a real `output` may receive the result.
  array<complex> fit(const input& values, int axis = 0) const {
    return detail::collect<complex>([&](const output& out) { fit(values, out, axis); });
  }

 private:
  matsubara_sampling(const finite_temp_basis& basis, std::vector<std::int64_t> n,
                     bool positive_only, bool is_default)
      : sampling(std::move(n)) {
    const detail::physical_functions& functions = detail::functions_of(basis);
    for (const std::int64_t index : points())
      if (positive_only && index < 0)
        detail::fail("points holds n = ", index, ", but positive_only needs n >= 0");
    build(basis, functions.matsubara_matrix(points().data(), points().size()),
          detail::matsubara_mirrors(functions.zeta, points()), false, positive_only, is_default);
  }
};

}  // namespace irbasis
