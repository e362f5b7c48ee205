// The two one-loop diagrams of a lattice: the bubble of two Green's functions, and the exchange of
// an interaction. Each is a convolution in momentum and frequency, and so a product in (r, tau):
// the space-time method of Rojas, Godby and Needs, Phys. Rev. Lett. 74, 1827 (1995), on the sparse
// grids of Li and others, Phys. Rev. B 101, 035144 (2020).
//
// Arrays are (frequencies, k axes..., rows, columns), on the whole zone with k_j = 2 pi j / N. The
// pair (a, b) of d orbitals is row a d + b. S is T / N times the sum over the inner momentum and
// frequency. A fermionic line that runs backward is G(-r, -tau) = -G(-r, beta - tau).
#pragma once

#include <optional>
#include <string>

#include "arguments.hpp"
#include "contraction.hpp"

namespace irbasis {
namespace detail {

/// Of a function with the momenta of `like`.
inline shape_type field_shape(const grid_maps& maps, const field<const double>& like,
                              std::size_t n) {
  return concatenate(concatenate({maps.frequencies.points().size()}, like.grid), {n, n});
}

inline planes in_space_and_time(const field_argument& given, const symmetries& symmetry,
                                const grid_transform& fft) {
  planes values(given.maps, given.x.grid, given.x.n, symmetry);
  values.transform_from(given.name, given.x, fft);
  return values;
}

/// The forward FFT of each factor lacks its 1 / N.
inline double normalisation(const field<const double>& x) {
  return 1 / (double(x.points.size()) * double(x.points.size()));
}

}  // namespace detail

/// The bare susceptibility on the bosonic frequencies, with no factor for spin:
///
///     "ph"   chi0[ab, cd](q) = -S G_ca(k) G2_bd(k + q)
///     "pp"   chi0[ab, cd](q) = -S G_ca(k) G2_db(q - k)
///
/// With `density` it is only the part a = b, c = d, as a matrix [a, c]. `fft` may be empty if there
/// are no k axes. It warns if the mesh cannot hold a factor or the product.
inline void bubble(const mesh& mesh, const input& g, const input& g2, const fft_function& fft,
                   const output& out, const std::string& channel = "ph", bool density = false) {
  using namespace detail;
  if (channel != "ph" && channel != "pp") fail("channel = '", channel, "' must be 'ph' or 'pp'");
  const field_argument first("g", g, mesh, fermion);
  const field_argument second("g2", g2, mesh, fermion);
  if (g2->shape != g->shape) fail("g2 has shape ", g2->shape, ", but g has shape ", g->shape);
  first.warn_of_momenta({0, 1});
  const std::size_t d = first.x.n;
  const std::size_t n = density ? d : d * d;
  const grid_maps& bosons = grids_of(mesh)->of(boson);
  const grid_transform transform(fft, first.x.grid);
  const strided<double> target = out.open(field_shape(bosons, first.x, n), true);

  const bool is_ph = channel == "ph";
  const bool is_same =
      g->data == g2->data && g->strides == g2->strides && g->is_complex == g2->is_complex;
  const symmetries own = first.symmetry();
  const symmetries other = is_same ? own : second.symmetry();
  symmetries shared = bosons.has_mirrored_frequencies() ? own & other : symmetries();
  if (shared.hermitian && is_ph && is_same)
    shared.crossing = density ? first_indices(d * d) : crossed_entries(d);

  planes chi0(bosons, first.x.grid, n, shared);
  {
    const planes a = in_space_and_time(first, own, transform);
    std::optional<planes> b;
    if (!is_same) b.emplace(in_space_and_time(second, other, transform));
    const leg partner{is_ph ? (density ? "ac" : "bd") : (density ? "ca" : "db")};
    contraction(d, {"ca", is_ph}, partner, {density ? "ac" : "abcd"},
                (is_ph ? 1 : -1) * normalisation(first.x))
        .run(a, b ? *b : a, chi0);
  }
  chi0.transform_to("the bubble", target, transform);
}
inline array<complex> bubble(const mesh& mesh, const input& g, const input& g2,
                             const fft_function& fft, const std::string& channel = "ph",
                             bool density = false) {
  return detail::collect<complex>(
      [&](const output& out) { bubble(mesh, g, g2, fft, out, channel, density); });
}
/// Of one Green's function with itself.
inline array<complex> bubble(const mesh& mesh, const input& g, const fft_function& fft,
                             const std::string& channel = "ph", bool density = false) {
  return bubble(mesh, g, g, fft, channel, density);
}

/// The self-energy of one interaction line, on the fermionic frequencies:
///
///     "ph"          Sigma_bd(k) = S W[ab, cd](q) G_ac(k - q)
///     "pp"          Sigma_ca(k) = S W[ab, cd](q) G_bd(q - k)
///     "anomalous"   Sigma_bc(k) = S W[ab, cd](q) F_ad(k - q)
///
/// `w` is a matrix over pairs, or over densities if it has the size of `g`. It must hold no
/// constant: the Hartree and Fock terms are the caller's. `out` may be `g`.
inline void exchange(const mesh& mesh, const input& w, const input& g, const fft_function& fft,
                     const output& out, const std::string& channel = "ph") {
  using namespace detail;
  const bool is_pp = channel == "pp";
  const bool is_anomalous = channel == "anomalous";
  if (channel != "ph" && !is_pp && !is_anomalous)
    fail("channel = '", channel, "' must be 'ph', 'pp' or 'anomalous'");
  const field_argument line("w", w, mesh, boson);
  const field_argument green("g", g, mesh, fermion);
  const std::size_t d = green.x.n;
  const bool has_pairs = line.x.n != d;
  if (line.x.grid != green.x.grid || (has_pairs && line.x.n != d * d))
    fail("w has shape ", w->shape, ", but g has shape ", g->shape, "; w must have the shape ",
         field_shape(line.maps, green.x, d * d), " over pairs, or ",
         field_shape(line.maps, green.x, d), " over densities");
  if (!is_anomalous) green.warn_of_momenta({0, 1});
  const grid_transform transform(fft, green.x.grid);
  const strided<double> target = out.open(g->shape, true);

  const symmetries of_line = line.symmetry(has_pairs ? crossed_entries(d) : first_indices(d * d));
  const symmetries of_green = green.symmetry();
  // The anomalous product of two Hermitian factors is not Hermitian.
  const symmetries shared = is_anomalous && has_pairs ? symmetries() : of_line & of_green;
  leg inner{"ac", is_pp};
  leg outer{is_pp ? "ca" : "ac"};
  if (has_pairs) {
    inner.indices = is_pp ? "bd" : is_anomalous ? "ad" : "ac";
    outer.indices = is_pp ? "ca" : is_anomalous ? "bc" : "bd";
  }

  planes sigma(green.maps, green.x.grid, d, shared);
  {
    const planes a = in_space_and_time(line, of_line, transform);
    const planes b = in_space_and_time(green, of_green, transform);
    contraction(d, {has_pairs ? "abcd" : "ac"}, inner, outer,
                (is_pp ? -1 : 1) * normalisation(green.x))
        .run(a, b, sigma);
  }
  sigma.transform_to("the product of w and g", target, transform);
}
inline array<complex> exchange(const mesh& mesh, const input& w, const input& g,
                               const fft_function& fft, const std::string& channel = "ph") {
  return detail::collect<complex>(
      [&](const output& out) { exchange(mesh, w, g, fft, out, channel); });
}

}  // namespace irbasis
