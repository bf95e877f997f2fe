#include <excita/excita.hpp>

#include "../examples/support/niederer_slab.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

constexpr auto strang = SplittingScheme::strang;

/// The cable of the benchmark, as wide as it needs to be for its cells. `unit` is the mesh's, in mm.
template <class Cell>
double cable_speed(const Mesh<Cell>& mesh, Mass mass, double unit = 1,
                   const Splitting& scheme = {.dt = 0.005}) {
  using Position = Point<Cell::dim>;
  Solver solver(
      P1<Cell>(mesh, {.mass = mass}), NoNoise{}, TenTusscher2006{}, scheme,
      Medium<Cell>{.conductivity = niederer::along / (unit * unit),
                   .stimuli = {{.where = [&](const Position& x) { return x[0] * unit < 1.5 + 1e-9; },
                                .amplitude = niederer::amplitude,
                                .duration = 2}}});
  WaveSpeed<Cell> speed(mesh, Position(5 / unit * Position::UnitX()), Position(8 / unit * Position::UnitX()),
                        {.threshold = 0});
  solver.run_until(14, speed);
  return speed.result().value() * unit;
}

/// A spike that starts from a bump, on a short axon.
template <class Model = HodgkinHuxley, class Scheme, class Noise = NoNoise>
auto axon(const Scheme& scheme, const Model& model = {}, const Noise& noise = {},
          const Medium<Segment>& medium = {}) {
  Solver solver(P1<Segment>(interval_mesh(0, 8, 32)), noise, model, scheme, medium);
  solver.set_field("V", [](const Point<1>& x) { return -75 + 40 * std::exp(-x[0] * x[0] / 4); });
  return solver;
}

template <class Run>
Eigen::VectorXd potential_at(double time, Run solver) {
  solver.run_until(time);
  return solver.field("V").values();
}

double gap(const Eigen::VectorXd& a, const Eigen::VectorXd& b) { return (a - b).cwiseAbs().maxCoeff(); }

}  // namespace

TEST(Splitting, HasTheReferenceTimesOnTheSlab) {
  const auto times = [](Mass mass) {
    auto solver = niederer::slab(0.5, {.dt = 0.05}, mass);
    return niederer::at_the_points(niederer::activation(solver));
  };
  const auto near = [](double tolerance, const niederer::Times& expected) {
    return testing::Pointwise(testing::DoubleNear(tolerance), expected);
  };
  const niederer::Times consistent = times(Mass::consistent);
  EXPECT_THAT(consistent,
              near(0.05, {1.303, 48.901, 33.903, 56.773, 12.124, 47.230, 32.919, 54.431, 24.284}));
  EXPECT_THAT(consistent, near(4, {1.25, 51.1, 34.9, 58.9, 14.1, 49.5, 34.0, 56.65, 26.05}));
  EXPECT_THAT(times(Mass::lumped),
              near(0.05, {1.304, 111.784, 44.796, 124.398, 25.244, 115.256, 50.141, 127.229, 55.773}));
}

TEST(Splitting, HasTheReferenceSpeedsOnTheCable) {
  EXPECT_NEAR(niederer::along, 0.0952984, 1e-7);
  EXPECT_NEAR(niederer::across, 0.0125758, 1e-7);
  EXPECT_NEAR(niederer::amplitude, 35.714, 1e-3);
  EXPECT_RELATIVE(cable_speed(interval_mesh(0, 10, 100), Mass::consistent), 0.62236, 5e-4);
  EXPECT_RELATIVE(cable_speed(interval_mesh(0, 10, 100), Mass::lumped), 0.59334, 5e-4);
  EXPECT_RELATIVE(
      cable_speed(interval_mesh(0, 10, 800), Mass::consistent, 1, {.dt = 0.0025, .scheme = strang}), 0.613,
      5e-3);
}

TEST(Units, APlaneWaveHasOneSpeedInEveryDimensionAndInCentimetres) {
  const double speed = cable_speed(interval_mesh(0, 10, 100), Mass::consistent);
  EXPECT_RELATIVE(cable_speed(interval_mesh(0, 1, 100), Mass::consistent, 10), speed, 1e-7);
  EXPECT_RELATIVE(cable_speed(box_mesh({0, 0, 0}, {10, 0.02, 0.02}, {100, 2, 2}), Mass::consistent), speed,
                  1e-3);
  EXPECT_RELATIVE(cable_speed(rectangle_mesh({0, 0}, {10, 0.02}, {100, 2}), Mass::consistent), speed, 1e-3);
  // A stimulus that was placed in the other unit.
  EXPECT_REFUSED(
      axon(Splitting{}, {}, {}, {.stimuli = {{.where = [](const Point<1>& x) { return x[0] > 70; }}}}),
      "touches no node", "units");
}

