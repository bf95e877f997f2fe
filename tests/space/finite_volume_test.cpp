#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/pulse.hpp"

using namespace excita;
using std::numbers::pi;

namespace {

/// A rhombus of nearly equilateral triangles.
Mesh<Tri> acute_mesh(int cells) {
  auto data = rectangle_mesh({0, 0}, {1, 1}, {cells, cells}).data();
  for (auto& x : data.nodes) x[0] -= x[1] / 2;
  return Mesh<Tri>(data);
}

template <class Space>
auto heat(const Space& space, const Medium<typename Space::Cell>& medium, double dt, double diffusion = 1) {
  return Solver(space, NoNoise{}, Heat{.diffusion = diffusion}, Sbdf2{.dt = dt, .tolerance = 1e-14}, medium);
}

TEST(FiniteVolume, DampsAModeAtSecondOrderOnRectangles) {
  const auto error_on = [](Index cells) {
    auto solver = heat(FiniteVolume(rectangle_mesh<Quad>({0, 0}, {1, 2}, {cells, cells})),
                       {.conductivity = Tensor<2>{{0.2, 0}, {0, 0.1}},
                        .boundary = {dirichlet("xmin", 0.0), dirichlet("xmax", 0.0)}},
                       0.002);
    solver.set_state([](const Point<2>& x) { return std::sin(pi * x[0]) * std::cos(pi * x[1]); });
    const auto mode = solver.field();
    return distance(field_at(0.3, solver), mode.with_values(std::exp(-0.09 * pi * pi) * mode.values()));
  };
  EXPECT_NEAR(std::log2(error_on(16) / error_on(32)), 2, 0.05);
}

TEST(FiniteVolume, ConvergesOnTriangles) {
  const auto exact = [](const Point<2>& x, double t) {
    return std::exp(-2 * t) * std::sin(x[0] - t + 1) * std::cos(x[1]);
  };
  const auto error_on = [&](int cells) {
    auto solver = heat(FiniteVolume(acute_mesh(cells)),
                       {.velocity = {1, 0}, .boundary = {dirichlet(whole_boundary, exact)}}, 0.005);
    solver.set_state([&](const Point<2>& x) { return exact(x, 0); });
    return distance(field_at(0.3, solver),
                    interpolate(solver.space(), [&](const Point<2>& x) { return exact(x, 0.3); }));
  };
  EXPECT_NEAR(std::log2(error_on(16) / error_on(32)), 1, 0.1);
}

/// -k u' = 1 throughout, and k u' + 2 u = 3 at the right end, so u = 2 there.
TEST(FiniteVolume, IsExactForASteadyFluxThroughLayers) {
  const auto u = field_at(60, heat(FiniteVolume(interval_mesh(0, 1, 10)),
                                   {.conductivity = [](const Point<1>& x) { return x[0] < 0.5 ? 1 : 4; },
                                    .boundary = {neumann("xmin", 1.0), robin("xmax", 2, 3.0)}},
                                   0.1));
  EXPECT_NEAR(u(0.95), 2 + 0.05 / 4, 1e-11);
  EXPECT_NEAR(u(0.05), 2 + 0.5 / 4 + 0.45, 1e-11);
}

TEST(FiniteVolume, ConservesMassToRoundingAndKeepsBoundsInAnyFlow) {
  const auto swirl = [](const Point<2>& x) {
    return Point<2>(1 + std::sin(2 * pi * x[0]) * std::cos(pi * x[1]),
                    -2 * std::cos(2 * pi * x[0]) * std::sin(pi * x[1]));
  };
  const FiniteVolume<Quad> space(rectangle_mesh<Quad>({0, 0}, {1, 1}, {30, 20}), {.periodic = {true, false}});
  const auto expect_kept = [&](const auto& scheme, double diffusion) {
    Solver solver(space, NoNoise{}, Heat{.diffusion = diffusion}, scheme, Medium<Quad>{.velocity = swirl});
    solver.set_field(
        "u", [](const Point<2>& x) { return x[0] + x[1] < 0.6; }, 1);
    SCOPED_TRACE(typeid(scheme).name());
    const auto u = field_at(2, solver);
    EXPECT_RELATIVE(integral(u), integral(solver.field()), 1e-12);
    EXPECT_GE(u.values().minCoeff(), 0);
    EXPECT_LE(u.values().maxCoeff(), 1);
    EXPECT_GT(distance(u, solver.field()), 0.2);
  };
  for (const double diffusion : {0.0, 1e-3}) {
    expect_kept(ImexEuler{.dt = 0.1}, diffusion);
    expect_kept(ForwardEuler{.dt = 0.005}, diffusion);
    expect_kept(Setdm1{.dt = 0.1, .tolerance = 1e-4}, diffusion);
  }
  EXPECT_REFUSED(Solver(FiniteVolume(interval_mesh(0, 1, 100)), NoNoise{}, Heat{.diffusion = 0},
                        ForwardEuler{.dt = 0.006}, Medium<Segment>{.velocity = 2}),
                 "limit of 0.005");
}

TEST(FiniteVolume, RefusesMeshesAndTensorsWhereTwoPointsDoNotDo) {
  EXPECT_REFUSED(heat(FiniteVolume(rectangle_mesh({0, 0}, {1, 1}, {3, 3})), {}, 0.1),
                 "not consistent in cell", "circumcentre", "Quad");
  EXPECT_REFUSED(heat(FiniteVolume(box_mesh({0, 0, 0}, {1, 1, 1}, {2, 2, 2})), {}, 0.1), "circumcentre");
  EXPECT_REFUSED(heat(FiniteVolume(acute_mesh(3)), {.conductivity = Tensor<2>{{2, 0}, {0, 1}}}, 0.1),
                 "turns the flux");
  auto data = rectangle_mesh<Quad>({0, 0}, {1, 1}, {3, 3}).data();
  EXPECT_REFUSED(heat(FiniteVolume(Mesh<Quad>(data)),
                      {.conductivity = fibres(Point<2>(1, 1), {.along = 2, .across = 1})}, 0.1),
                 "turns the flux");
  data.nodes[5][0] += 0.01;
  EXPECT_REFUSED(Mesh<Quad>(data), "no rectangle");
}

TEST(FiniteVolume, SolvesTheBidomainEquations) {
  const auto run = [](const auto& model, double conductivity) {
    Solver solver(FiniteVolume(rectangle_mesh<Quad>({0, 0}, {2, 1}, {20, 8})), WhiteNoise{}, model,
                  Setdm1{.dt = 0.05}, Medium<Quad>{.conductivity = conductivity, .extracellular = 3});
    return field_at(0.5, solver);
  };
  EXPECT_LT(distance(run(Bidomain<Heat>{}, 1), run(Heat{}, 0.75)), 1e-9);
}

TEST(FiniteVolume, WritesItsValuesOnCells) {
  const ScratchFolder folder;
  const auto x = interpolate(FiniteVolume(acute_mesh(3)), [](const Point<2>& at) { return at[0]; });
  write_vtu(folder / "x.vtu", named("x", x));
  EXPECT_THAT(read_mesh<Tri>(folder / "x.vtu").cell_data("x").values, testing::ElementsAreArray(x.values()));
  const auto y = interpolate(FiniteVolume(rectangle_mesh<Quad>({0, 0}, {2, 2}, {1, 2})),
                             [](const Point<2>& at) { return at[1]; });
  write_csv(folder / "y.csv", y);
  EXPECT_EQ(contents(folder / "y.csv"), "\"cell\",\"x\",\"y\",\"value\"\n0,1,0.5,0.5\n1,1,1.5,1.5\n");
  write_vtu(folder / "y.vtu", named("y", y));
  // Each quadrilateral is read back as two triangles.
  EXPECT_THAT(read_mesh<Tri>(folder / "y.vtu").cell_data("y").values,
              testing::ElementsAre(0.5, 0.5, 1.5, 1.5));
  EXPECT_EQ(y({1.9, 1.01}), 1.5);
}

/// The flow (x, 1) stretches: u = exp(-t) g(x exp(-t), y - t) for any g, and a g that is linear in x diffuses
/// along y only.
TEST(P1Advection, ConvergesAtSecondOrderInAFlowWithDivergence) {
  const auto exact = [](const Point<2>& x, double t) {
    return std::exp(-2.8 * t) * x[0] * std::sin(2 * (x[1] - t));
  };
  const auto error_on = [&](Index cells) {
    auto solver = heat(P1(rectangle_mesh({0, 0}, {1, 1}, {cells, cells})),
                       {.velocity = [](const Point<2>& x) { return Point<2>(x[0], 1); },
                        .boundary = {dirichlet(whole_boundary, exact)}},
                       0.001, 0.2);
    solver.set_state([&](const Point<2>& x) { return exact(x, 0); });
    return distance(field_at(0.3, solver),
                    interpolate(solver.space(), [&](const Point<2>& x) { return exact(x, 0.3); }));
  };
  EXPECT_NEAR(std::log2(error_on(12) / error_on(24)), 2, 0.1);
}

TEST(P1Advection, IsRefusedOrStabilisedWhereItWouldOscillate) {
  const auto layer = [](bool upwind) {
    return heat(P1<Segment>(interval_mesh(0, 1, 20), {.upwind = upwind}),
                {.velocity = 1, .boundary = {dirichlet("xmin", 0.0), dirichlet("xmax", 1.0)}}, 0.1, 0.005);
  };
  EXPECT_REFUSED(layer(false), "Peclet number is 5", "FiniteVolume", ".upwind");
  EXPECT_LT(field_at(20, layer(true)).values().head(20).cwiseAbs().maxCoeff(), 1e-10);
  EXPECT_REFUSED(heat(P1(interval_mesh(0, 1, 4)), {.velocity = std::nan("")}, 0.1), "velocity is not finite");
}

/// Two layers in series pass 1 / (0.5 / 1 + 0.5 / 3).
TEST(DarcyFlow, IsExactThroughLayersOnEitherSpace) {
  const auto expect_exact = [](const auto& space) {
    const auto layers = [](const Point<2>& x) { return x[0] < 0.5 ? 1 : 3; };
    const auto flow = darcy_flow(space, layers, {dirichlet("xmin", 1.0), dirichlet("xmax", 0.0)});
    EXPECT_LT((flow({0.31, 0.77}) - Point<2>(1.5, 0)).norm(), 1e-12);
    EXPECT_NEAR(flow.outflow("xmax"), 3, 1e-12);
    EXPECT_NEAR(flow.pressure()({0.125, 0.25}), 1 - 1.5 * 0.125, 1e-12);
    EXPECT_REFUSED(darcy_flow(space, [](const Point<2>& x) { return x[0] - 0.5; }, {dirichlet("xmin", 1.0)}),
                   "permeability", "positive");
    EXPECT_REFUSED(darcy_flow(space, 1, {neumann("xmin", 1.0)}), "pressure is given on no boundary");
  };
  expect_exact(FiniteVolume(rectangle_mesh<Quad>({0, 0}, {1, 2}, {4, 4})));
  expect_exact(P1(rectangle_mesh({0, 0}, {1, 2}, {4, 4})));
}

}  // namespace
