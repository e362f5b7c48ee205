// The sum over all fermionic frequencies, T sum_n exp(i omega_n 0+) G(i omega_n), from the values
// on a sparse grid.
//
// A pole G = 1 / (i omega - e) must give the Fermi function, f(e) = 1/2 - tanh(beta e / 2) / 2. The
// first term is half of the pole's weight, and belongs to the part of G that is odd in omega. The
// second belongs to the even part. So two sets of weights are fitted, by least squares over the
// poles in the window:
//
//     sum_n a_n omega_n e / (omega_n^2 + e^2) = tanh(beta e / 2) / 2,
//     sum_n b_n omega_n^2 / (omega_n^2 + e^2) = 1.
//
// The first holds to under 0.2 eps, and the second to about 4 eps, at any Lambda. A sum through the
// IR coefficients is up to a thousand times worse, since the basis is best in the mean square and
// not at each pole. Where the weight of G is known, only the first set is needed.
#pragma once

#include <cmath>
#include <vector>

#include "../numeric/qr.hpp"
#include "sampling.hpp"

namespace irbasis::detail {

class fermi_sum {
 public:
  explicit fermi_sum(const matsubara_sampling& grid) {
    const std::vector<std::size_t>& mirror = sampler_of(grid)->mirror();
    const double beta = grid.basis().beta();
    for (std::size_t i = 0; i < mirror.size(); ++i)
      if (grid.points()[i] >= 0 && mirror[i] < mirror.size())
        terms_.push_back({i, mirror[i], matsubara_frequency(grid.points()[i], 1, beta), 0, 0});

    // The functions vary on the scale of max(e, T). The poles crowd toward the edge as Chebyshev's
    // points do, since a fit is worst there. Three for each unknown are as good as thirty.
    const std::size_t count = 3 * terms_.size();
    matrix even(count, terms_.size() + 1);
    matrix odd(count, terms_.size() + 1);
    for (std::size_t j = 0; j < count; ++j) {
      const double share = std::sin(pi / 2 * (double(j) + 0.5) / double(count));
      const double e = std::sinh(share * std::asinh(grid.basis().Lambda())) / beta;
      for (std::size_t n = 0; n < terms_.size(); ++n) {
        const double ratio = e / terms_[n].omega;
        odd(j, n) = 1 / (1 + ratio * ratio);
        even(j, n) = ratio * odd(j, n);
      }
      even(j, terms_.size()) = std::tanh(beta * e / 2) / 2;
      odd(j, terms_.size()) = 1;
    }
    const matrix a = solution_of(even);
    const matrix b = solution_of(odd);
    for (std::size_t n = 0; n < terms_.size(); ++n) {
      terms_[n].of_even = a(n, 0) * terms_[n].omega / 2;
      terms_[n].of_odd = b(n, 0) * terms_[n].omega / 2;
    }
  }

  /// The sum less half of the weight of G, for the values g[0], g[step] and so on.
  complex symmetric(const complex* g, std::size_t step = 1) const {
    complex sum;
    for (const term& one : terms_) sum += one.of_even * (g[one.place * step] + g[one.image * step]);
    return sum;
  }

  /// The whole sum.
  complex operator()(const complex* g, std::size_t step = 1) const {
    complex odd;
    for (const term& one : terms_) odd += one.of_odd * (g[one.place * step] - g[one.image * step]);
    return symmetric(g, step) + complex(-odd.imag(), odd.real()) / 2.0;
  }

 private:
  struct term {
    std::size_t place, image;  // of omega, and of -omega
    double omega, of_even, of_odd;
  };

  /// Of the equations [A | b]. Weights that rounding alone would set are kept small.
  static matrix solution_of(const matrix& equations) {
    constexpr double rounding = 1e-15;  // some ulp, of entries that are at most 1
    const std::size_t size = equations.columns() - 1;
    matrix damped(equations.rows() + size, size + 1);
    damped.paste(equations.view(), 0, 0);
    for (std::size_t n = 0; n < size; ++n) damped(equations.rows() + n, n) = rounding;
    return least_squares_solution(damped.view(), size);
  }

  std::vector<term> terms_;
};

}  // namespace irbasis::detail
