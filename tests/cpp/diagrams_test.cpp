// The steps of a solver's loop, and the real axis. The sanitizers run these on every path.
#include "support.hpp"

namespace {

/// The plain sum, for one axis.
void slow_fft(complex* values, std::size_t count, const irbasis::shape_type& grid, int sign) {
  const std::size_t side = grid[0];
  for (; count > 0; --count, values += side) {
    const std::vector<complex> old(values, values + side);
    for (std::size_t k = 0; k < side; ++k) {
      values[k] = 0;
      for (std::size_t j = 0; j < side; ++j)
        values[k] += old[j] * std::polar(1.0, sign * 2 * M_PI * double(j * k) / double(side));
    }
  }
}

/// d equal levels at 0, on five k-points.
irbasis::array<complex> flat_band(const irbasis::mesh& mesh, std::size_t d) {
  return irbasis::lattice(mesh, irbasis::array<double>({5, d, d})).green(0);
}

TEST(Diagrams, TheLadderOfFlatBands) {
  const irbasis::mesh mesh(4, 2);
  for (const std::size_t d : {1, 2, 3, 5}) {
    const irbasis::array<complex> g = flat_band(mesh, d);
    irbasis::array<complex> w = irbasis::bubble(mesh, g, slow_fft);  // beta / 4 at zero frequency
    const double stoner =
        irbasis::screened_interaction(mesh, w, {{1.5, 0.5}, {0.5, -1.0}}, w, {{{-1, 0.5}}});
    EXPECT_NEAR(stoner, 0.5, 1e-10);  // a hundred times eps, here and below
    const irbasis::array<complex> sigma = irbasis::exchange(mesh, w, g, slow_fft);
    const double line = 1.5 * 0.5 + 0.5 * 0.5 - 0.25;
    for (std::size_t i = 0; i < g.size(); ++i)
      ASSERT_LT(std::abs(sigma[i] - double(d) * line / 4 * g[i]), 1e-10);
  }
  EXPECT_TRUE(irbasis::take_warnings().empty());
}

TEST(Diagrams, AWrongFftIsRefused) {
  const irbasis::mesh mesh(4, 2);
  const auto one_sign = [](complex* values, std::size_t count, const irbasis::shape_type& grid,
                           int /*sign*/) { slow_fft(values, count, grid, 1); };
  EXPECT_THROW(irbasis::bubble(mesh, flat_band(mesh, 1), one_sign), irbasis::value_error);
  EXPECT_THROW(irbasis::bubble(mesh, flat_band(mesh, 1), {}), irbasis::value_error);
  const auto first_only = [](complex* values, std::size_t /*count*/,
                             const irbasis::shape_type& grid,
                             int sign) { slow_fft(values, 1, grid, sign); };
  EXPECT_THROW(irbasis::bubble(mesh, flat_band(mesh, 1), first_only), irbasis::value_error);
}

TEST(Diagrams, APlainFunctionServesAsTheFftWithEveryOption) {
  const irbasis::mesh mesh(4, 2);
  const irbasis::array<complex> g = flat_band(mesh, 2);
  EXPECT_EQ(irbasis::bubble(mesh, g, slow_fft, "pp").shape().back(), 4U);
  EXPECT_EQ(irbasis::bubble(mesh, g, slow_fft, "ph", true).shape().back(), 2U);
  const irbasis::array<complex> w = irbasis::bubble(mesh, g, g, slow_fft, "pp");
  EXPECT_EQ(irbasis::exchange(mesh, w, g, slow_fft, "pp").shape(), g.shape());
}

TEST(Diagrams, LargeMatricesAreScreened) {
  for (const std::size_t n : {13, 70}) {
    irbasis::array<complex> chi0({n, n});  // a projector, for which chi = chi0 / (1 - u)
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < n; ++j)
        chi0(i, j) = std::polar(1.0 / double(n), double(i) - double(j));
    EXPECT_LT(std::abs(irbasis::screen(chi0, 0.75)[1] - 4.0 * chi0[1]), 1e-14);
    EXPECT_TRUE(irbasis::take_warnings().empty());
    irbasis::screen<double>(chi0.real(), 2.5, irbasis::matrix_axes(true));
    EXPECT_EQ(irbasis::take_warnings().at(0).code, "instability");
  }
}

TEST(Diagrams, AMixerGoesOnFromItsBytes) {
  irbasis::mixer mixer(2);
  std::vector<double> x{0, 0};
  for (int step = 0; step < 12; ++step) {
    mixer.step(x, std::vector<double>{3 * x[0] - 1, x[0] - x[1]}, x);
    mixer = irbasis::from_bytes<irbasis::mixer>(irbasis::to_bytes(mixer));
  }
  EXPECT_NEAR(x[1], 0.25, 1e-12);
}

TEST(Diagrams, ABathOfTwoSitesComesBack) {
  const irbasis::mesh mesh(10, 4);
  std::vector<complex> delta;
  for (const complex z : mesh.iw("F")) {
    const complex first = 1.0 / (z + 1.0);
    const complex second = 1.0 / (z - 0.5);
    delta.insert(delta.end(),
                 {first + second, complex(0, 1) * second, complex(0, -1) * second, second});
  }
  for (const irbasis::bath_options& size : {irbasis::bath_options{3}, {{}, 2}, {{}, {}, 1e-8}}) {
    const irbasis::bath_result found =
        irbasis::bath(mesh, irbasis::view(delta.data(), {delta.size() / 4, 2, 2}), size);
    EXPECT_LT(found.error, 1e-10);
    EXPECT_NEAR(found.sites().first.back(), 0.5, 1e-9);
  }
}

TEST(RealAxis, ALevelIsALorentzian) {
  const irbasis::lattice lattice(irbasis::mesh(10, 4), irbasis::array<double>({3, 2, 2}));
  const std::vector<double> omega{-1, 0, 0.5};
  EXPECT_NEAR(lattice.spectrum(omega, 0, complex(0, -0.5))(2, 1), 2 / M_PI, 1e-14);
  EXPECT_LT(std::abs(lattice.local_green_at(omega, 1, complex(0, -0.5))(0, 1, 1) - complex(0, -2)),
            1e-14);
  EXPECT_TRUE(irbasis::take_warnings().empty());
}

}  // namespace
