#include <excita/integrator/semi_implicit_euler.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/fitzhugh_nagumo.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/observe/trace.hpp>
#include <excita/space/p1.hpp>
#include <excita/uq/monte_carlo.hpp>
#include <excita/uq/multilevel.hpp>
#include <excita/uq/solver_levels.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

using Cable1 = Solver<P1<Segment>, GaussianKernelNoise, FitzHughNagumo, SemiImplicitEuler>;

Cable1 cable(Index cells, double dt, const GaussianKernelNoise& noise = {.sigma = 0.5, .xi = 2}) {
  return {P1<Segment>(interval_mesh(0, 10, cells)), noise, {}, {.dt = dt}};
}

const std::vector<Cable1>& cables() {
  static const std::vector<Cable1> solvers{cable(37, 0.02), cable(71, 0.01), cable(149, 0.005)};
  return solvers;
}

const auto total = [](const auto& path) { return integral(path.field()); };

}  // namespace

TEST(SolverLevels, AgreeWithAnEnsembleOnTheFinestMesh) {
  const auto plain = monte_carlo(cables().back(), {.samples = 4096, .end_time = 1}, total);
  const SolverLevels levels(cables(), {1}, total);
  for (const Construction form : {Construction::standard, Construction::reversed}) {
    const auto run = [&] {
      return estimate(levels,
                      {.samples = {500, 300, 200}, .construction = form, .replicates = 8, .order = 1});
    };
    const auto result = on_threads(3, run);
    EXPECT_NEAR(result.mean, plain.mean, 4 * std::hypot(result.standard_error, plain.standard_error));
    EXPECT_RELATIVE(result.variance, plain.variance, 0.15);
    EXPECT_LT(result.levels[1].variance, result.levels[0].variance / 50);
    EXPECT_LT(result.levels[2].variance, result.levels[1].variance / 2.5);
    EXPECT_TRUE(result.warnings.empty());
    EXPECT_EQ(result.mean, on_threads(1, run).mean);
  }
}

TEST(SolverLevels, AreSingleRunsOnTheSamplesPath) {
  const auto by_hand = [](bool share_path) {
    return [=](int level, const Sample& sample) {
      const Cable1& own = cables()[level];
      Cable1 solver =
          cable(own.mesh().num_cells(), own.dt(),
                {.sigma = 0.5, .xi = 2, .path_dt = share_path ? cables()[sample.finest_level].dt() : 0});
      solver.restart(sample.path());
      solver.run_until(1);
      return total(solver);
    };
  };
  const MultilevelOptions options{.samples = {21, 19, 5}, .seed = 3};
  EXPECT_NEAR(estimate(SolverLevels(cables(), {1}, total), options).mean,
              estimate(by_hand(true), options).mean, 1e-6);
  EXPECT_THAT(estimate(by_hand(false), {.samples = {100, 100, 100}}).warnings,
              testing::Contains(testing::HasSubstr("does not decay")));
}

TEST(SolverLevels, TakeABatchOfMoreSamplesThanLanes) {
  const SolverLevels levels(cables(), {1}, total);
  std::vector<Sample> samples(37);
  for (std::size_t k = 0; k < samples.size(); ++k) samples[k].index = k;
  const std::vector<double> values = levels.batch(0, samples);
  ASSERT_EQ(values.size(), samples.size());
  for (const int k : {0, 16, 36}) EXPECT_NEAR(values[k], levels(0, samples[k]), 1e-7);
}

TEST(SolverLevels, RefuseLevelsThatCannotShareAPath) {
  EXPECT_REFUSED(SolverLevels(std::vector{cable(8, 0.05), cable(16, 0.02)}, {1}, total), "does not divide",
                 "level 1");
  EXPECT_REFUSED(SolverLevels(std::vector{cable(8, 0.04), cable(16, 0.02, {.seed = 1})}, {1}, total),
                 ".seed");
  EXPECT_REFUSED(SolverLevels(cables(), {1.01}, total), "end time");
  EXPECT_REFUSED(estimate(SolverLevels(cables(), {1}, total), {.samples = {2, 2, 2, 2}}), "levels 0 to 2");
  EXPECT_REFUSED(
      estimate(SolverLevels(std::vector{cable(8, 0.5, {.sigma = 50})}, {20}, total), {.samples = {3}}),
      "On level 0, sample 0 ");
}

TEST(SolverLevels, GiveEachSampleItsConductivityAndItsPath) {
  const auto tissue = [](int /*level*/, const Sample& sample) { return 1 + sample.uniform(0); };
  const Sample sample{.index = 5, .finest_level = 2};
  Cable1 solver(cables()[1].space(), {.sigma = 0.5, .xi = 2, .path_dt = 0.005}, {}, {.dt = 0.01},
                {.conductivity = tissue(1, sample)});
  solver.restart(sample.path());
  solver.run_until(1);
  EXPECT_EQ(SolverLevels(cables(), {1, tissue}, total)(1, sample), total(solver));
}

TEST(SolverLevels, RunRandomTissuesInLanesAsTheyWouldAlone) {
  auto data = rectangle_mesh({0, 0}, {8, 4}, {9, 5}).data();
  data.regions = {{1, "corner", {0, 1, 2}}};
  Solver solver(P1<Tri>(Mesh<Tri>(data), {.reaction = Reaction::quadrature}), NoNoise{}, FitzHughNagumo{},
                SemiImplicitEuler{.dt = 0.02},
                Medium<Tri>{.boundary = {dirichlet("xmax", 0.5)},
                            .stimuli = {{.where = in_region("corner"), .amplitude = 3, .duration = 0.2}}});
  solver.set_field("v", [](const Point<2>& x) { return x[1] / 40; });
  const auto tissue = [](int /*level*/, const Sample& sample) -> Conductivity<Tri> {
    return [tilt = sample.index == 43 ? -1 : sample.uniform(0)](const Point<2>& x) {
      return 0.5 + tilt * x[0] / 4;
    };
  };
  const SolverLevels levels(std::vector{solver}, {1, tissue}, every(0.1, norm_trace("v")));
  std::vector<Sample> samples(11);
  for (Index k = 0; k < 11; ++k) samples[k].index = k;
  const std::vector<TimeSeries> together = levels.batch(0, samples);
  ASSERT_EQ(together.size(), 11U);
  for (Index k = 0; k < 11; ++k)
    EXPECT_THAT(together[k].values(),
                testing::Pointwise(testing::DoubleNear(1e-8), levels(0, samples[k]).values()));
  EXPECT_GT(std::abs(together[0].back() - together[1].back()), 1e-4);
  const SolverLevels own(std::vector{solver}, {0, tissue}, on_each_level([](const auto& run) {
                           return [mesh = run.mesh()](const auto& path) {
                             return path.medium().conductivity.on(mesh).at(0)(0, 0);
                           };
                         }));
  EXPECT_DOUBLE_EQ(own.batch(0, samples)[3], 0.5 + samples[3].uniform(0) * solver.mesh().centroid(0)[0] / 4);
  EXPECT_REFUSED(estimate(levels, {.samples = {64}}), "sample 43 ", "positive definite");
}
