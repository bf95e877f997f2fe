#include "support/reference_run.hpp"

using namespace excita;

namespace {

TEST(Barkley, GuardTurnsTheRateBackOutsideTheUnitIntervalOnly) {
  const auto f = [](bool guard, double u, double v) {
    return Barkley{.guard = guard}.rate(std::array{u, v})[0];
  };
  EXPECT_NEAR(f(true, 1.05, 0.85), -0.1015, 1e-12);
  EXPECT_NEAR(f(true, -0.15, -0.15), 0.1265, 1e-12);
  EXPECT_NEAR(f(false, 1.05, 0.85), 0.1015, 1e-12);
  EXPECT_NEAR(f(false, -0.15, -0.15), -0.1265, 1e-12);
  for (const double u : {0.0, 0.2, 0.9, 1.0}) EXPECT_EQ(f(true, u, 0.4), f(false, u, 0.4));
  EXPECT_TRUE(Barkley{}.guard);
}

TEST(Barkley, ReproducesTheNoiselessRunWithEveryLinearMethod) {
  for (const LinearMethod method :
       {LinearMethod::chebyshev, LinearMethod::cholesky, LinearMethod::conjugate_gradient}) {
    for (const bool guard : {true, false}) {
      expect_reference_run(Solver(reference_space(), GaussianKernelNoise{.sigma = 0}, Barkley{.guard = guard},
                                  SemiImplicitEuler{.dt = 0.05, .method = method}),
                           0, 0.02, barkley_reference);
    }
  }
}

double pulse_speed(int cells, double dt) {
  Solver solver(P1(interval_mesh(0, 80, cells)), NoNoise{}, Barkley{}, SemiImplicitEuler{.dt = dt});
  solver.set_state([](const Point<1>& x) { return std::array{x[0] < 4 ? 1.0 : 0.0, 0.0}; });
  const auto arrival = [&](double x) {
    double before = 0, now = 0;
    for (; (now = solver.field("u")(x)) < 0.5 && solver.time() < 40; solver.step()) before = now;
    return solver.time() - dt * (now - 0.5) / (now - before);
  };
  const double first = arrival(30);
  return 30 / (arrival(60) - first);
}

TEST(Barkley, PulseHasTheReferenceSpeed) {
  EXPECT_RELATIVE(pulse_speed(80, 0.05), 2.63, 0.02);
  EXPECT_RELATIVE(pulse_speed(1600, 0.001), 2.72, 0.02);
}

TEST(Barkley, StaysBoundedOrStopsWithAdviceAtAnyStep) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {30, 30}, {30, 30}), {.periodic = {true, true}});
  int stopped = 0;
  for (const double ratio : {0.1, 0.5, 1.0, 2.0, 3.0, 5.0}) {
    for (const double sigma : {0.0, 0.3, 1.0}) {
      Solver solver(space, GaussianKernelNoise{.sigma = sigma, .seed = 1}, Barkley{},
                    SemiImplicitEuler{.dt = 0.05 * ratio});
      solver.set_field("u", [](const Point<2>& x) { return x[0] < 5 ? 0.9 : 0; });
      try {
        solver.run_until(20);
        EXPECT_LT(solver.field("u").values().cwiseAbs().maxCoeff(), 3) << ratio << ' ' << sigma;
      } catch (const NonFiniteState& error) {
        ++stopped;
        EXPECT_TRUE(ratio > 1 || sigma > 0.3) << error.what();
        EXPECT_THAT(error.what(), testing::HasSubstr("reduce dt"));
      }
    }
  }
  EXPECT_GE(stopped, 3);
}

TEST(Barkley, RunsAwayUnderStrongNoiseWithoutTheGuard) {
  Solver solver(P1<Tri>(rectangle_mesh({0, 0}, {80, 80}, {80, 80})), GaussianKernelNoise{.sigma = 0.3},
                Barkley{.guard = false}, SemiImplicitEuler{.dt = 0.05});
  EXPECT_REFUSED(solver.run_until(40), "u is", "at node", "guard");
}

TEST(Barkley, RefusesBadParameters) {
  const auto build = [](const Barkley& model) {
    return Solver(P1(interval_mesh(0, 1, 2)), NoNoise{}, model, SemiImplicitEuler{});
  };
  for (const double epsilon : {0.0, -1.0, HUGE_VAL, std::nan("")}) {
    EXPECT_REFUSED(build({.epsilon = epsilon}), "epsilon is", "positive and finite", "Usual values");
  }
  EXPECT_REFUSED(build({.a = 0}), "a is 0");
  EXPECT_REFUSED(build({.diffusion = -1}), "diffusivity of u is -1");
}

}  // namespace
