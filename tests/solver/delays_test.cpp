#include <gmock/gmock.h>

#include <excita/integrator/splitting.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/bidomain.hpp>
#include <excita/model/heat.hpp>
#include <excita/model/luo_rudy.hpp>
#include <excita/model/without_diffusion.hpp>
#include <excita/noise/no_noise.hpp>
#include <excita/observe/activation.hpp>
#include <excita/solver/solver.hpp>
#include <excita/spacetime/eikonal.hpp>

#include "support/allocations.hpp"
#include "support/checks.hpp"

namespace {

using namespace excita;

/// Each node adds up the current that it gets.
auto charge_meter(const Stimulus<1>& stimulus, Index cells = 20) {
  return Solver(P1<Segment>(interval_mesh(0, 1, cells)), NoNoise{}, Heat{.diffusion = 0},
                Splitting{.dt = 0.07}, Medium<Segment>{.stimuli = {stimulus}});
}

double ramp_of_delays(const Point<1>& x) { return 2.3 * (1 - x[0]) - 0.1; }

TEST(Delays, ShiftEachNodesPulsesExactly) {
  for (const Pulses& pulses : {Pulses{3, 0.2, 0.31}, Pulses{3, 0.2, 0.31, 0.5, 3}, Pulses{-1, 0.2, 0.5, 0.5},
                               Pulses{2, 0.2, 0.01, 0.03}, Pulses{1, 0.2}}) {
    auto solver = charge_meter({.amplitude = pulses.amplitude,
                                .start = pulses.start,
                                .duration = pulses.duration,
                                .period = pulses.period,
                                .count = pulses.count,
                                .delays = ramp_of_delays});
    while (solver.time() < 5) {
      solver.step();
      const Eigen::VectorXd charges = solver.field().values();
      for (Index node = 0; node < charges.size(); ++node) {
        double flowed = 0;
        for (int k = 0; k < (pulses.period == 0 ? 1 : pulses.count > 0 ? pulses.count : 200); ++k) {
          const double start = pulses.start + ramp_of_delays(solver.mesh().nodes()[node]) + k * pulses.period;
          flowed += std::clamp(solver.time() - start, 0.0, pulses.duration);
        }
        ASSERT_NEAR(charges[node], pulses.amplitude * flowed, 1e-9) << node << " at " << solver.time();
      }
    }
  }
}

TEST(Delays, ComeFromAFieldOnAnyMeshOrFromAVector) {
  const auto charges = [](const Delays<1>& delays) {
    auto solver = charge_meter({.start = 0.2, .delays = delays});
    solver.run_until(3);
    return solver.field().values();
  };
  const auto ramp_on = [](Index cells) {
    return interpolate(P1<Segment>(interval_mesh(0, 1, cells)), ramp_of_delays);
  };
  const Eigen::VectorXd expected = charges(ramp_of_delays);
  EXPECT_EQ(charges(ramp_on(20)), expected);
  EXPECT_EQ(charges(ramp_on(20).values()), expected);
  EXPECT_LT((charges(ramp_on(3)) - expected).norm(), 1e-9);
  EXPECT_REFUSED(charges(ramp_on(3).values()), "4 .delays", "21");
}

TEST(Delays, LeaveOutWhatIsNeverActivatedOrElsewhere) {
  const auto gap = [](const Point<1>& x) {
    return x[0] > 0.7 ? std::numeric_limits<double>::quiet_NaN() : x[0];
  };
  auto solver =
      charge_meter({.where = [](const Point<1>& x) { return x[0] > 0.3; }, .duration = 1, .delays = gap});
  solver.step();
  const long before = allocations_so_far();
  while (solver.time() < 3) solver.step();
  EXPECT_EQ(allocations_so_far(), before);
  EXPECT_EQ(solver.field()(0.1), 0);
  EXPECT_NEAR(solver.field()(0.5), 1, 1e-12);
  EXPECT_EQ(solver.field()(0.9), 0);
  EXPECT_REFUSED(charge_meter({.where = [](const Point<1>& x) { return x[0] > 0.8; }, .delays = gap}),
                 "never starts");
  EXPECT_REFUSED(Solver(solver.space(), NoNoise{}, Bidomain<Heat>{}, Splitting{},
                        Medium<Segment>{.stimuli = {{.field = "ue", .delays = gap}}}),
                 "no .delays");
}

// On cells of 2 mm no front would run by itself.
TEST(Delays, LetAnEikonalMapDriveCellsWithOrWithoutDiffusion) {
  const P1<Segment> space(interval_mesh(0, 40, 20));
  const auto map = eikonal(
      space, {.sources = {{on_boundary("xmin")}}, .conductivity = 0.0126, .speed = 2, .diffusion = 0});
  const auto lags = [&](const auto& model) {
    std::vector<double> found;
    EXPECT_NO_WARNING({
      Solver solver(space, NoNoise{}, model, Splitting{.dt = 0.02},
                    Medium<Segment>{.conductivity = 0.0126,
                                    .stimuli = {{.amplitude = 40, .duration = 2, .delays = map}}});
      ActivationTimes activation(space, {.threshold = -20});
      solver.run_until(190, activation);
      const Eigen::VectorXd lag = activation.result().values() - map.values();
      found.assign(lag.begin(), lag.end());
    });
    return found;
  };
  EXPECT_NEAR(*map(40), 40 / (2 * std::sqrt(0.0126)), 1e-3);
  const std::vector<double> alone = lags(WithoutDiffusion<LuoRudy1991>{}), coupled = lags(LuoRudy1991{});
  EXPECT_THAT(alone, testing::Each(testing::DoubleNear(alone[0], 0.02)));
  EXPECT_THAT(coupled, testing::Each(testing::DoubleNear(alone[0], 0.2)));
  EXPECT_LT(coupled[10], alone[10]);  // its neighbour has charged it
  EXPECT_LT(alone[0], 2);
}

}  // namespace
