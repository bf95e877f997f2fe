#include "support/chances.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

/// u is the integral of the noise, whose variance per unit time is 1 before it is coloured.
auto coloured_walk(double tau, double dt, double path_dt = 0, Index cells = 2) {
  return Solver(P1<Segment>(interval_mesh(0, 1, cells)),
                Coloured<GaussianKernelNoise>{.noise = {.sigma = 4, .seed = 6, .path_dt = path_dt},
                                              .correlation_time = tau},
                Heat{.diffusion = 0}, SemiImplicitEuler{.dt = dt});
}

constexpr auto at_half = [](const auto& path) { return path.field()(0.5); };

double variance_of_integral(double tau, double time) { return time + tau * std::expm1(-time / tau); }

TEST(Coloured, HasTheExactCovariancesAtAnyStep) {
  const double tau = 0.5;
  for (const double dt : {0.01, 0.5, 4.0}) {
    const auto products = [](const auto& /*path*/, const auto& trace) {
      const double first = trace.result()(1), second = trace.result()(2) - first,
                   third = trace.result()(3) - first - second;
      return std::array{first * first, first * second, first * third, third * third};
    };
    const auto found =
        monte_carlo(coloured_walk(tau, dt), {.samples = 8000, .end_time = 3 * dt}, products, Trace(at_half));
    const double own = variance_of_integral(tau, dt), next = tau / 2 * std::pow(std::expm1(-dt / tau), 2);
    const std::array exact{own, next, next * std::exp(-dt / tau), own};
    for (int k = 0; k < 4; ++k)
      EXPECT_NEAR(found.mean[k], exact[k], 3.5 * found.standard_error[k]) << dt << " " << k;
    // Wrong: a start from rest, which at short steps loses nearly all of the first variance, or dt times eta.
    const double wrong = dt < tau ? own - tau / 2 * std::pow(std::expm1(-dt / tau), 2) : dt * dt / (2 * tau);
    EXPECT_GT(std::abs(found.mean[0] - wrong), 10 * found.standard_error[0]);
  }
}

TEST(Coloured, StepWeightsKeepTheStationaryLawFromTinyToHugeSteps) {
  for (const double x : {1e-12, 1e-5, 0.3, 0.4999, 0.5001, 7.0, 1e9}) {
    const auto [next, integral] = detail::OrnsteinUhlenbeckStep(x, 1);
    EXPECT_RELATIVE(x * (next.of_dw * next.of_dw + next.of_dv * next.of_dv), -std::expm1(-2 * x) / 2, 1e-13);
    const double variance = integral.of_eta * integral.of_eta / 2 +
                            x * (integral.of_dw * integral.of_dw + integral.of_dv * integral.of_dv);
    EXPECT_RELATIVE(variance, x < 1e-4 ? x * x / 2 * (1 - x / 3 + x * x / 12) : variance_of_integral(1, x),
                    1e-13);
  }
}

TEST(Coloured, KeepsOnePathAcrossStepsAndMeshesAndTendsToThatOfItsNoise) {
  const auto end_of = [](auto solver) { return solver.restart(4), solver.run_until(2), at_half(solver); };
  const double fine = end_of(coloured_walk(0.3, 0.05));
  EXPECT_NEAR(end_of(coloured_walk(0.3, 0.5, 0.05)), fine, 1e-12);
  EXPECT_NEAR(end_of(coloured_walk(0.3, 0.2, 0.05, 14)), fine, 1e-4);
  EXPECT_GT(std::abs(end_of(coloured_walk(0.3, 0.5)) - fine), 0.01);
  const Solver white(P1<Segment>(interval_mesh(0, 1, 2)), GaussianKernelNoise{.sigma = 4, .seed = 6},
                     Heat{.diffusion = 0}, SemiImplicitEuler{.dt = 0.05});
  EXPECT_NEAR(end_of(coloured_walk(1e-12, 0.05)), end_of(white), 1e-5);

  const SolverLevels levels(std::vector{coloured_walk(0.3, 0.2), coloured_walk(0.3, 0.05, 0, 6)},
                            {.end_time = 1}, [](const auto& path) { return std::pow(at_half(path), 2); });
  const auto square = estimate(levels, {.samples = {2000, 32}});
  EXPECT_NEAR(square.mean, variance_of_integral(0.3, 1), 3 * square.standard_error);
  EXPECT_NEAR(levels(0, {.finest_level = 1}), levels(1, {.finest_level = 1}), 1e-4);
}

TEST(Coloured, ColoursALoadAndTakesAGain) {
  const P1<Segment> bar(interval_mesh(0, 1, 3));
  const Solver loaded(bar, Coloured{WhiteNoise{.sigma = 1}, 0.5}, Heat{}, SemiImplicitEuler{.dt = 0.25});
  const auto square =
      monte_carlo(loaded, {.samples = 4000}, [](const auto& path) { return std::pow(mass_of(path), 2); });
  EXPECT_NEAR(square.mean, variance_of_integral(0.5, 1), 3 * square.standard_error);
  EXPECT_GT(1 - square.mean, 10 * square.standard_error);

  // du = u eta dt is an ordinary equation, solved by the exponential of eta's integral.
  Solver growing(bar, Multiplicative{coloured_walk(0.3, 1).noise()}, Heat{.diffusion = 0},
                 SemiImplicitEuler{.dt = 0.001});
  auto exponent = coloured_walk(0.3, 0.001, 0, 3);
  growing.set_state({1});
  growing.run_until(1), exponent.run_until(1);
  EXPECT_RELATIVE(growing.field()(0.0), std::exp(exponent.field()(0.0)), 0.003);
  EXPECT_REFUSED(coloured_walk(0, 0.1), "correlation_time");
}

