#include <excita/integrator/splitting.hpp>
#include <excita/io/checkpoint.hpp>
#include <excita/model/barkley.hpp>
#include <excita/model/luo_rudy.hpp>
#include <excita/model/mitchell_schaeffer.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/noise/no_noise.hpp>
#include <excita/observe/activation.hpp>
#include <excita/observe/inducibility.hpp>
#include <excita/observe/phase_map.hpp>
#include <excita/observe/stop_when.hpp>
#include <excita/observe/tip_tracker.hpp>
#include <excita/space/p1.hpp>
#include <excita/uq/fibrosis.hpp>
#include <excita/uq/monte_carlo.hpp>
#include <excita/uq/multilevel.hpp>
#include <excita/uq/solver_levels.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

/// Barkley's cell with its first field in other units, and with a field that makes it passive.
struct RescaledBarkley {
  static constexpr std::array fields{"V", "v", "scar"};
  double unit = 1, offset = 0;

  static std::array<double, 3> diffusivities() { return {1, 0, 0}; }
  std::array<double, 3> rest_state() const { return {offset, 0, 0}; }

  template <class T>
  std::array<T, 3> rate(const std::array<T, 3>& y) const {
    const T u = (y[0] - offset) * (1 / unit);
    const auto rates = Barkley{.a = 0.8, .b = 0.05, .epsilon = 0.02}.rate(std::array{u, y[1]});
    return {unit * ((1 - y[2]) * rates[0] - 5 * y[2] * u), rates[1], T(0)};
  }
};

template <class Cell>
auto rescaled_tissue(const P1<Cell>& space, const RescaledBarkley& cell = {}, Medium<Cell> medium = {}) {
  medium.allow_coarse_mesh = true;  // the speed of the waves does not matter here
  return Solver(space, NoNoise{}, cell, Splitting{.dt = 0.01, .tolerance = 1e-6}, medium);
}

/// A front along y = 0 that ends at x = 0, and so curls up.
template <class Run>
void break_a_front(Run& solver) {
  solver.set_state([&](const auto& x) {
    return std::array{solver.model().offset + (x[1] > 0 ? solver.model().unit : 0), x[0] < 0 ? 0.4 : 0.0,
                      0.0};
  });
}

P1<Tri> spiral_sheet() { return P1<Tri>(rectangle_mesh({-10, -10}, {10, 10}, {60, 60})); }

std::vector<double> counts_from(double time, const TimeSeries& counts) {
  std::vector<double> later;
  for (Index k = 0; k < counts.size(); ++k) {
    if (counts.times()[k] >= time) later.push_back(counts(k));
  }
  return later;
}

/// Stands for a run whose first field is a given function of place and time.
template <class Cell, class Signal>
struct PrescribedRun {
  P1<Cell> own;
  Signal signal;
  double now = 0;

  double time() const { return now; }
  const P1<Cell>& space() const { return own; }
  const Mesh<Cell>& mesh() const { return own.mesh(); }
  Field<P1<Cell>> field() const {
    return interpolate(own, [&](const Point<Cell::space_dim>& x) { return signal(x, now); });
  }
};

Mesh<SurfaceTri> rounded_cube(double radius, int cells) {
  const auto cube = box_mesh({-1, -1, -1}, {1, 1, 1}, {cells, cells, cells});
  MeshData<SurfaceTri> data;
  std::vector<int> number(cube.num_nodes(), -1);
  for (auto facet : outer_facets(cube)) {
    for (int& node : facet) {
      if (number[node] < 0) {
        number[node] = static_cast<int>(data.nodes.size());
        data.nodes.emplace_back(radius * cube.nodes()[node].normalized());
      }
      node = number[node];
    }
    data.cells.push_back(facet);
  }
  return Mesh<SurfaceTri>(data);
}

Stimulus<2> pulse_on_the_left(double amplitude = 10) {
  return {.where = [](const Point<2>& x) { return x[0] < -8.5; }, .amplitude = amplitude, .duration = 0.1};
}

/// The second pulse covers the lower half, while the first one's wave crosses the sheet or after it has left.
Medium<Tri> crossed_pulses(double interval) {
  return {.stimuli =
              s1_s2(pulse_on_the_left(), interval, [](const Point<2>& x) { return x[1] < 0 && x[0] < 0; })};
}

}  // namespace

