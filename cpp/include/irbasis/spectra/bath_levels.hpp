// The levels of a bath, and a first guess of them that needs no iteration.
//
// The guess is the bath Hamiltonian, projected on the states that the data see best
// (Rayleigh-Ritz). Take Delta = sum_p c_p / (z - x_p) on many fixed nodes, and let the vector
// phi(x) be 1 / (z - x) in the rows of the data. Then
//
//     P = sum_p phi(x_p) phi(x_p)^T (x) c_p   and   P' = sum_p x_p phi(x_p) phi(x_p)^T (x) c_p
//
// are the overlap and the Hamiltonian of the bath states to which the impurity couples at those
// frequencies. On the leading eigenvectors of P, the eigenvalues of P' u = e P u are real and each
// coupling has rank one. So this bath is causal.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../manybody/eigenvalues.hpp"
#include "../numeric/ordering.hpp"
#include "pole_sums.hpp"

namespace irbasis::detail {

/// A bath, and the length of its residual.
struct bath_levels {
  std::vector<double> energies;
  array<complex> couplings;  // V, as [level][orbital][rank]
  double error = pole_fit::undetermined;

  std::size_t size() const noexcept { return energies.size(); }
  std::size_t side() const noexcept { return couplings.shape()[1]; }
  std::size_t rank() const noexcept { return couplings.shape()[2]; }

  /// Writes V V^dagger.
  void weight(std::size_t level, complex* out) const {
    const complex* const v = &couplings(level, 0, 0);
    for (std::size_t e = 0; e < side() * side(); ++e) {
      out[e] = 0;
      for (std::size_t r = 0; r < rank(); ++r)
        out[e] += times(v[e / side() * rank() + r], std::conj(v[e % side() * rank() + r]));
    }
  }

  /// The levels of these numbers, in that order.
  bath_levels chosen(const std::vector<std::size_t>& numbers) const {
    bath_levels some{{}, array<complex>(shape_type{numbers.size(), side(), rank()}), error};
    for (const std::size_t level : numbers) {
      std::copy_n(&couplings(level, 0, 0), side() * rank(), &some.couplings(some.size(), 0, 0));
      some.energies.push_back(energies[level]);
    }
    return some;
  }
};

/// Of a Hermitian matrix. Those of a real one are real.
struct eigenpairs {
  eigenpairs(const std::vector<complex>& a, std::size_t side) : values(side), vectors(side * side) {
    for (std::size_t i = 0; i < side; ++i) vectors[i * (side + 1)] = 1;
    if (side > 0)
      eigenvalue_solver(side, side).solve(a.data(), nullptr, values.data(), vectors.data());
  }

  std::vector<double> values;    // in no order
  std::vector<complex> vectors;  // as columns
};

class bath_projection {
 public:
  /// `phi` has a column for each node, and `weights` holds the matrices c_p of size `side`.
  bath_projection(const std::vector<double>& nodes, const matrix& phi,
                  const std::vector<std::vector<complex>>& weights, std::size_t side)
      : side_(side) {
    constexpr double rounding = 1e-16;  // of the eigenvalues of P, relative to the largest
    const std::size_t size = phi.rows() * side;
    std::vector<complex> overlap(size * size), hamiltonian(size * size), sources(size * side);
    for (std::size_t p = 0; p < nodes.size(); ++p)
      for (std::size_t row = 0; row < size; ++row)
        for (std::size_t j = 0; j < side; ++j) {
          const complex source = phi(row / side, p) * weights[p][row % side * side + j];
          sources[row * side + j] += source;
          for (std::size_t b = 0; b < phi.rows(); ++b) {
            overlap[row * size + b * side + j] += source * phi(b, p);
            hamiltonian[row * size + b * side + j] += source * (phi(b, p) * nodes[p]);
          }
        }
    const eigenpairs gram(overlap, size);
    std::vector<std::size_t> order = decreasing_order(gram.values);
    while (!order.empty() &&
           gram.values[order.back()] <= rounding * std::abs(gram.values[order[0]]))
      order.pop_back();
    count_ = order.size();
    std::vector<complex> states(size * count_), adjoints(size * count_);  // orthonormal under P
    for (std::size_t i = 0; i < size; ++i)
      for (std::size_t s = 0; s < count_; ++s) {
        states[i * count_ + s] =
            gram.vectors[i * size + order[s]] / std::sqrt(gram.values[order[s]]);
        adjoints[s * size + i] = std::conj(states[i * count_ + s]);
      }
    std::vector<complex> images(size * count_);
    hamiltonian_.resize(count_ * count_);
    couplings_.resize(count_ * side);
    add_product(hamiltonian.data(), states.data(), images.data(), size, size, count_);
    add_product(adjoints.data(), images.data(), hamiltonian_.data(), count_, size, count_);
    add_product(adjoints.data(), sources.data(), couplings_.data(), count_, size, side);
  }

  /// On the first `count` states, or on all that there are. The energies increase, within [-1, 1].
  bath_levels levels(std::size_t count) const {
    count = std::min(count, count_);
    std::vector<complex> corner;
    for (std::size_t i = 0; i < count * count; ++i)
      corner.push_back(hamiltonian_[i / count * count_ + i % count]);
    const eigenpairs eigen(corner, count);
    bath_levels found{eigen.values, array<complex>(shape_type{count, side_, 1})};
    for (std::size_t level = 0; level < count; ++level) {
      found.energies[level] = std::clamp(found.energies[level], -1.0, 1.0);
      for (std::size_t s = 0; s < count; ++s)
        for (std::size_t j = 0; j < side_; ++j)
          found.couplings(level, j, 0) +=
              times(eigen.vectors[s * count + level], std::conj(couplings_[s * side_ + j]));
    }
    const std::vector<std::size_t> order = decreasing_order(eigen.values);
    return found.chosen({order.rbegin(), order.rend()});
  }

 private:
  std::size_t side_;
  std::size_t count_ = 0;  // of states
  std::vector<complex> hamiltonian_;
  std::vector<complex> couplings_;
};

}  // namespace irbasis::detail
