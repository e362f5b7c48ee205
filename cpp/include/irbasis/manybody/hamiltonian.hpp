// The checked arrays of a lattice model.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "../core/strided.hpp"
#include "../core/threads.hpp"
#include "../numeric/small_complex.hpp"
#include "eigenvalues.hpp"
#include "projection.hpp"

namespace irbasis::detail {

/// What the last axes of an array of energies are. Each value is the number of those axes.
enum class inner_axes { none, bands, matrix };

/// At each k-point, `bands` matrices of size `n`. One of the two numbers is 1. With projectors it
/// is `n`, and Sigma and G are matrices of their orbitals.
struct hamiltonian {
  /// With `may_lack_bands`, NaN or infinity stands for a band that a k-point does not have.
  hamiltonian(const char* name_, const input& given, inner_axes kind_, bool may_lack_bands = false)
      : name(name_),
        kind(kind_),
        h(may_lack_bands ? complex_copy(*given) : to_complex(name, *given)) {
    std::vector<std::size_t> lacking;
    for (std::size_t i = 0; i < h.size() && may_lack_bands; ++i)
      if (!is_finite(h[i].real()) || !is_finite(h[i].imag())) {
        lacking.push_back(i);
        h[i] = 0;
      }
    const shape_type& shape = h.shape();
    if (kind == inner_axes::matrix && (shape.size() < 2 || shape.back() != shape.end()[-2]))
      fail(name, " has shape ", shape, ", whose last two axes are no square matrix; for energies ",
           "e[k, band] use Lattice.from_bands (lattice::from_bands in C++), and for one band add "
           "an axis first");
    if (kind == inner_axes::bands && shape.empty())
      fail(name, " has no axis; its last one must count the bands");
    points.assign(shape.begin(), shape.end() - int(kind));
    inner.assign(shape.end() - int(kind), shape.end());
    count = size_of(points);
    n = kind == inner_axes::matrix ? shape.back() : 1;
    bands = kind == inner_axes::bands ? shape.back() : 1;
    if (n * bands == 0) fail(name, " has shape ", shape, ", with no orbital or band");
    charge.assign(n, 1);
    largest = symmetrise(name, h);
    for (std::size_t i = 0; i < count * bands; ++i) {
      const auto [low, high] = eigenvalue_bounds(&h[i * n * n], n);
      range = {std::min(range.first, low), std::max(range.second, high)};
    }
    for (const std::size_t i : lacking) h[i] = absent_band;
  }

  void set_charge(const input& given) {
    if (given->shape != shape_type{n})
      fail("charge has shape ", given->shape, ", but there are ", n, " orbitals");
    const array<complex> values = to_complex("charge", *given);
    for (std::size_t i = 0; i < n; ++i) {
      if (values[i] != 1.0 && values[i] != -1.0)
        fail("charge holds ", values[i].real(), " at index ", i,
             "; each must be 1, or -1 for a hole");
      charge[i] = values[i].real();
    }
  }

  /// After `set_charge`.
  void set_overlap(const input& given) {
    if (given->shape != h.shape())
      fail("overlap has shape ", given->shape, ", but h has shape ", h.shape());
    overlap = to_complex("overlap", *given);
    largest_overlap = symmetrise("overlap", overlap);
    for_blocks(count, 4096 / n + 1, double(n * n * n), [&](std::size_t begin, std::size_t end) {
      std::vector<complex> factor(n * n);
      for (std::size_t k = begin; k < end; ++k) {
        complex* s = &overlap[k * n * n];
        for (std::size_t i = 0; i < n * n; ++i) {
          if (charge[i / n] == charge[i % n]) continue;
          if (std::abs(s[i]) > 1e-10 * largest_overlap)
            fail("overlap joins orbitals ", i / n, " and ", i % n, at(k),
                 ", which differ in charge; that entry must be zero");
          s[i] = 0;
        }
        std::copy_n(s, n * n, factor.begin());
        if (!factor_positive(factor.data(), n, 1e-14))
          fail("overlap is not positive definite", at(k),
               "; drop the orbitals that depend on others");
      }
    });
  }

  void set_weights(const input& given) {
    if (given->shape != points)
      fail("weights has shape ", given->shape, ", but the k axes of ", name, " have shape ",
           points);
    if (given->is_complex) fail("weights is complex; it must be real");
    for (const complex& value : to_complex("weights", *given)) {
      if (value.real() < 0)
        fail("weights holds ", value.real(), at(weights.size()), "; no weight may be negative");
      weights.push_back(value.real());
    }
  }

  /// After `set_overlap`.
  void set_projectors(const input& given) {
    const shape_type& shape = given->shape;
    if (shape.size() != points.size() + 2 ||
        !std::equal(points.begin(), points.end(), shape.begin()) || shape.back() != n * bands ||
        shape.end()[-2] == 0)
      fail("projectors has shape ", shape, ", but ", name, " has shape ", h.shape(),
           "; give its k axes, then the orbitals, and then its ", n * bands, " bands");
    const std::size_t side = shape.end()[-2];
    array<complex> rows = complex_copy(*given);
    for (std::size_t i = 0; i < rows.size() && kind == inner_axes::bands; ++i)
      if (h[i / (side * bands) * bands + i % bands] == absent_band) rows[i] = 0;
    require_finite("projectors", *input(rows));
    project(std::move(rows), side);
  }