TEST(PhaseMap, FindsTheSizeOfAnActionPotential) {
  const P1<Tri> space(irregular_rectangle(1, 4));
  for (const double unit : {0.1, 1.0, 120.0}) {
    const ValueRange range = PhaseMap(rescaled_tissue(space, {unit, -0.7 * unit})).range();
    EXPECT_EQ(range.lower, -0.7 * unit);
    EXPECT_NEAR(range.upper / unit, 0.3, 0.05);
  }
  EXPECT_REFUSED(PhaseMap(rescaled_tissue(space, {.unit = 1e5})), "fire", ".range");
}

TEST(PhaseMap, FindsPrescribedChargesWhereTheyAre) {
  const P1<Tri> space(irregular_rectangle(20, 50));
  const Point<2> positive(5.1, 8.3), negative(14.2, 12.9);
  const auto angle = [&](const Point<2>& x, double t) {
    return t + std::atan2(x[1] - positive[1], x[0] - positive[0]) -
           std::atan2(x[1] - negative[1], x[0] - negative[0]);
  };
  // It crosses the two levels half a period apart: at 0.4 going up, and at 0.2 going down.
  const auto signal = [&](const Point<2>& x, double t) {
    return 0.3 + 0.5 * std::sin(angle(x, t) + std::asin(0.2));
  };
  PrescribedRun<Tri, decltype(signal)> run{space, signal};
  PhaseMap map(rescaled_tissue(space), {.range = {0, 1}});
  for (int step = 0; step < 200; ++step) run.now = 0.1 * step, map(run);
  EXPECT_THAT(counts_from(7, map.result()), testing::Each(2));
  for (const Tip<2>& tip : map.singularities())
    EXPECT_LT((tip.position - (tip.sign > 0 ? positive : negative)).norm(), 0.4);  // a cell
  const Eigen::VectorXd phase = map.phase().values();
  for (Index node = 0; node < phase.size(); ++node)
    ASSERT_NEAR(std::remainder(phase[node] - angle(space.position(node), run.now), 2 * std::numbers::pi), 0,
                2e-3);
}

TEST(PhaseMap, FollowsBarkleysSpiralInAnyUnits) {
  const P1<Tri> space = spiral_sheet();
  auto solver = rescaled_tissue(space);
  break_a_front(solver);
  PhaseMap map(solver);
  TipTracker tips(space, {.thresholds = {0.5, 0.35}, .fields = {"V", "v"}});
  solver.run_until(6, every(0.1, map));
  solver.run_until(16, every(0.1, map), every(0.1, tips), every(0.1, [&](const auto& /*run*/) {
                     ASSERT_EQ(tips.tips().size(), 1);
                     ASSERT_EQ(map.singularities().size(), 1);
                     EXPECT_EQ(map.singularities()[0].sign, tips.tips()[0].sign);
                     EXPECT_LT((map.singularities()[0].position - tips.tips()[0].position).norm(), 1.5);
                   }));
  EXPECT_GE(map.longest_life(), 10);
  for (const RescaledBarkley cell : {RescaledBarkley{110, -85}, RescaledBarkley{0.1, 3}}) {
    auto other = rescaled_tissue(space, cell);
    break_a_front(other);
    PhaseMap rescaled(other);
    other.run_until(16, every(0.1, rescaled));
    EXPECT_THAT(counts_from(6, rescaled.result()), testing::Each(1));
    EXPECT_LT((rescaled.singularities().at(0).position - map.singularities()[0].position).norm(), 0.5);
  }
}

