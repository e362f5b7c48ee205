// The tail of a self-energy, Sigma ~ Sigma_0 + Sigma_1 / (i omega), in bins.
//
// With q = [c, H_int], a solver measures the two expectation values
//
//     Sigma_0 = <{q, c^dagger}>,   M = <{q, q^dagger}>,   and Sigma_1 = M - Sigma_0^2.
//
// See X. Wang, H. Dang and A. Millis, Phys. Rev. B 84, 073104. Bins are averaged in Sigma_0 and M,
// which are linear in the samples. The mean of the bins of Sigma_1 itself would be biased.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "uncertain_matrix.hpp"

namespace irbasis::detail {

/// One Hermitian matrix, or one for each bin. A number is that multiple of the identity.
inline std::vector<small_matrix> tail_matrices(const std::string& name, const input& given,
                                               const shape_type& shape, std::size_t side) {
  const array<complex> values = to_complex(name.c_str(), *given);
  const shape_type& own = values.shape();
  const bool has_bins = own.size() == shape.size() + 1 && own[0] > 1 &&
                        std::equal(shape.begin(), shape.end(), own.begin() + 1);
  if (!own.empty() && own != shape && !has_bins)
    fail(name, " has shape ", own, "; give one number or the shape ", shape,
         ", with any bins before that");
  std::vector<small_matrix> all(has_bins ? own[0] : 1, small_matrix(side * side));
  for (std::size_t bin = 0; bin < all.size(); ++bin) {
    for (std::size_t i = 0; i < side * side; ++i)
      all[bin][i] = !own.empty()          ? values[bin * side * side + i]
                    : i % (side + 1) == 0 ? values[0]
                                          : 0;
    make_hermitian(all[bin].data(), side);
  }
  return all;
}

/// a += factor b c
inline void add_scaled_product(small_matrix& a, double factor, small_matrix b,
                               const small_matrix& c, std::size_t side) {
  for (complex& entry : b) entry *= factor;
  add_product(b.data(), c.data(), a.data(), side, side, side);
}

/// Turns Sigma_1 into M for `sign` = 1, and back for -1. `terms` holds Sigma_0, and then that.
inline void shift_by_square(std::vector<complex>& terms, double sign, std::size_t side) {
  small_matrix scaled(terms.begin(), terms.begin() + std::ptrdiff_t(side * side));
  for (complex& entry : scaled) entry *= sign;
  add_product(scaled.data(), terms.data(), terms.data() + side * side, side, side, side);
}

}  // namespace irbasis::detail
