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
  EXPECT_WARNING(cell.run_until(90, SpikeIntervals({.reset = -1})), "never fell below the .reset");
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

TEST(TimeCorrelation, IsTheDirectSumAlsoAboutALargeMean) {
  const P1<Segment> space(interval_mesh(0, 1, 2));
  const auto wobble = [](double x, double t) { return (1 + x) * std::sin(t * t) + t / 4; };
  Staged<P1<Segment>> run{space, [&](const Point<1>& x, double t) { return 1e7 + wobble(x[0], t); }};
  const auto direct = [&](double x, Index lag, std::optional<double> given) {
    double mean = 0, sum = 0;  // over the 65 looks from t = 2 to 10
    for (int n = 16; n <= 80; ++n) mean += wobble(x, n / 8.0) / 65;
    mean = given.value_or(mean);
    for (Index n = 16; n + lag <= 80; ++n)
      sum += (wobble(x, n / 8.0) - mean) * (wobble(x, (n + lag) / 8.0) - mean);
    return sum / static_cast<double>(65 - lag);
  };
  const TimeSeries at_ends =
      run.shown_to(TimeCorrelation(space.mesh(), {0, 1}, {.max_lag = 3, .from = 2}), 10).result();
  const TimeSeries overall =
      run.shown_to(TimeCorrelation(space, {.max_lag = 99, .from = 2, .mean = 1e7}), 10).result();
  ASSERT_EQ(at_ends.size(), 25);
  ASSERT_EQ(overall.size(), 65);
  for (Index lag = 0; lag < 25; ++lag) {
    EXPECT_EQ(at_ends.times()[lag], lag / 8.0);
    for (const int end : {0, 1}) EXPECT_NEAR(at_ends(lag, end), direct(end, lag, {}), 1e-7);
    EXPECT_NEAR(overall(lag), (direct(0, lag, 0) + 2 * direct(0.5, lag, 0) + direct(1, lag, 0)) / 4, 1e-7);
  }
}

TEST(TimeCorrelation, IsThatOfTheStochasticHeatEquation) {
  const NoisyRing ring;
  const auto found =
      monte_carlo(ring.solver, {.samples = 64, .end_time = 45},
                  every(0.1, TimeCorrelation(ring.space, {.max_lag = 2, .from = 5, .mean = 0})));
  ASSERT_EQ(found.mean.size(), 21);
  for (Index k = 0; k < found.mean.size(); ++k)
    EXPECT_NEAR(found.mean(k), NoisyRing::covariance(0, found.mean.times()[k]), 4 * found.standard_error(k));
  EXPECT_GT(std::abs(found.mean(5) - NoisyRing::covariance(0, 0.25)), 10 * found.standard_error(5));
}

TEST(TimeCorrelation, GivesTheTimesOfAnOrnsteinUhlenbeckCell) {
  constexpr double tau = 0.5, length = 8000;
  SingleCell cell(Heat{.decay = 1 / tau}, {.dt = 0.025, .noise = {{.sigma = 1}}, .seed = 2});
  TimeCorrelation watched({.max_lag = 6 * tau, .from = 5}), too_short({.max_lag = tau / 2});
  cell.run_until(length, watched, too_short);
  // Bartlett's (1946) variance of an autocorrelation, and Sokal's (1997) of its integral.
  const double unit = tau * std::sqrt(tau / length), of_crossing = 2.1 * unit,
               of_integral = std::sqrt(24.0) * unit;
  EXPECT_NEAR(*correlation_time(watched.result()), tau, 4 * of_crossing);
  EXPECT_NEAR(*correlation_time(watched.result(), CorrelationScale::integral), tau, 4 * of_integral);
  EXPECT_NEAR(*correlation_time(watched.result(), CorrelationScale::squared_integral), tau / 2,
              4 * of_crossing);
  EXPECT_FALSE(correlation_time(too_short.result(), CorrelationScale::integral));
}