TEST(Splitting, ConvergesAtItsOrderToWhatOtherSchemesGive) {
  const Eigen::VectorXd exact = potential_at(2, axon(Sbdf3{.dt = 1e-4, .tolerance = 1e-13}));
  for (const SplittingScheme method : {SplittingScheme::godunov, strang}) {
    const auto error = [&](double dt) {
      return gap(potential_at(2, axon(Splitting{dt, 1e-13, method})), exact);
    };
    EXPECT_NEAR(std::log2(error(0.004) / error(0.002)), Splitting{.scheme = method}.order(), 0.1);
  }
  EXPECT_LT(gap(potential_at(2, axon(Bdf2{.dt = 0.002})), exact), 0.1);
  EXPECT_LT(gap(potential_at(2, axon(Setdm1{.dt = 2e-4})), exact), 1);
  EXPECT_LT(gap(potential_at(2, axon(AllAtOnce{.dt = 0.002})), exact), 0.1);
}

TEST(Splitting, SubstepsAreTheCellsOwnShorterSteps) {
  // Without gradients only the cells act.
  const Medium<Segment> everywhere{
      .stimuli = {{.where = [](const Point<1>& /*x*/) { return true; }, .amplitude = 20, .duration = 0.48}}};
  const auto uniform = [&](const Splitting& scheme) {
    auto solver = axon(scheme, {}, {}, everywhere);
    solver.set_state(HodgkinHuxley::rest_state());
    return potential_at(4, solver)[3];
  };
  EXPECT_NEAR(uniform({.dt = 0.08, .substeps = 8}), uniform({.dt = 0.01}), 1e-6);
  SingleCell cell(HodgkinHuxley{}, {0.01, {{20, 0, 0.48}}});
  cell.run_until(4);
  EXPECT_NEAR(uniform({.dt = 0.08, .scheme = strang, .substeps = 4}), cell.value(), 1e-6);
  EXPECT_REFUSED(uniform({.substeps = 0}), ".substeps");
}

TEST(Splitting, GivesABidomainWithEqualAnisotropyTheMonodomainsPotential) {
  const Splitting scheme{.scheme = strang};
  EXPECT_LT(gap(potential_at(2, axon(scheme, Bidomain<HodgkinHuxley>{}, {},
                                     {.conductivity = 1.5, .extracellular = 3})),
                potential_at(2, axon(scheme))),
            1e-5);
}

TEST(Splitting, RunsNoisyCellsInLanesAndAcrossACheckpoint) {
  auto solver =
      axon(Splitting{.scheme = strang}, {},
           GaussianKernelNoise{.sigma = 5, .fields = {"V", "n"}, .discretisation = NoiseDiscretisation::p1});
  auto resumed = solver;
  EXPECT_TRUE(detail::BatchRunner(solver).uses_lanes());
  const auto ensemble = monte_carlo(solver, {.samples = 3, .end_time = 0.3, .keep_values = true},
                                    [](const auto& path) { return path.field("V"); });
  const ScratchFolder folder;
  solver.restart(2);
  solver.run_until(0.1, Checkpoints(folder / "run.ckpt"));
  load_checkpoint(resumed, folder / "run.ckpt");
  EXPECT_EQ(potential_at(0.3, resumed), potential_at(0.3, solver));
  EXPECT_LT(gap(ensemble.values[2].values(), potential_at(0.3, solver)), 1e-5);
  EXPECT_GT(gap(ensemble.values[1].values(), potential_at(0.3, solver)), 0.1);
}

TEST(Splitting, HandsTenTusscherItsStimulusAsTheOtherSchemesDo) {
  const auto potassium = [](const auto& scheme) {
    Solver solver(P1<Segment>(interval_mesh(0, 1, 2)), NoNoise{}, TenTusscher2006{}, scheme,
                  Medium<Segment>{.stimuli = {{.where = [](const Point<1>& /*x*/) { return true; },
                                               .amplitude = 52,
                                               .duration = 1}}});
    solver.run_until(2);
    return solver.field("K_i")(0.5) - 136.89;
  };
  SingleCell cell(TenTusscher2006{}, {0.001, {{52, 0, 1}}});
  cell.run_until(2);
  EXPECT_RELATIVE(potassium(Splitting{.dt = 0.001}), cell.value("K_i") - 136.89, 0.01);
  EXPECT_RELATIVE(potassium(SemiImplicitEuler{.dt = 0.001}), cell.value("K_i") - 136.89, 0.01);
}

