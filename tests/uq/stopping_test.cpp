#include "support/chances.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/studies.hpp"

using namespace excita;

namespace {

auto beyond(double level) {
  return stop_when([level](const auto& run) { return std::abs(mass_of(run)) >= level; });
}

constexpr auto time_and_mass = [](const auto& path) { return std::array{path.time(), mass_of(path)}; };

TEST(StopWhen, EndsARunAtTheFirstStepThatMeetsIt) {
  auto solver = brownian_bar(0.01), whole = solver;
  Trace masses(mass_of), seen(mass_of);
  whole.run_until(20, masses);
  Index first = 0;
  while (std::abs(masses.result()(first)) < 1) ++first;

  auto stop = beyond(1);
  solver.run_until(20, stop, seen);
  EXPECT_EQ(solver.step_count(), first);
  EXPECT_EQ(stop.result(), solver.time());
  EXPECT_EQ(seen.result().size(), first + 1);
  solver.run_until(20, stop);  // it is met at the start
  EXPECT_EQ(solver.step_count(), first);

  solver.restart();
  solver.run_until(0.02, stop);
  EXPECT_FALSE(stop.result());
  solver.run_until(20, every(0.5, stop));
  EXPECT_TRUE(solver.step_count() % 50 == 0 && solver.step_count() >= first && stop.result());

  SingleCell cell(HodgkinHuxley{}, {.stimuli = {{.amplitude = 20, .start = 2, .duration = 1}}});
  cell.run_until(50, stop_when([](const auto& run) { return run.value() > 0; }));
  EXPECT_TRUE(cell.time() > 2 && cell.time() < 5 && cell.value() < 5);
}

TEST(StopWhen, JoinsAResumedRunWithoutAWarning) {
  const ScratchFolder folder;
  auto solver = brownian_bar(0.01), resumed = solver;
  solver.run_until(20, beyond(1), Checkpoints(folder / "run.ckpt"));
  load_checkpoint(resumed, folder / "run.ckpt");
  EXPECT_NO_WARNING(resumed.run_until(20, beyond(1)));
  EXPECT_EQ(resumed.step_count(), solver.step_count());
}

/// Against the traces of an ensemble in which no lane changes its sample, and against single runs.
template <class Run>
void expect_stops_where_whole_samples_pass(Run solver, double level, double tolerance) {
  const EnsembleOptions options{.samples = 150, .end_time = 0.6, .first_sample = 7, .keep_values = true};
  const auto whole = monte_carlo(solver, options, Trace(mass_of));
  const auto run = [&] { return monte_carlo(solver, options, time_and_mass, beyond(level)); };
  const auto stopped = on_threads(1, run);
  expect_same_bits(stopped, on_threads(3, run));
  Index early = 0;
  for (std::size_t k = 0; k < whole.values.size(); ++k) {
    const TimeSeries& trace = whole.values[k];
    Index step = 0;
    while (step + 1 < trace.size() && std::abs(trace(step)) < level) ++step;
    EXPECT_EQ(stopped.values[k], (std::array{trace.times()[step], trace(step)})) << k;
    early += step + 1 < trace.size() ? 1 : 0;
    if (k % 50 != 49) continue;
    solver.restart(stopped.sample_numbers[k]);
    solver.run_until(options.end_time, beyond(level));
    EXPECT_EQ(solver.time(), stopped.values[k][0]);
    EXPECT_NEAR(mass_of(solver), stopped.values[k][1], tolerance);
  }
  EXPECT_GT(early, 50);
}

TEST(StopWhen, LeavesEachSampleOfAnEnsembleItsBits) {
  expect_stops_where_whole_samples_pass(brownian_bar(0.01), 0.5, 1e-9);
  expect_stops_where_whole_samples_pass(cable_with_memory(), 0.2, 1e-8);
  expect_stops_where_whole_samples_pass(cable_with_memory({}, LinearMethod::chebyshev), 0.2, 1e-7);
  expect_stops_where_whole_samples_pass(cable_with_memory({}, LinearMethod::conjugate_gradient), 0.2, 1e-15);
  expect_stops_where_whole_samples_pass(cable_with_memory(with_moving_end()), 0.2, 1e-8);
  expect_stops_where_whole_samples_pass(cable_with_memory<float>(), 0.2, 1e-4);
}

TEST(StopWhen, CostsTheStepsThatTheSamplesNeed) {
  const EnsembleOptions options{.samples = 1024, .end_time = 42};
  const auto steps_of = [](const auto& path) { return static_cast<double>(path.step_count()); };
  const auto refilled =
      on_threads(2, [&] { return monte_carlo(counted_bar<true>(0.02), options, steps_of, beyond(1)); });
  const double needed = refilled.mean * 1024 / 16;
  EXPECT_LT(CountedNoise<true>::batch_steps, 1.15 * needed);

  // A sampler that has not opted in keeps its lanes, and the promise that they are consecutive and in step.
  expect_same_bits(monte_carlo(counted_bar<false>(0.02), options, steps_of, beyond(1)), refilled);
  EXPECT_EQ(CountedNoise<false>::parted_steps, 0);
  EXPECT_TRUE(CountedNoise<false>::batch_steps > 2 * needed && CountedNoise<false>::batch_steps < 4 * needed);
}

TEST(StopWhen, ChangesNeitherTargetsNorErrorsWithTheSizeOfAJob) {
  const auto solver = noisy_cable(35, {.guard = false});
  const auto never = stop_when([](const auto& /*path*/) { return false; });
  EnsembleOptions options{
      .samples = 5000, .end_time = 0.3, .target_standard_error = 0.02, .keep_going = true};
  const auto is_high = [](const auto& path) { return mass_of(path) > 1; };
  const auto plain = monte_carlo(solver, options, is_high);
  ASSERT_TRUE(plain.on_target && !plain.failures.empty());
  for (const Index batches : {0, 1, 5}) {
    options.batches_per_job = batches, options.keep_going = true;
    expect_same_bits(monte_carlo(solver, options, is_high, never), plain);
    options.keep_going = false;
    std::string message;
    try {
      monte_carlo(solver, options, is_high);
    } catch (const NonFiniteState& error) {
      message = error.what();
    }
    ASSERT_FALSE(message.empty());
    EXPECT_REFUSED(monte_carlo(solver, options, is_high, never), message);
  }
}

/// It has no rate below 0, where the sub-steps that start a multistep scheme may take it.
struct Dwindling {
  static constexpr std::array fields{"u"};
  static std::array<double, 1> diffusivities() { return {1}; }
  static std::array<double, 1> rest_state() { return {1}; }

  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    return {-sqrt(y[0])};
  }
};

