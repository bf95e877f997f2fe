#include <excita/mesh/heart.hpp>
#include <numbers>
#include <set>

#include "support/checks.hpp"

using namespace excita;

namespace {

constexpr HeartShape thick_small_heart{.left_radius = 15,
                                       .left_length = 40,
                                       .left_wall = 14,
                                       .right_width = 12,
                                       .right_radius = 27,
                                       .right_length = 42,
                                       .right_wall = 6,
                                       .base = -5,
                                       .rounding = 2.5};

/// Of the default heart's left ellipsoids, below the base.
double cut_ellipsoid_volume(double radius, double length) {
  return std::numbers::pi * radius * radius * (2 * length / 3 + 10 - 1000 / (3 * length * length));
}

/// By the midpoint rule for an indicator that is smeared over one step. The heart is symmetric in y.
double heart_volume_by_quadrature(double step) {
  const detail::HeartSolid solid({});
  double sum = 0;
  for (int i = 0; i < 112 / step; ++i) {
    for (int j = 0; j < 40 / step; ++j) {
      for (int k = 0; k < 78 / step; ++k) {
        const detail::Vector3 x{-73 + (i + 0.5) * step, (j + 0.5) * step, -(k + 0.5) * step};
        sum += std::clamp(0.5 + solid.nearest(x).second / step, 0.0, 1.0);
      }
    }
  }
  return 2 * sum * step * step * step;
}

/// Between a boundary and the base. The cones have their tips in the base, which so adds nothing.
double heart_cavity_volume(const Mesh<Tet>& heart, const GroupId& boundary) {
  double volume = 0;
  for (const auto& facet : heart.boundary(boundary).members) {
    const auto p = heart.corners(facet);
    volume += detail::simplex_measure(detail::Corners<4>{p[0], p[1], p[2], {}});
  }
  return volume;
}

double heart_region_volume(const Mesh<Tet>& heart, const GroupId& region) {
  double volume = 0;
  for (const int cell : heart.region(region).members) volume += heart.cell_measure(cell);
  return volume;
}

Index euler_number_of_facets(const std::vector<std::array<int, 3>>& facets) {
  std::set<int> nodes;
  std::set<std::array<int, 2>> edges;
  for (const auto& [a, b, c] : facets) {
    nodes.insert({a, b, c});
    edges.insert({{a, b}, {a, c}, {b, c}});
  }
  return std::ssize(nodes) - std::ssize(edges) + std::ssize(facets);
}

void expect_round_heart_cells(const Mesh<Tet>& heart, double edge) {
  double least_cosine = 1, largest_cosine = -1, shortest = 1, longest = 0, mean = 0;
  for (const auto& cell : heart.cells()) {
    const auto p = heart.corners(cell), normals = detail::barycentric_gradients(p);
    ASSERT_GT(dot(cross(p[1] - p[0], p[2] - p[0]), p[3] - p[0]), 0);
    for (int a = 0; a < 4; ++a) {
      for (int b = 0; b < a; ++b) {
        const double cosine = -dot(normals[a], normals[b]) / (norm(normals[a]) * norm(normals[b]));
        least_cosine = std::min(least_cosine, cosine), largest_cosine = std::max(largest_cosine, cosine);
        const double length = norm(p[a] - p[b]) / edge;
        shortest = std::min(shortest, length), longest = std::max(longest, length);
        mean += length / (6.0 * heart.num_cells());
      }
    }
  }
  EXPECT_GT(std::acos(largest_cosine) * 180 / std::numbers::pi, 20) << edge;
  EXPECT_LT(std::acos(least_cosine) * 180 / std::numbers::pi, 142) << edge;
  EXPECT_GT(shortest, 0.15);
  EXPECT_LT(longest, 2);
  EXPECT_NEAR(mean, 1, 0.05);
}

}  // namespace

TEST(HeartMesh, ItsVolumesConvergeAtSecondOrder) {
  const Mesh<Tet> coarse = heart_mesh(3), fine = heart_mesh(1.5);
  const double cavity = cut_ellipsoid_volume(25, 55);
  const auto cavity_error = [&](const Mesh<Tet>& heart) {
    return cavity - heart_cavity_volume(heart, "left_endocardium");
  };
  EXPECT_NEAR(std::log2(cavity_error(coarse) / cavity_error(fine)), 2, 0.2);
  EXPECT_LT(cavity_error(fine), 1e-3 * cavity);
  const double muscle = heart_volume_by_quadrature(0.5);
  EXPECT_NEAR(std::log2((coarse.measure() - muscle) / (fine.measure() - muscle)), 2, 0.3);
  EXPECT_RELATIVE(fine.measure(), muscle, 3e-4);
  // The grooves add a little to the left wall.
  EXPECT_RELATIVE(heart_region_volume(fine, "left_ventricle") + heart_region_volume(fine, "septum"),
                  cut_ellipsoid_volume(35, 65) - cavity, 3e-3);
}

