#include <excita/mesh/crossed_mesh.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/mesh/ventricle.hpp>
#include <excita/random/gaussian_kernel.hpp>
#include <excita/random/matern_kernel.hpp>
#include <excita/space/p1.hpp>
#include <excita/uq/karhunen_loeve.hpp>

#include "support/checks.hpp"
#include "support/dense.hpp"

using namespace excita;

namespace {

using Radial = std::function<double(double)>;

P1<Segment> line(Index cells) { return P1<Segment>(interval_mesh(-0.5, 0.5, cells)); }
P1<Tet> cube(Index cells) {
  return P1<Tet>(box_mesh({-0.5, -0.5, -0.5}, {0.5, 0.5, 0.5}, {cells, cells, cells}));
}

template <class Space>
Eigen::VectorXd dense_eigenvalues(const Space& space, const Radial& kernel) {
  const auto x = unknown_positions(space);

  const Eigen::MatrixXd covariance = Eigen::MatrixXd::NullaryExpr(
      std::ssize(x), std::ssize(x), [&](Index i, Index j) { return kernel((x[i] - x[j]).norm()); });
  return eigenvalues_times(covariance, space.mass().toDense()).reverse();
}

template <class Space>
void expect_dense_result(const Space& space, const Radial& kernel, Index modes) {
  const auto expansion = karhunen_loeve(space, kernel, {.modes = modes});
  const Eigen::VectorXd expected = dense_eigenvalues(space, kernel);
  ASSERT_EQ(expansion.num_modes(), modes);
  for (Index k = 0; k < modes; ++k) {
    ASSERT_NEAR(expansion.eigenvalues()[k], expected[k], 1e-11 * expected[0]) << k;
    for (Index j = std::max<Index>(k - 3, 0); j <= k; ++j)
      ASSERT_NEAR(space.inner_product(expansion.mode(j).values(), expansion.mode(k).values()),
                  j == k ? expected[k] : 0, 1e-10 * expected[0]);
  }
  EXPECT_NEAR(expansion.kept_variance(), expected.head(modes).sum() / expected.sum(), 1e-9);
}

}  // namespace

TEST(MaternKernel, HasTheReferenceValues) {
  for (double smoothness = 0.5; const double expected : {0.54881164, 0.72133042, 0.76899311, 0.78960007}) {
    EXPECT_NEAR((MaternKernel{smoothness, 0.5}(0.3)), expected, 1e-8);
    EXPECT_NEAR((MaternKernel{smoothness++ + 1e-9, 0.5}.prepared()(0.3)), expected, 1e-8);
  }
}

TEST(KarhunenLoeve, HasTheReferenceValuesOnTheLine) {
  const auto expansion = karhunen_loeve(line(512), GaussianKernel{0.5}, {.tolerance = 1e-12});
  for (int k = 0;
       const double expected : {0.6520952, 0.2679765, 0.0669741, 0.0113551, 0.0014363, 0.0001447}) {
    EXPECT_NEAR(expansion.eigenvalues()[k], expected, 1e-7);
    EXPECT_GT(expansion.mode(k++)(-0.5), 0);
  }
  EXPECT_NEAR(karhunen_loeve(line(512), GaussianKernel{0.5}, {.modes = 6}).bound(), 2.03, 0.005);
  // The roots of the eigenvalues sum to 0.8075, 1.3252, 1.5840, 1.6906, 1.7285 and so on to 1.745.
  EXPECT_EQ(karhunen_loeve(line(512), GaussianKernel{0.5}, {.tolerance = 1e-12, .cut = 0.05}).num_modes(), 4);
}

TEST(KarhunenLoeve, ConvergesToTheExponentialKernelsEigenvaluesAtOrderTwo) {
  const auto on = [](Index cells) {
    return karhunen_loeve(line(cells), MaternKernel{0.5, 0.5}, {.tolerance = 0}).eigenvalues();
  };
  const Eigen::VectorXd coarse = on(64), fine = on(128);
  EXPECT_EQ(fine.size(), 129);
  for (int k = 0; const double exact : {0.57465522, 0.19547062, 0.07852461, 0.03977829, 0.02356334}) {
    EXPECT_RELATIVE(fine[k], exact, 1e-3);
    EXPECT_NEAR((coarse[k] - exact) / (fine[k] - exact), 4, 0.1);
    ++k;
  }
}

