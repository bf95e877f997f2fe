#include <excita/mesh/detail/periodicity.hpp>
#include <excita/mesh/detail/quadrature.hpp>
#include <limits>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

template <class Cell>
double boundary_measure(const Mesh<Cell>& mesh, const std::vector<typename Mesh<Cell>::Facet>& facets) {
  double sum = 0;
  for (const auto& facet : facets) sum += detail::simplex_measure(mesh.corners(facet));
  return sum;
}

TEST(Generators, GiveTheirCountsMeasuresAndSides) {
  const auto line = interval_mesh(-1, 69, 500);
  EXPECT_EQ(line.num_nodes(), 501);
  EXPECT_NEAR(line.measure(), 70, 1e-12);
  EXPECT_EQ(line.nodes()[line.boundary("xmax").members.at(0)[0]][0], 69);

  const auto sheet = rectangle_mesh({0, 1}, {3, 3}, {6, 5});
  EXPECT_EQ(sheet.num_cells(), 60);
  EXPECT_EQ(sheet.cells()[0], (std::array{0, 1, 8}));  // the rising diagonal
  EXPECT_NEAR(boundary_measure(sheet, sheet.boundary("ymin").members), 3, 1e-12);
  EXPECT_NEAR(boundary_measure(sheet, outer_facets(sheet)), 10, 1e-12);

  const auto slab = box_mesh({0, 0, 0}, {20, 7, 3}, {8, 4, 1});
  EXPECT_EQ(slab.num_nodes(), 90);
  EXPECT_EQ(slab.num_cells(), 192);
  EXPECT_NEAR(slab.measure(), 420, 1e-11);
  EXPECT_NEAR(boundary_measure(slab, slab.boundary(6).members), 140, 1e-11);
  EXPECT_NEAR(boundary_measure(slab, outer_facets(slab)), 2 * (140 + 60 + 21),
              1e-10);  // so the cells conform
}

TEST(Generators, RefuseImpossibleBoxes) {
  EXPECT_REFUSED(interval_mesh(0, 1, 0), "0 cells along x", "at least one");
  EXPECT_REFUSED(rectangle_mesh({0, 1}, {1, 0}, {2, 2}), "extent along y", "lower corner first");
  EXPECT_REFUSED(box_mesh({0, 0, 0}, {1, 1, 1}, {5000, 5000, 5000}), "too large", "fewer cells");
}

TEST(Mesh, RefusesBrokenData) {
  const auto spoilt = [](const auto& spoil) {
    MeshData<Tri> data = rectangle_mesh({0, 0}, {1, 1}, {1, 1}).data();
    spoil(data);
    return Mesh<Tri>(data);
  };
  EXPECT_REFUSED(spoilt([](auto& data) { data.cells[1][2] = 4; }), "names node 4");
  EXPECT_REFUSED(spoilt([](auto& data) { data.cells.pop_back(); }), "Node 2 belongs to no cell");
  EXPECT_REFUSED(spoilt([](auto& data) { data.nodes[1][0] = std::numeric_limits<double>::quiet_NaN(); }),
                 "Node 1", "finite");
  EXPECT_REFUSED(spoilt([](auto& data) { data.nodes[2] = Point<2>(0.3, 0.3); }), "Cell 1", "zero measure");
  EXPECT_REFUSED(interval_mesh(0, 1, 2).boundary("left"), "\"left\"", "\"xmin\" (tag 1), \"xmax\" (tag 2)");
}

TEST(Mesh, LocatesEveryPointInsideAndNoneOutside) {
  const auto mesh = irregular_rectangle(3, 25);
  std::mt19937 random(2);
  for (int trial = 0; trial < 2000; ++trial) {
    const Point<2> x(static_cast<double>(random() % 41) / 10 - 0.5,
                     static_cast<double>(random() % 4001) / 1000 - 0.5);
    const auto found = mesh.find(x);
    ASSERT_EQ(found.has_value(), x.minCoeff() >= 0 && x.maxCoeff() <= 3) << x;
    if (!found) continue;
    Point<2> again(0, 0);
    for (int k = 0; k < 3; ++k) again += found->barycentric[k] * mesh.nodes()[mesh.cells()[found->cell][k]];
    ASSERT_LT((again - x).norm(), 1e-13);
  }
  EXPECT_REFUSED(mesh.locate({3.01, 1}), "(3.01, 1) lies outside", "(0, 0) to (3, 3)");
}

