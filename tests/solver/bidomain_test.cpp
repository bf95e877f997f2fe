#include <excita/uq/detail/jobs/boundary_digest.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"
#include "support/pulse.hpp"

using namespace excita;

namespace {

/// With se = 3 si the equations are the monodomain ones for 3/4 si, and ue = -(u - its mean) / 4.
template <class Cell>
void expect_monodomain(const P1<Cell>& space, const Point<Cell::space_dim>& fibre) {
  const auto run = [&](const auto& model, double scale, LinearMethod method) {
    Solver solver(space, NoNoise{}, model, Sbdf2{.dt = 0.02, .tolerance = 1e-12, .method = method},
                  Medium<Cell>{.conductivity = fibres(fibre, {.along = scale, .across = scale / 4}),
                               .extracellular = fibres(fibre, {.along = 3, .across = 0.75}),
                               .boundary = {robin("ymin", 0.5, 0.1)}});
    solver.set_field(
        "u", [](const auto& x) { return x[0] < 0.3; }, 2);
    solver.run_until(0.2);
    return solver;
  };
  const auto u = run(ClassicFitzHughNagumo{.diffusion = 0.5}, 0.75, LinearMethod::automatic).field();
  const Eigen::VectorXd ue = (integral(u) / space.mesh().measure() - u.values().array()) / 4;
  for (const auto method : {LinearMethod::cholesky, LinearMethod::conjugate_gradient}) {
    const auto solver = run(PulseModel{.cell = {.diffusion = 0.5}}, 1, method);
    EXPECT_EQ(solver.stepper().resolvent(0)->method(), method);
    EXPECT_LT(distance(solver.field("u"), u), 1e-9);
    EXPECT_LT(distance(solver.field("ue"), u.with_values(ue)), 1e-9);
  }
}

TEST(Bidomain, WithProportionalTensorsIsMonodomain) {
  expect_monodomain(P1<Tri>(irregular_rectangle(3, 30), {.periodic = {true, false}}), {1, 2});
  expect_monodomain(P1<Tri>(crossed_mesh({0, 0}, {3, 2}, {9, 7}), {.mass = Mass::lumped}), {1, 2});
  expect_monodomain(P1<Tet>(box_mesh({0, 0, 0}, {2, 1, 1}, {14, 7, 7})), {1, 2, 3});
}

/// A cosine mode decays at the harmonic sum of the two tensors along its wave vector, which no one tensor
/// gives.
TEST(Bidomain, WithUnequalAnisotropyDampsAModeAtItsExactRate) {
  const double pi = std::numbers::pi, inside = pi * pi * (0.3 + 4 * 0.03),
               outside = pi * pi * (0.1 + 4 * 0.2);
  const auto error_on = [&](Index cells) {
    Solver solver(P1(crossed_mesh({0, 0}, {1, 1}, {cells, cells})), NoNoise{}, Bidomain<Heat>{},
                  Sbdf2{.dt = 0.001},
                  Medium<Tri>{.conductivity = Tensor<2>{{0.3, 0}, {0, 0.03}},
                              .extracellular = Tensor<2>{{0.1, 0}, {0, 0.2}}});
    solver.set_state([&](const Point<2>& x) { return std::cos(pi * x[0]) * std::cos(2 * pi * x[1]); });
    const auto mode = solver.field("u");
    const double amplitude = std::exp(-0.2 * inside * outside / (inside + outside));
    solver.run_until(0.2);
    return distance(solver.field("u"), mode.with_values(amplitude * mode.values())) +
           distance(solver.field("ue"),
                    mode.with_values(-inside / (inside + outside) * amplitude * mode.values()));
  };
  EXPECT_LT(error_on(32), 2e-3);
  EXPECT_NEAR(std::log2(error_on(16) / error_on(32)), 2, 0.1);
}

/// A passive strip on [0, 1], and a bath on [1, 2].
Solver<P1<Tri>, NoNoise, Bidomain<Heat>, Sbdf2> strip_in_bath(Medium<Tri> medium,
                                                              Reaction reaction = Reaction::nodal) {
  auto data = rectangle_mesh({0, 0}, {2, 0.01}, {400, 2}).data();
  data.regions = {{1, "bath"}};
  for (int cell = 0; cell < std::ssize(data.cells); ++cell) {
    if (data.nodes[data.cells[cell][0]][0] > 0.999) data.regions[0].members.push_back(cell);
  }
  medium.conductivity = by_region<Tri>({{"bath", -1}}, 0.5);  // never read there
  medium.extracellular = by_region<Tri>({{"bath", 4}}, 2);
  medium.bath = {"bath"};
  return {
      P1<Tri>(Mesh<Tri>(data), {.reaction = reaction}), {}, {.cell = {.decay = 10}}, {.dt = 0.01}, medium};
}

/// A unit current runs from left to right. It polarises the ends over the length constant 0.2, as the cable
/// equation says.
void expect_polarised(Solver<P1<Tri>, NoNoise, Bidomain<Heat>, Sbdf2> solver, double tolerance) {
  solver.run_until(2);
  const auto u = solver.field("u"), ue = solver.field("ue");
  for (const double x : {0.05, 0.3, 0.8, 1.0})
    EXPECT_NEAR(u({x, 0.005}), 0.1 * std::sinh((x - 0.5) / 0.2) / std::cosh(2.5), tolerance) << x;
  EXPECT_EQ(u({1.5, 0.005}), 0);
  EXPECT_NEAR(ue({1.2, 0.005}) - ue({1.8, 0.005}), 0.6 / 4, 1e-7);
}

TEST(Bidomain, ACurrentThroughTissueAndBathPolarisesItAsTheCableEquationSays) {
  for (const auto reaction : {Reaction::nodal, Reaction::quadrature}) {
    const auto grounded =
        strip_in_bath({.boundary = {neumann("xmin", 1.0, "ue"), dirichlet("xmax", 3.0, "ue")}}, reaction);
    expect_polarised(grounded, 1e-5);
    EXPECT_NEAR(grounded.field("ue")({1, 0}), 3.25, 1e-6);
  }
  expect_polarised(strip_in_bath({.boundary = {neumann("xmin", 1.0, "ue"), robin("xmax", 2, 0.0, "ue")}}),
                   1e-5);
  expect_polarised(strip_in_bath({.boundary = {neumann("xmin", 1.0, "ue"), neumann("xmax", -1.0, "ue")}}),
                   1e-5);

  // The nodes of an end stand for half a cell, 1/400 long.
  auto floating =
      strip_in_bath({.stimuli = {{.where = on_boundary("xmin"), .amplitude = 400, .field = "ue"},
                                 {.where = on_boundary("xmax"), .amplitude = -400, .field = "ue"}}});
  expect_polarised(floating, 1e-3);
  floating.run_until(0.1);
  EXPECT_NEAR(integral(floating.field("ue")), 0, 1e-14);
}

TEST(Bidomain, AStudyKnowsItsGround) {
  const auto grounded = [](const char* where, double value) {
    return detail::digest_of_boundary(strip_in_bath({.boundary = {dirichlet(where, value, "ue")}}),
                                      {10, 0.01});
  };
  EXPECT_TRUE(detail::pairs_agree(grounded("xmax", 5).values, grounded("xmax", 5 + 1e-9).values));
  EXPECT_FALSE(detail::pairs_agree(grounded("xmax", 5).values, grounded("xmax", 0).values));
  EXPECT_FALSE(detail::pairs_agree(grounded("xmax", 0).nodes, grounded("xmin", 0).nodes));
}

TEST(Bidomain, RefusesANetCurrentWithoutAGround) {
  const Stimulus<2> anode{.where = on_boundary("xmin"),
                          .amplitude = 400,
                          .start = 1,
                          .duration = 0.1,
                          .period = 1,
                          .field = "ue"};
  EXPECT_REFUSED(strip_in_bath({.stimuli = {anode}}), "t = 1", "net current of 0.01", "no ground",
                 "dirichlet(");
  EXPECT_REFUSED(strip_in_bath({.boundary = {neumann("xmin", 1.0, "ue")}}), "net current");
  EXPECT_NO_THROW(
      strip_in_bath({.boundary = {dirichlet("xmax", 0.0, "ue")}, .stimuli = {anode}}).run_until(1.1));

  auto once = strip_in_bath(
      {.stimuli = {
           anode,
           {.where = on_boundary("xmax"), .amplitude = -400, .start = 1, .duration = 0.1, .field = "ue"}}});
  EXPECT_REFUSED(once.run_until(3), "t = 2", "net current");
  EXPECT_EQ(once.step_count(), 200);
}

TEST(Bidomain, RefusesWhatMakesNoSense) {
  auto solver = strip_in_bath({});
  EXPECT_REFUSED(solver.set_field("ue", solver.field("u")), "follows from the others");
  EXPECT_REFUSED(solver.field("phi"), "Use one of: u, ue");
  const auto build = [&](const auto& model, const Medium<Tri>& medium) {
    return Solver(solver.space(), NoNoise{}, model, Sbdf2{}, medium);
  };
  EXPECT_REFUSED(build(Bidomain<Heat>{}, {.extracellular = -1}), "not symmetric positive definite");
  EXPECT_REFUSED(build(Bidomain<Heat>{}, {.bath = {"blood"}}), "no region \"blood\"");
  EXPECT_REFUSED(build(Bidomain<Heat>{{.diffusion = 0}}, {}), "diffusivity of u");
  EXPECT_REFUSED(build(ClassicFitzHughNagumo{}, {.bath = {"bath"}}), "Only a bidomain model");
}

TEST(Bidomain, GivesEachSeparatePieceItsOwnMeanOfZero) {
  auto data = rectangle_mesh({0, 0}, {5, 1}, {5, 1}).data();
  data.cells.erase(data.cells.begin() + 4, data.cells.begin() + 6);
  Solver solver(P1<Tri>{Mesh<Tri>(data)}, NoNoise{}, Bidomain<Heat>{}, Sbdf2{});
  solver.set_state([](const Point<2>& x) { return x[0]; });
  EXPECT_NEAR(solver.field("ue")({0, 0}), 0.5, 1e-12);
  EXPECT_NEAR(solver.field("ue")({5, 1}), -0.5, 1e-12);
}

TEST(Bidomain, ALinearSolveThatFailsLeavesTheLastGoodState) {
  Solver solver(P1(irregular_rectangle(3, 30)), NoNoise{}, Bidomain<Heat>{},
                Sbdf2{.method = LinearMethod::conjugate_gradient, .max_iterations = 1});
  solver.set_state([](const Point<2>& x) { return x[0]; });
  EXPECT_REFUSED(solver.step(), "linear solve stopped after 1 iterations", "residual", "Raise");
  EXPECT_EQ(solver.field()({3, 3}), 3);
}

TEST(Bidomain, CurlsTheThesissSpiral) {
  Solver solver(P1(rectangle_mesh({0, 0}, {70, 70}, {70, 140})), NoNoise{}, PulseModel{}, Sbdf2{.dt = 0.04},
                Medium<Tri>{.conductivity = 25 * Tensor<2>{{0.263, 0}, {0, 0.026}},
                            .extracellular = 25 * Tensor<2>{{0.263, 0}, {0, 0.108}}});
  solver.set_field(
      "u", [](const Point<2>& x) { return x[0] < 3.5; }, 2);
  solver.set_field(
      "v", [](const Point<2>& x) { return std::abs(x[0] - 35) < 4.001 && x[1] < 35.001; }, 2);
  ActivationTimes activation(solver.space(), {.threshold = 1});
  TipTracker tracker(solver.space(), {.thresholds = {0, 0}});
  solver.run_until(16, activation);
  EXPECT_NEAR(activation.result()({56, 56}).value(), 10.98, 0.3);
  for (int time = 17; time <= 60; ++time) {
    solver.run_until(time);
    tracker(solver);
    ASSERT_EQ(tracker.tips().size(), 1U) << time;
    const Point<2> tip = tracker.tips()[0].position;
    EXPECT_TRUE((BoundingBox<2>{{31, 16}, {51, 32}}.contains(tip))) << time;
    if (time == 24 || time == 36) {
      EXPECT_LT((tip - (time == 24 ? Point<2>(33.9, 18.5) : Point<2>(48.2, 23.0))).norm(), 1.5);
    }
  }
}

TEST(CrossedMesh, HasFourTrianglesInEachRectangle) {
  const auto mesh = crossed_mesh({1, 0}, {4, 2}, {3, 4});
  EXPECT_EQ(mesh.num_nodes(), 4 * 5 + 12);
  EXPECT_EQ(mesh.num_cells(), 48);
  EXPECT_DOUBLE_EQ(mesh.measure(), 6);
  EXPECT_EQ(outer_facets(mesh).size(), 14U);
  EXPECT_EQ(mesh.boundary("xmax").members.size(), 4U);
}

}  // namespace
