#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

/// Two fields that only gather noise.
struct Inert {
  static constexpr std::array fields{"u", "v"};
  std::array<double, 2> diffusivities() const { return {0, 0}; }
  template <class T>
  std::array<T, 2> rate(const std::array<T, 2>& /*y*/) const {
    return {0, 0};
  }
};

auto brownian(const P1<Tri>& space, const GaussianKernelNoise& noise, double dt, double end_time) {
  Solver solver(space, noise, Inert{}, SemiImplicitEuler{.dt = dt});
  solver.run_until(end_time);
  return solver;
}

/// By how many standard errors the sampled covariance of two points at t = 0.4 differs from `expected`.
struct Covariances {
  Covariances(const P1<Tri>& space, const GaussianKernelNoise& noise, double dt,
              const std::vector<Point<2>>& points)
      : values(4000, points.size()) {
    auto solver = brownian(space, noise, dt, 0);
    for (Index sample = 0; sample < values.rows(); ++sample) {
      solver.restart(sample);
      solver.run_until(0.4);
      const auto u = solver.field("u");
      for (Index k = 0; k < values.cols(); ++k) values(sample, k) = u(points[k]);
    }
  }

  double errors_from(double expected, int i, int j) const {
    const Eigen::ArrayXd products = values.col(i) * values.col(j);
    return std::abs(products.mean() - expected) /
           std::sqrt((products - products.mean()).square().mean() / values.rows());
  }

  Eigen::ArrayXXd values;
};

double kernel(double r, double xi) {
  return std::exp(-std::numbers::pi * r * r / (4 * xi * xi)) / (4 * xi * xi);
}

TEST(GaussianKernelNoise, HasTheKernelsCovarianceWhateverTheMeshAndStep) {
  for (const auto& [cells, dt] :
       {std::pair(4, 0.4), std::pair(4, 0.05), std::pair(24, 0.4), std::pair(24, 0.05)}) {
    const auto graded = mapped<Tri>(rectangle_mesh({0, 0}, {2, 2}, {cells, cells}),
                                    [](const Point<2>& x) { return Point<2>(x[0] * x[0], x[1]); });
    const Covariances sampled(P1<Tri>(graded), {.sigma = 3, .xi = 1.2, .seed = 1}, dt,
                              {{0, 1}, {1, 1}, {4, 2}});
    for (const auto& [i, j, r] : {std::tuple(0, 0, 0.0), {2, 2, 0.0}, {0, 1, 1.0}}) {
      EXPECT_LT(sampled.errors_from(0.4 * 9 * kernel(r, 1.2), i, j), 4);
      EXPECT_GT(sampled.errors_from(0.4 * 3 * kernel(r, 1.2), i, j), 4);  // sigma as a variance
    }
    EXPECT_GT(sampled.errors_from(0.4 * 9 * kernel(std::sqrt(2.0), 1.2), 0, 1), 4);  // another length
  }
}

TEST(GaussianKernelNoise, CrossesTheSeamOnlyOnAPeriodicAxis) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {10, 10}, {20, 20}), {.periodic = {true, false}});
  const Covariances sampled(space, {.sigma = 1, .xi = 1, .seed = 2}, 0.4,
                            {{0.5, 5}, {9.5, 5}, {5, 0.5}, {5, 9.5}});
  EXPECT_LT(sampled.errors_from(0.4 * kernel(1, 1), 0, 1), 4);
  EXPECT_GT(sampled.errors_from(0, 0, 1), 4);
  EXPECT_LT(sampled.errors_from(0, 2, 3), 4);
  EXPECT_GT(sampled.errors_from(0.4 * kernel(1, 1), 2, 3), 4);
}

TEST(GaussianKernelNoise, IsOnePathOnEveryMeshAndStep) {
  const GaussianKernelNoise noise{
      .sigma = 4, .xi = 2, .seed = 9, .path_dt = 0.025};  // of deviation 1 at t = 1
  for (const bool periodic : {false, true}) {
    const auto coarse =
        brownian(P1<Tri>(irregular_rectangle(24, 6), {.periodic = {periodic, periodic}}), noise, 0.1, 1)
            .field();
    const double low = periodic ? 0 : -3;
    const auto fine = brownian(P1<Tri>(rectangle_mesh({low, low}, {low + 24, low + 24}, {120, 120}),
                                       {.periodic = {periodic, periodic}}),
                               noise, 0.025, 1)
                          .field();
    EXPECT_GT(coarse.values().norm(), 4);
    for (const double along : {0, 4, 8, 20}) {
      EXPECT_NEAR(coarse({along, 0}), fine({along, 0}), 1e-5);
      EXPECT_NEAR(coarse({0, along}), fine({0, along}), 1e-5);
    }
  }
}

TEST(GaussianKernelNoise, DrivesTheChosenFieldsIndependently) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {200, 200}, {40, 40}));
  const auto first = brownian(space, {.xi = 1}, 1, 1),
             both = brownian(space, {.xi = 1, .fields = {"v", "u"}}, 1, 1);
  EXPECT_EQ(first.field("v").values().norm(), 0);
  EXPECT_EQ(first.field("u").values(), both.field("u").values());
  const Eigen::VectorXd u = both.field("u").values(), v = both.field("v").values();
  EXPECT_LT(std::abs(u.dot(v)) / (u.norm() * v.norm()), 4 / 41.0);
  EXPECT_REFUSED(brownian(space, {.fields = {"w"}}, 1, 0), "no field \"w\"", "u, v");
}

TEST(GaussianKernelNoise, AdjacentSeedsShareNoPath) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {10, 10}, {3, 3}));
  std::vector<double> corners;
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    auto solver = brownian(space, {.seed = seed}, 1, 0);
    for (int sample = 0; sample < 4; ++sample) {
      solver.restart(sample);
      solver.step();
      EXPECT_THAT(corners, testing::Not(testing::Contains(solver.field().values()[0])));
      corners.push_back(solver.field().values()[0]);
    }
  }
}

TEST(GaussianKernelNoise, RefusesBadParameters) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {1, 1}, {2, 2}));
  for (const double xi : {0.0, -1.0, HUGE_VAL, std::nan("")}) {
    EXPECT_REFUSED(brownian(space, {.xi = xi}, 1, 0), "xi is", "positive and finite", "correlation length");
  }
  EXPECT_REFUSED(brownian(space, {.sigma = -1}, 1, 0), "sigma is -1");
  EXPECT_REFUSED(brownian(space, {.path_dt = 0.03}, 0.1, 0), "path_dt = 0.03", "divides");
  EXPECT_REFUSED(brownian(space, {.path_dt = 0.2}, 0.1, 0), "path_dt = 0.2");
}

}  // namespace
