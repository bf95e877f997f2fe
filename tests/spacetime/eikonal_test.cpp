#include <excita/mesh/generators.hpp>
#include <excita/mesh/submesh.hpp>
#include <excita/spacetime/eikonal.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

template <class Cell, class Exact>
double largest_error(const ActivationMap<P1<Cell>>& map, const Exact& exact) {
  return (map.values() - interpolate(map.field().space(), exact).values()).cwiseAbs().maxCoeff();
}

/// A cube of side 20, whose inner nodes are shaken by up to a fifth of their spacing along each axis.
Mesh<Tet> shaken_cube(int cells) {
  std::mt19937 random(3);
  return mapped<Tet>(box_mesh({0, 0, 0}, {20, 20, 20}, {cells, cells, cells}), [&](Point<3> x) {
    for (int axis = 0; axis < 3; ++axis) {
      const double shift = 20.0 / cells * (static_cast<double>(random() % 401) / 1000 - 0.2);
      if (x[axis] > 1e-9 && x[axis] < 20 - 1e-9) x[axis] += shift;
    }
    return x;
  });
}

template <int Dim>
FrontSource<Dim> source_at_node(const Point<Dim>& node, double time = 0) {
  return {[node](const Point<Dim>& x) { return (x - node).norm() < 1e-9; }, time};
}

