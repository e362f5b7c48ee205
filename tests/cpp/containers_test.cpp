// Eigen's objects and std::span as arguments, and members that are filled in later.
#include <Eigen/Core>
#if __cplusplus >= 202002L
#include <span>
#endif

#include "support.hpp"

namespace {

struct solver {
  irbasis::mesh mesh;
  irbasis::tau_sampling times;
  irbasis::matsubara_sampling frequencies;
};

TEST(Containers, EmptyMembersRefuseUseUntilAssigned) {
  solver own;
  EXPECT_THROW(own.mesh.tau(), irbasis::value_error);
  EXPECT_THROW(own.mesh.reflect(std::vector<double>(3)), irbasis::value_error);
  EXPECT_THROW(own.times.points(), irbasis::value_error);
  EXPECT_THROW(own.frequencies.cond(), irbasis::value_error);
  own.mesh = irbasis::mesh(10, 4);
  own.times = irbasis::tau_sampling(own.mesh.basis("F"));
  EXPECT_EQ(own.times.points(), own.mesh.tau());
}

TEST(Containers, EigenInEitherOrderAndInBlocks) {
  const irbasis::mesh mesh(10, 4);
  const auto times = Eigen::Index(mesh.tau().size());
  const auto count = Eigen::Index(mesh.n("F").size());
  const std::vector<double> pole = pole_tau(10, 0.7, mesh.tau());
  const complex exact = pole_iw(10, 0.7, mesh.n("F"))[3];
  const Eigen::Map<const Eigen::VectorXd> vector(pole.data(), times);
  const Eigen::MatrixXd columns = vector * Eigen::RowVector2d(1, 2);

  Eigen::VectorXcd resized;
  mesh.to_matsubara(vector, "F", resized);
  EXPECT_LT(std::abs(resized[3] - exact), 1e-11);
  Eigen::Matrix<complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> rows;
  mesh.to_matsubara(columns, "F", rows);
  EXPECT_LT(std::abs(rows(3, 1) - 2.0 * exact), 1e-11);
  Eigen::MatrixXcd large = Eigen::MatrixXcd::Zero(5, count + 1);
  mesh.to_matsubara(columns.transpose(), "F", large.block(1, 1, 2, count), 1);
  mesh.to_matsubara(columns.col(1), "F", large.row(4).head(count));
  EXPECT_LT(std::abs(large(2, 4) - 2.0 * exact) + std::abs(large(4, 3) - 2.0 * exact), 1e-11);
  EXPECT_EQ(large.col(0).head(4).norm(), 0);
  EXPECT_EQ(irbasis::input(columns)->data, columns.data());
  EXPECT_NEAR(mesh.at_tau(vector, Eigen::Vector2d(0, 3), "F")[1], pole_tau(10, 0.7, {3})[0], 1e-11);
  EXPECT_THROW(mesh.to_matsubara(columns, "F", resized), irbasis::value_error);
}

TEST(Containers, ResultsAsEigen) {
  irbasis::array<complex> values({6}, {1, {2, 1}, 3, 4, 5, 6});
  const Eigen::VectorXcd vector = values;
  EXPECT_EQ(vector[1], complex(2, 1));
  Eigen::MatrixXcd matrix;
  matrix = values.reshape({1, 2, 3});
  EXPECT_EQ(matrix.rows(), 2);
  EXPECT_EQ(matrix(1, 0), 4.0);
  const Eigen::Matrix<double, 2, 3> real = values.real();
  EXPECT_EQ(real, matrix.real());
  EXPECT_EQ(values.imag()(0, 0, 1), 1);
  using rows = Eigen::Matrix<complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  values.mapped<Eigen::Map<rows>>().row(1) *= 2;
  EXPECT_EQ(values(0, 1, 2), 12.0);
  EXPECT_THROW(values.mapped<Eigen::Map<Eigen::VectorXcd>>(), irbasis::value_error);
  EXPECT_THROW(matrix = Eigen::Matrix2cd(values.operator Eigen::Matrix2cd()), irbasis::value_error);
  EXPECT_THROW(values.reshape({4}), irbasis::value_error);
}

#if __cplusplus >= 202002L
TEST(Containers, Spans) {
  const irbasis::mesh mesh(10, 4);
  const std::vector<double> pole = pole_tau(10, 0.7, mesh.tau());
  const std::vector<std::int64_t> n{0, 5};
  std::vector<complex> values(mesh.n("F").size() + 2);
  const std::span<complex> on_mesh = std::span(values).subspan(2);
  mesh.to_matsubara(std::span(pole), "F", on_mesh);
  mesh.at_matsubara(on_mesh, std::span(n), "F", std::span(values).first(2));
  EXPECT_LT(std::abs(values[1] - pole_iw(10, 0.7, n)[1]), 1e-11);
}
#endif

}  // namespace
