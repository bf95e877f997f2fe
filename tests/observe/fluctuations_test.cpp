#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

constexpr double full_turn = 2 * std::numbers::pi;

/// A run whose field is a formula in place and time.
template <class Space>
struct Staged {
  using Place = Point<Space::Cell::space_dim>;
  Space on;
  std::function<double(const Place&, double)> formula;
  double step = 0.125;
  std::int64_t steps = 0;

  const Space& space() const { return on; }
  const auto& mesh() const { return on.mesh(); }
  double dt() const { return step; }
  std::int64_t step_count() const { return steps; }
  double time() const { return step * static_cast<double>(steps); }
  Field<Space> field(std::string_view /*name*/ = {}) const {
    return interpolate(on, [&](const Place& x) { return formula(x, time()); });
  }

  template <class Watcher>
  Watcher shown_to(Watcher observer, double end_time) {
    for (steps = 0; time() <= end_time; ++steps) observer(*this);
    return observer;
  }
};

/// du = (u_xx - u) dt + dW with white noise on a ring. With a lumped mass, each Fourier mode is by itself an
/// autoregression u' = damping ((1 - dt) u + dW), whose stationary statistics are known exactly.
struct NoisyRing {
  static constexpr Index cells = 32;
  static constexpr double length = 16, h = length / cells, dt = 0.05;

  P1<Segment> space{interval_mesh(0, length, cells), {.periodic = {true}, .mass = Mass::lumped}};
  Solver<P1<Segment>, WhiteNoise, Heat, SemiImplicitEuler> solver{
      space, {.sigma = 1, .seed = 4}, {.decay = 1}, {.dt = dt}};

  static double damping(double k) { return 1 / (1 + dt * std::pow(2 * std::sin(k * h / 2) / h, 2)); }
  static double memory(double k) { return damping(k) * (1 - dt); }
  static double spectrum(double k) { return dt * damping(k) * damping(k) / (1 - memory(k) * memory(k)); }
  static double covariance(double distance, double lag) {
    double sum = 0;
    for (Index n = 0; n < cells; ++n) {
      const double k = full_turn * static_cast<double>(n) / length;
      sum += spectrum(k) * std::cos(k * distance) * std::pow(memory(k), lag / dt);
    }
    return sum / length;
  }
};

/// A run that is saved half way and resumed, and one that follows a restart, give the bits of a plain one.
template <class Watcher>
void expect_resumable_statistics(const Watcher& fresh) {
  const ScratchFolder folder;
  NoisyRing ring, other;
  Watcher whole = fresh, first = fresh, second = fresh;
  ring.solver.run_until(30, every(0.1, whole));
  ring.solver.restart(0);
  ring.solver.run_until(12, every(0.1, first));
  save_checkpoint(ring.solver, folder / "half", every(0.1, first));
  ring.solver.run_until(30, every(0.1, first));
  EXPECT_EQ(first.result().values(), whole.result().values());
  load_checkpoint(other.solver, folder / "half");
  EXPECT_NO_WARNING(other.solver.run_until(30, every(0.1, second)));
  EXPECT_EQ(second.result().values(), whole.result().values());
  other.solver.restart(0);
  other.solver.run_until(30, every(0.1, second));
  EXPECT_EQ(second.result().values(), whole.result().values());
}

}  // namespace

TEST(SpikeIntervals, AreThoseOfKnownCrossings) {
  // The phase is t^2 / 50 - x turns, so spike n comes at t = sqrt(50 (n + x)).
  const P1<Tri> space(rectangle_mesh({0, 0}, {1, 1}, {4, 4}));
  Staged<P1<Tri>> run{
      space, [](const Point<2>& x, double t) { return std::sin(full_turn * (t * t / 50 - x[0])); }, 1.0 / 64};
  const auto spikes = run.shown_to(
      SpikeIntervals(space.mesh(), {{0.25, 0.5}, {0.5, 0}}, {.threshold = 0, .reset = -0.5, .from = 6}),
      15.5);
  ASSERT_EQ(spikes.num_channels(), 2);
  for (const Index channel : {0, 1}) {
    const auto time = [&](int n) { return std::sqrt(50 * (n + 0.25 * (channel + 1))); };
    ASSERT_EQ(spikes.times(channel).size(), 4);
    for (int n = 1; n <= 4; ++n) EXPECT_NEAR(spikes.times(channel)[n - 1], time(n), 1e-5);
    const double mean = (time(4) - time(1)) / 3;
    double squares = 0;
    for (int n = 1; n < 4; ++n) {
      EXPECT_NEAR(spikes.intervals(channel)[n - 1], time(n + 1) - time(n), 1e-5);
      squares += std::pow(time(n + 1) - time(n) - mean, 2);
    }
    EXPECT_EQ(spikes.result().count(channel), 4);
    EXPECT_DOUBLE_EQ(spikes.result().rate(channel), 4 / 9.5);
    EXPECT_NEAR(spikes.result().mean_interval(channel), mean, 1e-5);
    EXPECT_NEAR(spikes.result().coefficient_of_variation(channel), std::sqrt(squares / 2) / mean, 1e-5);
  }
}

