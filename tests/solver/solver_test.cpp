#include <excita/excita.hpp>

#include "support/allocations.hpp"
#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

using Spiral = Solver<P1<Tri>, GaussianKernelNoise, Barkley, SemiImplicitEuler>;

Spiral small_spiral(double dt = 0.1) {
  return {P1<Tri>(rectangle_mesh({0, 0}, {8, 8}, {6, 6})), {}, {.epsilon = 1}, {.dt = dt}};
}

/// Large enough for every loop to be threaded, and with every kind of term.
std::vector<Spiral> large_runs() {
  const Medium<Tri> medium{
      .boundary = {dirichlet("ymin", 0.0), robin("ymax", 1, 0.1)},
      .stimuli = {{.where = [](const Point<2>& x) { return x[0] < 9; }, .start = 0.1, .duration = 0.05}}};
  const P1<Tri> regular(rectangle_mesh({0, 0}, {80, 80}, {200, 200}), {.periodic = {true, false}});
  const P1<Tri> irregular(irregular_rectangle(300, 130), {.reaction = Reaction::quadrature});
  return {{regular, {.path_dt = 0.025}, {}, {.dt = 0.05}, medium},
          {irregular, {}, {}, {.dt = 0.05, .method = LinearMethod::chebyshev}, medium},
          {irregular, {}, {}, {.dt = 0.05, .method = LinearMethod::cholesky}},
          {irregular, {}, {}, {.dt = 0.05, .method = LinearMethod::conjugate_gradient}}};
}

TEST(Solver, GivesTheSameBitsOnAnyNumberOfThreads) {
  for (const Spiral& original : large_runs()) {
    const auto run = [&] {
      Spiral solver = original;
      solver.run_until(0.3);
      return solver.field("u").values();
    };
    const Eigen::VectorXd serial = on_threads(1, run);
    EXPECT_GT(serial.norm(), 0);
    for (const int threads : {2, 5, 64}) EXPECT_TRUE(on_threads(threads, run) == serial) << threads;
  }
}

TEST(Solver, StepsWithoutAllocating) {
  for (Spiral& solver : large_runs()) {
    for (const int threads : {1, 2}) {
      on_threads(threads, [&] {
        solver.restart();
        solver.step();  // OpenMP starts its threads
        const long before = allocations_so_far();
        solver.run_until(0.3);
        EXPECT_EQ(allocations_so_far(), before);
        solver.field();
        EXPECT_GT(allocations_so_far(), before);
      });
    }
  }
}

TEST(Solver, RestartRepeatsASampleBitForBit) {
  Spiral solver = small_spiral();
  solver.set_state([](const Point<2>& x) { return std::array{x[0] / 8, 0.1}; });
  const auto sample = [&](int number) {
    solver.restart(number);
    EXPECT_EQ(solver.time(), 0);
    EXPECT_NEAR(solver.field("u")({2, 3}), 0.25, 1e-15);
    solver.run_until(1);
    return solver.field("u").values();
  };
  solver.run_until(1);
  const Eigen::VectorXd first = solver.field("u").values();
  EXPECT_GT((sample(7) - first).norm(), 0.01);
  EXPECT_EQ(sample(0), first);
}

TEST(Solver, ShowsValuesInTheMeshsOrder) {
  const auto mesh = irregular_rectangle(1, 6);
  Spiral solver(P1<Tri>(mesh, {.periodic = {true, false}}), {}, {}, {});
  solver.set_field("v", [](const Point<2>& x) { return x[0] + 10 * x[1]; });
  const Eigen::VectorXd v = solver.field("v").values();
  ASSERT_EQ(v.size(), mesh.num_nodes());
  for (Index node = 0; node < v.size(); ++node) {
    EXPECT_NEAR(v[node], std::fmod(mesh.nodes()[node][0], 1) + 10 * mesh.nodes()[node][1], 1e-14);
  }
  EXPECT_EQ(solver.field("u").values().norm(), 0);
}

TEST(Solver, RefusesBadNamesStatesAndTimesAndKeepsItsState) {
  Spiral solver = small_spiral();
  solver.run_until(0.5);
  const Eigen::VectorXd before = solver.field().values();
  EXPECT_REFUSED(solver.field("w"), "no field \"w\"", "u, v");
  EXPECT_REFUSED(solver.set_state([](const Point<2>& x) { return x[0]; }), "got 1 values", "u, v");
  EXPECT_REFUSED(solver.set_state([](const Point<2>& x) {
    return std::array{0.0, 1 / (x[0] - 8)};
  }),
                 "initial v is inf at node");
  const P1<Tri> other(rectangle_mesh({0, 0}, {16, 4}, {6, 6}));
  EXPECT_REFUSED(solver.set_field("u", Field(other, before)), "another mesh");
  EXPECT_REFUSED(solver.run_until(std::nan("")), "time NaN");
  EXPECT_EQ(solver.field().values(), before);
}

std::vector<double> observed_times(double dt, double end_time, double interval) {
  std::vector<double> times;
  small_spiral(dt).run_until(end_time,
                             every(interval, [&](const Spiral& run) { times.push_back(run.time()); }));
  return times;
}

TEST(Clock, CountsStepsAndMissesNoOutput) {
  using testing::DoubleEq, testing::Pointwise;
  EXPECT_EQ(observed_times(0.1, 1, 0.1).size(), 11U);
  EXPECT_EQ(observed_times(0.1, 1, 0.1).back(), 1);
  EXPECT_EQ(observed_times(0.01, 0.07, 0.001).size(), 8U);  // 0.07 / 0.01 rounds above 7
  EXPECT_THAT(observed_times(0.1, 0.1, 0.1), Pointwise(DoubleEq(), {0.0, 0.1}));
  EXPECT_THAT(observed_times(0.3, 1, 0.5), Pointwise(DoubleEq(), {0.0, 0.6, 1.2}));
  EXPECT_THAT(observed_times(0.1, 0.9, 0.3), Pointwise(DoubleEq(), {0.0, 0.3, 0.6, 0.9}));
  EXPECT_REFUSED(observed_times(0.1, 1, 0), "interval");
}

TEST(Clock, PassesStepTwoToTheThirtyFirst) {
  constexpr std::int64_t limit = std::int64_t{1} << 31;
  Spiral solver = small_spiral();
  const auto first_step_from = [&](std::int64_t step) {
    solver.restart(0, {.start_time = 0.1 * static_cast<double>(step)});
    solver.step();
    return solver.field().values();
  };
  EXPECT_NE(first_step_from(2 * limit), first_step_from(0));
  first_step_from(limit - 3);
  int calls = 0;
  solver.run_until(0.1 * (limit + 2), every(0.1, [&](const Spiral& /*run*/) { ++calls; }));
  EXPECT_EQ(solver.step_count(), limit + 2);
  EXPECT_EQ(calls, 5);
}

TEST(Observers, AreToldOfStartAndFinishAndUsedInPlace) {
  struct Recorder {
    std::string log;
    void start(const Spiral& /*run*/, double end_time) { log += detail::text("start ", end_time, ";"); }
    void operator()(const Spiral& run) { log += detail::text(run.step_count(), ";"); }
    void finish(const Spiral& /*run*/) { log += "finish"; }
  } each, some;
  small_spiral().run_until(0.25, each, every(0.2, some));
  EXPECT_EQ(each.log, "start 0.3;0;1;2;3;finish");
  EXPECT_EQ(some.log, "start 0.3;0;2;finish");
}

}  // namespace