TEST(SpatialCorrelation, IsThatOfTheStochasticHeatEquation) {
  const NoisyRing ring;
  const auto found = monte_carlo(ring.solver, {.samples = 64, .end_time = 45},
                                 every(0.5, SpatialCorrelation(ring.space, {.from = 5, .mean = 0})));
  ASSERT_EQ(found.mean.size(), 17);
  for (Index k = 0; k < 17; ++k) {
    EXPECT_NEAR(found.mean.radii()[k], ring.h * k, 1e-12);
    EXPECT_NEAR(found.mean.values()[k], NoisyRing::covariance(ring.h * k, 0),
                4 * found.standard_error.values()[k]);
  }
  EXPECT_GT(std::abs(found.mean.at(1) - NoisyRing::covariance(1.5, 0)), 10 * found.standard_error.at(1));
  EXPECT_NEAR(*correlation_length(found.mean), 1.1, 0.1);
}

TEST(SpatialCorrelation, CrossesPeriodicSidesAndTakesAwayTheChosenMean) {
  // A wave that stands on a large mean, and one that travels through whole periods.
  const P1<Segment> space(interval_mesh(0, 8, 32), {.periodic = {true}});
  Staged<P1<Segment>> run{space, [](const Point<1>& x, double t) {
                            return 1e7 + 2 * std::sin(full_turn * x[0] / 8) +
                                   std::cos(full_turn * (3 * x[0] / 8 - t));
                          }};
  const RadialProfile both = run.shown_to(SpatialCorrelation(space), 1.9).result();
  const RadialProfile moving = run.shown_to(SpatialCorrelation(space, {.local_mean = true}), 1.9).result();
  for (const double r : both.radii()) {
    EXPECT_NEAR(moving.at(r), std::cos(full_turn * 3 * r / 8) / 2, 1e-7);
    EXPECT_NEAR(both.at(r), moving.at(r) + 2 * std::cos(full_turn * r / 8), 1e-7);
  }
}

TEST(SpatialCorrelation, OfPlaneWavesIsBesselsFunctionAlsoFromSampledPairs) {
  // Two waves a quarter period apart have the covariance cos(k . (x - y)) / 2 at every pair of places.
  const auto wave = [](const Point<2>& x, double t) {
    return std::cos(full_turn * (x[0] / 4 + x[1] / 8 + 2 * t));
  };
  const double k = full_turn * std::hypot(0.25, 0.125);
  const auto check = [&](const auto& space, Index pairs, double tolerance) {
    Staged<std::remove_cvref_t<decltype(space)>> run{space, wave};
    const RadialProfile found =
        run.shown_to(
               SpatialCorrelation(space, {.max_distance = 3.9, .bin_width = 0.1, .mean = 0, .pairs = pairs}),
               0.125)
            .result();
    EXPECT_NEAR(found.values()[0], 0.5, 1e-12);
    for (const double r : found.radii()) {
      double bessel = 0;
      for (int n = 0; n < 32; ++n) bessel += std::cos(k * r * std::sin(full_turn * n / 32)) / 32;
      EXPECT_NEAR(found.at(r), bessel / 2, tolerance) << r;
    }
  };
  // A product scatters by less than 0.5, and the emptiest bin has about a thirtieth of its octave's pairs.
  const auto sampling_error = [](double pairs) { return 0.5 / std::sqrt(pairs / 30); };
  const Mesh<Tri> mesh = rectangle_mesh({0, 0}, {8, 8}, {96, 96});
  check(P1<Tri>(mesh, {.periodic = {true, true}}), 1 << 18, 4 * sampling_error(1 << 18));
  check(FiniteVolume(rectangle_mesh<Quad>({0, 0}, {8, 8}, {96, 96}), {.periodic = {true, true}}), 1 << 16,
        4 * sampling_error(1 << 16));
}

