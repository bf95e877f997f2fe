#include <cmath>
#include <excita/integrator/avf.hpp>
#include <excita/integrator/exponential.hpp>
#include <excita/integrator/multistep.hpp>
#include <excita/integrator/splitting.hpp>
#include <excita/model/heat.hpp>
#include <excita/model/luo_rudy.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/solver/solver.hpp>
#include <numbers>

#include "cluster/spread.hpp"
#include "support/allocations.hpp"

using namespace excita;

namespace {

std::array<double, 2> broken_wave(const Point<2>& x) {
  return {x[0] < 3 && x[1] < 6 ? 1.0 : 0.0, x[0] < 1 ? 0.4 : 0.0};
}

struct SheetCase {
  Medium<Tri> medium{};
  P1Options<2> options{};
  std::array<Index, 2> cells{25, 20};
  int steps = 6;
  double tolerance = 1e-8;
};

template <class Space, class Scheme>
auto noisy_sheet(const Space& space, const Scheme& scheme, Medium<Tri> medium = {}) {
  medium.allow_coarse_mesh = true;
  Solver solver(space, GaussianKernelNoise{.sigma = 0.1, .xi = 1, .seed = 3}, Barkley{}, scheme, medium);
  solver.set_state(broken_wave);
  return solver;
}

Distributed<P1<Tri>> spread_sheet(const SheetCase& on = {}) {
  return Distributed<P1<Tri>>(rectangle_mesh({0, 0}, {10, 8}, on.cells, all_ranks()), on.options);
}

/// Returns the name of the linear solver, if the scheme tells it.
template <class Scheme>
std::string expect_sheet_of_one_process(const Scheme& scheme, const SheetCase& on = {}) {
  auto plain = noisy_sheet(P1<Tri>(rectangle_mesh({0, 0}, {10, 8}, on.cells), on.options), scheme, on.medium);
  auto spread = noisy_sheet(spread_sheet(on), scheme, on.medium);
  plain.run_until(on.steps * scheme.dt), spread.run_until(on.steps * scheme.dt);
  EXPECT_LT(gap_between(spread.field("u"), plain.field("u")), on.tolerance);
  EXPECT_LT(gap_between(spread.field("v"), plain.field("v")), on.tolerance);
  if constexpr (requires { spread.stepper().resolvent(0); })
    return std::string(spread.stepper().resolvent(0)->solver_name());
  return {};
}

TEST(Distributed, NoisyBarkleyFollowsThePathOfOneProcess) {
  EXPECT_EQ(expect_sheet_of_one_process(SemiImplicitEuler{}, {.cells = {50, 40}, .steps = 30}), "Chebyshev");
}

TEST(Distributed, SweepsFarFromTheBorderNeedNoMessages) {
  expect_sheet_of_one_process(SemiImplicitEuler{}, {.cells = {40, 1200}, .steps = 2});
  expect_sheet_of_one_process(SemiImplicitEuler{.dt = 1e-4}, {.cells = {100, 600}, .steps = 2});
}

TEST(Distributed, RanksWithoutNodesTakePart) {
  expect_sheet_of_one_process(SemiImplicitEuler{}, {.cells = {1, 1}});
  expect_sheet_of_one_process(SemiImplicitEuler{.method = LinearMethod::conjugate_gradient},
                              {.cells = {1, 1}});
}

TEST(Distributed, MeasuresAFieldOnAllRanks) {
  const Distributed<P1<Tet>> space(box_mesh({0, 0, 0}, {1, 2, 3}, {3, 4, 5}, all_ranks()));
  const auto u = interpolate(space, [](const Point<3>& x) { return x[0] + 2 * x[2]; });
  EXPECT_NEAR(space.mesh().measure(), 6, 1e-13);
  EXPECT_EQ(space.mesh().bounds().upper, Point<3>(1, 2, 3));
  EXPECT_NEAR(integral(u), 6 * 3.5, 1e-12);
  EXPECT_NEAR(l2_norm(u), std::sqrt(6 * (1.0 / 3 + 3 + 12)), 1e-12);
  for (const Point<3>& x : {Point<3>(0.3, 0.2, 2.9), Point<3>(1, 2, 3), Point<3>(1.0 / 3, 1, 1.8)})
    EXPECT_NEAR(u(x), x[0] + 2 * x[2], 1e-13);
  EXPECT_THROW(u({0.5, 1, 3.1}), InvalidInput);
  Values<double> ones(space.num_unknowns());
  ones.fill(1);
  EXPECT_EQ(space.reductions().dot(ones, ones)[0], 4 * 5 * 6);
}

TEST(Distributed, NoRankHoldsMuchMoreThanItsShare) {
  const Mesh<Tri> part = rectangle_mesh({0, 0}, {1, 1}, {200, 200}, all_ranks());
  EXPECT_EQ(part.total_nodes(), 201 * 201);
  EXPECT_LT(part.num_nodes() * world().size(), 1.07 * 201 * 201);
}

TEST(Distributed, RepeatsToTheBitAndAStepAllocatesNothing) {
  auto first = noisy_sheet(spread_sheet(), SemiImplicitEuler{}),
       second = noisy_sheet(spread_sheet(), SemiImplicitEuler{});
  first.run_until(0.05), second.run_until(0.04);
  const long before = allocations_so_far();
  second.step();
  if (world().size() == 1) {  // MPI allocates for its messages
    EXPECT_EQ(allocations_so_far(), before);
  }
  EXPECT_EQ(first.field().values(), second.field().values());
}

TEST(Distributed, BoundaryConditionsAndStimuliMayMissARank) {
  const Medium<Tri> medium{
      .conductivity = [](const Point<2>& x) { return 1 + x[0] / 5; },
      .boundary = {dirichlet("xmin", [](const Point<2>& x, double t) { return t * x[1]; }),
                   robin("ymax", 2, [](const Point<2>& x) { return x[0] / 10; }), neumann("xmax", 0.3, "v")},
      .stimuli = {
          {.where = [](const Point<2>& x) { return x[0] > 9 && x[1] < 1; }, .amplitude = 5},
          {.where = on_boundary("ymin"), .delays = [](const Point<2>& x) { return x[0] < 2 ? 0.02 : NAN; }}}};
  expect_sheet_of_one_process(SemiImplicitEuler{}, {.medium = medium});
  expect_sheet_of_one_process(Sbdf2{}, {.medium = medium, .options = {.mass = Mass::lumped}});
  expect_sheet_of_one_process(Sbdf2{}, {.medium = medium, .options = {.reaction = Reaction::quadrature}});
}

TEST(Distributed, AMultistepSchemeGoesOnAfterAStepThatFailedOnOneRank) {
  int failures_left = 0;
  const auto moody = [&](const Point<2>& x, double t) {
    const bool ends_step = t > 0.025 && x[1] == 8 && --failures_left == 0;
    return ends_step ? NAN : t;
  };
  const Medium<Tri> medium{.boundary = {dirichlet("xmax", moody)}};
  auto undisturbed = noisy_sheet(spread_sheet(), Sbdf2{}, medium), disturbed = undisturbed;
  undisturbed.run_until(0.05), disturbed.run_until(0.02);
  failures_left = 2;  // the solve reads the data, and then the end of the step
  EXPECT_THROW(disturbed.step(), RankFailed);
  disturbed.run_until(0.05);
  EXPECT_LT((disturbed.field().values() - undisturbed.field().values()).norm(), 1e-8);
}

TEST(Distributed, TheCutsBetweenPartsAreNoBoundary) {
  const auto on_the_rim = [](const Point<2>& x) {
    return x[0] * (10 - x[0]) * x[1] * (8 - x[1]) == 0 ? 0.5 : NAN;
  };
  expect_sheet_of_one_process(SemiImplicitEuler{},
                              {.medium = {.boundary = {dirichlet(whole_boundary, on_the_rim)}}});
  expect_sheet_of_one_process(SemiImplicitEuler{},
                              {.medium = {.boundary = {robin(whole_boundary, 1, on_the_rim)}}});
}

TEST(Distributed, PetscSolvesWhatTheSweepsDoNot) {
  const SheetCase stiff{.medium = {.conductivity = 2000, .boundary = {dirichlet("xmax", 0.2)}}};
  EXPECT_EQ(expect_sheet_of_one_process(SemiImplicitEuler{}, stiff), "PETSc");
  EXPECT_EQ(
      expect_sheet_of_one_process(
          SemiImplicitEuler{}, {.medium = {.velocity = Point<2>(2, 1), .boundary = {dirichlet("xmin", 1)}}}),
      "PETSc");
  EXPECT_EQ(expect_sheet_of_one_process(SemiImplicitEuler{.method = LinearMethod::cholesky}), "PETSc");
}

TEST(Distributed, TakesPetscsOptionsAndChecksTheirAnswer) {
  const PetscOption method("-ksp_type", "preonly");
  {
    const PetscOption inexact("-pc_type", "gamg");
    EXPECT_EQ(expect_sheet_of_one_process(SemiImplicitEuler{}), "PETSc");
  }
  const PetscOption useless("-pc_type", "none");
  auto solver = noisy_sheet(spread_sheet(), SemiImplicitEuler{.max_iterations = 50}, {.conductivity = 1e4});
  EXPECT_THAT([&] { solver.step(); },
              testing::ThrowsMessage<RankFailed>(testing::HasSubstr("The linear solve")));
}

TEST(Distributed, ImplicitAndExponentialSchemesTakeTheStepsOfOneProcess) {
  const SheetCase held{.medium = {.boundary = {dirichlet("ymax", 0.1)}}};
  expect_sheet_of_one_process(Theta{}, held);
  expect_sheet_of_one_process(Theta{.dt = 0.1, .theta = 1}, {.steps = 2});
  expect_sheet_of_one_process(Theta{.dt = 0.005, .theta = 0}, held);
  expect_sheet_of_one_process(Setdm1{}, {.medium = held.medium, .steps = 2});
}

TEST(Distributed, AnIonicCellInASolidIsSplitAsInOneProcess) {
  const auto run = [](const auto& space) {
    Solver solver(
        space, NoNoise{}, LuoRudy1991{}, Splitting{.dt = 0.02},
        Medium<Tet>{.conductivity = fibres(Point<3>(1, 1, 0), {.along = 0.1, .across = 0.03}),
                    .stimuli = {{.where = [](const Point<3>& x) { return x[0] < 0.3; }, .amplitude = 150}}});
    solver.run_until(0.8);
    return solver.field();
  };
  const auto plain = run(P1<Tet>(box_mesh({0, 0, 0}, {1, 0.5, 0.4}, {10, 5, 4})));
  EXPECT_GT(plain.values().maxCoeff(), 0);
  EXPECT_LT(
      gap_between(run(Distributed<P1<Tet>>(box_mesh({0, 0, 0}, {1, 0.5, 0.4}, {10, 5, 4}, all_ranks()))),
                  plain),
      1e-8);
}

TEST(Distributed, TheHeatEquationConvergesAtSecondOrderInSpace) {
  const auto error_on = [](Index cells) {
    const auto mode = [](const Point<1>& x) { return std::cos(std::numbers::pi * x[0]); };
    Solver solver(Distributed<P1<Segment>>(interval_mesh(0, 1, cells, all_ranks())), NoNoise{}, Heat{},
                  Sbdf2{.dt = 2e-4});
    solver.set_state(mode);
    solver.run_until(0.01);
    const double decay = std::exp(-std::numbers::pi * std::numbers::pi * 0.01);
    return l2_norm(solver.field().with_values(solver.field().values() -
                                              decay * interpolate(solver.space(), mode).values()));
  };
  EXPECT_NEAR(std::log2(error_on(8) / error_on(16)), 2, 0.05);
}

}  // namespace
