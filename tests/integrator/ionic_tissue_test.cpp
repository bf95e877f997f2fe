#include <excita/excita.hpp>

#include "support/allocations.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/small_cell.hpp"

using namespace excita;

namespace {
namespace ionic {

using Layered = Varying<TenTusscher2006, "layer", "g_kr">;

/// In mm, with a stimulus at its left end.
template <class Model>
auto strand(const Model& model, const Splitting& scheme, double conductivity = 0.1) {
  return Solver(P1<Segment>(interval_mesh(0, 9, 45)), NoNoise{}, model, scheme,
                Medium<Segment>{.conductivity = conductivity,
                                .stimuli = {{.where = [](const Point<1>& x) { return x[0] < 1; },
                                             .amplitude = 52,
                                             .duration = 1}}});
}

double layer_at(const Point<1>& x) { return std::min(std::floor(x[0] / 3), 2.0); }

}  // namespace ionic
}  // namespace

TEST(IonicTissue, TablesChangeABeatAcrossTheWallByLessThanATenthOfAMicrovolt) {
  for (const SplittingScheme scheme : {SplittingScheme::godunov, SplittingScheme::strang}) {
    auto with = ionic::strand(ionic::Layered{}, {.dt = 0.05, .tolerance = 1e-13, .scheme = scheme}),
         without = ionic::strand(ionic::Layered{},
                                 {.dt = 0.05, .tolerance = 1e-13, .scheme = scheme, .tabulate = false});
    for (auto* solver : {&with, &without}) solver->set_field("layer", ionic::layer_at);
    double largest = 0, peak = -100;
    for (int time = 1; time <= 400; ++time) {
      with.run_until(time), without.run_until(time);
      largest = std::max(largest, (with.field().values() - without.field().values()).cwiseAbs().maxCoeff());
      peak = std::max(peak, with.field()(9.0));
    }
    EXPECT_GT(peak, 10);
    EXPECT_THAT(largest, testing::AllOf(testing::Gt(0), testing::Lt(1e-4)));
  }
}

TEST(IonicTissue, GivesItsCurrentsAsFields) {
  auto solver = ionic::strand(SmallCell{}, {.dt = 0.02});
  solver.run_until(1);
  const Eigen::ArrayXd v = solver.field("V").values(), n = solver.field("n").values();
  EXPECT_LT((solver.field("i_K").values().array() - 0.5 * n * (v + 90)).abs().maxCoeff(), 1e-12);
  EXPECT_REFUSED(solver.set_field("i_K", [](const Point<1>& /*x*/) { return 0; }), "i_K");
  const auto ensemble = monte_carlo(ionic::strand(SmallCell{}, {.dt = 0.02}), {.samples = 2, .end_time = 1},
                                    [](const auto& path) { return path.field("i_K")(0.4); });
  EXPECT_RELATIVE(ensemble.mean, solver.field("i_K")(0.4), 1e-6);
}

TEST(IonicTissue, StepsStiffChainsAtTheOrderOfItsSchemeWithoutAllocating) {
  for (const SplittingScheme scheme : {SplittingScheme::godunov, SplittingScheme::strang}) {
    const auto at_end = [&](double dt) {
      // Above the gate's branch point, and with the chain's fast modes at rest.
      Solver solver(P1<Segment>(interval_mesh(0, 9, 45)), NoNoise{}, SmallCell{.g_k = 0.05},
                    Splitting{.dt = dt, .tolerance = 1e-13, .scheme = scheme}, Medium<Segment>{});
      solver.set_state({0, 0.1, 0.4, 0.1, 0.5, 0.5});
      solver.set_field("V", [](const Point<1>& x) { return 20 * std::cos(std::numbers::pi * x[0] / 9); });
      solver.step();
      const long before = allocations_so_far();
      while (solver.time() < 2 - dt / 2) solver.step();
      EXPECT_EQ(allocations_so_far(), before);
      EXPECT_NEAR(solver.field("C")(2.0) + solver.field("O")(2.0) + solver.field("I")(2.0), 1, 1e-13);
      return solver.field("V")(2.0);
    };
    const double coarse = at_end(0.04), middle = at_end(0.02), fine = at_end(0.01);
    EXPECT_NEAR(std::log2((coarse - middle) / (middle - fine)), Splitting{.scheme = scheme}.order(), 0.15);
  }
}

TEST(PrePacing, StartsEachRegionFromItsOwnSteadyState) {
  const Pacing pacing{.period = 600, .tolerance = 0, .max_beats = 4};
  auto solver = ionic::strand(ionic::Layered{{.g_na = 12}}, {});
  solver.set_field("layer", ionic::layer_at);
  pre_pace(solver, pacing);
  for (const double x : {1.0, 4.0, 8.0}) {
    const auto alone = paced(TenTusscher2006{.g_na = 12, .layer = std::floor(x / 3)}, pacing).state;
    for (std::size_t c = 0; c < alone.size(); ++c)
      EXPECT_RELATIVE(solver.field(TenTusscher2006::fields[c])(x), alone[c], 1e-6);
    EXPECT_EQ(solver.field("layer")(x), std::floor(x / 3));
  }
  EXPECT_GT(solver.field("Xs")(4.0), 1.5 * solver.field("Xs")(8.0));
  EXPECT_WARNING(pre_pace(solver, {.max_beats = 1}), "not steady", ".max_beats");
}

TEST(PrePacing, StartsEachSampleFromItsOwnSteadyState) {
  const Pacing pacing{.period = 600, .tolerance = 0, .max_beats = 2};
  const auto solver = ionic::strand(ionic::Layered{}, {});
  const auto g_kr = [](const Sample& sample) { return 0.3 * sample.uniform(0); };
  const auto inputs = [&](int /*level*/, const Sample& sample) {
    return pre_paced(solver, pacing, {{"g_kr", g_kr(sample)}});
  };
  const SolverLevels runs(std::vector{solver}, {.end_time = 0.01, .initial_fields = inputs},
                          [](const auto& path) { return path.field("Ca_SR")(5.0); });
  const auto alone = [&](int /*level*/, const Sample& sample) {
    return paced(TenTusscher2006{.g_kr = g_kr(sample)}, pacing).state[14];
  };
  const MultilevelOptions options{.samples = {3}};
  const auto found = estimate(runs, options), expected = estimate(alone, options);
  EXPECT_RELATIVE(found.mean, expected.mean, 1e-5);
  EXPECT_RELATIVE(found.variance, expected.variance, 1e-2);
  EXPECT_GT(found.variance, 1e-8);
}