TEST(PhaseMap, FollowsTheSpiralOfAnIonicCell) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {30, 30}, {75, 75}));
  const Stimulus<2> first{
      .where = [](const Point<2>& x) { return x[0] < 1.5; }, .amplitude = 60, .duration = 1};
  Solver solver(space, NoNoise{}, LuoRudy1991{.g_na = 16, .g_si = 0, .g_k = 0.423},
                Splitting{.dt = 0.05, .tolerance = 1e-5},
                {.conductivity = 0.05,
                 .stimuli = s1_s2(first, 85, [](const Point<2>& x) { return x[1] < 15 && x[0] < 20; }),
                 .allow_coarse_mesh = true});
  PhaseMap map(solver);
  solver.run_until(84, every(1, map));
  EXPECT_THAT(map.result().values(), testing::Each(0));
  solver.run_until(160, every(1, map));
  // The point where the potential stands still on a level (Fenton and Karma 1998) runs to and fro along a
  // line of block. Its mean over the turns is the centre of the core.
  const TipFinder<Tri> find(space.mesh(), {-45, -45});
  Point<2> offset(0, 0);
  double count = 0;
  while (solver.time() < 300) {
    const auto before = solver.field();
    solver.run_until(solver.time() + 2, every(1, map));
    for (const Tip<2>& tip : find(solver.field(), before))
      offset += tip.position - map.singularities().at(0).position, ++count;
  }
  EXPECT_LT(offset.norm() / count, 0.4);  // a cell
  EXPECT_THAT(counts_from(160, map.result()), testing::Each(1));
}

TEST(PhaseMap, ChargesCancelOnClosedSurfaces) {
  const auto sphere = rounded_cube(7, 28);
  for (const double density : {0.0, 0.1}) {
    auto solver =
        rescaled_tissue(P1(Fibrosis({.density = density, .length = 0.7}).removed_from(sphere).mesh));
    break_a_front(solver);
    PhaseMap map(solver);
    solver.run_until(12, every(0.1, map), [&](const auto& /*run*/) {
      int sum = 0;
      for (const Tip<3>& tip : map.singularities()) sum += tip.sign;
      ASSERT_EQ(sum, 0);
    });
    EXPECT_THAT(counts_from(6, map.result()), testing::Each(2)) << density;
  }
}

TEST(PhaseMap, SeesNoneInPlaneWavesPastHolesAndScars) {
  const auto mesh = spiral_sheet().mesh();
  const Medium<Tri> paced{.stimuli = burst_pacing(pulse_on_the_left(), {.count = 2, .first_interval = 8})};
  const Fibrosis fibrosis({.density = 0.15, .length = 1});
  auto plain = rescaled_tissue(P1(mesh), {}, paced), scarred = plain;
  auto holed = rescaled_tissue(P1(fibrosis.removed_from(mesh).mesh), {}, paced);
  scarred.set_field(
      "scar",
      [](const Point<2>& x) { return (x - Point<2>(0, 3)).norm() < 2 || (x - Point<2>(3, -10)).norm() < 3; },
      1);
  for (auto* solver : {&plain, &holed, &scarred}) {
    PhaseMap map(*solver);
    solver->run_until(16, every(0.1, map));
    EXPECT_THAT(map.result().values(), testing::Each(0));
    EXPECT_GT(map.phase().values().array().isFinite().template cast<double>().mean(), 0.9);
  }
}

TEST(PhaseMap, SeesNoneInAWaveAroundAPeriodicStrip) {
  auto solver =
      rescaled_tissue(P1<Tri>(rectangle_mesh({0, 0}, {20, 4}, {60, 12}), {.periodic = {true, false}}));
  solver.set_state([](const Point<2>& x) {
    return std::array{x[0] > 5 && x[0] < 7 ? 1.0 : 0.0, x[0] <= 5 ? 0.6 : 0.0, 0.0};
  });
  PhaseMap map(solver);
  solver.run_until(15, every(0.1, map));
  EXPECT_GT(solver.field().values().maxCoeff(), 0.9);
  EXPECT_THAT(map.result().values(), testing::Each(0));
}

TEST(PhaseMap, CountsAWaveThatCirclesAHole) {
  const auto sheet = spiral_sheet().mesh();
  auto solver =
      rescaled_tissue(P1(submesh(sheet, [&](Index cell) { return sheet.centroid(cell).norm() > 3; }).mesh));
  break_a_front(solver);
  PhaseMap map(solver);
  solver.run_until(16, every(0.1, map));
  EXPECT_THAT(counts_from(8, map.result()), testing::Each(1));
  EXPECT_NEAR(map.singularities().at(0).position.norm(), 3, 0.4);
}

