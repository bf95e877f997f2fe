#include <numbers>

#include "support/checks.hpp"
#include "support/dense.hpp"
#include "support/patterns.hpp"

using namespace excita;

namespace {

TEST(SteadyStates, BecomeThreeAtTheReferenceThresholds) {
  const auto with_root = [](double a) { return std::array{0.0, -a, 1 + a, -1.0}; };
  for (const auto& [cubic, threshold] :
       {std::pair(with_root(0.08), 10.3730), std::pair(with_root(1.0 / 3), 18.1765),
        std::pair(skew_pulse.cubic, 2.3791)}) {
    EXPECT_EQ(
        steady_states(SkewFitzHughNagumo{.gamma = threshold - 1e-4, .epsilon = 0.7, .cubic = cubic}).size(),
        1U);
    EXPECT_EQ(
        steady_states(SkewFitzHughNagumo{.gamma = threshold + 1e-4, .epsilon = 0.7, .cubic = cubic}).size(),
        3U);
  }
}

TEST(SteadyStates, AreThoseOfTheFrontAndThePulse) {
  auto model = skew_pulse;
  EXPECT_EQ(stability_of(model), Stability::monostable);
  EXPECT_NEAR(steady_states(model).at(0).state[0], -1.19941, 1e-5);
  model.gamma = 8;
  const auto states = steady_states(model);
  ASSERT_EQ(states.size(), 3U);
  EXPECT_NEAR(states[0].state[0], -1.66804, 1e-5);
  EXPECT_NEAR(states[2].state[0], 1.56766, 1e-5);
  EXPECT_FALSE(states[1].is_stable());
  EXPECT_EQ(stability_of(model), Stability::bistable);
}

TEST(SteadyStates, AreFoundForOtherModelsAndCountAMultipleRootOnce) {
  EXPECT_EQ(stability_of(ThreeComponentFitzHughNagumo{}), Stability::bistable);
  EXPECT_EQ(stability_of(FitzHughNagumo{}), Stability::bistable);
  EXPECT_EQ(stability_of(ClassicFitzHughNagumo{.beta = 0}), Stability::unstable);
  EXPECT_EQ(stability_of(MitchellSchaeffer{}), Stability::monostable);
  EXPECT_EQ(steady_states(Barkley{.guard = false}).size(), 3U);
  EXPECT_EQ(steady_states(SkewFitzHughNagumo{}).size(), 1U);
  // On the nullcline v = u the rate is -(u - 2)^3.
  EXPECT_EQ(steady_states(SkewFitzHughNagumo{.cubic = {8, -11, 6, -1}}).size(), 1U);
  EXPECT_REFUSED(steady_states(Heat{}), "not isolated");
  EXPECT_REFUSED(steady_states(Heat{}, {.radius = 0}), "radius");
}

TEST(Turing, HasTheReferenceThresholdsAndFastestWave) {
  const auto at = [](double d2) { return SkewFitzHughNagumo{.d2 = d2, .kappa = -0.05}; };
  const auto steady = steady_states(at(0.005)).at(0);
  EXPECT_NEAR(steady.state[0], -0.368403, 1e-6);
  EXPECT_NEAR(steady.jacobian[0][0], 0.592837, 2e-6);
  EXPECT_LT(turing_conditions(at(0.000471), steady.state).margins.value().cross_term, 0);
  EXPECT_GT(turing_conditions(at(0.000473), steady.state).margins.value().cross_term, 0);
  for (const double side : {-1e-8, 1e-8}) {
    const TuringConditions conditions = turing_conditions(at(0.00213778 + side), steady.state);
    EXPECT_EQ(conditions.hold(), side > 0);
    EXPECT_EQ(conditions.margins.value().discriminant > 0, side > 0);
  }
  const DispersionRelation dispersion(at(0.005), steady.state);
  EXPECT_RELATIVE(dispersion.fastest().growth_rate, 0.18597, 1e-3);
  EXPECT_RELATIVE(dispersion.fastest().wavenumber, 24.66, 1e-3);
  // The band's ends are the roots of det(J - k^2 D).
  const auto [low, high] = dispersion.unstable_band().value();
  EXPECT_RELATIVE(std::pow(low * high, 2), (1 - 0.592837) / (0.00028 * 0.005), 1e-5);
  EXPECT_FALSE(turing_conditions(SkewFitzHughNagumo{}, {0, 0}).stable_without_diffusion);
}

TEST(Turing, GivesTheEigenvaluesOfADenseSolverForThreeFields) {
  const ThreeComponentFitzHughNagumo model{.alpha = 100, .beta = 100, .tau = 1, .theta = 2};
  const auto steady = steady_states(model).at(0);
  for (const double k : {0.0, 0.003, 0.05, 2.0}) {
    Eigen::MatrixXd matrix(3, 3);
    for (int i = 0; i < 9; ++i)
      matrix(i / 3, i % 3) =
          steady.jacobian[i / 3][i % 3] - (i % 4 == 0 ? k * k * model.diffusivities()[i / 3] : 0);

    EXPECT_NEAR(DispersionRelation(model, steady.state).growth_rate(k), largest_real_part(matrix), 1e-9);
  }
}

TEST(Turing, PredictsHowASimulatedWaveGrows) {
  const SkewFitzHughNagumo model{.kappa = -0.05};
  const double rest = std::cbrt(-0.05), k = 8 * std::numbers::pi;
  Solver solver(dg_line<2>(0, 1, 64), NoNoise{}, model, Avf{.dt = 0.1});
  solver.set_state([&](const Point<1>& x) { return std::array{rest + 1e-6 * std::cos(k * x[0]), rest}; });
  const auto height_at = [&](double time) { return solver.run_until(time), solver.field()(0.0) - rest; };
  const double early = height_at(10);
  EXPECT_RELATIVE(std::log(height_at(20) / early) / 10,
                  DispersionRelation(model, {rest, rest}).growth_rate(k), 1e-3);
}

TEST(RandomValues, AreUniformSeededAndPeriodic) {
  const P1<Segment> space(interval_mesh(0, 1, 20000), {.periodic = {true}});
  const Eigen::ArrayXd a = random_values(space, {2, 5, 1}).values();
  EXPECT_TRUE((a > 2).all() && (a < 5).all() && a[0] == a[20000]);
  EXPECT_NEAR(a.mean(), 3.5, 4 * std::sqrt(0.75 / 20000));
  EXPECT_NEAR((a - 3.5).square().mean(), 0.75, 4 * std::sqrt(0.45 / 20000));
  const auto covariance_with = [&](const RandomValuesOptions& other) {
    return ((a - 3.5) * (random_values(space, other).values().array() - 3.5)).mean();
  };
  EXPECT_NEAR(covariance_with({2, 5, 2}), 0, 4 * 0.75 / std::sqrt(20000));
  EXPECT_NEAR(covariance_with({2, 5, 1, 1}), 0, 4 * 0.75 / std::sqrt(20000));
  EXPECT_EQ(covariance_with({2, 5, 1}), (a - 3.5).square().mean());
  EXPECT_REFUSED(random_values(space, {1, 0}), "lower end first");
}

}  // namespace