TEST(SpikeIntervals, CountARippledSpikeOnce) {
  const P1<Segment> space(interval_mesh(0, 1, 1));
  Staged<P1<Segment>> run{space,
                          [](const Point<1>&, double t) {
                            return 0.5 - 0.5 * std::cos(full_turn * t / 10) + 0.1 * std::sin(20 * t);
                          },
                          1.0 / 64};
  EXPECT_EQ(run.shown_to(SpikeIntervals(space.mesh(), {0.5}), 50).times().size(), 5);
  EXPECT_GT(run.shown_to(SpikeIntervals(space.mesh(), {0.5}, {.reset = 0.5}), 50).times().size(), 15);
  const SpikeStatistics two = run.shown_to(SpikeIntervals(space.mesh(), {0.5}), 20).result();
  EXPECT_NEAR(two.mean_interval(), 10, 0.32);
  EXPECT_TRUE(std::isnan(two.coefficient_of_variation()));
}

TEST(SpikeIntervals, FollowThePacingOfASingleCell) {
  SingleCell cell(Barkley{},
                  {.dt = 0.005, .stimuli = {{.amplitude = 5, .start = 1, .duration = 0.1, .period = 12}}});
  SpikeIntervals spikes({.from = 5});
  SpikeIntervals of_function([](const auto& run) { return run.value("u"); }, {.from = 5});
  cell.run_until(55, spikes, of_function);
  EXPECT_EQ(spikes.result().count(), 4);
  EXPECT_NEAR(spikes.result().mean_interval(), 12, 1e-3);
  EXPECT_LT(spikes.result().coefficient_of_variation(), 1e-3);
  EXPECT_EQ(of_function.times(), spikes.times());
}

TEST(SpikeIntervals, HaveTheRateOfAGaussianSequenceInAnEnsemble) {
  // Successive values with the correlation rho rise through their mean with the probability acos(rho) / 2 pi.
  const NoisyRing ring;
  const double rho = NoisyRing::covariance(0, ring.dt) / NoisyRing::covariance(0, 0);
  const auto rate_with = [&](double reset) {
    return monte_carlo(ring.solver, {.samples = 64, .end_time = 60},
                       SpikeIntervals(ring.space.mesh(), {4.0}, {.threshold = 0, .reset = reset, .from = 5}));
  };
  const auto all = rate_with(0), fewer = rate_with(-0.2);
  const double exact = std::acos(rho) / full_turn / ring.dt;
  EXPECT_NEAR(all.mean.rate(), exact, 4 * all.standard_error.rate());
  EXPECT_LT(fewer.mean.rate(), exact - 8 * fewer.standard_error.rate());
  EXPECT_EQ(all.presence.mean_interval(), 1);
}

TEST(SpikeIntervals, GoThroughCheckpointsAndRefuseBadInput) {
  const Mesh<Segment> mesh = NoisyRing().space.mesh();
  expect_resumable_statistics(SpikeIntervals(mesh, {1.0, 7.0}, {.threshold = 0.2, .reset = -0.2, .from = 2}));
  EXPECT_REFUSED(SpikeIntervals({.threshold = -20}), ".reset", "above");
  EXPECT_REFUSED(SpikeIntervals(mesh, std::vector<Point<1>>()), "no points");
  EXPECT_REFUSED(SpikeIntervals().result(), "no time");
  EXPECT_REFUSED(SpikeIntervals().times(1), "no channel 1");
  EXPECT_REFUSED(SpikeIntervals([](const auto& run) { return run.time(); }, {.field = "v"}),
                 "Leave out .field");
}