TEST(PhaseMap, IsNotFooledByNoise) {
  const GaussianKernelNoise noise{.sigma = 0.03, .xi = 0.4, .seed = 1};
  Solver solver(spiral_sheet(), noise, RescaledBarkley{}, Splitting{.dt = 0.01, .tolerance = 1e-6});
  PhaseMap map(solver);
  solver.run_until(3, map);
  EXPECT_GT(solver.field().values().cwiseAbs().maxCoeff(), 0.02);
  EXPECT_THAT(map.result().values(), testing::Each(0));
  break_a_front(solver);
  solver.restart();
  solver.run_until(12, every(0.05, map));
  EXPECT_THAT(counts_from(6, map.result()), testing::Each(1));
}

TEST(PhaseMap, WarnsOfRareLooksAndRefusesBadOptions) {
  auto solver = rescaled_tissue(spiral_sheet());
  break_a_front(solver);
  PhaseMap map(solver);
  EXPECT_WARNING(solver.run_until(6, every(1, map)), "shorter interval");
  EXPECT_REFUSED(PhaseMap(solver, {.range = {1, 0}}), ".range");
  EXPECT_REFUSED(PhaseMap(solver, {.link_distance = -1}), "link distance");
  EXPECT_REFUSED(map(rescaled_tissue(P1(irregular_rectangle(1, 3)))), "another mesh");
}

TEST(Inducibility, TellsReentryFromAPassingWave) {
  auto early = rescaled_tissue(spiral_sheet(), {}, crossed_pulses(5.5));
  auto late = rescaled_tissue(spiral_sheet(), {}, crossed_pulses(12));  // after a quiet pause
  Induction induced, passed;
  EXPECT_NO_WARNING(induced = induce(early, {.watch = 15}));
  EXPECT_TRUE(induced.is_induced && induced.captured);
  EXPECT_NEAR(induced.duration, 15, 0.05);
  EXPECT_NEAR(early.time(), 20.6, 0.05);

  auto twin = late;
  EXPECT_NO_WARNING(passed = induce(late, {.watch = 100}));
  EXPECT_TRUE(!passed.is_induced && passed.captured);
  twin.run_until(12);
  ActivationTimes second(twin.space(), {.threshold = 0.4});
  twin.run_until(12.1, second);
  twin.run_until(100, second,
                 stop_when([](const auto& run) { return run.field().values().maxCoeff() < 0.2; }));
  EXPECT_NEAR(12.1 + passed.duration, second.result().values().maxCoeff(), 0.03);
  EXPECT_GT(late.time(), twin.time());
  EXPECT_LT(late.time() - twin.time(), 0.4 * (twin.time() - 12.1 - passed.duration));  // of the last beat
}

TEST(Inducibility, IsNotFooledByALongActionPotentialOrALateUpstroke) {
  const P1<Segment> strand(interval_mesh(0, 10, 100));
  const auto run = [&](double amplitude, double reach, double watch) {
    const Stimulus<1> pulse{
        .where = [=](const Point<1>& x) { return x[0] < reach; }, .amplitude = amplitude, .duration = 0.1};
    Solver solver(strand, NoNoise{},
                  MitchellSchaeffer{.tau_in = 0.3, .tau_out = 6, .tau_close = 300, .diffusion = 0.1},
                  Splitting{.dt = 0.05}, {.stimuli = {pulse}});
    return induce(solver, {.watch = watch});
  };
  Induction plateau;
  EXPECT_NO_WARNING(plateau = run(5, 1, 200));
  EXPECT_FALSE(plateau.is_induced);
  EXPECT_NEAR(plateau.end_time, 200.1, 0.2);
  EXPECT_LT(plateau.duration, 50);
  // The threshold is 0.0528, from which the cell takes long to rise.
  const Induction slow = run(0.55, 11, 200);
  EXPECT_TRUE(slow.captured);
  EXPECT_GT(slow.duration, 10);
  EXPECT_WARNING(EXPECT_FALSE(run(0.5, 11, 200).captured), "never captured");
  EXPECT_WARNING(EXPECT_FALSE(run(5, 1, 10).is_induced), "longer .watch");
}

TEST(Inducibility, WarnsIfOnlyTheElectrodeIsDepolarised) {
  auto solver = rescaled_tissue(spiral_sheet(), {}, {.stimuli = {pulse_on_the_left(30)}});
  solver.set_field("scar", [](const Point<2>& /*x*/) { return 1.0; });
  EXPECT_WARNING(induce(solver), "never captured", ".amplitude");
  EXPECT_LT(solver.time(), 3);
}