TEST(StopWhen, FailsNoSampleForWhatItsNeighboursDo) {
  const auto is_extinct = [](const auto& path) { return path.field().values().minCoeff() <= 0; };
  const auto with_jobs_of = [&](Index batches, const Sbdf2& scheme) {
    const Solver solver(P1<Segment>(interval_mesh(0, 5, 10)), GaussianKernelNoise{.sigma = 3}, Dwindling{},
                        scheme);
    return monte_carlo(
        solver,
        {.samples = 128, .end_time = 2, .keep_values = true, .keep_going = true, .batches_per_job = batches},
        stop_when(is_extinct));
  };
  EXPECT_THAT(with_jobs_of(8, {}).failures, testing::IsEmpty());
  // A solve that does not converge takes all lanes with it, and so the same ones for jobs of any size.
  const Sbdf2 impatient{.method = LinearMethod::chebyshev, .max_iterations = 1};
  ASSERT_FALSE(with_jobs_of(1, impatient).failures.empty());
  expect_same_bits(with_jobs_of(8, impatient), with_jobs_of(1, impatient));
}

TEST(StopWhen, WorksBesideOtherObserversAndOnLevels) {
  const auto solver = noisy_cable();
  const auto soon = stop_when(
      [](const auto& path) { return path.step_count() == 3 + static_cast<int>(path.sample() % 2); });
  const auto looks = [](const auto& /*path*/, const auto& trace) {
    return static_cast<double>(trace.result().size());
  };
  EXPECT_EQ(monte_carlo(solver, {.samples = 20}, looks, soon, Trace(mass_of)).mean, 4.5);
  EXPECT_DOUBLE_EQ(monte_carlo(solver, {.samples = 20}, soon).mean, 0.035);
  EXPECT_EQ(monte_carlo(solver, {.samples = 20}, Trace(mass_of), beyond(0)).mean.size(), 1);

  const auto time = [](const auto& path) { return path.time(); };
  const auto at_once = stop_when([](const auto& path) { return path.step_count() == 3; });
  for (const bool has_own_tissue : {false, true}) {
    LevelRuns<Segment> runs;
    if (has_own_tissue)
      runs.conductivity = [](int /*level*/, const Sample& sample) { return 1 + sample.uniform(0); };
    EXPECT_DOUBLE_EQ(estimate(SolverLevels(std::vector{solver}, runs, time, at_once), {.samples = {20}}).mean,
                     0.03);
  }
}

