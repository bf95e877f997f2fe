#include <excita/excita.hpp>
#include <random>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

template <class Noise>
auto cable(const Noise& noise, Index cells, double dt) {
  Solver solver(P1(interval_mesh(0, std::numbers::pi, cells)), noise, Heat{}, SemiImplicitEuler{.dt = dt},
                Medium<Segment>{.boundary = {dirichlet(whole_boundary, 0.0)}});
  solver.set_state([](const Point<1>& x) { return std::sin(x[0]); });
  return solver;
}

TEST(Convergence, WithoutNoiseGivesTheSchemesOwnErrors) {
  const auto exact = [](const Point<1>& x) { return std::sin(x[0]) / std::numbers::e; };
  const auto study = convergence_in_time(cable(NoNoise{}, 2000, 1), {0.02, 0.01, 0.005}, {}, exact,
                                         [](const auto& u) { return integral(u); });
  const double excess = std::pow(1.01, -100) - 1 / std::numbers::e;
  EXPECT_RELATIVE(study.strong.errors[1], excess * std::sqrt(std::numbers::pi / 2), 1e-3);
  EXPECT_RELATIVE(study.weak.errors[1], 2 * excess, 1e-3);
  EXPECT_EQ(study.strong.standard_errors[1], 0);
  EXPECT_NEAR(study.strong.order, 1, 0.01);
  EXPECT_THAT(study.describe(), testing::HasSubstr("order (95 % interval)       0.996 ("));
}

TEST(Convergence, SharesOnePathAcrossStepsAndAcrossMeshesThatAreNotNested) {
  const GaussianKernelNoise noise{.sigma = 1, .xi = 1};
  // With free ends: noise that does not vanish where the solution must allows only the order 3/4.
  const Solver free(cable(noise, 30, 1).space(), noise, Heat{}, SemiImplicitEuler{});
  const auto in_time =
      convergence_in_time(free, {0.04, 0.02, 0.01, 0.005}, {.samples = 256, .path_dt = 1e-4});
  EXPECT_NEAR(in_time.strong.order, 1, 0.07);
  EXPECT_NEAR(in_time.weak.order, 1, in_time.weak.confidence_interval.upper - in_time.weak.order + 0.07);
  std::vector<Mesh<Segment>> meshes;
  for (const Index cells : {17, 29, 47}) meshes.push_back(interval_mesh(0, std::numbers::pi, cells));
  EXPECT_NEAR(convergence_in_space(cable(noise, 700, 0.02), meshes, {.samples = 32}).strong.order, 2, 0.07);
  EXPECT_REFUSED(convergence_in_space(cable(WhiteNoise{}, 700, 0.02), meshes), "another path on each mesh");
}

TEST(Convergence, ComparesMeshesOfACurvedDomain) {
  const auto ring = [](Index cells) {
    return mapped<Tri>(rectangle_mesh({1, 0}, {2, 1}, {cells, cells}), [](const Point<2>& x) {
      return Point<2>(x[0] * std::cos(x[1]), x[0] * std::sin(x[1]));
    });
  };
  Solver solver(P1(ring(97)), NoNoise{}, Heat{}, SemiImplicitEuler{.dt = 0.01});
  solver.set_state([](const Point<2>& x) { return std::cos(std::numbers::pi * x.norm()); });
  EXPECT_NEAR(convergence_in_space(solver, {ring(6), ring(9), ring(14)}, {.end_time = 0.1}).strong.order, 2,
              0.1);
}

TEST(Convergence, RefusesRunsThatCannotBeCompared) {
  const auto solver = cable(GaussianKernelNoise{}, 4, 1);
  EXPECT_DOUBLE_EQ(detail::common_fine_step({1.0 / 10, 1.0 / 15, 1.0 / 25}), 1.0 / 300);
  EXPECT_REFUSED(convergence_in_time(solver, {0.1}), "two different resolutions");
  EXPECT_REFUSED(convergence_in_time(solver, {0.3, 0.1}), "dt = 0.3 does not divide the end time");
  EXPECT_REFUSED(convergence_in_time(solver, {0.2, 0.1}, {}, cable(GaussianKernelNoise{.seed = 1}, 4, 0.01)),
                 "different Brownian paths");
}

/// Squared errors of a known order, whose size and slope vary from path to path.
TEST(Convergence, ItsIntervalHoldsTheTrueOrderWithoutBeingWide) {
  std::mt19937 random(1);
  std::normal_distribution<> normal;
  const std::vector<double> steps{0.16, 0.08, 0.04, 0.02, 0.01};
  int held = 0;
  double widths = 0, squares = 0;
  for (int trial = 0; trial < 400; ++trial) {
    std::vector<std::vector<double>> samples(steps.size());
    for (int path = 0; path < 200; ++path) {
      const double common = std::pow(normal(random), 2), tilt = 0.1 * normal(random);
      for (int k = 0; k < 5; ++k)
        samples[k].push_back(common * std::pow(steps[k], 1.5) * (1 + tilt * (k - 2)));
    }
    const ErrorCurve curve = detail::fit_errors(steps, samples, 0.5);
    held += curve.confidence_interval.lower < 0.75 && 0.75 < curve.confidence_interval.upper ? 1 : 0;
    widths += (curve.confidence_interval.upper - curve.order) / 400;
    squares += std::pow(curve.order - 0.75, 2) / 400;
  }
  EXPECT_NEAR(held, 380, 4 * std::sqrt(400 * 0.95 * 0.05));
  EXPECT_NEAR(widths / std::sqrt(squares), 1.96, 0.3);
}

}  // namespace