TEST(SpatialCorrelation, IsTheSumOverAllPairsOnASmallMesh) {
  const auto check = [](const auto& space, double max_distance) {
    constexpr double width = 0.37;
    Staged<std::remove_cvref_t<decltype(space)>> run{
        space, [](const auto& x, double) { return std::sin(x[0] * x[1]) + x[x.size() - 1]; }};
    const RadialProfile found =
        run.shown_to(
               SpatialCorrelation(
                   space, {.max_distance = max_distance, .bin_width = width, .mean = 0, .pairs = 1 << 20}),
               0)
            .result();
    const auto x = unknown_positions(space);
    const std::vector<double> shares = detail::shares_of_unknowns(space);
    std::map<int, std::array<double, 2>> bins;
    for (std::size_t i = 0; i < x.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        detail::Vector3 gap = detail::padded(x[i]) - detail::padded(x[j]);
        if (space.periods()[0] > 0) gap.x = std::remainder(gap.x, space.periods()[0]);
        if (norm(gap) > max_distance || (i != j && norm(gap) < 1e-9)) continue;
        auto& [weight, sum] = bins[static_cast<int>(std::ceil(norm(gap) / width))];
        const double share = i == j ? shares[i] : shares[i] * shares[j];
        weight += share;
        sum += share * run.formula(x[i], 0) * run.formula(x[j], 0);
      }
    }
    ASSERT_EQ(found.size(), bins.size());
    for (Index k = 0; const auto& [bin, sums] : bins)
      EXPECT_NEAR(found.values()[k++], sums[1] / sums[0], 1e-10);
  };
  check(P1<Tet>(box_mesh({1, 0, -2}, {5, 3, 0}, {12, 7, 5}), {.periodic = {true, false, false}}), 1.9);
  check(DG<Tri, 2>(rectangle_mesh({0, 0}, {5, 3}, {7, 5})), 9);
}

TEST(StructureFactor, IsTheSpectrumOfTheStochasticHeatEquation) {
  const NoisyRing ring;
  const auto found = monte_carlo(ring.solver, {.samples = 64, .end_time = 45},
                                 every(0.5, StructureFactor(ring.space, {.from = 5, .mean = 0})));
  ASSERT_EQ(found.mean.size(), 16);
  for (Index n = 0; n < 16; ++n) {
    const double k = found.mean.radii()[n];
    EXPECT_NEAR(k, full_turn * n / ring.length, 1e-12);
    EXPECT_NEAR(found.mean.values()[n], NoisyRing::spectrum(k), 4 * found.standard_error.values()[n]);
  }
  // The exact integral of the piecewise linear field would damp short waves by sinc^4(k h / 2).
  const double damped = NoisyRing::spectrum(3) * std::pow(std::sin(0.75) / 0.75, 4);
  EXPECT_GT(std::abs(found.mean.at(3) - damped), 10 * found.standard_error.at(3));
}

TEST(StructureFactor, IsTheDirectSumOnADistortedMesh) {
  MeshData<Tet> data = box_mesh({1, 0, -2}, {5, 3, 0}, {12, 9, 6}).data();
  for (Point<3>& x : data.nodes)
    x = Point<3>(x[0] + 0.1 * std::sin(3 * x[1]), x[1] + 0.02 * x[0] * x[0], x[2]);
  const P1<Tet> space{Mesh<Tet>(data)};
  Staged<P1<Tet>> run{space, [](const Point<3>& x, double) { return std::sin(x[0] * x[1]) + x[2] * x[0]; }};
  const auto watched = run.shown_to(StructureFactor(space, {.mean = -3}), 0);
  const std::vector<double> factors = watched.by_wave_vector();
  const double largest = *std::max_element(factors.begin(), factors.end());
  ASSERT_GT(factors.size(), 100);
  for (std::size_t n = 0; n < factors.size(); ++n) {
    const auto part = [&](double phase) {
      return integral(interpolate(space, [&](const Point<3>& x) {
        return (run.formula(x, 0) + 3) * std::cos(watched.wave_vectors()[n].dot(x) - phase);
      }));
    };
    const double direct = (std::pow(part(0), 2) + std::pow(part(full_turn / 4), 2)) / space.mesh().measure();
    EXPECT_NEAR(std::sqrt(factors[n]), std::sqrt(direct), 1e-6 * std::sqrt(largest));
  }
}

