// The value of a fitted matrix at one frequency, with its errors carried along to first order.
//
// The errors are kept as independent changes dG_k, the columns of a covariance factor. A function f
// maps each to f'(G) dG_k, which is the linear propagation of errors; for the inverse,
//
//     d(G^-1) = -G^-1 dG G^-1.
//
// The elements of a fit are independent, so each dG_k has one or two entries. For a d by d matrix
// that makes d^2 changes, each of which takes d^2 operations.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../numeric/lane_matrices.hpp"
#include "../numeric/small_complex.hpp"
#include "constraints.hpp"

namespace irbasis::detail {

using small_matrix = std::vector<complex>;

inline complex squared_parts(const complex& z) {
  return {z.real() * z.real(), z.imag() * z.imag()};
}

/// A matrix, and its change under each independent pattern of error.
struct uncertain_matrix {
  small_matrix value;
  std::vector<small_matrix> changes;

  /// Applies a real-linear map.
  template <class Map>
  void transform(const Map& map) {
    map(value);
    for (small_matrix& change : changes) map(change);
  }
  /// Adds a multiple of a matrix that has the same patterns.
  void add(double factor, const uncertain_matrix& other) {
    for (std::size_t k = 0; k <= changes.size(); ++k)
      for (std::size_t i = 0; i < value.size(); ++i)
        (k == 0 ? value : changes[k - 1])[i] +=
            factor * (k == 0 ? other.value : other.changes[k - 1])[i];
  }
  /// False if it is singular.
  bool invert(std::size_t n) {
    if (!detail::invert(value.data(), n)) return false;
    small_matrix right(n);  // one row of -dG G^-1
    small_matrix whole(n * n);
    for (small_matrix& change : changes) {
      std::fill(whole.begin(), whole.end(), 0);
      for (std::size_t k = 0; k < n; ++k) {
        const complex* const row = &change[k * n];
        if (std::all_of(row, row + n, [](const complex& entry) { return entry == 0.0; })) continue;
        std::fill(right.begin(), right.end(), 0);
        add_product(row, value.data(), right.data(), 1, n, n);
        for (std::size_t i = 0; i < n; ++i)
          for (std::size_t j = 0; j < n; ++j) whole[i * n + j] -= times(value[i * n + k], right[j]);
      }
      change.swap(whole);
    }
    return true;
  }
  /// Becomes the Hermitian part of `factor` times itself.
  void take_hermitian_part(std::size_t n, complex factor) {
    transform([&](small_matrix& one) {
      for (complex& entry : one) entry *= factor;
      make_hermitian(one.data(), n);
    });
  }
  complex error(std::size_t i) const {
    complex squares;
    for (const small_matrix& change : changes) squares += squared_parts(change[i]);
    return {std::sqrt(squares.real()), std::sqrt(squares.imag())};
  }
};

/// Whether the changes of a matrix must mean the same at every frequency. If not, four for each
/// element hold all of its errors.
enum class errors_for { one_frequency, all_frequencies };

/// The n by n components from `corner` on, at one frequency. Elements that are each other's
/// adjoints in every coefficient have one error between them; all others are independent.
inline uncertain_matrix fitted_matrix(const fit_result& result, std::size_t corner, std::size_t n,
                                      std::int64_t index,
                                      errors_for use = errors_for::one_frequency) {
  const physical_functions functions = with_constant(result.basis());
  const std::size_t size = functions.size();
  std::vector<complex> uhat(size);
  functions.Uhat(&index, 1, uhat.data());
  const auto solution = [&](std::size_t i) -> const posterior& {
    return state_of(result).fits[corner + i]->solution;
  };
  const auto evaluate = [&](const double* unknowns, std::size_t count, double sign) {
    complex sum;
    for (std::size_t j = 0; j < size; ++j)
      sum += times(uhat[j], {unknowns[j], count > size ? sign * unknowns[size + j] : 0});
    return sum;
  };
  const auto are_adjoint = [&](const std::vector<double>& a, const std::vector<double>& b) {
    double gap = a.size() == b.size() ? 0 : 1e300;
    for (std::size_t j = 0; j < std::min(a.size(), b.size()); ++j)
      gap += std::abs(j < size ? a[j] - b[j] : a[j] + b[j]);
    constexpr double copy_tolerance = 1e-9;  // far below any noise, and above rounding
    return gap < copy_tolerance * norm(a.data(), a.size());
  };
  uncertain_matrix g{small_matrix(n * n), {}};
  for (std::size_t i = 0; i < n * n; ++i) {
    const posterior& own = solution(i);
    const std::size_t image = i % n * n + i / n;
    const bool is_paired = image != i && are_adjoint(solution(std::min(i, image)).mean,
                                                     solution(std::max(i, image)).mean);
    g.value[i] = evaluate(own.mean.data(), own.mean.size(), 1);
    if (is_paired && image < i) continue;
    matrix parts(own.modes.rows(), 4);  // Re and Im of this element, and of its adjoint
    for (std::size_t k = 0; k < parts.rows(); ++k)
      for (std::size_t side = 0; side < (is_paired ? 2U : 1U); ++side) {
        const complex change = evaluate(own.modes.row(k), own.mean.size(), side == 0 ? 1 : -1);
        parts(k, 2 * side) = change.real();
        parts(k, 2 * side + 1) = change.imag();
      }
    if (use == errors_for::one_frequency) parts = triangular_factor(parts.view());
    for (std::size_t k = 0; k < parts.rows(); ++k) {
      small_matrix& change = g.changes.emplace_back(n * n);
      change[i] = {parts(k, 0), parts(k, 1)};
      if (is_paired) change[image] = {parts(k, 2), parts(k, 3)};
    }
  }
  return g;
}

}  // namespace irbasis::detail