TEST(Inducibility, GivesProbabilitiesInEnsemblesAndStudies) {
  const P1<Tri> space(rectangle_mesh({-10, -10}, {10, 10}, {44, 44}));
  const auto solver = rescaled_tissue(space, {}, crossed_pulses(5.5));
  const Inducibility test(solver, {.watch = 12});
  const auto scar_of = [](const Sample& sample) { return Fibrosis({.density = 0.05, .length = 4}, sample); };
  const auto fields = [&](int /*level*/, const Sample& sample) {
    return std::vector<InitialField>{{"scar", scar_of(sample).field(space).values()}};
  };
  const auto by_hand = [&](int /*level*/, const Sample& sample) {
    auto own = solver;
    own.set_field("scar", scar_of(sample), 1);
    return induce(own, {.watch = 12}).is_induced;
  };
  const SolverLevels levels(std::vector{solver}, {.end_time = test.end_time(), .initial_fields = fields},
                            every(0.04, test));
  const auto chance = estimate(levels, {.samples = {8}});
  EXPECT_EQ(chance.mean, estimate(by_hand, {.samples = {8}}).mean);
  EXPECT_TRUE(chance.mean > 0 && chance.mean < 1) << chance.mean;

  const auto durations = monte_carlo(
      solver, {.samples = 2, .end_time = test.end_time()},
      [](const auto& /*path*/, const Inducibility& seen) { return seen.outcome().duration; },
      every(0.04, test));
  EXPECT_NEAR(durations.mean, 12, 0.05);
  EXPECT_REFUSED(monte_carlo(solver, {.samples = 2, .end_time = 0.1}, test), "end_time()");
}

TEST(Inducibility, ResumesFromACheckpointAsDoesAPhaseMap) {
  const ScratchFolder folder;
  auto whole = rescaled_tissue(spiral_sheet(), {}, crossed_pulses(5.5)), resumed = whole;
  Inducibility test(whole, {.watch = 12}), test_again = test;
  PhaseMap map(whole), map_again = map;
  whole.run_until(8, every(0.1, test), every(0.1, map));
  save_checkpoint(whole, folder / "run", test, map);
  whole.run_until(20, every(0.1, test), every(0.1, map));
  load_checkpoint(resumed, folder / "run");
  resumed.run_until(20, every(0.1, test_again), every(0.1, map_again));
  EXPECT_TRUE(test_again.result());
  EXPECT_EQ(test_again.outcome().duration, test.outcome().duration);
  EXPECT_EQ(map_again.result().values(), map.result().values());
  EXPECT_EQ(map_again.longest_life(), map.longest_life());
}

TEST(Inducibility, BurstsRampAndMustEnd) {
  std::vector<double> starts;
  for (const Stimulus<2>& pulse : burst_pacing(pulse_on_the_left(), {4, 10, 6}))
    starts.push_back(pulse.start);
  EXPECT_THAT(starts, testing::ElementsAre(0, 10, 18, 24));
  EXPECT_REFUSED(burst_pacing(pulse_on_the_left(), {.count = 0}), ".count");
  EXPECT_REFUSED(burst_pacing(pulse_on_the_left(), {.first_interval = 0.05}), ".duration");
  const auto with = [](const std::vector<Stimulus<2>>& stimuli) {
    return rescaled_tissue(spiral_sheet(), {}, {.stimuli = stimuli});
  };
  Stimulus<2> train = pulse_on_the_left();
  train.period = 5;
  EXPECT_REFUSED(Inducibility(with({})), "no pacing");
  EXPECT_REFUSED(Inducibility(with({train})), "never ends");
  train.count = 3;
  Inducibility test(with({train}), {.watch = 7});
  EXPECT_NEAR(test.end_time(), 17.1, 1e-12);
  train.delays = [](const Point<2>& x) { return 1 + x[1] / 10; };
  EXPECT_NEAR(Inducibility(with({train}), {.watch = 7}).end_time(), 19.1, 1e-12);
  EXPECT_REFUSED(with({pulse_on_the_left()}).run_until(1, test), "other stimuli");
}