  /// After `set_overlap`.
  void set_orbitals(const std::vector<std::int64_t>& orbitals) {
    const std::size_t side = orbitals.size();
    array<complex> rows(shape_type{count, side, n});
    for (std::size_t i = 0; i < side; ++i) {
      if (orbitals[i] < 0 || orbitals[i] >= std::int64_t(n) ||
          std::count(orbitals.begin(), orbitals.end(), orbitals[i]) > 1)
        fail("orbitals holds ", orbitals[i], "; give each of the rows 0 to ", n - 1, " of ", name,
             " at most once");
      for (std::size_t k = 0; k < count; ++k)
        rows[(k * side + i) * n + std::size_t(orbitals[i])] = 1;
    }
    project(std::move(rows), side);
  }

  /// Whether Sigma and G are matrices, and their size.
  bool has_matrices() const noexcept { return kind == inner_axes::matrix || projected; }
  std::size_t side() const noexcept { return projected ? projected->side : n; }
  /// The number of those matrices at a k-point.
  std::size_t blocks() const noexcept { return projected ? 1 : bands; }
  shape_type shape_of_green() const { return concatenate(points, inner); }

  double weight(std::size_t k) const noexcept { return weights.empty() ? 1 : weights[k]; }
  bool has_overlap() const noexcept { return overlap.size() > 0; }
  std::size_t holes() const { return std::size_t(std::count(charge.begin(), charge.end(), -1.0)); }

  /// Words that name a k-point in a message.
  std::string at(std::size_t k) const {
    if (points.empty()) return "";
    const strides_type steps = row_major(points);
    if (points.size() == 1) return join(" at k-point ", k);
    return join(" at k-point ", odometer(points, steps, k).index());
  }

  const char* name;
  inner_axes kind;
  array<complex> h;
  array<complex> overlap;       // empty for the identity
  std::vector<double> weights;  // as given; empty for equal ones
  std::vector<double> charge;
  shape_type points;
  shape_type inner;  // of G
  std::optional<projection> projected;
  std::size_t count = 0;
  std::size_t n = 1;
  std::size_t bands = 1;
  double largest = 0;
  double largest_overlap = 1;
  std::pair<double, double> range{1e300, -1e300};  // holds the eigenvalues of every h

 private:
  /// A matrix h gives way to its bands, and the `rows` become the projectors on those.
  void project(array<complex> rows, std::size_t side) {
    if (holes() > 0)
      fail(
          "charge cannot go with orbitals or projectors, since the bands of a Nambu spinor depend "
          "on "
          "mu; give Sigma on all orbitals");
    if (kind == inner_axes::matrix) {
      array<complex> energies(concatenate(points, {n}));
      for_blocks(count, 2048 / (n * n) + 1, double(n * n * (n + 40)),
                 [&](std::size_t begin, std::size_t end) {
                   eigenvalue_solver solver(n, side);
                   std::vector<double> values(n);
                   for (std::size_t k = begin; k < end; ++k) {
                     solver.solve(&h[k * n * n], has_overlap() ? &overlap[k * n * n] : nullptr,
                                  values.data(), &rows[k * side * n]);
                     std::copy(values.begin(), values.end(), &energies[k * n]);
                   }
                 });
      h = std::move(energies);
      overlap = {};
      kind = inner_axes::bands;
      bands = std::exchange(n, 1);
    }
    inner = {side, side};
    projected.emplace(rows.data(), h.data(), count, side, bands);
  }

  /// Keeps the Hermitian part, and gives the largest entry. The Fourier sum of a Wannier90 file,
  /// which has six decimals, is Hermitian to about 1e-5.
  double symmetrise(const char* which, array<complex>& values) const {
    double size = 0;
    for (const complex& value : values) size = std::max(size, square_modulus(value));
    size = std::sqrt(size);
    const double allowed = kind == inner_axes::matrix
                               ? std::max(1e-4 * size, std::min(2e-5, 1e-2 * size))
                               : 1e-10 * size;
    for (std::size_t k = 0; k < count * bands; ++k) {
      complex* a = &values[k * n * n];
      if (kind == inner_axes::bands && 2 * std::abs(a->imag()) > allowed)
        fail(which, " is not Hermitian: it has the imaginary part ", to_text(a->imag(), 3),
             at(k / bands), "; energies are real, and damping belongs to the self-energy");
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t j = 0; j <= i; ++j)
          if (const complex gap = a[i * n + j] - std::conj(a[j * n + i]);
              square_modulus(gap) > allowed * allowed)
            fail(which, " is not Hermitian: element (", i, ", ", j, ")", at(k / bands),
                 " is off by ", to_text(std::abs(gap), 3),
                 "; a non-Hermitian part belongs to the self-energy. For energies e[k, band] use "
                 "Lattice.from_bands (lattice::from_bands in C++), and for one band on a grid also "
                 "set matrix to false");
      make_hermitian(a, n);
    }
    return size;
  }
};

}  // namespace irbasis::detail
