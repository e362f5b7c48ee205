// Fitting noisy data. The Python tests measure how honest the error bars are.
#include <numeric>
#include <random>

#include "support.hpp"

namespace {

TEST(Fit, BinsInTau) {
  std::mt19937 engine(1);
  std::normal_distribution<double> noise(0, 1e-3);
  irbasis::fit_options options;
  options.tau = uniform(10, 101);
  options.bin_axis = 1;
  options.norm = 1;
  const std::vector<double> exact = pole_tau(10, 0.7, options.tau);
  irbasis::array<double> bins({exact.size(), 25});
  for (std::size_t i = 0; i < bins.size(); ++i) bins[i] = exact[i / 25] + noise(engine);

  const irbasis::finite_temp_basis basis("F", 10, irbasis::suggest_wmax("F", 10, bins, options));
  const irbasis::fit_result result = fit(basis, bins, options);
  const auto [values, errors] = result.at_matsubara(0);
  EXPECT_LT(std::abs(values.item() - pole_iw(10, 0.7, {0})[0]), 4 * std::abs(errors.item()));
  EXPECT_LT(std::abs(errors.item()), 1e-3);
  EXPECT_NEAR(result.norm().values, 1, 1e-13);
  EXPECT_TRUE(result.warnings().empty());
  EXPECT_EQ(result.covariance().shape(), (irbasis::shape_type{basis.size(), basis.size()}));
}

TEST(Fit, ASelfEnergyWithItsCovariance) {
  std::mt19937 engine(2);
  std::normal_distribution<double> noise(0, 1e-5);
  irbasis::fit_options options;
  options.n.resize(60);
  std::iota(options.n.begin(), options.n.end(), 0);
  irbasis::array<double> covariance({60, 60});
  for (int i = 0; i < 60; ++i) covariance(i, i) = 1e-10;
  options.covariance = covariance;
  std::vector<complex> sigma = pole_iw(10, 0.7, options.n);
  for (complex& value : sigma) value += complex(2 + noise(engine), noise(engine));

  const irbasis::fit_result result = fit(irbasis::finite_temp_basis("F", 10, 50), sigma, options);
  EXPECT_NEAR(result.constant().values, 2, 4 * result.constant().errors.item());
  EXPECT_NEAR(result.at_tau(1).values, pole_tau(10, 0.7, {1})[0],
              4 * result.at_tau(1).errors.item());
  EXPECT_NEAR(result.chi2().item() / result.dof().item(), 1, 0.55);  // four standard deviations
}

TEST(Fit, FromSamplesToASelfEnergy) {
  const irbasis::finite_temp_basis basis("F", 10, 4, 1e-10);
  std::mt19937 engine(3);
  std::uniform_real_distribution<double> time(0, 10);
  irbasis::measurement run(basis, {1, 1});
  irbasis::measurement other = run;
  for (int bin = 0; bin < 150; ++bin) {
    irbasis::measurement& own = bin % 2 == 0 ? run : other;
    for (int i = 0; i < 200; ++i) {
      const double tau = time(engine);
      own.add(tau, pole_tau(10, 0.7, {tau})[0], {0, 0});
    }
    own.close_bin(200 / 10.0);
  }
  run.merge(irbasis::from_bytes<irbasis::measurement>(to_bytes(other)));
  EXPECT_EQ(run.bins(), 128U);

  const irbasis::fit_result g = run.fit({1.0, 0.7, 0.49}, true);
  const irbasis::self_energy sigma = g.self_energy([](const std::vector<std::int64_t>& n) {
    const std::vector<complex> values = pole_iw(10, 0.2, n);
    irbasis::array<complex> matrices({n.size(), 1, 1});
    std::copy(values.begin(), values.end(), matrices.data());
    return matrices;
  });
  const auto [values, errors] = sigma.at_matsubara(0);
  EXPECT_LT(std::abs(values[0] - 0.5), 4 * std::abs(errors[0]));
  EXPECT_NEAR(sigma.constant().values[0].real(), 0.5, 1e-8);
}

/// The Hubbard atom at U = 2 has Sigma = 1 + 1 / (i omega).
TEST(Fit, ACausalSelfEnergy) {
  std::mt19937 engine(2);
  std::normal_distribution<double> noise(0, 1e-3);
  irbasis::fit_options options;
  options.tau = uniform(4, 101);
  options.bin_axis = 1;
  irbasis::array<double> bins({options.tau.size(), 16});
  for (std::size_t i = 0; i < bins.size(); ++i)
    bins[i] = -std::cosh(options.tau[i / 16] - 2) / (2 * std::cosh(2.0)) + noise(engine);
  const irbasis::matsubara_function g0 = [](const std::vector<std::int64_t>& n) {
    const std::vector<complex> values = pole_iw(4, -1, n);
    irbasis::array<complex> all(irbasis::shape_type{n.size()});
    std::copy(values.begin(), values.end(), all.data());
    return all;
  };

  const irbasis::finite_temp_basis basis("F", 4, 4, 1e-10);
  const irbasis::self_energy with_tail = causal_self_energy(basis, bins, options, g0, {1.0, 1.0});
  const irbasis::self_energy without = causal_self_energy(basis, bins, options, g0);
  EXPECT_TRUE(with_tail.doubts().empty());
  EXPECT_EQ(without.warning_codes(), std::vector<std::string>{"tail"});
  for (const auto& sigma :
       {irbasis::from_bytes<irbasis::self_energy>(to_bytes(with_tail)), without})
    for (const std::int64_t n : {0, 3, 100}) {
      const auto [values, errors] = sigma.at_matsubara(n);
      EXPECT_LT(std::abs(values[0] - 1.0 - pole_iw(4, 0, {n})[0]), 4 * std::abs(errors[0]));
      EXPECT_LT(std::abs(errors[0]), 0.02);
    }
  const auto [energy, error] =
      with_tail.interaction_energy();  // half of U times the double occupancy
  EXPECT_NEAR(energy[0], 0.5 / (1 + std::exp(4.0)), 4 * error[0]);
  options.norm = 1;
  EXPECT_THROW(causal_self_energy(basis, bins, options, g0), irbasis::value_error);
}

TEST(Maxent, TwoBandsWithAConstant) {
  std::mt19937 engine(4);
  std::normal_distribution<double> noise(0, 1e-4);
  irbasis::fit_options options;
  options.n.resize(80);
  std::iota(options.n.begin(), options.n.end(), 0);
  const auto exact = [](double omega, double centre) {
    return std::exp(-2 * (omega - centre) * (omega - centre)) / std::sqrt(std::acos(0.0));
  };
  irbasis::array<complex> values({80, 2});
  for (std::size_t c = 0; c < 2; ++c) {
    for (std::size_t i = 0; i < 80; ++i) values(i, c) = {3 + noise(engine), noise(engine)};
    for (int step = -100; step <= 100; ++step) {
      const std::vector<complex> pole = pole_iw(10, step / 20.0, options.n);
      for (std::size_t i = 0; i < 80; ++i)
        values(i, c) += exact(step / 20.0, double(c)) / 20 * pole[i];
    }
  }
  const irbasis::spectrum found = maxent(irbasis::finite_temp_basis("F", 10, 6), values, options);
  for (std::size_t c = 0; c < 2; ++c) {
    EXPECT_TRUE(found.warnings[c].empty());
    EXPECT_NEAR(found.constant[c], 3, 1e-4);
    EXPECT_NEAR(found.norm[c], 1, 2e-3);
    for (std::size_t j = 0; j < found.omega.size(); ++j)  // a tenth of the height
      EXPECT_NEAR(found.density(j, c), exact(found.omega[j], double(c)), 0.08);
  }
}

TEST(Fit, LegendreCoefficients) {
  const irbasis::finite_temp_basis basis("F", 10, 4);
  const irbasis::array<double> gl = basis.from_poles({0.7}, {1.0});
  const irbasis::array<double> legendre = basis.to_legendre(gl, 40);
  EXPECT_NEAR(legendre[0], -std::tanh(3.5) / 0.7, 1e-12);  // the integral of G(tau)
  EXPECT_NEAR(basis.from_legendre(legendre)[1], gl[1], 1e-12);
}

TEST(Fit, ASevereDoubtIsAWarningToo) {
  irbasis::fit_options options;
  options.tau = uniform(10, 101);
  options.errors = 1e-6;
  irbasis::take_warnings();
  const irbasis::fit_result result =
      fit(irbasis::finite_temp_basis("F", 10, 1), pole_tau(10, 3, options.tau), options);
  const irbasis::doubt first = result.doubts().at(0);
  EXPECT_EQ(first.code, "wmax");
  EXPECT_TRUE(first.severe);
  EXPECT_EQ(irbasis::take_warnings().at(0).message, first.message);
}

}  // namespace