TEST(Splitting, ResumesTheFirstReleasesHodgkinHuxleyWithTheCorrectedKinetics) {
  const auto path = fixture("former_hodgkin_huxley.ckpt");  // of axon(Splitting{}) at t = 0.5
  auto resumed = axon(Splitting{}), by_hand = resumed,
       former = axon(Splitting{}, HodgkinHuxley{.as_published = false});
  EXPECT_WARNING(load_checkpoint(resumed, path), "corrected", ".as_published = false");
  EXPECT_NO_WARNING(load_checkpoint(former, path));
  for (const char* name : HodgkinHuxley::fields)
    by_hand.set_field(name, interpolate(by_hand.space(), former.field(name)));
  EXPECT_LT(gap(potential_at(3, resumed), potential_at(2.5, by_hand)), 1e-4);
  EXPECT_GT(gap(potential_at(3, resumed), potential_at(3, former)), 1);

  auto other = axon(Splitting{}, HodgkinHuxley{.g_k = 30});
  EXPECT_REFUSED(load_checkpoint(other, path), "other parameters");
  const ScratchFolder folder;
  save_checkpoint(former, folder / "chosen.ckpt");
  EXPECT_REFUSED(load_checkpoint(resumed, folder / "chosen.ckpt"), "other parameters");
}

TEST(Splitting, ResumesTenTusscherOnlyWithItsOwnConductances) {
  const ScratchFolder folder;
  const auto cable = [](const TenTusscher2006& cell) {
    return Solver(P1<Segment>(interval_mesh(0, 1, 4)), NoNoise{}, cell, Splitting{});
  };
  save_checkpoint(cable({}), folder / "rest.ckpt");
  auto same = cable({});
  load_checkpoint(same, folder / "rest.ckpt");
  for (const auto& parameter : TenTusscher2006::parameters) {
    TenTusscher2006 other;
    other.*parameter.member *= parameter.choices > 0 ? 0 : 1.1;
    auto solver = cable(other);
    EXPECT_REFUSED(load_checkpoint(solver, folder / "rest.ckpt"), "other parameters") << parameter.name;
  }
}

TEST(Varying, GivesEachNodeAndSampleItsOwnCell) {
  using Model = Varying<HodgkinHuxley, "g_k", "g_na">;
  const auto lone = [](double g_na, double g_k) {
    SingleCell cell(HodgkinHuxley{.g_na = g_na, .g_k = g_k, .g_leak = 0.2}, {0.005});
    cell.set_state({-60, 0.05, 0.6, 0.325});
    cell.run_until(3);
    return cell.value();
  };
  // So weakly coupled that each node is by itself.
  auto solver = axon(Splitting{.scheme = strang}, Model{{.g_leak = 0.2}}, {}, {.conductivity = 1e-12});
  solver.set_field("V", [](const Point<1>& /*x*/) { return -60; });
  solver.set_field("g_k", [](const Point<1>& x) { return 30 + x[0]; });
  EXPECT_WARNING(solver.set_field("g_na", on_boundary("xmax"), -0.1), "\"g_na\" reaches about -0.1");
  EXPECT_NO_WARNING(solver.set_field("g_na", on_boundary("xmax"), 0));
  EXPECT_REFUSED(solver.set_state({-60, 0.05, 0.6, 0.325}), "4 values", "g_k, g_na");
  const Eigen::VectorXd potentials = potential_at(3, solver);
  for (int node = 0; node <= 32; ++node)
    EXPECT_NEAR(potentials[node], lone(node == 32 ? 0 : 120, 30 + node / 4.0), 1e-5);

  const auto inputs = [](int /*level*/, const Sample& sample) {
    return std::vector<InitialField>{{"g_na", 100 + 40 * sample.uniform(0)}};
  };
  const SolverLevels runs(std::vector{solver}, {.end_time = 3, .initial_fields = inputs},
                          [](const auto& path) { return path.field()(2.0); });
  const MultilevelOptions options{.samples = {5}};
  EXPECT_NEAR(
      estimate(runs, options).mean,
      estimate([&](int /*level*/, const Sample& sample) { return lone(100 + 40 * sample.uniform(0), 32); },
               options)
          .mean,
      1e-5);
}
