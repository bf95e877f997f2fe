#include <excita/space/field.hpp>
#include <excita/space/p1.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

/// The integral of grad u . conductivity grad u.
template <class Cell, class Function>
double energy(const P1<Cell>& space, const std::type_identity_t<Conductivity<Cell>>& conductivity,
              const Function& function) {
  const auto positions = unknown_positions(space);
  const Eigen::VectorXd u =
      Eigen::VectorXd::NullaryExpr(space.num_unknowns(), [&](Index i) { return function(positions[i]); });
  return u.dot(space.discretise({1, conductivity, {}}).matrix * u);
}

TEST(P1, MatricesDoNotDependOnOrientation) {
  const auto mesh = irregular_rectangle(2, 8);
  MeshData<Tri> reversed = mesh.data();
  for (std::size_t cell = 0; cell < reversed.cells.size(); cell += 2)
    std::swap(reversed.cells[cell][0], reversed.cells[cell][1]);
  const P1<Tri> a(mesh), b{Mesh<Tri>(reversed)};
  EXPECT_LT((a.mass() - b.mass()).norm(), 1e-15);
  const std::vector<BoundaryCondition<2>> sides{robin(whole_boundary, 2, 0.0)};
  EXPECT_LT((a.discretise({1, {}, sides}).matrix - b.discretise({1, {}, sides}).matrix).norm(), 1e-13);
  EXPECT_NEAR(b.mass().sum(), 4, 1e-13);
}

TEST(P1, LumpsByRowSums) {
  const auto mesh = irregular_rectangle(2, 8);
  const P1<Tri> lumped(mesh, {.mass = Mass::lumped});
  EXPECT_EQ(lumped.mass().nonZeros(), 81);
  EXPECT_LT((lumped.mass().diagonal() - P1<Tri>(mesh).mass() * Eigen::VectorXd::Ones(81)).norm(), 1e-15);
}

TEST(P1, TakesEveryKindOfConductivity) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {2, 1}, {4, 3}));
  const auto u = [](const Point<2>& x) { return x[0] + 2 * x[1]; };
  const Eigen::Matrix2d tensor{{3, 1}, {1, 2}};
  EXPECT_NEAR(energy(space, 3, u), 2 * 15, 1e-11);
  EXPECT_NEAR(energy(space, tensor, u), 2 * 15, 1e-11);
  EXPECT_NEAR(energy(space, Eigen::Vector2d(3, 2).asDiagonal(), u), 2 * 11, 1e-11);
  EXPECT_NEAR(energy(
                  space, [](const Point<2>& x) { return 1 + x[0]; }, u),
              4 * 5, 1e-11);
  EXPECT_NEAR(energy(
                  space, [&](const Point<2>& x) { return x[1] * tensor; }, u),
              15, 1e-11);
  EXPECT_NEAR(energy(space, std::vector(24, tensor), u), 2 * 15, 1e-11);
  EXPECT_NEAR(energy(space, Eigen::VectorXd::Constant(24, 2), u), 2 * 10, 1e-11);
  std::vector<double> halves(24);
  for (Index cell = 0; cell < 24; ++cell) halves[cell] = space.mesh().centroid(cell)[0] < 1 ? 1 : 7;
  EXPECT_NEAR(energy(space, halves, [](const Point<2>& x) { return std::max(x[0], 1.0); }), 7, 1e-11);
  EXPECT_NEAR(energy(space, fibres(Point<2>(3, 6), {.along = 4, .across = 0.1}), u), 2 * 20, 1e-11);
  EXPECT_NEAR(energy(space, fibres(std::vector(24, Point<2>(-2, 1)), {.along = 4, .across = 0.1}), u),
              2 * 0.5, 1e-11);
  EXPECT_NEAR(
      energy(space, fibres([](const Point<2>& /*x*/) { return Point<2>(0, 1); }, {.along = 4, .across = 1}),
             u),
      2 * 17, 1e-11);
}