TEST(Mesh, LocatesPointsOfTheSmoothSurfaceThatItApproximates) {
  const auto on_cylinder = [](const Point<2>& x) { return Point<3>(std::cos(x[0]), std::sin(x[0]), x[1]); };
  const auto mesh = mapped<SurfaceTri>(rectangle_mesh({0, 0}, {3, 1}, {12, 4}), on_cylinder);
  EXPECT_NEAR(mesh.measure(), 24 * std::sin(0.125), 1e-13);
  EXPECT_TRUE(mesh.find(on_cylinder({1.12, 0.4})));
  EXPECT_FALSE(mesh.find({0, 0.5, 0.5}));
}

TEST(Periodicity, GluesSidesAndCorners) {
  const auto mesh = box_mesh({1, 1, 1}, {3, 4, 5}, {2, 3, 4});
  const detail::Periodicity<Tet> glued(mesh, {true, false, true});
  EXPECT_EQ(glued.periods(), Point<3>(2, 0, 4));
  for (Index node = 0; node < mesh.num_nodes(); ++node) {
    const Point<3>& x = mesh.nodes()[node];
    EXPECT_EQ(mesh.nodes()[glued.original(node)], Point<3>(x[0] == 3 ? 1 : x[0], x[1], x[2] == 5 ? 1 : x[2]));
  }
}

TEST(Periodicity, RefusesSidesThatDoNotMatch) {
  const auto square = rectangle_mesh({0, 0}, {1, 1}, {4, 4});
  const auto glue_x = [&](const auto& map) {
    return detail::Periodicity<Tri>(mapped<Tri>(square, map), {true, false});
  };
  EXPECT_REFUSED(glue_x([](const Point<2>& x) { return Point<2>(x[0], std::pow(x[1], 1 + x[0])); }),
                 "xmin and xmax do not match", "node 9 at (1, 0.0625) has no partner", "Periodic Curve");
  EXPECT_REFUSED(glue_x([](const Point<2>& x) { return Point<2>(x[0] * (1 + x[1]), x[1]); }),
                 "5 and 1 nodes");
  EXPECT_REFUSED(glue_x([](const Point<2>& x) { return Point<2>(x[0] - x[1], x[0] + x[1]); }),
                 "no flat sides");
  EXPECT_NO_THROW(glue_x([](const Point<2>& x) { return Point<2>(x[0], x[1] + 1e-7 * x[0]); }));
}

template <int Vertices>
void expect_degree_five() {
  for (int code = 0; code < std::pow(6, Vertices); ++code) {
    std::array<int, Vertices> power{};
    for (int k = 0, rest = code; k < Vertices; ++k, rest /= 6) power[k] = rest % 6;
    const int degree = std::accumulate(power.begin(), power.end(), 0);
    if (degree > 5) continue;
    double exact = std::tgamma(Vertices) / std::tgamma(Vertices + degree), sum = 0;
    for (const int p : power) exact *= std::tgamma(p + 1);
    for (const auto& [barycentric, weight] : detail::quadrature_rule<Vertices>()) {
      double term = weight;
      for (int k = 0; k < Vertices; ++k) term *= std::pow(barycentric[k], power[k]);
      sum += term;
    }
    EXPECT_RELATIVE(sum, exact, 1e-14);
  }
}

TEST(Quadrature, IsExactToDegreeFive) {
  expect_degree_five<2>();
  expect_degree_five<3>();
  expect_degree_five<4>();
}

}  // namespace
