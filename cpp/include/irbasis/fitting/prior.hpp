// The Gaussian prior on the spectrum.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../core/lazy.hpp"
#include "../numeric/legendre.hpp"
#include "../numeric/qr.hpp"
#include "../thermal/physical_functions.hpp"

namespace irbasis::detail {

/// rho(omega) is white noise under the envelope 1 / (1 + (omega / width)^2)^2. The envelope makes a
/// generous wmax harmless. The widths are 2^k / beta, from 1 / (2 beta) to beyond wmax.
class prior_family {
 public:
  /// `functions` must outlive this.
  explicit prior_family(const physical_functions& functions) : functions_(&functions) {}

  const physical_functions& functions() const noexcept { return *functions_; }
  std::size_t size() const noexcept {
    return std::size_t(std::clamp(std::ilogb(functions_->beta * functions_->wmax) + 4, 1,
                                  int(functions_->data->priors.size())));
  }

  /// D with G_l = D z, for the plain functions and z of unit variance, up to a common scale.
  /// It is lower triangular, so that of the whole basis serves a truncated one.
  matrix_view factor(std::size_t k) const {
    const matrix& whole = functions_->data->priors[k].get(
        [&] { return build(std::ldexp(0.5, int(k)) / functions_->data->Lambda); });
    return whole.view().block(0, 0, functions_->plain, functions_->plain);
  }

 private:
  matrix build(double width) const {
    const piecewise& v = functions_->data->terms.v;
    const std::size_t size = functions_->data->terms.size;
    const quadrature rule = composite(gauss_legendre<order>(), v.pieces().knots());
    matrix values(rule.nodes.size(), size);
    v.evaluate(
        rule.nodes.size(),
        [&](std::size_t i) {
          const double weight =
              std::sqrt(rule.weights[i]) / std::pow(1 + std::pow(rule.nodes[i] / width, 2), 2);
          return argument{rule.nodes[i], {weight, weight}};
        },
        0, {0, size}, values.row(0), values.stride());
    const std::vector<double>& s = functions_->data->terms.s;
    matrix d(size, size);
    for (std::size_t parity = 0; parity < std::min<std::size_t>(size, 2); ++parity) {
      const matrix r = triangular_factor(
          {values.row(0) + parity, values.rows(), (size + 1 - parity) / 2, values.stride(), 2});
      for (std::size_t i = 0; i < r.rows(); ++i)
        for (std::size_t j = i; j < r.rows(); ++j)
          d(2 * j + parity, 2 * i + parity) = r(i, j) * s[2 * j + parity] / s[0];
    }
    return d;
  }

  const physical_functions* functions_;
};

}  // namespace irbasis::detail
