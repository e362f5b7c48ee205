// The coefficients G_l of a function that is given by its spectrum, its poles, or its values in
// tau.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "../core/strided.hpp"
#include "../numeric/legendre.hpp"
#include "../numeric/product.hpp"
#include "physical_functions.hpp"

namespace irbasis {

/// A function that is called with many points at once. It returns an array whose first axis runs
/// over the points; further axes are components.
using batch_function = std::function<array<complex>(const std::vector<double>&)>;

namespace detail {

/// Complex values [row][component] as a real matrix, with the two parts side by side.
inline matrix_view as_matrix(const array<complex>& values, std::size_t rows) {
  const std::size_t columns = rows == 0 ? 0 : 2 * values.size() / rows;
  return {reinterpret_cast<const double*>(values.data()), rows, columns, columns, 1};
}

inline array<complex> as_array(const matrix& values, const shape_type& components) {
  array<complex> result(concatenate({values.rows()}, components));
  for (std::size_t i = 0; i < values.rows(); ++i)
    std::copy_n(values.row(i), values.columns(),
                reinterpret_cast<double*>(result.data()) + i * values.columns());
  return result;
}

/// Calls a user's function, and checks what it returns.
class checked_function {
 public:
  checked_function(const char* name, const batch_function& f) : name_(name), f_(&f) {}

  /// The values times `weights`, as [point][component and part].
  matrix operator()(const std::vector<double>& x, const std::vector<double>& weights) {
    const array<complex> values = (*f_)(x);
    if (!called_ && !values.shape().empty())
      components_.assign(values.shape().begin() + 1, values.shape().end());
    called_ = true;
    if (values.shape() != concatenate({x.size()}, components_))
      fail(name_, " returned shape ", values.shape(), " for ", x.size(), " points; expected ",
           concatenate({x.size()}, components_));
    matrix weighted(as_matrix(values, x.size()));
    for (std::size_t i = 0; i < x.size(); ++i) {
      for (std::size_t c = 0; c < weighted.columns(); ++c)
        if (!is_finite(weighted(i, c)))
          fail(name_, "(", x[i], ") = ", weighted(i, c),
               "; it must be finite on the whole interval");
      weighted.scale_row(i, weights[i]);
    }
    return weighted;
  }

  const shape_type& components() const noexcept { return components_; }