TEST(HeartMesh, HasItsNodesOnTheEllipsoids) {
  const Mesh<Tet> heart = heart_mesh(2.5);
  const auto is_on = [](const Point<3>& x, double centre, double a, double b, double c) {
    return std::abs(std::hypot((x[0] - centre) / a, x[1] / b, (x[2] + 10) / c) - 1) < 1e-9;
  };
  const auto nodes_of = [&](const char* name) {
    std::vector<Point<3>> nodes;
    for (const auto& facet : heart.boundary(name).members) {
      for (const int node : facet) nodes.push_back(heart.nodes()[node]);
    }
    return nodes;
  };
  for (const Point<3>& x : nodes_of("base")) ASSERT_EQ(x[2], 0);
  for (const Point<3>& x : nodes_of("left_endocardium")) ASSERT_TRUE(is_on(x, 0, 25, 25, 55)) << x;
  // The rounded creases lie between x = -42 and 2, and those of the cavity away from the septum's middle.
  for (const Point<3>& x : nodes_of("epicardium"))
    ASSERT_TRUE(x[0] > 2 ? is_on(x, 0, 35, 35, 65) : x[0] > -42 || is_on(x, -25, 44.5, 36.5, 56.5)) << x;
  for (const Point<3>& x : nodes_of("right_endocardium")) {
    if (std::hypot(x[1] / 32, (x[2] + 10) / 52) > 0.7) continue;
    ASSERT_TRUE(x[0] > -36 ? is_on(x, 0, 35, 35, 65) : is_on(x, -25, 40, 32, 52)) << x;
  }
  EXPECT_NEAR(heart.bounds().lower[2], -75, 0.1);
}

TEST(HeartMesh, ItsTagsCoverTheBoundaryAndTheCellsOnce) {
  for (const Mesh<Tet>& heart : {heart_mesh(3), heart_mesh(2.4, thick_small_heart)}) {
    std::vector<std::array<int, 3>> tagged, outer = outer_facets(heart);
    for (const auto& group : heart.boundaries())
      tagged.insert(tagged.end(), group.members.begin(), group.members.end());
    std::sort(tagged.begin(), tagged.end());
    std::sort(outer.begin(), outer.end());
    EXPECT_TRUE(tagged == outer);
    // A ball, whose boundary is three discs and a disc with two holes.
    EXPECT_EQ(euler_number_of_facets(outer), 2);
    for (const char* disc : {"left_endocardium", "right_endocardium", "epicardium"})
      EXPECT_EQ(euler_number_of_facets(heart.boundary(disc).members), 1);
    EXPECT_EQ(euler_number_of_facets(heart.boundary("base").members), -1);
    std::vector<int> counts(heart.num_cells());
    for (const auto& region : heart.regions()) {
      for (const int cell : region.members) ++counts[cell];
    }
    EXPECT_EQ(std::count(counts.begin(), counts.end(), 1), heart.num_cells());
  }
}

TEST(HeartMesh, NamesItsRegionsByTheirPlace) {
  const Mesh<Tet> heart = heart_mesh(3);
  const auto holds = [&](const char* region, const Point<3>& x) {
    const std::vector<int>& cells = heart.region(region).members;
    return std::find(cells.begin(), cells.end(), heart.locate(x).cell) != cells.end();
  };
  EXPECT_TRUE(holds("left_ventricle", {30, 0, -10}));
  EXPECT_TRUE(holds("left_ventricle", {0, 0, -70}));
  EXPECT_TRUE(holds("septum", {-30, 0, -10}));
  EXPECT_TRUE(holds("right_ventricle", {-67, 0, -10}));
  EXPECT_FALSE(heart.find({-50, 0, -10}).has_value());
}

TEST(HeartMesh, HasNoSlivers) {
  for (const double edge : {3.0, 2.71, 2.3, 1.9}) expect_round_heart_cells(heart_mesh(edge), edge);
  expect_round_heart_cells(heart_mesh(2.4, thick_small_heart), 2.4);
}

TEST(HeartMesh, RefusesWhatItCannotMesh) {
  EXPECT_REFUSED(heart_mesh(3.1), "cannot resolve", "at most 3");
  EXPECT_REFUSED(heart_mesh(2.5, {.right_wall = 3}), "a wall of 3", "at most 2");
  EXPECT_REFUSED(heart_mesh(0), "edge length");
  EXPECT_REFUSED(heart_mesh(0.01), "32-bit");
  EXPECT_REFUSED(heart_mesh(2, {.left_wall = -1}), "A size of the heart");
  EXPECT_REFUSED(heart_mesh(2, {.base = 40}), ".base");
  EXPECT_REFUSED(heart_mesh(2, {.right_width = 5}), ".right_width");
  EXPECT_REFUSED(heart_mesh(2, {.right_width = 60}), "enclose");
  EXPECT_REFUSED(heart_mesh(3, {.right_radius = 0.5}), "no sound mesh");
}
