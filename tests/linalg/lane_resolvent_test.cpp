#include <excita/linalg/detail/lanes/lane_resolvent.hpp>
#include <excita/space/p1.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

template <class Real, class Cell>
double worst_lane_residual(const P1<Cell>& space, double alpha, double tolerance,
                           LinearMethod method = LinearMethod::automatic) {
  const auto diffusion = space.discretise({1, {}, {dirichlet("xmin", 0)}});
  const Sparse matrix = space.mass() + alpha * diffusion.matrix;
  const Index n = matrix.rows();
  using Samples = Eigen::Matrix<Real, Eigen::Dynamic, 16, Eigen::RowMajor>;
  Values<Real, 16> values(n), load(n);
  Eigen::Map<Samples> u(values.data(), n, 16), b(load.data(), n, 16);
  u = Samples::NullaryExpr(n, 16,
                           [](Index i, Index lane) { return 1 + 0.1 * lane * std::cos(1.0 * i * i * lane); });
  b = (space.mass() * u.rowwise().reverse().template cast<double>()).template cast<Real>();
  const Eigen::MatrixXd right = space.mass() * u.template cast<double>() + b.template cast<double>();
  detail::Remainders<Real, 16> remainders(n);
  detail::LaneResolvent<Real, 16>(space.mass(), diffusion.matrix, alpha, diffusion.fixed, {tolerance, method})
      .solve(values, &load, std::vector(diffusion.fixed.size(), 0.5), remainders);
  Eigen::VectorXd weights = matrix.diagonal().cwiseSqrt().cwiseInverse();
  for (const int row : diffusion.fixed) {
    weights[row] = 0;
    EXPECT_EQ(u(row, 5), 0.5);
  }
  const Eigen::MatrixXd residual = weights.asDiagonal() * (right - matrix * u.template cast<double>());
  return (residual.colwise().norm().array() / (weights.asDiagonal() * right).colwise().norm().array())
      .maxCoeff();
}

TEST(LaneResolvent, ReachesItsToleranceInEveryLane) {
  const P1<Tri> square(irregular_rectangle(1, 60)),
      lumped(irregular_rectangle(1, 60), {.periodic = {false, true}, .mass = Mass::lumped});
  for (const double alpha : {1e-6, 1e-4, 1e-2}) {
    for (const double tolerance : {1e-5, 1e-10}) {
      EXPECT_LE(worst_lane_residual<double>(square, alpha, tolerance), tolerance) << alpha;
      EXPECT_LE(worst_lane_residual<double>(lumped, alpha, tolerance), tolerance) << alpha;
      EXPECT_LE(worst_lane_residual<double>(P1(irregular_box(6)), alpha, tolerance), tolerance) << alpha;
      EXPECT_LE(worst_lane_residual<double>(P1(interval_mesh(0, 1, 90)), alpha, tolerance), tolerance)
          << alpha;
    }
  }
  EXPECT_LE(worst_lane_residual<float>(square, 1e-4, 1e-10), 1e-6);
}

TEST(LaneResolvent, ReachesItsToleranceByIterating) {
  const P1<Tri> square(irregular_rectangle(1, 60));
  const P1<Tet> cube(irregular_box(9));
  for (const double alpha : {1e-6, 1e-3}) {
    for (const double tolerance : {1e-5, 1e-10, 1e-13}) {
      EXPECT_LE(worst_lane_residual<double>(square, alpha, tolerance, LinearMethod::chebyshev), tolerance)
          << alpha;
      EXPECT_LE(worst_lane_residual<double>(cube, alpha, tolerance, LinearMethod::chebyshev), tolerance)
          << alpha;
    }
  }
  EXPECT_LE(worst_lane_residual<double>(cube, 1e-3, 1e-30, LinearMethod::chebyshev), 1e-13);
  EXPECT_LE(worst_lane_residual<float>(cube, 1e-3, 1e-10, LinearMethod::chebyshev), 1e-6);
}

