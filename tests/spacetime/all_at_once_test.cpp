#include "support/files.hpp"
#include "support/space_time_cases.hpp"

using namespace excita;

namespace {

auto noisy_spiral(std::uint64_t seed = 3) {
  return [seed](const auto& integrator) {
    Solver solver(P1<Tri>(irregular_rectangle(8, 10), {.periodic = {true, false}}),
                  GaussianKernelNoise{.sigma = 0.1, .seed = seed}, FitzHughNagumo{}, integrator,
                  Medium<Tri>{.velocity = Point<2>(0.5, 0), .boundary = {robin("ymin", 1, 0.3)}});
    solver.set_state([](const Point<2>& x) {
      return std::array{std::sin(x[0] * std::numbers::pi / 4), x[1] / 80};
    });
    return solver;
  };
}

testing::Matcher<Index> is_between(Index least, Index most) {
  return testing::AllOf(testing::Ge(least), testing::Le(most));
}

}  // namespace

TEST(AllAtOnce, EqualsTimeSteppingForAnyBlockAndTheta) {
  for (const Index steps : {1, 5, 12}) {
    for (const double theta : {0.5, 0.7, 1.0})
      EXPECT_LT(gap_to_stepping(noisy_spiral(), {.dt = 0.02, .theta = theta, .steps = steps}, 0.23), 1e-9);
  }
}

TEST(AllAtOnce, EqualsTimeSteppingOnABidomainInABath) {
  for (const Reaction reaction : {Reaction::nodal, Reaction::quadrature}) {
    for (const bool is_grounded : {false, true})
      EXPECT_LT(gap_to_stepping(bathed_tissue(reaction, is_grounded), {.dt = 0.05, .steps = 4}, 0.4), 1e-8);
  }
}

TEST(AllAtOnce, HasTheExactJacobianOfAnIntegratedReaction) {
  const auto pattern = [](const auto& integrator) {
    Solver solver(DG<Segment, 2>(interval_mesh(0, 4, 12)), WhiteNoise{.sigma = 0.05}, FitzHughNagumo{},
                  integrator, Medium<Segment>{.boundary = {dirichlet("xmin", 0.8)}});
    solver.set_state([](const Point<1>& x) { return std::array{std::cos(x[0]), 0.1}; });
    return solver;
  };
  EXPECT_LT(gap_to_stepping(pattern, {.dt = 0.02, .steps = 6}, 0.2), 1e-9);
  // Quadratic convergence doubles the digits with each step.
  const auto steps_for = [&](double tolerance) {
    auto solver = pattern(AllAtOnce{.dt = 0.02, .steps = 6, .newton_tolerance = tolerance});
    solver.step();
    return solver.stepper().iterations().newton;
  };
  EXPECT_LE(steps_for(1e-12), steps_for(1e-6) + 1);
}

TEST(AllAtOnce, PassesTheJumpOfAGate) {
  const auto front = [](const auto& integrator) {
    Solver solver(P1<Segment>(interval_mesh(0, 2, 400)), NoNoise{}, MitchellSchaeffer{.tau_close = 5},
                  integrator);
    solver.set_field("u", [](const Point<1>& x) { return 0.1 + 0.1 * x[0]; });
    return solver;
  };
  // Where the equations have no solution, the two may end on different sides of the jump.
  EXPECT_LT(gap_to_stepping(front, {.dt = 0.1, .steps = 4}, 4), 0.1 / 5);
}

TEST(AllAtOnce, SaysWhenRoundingWouldDecideTheMean) {
  const auto solver = [](double dt) {
    return Solver(P1<Segment>(interval_mesh(0, 1, 64)), NoNoise{}, MitchellSchaeffer{.diffusion = 1},
                  AllAtOnce{.dt = dt});
  };
  EXPECT_NO_WARNING(solver(1e3));
  EXPECT_WARNING(solver(1e7), "nearly singular", "Reduce dt");
  EXPECT_REFUSED(solver(1e10), "nearly singular", "Reduce dt");
}

// The reference allows one step more or less in each block. That is used only where the samples, or the
// eikonal map, are not its own.
TEST(AllAtOnce, TakesTheReferenceNumbersOfNewtonStepsOnTheLine) {
  const Line line = uncertain_line();
  const NewtonGuess reference = stored_guess(line.solver(2), Line::end_time);
  const NewtonGuess sharp = line.eikonal_guess(2, false), smooth = line.eikonal_guess(2, true);
  for (Index point = 1; point <= 16; ++point) {
    const auto steps = [&](const AllAtOnce& scheme) {
      return newton_steps(line, 2, halton_point(point), scheme);
    };
    const Index local = steps({.steps = 16, .guess = reference}),
                global = steps({.steps = 96, .guess = reference});
    EXPECT_THAT(steps({.steps = 16}), is_between(40, 40));
    EXPECT_THAT(local, point == 1 ? is_between(24, 24) : is_between(24, 34));
    EXPECT_THAT(global, point == 1 ? is_between(4, 4) : is_between(4, 9));

    EXPECT_THAT(steps({.steps = 96, .guess = sharp}), is_between(9, 11));
    EXPECT_THAT(steps({.steps = 96, .guess = smooth}), is_between(8 - 1, 9));
  }
  EXPECT_EQ(newton_steps(line, 2, halton_point(1), {.steps = 96}), 36);
  EXPECT_EQ(newton_steps(line, 2, halton_point(1), {.steps = 96, .max_update = 20}), 12);
}