TEST(KarhunenLoeve, HasTheThesissRanks) {
  const auto expansion = karhunen_loeve(cube(32), GaussianKernel{0.5}, {.tolerance = 1e-2});
  EXPECT_NEAR(expansion.num_modes(), 65, 5);
  for (int k = 0; k < 4; ++k) EXPECT_RELATIVE(expansion.eigenvalues()[k], k == 0 ? 0.277291 : 0.113953, 0.01);
  EXPECT_NEAR(karhunen_loeve(P1<Tet>(ventricle_mesh(0.1)), GaussianKernel{std::sqrt(0.5)}).num_modes(), 87.5,
              7.5);
}

TEST(KarhunenLoeve, MatchesADenseSolveAtAnyScaleAndSmoothness) {
  for (const double variance : {1e-12, 1.0, 1e6}) {
    expect_dense_result(
        line(520), [=](double /*r*/) { return variance; }, 3);
    expect_dense_result(
        line(520), [=](double r) { return variance * GaussianKernel{10}(r); }, 8);
    expect_dense_result(
        line(520), [=](double r) { return variance * std::exp(-r); }, 5);
  }
}

TEST(KarhunenLoeve, GivesModesDownToRounding) {
  expect_dense_result(line(600), MaternKernel{3.5, 0.5}, 40);
  expect_dense_result(line(600), MaternKernel{2.5, 2}, 40);
}

TEST(KarhunenLoeve, FindsBothMembersOfEachPair) {
  const P1<Tri> square(crossed_mesh({0, 0}, {1, 1}, {16, 16}));
  const Eigen::VectorXd values =
      karhunen_loeve(square, Radial(MaternKernel{0.5, 0.3}), {.modes = 3}).eigenvalues();
  EXPECT_RELATIVE(values[2], values[1], 1e-10);
  for (const Index modes : {1, 2, 8, 20}) expect_dense_result(square, MaternKernel{0.5, 0.3}, modes);
}

TEST(KarhunenLoeve, GivesOneModeOrAllOrAllButOne) {
  for (const Index modes : {1, 40, 41}) expect_dense_result(line(40), MaternKernel{0.5, 0.2}, modes);
  EXPECT_REFUSED(karhunen_loeve(line(40), GaussianKernel{}, {.modes = 42}), "42 modes", "1 to 41");
  EXPECT_EQ(karhunen_loeve(line(4), Radial([](double /*r*/) { return 0; })).field(Sample{}).values().norm(),
            0);
}

TEST(KarhunenLoeve, OnACircleHasTheKernelsFourierCoefficients) {
  const P1<Segment> circle(interval_mesh(0, 1, 600), {.periodic = {true}});
  const auto expansion =
      karhunen_loeve(circle, Radial([](double r) { return 3 + std::cos(2 * std::numbers::pi * r); }));
  ASSERT_EQ(expansion.num_modes(), 3);
  EXPECT_LT((expansion.eigenvalues() - Eigen::Vector3d(3, 0.5, 0.5)).norm(), 1e-4);
  EXPECT_EQ(expansion.mode(2).values()[0], expansion.mode(2).values()[600]);
}

TEST(KarhunenLoeve, OfAVectorFieldReproducesTheCrossCovariance) {
  const Eigen::Matrix2d mixing{{2, 1}, {1, 1}};
  const auto kernel = [&](const Point<1>& x, const Point<1>& y) {
    return mixing * GaussianKernel{0.4}(x, y);
  };
  const auto expansion = karhunen_loeve(line(20), kernel, {.tolerance = 1e-12});
  ASSERT_EQ(expansion.components(), 2);
  double covariance = 0;
  for (Index k = 0; k < expansion.num_modes(); ++k)
    covariance += expansion.mode(k, 0)(0.1) * expansion.mode(k, 1)(-0.2);
  EXPECT_NEAR(covariance, GaussianKernel{0.4}(0.3), 1e-9);
  EXPECT_RELATIVE(
      expansion.eigenvalues()[0],
      (3 + std::sqrt(5)) / 2 * karhunen_loeve(line(20), GaussianKernel{0.4}, {.modes = 1}).eigenvalues()[0],
      1e-9);
}