 private:
  const char* name_;
  const batch_function* f_;
  shape_type components_;
  bool called_ = false;
};

/// -S_l sum_i V_l(omega_i) weights_i.
inline matrix sum_of_poles(const physical_functions& functions, const char* name,
                           const std::vector<double>& omega, const matrix& weights) {
  matrix sum(functions.size(), weights.columns());
  constexpr std::size_t block = 1024;
  matrix v(std::min(block, omega.size()), functions.size());
  for (std::size_t top = 0; top < omega.size(); top += block) {
    poll_interrupt();
    const std::size_t count = std::min(block, omega.size() - top);
    functions.V(name, &omega[top], count, v.row(0), v.stride());
    const matrix part = product(v.transposed().block(0, 0, functions.size(), count),
                                matrix(weights.view().block(top, 0, count, weights.columns())));
    for (std::size_t l = 0; l < sum.rows(); ++l)
      for (std::size_t c = 0; c < sum.columns(); ++c) sum(l, c) -= functions.S(l) * part(l, c);
  }
  return sum;
}

inline void project_poles(const physical_functions& functions, const reals& positions,
                          const input& weights, const output& out) {
  array<complex> values = to_complex("weights", *weights);
  const shape_type& shape = positions.shape();
  if (values.shape().empty())
    values = array<complex>(shape, std::vector<complex>(positions.size(), values[0]));
  if (values.shape().size() < shape.size() ||
      !std::equal(shape.begin(), shape.end(), values.shape().begin()))
    fail("weights has shape ", values.shape(), ", which does not begin with that of positions, ",
         shape);
  const shape_type components(values.shape().begin() + std::ptrdiff_t(shape.size()),
                              values.shape().end());
  matrix rho(positions.size(), 2 * size_of(components));
  rho.paste(as_matrix(values, positions.size()), 0, 0);
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const double factor = functions.spectral_weight(checked_finite("positions", positions[i]));
    if (std::abs(factor) < 1e-200)
      fail("positions = ", positions[i],
           " is a bosonic pole at zero, which diverges at n = 0; a "
           "constant in tau belongs to from_function or to augmented('tau_constant')");
    rho.scale_row(i, 1 / factor);
  }
  deliver(as_array(sum_of_poles(functions, "positions", {positions.begin(), positions.end()}, rho),
                   components),
          weights->is_complex, out);
}

/// Gauss-Legendre with 32 nodes on each piece of U_l.
inline array<complex> project_function(const physical_functions& functions,
                                       const batch_function& g) {
  const quadrature half =
      composite(gauss_legendre<2 * order>(), functions.data->terms.u.pieces().knots());
  const std::size_t count = half.nodes.size();
  quadrature rule{std::vector<double>(2 * count), std::vector<double>(2 * count)};
  for (std::size_t i = 0; i < count; ++i) {
    rule.nodes[i] = half.nodes[i] * functions.beta / 2;
    rule.nodes[2 * count - 1 - i] = functions.beta - rule.nodes[i];
    rule.weights[i] = rule.weights[2 * count - 1 - i] = half.weights[i] * functions.beta / 2;
  }
  // Next to beta the nodes are rounded. U is taken at the exact ones, by its parity.
  checked_function checked("g", g);
  const matrix values = checked(rule.nodes, rule.weights);
  matrix u(2 * count, functions.size());
  functions.U(rule.nodes.data(), count, u.row(0), u.stride());
  for (std::size_t j = 0; j < functions.size(); ++j) {
    const double sign = functions.parity(j) == 0 ? 1 : -1;
    for (std::size_t i = 0; i < count; ++i) u(2 * count - 1 - i, j) = sign * u(i, j);
  }
  // The plain functions hold all of g. Overlaps with the extra ones would count it twice.
  matrix gl = product(u.transposed(), values);
  for (std::size_t j = 0; j < functions.extras.size(); ++j) gl.scale_row(j, 0);
  return as_array(gl, checked.components());
}

/// Adaptive quadrature of a spectrum. Each interval between knots and the user's points is mapped
/// by omega = a + (b - a) s^2 (3 - 2s), which makes a root or an inverse root at either end smooth,
/// and is bisected in s until its Legendre moments settle.
class spectrum_quadrature {
 public:
  spectrum_quadrature(const physical_functions& functions, const batch_function& rho,
                      const reals& points)
      : functions_(&functions), rho_("rho", rho) {
    std::vector<double> cuts{-functions.wmax, functions.wmax};
    for (const double point : points)
      if (std::abs(checked_finite("points", point)) < functions.wmax) cuts.push_back(point);
    // A knot right beside a user's point would leave the singularity just outside an interval.
    const std::vector<double> given = cuts;
    for (const double knot : functions.data->terms.v.pieces().knots())
      for (const double omega : {knot * functions.wmax, -knot * functions.wmax})
        if (std::none_of(given.begin(), given.end(), [&](double point) {
              return std::abs(omega - point) <= 1e-3 * std::abs(omega);
            }))
          cuts.push_back(omega);
    std::sort(cuts.begin(), cuts.end());
    for (std::size_t i = 0; i + 1 < cuts.size(); ++i)
      if (cuts[i] < cuts[i + 1]) open_.push_back({cuts[i], cuts[i + 1], 0, 1, {}, {}, {}});
  }

  array<complex> integrate() {
    sample(open_);
    std::vector<double> omega;
    std::vector<matrix> values;
    double unresolved = 0;
    double worst = 0;
    double worst_place = 0;
    while (!open_.empty()) {
      poll_interrupt();
      std::vector<segment> halves;
      for (const segment& whole : open_) {
        const double middle = (whole.from + whole.to) / 2;
        halves.push_back({whole.a, whole.b, whole.from, middle, {}, {}, {}});
        halves.push_back({whole.a, whole.b, middle, whole.to, {}, {}, {}});
      }
      sample(halves);
      const bool exhausted = omega.size() + halves.size() * nodes > max_points;
      std::vector<segment> next;
      for (std::size_t i = 0; i < open_.size(); ++i) {
        const segment& whole = open_[i];
        const double change = difference(whole, halves[2 * i], halves[2 * i + 1]);
        const bool settled = change <= 1e-15 * total_ + noise(whole);
        const bool stuck = !settled && (exhausted || is_too_short(halves[2 * i]) ||
                                        is_too_short(halves[2 * i + 1]));
        if (stuck) unresolved += change;
        if (stuck && change > worst) {
          worst = change;
          worst_place = whole.omega[0];
        }
        for (std::size_t k = 2 * i; k < 2 * i + 2; ++k) {
          if (settled || stuck) {
            omega.insert(omega.end(), halves[k].omega.begin(), halves[k].omega.end());
            values.push_back(std::move(halves[k].values));
          } else {
            next.push_back(std::move(halves[k]));
          }
        }
      }
      open_ = std::move(next);
    }
    if (unresolved > std::max(1e-10, functions_->eps) * total_)
      fail("the integral of rho does not converge near omega = ", worst_place, " (relative error ",
           to_text(unresolved / total_, 2), "); list its singularities in points");
    if (total_ == 0)
      fail(
          "rho is zero at every point that was tried in [-wmax, wmax]; list the edges of its "
          "support in points");
    matrix weights(omega.size(), values[0].columns());
    for (std::size_t i = 0; i < values.size(); ++i) weights.paste(values[i].view(), i * nodes, 0);
    return as_array(sum_of_poles(*functions_, "omega", omega, weights), rho_.components());
  }

