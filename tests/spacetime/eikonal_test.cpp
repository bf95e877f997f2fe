#include <excita/mesh/generators.hpp>
#include <excita/spacetime/eikonal.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

template <class Cell, class Exact>
double largest_error(const ActivationMap<P1<Cell>>& map, const Exact& exact) {
  return (map.values() - interpolate(map.field().space(), exact).values()).cwiseAbs().maxCoeff();
}

}  // namespace

TEST(Eikonal, IsExactForAPlaneFront) {
  const auto map = eikonal(P1<Tet>(irregular_box(5)),
                           {.sources = {{on_boundary("xmin"), 2}},
                            .conductivity = fibres(Point<3>(1, 0, 0), {.along = 4, .across = 0.5}),
                            .speed = 3,
                            .diffusion = 0});
  EXPECT_LT(largest_error(map, [](const Point<3>& x) { return 2 + x[0] / 6; }), 1e-6);
}

TEST(Eikonal, ConvergesToTheBoundaryLayerAtAWall) {
  // c a' - G a'' = 1 with a(0) = 0 and a'(1) = 0.
  constexpr double g = 0.04, c = 0.3;
  const auto error = [&](Index cells) {
    return largest_error(eikonal(P1<Segment>(interval_mesh(0, 1, cells)),
                                 {.sources = {{on_boundary("xmin")}}, .conductivity = g, .speed = 1.5}),
                         [&](const Point<1>& x) {
                           return x[0] / c - g / (c * c) * (std::exp(c * (x[0] - 1) / g) - std::exp(-c / g));
                         });
  };
  EXPECT_LT(error(400), 0.01);
  EXPECT_NEAR(std::log2(error(200) / error(400)), 1, 0.1);
}

TEST(Eikonal, ConvergesToTheEllipsesOfFibres) {
  const Point<2> fibre = Point<2>(2, -1).normalized();
  const auto distance = [&](const Point<2>& x) {
    const Point<2> d = x - Point<2>(1, 1);
    return std::hypot(d.dot(fibre), (d - d.dot(fibre) * fibre).norm() / 0.4);
  };
  const auto error = [&](int cells) {
    const auto map = eikonal(P1<Tri>(irregular_rectangle(2, cells)),
                             {.sources = {{[&](const Point<2>& x) { return distance(x) <= 0.5; }}},
                              .conductivity = fibres(fibre, {.along = 1, .across = 0.16}),
                              .diffusion = 0});
    return largest_error(map, [&](const Point<2>& x) { return std::max(distance(x) - 0.5, 0.0); });
  };
  EXPECT_LT(error(160), 0.04);
  EXPECT_NEAR(std::log2(error(40) / error(160)) / 2, 1, 0.2);
}

TEST(Eikonal, SlowsARoundFrontByItsCurvature) {
  constexpr double g = 3.325e-3, plane = 0.09001126;
  const auto map = eikonal(
      P1<Tri>(rectangle_mesh({0, 0}, {1, 1}, {200, 200})),
      {.sources = {{[](const Point<2>& x) { return x.norm() < 0.2; }}}, .conductivity = g, .speed = 1.561});
  // The speed is plane - G / r, times 1 + (G / plane r)^2 to the next order.
  const double speed = 0.1 / (*map({0.55, 0}) - *map({0.45, 0}));
  EXPECT_NEAR(speed, plane - g / 0.5, 0.1 * g / 0.5);
}

TEST(Eikonal, FollowsASurfaceAndCrossesAPeriodicSeam) {
  const auto rolled = mapped<SurfaceTri>(rectangle_mesh({0, 0}, {3, 1}, {300, 4}), [](const Point<2>& x) {
    return Point<3>(std::cos(x[0]), std::sin(x[0]), x[1]);
  });
  const auto along = eikonal(P1<SurfaceTri>(rolled),
                             {.sources = {{[](const Point<3>& x) { return x[0] == 1; }}}, .diffusion = 0});
  EXPECT_NEAR(along.values().maxCoeff(), 3, 1e-4);
  const auto around =
      eikonal(P1<Segment>(interval_mesh(0, 1, 10), {.periodic = {true}}),
              {.sources = {{[](const Point<1>& x) { return std::abs(x[0] - 0.1) < 0.01; }}}, .diffusion = 0});
  EXPECT_NEAR(*around(0.9), 0.2, 1e-9);
}

TEST(Eikonal, IgnoresASourceThatIsOvertakenAndPartsWithoutOne) {
  const P1<Segment> space(
      Mesh<Segment>({.nodes = {Point<1>(0), Point<1>(1), Point<1>(2), Point<1>(3), Point<1>(5), Point<1>(6)},
                     .cells = {{0, 1}, {1, 2}, {2, 3}, {4, 5}}}));
  const auto at = [](double place, double time) {
    return FrontSource<1>{[place](const Point<1>& x) { return x[0] == place; }, time};
  };
  const auto map = eikonal(space, {.sources = {at(0, 1), at(1, 9), at(3, 1.5)}, .diffusion = 0});
  EXPECT_TRUE(map.values().head(4).isApprox(Eigen::Vector4d(1, 2, 2.5, 1.5), 1e-9));
  EXPECT_FALSE(map(5.5).has_value());
  EXPECT_REFUSED(eikonal(space, {}), ".sources");
  EXPECT_REFUSED(eikonal(space, {.sources = {at(4, 0)}}), "Source 0 touches no node");
  EXPECT_REFUSED(eikonal(space, {.sources = {at(0, 0)}, .speed = 0}), ".speed");
}