TEST(KarhunenLoeve, ReportsTheVarianceThatItsSamplesHave) {
  for (const double length : {0.01, 1.0, 100.0}) {
    const auto space = line(200);
    const auto expansion = karhunen_loeve(space, GaussianKernel{length}, {.tolerance = 0.3});
    const double reported =
        expansion.kept_variance() * dense_eigenvalues(space, GaussianKernel{length}).sum();
    const double error = std::sqrt(2.0 / 2000) * expansion.eigenvalues().norm();
    const auto measured = [&](Coefficients law) {
      double sum = 0;
      for (Index i = 0; i < 2000; ++i)
        sum += std::pow(l2_norm(expansion.field(Sample{.index = i}, law)), 2) / 2000;
      return sum;
    };
    EXPECT_NEAR(measured(Coefficients::normal), reported, 4 * error);
    EXPECT_NEAR(3 * measured(Coefficients::uniform), reported, 4 * error);
    EXPECT_GT(reported - measured(Coefficients::uniform), 8 * error);
    EXPECT_RELATIVE(expansion.field(Sample{}, Coefficients::log_normal)(0),
                    std::exp(expansion.field(Sample{}, Coefficients::normal)(0)), 1e-12);
  }
}

TEST(KarhunenLoeve, HasTheSameBitsOnAnyThreads) {
  for (const Index modes : {0, 4}) {
    const auto values = [&] {
      return karhunen_loeve(cube(8), MaternKernel{}, {.tolerance = 1e-3, .modes = modes})
          .field(Sample{})
          .values();
    };
    EXPECT_EQ(on_threads(1, values), on_threads(3, values));
  }
}

TEST(KarhunenLoeve, RefusesWhatIsNoCovariance) {
  EXPECT_REFUSED(karhunen_loeve(line(40), Radial([](double r) { return r < 0.3 ? 1 : 0; })),
                 "not positive semidefinite");
  EXPECT_REFUSED(karhunen_loeve(line(40), Radial([](double r) { return 1 / r; })), "inf", "finite");
  EXPECT_REFUSED(karhunen_loeve(line(40), GaussianKernel{0.01}, {.max_rank = 9}), "too rough", "rank 9",
                 "units");
  EXPECT_REFUSED(karhunen_loeve(line(40), GaussianKernel{0}), "length");
  EXPECT_REFUSED(karhunen_loeve(line(40), GaussianKernel{}, {.tolerance = 1}), "tolerance");
}

TEST(KarhunenLoeve, JudgesALengthBelowTheMeshSizeBeforeAnyLongWork) {
  EXPECT_REFUSED(karhunen_loeve(line(3000), GaussianKernel{1e-5}), "far below the mesh size", "units",
                 ".max_rank");
  EXPECT_REFUSED(karhunen_loeve(line(3000), GaussianKernel{1e-5}, {.modes = 5}), "far below the mesh size");
  EXPECT_REFUSED(karhunen_loeve(line(20000), GaussianKernel{1e-4}), "too rough", "needs more than");
  EXPECT_WARNING(karhunen_loeve(line(40), GaussianKernel{1e-3}), "far below the mesh size");
  EXPECT_NO_WARNING(karhunen_loeve(line(40), GaussianKernel{0.025}));
}

TEST(KarhunenLoeve, KeepsAllVarianceWhereCovariancesNearlyUnderflow) {
  const P1<Segment> space(interval_mesh(0, 1, 20), {.mass = Mass::lumped});
  for (int k = 0; k < 40; ++k) {  // neighbours have a covariance of about 1e-160
    const GaussianKernel kernel{.length = 0.05 / (19 + 0.01 * k)};
    EXPECT_NEAR(karhunen_loeve(space, kernel, {.tolerance = 1e-9}).kept_variance(), 1, 1e-12) << k;
  }
}

TEST(IteratedEigenpairs, AreNotGivenUnlessTheyHold) {
  const auto shift = [](const Eigen::VectorXd& v) -> Eigen::VectorXd {
    return (Eigen::VectorXd(v.size()) << v.tail(v.size() - 1), v[0]).finished() / 100;
  };
  EXPECT_FALSE(detail::iterated_eigenpairs<Eigen::MatrixXd>({shift, Eigen::MatrixXd(100, 0)}, 3));
  Eigen::VectorXd diagonal = Eigen::VectorXd::LinSpaced(300, 1, 0).array().pow(20);
  diagonal.head(4).fill(2);
  diagonal /= diagonal.sum();
  const auto scale = [&](const Eigen::VectorXd& v) -> Eigen::VectorXd { return diagonal.cwiseProduct(v); };
  const auto pairs = detail::iterated_eigenpairs<Eigen::MatrixXd>({scale, Eigen::MatrixXd(300, 0)}, 5);
  ASSERT_TRUE(pairs);
  EXPECT_THAT(pairs->values, testing::Pointwise(testing::DoubleNear(1e-13),
                                                std::vector(diagonal.begin(), diagonal.begin() + 5)));
}
