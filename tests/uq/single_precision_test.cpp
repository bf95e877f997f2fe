#include "support/reference_run.hpp"

using namespace excita;

namespace {

TEST(SinglePrecision, FollowsTheDoublePathAloneAndInLanes) {
  const auto solver_in = [](auto precision) {
    Solver solver(P1<Tri, decltype(precision)>(reference_space().mesh()), GaussianKernelNoise{.seed = 2},
                  Barkley{}, SemiImplicitEuler{.dt = 0.05}, Medium<Tri>{.boundary = {robin("xmin", 1, 1)}});
    solver.restart(3);
    solver.run_until(2);
    return solver;
  };
  const auto single = solver_in(0.0F);
  const Eigen::VectorXd exact = solver_in(0.0).field().values();
  const auto ensemble = monte_carlo(single, {.samples = 4, .end_time = 2, .keep_values = true},
                                    [](const auto& path) { return path.field(); });
  for (const Eigen::VectorXd& values : {single.field().values(), ensemble.values[3].values()}) {
    EXPECT_LT((values - exact).norm(), 1e-4 * exact.norm());
    EXPECT_EQ(values, values.cast<float>().cast<double>());
  }
}

}  // namespace
