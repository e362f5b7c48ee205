// Lattices, screening, warnings and linear maps. The sanitizers run these on every path.
#include "support.hpp"

namespace {

/// A chain of `d` sites with complex hopping at three k-points. Its diagonal is zero.
irbasis::array<complex> chains(std::size_t d) {
  irbasis::array<complex> h({3, d, d});
  for (std::size_t k = 0; k < 3; ++k)
    for (std::size_t i = 0; i + 1 < d; ++i) {
      h(k, i, i + 1) = std::polar(0.5 * double(k + 1), double(i));
      h(k, i + 1, i) = std::conj(h(k, i, i + 1));
    }
  return h;
}

TEST(Lattice, TracesAndFillingsAreThoseOfStandingWaves) {
  const irbasis::mesh mesh(50, 8, 1e-14);
  const std::vector<complex> iw = mesh.iw(irbasis::fermion);
  for (const std::size_t d : {1, 2, 3, 6, 23}) {
    std::vector<complex> exact(iw.size()), trace(iw.size());
    double filling = 0;
    for (std::size_t k = 0; k < 3; ++k)
      for (std::size_t m = 1; m <= d; ++m) {
        const double energy = double(k + 1) * std::cos(M_PI * double(m) / double(d + 1)) - 0.01;
        filling += 1 / (1 + std::exp(50 * energy)) / 3;
        for (std::size_t n = 0; n < iw.size(); ++n) exact[n] += 1.0 / (iw[n] - energy) / 3.0;
      }
    const irbasis::lattice lattice(mesh, chains(d));
    const irbasis::array<complex> local = lattice.local_green(0.01);
    const irbasis::array<complex> all = lattice.green(0.01);
    for (std::size_t n = 0; n < iw.size(); ++n)
      for (std::size_t i = 0; i < d; ++i) trace[n] += local(n, i, i);
    EXPECT_LT(distance(trace, exact), 1e-12);  // G reaches 16, and cond(A) 50
    EXPECT_LT(std::abs((all(0, 0, 0, d - 1) + all(0, 1, 0, d - 1) + all(0, 2, 0, d - 1)) / 3.0 -
                       local(0, 0, d - 1)),
              1e-15);
    EXPECT_NEAR(lattice.chemical_potential(filling), 0.01, 1e-5);  // d = 2 has a gap
    irbasis::array<double> identity({3, d, d});
    for (std::size_t i = 0; i < 3 * d; ++i) identity[i * d + i % d] = 1;
    irbasis::lattice_options options;
    options.overlap = identity;
    EXPECT_NEAR(irbasis::lattice(mesh, chains(d), options).filling(0.51, 0.5), filling, 1e-11);
  }
}

TEST(Lattice, OrbitalsGiveWhatAPaddedSigmaDoes) {
  const irbasis::mesh mesh(10, 8);
  const std::vector<complex> iw = mesh.iw(irbasis::fermion);
  const irbasis::array<complex> h = chains(11);
  irbasis::array<complex> small({iw.size(), 2, 2}), padded({iw.size(), 11, 11});
  for (std::size_t f = 0; f < iw.size(); ++f)
    for (std::size_t i = 0; i < 2; ++i)
      small(f, i, i) = padded(f, 3 * i, 3 * i) = 0.2 + 0.5 / (iw[f] - 1.0);
  irbasis::lattice_options options;
  options.orbitals = {0, 3};
  const irbasis::lattice projected(mesh, h, options), whole(mesh, h);
  // The sums are good to a few eps for each orbital, and G to rounding.
  EXPECT_LT(
      std::abs(projected.green(0.1, small)(5, 2, 0, 1) - whole.green(0.1, padded)(5, 2, 0, 3)),
      1e-13);
  EXPECT_LT(std::abs(projected.local_green(0.1, small)(5, 1, 1) -
                     whole.local_green(0.1, padded)(5, 3, 3)),
            1e-13);
  EXPECT_NEAR(projected.chemical_potential(4, small), whole.chemical_potential(4, padded), 1e-10);
  EXPECT_NEAR(projected.energy(0.1, small).first, whole.energy(0.1, padded).first, 1e-10);
  EXPECT_NEAR(projected.energy(0.1, small).second, whole.energy(0.1, padded).second, 1e-10);
  EXPECT_NEAR(projected.trace_log(0.1, small), whole.trace_log(0.1, padded), 1e-10);
}

TEST(Sums, OfAProductAndOfALogarithm) {
  const irbasis::mesh mesh(10, 8);
  const std::vector<complex> g = pole_iw(10, 0.7, mesh.n("F"));
  const double f = 1 / (1 + std::exp(7.0));
  EXPECT_LT(std::abs(product_sum(mesh, g, g, "F").item() + 10 * f * (1 - f)), 2e-12);
  // 1 + 0.7 G is i omega / (i omega - 0.7).
  std::vector<complex> x = g;
  for (complex& value : x) value *= 0.7;
  EXPECT_LT(std::abs(trace_log(mesh, x, "F").item() - std::log(2 * (1 - f)) / 10), 2e-12);
}

TEST(Lattice, ScreeningSolvesItsEquation) {
  for (const std::size_t d : {1, 4, 22}) {
    const irbasis::array<complex> chi0 = chains(d);
    const irbasis::array<complex> chi = irbasis::screen(chi0, 0.3);
    irbasis::array<complex> right = chi0;
    for (std::size_t i = 0; i < 3 * d * d; ++i)
      for (std::size_t m = 0; m < d; ++m)
        right[i] += 0.3 * chi0(i / (d * d), i / d % d, m) * chi(i / (d * d), m, i % d);
    EXPECT_LT(distance(chi, right), 1e-13);
  }
}

TEST(Warnings, WaitForTheCallerOrGoToItsHandler) {
  const irbasis::mesh mesh(10, 8);
  const std::vector<complex> constant(mesh.n("F").size(), 2.0);
  irbasis::take_warnings();
  mesh.to_tau(constant, "F");
  mesh.to_tau(constant, "F");
  const std::vector<irbasis::warning> found = irbasis::take_warnings();
  ASSERT_EQ(found.size(), 1U);
  EXPECT_EQ(found[0].code, "constant");
  irbasis::set_warning_handler(
      [](const irbasis::warning& one) { throw std::logic_error(one.code); });
  EXPECT_THROW(mesh.matsubara_sum(constant, "F"), std::logic_error);
  irbasis::set_warning_handler({});
  EXPECT_TRUE(irbasis::take_warnings().empty());
}

TEST(LinearMap, OutlivesItsMesh) {
  const irbasis::linear_map map = irbasis::mesh(10, 8).to_tau_map(irbasis::fermion);
  const irbasis::mesh mesh(10, 8);
  EXPECT_LT(distance(map.apply(pole_iw(10, 0.7, mesh.n("F"))), pole_tau(10, 0.7, mesh.tau())),
            1e-11);
  EXPECT_EQ(map.matrix().shape(), map.shape());
  EXPECT_TRUE(irbasis::from_bytes<irbasis::mesh>(to_bytes(mesh)) == mesh);
}

}  // namespace
