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

}  // namespace
