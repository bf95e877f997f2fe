#include <excita/integrator/semi_implicit_euler.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/fitzhugh_nagumo.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/space/p1.hpp>
#include <excita/uq/monte_carlo.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

Estimate<std::vector<double>> estimate_that_kept(std::vector<std::vector<double>> values) {
  Estimate<std::vector<double>> estimate{};
  estimate.values = std::move(values);
  return estimate;
}

}  // namespace

TEST(Covariance, OfOneShortStepIsTheNoises) {
  constexpr double dt = 1e-6, xi = 2, samples = 4096;
  const Solver solver(P1<Segment>(interval_mesh(0, 8, 8)),
                      GaussianKernelNoise{.sigma = 1, .xi = xi, .seed = 3}, FitzHughNagumo{},
                      SemiImplicitEuler{.dt = dt});
  const auto u = monte_carlo(solver, {.samples = 4096, .end_time = dt, .keep_values = true},
                             [](const auto& path) { return path.field(); });
  const Eigen::MatrixXd covariance = u.covariance(), correlation = u.correlation();
  const double variance = dt / (4 * xi * xi);
  for (Index i = 0; i < 9; ++i) {
    EXPECT_RELATIVE(covariance(i, i), u.variance.values()[i], 1e-12);
    EXPECT_EQ(correlation(i, i), 1);
    for (Index j = 0; j < i; ++j) {
      const double rho = std::exp(-std::numbers::pi / 4 * std::pow((i - j) / xi, 2));
      EXPECT_NEAR(covariance(i, j), variance * rho, 4 * variance * std::sqrt((1 + rho * rho) / samples));
      EXPECT_NEAR(correlation(j, i), rho, 4 * (1 - rho * rho) / std::sqrt(samples));
    }
  }
  const double of_another_kernel = std::exp(-1.0);
  EXPECT_GT(std::abs(correlation(2, 4) - of_another_kernel), 4 / std::sqrt(samples));
  EXPECT_NEAR(u.correlation(4)(2.0), correlation(2, 4), 1e-14);
  EXPECT_RELATIVE(u.covariance(4).values()[7], covariance(7, 4), 1e-14);
}

TEST(Covariance, CountsEachPairWhereBothAreThere) {
  constexpr double gap = std::numeric_limits<double>::quiet_NaN(), large = 1e12;
  const auto kept = estimate_that_kept({{large + 1, gap, 0.1, gap},
                                        {large + 2, 8, 0.1, gap},
                                        {large + 3, 4, 0.1, 1},
                                        {large + 4, 0, 0.1, gap}});
  const Eigen::MatrixXd covariance = kept.covariance(), correlation = kept.correlation();
  EXPECT_DOUBLE_EQ(covariance(0, 0), 5.0 / 3);
  EXPECT_DOUBLE_EQ(covariance(0, 1), -4);
  EXPECT_DOUBLE_EQ(correlation(0, 1), -1);
  EXPECT_EQ(covariance(0, 2), 0);
  EXPECT_TRUE(std::isnan(correlation(0, 2)));
  EXPECT_TRUE(std::isnan(covariance(3, 0)));
  EXPECT_REFUSED(kept.covariance(4), "no entry 4");
  EXPECT_REFUSED(estimate_that_kept({}).correlation(), ".keep_values");
  EXPECT_REFUSED(estimate_that_kept({}).covariance(0), ".keep_values");
}
