#include <Eigen/Dense>
#include <excita/mesh/generators.hpp>
#include <excita/space/deim.hpp>
#include <excita/space/p1.hpp>
#include <random>

#include "support/checks.hpp"

using namespace excita;

namespace {

Eigen::MatrixXd orthonormal_columns(Index rows, Index columns, unsigned seed) {
  std::mt19937 engine(seed);
  Eigen::MatrixXd matrix(rows, columns);
  for (double& entry : matrix.reshaped()) entry = std::ldexp(engine(), -31) - 1;
  detail::orthonormalise(matrix, [](const auto& x) { return x; });
  return matrix;
}

Eigen::MatrixXd with_singular_values(Index rows, Index columns, const std::vector<double>& values) {
  const Index rank = std::ssize(values);
  return orthonormal_columns(rows, rank, 1) * Eigen::VectorXd::Map(values.data(), rank).asDiagonal() *
         orthonormal_columns(columns, rank, 2).transpose();
}

void expect_pairs(const Eigen::MatrixXd& x, const detail::SingularPairs<Eigen::MatrixXd>& pairs,
                  const std::vector<double>& values, Index count) {
  ASSERT_GE(std::ssize(pairs.values), count);
  EXPECT_TRUE((pairs.vectors.transpose() * pairs.vectors).isIdentity(1e-9));
  for (Index k = 0; k < count; ++k) {
    const double tolerance = 1e-9 * values[k] + 1e-15 * values[0];
    EXPECT_NEAR(pairs.values[k], values[k], tolerance);
    EXPECT_NEAR((x * pairs.vectors.col(k)).norm(), values[k], 10 * tolerance);
  }
}

TEST(SingularPairs, AreRightAtAnyScaleForRepeatedTinyAndMissingValues) {
  std::vector<double> slow, pairs, steep;
  for (int k = 0; k < 60; ++k)
    slow.push_back(1.0 / (1 + k)), pairs.push_back(std::pow(0.8, k - k % 2)),
        steep.push_back(std::pow(0.1, k));
  for (const auto& shape :
       {slow, pairs, steep, std::vector{1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.5, 0.5, 0.1}, std::vector{1.0}}) {
    for (const double scale : {1e-12, 1e6}) {
      std::vector<double> values = shape;
      for (double& value : values) value *= scale;
      for (const Index rows : {90, 1100}) {
        const Eigen::MatrixXd x = with_singular_values(rows, 1000, values);
        expect_pairs(x, detail::leading_singular_pairs(x, 12, 1), values,
                     std::min<Index>(12, std::ssize(values)));
      }
    }
  }
  // These do not fall back on the dense solve.
  const Eigen::MatrixXd x = with_singular_values(1100, 1000, slow);
  EXPECT_EQ(detail::leading_singular_pairs(x, 12, 1).values.size(), 12U);
  EXPECT_EQ(detail::leading_singular_pairs(x, 0, 0.98).values.size(), 24U);
  EXPECT_FALSE(detail::iterated_singular_pairs(with_singular_values(300, 200, {1}), 5));
}

std::vector<Eigen::VectorXd> columns_of(const Eigen::MatrixXd& matrix) {
  return {matrix.colwise().begin(), matrix.colwise().end()};
}

TEST(Pod, IsOrthonormalInTheMassAndLeavesTheErrorThatItsSingularValuesSay) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {2, 1}, {6, 5}));
  const auto snapshots = columns_of(with_singular_values(42, 8, {9, 5, 3, 1, 0.3, 0.1, 0.01, 1e-9}));
  for (const Index count : {1, 4, 7, 8}) {
    const Pod basis = pod(space, snapshots, {.modes = count});
    double lost = 0, total = 0;
    for (Eigen::VectorXd rest : snapshots) {
      total += space.inner_product(rest, rest);
      for (Index j = 0; j < count; ++j)
        rest -= space.inner_product(rest, basis.modes.col(j)) * basis.modes.col(j);
      lost += space.inner_product(rest, rest);
    }
    EXPECT_NEAR(lost,
                std::inner_product(basis.singular_values.begin() + count, basis.singular_values.end(),
                                   basis.singular_values.begin() + count, 0.0),
                1e-13);
    EXPECT_NEAR(basis.energy_share, 1 - lost / total, 1e-13);
    for (Index j = 0; j < count; ++j)
      EXPECT_NEAR(space.inner_product(basis.modes.col(j), basis.modes.col(count - 1)), j == count - 1 ? 1 : 0,
                  1e-13);
  }
  const double of_three = pod(space, snapshots, {.modes = 3}).energy_share;
  EXPECT_EQ(pod(space, snapshots, {.energy_share = of_three - 1e-9}).modes.cols(), 3);
  EXPECT_EQ(pod(space, snapshots, {.energy_share = of_three + 1e-9}).modes.cols(), 4);
  EXPECT_EQ(pod(space, snapshots, {.energy_share = 1}).modes.cols(), 8);
}

TEST(Pod, RefusesSnapshotsThatCannotGiveTheBasis) {
  const P1<Segment> space(interval_mesh(0, 1, 9));
  auto snapshots = columns_of(with_singular_values(10, 6, {2, 1}));
  EXPECT_REFUSED(pod(space, snapshots, {.modes = 3}), "3 modes", "rank 2");
  EXPECT_REFUSED(pod(space, snapshots, {.modes = -1}), "modes");
  EXPECT_REFUSED(pod(space, snapshots, {.energy_share = 99}), "energy share");
  EXPECT_REFUSED(pod(space, {}), "no snapshots");
  EXPECT_REFUSED(pod(space, columns_of(Eigen::MatrixXd::Zero(10, 2))), "all zero");
  EXPECT_REFUSED(pod(space, columns_of(Eigen::MatrixXd::Ones(11, 2))), "11 values");
  snapshots[4][7] = std::nan("");
  EXPECT_REFUSED(pod(space, snapshots), "Number 4", "node 7");
}

TEST(Deim, ChoosesThePointsOfItsDefinitions) {
  const Eigen::MatrixXd basis = orthonormal_columns(50, 9, 3);
  std::vector<Index> greedy;
  for (Index k = 0; k < basis.cols(); ++k) {
    Eigen::VectorXd residual = basis.col(k);
    if (k > 0)
      residual -= basis.leftCols(k) * basis(greedy, Eigen::seqN(0, k)).eval().inverse() * basis(greedy, k);
    residual.cwiseAbs().maxCoeff(&greedy.emplace_back());
  }
  EXPECT_EQ(deim_points(basis), greedy);
  const Eigen::VectorXi pivots =
      Eigen::ColPivHouseholderQR<Eigen::MatrixXd>(basis.transpose()).colsPermutation().indices();
  EXPECT_EQ(deim_points(basis, DeimMethod::pivoted_qr),
            std::vector<Index>(pivots.begin(), pivots.begin() + 9));
  for (const DeimMethod method : {DeimMethod::greedy, DeimMethod::pivoted_qr})
    EXPECT_REFUSED(deim_points(Eigen::MatrixXd::Ones(5, 2).eval(), method), "depend");
}

}  // namespace
