// The implicit schemes on the other models, which bring switches, stiffness and single precision.
#include "support/checks.hpp"
#include "support/pulse.hpp"

using namespace excita;

namespace {

/// A wave under noise, by an implicit scheme and by an explicit one with a much shorter step.
template <class Real, class Model>
void expect_agreement(const Model& model, double bound) {
  const auto run = [&](const auto& scheme) {
    Solver solver(P1<Tri, Real>(rectangle_mesh({0, 0}, {4, 4}, {24, 24})),
                  GaussianKernelNoise{.sigma = 0.1, .xi = 1, .path_dt = 0.001}, model, scheme);
    solver.set_field("u",
                     [](const Point<2>& x) { return 0.5 - 0.5 * std::tanh(3 * (x[0] + 0.3 * x[1] - 1.5)); });
    return field_at(2, solver);
  };
  const auto fine = run(Sbdf2{.dt = 0.001});
  EXPECT_LT(distance(run(Bdf2{.dt = 0.02}), fine), bound * l2_norm(fine));
}

TEST(Newton, CopesWithAGateThatSwitches) { expect_agreement<double>(MitchellSchaeffer{}, 0.02); }
TEST(Newton, CopesWithBarkleysGuardInSinglePrecision) { expect_agreement<float>(Barkley{}, 0.02); }

/// Backward Euler's equation from 0 with dt = 1 is u^3 - 2 u + 2 = 0, on which Newton's method swings between
/// 0 and 1.
struct Swinging {
  static constexpr std::array fields{"u"};
  std::array<double, 1> diffusivities() const { return {0}; }
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    return {3 * y[0] - y[0] * y[0] * y[0] - 2};
  }
};

TEST(Newton, DoesNotTakeASmoothCycleForASwitch) {
  EXPECT_REFUSED(Solver(P1(interval_mesh(0, 1, 2)), NoNoise{}, Swinging{}, BackwardEuler{.dt = 1}).step(),
                 "Newton's method", "after 25 iterations");
}

/// u relaxes to cos(t + x) a million times faster than anything else moves, and w follows it as fast.
struct Stiff {
  static constexpr std::array fields{"u", "w"};
  std::array<double, 2> diffusivities() const { return {1, 0}; }
  std::array<double, 2> rest_state() const { return {1, 1e-3}; }
  template <class T>
  std::array<T, 2> rate(const std::array<T, 2>& y, const Site<T>& at) const {
    return {1e6 * (cos(at.time + at.x[0]) - y[0]), 1e6 * (1e-3 * exp(y[0]) - y[1])};
  }
};

TEST(Newton, TakesLongStepsOnStiffKinetics) {
  Solver solver(P1(interval_mesh(0, 2, 40)), NoNoise{}, Stiff{}, Bdf2{.dt = 0.25});
  solver.run_until(2);
  EXPECT_NEAR(solver.field("u")(1), std::cos(3), 1e-5);
  EXPECT_NEAR(solver.field("w")(1), 1e-3 * std::exp(std::cos(3)), 1e-8);
}

}  // namespace
