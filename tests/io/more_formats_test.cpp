#include <excita/io/inspect_mesh.hpp>
#include <excita/io/vtu.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/mesh/submesh.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;
using testing::ElementsAre;

namespace {

template <class Cell>
double measure_of_boundary(const Mesh<Cell>& mesh, const GroupId& id) {
  double sum = 0;
  for (const auto& facet : mesh.boundary(id).members) sum += detail::simplex_measure(mesh.corners(facet));
  return sum;
}

/// The block of 3 x 2 x 1, whose regions 1, 2 and 3 follow each other along x.
void expect_three_regions(const Mesh<Tet>& mesh) {
  EXPECT_EQ(mesh.num_nodes(), 24);
  EXPECT_EQ(outer_facets(mesh).size(), 44U);
  for (const int tag : {1, 2, 3}) {
    const Mesh<Tet> part = submesh(mesh, {tag}).mesh;
    EXPECT_NEAR(part.measure(), 2, 1e-12);
    EXPECT_EQ(part.bounds().upper[0], tag);
  }
}

TEST(MoreFormats, GiveOneBarAndOneRamp) {
  for (const std::string name : {"bar.xdmf", "bar_dolfin.xml", "bar_chaste.node", "bar_binary.bpts",
                                 "bar_binary", "bar.meshb", "bar_hex.vtu", "bar_hex.msh"}) {
    const MeshSummary bar = inspect_mesh(fixture("small/" + name));
    EXPECT_THAT(std::tuple(bar.num_nodes, bar.num_cells, bar.measure),
                testing::FieldsAre(12, 12, testing::DoubleEq(6)))
        << name;
  }
  for (const char* name : {"small/ramp_text.stl", "small/ramp.ply", "small/ramp.obj"}) {
    const MeshSummary ramp = inspect_mesh(fixture(name));
    EXPECT_THAT(std::tuple(ramp.num_nodes, ramp.num_cells, ramp.measure),
                testing::FieldsAre(6, 4, testing::DoubleEq(15)))
        << name;
  }
}

TEST(MoreFormats, ComeBackFromMeshioAndVtk) {
  const ScratchFolder folder;
  const Mesh<Tet> block = box_mesh({0, 0, 0}, {3, 2, 1}, {3, 2, 1});
  MeshData<Tet> data = block.data();
  data.regions = {{1}, {2}, {3}};
  for (int cell = 0; cell < block.num_cells(); ++cell)
    data.regions[static_cast<int>(block.centroid(cell)[0])].members.push_back(cell);
  write_vtu(folder / "source.vtu", Mesh<Tet>(data));
  ASSERT_EQ(run_python("io/write_formats.py", folder.path()), 0);
  for (const std::string name :
       {"XML.xdmf", "HDF.xdmf", "Binary.xdmf", "medit.meshb", "dolfin.xml", "abaqus.inp", "source.vtu.gz",
        "medit.meshb.gz", "abaqus.inp.gz", "dolfin.xml.gz", "ghosts0.pvtu", "ghosts1.pvtu"}) {
    SCOPED_TRACE(name);
    EXPECT_NO_WARNING(expect_three_regions(read_mesh<Tet>(folder / ("solids/" + name))));
  }
  int skins = 0;
  for (const std::filesystem::path& file : std::filesystem::directory_iterator(folder / "skins")) {
    warnings_of([&] {
      const MeshSummary skin = inspect_mesh(file);
      EXPECT_THAT(std::tuple(skin.num_nodes, skin.num_cells, skin.measure),
                  testing::FieldsAre(24, 44, testing::DoubleEq(22)))
          << file;
    });
    ++skins;
  }
  EXPECT_EQ(skins, 14);
  for (const Mesh<Tet>& mesh :
       {read_mesh<Tet>(folder / "other/mixed.xdmf"),
        read_mesh<Tet>(folder / "solids/HDF.xdmf", {.companions = {folder / "other/facets.xdmf"}})}) {
    expect_three_regions(mesh);
    EXPECT_EQ(measure_of_boundary(mesh, 8), 2);
  }
  EXPECT_REFUSED(read_mesh<Tet>(fixture("small/bar.pts"), {.companions = {folder / "other/facets.xdmf"}}),
                 "lies off the mesh");
  EXPECT_EQ(read_mesh<Tet>(folder / "other/series.xdmf", {.time = 0.5}).point_data("u")(1), 1.5);
  std::filesystem::remove(folder / "solids/ghosts0_1.vtu");
  EXPECT_REFUSED(read_mesh<Tet>(folder / "solids/ghosts0.pvtu"), "missing file \"ghosts0_1.vtu\"");
  std::filesystem::resize_file(folder / "solids/HDF.h5", 3000);
  EXPECT_REFUSED(read_mesh<Tet>(folder / "solids/HDF.xdmf"), "HDF.h5", "ends early");
}

TEST(Xdmf, GivesTheTagsAndTimesOfDolfinx) {
  for (const char* name : {"dolfinx/text.xdmf", "dolfinx/heavy.xdmf"}) {
    SCOPED_TRACE(name);
    EXPECT_WARNING(read_mesh<Tet>(fixture(name)), "3 times 0, 0.5, 1");
    const Mesh<Tet> mesh = read_mesh<Tet>(fixture(name), {.time = 0.5});
    expect_three_regions(mesh);
    for (const int tag : {4, 5}) EXPECT_EQ(measure_of_boundary(mesh, tag), 2);
    EXPECT_EQ(mesh.nodes()[mesh.boundary(5).members[0][0]][0], 3);
    for (Index node = 0; node < mesh.num_nodes(); ++node)
      EXPECT_NEAR(mesh.point_data("u")(node), mesh.nodes()[node][0] + 0.5, 1e-12);
  }
}

TEST(Xdmf, FollowsReferencesAndRefusesWhatItCannotFollow) {
  const ScratchFolder folder;
  const std::string square = R"(<?xml version="1.0"?><!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []><Xdmf><Domain>
    <DataItem Name="x" Dimensions="4">0 2 2 0</DataItem>
    <Grid><Topology Type="Quadrilateral" BaseOffset="1"><DataItem Dimensions="1 4">1 2 3 4</DataItem></Topology>
    <Geometry Type="X_Y"><DataItem Reference="XML">/Xdmf/Domain/DataItem[@Name="x"]</DataItem>
    <DataItem Dimensions="4">0 0 1 1</DataItem></Geometry></Grid></Domain></Xdmf>)";
  const auto with = [&](const std::string& from, const std::string& to) {
    return read_mesh<Tri>(folder.write("a.xmf", replaced(square, from, to)));
  };
  EXPECT_EQ(with("Xdmf", "Xdmf").measure(), 2);
  EXPECT_REFUSED(with("Name=\"x\"", "Name=\"y\""), "line 4", "leads nowhere");
  EXPECT_REFUSED(with("Quadrilateral", "2DCoRectMesh"), "structured grid");
  EXPECT_REFUSED(with("Name=\"x\"", "Name=\"x\" ItemType=\"Function\""), "function");
  EXPECT_REFUSED(with("3 4<", "3 5<"), "names node 4");
}

