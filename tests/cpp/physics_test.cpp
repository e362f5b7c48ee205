// The physical classes against poles. At eps = 1e-15 and Lambda = 80 they are good to about 1e-13.
#include "support.hpp"

namespace {

struct Physics : testing::Test {
  irbasis::finite_temp_basis basis{"F", 10, 8};
  irbasis::array<double> gl = basis.from_poles({0.7}, {1.0});
};

TEST_F(Physics, SumsAndProjections) {
  for (const int count : {5, 2000})
    EXPECT_LT(distance(basis.at_tau(gl, uniform(10, count)), pole_tau(10, 0.7, uniform(10, count))),
              1e-12);
  EXPECT_LT(distance(basis.at_matsubara(gl, {-5, 0, 999}), pole_iw(10, 0.7, {-5, 0, 999})), 1e-12);
  EXPECT_LT(
      distance(basis.from_function([](double tau) { return pole_tau(10, 0.7, {tau})[0]; }), gl),
      1e-12);
  const auto semicircle = basis.from_spectrum(
      [](double w) { return complex(0, 2 / M_PI) * std::sqrt(std::max(1 - w * w, 0.0)); }, {-1, 1});
  EXPECT_NEAR(-semicircle[0].imag() / basis.S()[0], 0.601244316541724, 1e-13);
  EXPECT_TRUE(basis.check_cutoff(gl));
  EXPECT_FALSE(basis.check_cutoff(std::vector<double>(basis.size(), 1.0)));
}

TEST_F(Physics, SamplersRecoverThePole) {
  const irbasis::tau_sampling times(basis);
  EXPECT_LT(distance(times.fit(pole_tau(10, 0.7, times.points())), gl), 1e-13);
  for (const bool positive_only : {false, true}) {
    const irbasis::matsubara_sampling frequencies(basis, positive_only);
    EXPECT_LT(distance(frequencies.fit(pole_iw(10, 0.7, frequencies.points())), gl), 1e-13);
    EXPECT_LT(frequencies.cond(), 50);
    EXPECT_TRUE(frequencies.warnings().empty());
  }
  EXPECT_EQ(irbasis::tau_sampling(basis, uniform(5, 50)).warnings().size(), 1U);
}

TEST_F(Physics, StridedViewsOnAnyAxis) {
  const irbasis::tau_sampling times(basis);
  constexpr std::size_t columns = 70;
  std::vector<complex> storage(basis.size() * columns);
  for (std::size_t i = 0; i < storage.size(); ++i)
    storage[i] = gl[i / columns] * complex(1, double(i % columns));
  const irbasis::view<const complex> transposed(storage.data(), {columns, basis.size()},
                                                {1, columns});
  const irbasis::array<complex> values = times.evaluate(transposed, -1);
  EXPECT_LT(std::abs(values(69, 4) - complex(1, 69) * pole_tau(10, 0.7, times.points())[4]), 1e-11);
  std::vector<complex> back(storage.size());
  times.fit(values, irbasis::view<complex>(back.data(), transposed.shape(), transposed.strides()),
            1);
  EXPECT_LT(distance(back, storage), 1e-12);
}

TEST_F(Physics, AnAugmentedBasisSplitsOffTheConstant) {
  const irbasis::matsubara_sampling frequencies(
      basis.truncated(1e-14).augmented("matsubara_constant"));
  std::vector<complex> sigma = pole_iw(10, 0.7, frequencies.points());
  for (complex& value : sigma) value += 3;
  EXPECT_NEAR(frequencies.fit(sigma)[0].real(), 3, 1e-12);
}

TEST_F(Physics, Dlr) {
  const irbasis::dlr dlr(basis);
  const auto c = dlr.from_ir(gl);
  EXPECT_LT(distance(dlr.to_ir(c), gl), 1e-13);
  EXPECT_LT(distance(dlr.at_tau(c, {0, 3, 10}), pole_tau(10, 0.7, {0, 3, 10})), 1e-12);
  EXPECT_LT(distance(dlr.at_matsubara(c, {-1, 50}), pole_iw(10, 0.7, {-1, 50})), 1e-12);
}

TEST_F(Physics, Accumulator) {
  irbasis::accumulator total(basis);
  irbasis::accumulator other(basis);
  total.add(0.3, 2);
  other.add({-4.0, 9.0}, std::vector<double>{1, -1});
  total.merge(irbasis::from_bytes<irbasis::accumulator>(to_bytes(other)));
  std::vector<double> expected(basis.size());
  for (std::size_t l = 0; l < basis.size(); ++l)
    expected[l] = 2 * basis.U(0.3)[l] + basis.U(-4)[l] - basis.U(9)[l];
  EXPECT_LT(distance(total.coefficients(), expected), 1e-12);
  total.add(1, complex(0, 1));
  EXPECT_THROW(total.coefficients(), irbasis::value_error);
  EXPECT_LT(std::abs(total.coefficients<complex>()[3].imag() - basis.U(1)[3]), 1e-13);
}

TEST_F(Physics, Mesh) {
  const auto mesh = irbasis::from_bytes<irbasis::mesh>(to_bytes(irbasis::mesh(10, 8, 1e-15)));
  const std::vector<double> a = pole_tau(10, 0.7, mesh.tau());
  const std::vector<double> b = pole_tau(10, 1.7, mesh.tau());
  std::vector<double> difference(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) difference[i] = b[i] - a[i];
  EXPECT_LT(distance(mesh.convolve(a, b, "F"), difference), 1e-12);
  EXPECT_LT(std::abs(mesh.moments(mesh.to_matsubara(a, "F"), "F")[1] - 0.7), 1e-9);

  const irbasis::array<complex> h({2, 2}, {0, complex(0, 1), complex(0, -1), 0});
  const auto occupation = mesh.matsubara_sum(mesh.free_green(h), "F");
  EXPECT_LT(std::abs(occupation(0, 1) - complex(0, -std::tanh(5) / 2)), 1e-12);
  irbasis::filling_options options;
  options.sigma_iw = std::vector<double>(mesh.n("F").size(), 0.25);
  EXPECT_LT(distance(mesh.dyson(h, options.sigma_iw.get(), 0.25), mesh.free_green(h)), 1e-14);
  EXPECT_NEAR(mesh.chemical_potential(h, 0.5, options), -0.75,
              1e-8);  // the upper level adds exp(-20)
}

TEST_F(Physics, NumbersArraysAndGenericLambdasAreArguments) {
  const irbasis::mesh mesh(10, 8);
  EXPECT_LT(distance(mesh.free_green(0.7), pole_iw(10, 0.7, mesh.n("F"))), 1e-15);
  EXPECT_LT(distance(basis.from_poles(std::array{0.7}, std::array{1.0}), gl), 1e-15);
  const auto decay = basis.from_function([](auto tau) { return std::exp(-tau); });
  EXPECT_NEAR(basis.at_tau(decay, 1).item(), std::exp(-1), 1e-13);
}

TEST_F(Physics, ThePointsOfATemporaryOutliveIt) {
  std::vector<double> seen;
  for (const double tau : irbasis::mesh::from_basis(basis).tau()) seen.push_back(tau);
  EXPECT_EQ(seen, irbasis::tau_sampling(basis).points());
  static_assert(!std::is_reference_v<decltype(irbasis::dlr(basis).poles())>);
}

}  // namespace
