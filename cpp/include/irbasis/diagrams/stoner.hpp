// The Stoner factor: the largest eigenvalue of u chi0(q, 0) over all q. The ladder diverges where
// it reaches 1.
//
// A static bubble is Hermitian and definite, chi0 = +-L L^dagger. The eigenvalues are then those of
// the Hermitian matrix +-L^dagger u L, and all lie below s if s less that matrix has a Cholesky
// factor. So only the few q that beat the record need their eigenvalues.
#pragma once

#include <algorithm>
#include <vector>

#include "../manybody/eigenvalues.hpp"
#include "../numeric/complex_eigenvalues.hpp"
#include "field.hpp"

namespace irbasis::detail {

class stoner_search {
 public:
  explicit stoner_search(std::size_t n)
      : n_(n), chi0_(n * n), u_(n * n), factor_(n * n), half_(n * n), whole_(n * n), solver_(n) {}

  /// The largest real part of an eigenvalue so far, or 0.
  double record() const noexcept { return record_; }

  void visit(const field<const double>& chi0, const field<const double>& u, std::size_t w,
             std::size_t k, bool is_hermitian) {
    for (std::size_t e = 0; e < n_ * n_; ++e) {
      chi0_[e] = chi0.values.at(chi0.matrix(w, k) - chi0.values.data + chi0.entries[e]);
      u_[e] = u.values.at(u.matrix(w, k) - u.values.data + u.entries[e]);
    }
    if (is_hermitian && transform_to_hermitian()) {
      for (std::size_t e = 0; e < n_ * n_; ++e) factor_[e] = -whole_[e];
      for (std::size_t i = 0; i < n_; ++i) factor_[i * n_ + i] += record_ + least_gain;
      if (factor_positive(factor_.data(), n_)) return;
      std::vector<double> values(n_);
      solver_.solve(whole_.data(), nullptr, values.data());
      record_ = std::max(record_, *std::max_element(values.begin(), values.end()));
      return;
    }
    std::vector<complex> product(n_ * n_);
    add_product(u_.data(), chi0_.data(), product.data(), n_, n_, n_);
    for (const complex& value : complex_eigenvalues(std::move(product), n_))
      record_ = std::max(record_, value.real());
  }

 private:
  /// Points that tie with the record but for rounding, as symmetric ones do, are passed over.
  static constexpr double least_gain = 1e-14;
  /// Relative to the trace. It lets a singular chi0 have a factor, in spite of its rounding.
  static constexpr double shift = 1e-13;

  /// Sets the lower triangle of `whole_` to that of +-L^dagger u L. False if chi0 is not definite.
  bool transform_to_hermitian() {
    double trace = 0;
    for (std::size_t i = 0; i < n_; ++i) trace += chi0_[i * n_ + i].real();
    const double sign = trace < 0 ? -1 : 1;
    for (std::size_t e = 0; e < n_ * n_; ++e) factor_[e] = sign * chi0_[e];
    for (std::size_t i = 0; i < n_; ++i) factor_[i * n_ + i] += shift * std::abs(trace);
    if (!factor_positive(factor_.data(), n_)) return false;
    std::fill(half_.begin(), half_.end(), 0.0);
    std::fill(whole_.begin(), whole_.end(), 0.0);
    for (std::size_t i = 0; i < n_; ++i)
      for (std::size_t p = 0; p < n_; ++p)
        for (std::size_t j = 0; j <= p && u_[i * n_ + p] != 0.0; ++j)
          half_[i * n_ + j] += times(u_[i * n_ + p], factor_[p * n_ + j]);
    for (std::size_t p = 0; p < n_; ++p)
      for (std::size_t i = 0; i <= p; ++i) {
        const complex left = sign * std::conj(factor_[p * n_ + i]);
        for (std::size_t j = 0; j <= i; ++j) whole_[i * n_ + j] += times(left, half_[p * n_ + j]);
      }
    return true;
  }

  std::size_t n_;
  std::vector<complex> chi0_, u_, factor_, half_, whole_;
  eigenvalue_solver solver_;
  double record_ = 0;
};

/// At the frequency `w` of two fields of one shape, which have the given symmetries.
inline double stoner_factor(const field<const double>& chi0, const field<const double>& u,
                            std::size_t w, const symmetries& symmetry) {
  constexpr std::size_t each = 256;  // points, of which about ln 256 set a record
  const index_list points = symmetry.relates_opposite_points() ? half_of_points(chi0.opposite)
                                                               : first_indices(chi0.points.size());
  std::vector<double> records((points.size() + each - 1) / each);
  const std::size_t n = chi0.n;
  for_blocks(points.size(), each, double(n * n * (n + 8)), [&](std::size_t first, std::size_t end) {
    stoner_search search(n);
    // From coarse to fine, since up a slope each point would be a record.
    for (std::size_t step = each; step > 0; step /= 2)
      for (std::size_t j = first + step - 1; j < end; j += 2 * step)
        search.visit(chi0, u, w, points[j], symmetry.hermitian);
    records[first / each] = search.record();
  });
  return *std::max_element(records.begin(), records.end());
}

}  // namespace irbasis::detail
