#include <mutex>
#include <set>

#include "support/chances.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/studies.hpp"

using namespace excita;

namespace {

/// It is 0 or more only if the motion ends at the level or above, and before that foretells it.
auto ends_above(double level) {
  return [level](const auto& path) {
    const double gap = mass_of(path) - level, left = 1 - path.time();
    return left > 0 ? std::min(gap / std::sqrt(left), -1e-9) : gap >= 0 ? 0 : -1e6;
  };
}

template <class Study>
auto quietly(const Study& study) {
  std::optional<decltype(study())> result;
  warnings_of([&] { result.emplace(study()); });
  return std::move(*result);  // NOLINT(bugprone-unchecked-optional-access)
}

void expect_same_event(const RareEventEstimate& a, const RareEventEstimate& b) {
  EXPECT_EQ(a.estimates, b.estimates);
  EXPECT_EQ(a.probability, b.probability);
  EXPECT_EQ(a.standard_error, b.standard_error);
  EXPECT_EQ(a.steps, b.steps);
  ASSERT_EQ(a.paths.size(), b.paths.size());
  EXPECT_EQ(a.paths.back().branches.back().sample, b.paths.back().branches.back().sample);
  EXPECT_EQ(a.paths.back().time, b.paths.back().time);
}

TEST(RareEvent, FindsExactChancesFromAThousandthToABillionth) {
  for (const auto& [level, chance] :
       {std::pair(3.090232, 1e-3), std::pair(4.753424, 1e-6), std::pair(5.997807, 1e-9)}) {
    ASSERT_NEAR(normal_tail(level), chance, 1e-5 * chance);
    const auto event =
        rare_event(brownian_bar(1.0 / 64), {.level = 0, .end_time = 1, .particles = 400}, ends_above(level));
    EXPECT_NEAR(event.probability, chance, 3 * event.standard_error);
    EXPECT_LT(event.standard_error, 0.15 * chance);
    EXPECT_THAT(event.warnings, testing::IsEmpty());
    double weights = 0;
    for (const EventPath& path : event.paths) weights += path.weight;
    EXPECT_RELATIVE(weights, event.probability, 1e-10);
  }
}

TEST(RareEvent, HasNoBiasWithFewParticlesOrWithTies) {
  const double exact = exact_passages(2.5, 0.0625, 16).back();
  const auto in_halves = [](const auto& path) { return std::floor(2 * mass_of(path)) / 2; };
  for (const auto& [particles, resampled] : {std::pair(3, 0.0), std::pair(8, 0.5)}) {
    const RareEventOptions options{.level = 2.5,
                                   .end_time = 1,
                                   .particles = particles,
                                   .replicates = 24000 / particles,
                                   .resampled = resampled};
    const RareEventEstimate smooth = quietly([&] { return rare_event(brownian_bar(), options, mass_of); });
    const RareEventEstimate tied = quietly([&] { return rare_event(brownian_bar(), options, in_halves); });
    for (const RareEventEstimate& event : {smooth, tied}) {
      EXPECT_NEAR(event.probability, exact, 3 * event.standard_error);
      EXPECT_LT(event.standard_error, 0.1 * exact);
      // Wrong: the mean of only those replicates that did not die out.
      const double living = 1 - static_cast<double>(event.died_out) / static_cast<double>(options.replicates);
      EXPECT_GT(event.probability / living - exact, 4 * event.standard_error);
    }
  }
}

TEST(RareEvent, AgreesWithAnEnsembleOnANonlinearProblemWithMemory) {
  for (const auto& solver : {cable_with_memory(), cable_with_memory(with_moving_end())}) {
    const auto event = rare_event(solver, {.level = 0.55, .end_time = 0.25, .particles = 1024}, mass_of);
    const auto plain = monte_carlo(
        solver, {.samples = 100000, .end_time = 0.25}, [](const auto& path) { return mass_of(path) >= 0.55; },
        stop_when([](const auto& path) { return mass_of(path) >= 0.55; }));
    EXPECT_LT(plain.mean, 0.05);
    EXPECT_NEAR(event.probability, plain.mean, 3 * std::hypot(event.standard_error, plain.standard_error));
    EXPECT_LT(std::hypot(event.standard_error, plain.standard_error), 0.12 * plain.mean);
  }
}

/// The last score of each path is kept by its sample and step, to be met again bit for bit.
template <class Run>
void expect_exact_replays(const Run& solver, double level, double tolerance) {
  std::mutex mutex;
  std::set<double> arrivals;
  const auto score = [&](const auto& path) {
    const double mass = mass_of(path);
    const std::lock_guard lock(mutex);
    if (mass >= level) arrivals.insert(mass);
    return mass;
  };
  const auto event = quietly([&] {
    return rare_event(solver, {.level = level, .end_time = 0.25, .particles = 40, .replicates = 2}, score);
  });
  ASSERT_GT(event.paths.size(), 25U);
  std::size_t longest = 0;
  for (std::size_t k = 0; k < event.paths.size(); k += 6) {
    const EventPath& path = event.paths[k];
    std::vector<double> masses;
    Run last = event.replay(static_cast<Index>(k), [&](const Run& run) { masses.push_back(mass_of(run)); });
    EXPECT_TRUE(arrivals.contains(masses.back())) << k;
    EXPECT_LT(*std::max_element(masses.begin(), masses.end() - 1), level);
    EXPECT_EQ(last.time(), path.time);
    longest = std::max(longest, path.branches.size());

    Run by_hand = solver;
    by_hand.restart();
    for (const auto& [step, sample] : path.branches)
      by_hand.run_until(static_cast<double>(step) * solver.dt()), by_hand.branch(sample);
    by_hand.run_until(path.time + 0.05), last.run_until(path.time + 0.05);
    EXPECT_NEAR(mass_of(last), mass_of(by_hand), tolerance);
  }
  EXPECT_GT(longest, 2U);
}

TEST(RareEvent, ReplaysItsPathsBitForBit) {
  expect_exact_replays(cable_with_memory(), 0.55, 1e-7);
  expect_exact_replays(cable_with_memory(with_moving_end()), 0.45, 1e-7);
  expect_exact_replays(cable_with_memory({}, LinearMethod::chebyshev), 0.55, 1e-6);
  expect_exact_replays(cable_with_memory({}, LinearMethod::conjugate_gradient), 0.55, 0);
  expect_exact_replays(cable_with_memory<float>(), 0.55, 1e-4);
  expect_exact_replays(counted_bar<false>(0.01), 1.4, 1e-9);
  // Its sampler cannot save its memory, so each particle is a copy of the solver.
  expect_exact_replays(Solver(brownian_bar().space(), Averaging{}, Heat{}, SemiImplicitEuler{.dt = 0.01}), 14,
                       0);
}

TEST(RareEvent, KeepsItsLanesBusy) {
  for (const auto& [medium, least] :
       {std::pair(Medium<Segment>{}, 0.85),
        std::pair(
            Medium<Segment>{.boundary = {neumann("xmax", [](const Point<1>& /*x*/, double t) { return t; })}},
            0.6)}) {
    const auto event =
        rare_event(counted_bar<true>(0.01, medium), {.level = 4, .end_time = 1, .replicates = 4}, mass_of);
    EXPECT_GT(event.steps / 16, least * static_cast<double>(CountedNoise<true>::batch_steps));
    EXPECT_LE(event.steps / 16, CountedNoise<true>::batch_steps);
  }
}

TEST(RareEvent, HasTheSameBitsOnThreadsAndThroughFolders) {
  const ScratchFolder folder;
  const auto solver = cable_with_memory();
  RareEventOptions options{.level = 0.55, .end_time = 0.25, .particles = 64, .replicates = 6};
  const auto run = [&](const auto&... venues) { return rare_event(solver, options, mass_of, venues...); };
  const auto alone = on_threads(1, run);
  expect_same_event(on_threads(3, run), alone);
  EXPECT_FALSE(run(Share{{folder.path()}, 1, 2}));
  expect_same_event(run(BatchFolder{folder.path()}), alone);
  const auto merged = run(BatchFolder{.path = folder.path(), .merge_only = true});
  expect_same_event(merged, alone);
  EXPECT_EQ(mass_of(merged.replay(3)), mass_of(alone.replay(3)));

  options.replicates = 8;
  expect_same_event(run(BatchFolder{folder.path()}), run());
  EXPECT_REFUSED(
      rare_event(
          solver, options, [](const auto& path) { return 1.1 * mass_of(path); }, BatchFolder{folder.path()}),
      "different study");
  EXPECT_REFUSED(
      rare_event(cable_with_memory(with_moving_end()), options, mass_of, BatchFolder{folder.path()}),
      "different study");
  options.level = 0.9;
  EXPECT_REFUSED(run(BatchFolder{folder.path()}), "another .level");
  options = {.level = 0.55, .end_time = 0.25, .particles = 64, .replicates = 4, .first_replicate = 2};
  EXPECT_EQ(run().estimates[3], alone.estimates[5]);
}

TEST(RareEvent, WarnsWhenItsEstimateCannotBeTrusted) {
  const auto solver = brownian_bar();
  const auto only_the_event = [](const auto& path) { return mass_of(path) >= 6 ? 1.0 : 0.0; };
  EXPECT_WARNING(EXPECT_EQ(rare_event(solver, {.particles = 16}, only_the_event).died_out, 16), "16 of 16",
                 "died out", "score");
  EXPECT_WARNING(rare_event(solver, {.level = 5, .particles = 48}, mass_of), "carries");
  EXPECT_WARNING(rare_event(solver, {.level = 5, .particles = 48, .least_probability = 0.01}, mass_of),
                 "gave up");
  EXPECT_WARNING(rare_event(solver, {.replicates = 1}, mass_of), "no error bar");
  EXPECT_NO_WARNING(EXPECT_EQ(rare_event(solver, {.level = 0, .replicates = 2}, mass_of).probability, 1));
}

TEST(RareEvent, RefusesWhatItCannotEstimate) {
  const auto solver = brownian_bar();
  EXPECT_REFUSED(rare_event(solver, {.particles = 1}, mass_of), ".particles");
  EXPECT_REFUSED(rare_event(solver, {.replicates = 0}, mass_of), ".replicates");
  EXPECT_REFUSED(rare_event(solver, {.resampled = 1}, mass_of), ".resampled");
  EXPECT_REFUSED(rare_event(solver, {.end_time = -1}, mass_of), "time");
  EXPECT_REFUSED(rare_event(solver, {}, [](const auto& path) { return mass_of(path) / (1 - path.time()); }),
                 "The score is", "t = 1");
  std::atomic<int> calls = 0;
  EXPECT_REFUSED(
      rare_event(solver, {.level = 9}, [&](const auto& path) { return mass_of(path) - 1e-3 * ++calls; }),
      "run again");
  EXPECT_REFUSED(rare_event(solver, {}, mass_of).replay(1 << 20), "no path");
  EXPECT_REFUSED(replay(solver, {}), "step 0");
}

}  // namespace