TEST(StructureFactor, PutsAWavesVarianceIntoItsShell) {
  const auto check = [](const auto& space, double tolerance) {
    Staged<std::remove_cvref_t<decltype(space)>> run{
        space, [](const Point<2>& x, double t) {
          return 5 + 2 * std::cos(full_turn * (3 * x[0] + 4 * x[1]) / 10 - t);
        }};
    const auto watched = run.shown_to(StructureFactor(space), 0.25);
    const std::vector<double> factors = watched.by_wave_vector();
    EXPECT_NEAR(std::accumulate(factors.begin(), factors.end(), 0.0) / 100, 2, tolerance);  // Parseval
    const RadialProfile shells = watched.result();
    EXPECT_NEAR(shells.values()[5], 200.0 / 28, 4 * tolerance);  // 28 lattice points lie 4.5 to 5.5 from 0
    EXPECT_NEAR(shells.values()[0] + shells.values()[4] + shells.values()[6], 0, tolerance);
  };
  const Mesh<Tri> mesh = rectangle_mesh({0, 0}, {10, 10}, {20, 20});
  check(P1<Tri>(mesh, {.periodic = {true, true}}), 2e-6);
  check(DG<Tri, 2>(mesh), 2e-6);
}

TEST(Fluctuations, GoThroughCheckpointsAndRestarts) {
  const NoisyRing ring;
  expect_resumable_statistics(TimeCorrelation(ring.space, {.max_lag = 2, .from = 1}));
  expect_resumable_statistics(TimeCorrelation(ring.space.mesh(), {1.0, 2.0}, {.max_lag = 15}));
  expect_resumable_statistics(SpatialCorrelation(ring.space, {.from = 1}));
  expect_resumable_statistics(StructureFactor(ring.space, {.from = 20}));
}

TEST(Fluctuations, HaveProfilesThatGoBetweenLevels) {
  const RadialProfile coarse({0, 1, 2}, {0, 0, 0}), fine({0, 0.5, 2.5}, {0, 0, 0});
  EXPECT_THAT(detail::numbers_of(transfer_between(coarse, fine)(Eigen::Vector3d(4, 2, 1))),
              testing::ElementsAre(4, 3, 1));
  EXPECT_REFUSED(transfer_between(coarse, RadialProfile({0, 4}, {0, 0})), ".max_wave_number");
  EXPECT_REFUSED(coarse.at(2.1), "does not reach");
}

TEST(Fluctuations, RefuseBadInput) {
  NoisyRing ring;
  EXPECT_REFUSED(TimeCorrelation(ring.space, {}), ".max_lag");
  EXPECT_REFUSED(TimeCorrelation(ring.space, {.max_lag = 1}).result(), "0 looks");
  EXPECT_REFUSED(ring.solver.run_until(1, every(0.125, TimeCorrelation(ring.space, {.max_lag = 1}))),
                 "multiple of dt");
  EXPECT_REFUSED(ring.solver.run_until(
                     2, TimeCorrelation([](const auto& run) { return run.time(); }, {.max_lag = 0.01})),
                 "less than");
  EXPECT_REFUSED(SpatialCorrelation(ring.space, {.max_distance = 0.1}), "No two unknowns");
  EXPECT_REFUSED(SpatialCorrelation(ring.space, {.mean = 0, .local_mean = true}), "Choose one");
  EXPECT_REFUSED(SpatialCorrelation(ring.space).result(), "0 looks");
  EXPECT_REFUSED(ring.solver.run_until(3, SpatialCorrelation(P1<Segment>(ring.space.mesh()))),
                 "another space");
  EXPECT_REFUSED(StructureFactor(ring.space, {.max_wave_number = 0.1}), "steps of");
  EXPECT_WARNING(StructureFactor(ring.space, {.max_wave_number = 10}), "mirror");
}
