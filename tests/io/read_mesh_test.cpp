#include <excita/io/read_mesh.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

const std::vector<std::string> plates{"plate_22.msh", "plate_41.msh", "plate_22_binary.msh",
                                      "plate_41_binary.msh", "plate_41_partitioned.msh"};

double area_of(const Mesh<Tri>& mesh, const GroupId& region) {
  double area = 0;
  for (const int cell : mesh.region(region).members) area += mesh.cell_measure(cell);
  return area;
}

double length_of(const Mesh<Tri>& mesh, const GroupId& boundary) {
  double length = 0;
  for (const auto& facet : mesh.boundary(boundary).members)
    length += detail::simplex_measure(mesh.corners(facet));
  return length;
}

TEST(Gmsh, GivesTheSamePhysicalGroupsInEveryVariant) {
  for (const std::string& name : plates) {
    SCOPED_TRACE(name);
    const auto mesh = read_mesh<Tri>(fixture(name));
    EXPECT_EQ(mesh.num_nodes(), read_mesh<Tri>(fixture(plates[0])).num_nodes());
    EXPECT_NEAR(mesh.measure(), 3, 1e-12);
    EXPECT_EQ(mesh.bounds().upper, Point<2>(3, 1));
    EXPECT_EQ(mesh.regions().size(), 2U);
    EXPECT_NEAR(area_of(mesh, "scar"), 1, 1e-12);
    EXPECT_NEAR(area_of(mesh, 1), 3, 1e-12);
    EXPECT_NEAR(length_of(mesh, "left edge"), 1, 1e-12);
    EXPECT_NEAR(length_of(mesh, "côtés"), 2, 1e-12);
    EXPECT_NEAR(length_of(mesh, 9), 1, 1e-12);
    EXPECT_REFUSED(mesh.boundary(6), "no boundary with tag 6",
                   "\"left edge\" (tag 3), \"côtés\" (tag 4), tag 9");
  }
}

const std::string two_triangles =
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n900000000000 0 0 0\n7 1 0 0\n30 1 1 0\n5 0 +1.0E+00 "
    "0\n$EndNodes\n"
    "$Elements\n2\n11 2 2 0 1 900000000000 7 30\n25 2 0 900000000000 30 5\n$EndElements\n";

template <class Cell = Tri>
Mesh<Cell> read_text(const std::string& text) {
  const ScratchFolder folder;
  return read_mesh<Cell>(folder.write("cœur 1.msh", text));
}

TEST(Gmsh, KeepsTheNumbersOfAFileWithGapsAndNoGroups) {
  const auto mesh = read_text(two_triangles);
  EXPECT_EQ(mesh.data().node_numbers, (std::vector<std::int64_t>{900000000000, 7, 30, 5}));
  EXPECT_EQ(mesh.cell_number(1), 25);
  EXPECT_EQ(mesh.measure(), 1);
  EXPECT_REFUSED(mesh.region("tissue"), "none at all", "physical group");
}

TEST(Gmsh, JoinsThePartsOfTheLastTimeAndLeavesEarlierTimesOut) {
  const auto data = [](int step, int node, int value) {
    return detail::text("$NodeData\n1\n\"u\"\n1\n0\n3\n", step, "\n1\n1\n", node, " ", value,
                        "\n$EndNodeData\n");
  };
  const auto mesh = read_text(two_triangles + data(0, 5, 1) + data(1, 7, 2) + data(0, 7, 3) + data(1, 30, 4));
  EXPECT_THAT(mesh.point_data("u").values, testing::ElementsAre(testing::IsNan(), 2, 4, testing::IsNan()));
}

TEST(Gmsh, ReadsThePartitionedSkinOfASolid) {
  const auto mesh = read_mesh<SurfaceTri>(fixture("skin_41_partitioned.msh"));
  EXPECT_NEAR(mesh.measure(), 1.5 + std::sqrt(3) / 2, 1e-12);
  EXPECT_EQ(mesh.regions().size(), 2U);
}

TEST(Gmsh, ReadsPlanarFilesAsSurfacesButNotTheReverse) {
  const std::string bent = replaced(two_triangles, "7 1 0 0", "7 1 0 1");
  EXPECT_EQ(read_text<SurfaceTri>(two_triangles).measure(), 1);
  EXPECT_NEAR(read_text<SurfaceTri>(bent).measure(), 0.5 + std::sqrt(3) / 2, 1e-15);
  EXPECT_REFUSED(read_text(bent), "cœur 1.msh", "read_mesh<SurfaceTri>");
  EXPECT_REFUSED(read_text<Tet>(two_triangles), "triangles", "read_mesh<Tri>");
  std::string_view found;
  visit_mesh(fixture(plates[1]), [&]<class Cell>(const Mesh<Cell>& /*mesh*/) { found = Cell::name; });
  EXPECT_EQ(found, "Tri");
}

TEST(Gmsh, NamesThePlaceAndCauseOfDamage) {
  const auto with = [](const std::string& from, const std::string& to) {
    return read_text(replaced(two_triangles, from, to));
  };
  EXPECT_REFUSED(with("5 0 +1.0E+00", "5 2 2"), "cœur 1.msh", "Cell 25", "zero measure");
  EXPECT_REFUSED(with("30 5", "30 6"), "line 14", "element 25 names node 6");
  EXPECT_REFUSED(with("7 1 0", "7 1,5 0"), "line 7", "\"1,5\"");
  EXPECT_REFUSED(with("30 1 1", "7 1 1"), "two nodes have the number 7");
  EXPECT_REFUSED(with("$Nodes\n4", "$Nodes\n40000000000"), "line 5", "exceeds the data");
  EXPECT_REFUSED(with("25 2 0", "25 34 0"), "unsupported cell kind", "Gmsh type 34");
  EXPECT_REFUSED(with("2.2", "4.0"), "format 4", "msh41");
  EXPECT_REFUSED(read_text(""), "empty file");
  EXPECT_REFUSED(read_mesh<Tri>("no/such.msh"), "no/such.msh", "No such file");
}

TEST(Gmsh, RefusesAFileCutAnywhere) {
  const ScratchFolder folder;
  for (const std::string& name : plates) {
    const std::string whole = contents(fixture(name));
    for (std::size_t length = 0; length + 1 < whole.size(); length += 7) {
      ASSERT_THROW(read_mesh<Tri>(folder.write("cut.msh", whole.substr(0, length))), FileError)
          << name << ' ' << length;
    }
  }
}

}  // namespace
