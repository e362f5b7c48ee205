// The checks that `bubble`, `screened_interaction` and `exchange` share.
#pragma once

#include <algorithm>

#include "../manybody/orbitals.hpp"
#include "../manybody/sums.hpp"
#include "field.hpp"

namespace irbasis::detail {

/// `values`, or a complex copy of them in `storage` if they are real.
inline strided<const double> as_complex(const strided<const double>& values,
                                        array<complex>& storage) {
  if (values.is_complex) return values;
  storage = complex_copy(values);
  return *input(storage);
}

/// An argument with a matrix at each frequency of a mesh and each momentum.
class field_argument {
 public:
  field_argument(const char* argument, const input& given, const mesh& mesh,
                 particle_statistics statistics)
      : name(argument),
        maps(plain_maps(argument, mesh, statistics)),
        x(as_complex(checked(*given, statistics), storage_)),
        tolerance_(std::max(least_tolerance, mesh.eps() / 1000)) {}
  field_argument(const field_argument&) = delete;
  field_argument& operator=(const field_argument&) = delete;

  /// The symmetries of these values, or of others on the same frequencies or on a single one.
  symmetries symmetry(const index_list& crossing = {}) const {
    return symmetry_of(name, x, crossing);
  }
  symmetries symmetry_of(const char* other_name, const field<const double>& other,
                         const index_list& crossing) const {
    symmetries found = symmetries_of(other_name, other, tolerance_, crossing);
    return maps.has_mirrored_frequencies() ? found : symmetries();
  }

  /// For functions whose product with `phase` has a definite Hermitian part.
  void warn_of_momenta(complex phase) const {
    if (resembles_momenta(x.values, phase))
      warn("grid", "the last two axes of ", name, ", of length ", x.n,
           ", are taken as a matrix but mirror themselves as a grid of momenta does; for one band "
           "add two last axes of length 1");
  }

  const char* name;
  const grid_maps& maps;

 private:
  array<complex> storage_;

 public:
  field<const double> x;

 private:
  /// Some hundred roundings, as a Dyson equation leaves between k and -k.
  static constexpr double least_tolerance = 1e-13;

  const strided<const double>& checked(const strided<const double>& given,
                                       particle_statistics statistics) const {
    const shape_type& shape = given.shape;
    const std::size_t count = maps.frequencies.points().size();
    if (shape.size() < 3 || shape.back() != shape.end()[-2] || given.size() == 0)
      fail(name, " has shape ", shape, "; it must be (", count,
           ", k axes..., n, n), so for one band add two last axes of length 1");
    checked_axis(name, shape, 0, count,
                 statistics.zeta() == 1 ? "fermionic frequencies" : "bosonic frequencies");
    if (given.size() / count > ~std::uint32_t(0))
      fail(name, " has shape ", shape, ", with over 2^32 values at one frequency");
    return given;
  }

  double tolerance_;
};

}  // namespace irbasis::detail