TEST(LaneChebyshev, NoticesAndMendsASpectrumThatIsTooNarrow) {
  const P1<Tri> space(irregular_rectangle(1, 30));
  const detail::ShiftedMatrix shifted(space.mass(), space.discretise({1, {}, {}}).matrix, 1e-3, {});
  detail::LaneChebyshev<double, 16> iteration(shifted, {}, {.max_iterations = 400});
  const detail::Spectrum right = iteration.plan().spectrum;
  for (const detail::Spectrum& wrong :
       {detail::Spectrum{4 * right.lowest, right.highest}, {right.lowest, right.highest / 2}}) {
    using Samples = Eigen::Matrix<double, Eigen::Dynamic, 16, Eigen::RowMajor>;
    Values<double, 16> values(shifted.size());
    Eigen::Map<Samples> u(values.data(), shifted.size(), 16);
    u = Samples::NullaryExpr(shifted.size(), 16,
                             [](Index i, Index lane) { return 1 + std::cos(1.0 * i * i * (lane + 1)); });
    const Eigen::MatrixXd side = space.mass() * u;
    iteration.assume(wrong);
    detail::Remainders<double, 16> remainders(shifted.size());
    iteration.solve(values, nullptr, {}, remainders);
    const Eigen::VectorXd weights = shifted.matrix.diagonal().cwiseSqrt().cwiseInverse();
    EXPECT_LE((weights.asDiagonal() * (side - shifted.matrix * u)).norm(),
              1e-10 * (weights.asDiagonal() * side).norm());
  }
}

TEST(LaneResolvent, IteratesOnLargeSolidsUnlessTheyAreIllConditioned) {
  const auto method = [](int cells, double alpha) {
    const P1<Tet> space(box_mesh({0, 0, 0}, {1, 1, 1}, {cells, cells, cells}));
    return detail::LaneResolvent<double, 16>(space.mass(), space.discretise({1, {}, {}}).matrix, alpha, {},
                                             {})
        .method();
  };
  EXPECT_EQ(method(5, 1e-3), LinearMethod::cholesky);
  EXPECT_EQ(method(28, 1e-3), LinearMethod::chebyshev);
  EXPECT_THROW(method(28, 1), detail::UnfitForLanes);
}

TEST(LaneResolvent, GivesALaneTheSameBitsWhateverTheOthersHold) {
  const P1<Tet> space(irregular_box(9));
  detail::LaneResolvent<double, 16> resolvent(space.mass(), space.discretise({1, {}, {}}).matrix, 1e-3, {},
                                              {.method = LinearMethod::chebyshev});
  const auto solved = [&](double others) {
    Values<double, 16> g(space.num_unknowns());
    for (Index i = 0; i < g.size(); ++i) {
      std::fill_n(&g(i), 16, others * std::cos(1.0 * i * i));
      g(i, 3) = 1 + 1e-4 * std::sin(1.0 * i);  // it needs fewer sweeps than they do
    }
    detail::Remainders<double, 16> remainders(g.size());
    resolvent.solve(g, nullptr, {}, remainders);
    return Eigen::VectorXd(Eigen::Map<Eigen::VectorXd, 0, Eigen::InnerStride<16>>(&g(0, 3), g.size()));
  };
  const Eigen::VectorXd alone = solved(0);
  for (const double others : {1.0, std::nan(""), 1e300, 1e-300}) EXPECT_EQ(solved(others), alone) << others;
}

TEST(LaneResolvent, ThinsItsFactorWhileTheMassDominates) {
  const P1<Tri> space(irregular_rectangle(1, 150));
  const Sparse matrix = detail::ShiftedMatrix(space.mass(), space.discretise({1, {}, {}}).matrix, 4e-6, {})
                            .with_unit_diagonal();
  EXPECT_LT(detail::LdlFactor(matrix, 1e-11).upper.nonZeros(),
            0.7 * detail::LdlFactor(matrix).upper.nonZeros());
  EXPECT_FALSE(detail::LdlFactor(matrix, 0, 10).is_complete);
}

}  // namespace
