#include "support/reference_run.hpp"

using namespace excita;

namespace {

TEST(FitzHughNagumo, ReproducesTheNoiselessRun) {
  expect_reference_run(Solver(reference_space(), NoNoise{}, FitzHughNagumo{}, SemiImplicitEuler{.dt = 0.05}),
                       0, 0.02, {41.73824928, 5.738639347, 27.55268947, 4.015339383});
}

TEST(FitzHughNagumo, HasThreeEquilibria) {
  for (const double u : {0.0, 0.229844, 0.870156})
    EXPECT_NEAR(FitzHughNagumo{}.rate(std::array{u, u})[0], 0, 1e-5);
}

TEST(MitchellSchaeffer, ReproducesTheNoiselessRun) {
  expect_reference_run(
      Solver(reference_space(), NoNoise{}, MitchellSchaeffer{}, SemiImplicitEuler{.dt = 0.05}), 1, -0.02,
      {21.05996142, 3.830508888, 81.59322619, 8.308446308});
}

TEST(MitchellSchaeffer, PulseHasTheReferenceSpeed) {
  for (const auto& [cells, dt, expected] : {std::tuple(80, 0.05, 0.268), {1000, 0.002, 0.261}}) {
    Solver solver(P1(interval_mesh(0, 20, cells)), NoNoise{}, MitchellSchaeffer{},
                  SemiImplicitEuler{.dt = dt});
    EXPECT_EQ(solver.field("v")(3), 1);
    solver.set_field("u", [](const Point<1>& x) { return x[0] < 1 ? 1 : 0; });
    WaveSpeed speed(solver.mesh(), 6, 16);
    solver.run_until(70, speed);
    EXPECT_RELATIVE(speed.result().value(), expected, 0.02);
  }
  EXPECT_REFUSED(MitchellSchaeffer{.tau_close = 0}.check(), "tau_close is 0");
}

TEST(Heat, DampsAModeByItsExactFactor) {
  Solver solver(P1<Segment>(interval_mesh(0, 1, 10), {.mass = Mass::lumped}), NoNoise{},
                Heat{.diffusion = 0.3, .decay = 2}, SemiImplicitEuler{.dt = 0.1});
  solver.set_state([](const Point<1>& x) { return std::cos(std::numbers::pi * x[0]); });
  solver.run_until(1);
  const double eigenvalue = 0.3 * 200 * (1 - std::cos(0.1 * std::numbers::pi));
  EXPECT_RELATIVE(solver.field()(0), std::pow((1 - 0.2) / (1 + 0.1 * eigenvalue), 10), 1e-8);
}

TEST(Heat, PassesAnInsulatorOnlyUnderTheConsistentMassWhichDrawsAWarning) {
  // One cell in the middle insulates. Left of it a jump spreads, and right of it u starts at 0.
  const auto leak = [](Mass mass, double insulator) {
    const auto conductivity = [=](const Point<1>& x) { return x[0] > 5 && x[0] < 6 ? insulator : 1; };
    Solver solver(P1<Segment>(interval_mesh(0, 11, 11), {.mass = mass}), NoNoise{}, Heat{},
                  SemiImplicitEuler{.dt = 0.1}, Medium<Segment>{.conductivity = conductivity});
    solver.set_state([](const Point<1>& x) { return x[0] < 4.5 ? 100.0 : 0.0; });
    solver.run_until(1);
    return std::abs(solver.field()(6.0));
  };
  double leaked = 0;
  EXPECT_WARNING(leaked = leak(Mass::consistent, 1e-12), "insulator", "Mass::lumped");
  EXPECT_GT(leaked, 1);
  EXPECT_NO_WARNING(leaked = leak(Mass::lumped, 1e-12));
  EXPECT_LT(leaked, 1e-6);
  EXPECT_NO_WARNING(leak(Mass::consistent, 0.01));
}

}  // namespace
