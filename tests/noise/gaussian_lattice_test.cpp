#include <excita/noise/detail/lattice/gaussian_lattice.hpp>
#include <random>

#include "support/checks.hpp"

using namespace excita;
using detail::GaussianLattice;
using detail::LatticeRoute;

namespace {

template <int Dim>
std::vector<Point<Dim>> scattered(int count, double low, double high) {
  std::mt19937 random(7);
  std::vector<Point<Dim>> points(count);
  for (Point<Dim>& x : points) {
    for (double& coordinate : x) coordinate = low + (high - low) * static_cast<double>(random()) / 0x1p32;
  }
  return points;
}

template <int Dim>
double kernel(const Point<Dim>& r, double xi, double period) {
  const int images = period > 0 ? static_cast<int>(10 * xi / period) + 2 : 0;
  double product = 1;
  for (const double distance : r) {
    double sum = 0;
    for (int m = -images; m <= images; ++m)
      sum += std::exp(-std::numbers::pi * std::pow((distance + m * period) / (2 * xi), 2));
    product *= sum;
  }
  return product;
}

template <int Dim>
GaussianLattice<Dim> lattice_at(const std::vector<Point<Dim>>& points, double xi, double period,
                                LatticeRoute route) {
  return {points, Point<Dim>::Constant(xi), Point<Dim>::Constant(period), route};
}

template <int Dim, int Lanes = 1>
Values<double, Lanes> values_of(const GaussianLattice<Dim>& lattice, Index points, const Draw& draw) {
  auto work = lattice.make_work(Lanes);
  lattice.template draw<Lanes>(draw, 1, work);
  Values<double, Lanes> values(points);
  lattice.template add_values<Lanes>(work, 0, values.num_entries() / Lanes, 1.0, values.data());
  return values;
}

/// The value at a point from the weights that the covariance is computed with.
template <int Dim>
double weighted_normals(const GaussianLattice<Dim>& lattice, Index point, const Draw& draw, int axis = 0,
                        std::array<std::int32_t, 3> site = {}) {
  if (axis == Dim) return standard_normal(draw, site);
  double sum = 0;
  for (const auto& [index, weight] : lattice.site_weights(point, axis)) {
    site[axis] = static_cast<std::int32_t>(index);
    sum += weight * weighted_normals(lattice, point, draw, axis + 1, site);
  }
  return sum;
}

template <class T>
class EveryDimension : public testing::Test {};
using Dimensions = testing::Types<std::integral_constant<int, 1>, std::integral_constant<int, 2>,
                                  std::integral_constant<int, 3>>;
TYPED_TEST_SUITE(EveryDimension, Dimensions, );

struct Domain {
  double low, high, xi, period;
};

// Open ones near and far from the origin, sparse ones, and periods from many xi to a sliver of one.
const std::vector<Domain> domains{{-6, 6, 2, 0},      {1e6, 1e6 + 1, 0.2, 0}, {0, 1, 100, 0},
                                  {0, 100, 0.5, 0},   {0, 30, 2, 30},         {-5, 9, 2, 14},
                                  {0, 17.2, 2, 17.2}, {0, 8, 2, 8},           {0, 3, 2, 3},
                                  {0, 1, 2, 1},       {0, 0.8, 2, 0.8},       {0, 1, 100, 1}};

TYPED_TEST(EveryDimension, LatticeCovarianceIsWithinOneMillionthOfTheKernel) {
  constexpr int dim = TypeParam::value;
  for (const auto& [low, high, xi, period] : domains) {
    const auto points = scattered<dim>(240, low, high);
    for (const LatticeRoute route : {LatticeRoute::direct, LatticeRoute::spline}) {
      const auto lattice = lattice_at(points, xi, period, route);
      double worst = 0;
      for (int i = 0; i < 240; ++i) {
        for (int j = i; j < std::min(i + 10, 240); ++j) {
          worst = std::max(
              worst, std::abs(lattice.covariance(i, j) - kernel<dim>(points[i] - points[j], xi, period)));
        }
      }
      EXPECT_LT(worst, 1e-6 * kernel<dim>(Point<dim>::Zero(), xi, period))
          << "xi " << xi << " period " << period;
    }
  }
}

TYPED_TEST(EveryDimension, LatticeValuesAreThoseWeightsTimesTheNormalsOnEitherRoute) {
  constexpr int dim = TypeParam::value;
  const Draw draw{.seed = 3, .stream = 1, .sample = 5, .step = 77};
  for (const auto& [low, high, xi, period] : domains) {
    const auto points = scattered<dim>(37, low, high);
    const double deviation = std::sqrt(kernel<dim>(Point<dim>::Zero(), xi, period));
    const auto direct = values_of(lattice_at(points, xi, period, LatticeRoute::direct), 37, draw);
    for (const LatticeRoute route : {LatticeRoute::direct, LatticeRoute::spline}) {
      const auto lattice = lattice_at(points, xi, period, route);
      const auto values = values_of(lattice, 37, draw);
      const auto lanes = values_of<dim, 16>(lattice, 37, {.seed = 3, .stream = 1, .sample = 2, .step = 77});
      for (Index i = 0; i < 37; ++i) {
        ASSERT_NEAR(values(i), direct(i), 1e-5 * deviation) << "xi " << xi << " period " << period;
        ASSERT_EQ(lanes(i, 3), values(i));
      }
      for (const Index i : {0, 17, 36})
        ASSERT_NEAR(values(i), weighted_normals(lattice, i, draw), 2e-6 * deviation);
    }
  }
}

TYPED_TEST(EveryDimension, PointsInLinesAlongAnyAxisGetTheValuesThatTheyHaveInAnyOrder) {
  constexpr int dim = TypeParam::value, count = 150, per_line = 50;
  const Draw draw{.seed = 3, .sample = 5, .step = 77};
  for (const auto& [low, high, xi, period] : domains) {
    for (int axis = 0; axis < dim; ++axis) {
      const auto starts = scattered<dim>(count / per_line, low, high);
      std::vector<Point<dim>> points(count), mixed(count);
      for (int i = 0; i < count; ++i) {
        points[i] = starts[i / per_line];
        points[i][axis] = low + (high - low) * (i % per_line) / per_line;
        mixed[i * 49 % count] = points[i];
      }
      const double deviation = std::sqrt(kernel<dim>(Point<dim>::Zero(), xi, period));
      const auto expected = values_of(lattice_at(mixed, xi, period, LatticeRoute::direct), count, draw);
      for (const LatticeRoute route : {LatticeRoute::direct, LatticeRoute::spline}) {
        const auto lattice = lattice_at(points, xi, period, route);
        EXPECT_EQ(lattice.layout().quad_axis(), axis);
        const auto values = values_of(lattice, count, draw);
        const auto lanes = values_of<dim, 16>(lattice, count, {.seed = 3, .sample = 2, .step = 77});
        for (Index i = 0; i < count; ++i) {
          ASSERT_NEAR(values(i), expected(i * 49 % count), 1e-5 * deviation)
              << "xi " << xi << " axis " << axis;
          ASSERT_EQ(lanes(i, 3), values(i));
        }
        ASSERT_NEAR(values(77), weighted_normals(lattice, 77, draw), 2e-6 * deviation);
      }
    }
  }
}

TEST(GaussianLattice, GrowsWithThePointsAndNotWithEmptySpace) {
  const auto entries_per_point = [](const auto& points, double xi) {
    return lattice_at(points, xi, 0, LatticeRoute::cheapest).layout().num_entries() /
           static_cast<double>(points.size());
  };
  EXPECT_LT(entries_per_point(scattered<2>(2000, 0, 1), 1e-7), 400);
  const auto oblique_sheet = [](int side) {
    auto points = scattered<3>(side * side / 4, 0, side);
    for (Point<3>& x : points) x[2] = x[0] + x[1];
    return points;
  };
  // Its box grows four times as fast as its points.
  EXPECT_LT(entries_per_point(oblique_sheet(800), 2), 1.2 * entries_per_point(oblique_sheet(200), 2));
  EXPECT_TRUE(lattice_at(scattered<2>(60000, 0, 80), 2, 0, LatticeRoute::cheapest).layout().uses_spline());
  EXPECT_FALSE(lattice_at(scattered<2>(600, 0, 80), 2, 0, LatticeRoute::cheapest).layout().uses_spline());
}

TEST(GaussianLattice, RefusesWhatNoMemoryHolds) {
  EXPECT_REFUSED(lattice_at(scattered<3>(900000, 0, 1), 1e-6, 0, LatticeRoute::cheapest),
                 "too large for memory", "GB", "raise xi");
  for (const double period : {0, 1}) {
    EXPECT_REFUSED(lattice_at(scattered<2>(10, 0, 1), 1e-300, period, LatticeRoute::cheapest),
                   "lattice is too large", "Raise xi");
  }
}

}  // namespace
