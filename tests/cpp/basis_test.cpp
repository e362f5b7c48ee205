// The dimensionless basis, as code written for irbasis calls it.
#include <limits>
#include <random>

#include "support.hpp"

namespace {

TEST(Basis, CompilesAndRunsAsIrbasisDid) {
  irbasis::basis b;
  b = irbasis::load("F", 10.0, irbasis::database_path());
  EXPECT_EQ(b.statistics(), "F");
  EXPECT_EQ(b.Lambda(), 10);
  // The values of the published database, whose pieces join to 6e-12.
  EXPECT_NEAR(b.sl(0), 0.5644501610381154, 1e-14);
  EXPECT_NEAR(b.ulx(0, 1), 1.146052369749427, 1e-12);
  EXPECT_NEAR(b.vly(std::size_t(0), 1.0), 0.31661389705316245, 1e-12);
  const std::vector<std::vector<complex>> unl = b.compute_unl(std::vector<long long>{0, -1});
  EXPECT_NEAR(unl[0][0].imag(), 0.54355107, 1e-8);
  EXPECT_EQ(unl[1][0], std::conj(b.compute_unl(0LL)[0][0]));

  std::vector<double> values;
  b.ulx_all_l(0.3, values);
  ASSERT_EQ(values.size(), std::size_t(b.dim()));
  EXPECT_EQ(values[5], b.ulx(5, 0.3));
  b.d_ulx_all(5, 0.3, values);
  EXPECT_EQ(values[2], b.d_ulx(5, 0.3, std::size_t(2)));
  b.d_ulx_all(5, b.section_edge_x(3), values, 2);
  EXPECT_NEAR(values[0], b.ulx(5, b.section_edge_x(3)), 1e-13);

  EXPECT_EQ(b.section_edge_x(0), 0);
  EXPECT_EQ(b.section_edge_y(std::size_t(b.num_sections_y())), 1);
  EXPECT_NEAR(b.get_ref_ulx(1), b.d_ulx(17, 1, 1), 1e-10);
  for (const auto& row : b.check_vly()) EXPECT_LT(row[2], 1e-14);
  EXPECT_EQ(b.check_ulx().size(), 20U);
  EXPECT_EQ(irbasis::basis(irbasis::database_path(), "basis_b-mp-Lambda100.0").dim(), 40);
  EXPECT_THROW(b.ulx(0, 1.5), std::runtime_error);
  EXPECT_THROW(irbasis::load("X", 10.0), std::runtime_error);
  EXPECT_THROW(irbasis::load("F", 10.0, "absent.h5"), std::runtime_error);
}

TEST(Basis, SamplingPointsAreThoseOfIrbasis) {
  EXPECT_EQ(irbasis::load("F", 10).sampling_points_matsubara(9),
            (std::vector<std::int64_t>{-8, -4, -3, -2, -1, 0, 1, 2, 3, 7}));
  EXPECT_EQ(sampling_points_matsubara(irbasis::load("B", 10), 8),
            (std::vector<std::int64_t>{-6, -3, -2, -1, 0, 1, 2, 3, 6}));
}

TEST(Basis, IsAnOrthonormalExpansionAtRandomCutoffs) {
  std::mt19937 engine(7);
  std::uniform_real_distribution<double> exponent(-8, 7);
  for (int trial = 0; trial < 12; ++trial) {
    const irbasis::basis b =
        irbasis::generate(trial % 2 == 0 ? "F" : "B", std::pow(10, exponent(engine)));
    const irbasis::basis_errors errors = verify(b);
    EXPECT_LT(std::max(errors.orthonormality(), errors.kernel()), 1e-13) << b.Lambda();  // rounding
    EXPECT_EQ(b.ulx(-1, -0.7), (b.dim() % 2 == 0 ? -1 : 1) * b.ulx(-1, 0.7));
    EXPECT_EQ(b.sampling_points_y(-1).size(), std::size_t(b.dim()));
  }
}

TEST(Basis, TransformIsUnitary) {
  const irbasis::basis b = irbasis::load("F", 10);
  constexpr int last = 20000;
  std::vector<complex> row(b.dim());
  double same = 0;
  double other = 0;
  for (int n = 0; n < last; ++n) {
    b.compute_unl_all_l(n, row.data());
    same += 2 * std::norm(row[2]);
    other += 2 * (std::conj(row[2]) * row[4]).real();
  }
  // The rest of the sum is that of the leading tail, up to 1 / last^3.
  const double tail = 4 * b.ulx(2, 1) / (M_PI * M_PI * last);
  EXPECT_NEAR(same + tail * b.ulx(2, 1), 1, 1e-11);
  EXPECT_NEAR(other + tail * b.ulx(4, 1), 0, 1e-11);
}

TEST(Basis, ExtremeIndicesGiveTheTail) {
  const irbasis::basis b = irbasis::load("F", 100);
  for (const std::int64_t n :
       {std::numeric_limits<std::int64_t>::min(), std::numeric_limits<std::int64_t>::max()})
    EXPECT_NEAR(b.compute_unl(n)[0][0].imag() * M_PI * double(n), std::sqrt(2) * b.ulx(0, 1),
                1e-13);
}

TEST(Basis, Broadcasts) {
  const irbasis::basis b = irbasis::load("B", 100);
  const auto values = b.vly({1, -1, 4}, irbasis::array<double>({2, 1}, {0.1, -0.2}));
  EXPECT_EQ(values.shape(), (irbasis::shape_type{2, 3}));
  EXPECT_EQ(values(1, 1), b.vly(b.dim() - 1, -0.2));
}

}  // namespace