 private:
  static constexpr std::size_t nodes = 32;
  static constexpr std::size_t max_points = std::size_t(1) << 21;

  struct segment {
    double a, b;      // the interval in omega
    double from, to;  // the part of it in s
    std::vector<double> omega;
    matrix values;   // rho times the weights
    matrix moments;  // of Legendre polynomials on [a, b]
  };

  void sample(std::vector<segment>& segments) {
    const quadrature& rule = gauss_legendre<nodes>();
    quadrature all;
    for (segment& part : segments) {
      const double half = (part.to - part.from) / 2;
      const double width = part.b - part.a;
      for (std::size_t i = 0; i < nodes; ++i) {
        const double s = part.from + half * (1 + rule.nodes[i]);
        const double near = std::min(s, 1 - s);
        const double offset = width * near * near * (3 - 2 * near);
        part.omega.push_back(s < 0.5 ? part.a + offset : part.b - offset);
        // The weight belongs to the node as it was rounded, which matters at an inverse root.
        const double rounded =
            s < 0.5 ? opaque(part.omega[i]) - part.a : part.b - opaque(part.omega[i]);
        all.weights.push_back(6 * width * s * (1 - s) * half * rule.weights[i] *
                              std::sqrt(rounded / offset));
        all.nodes.push_back(rounded > 0 ? part.omega[i] : (part.a + part.b) / 2);
      }
    }
    const matrix values = rho_(all.nodes, all.weights);
    matrix polynomials(nodes, order);
    double sum = 0;
    for (std::size_t k = 0; k < segments.size(); ++k) {
      segment& part = segments[k];
      part.values = matrix(values.view().block(k * nodes, 0, nodes, values.columns()));
      for (std::size_t i = 0; i < nodes; ++i) {
        legendre(2 * (part.omega[i] - part.a) / (part.b - part.a) - 1, order, polynomials.row(i));
        sum += norm(part.values.row(i), values.columns());
      }
      part.moments = product(polynomials.transposed(), part.values);
    }
    total_ = std::max(total_, sum);
  }

  static double difference(const segment& whole, const segment& left, const segment& right) {
    double largest = 0;
    for (std::size_t k = 0; k < order; ++k)
      for (std::size_t c = 0; c < whole.moments.columns(); ++c)
        largest = std::max(
            largest, std::abs(whole.moments(k, c) - left.moments(k, c) - right.moments(k, c)));
    return largest;
  }

  /// What the rounding of omega alone does to the moments of a segment.
  static double noise(const segment& part) {
    double sum = 0;
    for (std::size_t i = 0; i < nodes; ++i) {
      const double gap = std::min(part.omega[i] - part.a, part.b - part.omega[i]);
      if (gap > 0)
        sum +=
            norm(part.values.row(i), part.values.columns()) * (10 + std::abs(part.omega[i]) / gap);
    }
    return 1e-16 * sum;
  }

  static bool is_too_short(const segment& part) {
    return part.omega.back() - part.omega.front() < 1e-14 * std::abs(part.omega.back()) ||
           part.to - part.from < 1e-15;
  }

  const physical_functions* functions_;
  checked_function rho_;
  std::vector<segment> open_;
  double total_ = 0;  // the integral of |rho|
};

}  // namespace detail
}  // namespace irbasis
