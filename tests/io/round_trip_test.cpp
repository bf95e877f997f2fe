#include <excita/io/read_mesh.hpp>
#include <excita/io/vtu.hpp>
#include <excita/mesh/generators.hpp>
#include <random>

#include "support/checks.hpp"
#include "support/mesh_writer.hpp"

using namespace excita;

namespace {

/// A shaken grid in any unit of length, with random regions and data.
template <class Cell>
Mesh<Cell> random_mesh(unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform(-1, 1);
  const auto count = [&] { return static_cast<Index>(1 + random() % 4); };
  const auto grid = [&] {
    if constexpr (Cell::dim == 2) return rectangle_mesh({0, 0}, {4, 4}, {count(), count()});
    if constexpr (Cell::dim == 3) return box_mesh({0, 0, 0}, {4, 4, 4}, {count(), count(), count()});
  }();
  MeshData<Cell> data{.cells = grid.cells(),
                      .boundaries = grid.boundaries(),
                      .point_data = {{"w"}},
                      .cell_data = {{"fibre", 3}}};
  const double unit = std::pow(10.0, 9 * uniform(random));
  for (const auto& x : grid.nodes()) {
    const detail::Vector3 shake{uniform(random), uniform(random), uniform(random)};
    data.nodes.push_back(detail::unpadded<Cell::space_dim>(unit * (detail::padded(x) + 0.1 * shake)));
    data.point_data[0].values.push_back(
        std::ldexp(uniform(random), static_cast<int>(1000 * uniform(random))));
  }
  data.regions.resize(std::min<Index>(count(), 2));
  for (int cell = 0; cell < grid.num_cells(); ++cell) {
    const int region = (cell < 2 ? cell : random()) % data.regions.size();
    data.regions[region].tag = 3 + 1000 * region;
    data.regions[region].members.push_back(cell);
    for (int k = 0; k < 3; ++k) data.cell_data[0].values.push_back(uniform(random));
  }
  return Mesh<Cell>(data);
}

template <class Simplices>
Simplices unoriented(Simplices simplices) {
  for (auto& simplex : simplices) simplex = detail::sorted(simplex);
  return simplices;
}

struct Kept {
  bool boundaries = true, point_data = false, cell_data = false;
  double rounding = 0;
};

template <class Cell>
void expect_same(const Mesh<Cell>& found, const Mesh<Cell>& mesh, const Kept& kept) {
  ASSERT_EQ(unoriented(found.cells()), unoriented(mesh.cells()));
  for (Index node = 0; node < mesh.num_nodes(); ++node) {
    ASSERT_LE((found.nodes()[node] - mesh.nodes()[node]).norm(), kept.rounding * mesh.nodes()[node].norm());
    if (kept.point_data) {
      ASSERT_NEAR(found.point_data("w")(node), mesh.point_data("w")(node),
                  kept.rounding * std::abs(mesh.point_data("w")(node)));
    }
  }
  if (kept.cell_data) {
    EXPECT_THAT(found.cell_data("fibre").values,
                testing::Pointwise(testing::DoubleNear(kept.rounding), mesh.cell_data("fibre").values));
  }
  EXPECT_EQ(found.regions().size(), mesh.regions().size());
  for (const auto& region : mesh.regions()) EXPECT_EQ(found.region(region.tag).members, region.members);
  ASSERT_EQ(found.boundaries().size(), kept.boundaries ? mesh.boundaries().size() : 0);
  for (const auto& side : found.boundaries())
    EXPECT_EQ(unoriented(side.members), unoriented(mesh.boundary(side.tag).members));
}

template <class Cell>
void expect_round_trips(unsigned seed) {
  SCOPED_TRACE(detail::text(Cell::name, " with seed ", seed));
  const ScratchFolder folder;
  const Mesh<Cell> mesh = random_mesh<Cell>(seed);
  MeshWriter<Cell> writer(mesh, seed);
  const auto expect_read = [&](const std::filesystem::path& path, const Kept& kept) {
    SCOPED_TRACE(path);
    const Mesh<Cell> found = read_mesh<Cell>(path);
    expect_same(found, mesh, kept);
    for (int node = 0; node < mesh.num_nodes(); ++node)
      ASSERT_EQ(found.node_number(node), writer.number_of(node));
  };
  for (const int version : {2, 4})
    expect_read(writer.gmsh(folder, version, seed % 2 == 0), {.point_data = true, .cell_data = true});
  expect_read(writer.freefem(folder), {});
  expect_read(writer.medit(folder), {});
  expect_read(writer.triangle(folder), {});
  expect_read(writer.opencarp(folder), {.cell_data = true});
  write_vtu(folder / "own.vtu", mesh);
  expect_same(read_mesh<Cell>(folder / "own.vtu"), mesh,
              {.boundaries = false, .point_data = true, .cell_data = true});
}

TEST(RoundTrip, RandomMeshesComeBackExactlyFromEveryFormat) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    expect_round_trips<Tri>(seed);
    expect_round_trips<SurfaceTri>(seed + 100);
    expect_round_trips<Tet>(seed + 200);
  }
}

TEST(RoundTrip, TagsOutrankDataOfAnyNameAndNoDataAreLost) {
  const ScratchFolder folder;
  MeshData<Tri> data = rectangle_mesh({0, 0}, {1, 1}, {1, 1}).data();
  data.regions = {{7, "", {0}}, {8, "", {1}}};
  data.cell_data = {{"gmsh:physical", 1, {1, 1}}, {"region", 1, {2, 3}}, {"", 1, {4, 5}}};
  write_vtu(folder / "mesh.vtu", Mesh<Tri>(data));
  const auto mesh = read_mesh<Tri>(folder / "mesh.vtu");
  EXPECT_THAT(mesh.region(8).members, testing::ElementsAre(1));
  EXPECT_THAT(mesh.cell_data("region_data").values, testing::ElementsAre(2, 3));
  EXPECT_THAT(mesh.cell_data("unnamed").values, testing::ElementsAre(4, 5));
}

TEST(RoundTrip, AMeshComesBackThroughEveryEncodingOfVtkAndMeshio) {
  const ScratchFolder folder;
  const Mesh<SurfaceTri> mesh = random_mesh<SurfaceTri>(7);
  write_vtu(folder / "source.vtu", mesh);
  ASSERT_EQ(run_python("io/convert_mesh.py", folder.path()), 0);
  int files = 0;
  for (const std::filesystem::path& file : std::filesystem::directory_iterator(folder / "converted")) {
    SCOPED_TRACE(contents(file).substr(0, 200));
    // VTK prints eleven digits.
    expect_same(read_mesh<SurfaceTri>(file), mesh,
                {.boundaries = false, .point_data = true, .cell_data = true, .rounding = 1e-10});
    ++files;
  }
  EXPECT_EQ(files, 80);
}

}  // namespace
