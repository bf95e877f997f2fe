#include <excita/mesh/generators.hpp>
#include <excita/mesh/refine.hpp>
#include <excita/mesh/ventricle.hpp>
#include <set>

#include "support/checks.hpp"
#include "support/scarce_memory.hpp"

using namespace excita;

namespace {

/// Cells or facets as sets of places, whatever their numbers.
template <class Cell, class Pieces>
auto shapes_of(const Mesh<Cell>& mesh, const Pieces& pieces) {
  std::multiset<std::set<std::vector<double>>> shapes;
  for (const auto& piece : pieces) {
    std::set<std::vector<double>> shape;
    for (const int node : piece) shape.emplace(mesh.nodes()[node].begin(), mesh.nodes()[node].end());
    shapes.insert(shape);
  }
  return shapes;
}

template <class Cell>
void expect_same_geometry(const Mesh<Cell>& mesh, const Mesh<Cell>& expected) {
  EXPECT_EQ(mesh.num_nodes(), expected.num_nodes());
  EXPECT_TRUE(shapes_of(mesh, mesh.cells()) == shapes_of(expected, expected.cells()));
  for (const auto& side : expected.boundaries())
    EXPECT_TRUE(shapes_of(mesh, mesh.boundary(side.name).members) == shapes_of(expected, side.members));
}

double signed_volume(const Mesh<Tet>& mesh) {
  double sum = 0;
  for (const auto& cell : mesh.cells()) {
    const auto p = mesh.corners(cell);
    sum += dot(cross(p[1] - p[0], p[2] - p[0]), p[3] - p[0]) / 6;
  }
  return sum;
}

void expect_closed_by_its_boundaries(const Mesh<Tet>& mesh) {
  std::vector<Mesh<Tet>::Facet> tagged;
  for (const auto& side : mesh.boundaries())
    tagged.insert(tagged.end(), side.members.begin(), side.members.end());
  EXPECT_TRUE(shapes_of(mesh, tagged) == shapes_of(mesh, outer_facets(mesh)));
  EXPECT_RELATIVE(signed_volume(mesh), mesh.measure(), 1e-12);
}

TEST(Refinement, ThatCannotFitIsRefusedBeforeItBegins) {
  const auto square = rectangle_mesh({0, 0}, {1, 1}, {2, 2});
  EXPECT_REFUSED(nested_meshes(square, 30), "refine 30 times", "at most 13 times");
  if (!ScarceMemory::is_possible) return;
  const ScarceMemory scarce(1e8);
  EXPECT_REFUSED(nested_meshes(square, 12), "a mesh of 134217728 cells needs at least 3.8 GB",
                 "Refine less often");
  EXPECT_REFUSED(box_mesh({0, 0, 0}, {1, 1, 1}, {300, 300, 300}), "a mesh of 162000000 cells", "GB");
  EXPECT_REFUSED(ventricle_mesh(0.008), "Out of memory: a mesh of");
}

}  // namespace

TEST(Refinement, OfARegularMeshIsTheFinerRegularMesh) {
  expect_same_geometry(nested_meshes(interval_mesh(0, 3, 3), 2)[2], interval_mesh(0, 3, 12));
  expect_same_geometry(nested_meshes(rectangle_mesh({0, 0}, {2, 1}, {2, 1}), 2)[2],
                       rectangle_mesh({0, 0}, {2, 1}, {8, 4}));
  expect_same_geometry(nested_meshes(rectangle_mesh<Quad>({0, 0}, {2, 1}, {2, 1}), 2)[2],
                       rectangle_mesh<Quad>({0, 0}, {2, 1}, {8, 4}));
  expect_same_geometry(nested_meshes(box_mesh({0, 0, 0}, {2, 1, 1}, {2, 1, 1}), 3)[3],
                       box_mesh({0, 0, 0}, {2, 1, 1}, {16, 8, 8}));
}

TEST(Refinement, KeepsAnIrregularMeshWholeAndOriented) {
  const auto coarse = ventricle_mesh(0.4), fine = refined(coarse);
  EXPECT_RELATIVE(fine.measure(), coarse.measure(), 1e-13);
  expect_closed_by_its_boundaries(fine);
}

TEST(Refinement, HandsDownRegionsDataAndLinks) {
  auto data = rectangle_mesh({0, 0}, {2, 1}, {2, 1}).data();
  data.regions = {{7, "right", {2, 3}}};
  data.cell_data = {{"pair", 2, {0, 0, 0, 0, 1, 5, 1, 5}}};
  data.point_data = {{"x", 1, {0, 1, 2, 0, 1, 2}}};
  data.periodic_links = {{2, 0}, {5, 3}};
  const auto mesh = nested_meshes(Mesh<Tri>(data), 2).back();
  EXPECT_EQ(mesh.region("right").members.size(), 32U);
  for (const int cell : mesh.region(7).members) EXPECT_GT(mesh.centroid(cell)[0], 1);
  for (Index cell = 0; cell < mesh.num_cells(); ++cell)
    EXPECT_EQ(mesh.cell_data("pair")(cell, 1), mesh.centroid(cell)[0] > 1 ? 5 : 0);
  for (Index node = 0; node < mesh.num_nodes(); ++node)
    EXPECT_EQ(mesh.point_data("x")(node), mesh.nodes()[node][0]);
  EXPECT_EQ(mesh.data().periodic_links.size(), 5U);
  for (const auto& [a, b] : mesh.data().periodic_links)
    EXPECT_EQ(mesh.nodes()[a] - mesh.nodes()[b], Point<2>(2, 0));
}

TEST(Ventricle, ConvergesToTheWallsVolume) {
  const auto missing = [](double edge) { return 1 - ventricle_mesh(edge).measure() / 3.234734; };
  EXPECT_LT(std::abs(missing(0.1)), 0.005);
  EXPECT_NEAR(missing(0.1) / missing(0.05), 4, 0.3);
  for (const double edge : {5.0, 0.31, 0.13}) expect_closed_by_its_boundaries(ventricle_mesh(edge));
  EXPECT_REFUSED(ventricle_mesh(0.1, {.base = 2}), "must cut the cavity");
  EXPECT_REFUSED(ventricle_mesh(1e-5), "too large");
}

TEST(Location, NearACurvedRimIsInTheNearestCell) {
  const auto coarse = ventricle_mesh(0.3), fine = ventricle_mesh(0.11);
  int outside = 0;
  for (const Point<3>& x : fine.nodes()) {
    outside += coarse.find(x) ? 0 : 1;
    EXPECT_LT((coarse.position(coarse.locate_near(x)) - x).norm(), 0.06);
  }
  EXPECT_GT(outside, 500);
  EXPECT_REFUSED(coarse.locate_near({0, 0, 0}), "outside the mesh");
}
