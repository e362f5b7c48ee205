// G(k, i omega_n) = 1 / (i omega_n + mu - H(k) - Sigma), for a Hamiltonian or a stack of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "../core/checks.hpp"
#include "../core/strided.hpp"
#include "orbitals.hpp"
#include "small_complex.hpp"

namespace irbasis::detail {

class lattice {
 public:
  /// With two or more axes, the last two of `h` are orbitals, unless `elementwise`. `sigma` may be
  /// null. It has the frequencies first, and then nothing, the orbitals, or the shape of `h`.
  lattice(std::vector<complex> iw, const input& h, const input* sigma,
          std::optional<bool> elementwise)
      : iw_(std::move(iw)), h_(to_complex("h", *h)) {
    const shape_type& shape = h_.shape();
    const bool is_matrix = shape.size() >= 2 && are_matrices("h", h_, elementwise);
    if (is_matrix && shape.back() != shape[shape.size() - 2])
      fail("h has shape ", shape,
           ", whose last two axes are no square matrix; for band energies on a grid, ask for "
           "elementwise");
    orbitals_ = is_matrix ? shape.back() : 1;
    count_ = h_.size() == 0 ? 0 : h_.size() / (orbitals_ * orbitals_);
    require_hermitian();
    if (sigma == nullptr) return;
    sigma_ = to_complex("sigma_iw", **sigma);
    if (sigma_.shape().empty())
      sigma_ = {{iw_.size()}, std::vector<complex>(iw_.size(), sigma_[0])};
    checked_axis("sigma_iw", sigma_.shape(), 0, iw_.size(), "Matsubara frequencies");
    const shape_type rest(sigma_.shape().begin() + 1, sigma_.shape().end());
    sigma_is_scalar_ = rest.empty();
    sigma_is_local_ = rest != shape;
    if (!rest.empty() && rest != shape && !(is_matrix && rest == shape_type{orbitals_, orbitals_}))
      fail("sigma_iw has shape ", sigma_.shape(), ", but h has shape ", shape,
           "; after the frequencies give no axis, the orbitals, or the shape of h");
  }

  shape_type shape() const { return concatenate({iw_.size()}, h_.shape()); }
  std::size_t orbitals() const noexcept { return orbitals_; }
  std::size_t count() const noexcept { return count_; }

  /// G at frequency n, for every k.
  void green(std::size_t n, double mu, complex* out) const {
    for (std::size_t k = 0; k < count_; ++k)
      inverse_green(n, k, iw_[n] + mu, out + k * orbitals_ * orbitals_);
    if (!invert_all(out, count_, orbitals_))
      fail("i omega + mu - h - sigma is singular at omega = ", iw_[n].imag(), " with mu = ", mu);
  }

  void green(double mu, const output& out) const {
    auto* values = out.open_contiguous<complex>(shape());
    for_frequencies([&](std::size_t n) { green(n, mu, values + n * h_.size()); });
  }

  /// The trace of G, averaged over k, at each frequency.
  std::vector<complex> local_trace(double mu) const {
    std::vector<complex> traces(iw_.size());
    for_frequencies([&](std::size_t n) {
      std::vector<complex> g(h_.size());
      green(n, mu, g.data());
      for (std::size_t i = 0; i < count_ * orbitals_; ++i)
        traces[n] += g[i * orbitals_ + i % orbitals_];
      traces[n] /= double(count_);
    });
    return traces;
  }

  /// The mean eigenvalue of h, shifted by the self-energy at the last frequency.
  double centre() const {
    const auto mean_diagonal = [](const complex* values, std::size_t size, std::size_t n) {
      double sum = 0;
      for (std::size_t i = 0; i < size / n; ++i) sum += values[i * n + i % n].real();
      return sum * double(n) / double(size);
    };
    const std::size_t each = sigma_.size() / iw_.size();
    return mean_diagonal(h_.data(), h_.size(), orbitals_) +
           (each == 0 ? 0
                      : mean_diagonal(sigma_.end() - each, each, sigma_is_scalar_ ? 1 : orbitals_));
  }

  /// Fails unless every eigenvalue of h + Sigma(infinity) - mu lies in [-wmax, wmax]. They are
  /// first moments of the spectrum, so one outside the window proves that the window is too small.
  void require_within(double mu, double wmax) const {
    const bool has_sigma = sigma_.size() > 0;
    // The last frequency of a coarse mesh gives Sigma(infinity) only roughly.
    const double bound = wmax * (has_sigma ? 1.1 : 1 + 1e-12);
    std::vector<complex> a(orbitals_ * orbitals_);
    for (std::size_t k = 0; k < count_; ++k) {
      inverse_green(iw_.size() - 1, k, mu, a.data());
      for (std::size_t i = 0; i < orbitals_; ++i)
        for (std::size_t j = 0; j <= i; ++j) {
          a[i * orbitals_ + j] = (a[i * orbitals_ + j] + std::conj(a[j * orbitals_ + i])) / 2.0;
          a[j * orbitals_ + i] = std::conj(a[i * orbitals_ + j]);
        }
      if (!is_positive_definite(a.data(), orbitals_, bound, 1) ||
          !is_positive_definite(a.data(), orbitals_, bound, -1))
        fail(has_sigma ? "h + sigma_iw - mu" : "h - mu",
             " has an eigenvalue outside [-wmax, wmax], with mu = ", mu, " and wmax = ", wmax,
             ", at entry ", k, " of h; build the mesh with a larger wmax");
    }
  }

 private:
  /// z - h - Sigma at frequency n and entry k.
  void inverse_green(std::size_t n, std::size_t k, complex z, complex* a) const {
    const std::size_t block = orbitals_ * orbitals_;
    const bool has_matrix = sigma_.size() > 0 && !sigma_is_scalar_;
    if (sigma_is_scalar_) z -= sigma_[n];
    for (std::size_t i = 0; i < block; ++i) a[i] = -h_[k * block + i];
    for (std::size_t i = 0; i < block && has_matrix; ++i)
      a[i] -= sigma_[(sigma_is_local_ ? n : n * count_ + k) * block + i];
    for (std::size_t i = 0; i < block; i += orbitals_ + 1) a[i] += z;
  }

  template <class Task>
  void for_frequencies(const Task& task) const {
    // The host's inverter has threads of its own.
    const bool serial = orbitals_ >= host_inverter_size && host_inverter.load() != nullptr;
    for_blocks(iw_.size(), 1, serial ? 0 : double(h_.size() * (orbitals_ + 3)),
               [&](std::size_t n, std::size_t /*end*/) { task(n); });
  }

  void require_hermitian() const {
    double largest = 0;
    for (const complex& value : h_) largest = std::max(largest, square_modulus(value));
    for (std::size_t k = 0; k < count_; ++k) {
      const complex* h = &h_[k * orbitals_ * orbitals_];
      for (std::size_t i = 0; i < orbitals_; ++i)
        for (std::size_t j = 0; j <= i; ++j)
          if (const double gap =
                  square_modulus(h[i * orbitals_ + j] - std::conj(h[j * orbitals_ + i]));
              gap > 1e-20 * largest)
            fail("h is not Hermitian: in entry ", k, ", element (", i, ", ", j, ") is off by ",
                 std::sqrt(gap),
                 "; put a non-Hermitian part into sigma_iw, or ask for elementwise if h holds band "
                 "energies");
    }
  }

  std::vector<complex> iw_;
  array<complex> h_;
  array<complex> sigma_;
  std::size_t orbitals_ = 1;
  std::size_t count_ = 0;
  bool sigma_is_scalar_ = false;
  bool sigma_is_local_ = false;
};

}  // namespace irbasis::detail