template <class Run>
void expect_branches_that_resume(const Run& fresh, double tolerance = 0) {
  const ScratchFolder folder;
  const double dt = fresh.dt();
  Run trunk = fresh;
  trunk.run_until(21 * dt);
  Run same = trunk, other = trunk, resumed = fresh;
  same.branch(7), same.branch(0), other.branch(7);
  EXPECT_EQ(other.sample(), 7U);
  EXPECT_EQ(other.field().values(), trunk.field().values());
  other.run_until(24 * dt);
  save_checkpoint(other, folder / "run.ckpt");
  load_checkpoint(resumed, folder / "run.ckpt");
  for (Run* run : {&trunk, &same, &other, &resumed}) run->run_until(40 * dt);
  EXPECT_NEAR(mass_of(same), mass_of(trunk), tolerance);
  EXPECT_EQ(resumed.field().values(), other.field().values());
  EXPECT_GT(std::abs(mass_of(other) - mass_of(trunk)), 1e-3);
}

TEST(Branch, KeepsTheSchemesHistoryAndTheNoisesMemory) {
  expect_branches_that_resume(cable_with_memory());
  const P1<Segment> bar(interval_mesh(0, 1, 2));
  expect_branches_that_resume(Solver(bar, Averaging{}, Heat{}, SemiImplicitEuler{}));

  // With a long memory a new sample at first changes next to nothing. Wrong: one that starts afresh.
  auto trunk = coloured_walk(100, 0.01);
  trunk.run_until(1);
  const auto change_of = [](auto run) {
    const double before = at_half(run);
    return run.step(), at_half(run) - before;
  };
  double of_twigs = 0, of_fresh = 0;
  for (int sample = 1; sample <= 16; ++sample) {
    auto twig = trunk, fresh = trunk;
    twig.branch(sample), fresh.restart(sample, {.start_time = 1});
    of_twigs += std::pow(change_of(twig) - change_of(trunk), 2);
    of_fresh += std::pow(change_of(fresh) - change_of(trunk), 2);
  }
  EXPECT_TRUE(of_twigs > 0 && of_twigs < 1e-3 * of_fresh);
}

TEST(Coloured, KeepsItsMemoryThroughAnotherDtAndAStepThatThrows) {
  const ScratchFolder folder;
  const auto blocks = [](double dt) {
    return Solver(P1<Segment>(interval_mesh(0, 1, 2)), coloured_walk(0.1, dt, 0.005).noise(), Heat{},
                  AllAtOnce{.dt = dt, .steps = 8, .newton_tolerance = 1e-10});
  };
  auto whole = blocks(0.01), finer = blocks(0.005);
  whole.run_until(0.11);  // within its second block
  save_checkpoint(whole, folder / "block.ckpt");
  load_checkpoint(finer, folder / "block.ckpt", {.allow_other_dt = true});
  whole.run_until(0.3), finer.run_until(0.3);
  EXPECT_NEAR(mass_of(finer), mass_of(whole), 1e-8);

  // With another seed, the loaded memory could not be drawn again.
  bool is_broken = false;
  const auto forked = [&](std::uint64_t seed) {
    const auto influx = [&](const Point<1>& /*x*/, double /*t*/) { return is_broken ? NAN : 0.0; };
    return Solver(whole.space(), Coloured{GaussianKernelNoise{.seed = seed}, 5}, Heat{}, SemiImplicitEuler{},
                  {.boundary = {neumann("xmax", influx)}});
  };
  auto first = forked(1), unbroken = forked(2);
  first.run_until(0.2);
  save_checkpoint(first, folder / "run.ckpt");
  load_checkpoint(unbroken, folder / "run.ckpt");
  unbroken.run_until(0.25);
  auto retried = unbroken;
  is_broken = true;
  EXPECT_REFUSED(retried.step(), "finite");
  is_broken = false;
  retried.step(), unbroken.step();
  EXPECT_NEAR(mass_of(retried), mass_of(unbroken), 1e-12);
  EXPECT_REFUSED(Solver(whole.space(), Coloured{Averaging{}, 1}, Heat{}, SemiImplicitEuler{}),
                 "remembers earlier steps");
}

TEST(Branch, TakesTheNewSamplesIncrementsEvenInsideABlockOfSteps) {
  auto trunk = brownian_bar(), seventh = trunk;
  Solver block(trunk.space(), trunk.noise(), Heat{},
               AllAtOnce{.dt = trunk.dt(), .theta = 1, .newton_tolerance = 1e-10});
  trunk.run_until(0.25), block.run_until(0.25);
  const double before = mass_of(trunk);
  trunk.branch(7), block.branch(7), seventh.restart(7, {.start_time = 0.25});
  trunk.run_until(1.5), block.run_until(1.5), seventh.run_until(1.5);
  EXPECT_NEAR(mass_of(trunk), before + mass_of(seventh), 1e-9);
  EXPECT_NEAR(mass_of(block), mass_of(trunk), 1e-7);
}

}  // namespace
