// A pass over all frequencies and k-points of a lattice. dyson.hpp and embedding.hpp each find G in
// their own way; this is what they share.
#pragma once

#include <algorithm>
#include <vector>

#include "../numeric/axis_map.hpp"
#include "lattice_sigma.hpp"

namespace irbasis::detail {

/// Complex frequencies. Those of a mesh have no real parts, and list the index of each one's
/// negative instead.
struct frequency_grid {
  std::vector<double> omega;  // the imaginary parts
  std::vector<std::size_t> mirror;
  std::vector<double> real_parts;

  bool is_matsubara() const noexcept { return real_parts.empty(); }
  complex at(std::size_t f) const { return {is_matsubara() ? 0 : real_parts[f], omega[f]}; }
};

class sweep {
 public:
  /// `traces` and `energies` write so many sums at each frequency. The last is that of Tr G, by
  /// which to judge whether the mesh holds G.
  static constexpr std::size_t scalar_count = 3;

  sweep(const hamiltonian& model, const lattice_self_energy& sigma, const frequency_grid& grid,
        double mu)
      : model_(model),
        sigma_(sigma),
        grid_(grid),
        mu_(mu),
        is_local_(sigma.is_local()),
        is_mirrored_(grid.is_matsubara() && is_local_ && has_adjoint_symmetry()) {
    for (std::size_t i = 0; i < grid.omega.size(); ++i)
      if (!is_mirrored_ || grid.omega[i] > 0) frequencies_.push_back(i);
  }
  sweep(const sweep&) = delete;
  sweep& operator=(const sweep&) = delete;
  virtual ~sweep() = default;

  /// Writes G to an array with the frequencies first, then the k axes, and then those of G.
  void write(const strided<double>& target) const {
    const strides_type& steps = target.strides;
    const bool has_matrices = model_.has_matrices();
    run({product::all,
         target.data,
         {has_matrices ? steps.end()[-2] : 0, has_matrices ? steps.back() : 0, true, false},
         steps[0],
         model_.inner.size() == 1 ? steps.back() : 0,
         {steps.begin() + 1, steps.end() - std::ptrdiff_t(model_.inner.size())}});
  }

  /// Writes -Im Tr SG / pi over all bands, with the frequencies first and then the k axes.
  void write_spectrum(const strided<double>& target) const {
    const strides_type& steps = target.strides;
    run({product::spectrum, target.data, {}, steps[0], 0, {steps.begin() + 1, steps.end()}});
  }

  /// Each of these writes weighted sums over k, at each frequency in turn. With projectors, all
  /// traces over the bands lack their values at Sigma = 0, which levels.hpp has exactly.
  ///
  /// G itself.
  void sum(complex* sums) const { add_up(product::sum, model_.blocks(), model_.side(), sums); }
  /// G, and then G again with the `other_weights` of the k-points.
  void two_sums(const double* other_weights, complex* sums) const {
    add_up(product::sum, 2 * model_.blocks(), model_.side(), sums, other_weights);
  }
  /// Tr QSG, and Tr QSGQSG, which is minus its derivative by mu.
  void traces(complex* sums) const { add_up(product::traces, scalar_count, 1, sums); }
  /// Tr h G and Tr Sigma G.
  void energies(complex* sums) const { add_up(product::energies, scalar_count, 1, sums); }
  /// ln det(S^-1 G^-1 / i omega).
  void logarithms(complex* sums) const { add_up(product::logarithms, 1, 1, sums); }

 protected:
  enum class product { all, spectrum, sum, traces, energies, logarithms };

  struct destination {
    product what;
    double* data;
    matrix_layout layout;
    std::ptrdiff_t frequency_step;
    std::ptrdiff_t band_step;
    strides_type point_steps;  // empty for sums
    const double* other_weights = nullptr;

    bool is_at_each_point() const noexcept { return what < product::sum; }
  };

  /// Each run of k-points adds to sums of its own, which follow each other in `to.data`.
  virtual void run(const destination& to) const = 0;

  /// Runs of k-points, which do not depend on the threads. Each has partial sums of its own, so
  /// their number is held to where those take less memory than twice h.
  std::size_t runs() const { return std::clamp<std::size_t>(model_.count / 32, 1, 64); }

  [[noreturn]] void fail_at(std::size_t k, complex z, product what) const {
    if (!grid_.is_matsubara())
      fail("z + mu - ", model_.name, " - ", sigma_.name, " is singular", model_.at(k),
           ", with Re z = ", z.real(), ", Im z = ", z.imag(), " and mu = ", mu_,
           "; a band with no width lies there, so raise Im z (eta) above zero");
    fail("i omega + mu - ", model_.name, " - ", sigma_.name,
         what == product::logarithms ? " has no logarithm that is continuous" : " is singular",
         model_.at(k), ", with omega = ", z.imag(), " and mu = ", mu_,
         "; the imaginary part of a causal ", sigma_.name, " has the sign of -omega");
  }

  const hamiltonian& model_;
  const lattice_self_energy& sigma_;
  const frequency_grid& grid_;
  double mu_;
  bool is_local_;
  bool is_mirrored_;
  std::vector<std::size_t> frequencies_;  // those that are computed

 private:
  /// Whether Sigma(-i omega) is the adjoint of Sigma(i omega), to rounding. Then so is G, and half
  /// of the frequencies suffice.
  bool has_adjoint_symmetry() const {
    const std::size_t n = sigma_.layout.is_number ? 1 : model_.side();
    for (std::size_t f = 0; f < grid_.omega.size(); ++f) {
      if (grid_.mirror[f] >= grid_.omega.size() || model_.count == 0) return false;
      for (std::size_t band = 0; band < model_.blocks() && grid_.omega[f] > 0; ++band) {
        double largest = 0;
        double gap = 0;
        for (std::size_t i = 0; i < n; ++i)
          for (std::size_t j = 0; j < n; ++j) {
            const complex value = sigma_.entry(sigma_.start(f, band), i, j);
            const complex image = sigma_.entry(sigma_.start(grid_.mirror[f], band), j, i);
            largest = std::max(largest, square_modulus(value));
            gap = std::max(gap, square_modulus(value - std::conj(image)));
          }
        if (gap > 1e-30 * largest) return false;
      }
    }
    return true;
  }

  void add_up(product what, std::size_t matrices, std::size_t n, complex* sums,
              const double* other_weights = nullptr) const {
    const std::size_t width = matrices * n * n;
    const std::size_t size = grid_.omega.size() * width;
    std::vector<complex> partial(runs() * size);
    run({what,
         reinterpret_cast<double*>(partial.data()),
         {std::ptrdiff_t(2 * n), 2, true, false},
         std::ptrdiff_t(2 * width),
         std::ptrdiff_t(2 * n * n),
         {},
         other_weights});
    std::fill_n(sums, size, complex());
    for (std::size_t r = 0; r < runs(); ++r)
      for (std::size_t i = 0; i < size; ++i) sums[i] += partial[r * size + i];
    if (!is_mirrored_) return;
    for (const std::size_t f : frequencies_)
      for (std::size_t m = 0; m < width; m += n * n)
        for (std::size_t i = 0; i < n * n; ++i)
          sums[grid_.mirror[f] * width + m + i] =
              std::conj(sums[f * width + m + i % n * n + i / n]);
  }
};

}  // namespace irbasis::detail