/// Over the nodes at which exact() is positive.
template <class Cell, class Exact>
double worst_relative_delay(const ActivationMap<P1<Cell>>& map, const Exact& exact) {
  double worst = 0;
  for (Index node = 0; const auto& x : map.field().space().mesh().nodes()) {
    const double time = map.values()[node++];
    if (exact(x) > 0) worst = std::max(worst, std::abs(time / exact(x) - 1));
  }
  return worst;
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

TEST(Eikonal, IsExactForPointSourcesOnObtuseTetrahedra) {
  const P1<Tet> space(shaken_cube(12));
  const Point<3> fibre = Point<3>(1, -2, 0.5).normalized(), corner(0, 20, 0), other(20, 0, 20);
  for (const double across : {0.6, 0.2, 0.06}) {
    const auto way = [&](const Point<3>& d) {
      return std::hypot(d.dot(fibre) / 0.6, (d - d.dot(fibre) * fibre).norm() / across);
    };
    EikonalOptions<Tet> options{.sources = {source_at_node(corner)},
                                .conductivity = fibres(fibre, {.along = 0.36, .across = across * across}),
                                .diffusion = 0};
    const auto from_corner = [&](const Point<3>& x) { return way(x - corner); };
    EXPECT_LT(worst_relative_delay(eikonal(space, options), from_corner), 1e-3) << across;
    if (across != 0.2) continue;
    // A little diffusion changes little.
    options.diffusion = 1e-4;
    EXPECT_LT(worst_relative_delay(eikonal(space, options), from_corner), 1e-3);
    // The kink where two fronts meet spoils the cells that it crosses, and a little the rays that graze it.
    options.diffusion = 0;
    options.sources.push_back(source_at_node(other, 15));
    const auto away_from_collision = [&](const Point<3>& x) {
      const double first = way(x - corner), second = 15 + way(x - other);
      return std::abs(first - second) > 2 * (20.0 / 12) / across ? std::min(first, second) : 0;
    };
    EXPECT_LT(worst_relative_delay(eikonal(space, options), away_from_collision), 5e-3);
  }
}

TEST(Eikonal, FollowsRaysThatBend) {
  // A speed of 1 + z / 10, and three times that along x, makes the cube a piece of hyperbolic space.
  const auto error = [](int cells) {
    const auto tensor = [](const Point<3>& x) -> Tensor<3> {
      return (std::pow(1 + x[2] / 10, 2) * Point<3>(9, 1, 1)).asDiagonal();
    };
    const auto map =
        eikonal(P1<Tet>(shaken_cube(cells)),
                {.sources = {source_at_node<3>({0, 0, 0})}, .conductivity = tensor, .diffusion = 0});
    return worst_relative_delay(map, [](const Point<3>& x) {
      const double square = x[0] * x[0] / 9 + x[1] * x[1] + x[2] * x[2];
      return x.norm() > 10 && x[2] < 15 ? 10 * std::acosh(1 + square / (200 + 20 * x[2])) : 0;
    });
  };
  const double fine = error(20);
  EXPECT_LT(fine, 0.05);  // a cell's one speed is off by as much at its top and bottom
  EXPECT_GT(std::log2(error(10) / fine), 0.8);
}

TEST(Eikonal, GoesAroundAHoleOnACurvedSurface) {
  // A rolled sheet with a slot from one side. Behind it the front comes by way of the slot's two corners.
  const Mesh<Tri> square = rectangle_mesh({0, 0}, {20, 20}, {40, 40});
  const auto is_kept = [&](Index cell) {
    return square.centroid(cell)[0] < 5 || std::abs(square.centroid(cell)[1] - 7.5) > 2.5;
  };
  const Mesh<Tri> sheet = submesh(square, is_kept).mesh;
  const auto roll = [](const Point<2>& x) {
    return Point<3>(8 * std::cos(x[0] / 8), 8 * std::sin(x[0] / 8), x[1]);
  };
  const auto map = eikonal(P1<SurfaceTri>(mapped<SurfaceTri>(sheet, roll)),
                           {.sources = {source_at_node(roll({20, 0}))}, .diffusion = 0});
  const auto behind_slot = [](const Point<3>& x) {
    const double along = 8 * std::atan2(x[1], x[0]);
    return along > 5 && x[2] > 9 ? std::hypot(15, 5) + 5 + std::hypot(along - 5, x[2] - 10) : 0;
  };
  EXPECT_LT(worst_relative_delay(map, behind_slot), 0.003);
}

TEST(Eikonal, StartsAnewWhereACableEnters) {
  MeshData<Tet> data = shaken_cube(8).data();
  const int outside = static_cast<int>(data.nodes.size());
  data.nodes.insert(data.nodes.end(), {{-6, 0, 8}, {-6, 0, 0}});
  data.lines = {.ends = {{outside, outside + 1}, {outside + 1, 0}},
                .cross_sections = {1, 1},
                .conductivities = {4, 4},
                .has_membrane = {true, true}};
  const P1<Tet> space{Mesh<Tet>(data)};
  for (const double diffusion : {0.0, 1e-5}) {
    const auto map =
        eikonal(space, {.sources = {source_at_node(data.nodes[outside])}, .diffusion = diffusion});
    EXPECT_NEAR(map.values()[outside + 1], 4, 1e-3);
    EXPECT_LT(worst_relative_delay(map, [](const Point<3>& x) { return x[0] < 0 ? 0 : 7 + x.norm(); }), 1e-3);
  }
}

TEST(Eikonal, SaysWhenItsRoundsRunOut) {
  EXPECT_REFUSED(
      eikonal(P1<Tet>(shaken_cube(8)), {.sources = {source_at_node<3>({0, 20, 0})},
                                        .conductivity = fibres(Point<3>(1, -2, 0.5), {.along = 900}),
                                        .diffusion = 0,
                                        .max_iterations = 1}),
      ".max_iterations");
}

TEST(Eikonal, RefractsAPlaneFrontExactly) {
  // Snell's law: the slope along the interface x = 10 is the same on both sides.
  const auto exact = [](const Point<2>& x) {
    return 0.3 * x[1] + std::sqrt(1 - 0.09) * std::min(x[0], 10.0) + 0.4 * std::max(x[0] - 10, 0.0);
  };
  const Mesh<Tri> square = rectangle_mesh({0, 0}, {20, 20}, {10, 10});
  EikonalOptions<Tri> options{.conductivity = [](const Point<2>& x) { return x[0] < 10 ? 1.0 : 4.0; },
                              .diffusion = 0};
  for (const Point<2>& x : square.nodes()) {
    if (x[0] == 0 || x[1] == 0) options.sources.push_back(source_at_node(x, exact(x)));
  }
  EXPECT_LT(largest_error(eikonal(P1<Tri>(square), options), exact), 1e-4);
}