TEST(Pvd, GivesThePiecesOfOneTime) {
  const ScratchFolder folder;
  for (const int k : {0, 1, 2})
    write_vtu(folder / detail::text(k, ".vtu"), rectangle_mesh({k, 0}, {k + 1, 1}, {1, 1}));
  const auto list = folder.write(
      "all.pvd",
      "<VTKFile type='Collection'><Collection><DataSet timestep='2' file='1.vtu'/>"
      "<DataSet timestep='1' file='0.vtu'/><DataSet timestep='2' file='2.vtu'/></Collection></VTKFile>");
  EXPECT_WARNING(EXPECT_EQ(read_mesh<Tri>(list).bounds().upper[0], 1), "2 times 1, 2");
  EXPECT_NO_WARNING(EXPECT_EQ(read_mesh<Tri>(list, {.time = 2}).num_nodes(), 6));
  EXPECT_REFUSED(read_mesh<Tri>(folder.write("0.vtu", contents(list))), "list of other files");
}

TEST(Dolfin, GivesWhatItsLastReleaseWrites) {
  for (const char* name : {"dolfin/block.xml.gz", "dolfin/block.xdmf"}) {
    SCOPED_TRACE(name);
    EXPECT_NO_WARNING(read_mesh<Tet>(fixture(name)));
    const Mesh<Tet> mesh = read_mesh<Tet>(fixture(name));
    expect_three_regions(mesh);
    for (const int tag : {4, 5}) {
      EXPECT_EQ(measure_of_boundary(mesh, tag), 2);
      for (const auto& facet : mesh.boundary(tag).members)
        EXPECT_EQ(mesh.nodes()[facet[0]][0], 3 * (tag - 4));
    }
  }
  for (const char* name : {"dolfin/base64.pvd", "dolfin/compressed.pvd"})
    expect_three_regions(read_mesh<Tet>(fixture(name), {.tags = "f"}));

  // Its offsets end in zeros. A count that leaves out a real one is still refused.
  const ScratchFolder folder;
  const auto fewer = replaced(contents(fixture("dolfin/base64000000.vtu")), "Cells=\"36\"", "Cells=\"35\"");
  EXPECT_REFUSED(read_mesh<Tet>(folder.write("a.vtu", fewer)), "576 bytes where its counts need 140");
}