TEST(PassageTimes, HaveTheSurvivalCurveOfARandomWalk) {
  const std::vector<double> exact = exact_passages(1, 0.0625, 32);
  const auto above = [](const auto& path) { return mass_of(path) >= 1; };
  const PassageTimes found = passage_times(brownian_bar(), {.samples = 4000, .end_time = 2}, above);
  EXPECT_EQ(found.passed + found.censored, 4000);
  EXPECT_EQ(found.curve.times.back(), 2);
  double area = 0;
  for (int step = 0; step <= 32; ++step) {
    EXPECT_NEAR(found.curve.at(step * 0.0625), 1 - exact[step], found.curve.margin);
    area += step < 32 ? 0.0625 * (1 - exact[step]) : 0;
  }
  const double error = std::sqrt(exact[32] * (1 - exact[32]) / 4000);
  EXPECT_NEAR(static_cast<double>(found.passed) / 4000, exact[32], 3 * error);
  EXPECT_RELATIVE(found.curve.upper.back() - found.curve.lower.back(), 2 * 1.96 * error, 0.02);
  EXPECT_NEAR(found.restricted_mean, area, 3 * found.standard_error);
  // Wrong: the mean of only those that passed.
  EXPECT_GT(area - monte_carlo(brownian_bar(), {.samples = 4000, .end_time = 2}, stop_when(above)).mean,
            30 * found.standard_error);
  EXPECT_FALSE(found.curve.quantile(0.5));
  EXPECT_NEAR(exact[std::lround(found.curve.quantile(0.25).value_or(0) / 0.0625)], 0.25, 0.03);
  EXPECT_REFUSED(found.curve.at(2.1), "does not reach");
}

TEST(PassageTimes, KeepTheirBitsThroughSharesOfAFolder) {
  const ScratchFolder folder;
  const auto run = [](const auto&... venues) {
    return passage_times(
        brownian_bar(), {.samples = 300, .end_time = 2}, [](const auto& path) { return mass_of(path) >= 1; },
        venues...);
  };
  EXPECT_FALSE(run(Share{{folder.path()}, 1, 2}));
  const PassageTimes alone = run(), shared = run(Share{{folder.path()}, 0, 2}).value_or(PassageTimes());
  EXPECT_EQ(shared.times, alone.times);
  EXPECT_EQ(shared.restricted_mean, alone.restricted_mean);
  EXPECT_REFUSED(monte_carlo(brownian_bar(), {.samples = 300, .end_time = 2, .keep_values = true}, mass_of,
                             BatchFolder{folder.path()}),
                 "stop_when");
}

}  // namespace
