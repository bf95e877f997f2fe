#include <Eigen/Dense>

#include "support/reference_run.hpp"

using namespace excita;

namespace {

/// dy/dt = L y + (1, 0, 0) with three fields, and all of L declared.
struct Linear {
  static constexpr std::array fields{"p", "q", "r"};
  std::array<double, 3> diffusion{};
  LinearPart<3> matrix{{{-2, 1, -3}, {0.5, -1, 2}, {4, -1, -0.5}}};

  std::array<double, 3> diffusivities() const { return diffusion; }
  std::array<double, 3> rest_state() const { return {1, -1, 2}; }
  LinearPart<3> linear_part() const { return matrix; }

  template <class T>
  std::array<T, 3> rate(const std::array<T, 3>& y) const {
    std::array<T, 3> f{1, 0, 0};
    for (int c = 0; c < 3; ++c) f[c] += matrix[c][0] * y[0] + matrix[c][1] * y[1] + matrix[c][2] * y[2];
    return f;
  }
};

Eigen::Vector3d uniform_run(const Linear& model, double dt) {
  Solver solver(P1(interval_mesh(0, 1, 5)), NoNoise{}, model,
                SemiImplicitEuler{.dt = dt, .tolerance = 1e-14});
  solver.run_until(1);
  return {solver.field("p")(0.3), solver.field("q")(0.3), solver.field("r")(0.3)};
}

Eigen::Vector3d backward_euler(int steps) {
  const auto linear = Linear{}.matrix;
  const Eigen::Matrix3d l = Eigen::Matrix3d::NullaryExpr([&](Index c, Index k) { return linear[c][k]; });
  const Eigen::Matrix3d inverse = (Eigen::Matrix3d::Identity() - l / steps).inverse();
  Eigen::Vector3d y(1, -1, 2);
  for (int step = 0; step < steps; ++step) y = inverse * (y + Eigen::Vector3d(1.0 / steps, 0, 0));
  return y;
}

TEST(SemiImplicitEuler, IsBackwardEulerOnTheLinearPartWhileAtMostOneFieldDiffuses) {
  for (const auto& diffusion : {std::array{0.0, 0.0, 0.0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}) {
    EXPECT_LT((uniform_run({diffusion}, 0.25) - backward_euler(4)).norm(), 1e-12);
  }
}

TEST(SemiImplicitEuler, HasItsOrderWhenCoupledFieldsDiffuse) {
  const Eigen::Vector3d exact = 2 * backward_euler(400000) - backward_euler(200000);
  for (const auto& diffusion : {std::array{1.0, 2.0, 3.0}, {1, 0, 1}, {0, 1, 1}}) {
    const double ratio =
        (uniform_run({diffusion}, 0.002) - exact).norm() / (uniform_run({diffusion}, 0.001) - exact).norm();
    EXPECT_NEAR(std::log2(ratio), SemiImplicitEuler::order(), 0.02);
  }
}

TEST(SemiImplicitEuler, RefusesBadParameters) {
  const auto build = [](const SemiImplicitEuler& integrator) {
    return Solver(P1(interval_mesh(0, 1, 2)), NoNoise{}, Linear{}, integrator);
  };
  for (const double dt : {0.0, -0.1, HUGE_VAL, std::nan("")})
    EXPECT_REFUSED(build({.dt = dt}), "dt is", "positive and finite", "Choose");
  EXPECT_REFUSED(build({.tolerance = 0}), "tolerance is 0");
  EXPECT_REFUSED(build({.max_iterations = 0}), "max_iterations is 0");
  EXPECT_REFUSED(uniform_run({.matrix = {{{4, 0, 0}}}}, 0.5), "linear part grows", "Reduce dt");
}

}  // namespace