TEST(AllAtOnce, TakesTheReferenceNumbersOfNewtonStepsOnTheCube) {
  const UncertainBox<Tet> cube(1);
  const NewtonGuess reference = stored_guess(cube.solver(1), cube.end_time);
  for (Index index = 0; index < 4; ++index) {
    const auto steps = [&](const AllAtOnce& scheme) {
      return newton_steps(cube, 1, {.index = index}, scheme);
    };
    EXPECT_THAT(steps({.steps = 4}), is_between(30, 31));
    EXPECT_THAT(steps({.steps = 4, .guess = reference}), is_between(24, 26 + 6));
    EXPECT_THAT(steps({.steps = 24, .guess = reference}), is_between(5, 5));
  }
}

TEST(AllAtOnce, ServesAnEstimatorWithAStoredSample) {
  const Line line = uncertain_line();
  const MultilevelOptions options{.samples = {16, 4, 2}};
  const auto blocks = line.from_reference({});
  const auto result = on_threads(1, [&] { return estimate(blocks, options); });
  EXPECT_RELATIVE(result.mean, estimate(line.means(), options).mean, 1e-7);
  EXPECT_EQ(on_threads(3, [&] { return estimate(blocks, options); }).mean, result.mean);
}

TEST(AllAtOnce, GoesOnInsideABlockFromACopyOrACheckpoint) {
  const ScratchFolder folder;
  const AllAtOnce scheme{.dt = 0.02, .steps = 8};
  auto whole = noisy_spiral()(scheme), resumed = whole, forked = noisy_spiral(4)(scheme);
  whole.run_until(0.22);
  save_checkpoint(whole, folder / "run.ckpt");
  auto copy = whole;
  auto stepped = noisy_spiral(4)(Theta{.dt = 0.02});
  load_checkpoint(resumed, folder / "run.ckpt");
  load_checkpoint(forked, folder / "run.ckpt");
  load_checkpoint(stepped, folder / "run.ckpt");
  for (auto* solver : {&whole, &copy, &resumed, &forked}) solver->run_until(0.4);
  stepped.run_until(0.4);
  EXPECT_EQ(copy.field().values(), whole.field().values());
  EXPECT_EQ(resumed.field().values(), whole.field().values());
  EXPECT_TRUE(forked.field().values().isApprox(stepped.field().values(), 1e-7));
  EXPECT_FALSE(forked.field().values().isApprox(whole.field().values(), 1e-4));
}

TEST(AllAtOnce, SaysWhatToTryAndKeepsTheState) {
  const Line line = uncertain_line();
  auto solver = line.solver_with(AllAtOnce{.steps = 96, .max_newton_iterations = 3}, 2);
  const Eigen::VectorXd before = solver.field().values();
  EXPECT_REFUSED(solver.step(), "Newton's method for t = 0 to 3.84", "3 iterations", ".guess");
  EXPECT_EQ(solver.field().values(), before);
  const auto step = [&](const AllAtOnce& scheme) { line.solver_with(scheme, 2).step(); };
  EXPECT_REFUSED(step({.max_iterations = 1}), "The linear solve", ".max_iterations");
  EXPECT_REFUSED(step({.guess = stored_guess(line.solver(1), 1)}), "65 values", "129");
  EXPECT_REFUSED(step({.guess = {{"w", [&](double /*t*/) { return solver.field().values(); }}}}),
                 "no field \"w\"");
  EXPECT_REFUSED(step({.steps = 0}), ".steps");
  EXPECT_REFUSED(step({.theta = 0.2}), "from 0.5 to 1");
}

TEST(Partition, NumbersEachUnknownOnceAndRankByRank) {
  for (const auto& [ranks, in_time] : {std::pair(1, 0), {6, 0}, {6, 1}, {6, 3}, {5, 5}, {7, 0}}) {
    const detail::Partition partition(5, 23, ranks, in_time);
    Index next = 0;
    for (int rank = 0; rank < ranks; ++rank) {
      const auto steps = partition.steps_of(rank), unknowns = partition.unknowns_of(rank);
      for (Index k = 0; k < steps.size() * unknowns.size(); ++k)
        EXPECT_EQ(
            partition.number_of(steps.begin + k / unknowns.size(), unknowns.begin + k % unknowns.size()),
            next++);
    }
    EXPECT_EQ(next, 5 * 23);
  }
  EXPECT_EQ(detail::Partition(96, 100000, 8, 0).steps_of(7).size(), 96);
  EXPECT_EQ(detail::Partition(96, 1000, 8, 0).steps_of(7).size(), 24);
  EXPECT_REFUSED(detail::Partition(5, 23, 6, 4), ".ranks_in_time");
}