TEST(Dolfin, GivesMarkersByCellAndByEitherCountOfFacets) {
  const ScratchFolder folder;
  const std::string mesh =
      R"(<dolfin><mesh celltype="triangle" dim="2"><vertices size="4"><vertex index="0" x="0" y="0"/>
    <vertex index="1" x="2" y="0"/><vertex index="2" x="0" y="1"/><vertex index="3" x="2" y="1"/></vertices><cells size="2">
    <triangle index="0" v0="3" v1="0" v2="1"/><triangle index="1" v0="0" v1="2" v2="3"/></cells><domains>
    <mesh_value_collection type="uint" dim="1" size="1"><value cell_index="0" local_entity="0" value="4"/></mesh_value_collection>
    </domains></mesh></dolfin>)";
  const auto file = folder.write("square.xml", mesh);
  EXPECT_THAT(read_mesh<Tri>(file).boundary(4).members, ElementsAre(ElementsAre(1, 3)));
  // The diagonal is facet 2 in the order of vertices, and facet 1 in that of cells.
  for (const int diagonal : {2, 1}) {
    std::string markers = "<dolfin><mesh_function type='uint' dim='1' size='5'>";
    for (int k = 0; k < 5; ++k)
      markers += detail::text("<entity index='", k, "' value='", k == diagonal ? 0 : 7, "'/>");
    const auto beside = folder.write("square_facet_region.xml", markers + "</mesh_function></dolfin>");
    EXPECT_NO_WARNING(EXPECT_EQ(measure_of_boundary(read_mesh<Tri>(file), 7), 6));
    EXPECT_REFUSED(read_mesh<Tri>(beside), "holds no mesh", ".companions");
  }
}

TEST(Abaqus, GivesTheSetsThatGmshWrites) {
  // Gmsh leaves its pyramids out of this format.
  EXPECT_WARNING(read_mesh<Tet>(fixture("gmsh/block.inp")), "members of its sets");
  const Mesh<Tet> mesh = read_mesh<Tet>(fixture("gmsh/block.inp"));
  for (const char* name : {"bricks", "wedges"}) EXPECT_NEAR(submesh(mesh, {name}).mesh.measure(), 2, 1e-10);
  for (const char* name : {"left", "right"}) EXPECT_NEAR(measure_of_boundary(mesh, name), 2, 1e-10);
  EXPECT_EQ(detail::node_set_for(mesh, "edge")->members.size(), 3U);
}

TEST(Abaqus, PlacesInstancesAndFindsTheirSurfaces) {
  const ScratchFolder folder;
  folder.write("nodes.txt", contents(fixture("brick_nodes.txt")));
  const std::string deck = replaced(contents(fixture("bricks.inp")), "brick_nodes", "nodes");
  const Mesh<Tet> mesh = read_mesh<Tet>(folder.write("a.inp", deck));
  EXPECT_NEAR(mesh.measure(), 12, 1e-12);
  const auto turned = submesh(mesh, {"Turned.Wall"}).mesh.bounds();
  EXPECT_LT((turned.lower - Point<3>(-2, 10, 0)).norm() + (turned.upper - Point<3>(0, 13, 1)).norm(), 1e-12);
  EXPECT_NEAR(measure_of_boundary(mesh, "my ends"), 2 + 6, 1e-12);
  EXPECT_THAT(detail::node_set_for(mesh, "Base")->members, ElementsAre(0, 1, 2, 3));
  EXPECT_REFUSED(read_mesh<Tet>(folder.write("a.inp", deck + "*NGEN\n1, 5\n")), "*ngen");
  EXPECT_REFUSED(read_mesh<Tet>(folder.write("a.inp", replaced(deck, "C3D8R", "U7"))), "type \"U7\"");
  EXPECT_REFUSED(read_mesh<Tet>(folder.write("nodes.txt", deck)), "without end");
}

TEST(UnreadFormats, AreNamedAsWhatTheyAre) {
  const ScratchFolder folder;
  const std::vector<std::array<std::string, 3>> cases{
      {"a", "    -1\n  2411\n         1         1         1        11\n", "universal"},
      {"a.vol", "mesh3d\ndimension\n3\n", "Netgen"},
      {"a.mesh", "MFEM mesh v1.0\n\ndimension\n2\n", "MFEM"},
      {"a.mesh", "#TriangulatedMeshVersion2.0\n; Biosense\n", "Carto"},
      {"a.msh", "$NOD\n1\n1 0 0 0\n", "format 1"},
      {"a.med", "\x89HDF\r\n", "MED"},
      {"a.h5", "\x89HDF\r\n", ".xdmf"},
      {"a.off", "OFF\n3 1 0\n", "OFF"},
      {"a.poly", "3 2 0 0\n1 0 0\n", "input of Triangle"},
      {"a.inp", "1 1 0 0 0\n1 0 0 0\n", "AVS"},
      {"a.obj", "v 0 0 0\nv 1 0 0\n", "cloud of points"},
      {"a.xml", "<?xml version='1.0'?><febio_spec/>", "febio_spec"}};
  for (const auto& known : cases) EXPECT_REFUSED(inspect_mesh(folder.write(known[0], known[1])), known[2]);
}

}  // namespace