TEST(P1, RefusesAConductivityThatIsNotPositiveDefinite) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {2, 1}, {2, 1}));
  for (const Conductivity<Tri>& bad : std::vector<Conductivity<Tri>>{
           -1, 0, std::nan(""), Eigen::Matrix2d{{1, 2}, {2, 1}}, Eigen::Matrix2d{{1, 0.5}, {0, 1}}}) {
    EXPECT_REFUSED(space.discretise({1, bad, {}}), "conductivity", "not symmetric positive definite",
                   "Give a positive");
  }
  EXPECT_REFUSED(space.discretise({1, std::vector{1.0, 1.0, -2.0, 1.0}, {}}),
                 "cell 2 at (1.66667, 0.333333)");
  EXPECT_REFUSED(space.discretise({1, std::vector{1.0, 1.0}, {}}), "2 values", "4 cells");
  EXPECT_REFUSED(
      space.discretise({1, fibres(Eigen::VectorXd::Ones(1).eval(), {.along = 2, .across = 1}), {}}),
      "fibre has 1 components");
  EXPECT_REFUSED(Conductivity<Tri>(Eigen::MatrixXd::Identity(3, 3)), "3 x 3", "2 x 2");
}

TEST(P1, TakesGradientsAlongCurvesAndSurfaces) {
  const P1 ramp(mapped<SurfaceTri>(irregular_rectangle(1, 5),
                                   [](const Point<2>& x) { return Point<3>(3 * x[0], x[1], 4 * x[0]); }));
  const P1 wire(mapped<Cable>(interval_mesh(0, 1, 5),
                              [](const Point<1>& x) { return Point<3>(3 * x[0], 1, 4 * x[0]); }));
  const auto height = [](const Point<3>& x) { return x[2]; };
  EXPECT_NEAR(energy(ramp, 1, height), 5 * 0.64, 1e-12);
  EXPECT_NEAR(energy(wire, 1, height), 5 * 0.64, 1e-12);
  EXPECT_NEAR(energy(wire, fibres(Point<3>(3, 0, 4), {.along = 2, .across = 100}), height), 2 * 5 * 0.64,
              1e-11);
}

TEST(P1, RefusesConditionsThatActNowhere) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {1, 1}, {3, 3}), {.periodic = {true, false}});
  EXPECT_REFUSED(space.discretise({1, {}, {dirichlet("xmin", 0)}}), "\"xmin\"", "periodic");
  EXPECT_REFUSED(space.discretise({1, {}, {dirichlet("top", 0)}}), "no boundary \"top\"", "\"ymax\" (tag 4)");
  EXPECT_REFUSED(space.discretise({1, {}, {robin("ymin", -1, 0)}}), "Robin coefficient", "not negative");
  EXPECT_EQ(space.discretise({1, {}, {dirichlet(whole_boundary, 0)}}).fixed.size(), 6U);

  MeshData<Tri> crossed = space.mesh().data();
  crossed.boundaries.push_back({9, "chord", {{0, 15}}});
  EXPECT_REFUSED(P1(Mesh<Tri>(crossed)).discretise({1, {}, {robin("chord", 1, 0)}}), "\"chord\"",
                 "no side of a cell");
}

TEST(Fibres, KeepTheValueOfAnEigenExpression) {
  Point<2> direction(1, 0);
  const Conductivity<Tri> conductivity = fibres(2 * direction, {.along = 4, .across = 1});
  direction = {0, 1};
  const auto mesh = rectangle_mesh({0, 0}, {1, 1}, {1, 1});
  EXPECT_EQ(conductivity.on(mesh).at(0), (Tensor<2>{{4, 0}, {0, 1}}));
}

TEST(Field, IntegratesAndEvaluatesLinearFunctionsExactly) {
  const P1<Tet> space(box_mesh({0, 0, 0}, {1, 2, 3}, {2, 3, 2}), {.mass = Mass::lumped});
  const auto u = interpolate(space, [](const Point<3>& x) { return x[0] + x[2]; });
  EXPECT_NEAR(integral(u), 12, 1e-13);
  EXPECT_NEAR(l2_norm(u), std::sqrt(6 * (1.0 / 3 + 1.5 + 3)), 1e-13);
  EXPECT_NEAR(u({0.3, 2, 2.9}), 3.2, 1e-14);
  EXPECT_REFUSED(u({0.3, 2.1, 1}), "outside the mesh");
  EXPECT_REFUSED(Field(space, Eigen::VectorXd::Zero(3)), "3 values", "36");
  EXPECT_NEAR(interpolate(P1(interval_mesh(0, 1, 4)), [](const Point<1>& x) { return x[0] * x[0]; })(0.125),
              0.03125, 1e-15);
}

}  // namespace
