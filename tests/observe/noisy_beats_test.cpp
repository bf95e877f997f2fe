#include <excita/excita.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

/// Every 450: rest at -80, a slow foot to -55, an upstroke to 20 at the times 30 to 31, and a straight fall
/// that is 90 % done 270 later.
double ramped_beat(double time) {
  const double t = std::fmod(time, 450);
  if (t < 30) return -80 + 2.5 * std::max(t - 20, 0.0);
  return t < 31 ? -55 + 75 * (t - 30) : std::max(20 - (t - 31) / 3, -80.0);
}

TimeSeries noisy_beats(int count, double sigma, double dt = 0.1) {
  TimeSeries series;
  for (int k = 0; k * dt < 450 * count; ++k) {
    const double noise = standard_normal({.seed = 1, .step = static_cast<std::uint64_t>(k)}, {0, 0, 0});
    series.append(k * dt, std::array{ramped_beat(k * dt) + sigma * noise});
  }
  return series;
}

struct Mean {
  double sum = 0, squares = 0, count = 0;

  void add(double x) { sum += x, squares += x * x, count += 1; }
  double value() const { return sum / count; }
  double error() const { return std::sqrt((squares / count - value() * value()) / (count - 1)); }
};

template <class Model>
TimeSeries potential_under(const Model& model, const Pulses& pulses, double dt, double end_time) {
  SingleCell cell(model, {dt, {pulses}});
  Trace potential([](const auto& run) { return run.value(); });
  cell.run_until(end_time, potential);
  return potential.result();
}

TEST(NoisyBeats, HaveTheDurationsAndIntervalsOfTheCleanSignal) {
  for (const auto& pair : {std::pair(0.3, 0.0), {2.0, 0.0}, {2.0, -30.0}, {2.0, -50.0}, {4.0, -20.0}}) {
    const double sigma = pair.first, threshold = pair.second;
    const TimeSeries series = noisy_beats(30, sigma);
    for (const double recovery : {0.5, 0.9}) {
      std::vector<ActionPotential> beats;
      EXPECT_NO_WARNING(beats = action_potentials(series, {.threshold = threshold, .recovery = recovery}));
      ASSERT_EQ(beats.size(), 30) << sigma << ' ' << threshold;
      Mean duration, rest, activation, first_passage;
      for (Index k = 0; k < 30; ++k) {
        duration.add(beats[k].duration.value());
        rest.add(beats[k].rest);
        activation.add(beats[k].activation - 450 * k);
        Index at = 4500 * k + 320;
        while (series(at) > 20 - 100 * recovery) ++at;
        first_passage.add(series.times()[at] - 450 * k - 30.5);
      }
      // The upstroke is straight, so its onset may lie anywhere within 0.5 of the middle.
      const double exact = 0.5 + 300 * recovery, bound = 0.5 + 4 * duration.error();
      EXPECT_NEAR(duration.value(), exact, bound) << sigma << ' ' << threshold;
      EXPECT_NEAR(rest.value(), -80, 4 * rest.error()) << sigma;
      EXPECT_NEAR(activation.value(), 30 + (threshold + 55) / 75, 0.1);
      EXPECT_TRUE(sigma < 1 || first_passage.value() < exact - 2 * bound);
    }
  }
}

TEST(NoisyBeats, APauseInTheUpstrokeIsNoRest) {
  for (const double start : {0.0, 1.0, 10.0, 200.0}) {
    const TimeSeries series = potential_under(LuoRudy1991{}, {60, start, 0.5}, 0.01, start + 450);
    const double rest = series.at(start)[0];
    const ActionPotential beat = action_potentials(series).at(0);
    EXPECT_NEAR(beat.rest, rest, 0.3) << start;
    EXPECT_NEAR(beat.duration.value(), action_potentials(series, {.rest = rest}).at(0).duration.value(), 0.3);
  }
}

TEST(NoisyBeats, AThresholdWithinTheNoiseGetsAWarning) {
  EXPECT_WARNING(action_potentials(noisy_beats(2, 2), {.threshold = -79.5}), "within the noise");
}

TEST(NoisyBeats, OnACableHaveTheDurationsOfTheCleanOne) {
  const auto cable = [](double sigma) {
    return Solver(P1(interval_mesh(0, 10, 100)), GaussianKernelNoise{.sigma = sigma, .xi = 0.5, .seed = 1},
                  MitchellSchaeffer{}, SemiImplicitEuler{.dt = 0.01},
                  Medium<Segment>{.stimuli = {{.where = [](const Point<1>& x) { return x[0] < 1; },
                                               .amplitude = 1,
                                               .start = 5,
                                               .duration = 0.5}}});
  };
  const auto mean_duration = [](auto& solver, const ActionPotentialOptions& options) {
    BeatMaps maps(solver.space(), options);
    solver.run_until(50, maps);
    for (Index node = 0; node <= 100; ++node) EXPECT_EQ(maps.beats(node).size(), 1) << node;
    return maps.durations().values().mean();
  };
  auto clean = cable(0), noisy = cable(0.01);
  const double exact = mean_duration(clean, {.threshold = 0.5});
  Mean mean;
  for (int sample = 0; sample < 12; ++sample) {
    noisy.restart(sample);
    EXPECT_NO_WARNING(mean.add(mean_duration(noisy, {.threshold = 0.5})));
  }
  EXPECT_NEAR(mean.value(), exact, 4 * mean.error());
  EXPECT_LT(4 * mean.error(), 0.02 * exact);

  noisy.restart();
  double by_default = 0;
  EXPECT_WARNING(by_default = mean_duration(noisy, {}), "rests at 0", ".threshold");
  EXPECT_RELATIVE(by_default, exact, 0.03);
}

TEST(Pacing, SaysWhenTheCellNeverFires) {
  for (const double amplitude : {10.0, -52.0}) {
    bool fires = true;
    EXPECT_WARNING(fires = paced(LuoRudy1991{}, {.amplitude = amplitude, .max_beats = 2}).fires,
                   "never fired");
    EXPECT_FALSE(fires);
  }
  const auto warnings = warnings_of([] {
    for (const double amplitude : {30.0, 52.0, 200.0})
      EXPECT_TRUE(paced(LuoRudy1991{}, {.amplitude = amplitude, .max_beats = 1}).fires) << amplitude;
    for (const double amplitude : {0.2, 5.0})
      EXPECT_TRUE(paced(MitchellSchaeffer{}, {.period = 50, .amplitude = amplitude}).fires) << amplitude;
    EXPECT_FALSE(paced(MitchellSchaeffer{}, {.period = 50, .amplitude = 0}).fires);
  });
  EXPECT_THAT(warnings, testing::IsEmpty());
  EXPECT_WARNING(paced(MitchellSchaeffer{}, {.period = 50, .amplitude = 0.05}), "never fired");
}

}  // namespace
