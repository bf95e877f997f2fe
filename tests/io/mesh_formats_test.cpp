#include <sys/resource.h>
#include <zlib.h>

#include <clocale>
#include <excita/io/inspect_mesh.hpp>
#include <fstream>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;
using testing::ElementsAre;

namespace {

const std::vector<std::string> squares{"square_freefem.msh", "square.mesh", "square.node", "square.ele",
                                       "square.pts",         "square.elem", "square",      "square.vtk",
                                       "square.vtu"};

/// Reads a fixture after a change to it, or to one of its companions.
Mesh<Tri> read_changed(const std::string& name, const std::string& from, const std::string& to,
                       const ReadMeshOptions& options = {}) {
  const ScratchFolder folder;
  std::filesystem::copy(fixture(""), folder.path());
  return read_mesh<Tri>(folder.write(name, replaced(contents(fixture(name)), from, to)), options);
}

void expect_square(const Mesh<Tri>& mesh) {
  EXPECT_EQ(mesh.num_nodes(), 4);
  EXPECT_EQ(mesh.measure(), 2);
  EXPECT_THAT(mesh.region(5).members, ElementsAre(0));
  EXPECT_THAT(mesh.region(7).members, ElementsAre(1));
  ASSERT_EQ(mesh.boundaries().size(), 1U);
  EXPECT_THAT(mesh.boundary(9).members, ElementsAre(ElementsAre(0, 3)));
}

TEST(ReadMesh, GivesOneSquareFromEveryFormat) {
  for (const std::string& name : squares) {
    SCOPED_TRACE(name);
    expect_square(read_mesh<Tri>(fixture(name)));
    EXPECT_EQ(read_mesh<SurfaceTri>(fixture(name), {.scale = 0.25}).measure(), 0.125);
    EXPECT_REFUSED(read_mesh<Tet>(fixture(name)), "square", "line ", "read_mesh<Tri>");
  }
  EXPECT_REFUSED(read_mesh<Tri>(fixture(squares[0]), {.scale = 0}), "scale");
}

TEST(ReadMesh, KeepsDataWithTheirCellsAndNodes) {
  for (const char* name : {"square.pts", "square.vtk"})
    EXPECT_THAT(read_mesh<Tri>(fixture(name)).cell_data("fibre").values, ElementsAre(1, 0, 0, 0, 1, 0));
  EXPECT_THAT(read_mesh<Tri>(fixture("square.pts")).cell_data("sheet").values, ElementsAre(0, 1, 0, 1, 0, 0));
  EXPECT_THAT(read_mesh<Tri>(fixture("square.node")).cell_data("fibre").values, ElementsAre(1, 0, 0, 1));
  EXPECT_THAT(read_mesh<Tri>(fixture("square.node")).point_data("attributes").values,
              ElementsAre(10, 12, 12, 10));
  const auto mesh = read_mesh<Tri>(fixture("square.vtk"));
  EXPECT_THAT(mesh.point_data("resting potential").values, ElementsAre(10, 12, 12, 10));
  EXPECT_REFUSED(mesh.cell_data("fiber"), "no cell data \"fiber\"", "\"material\", \"fibre\"");
}

TEST(ReadMesh, TakesTagsFromAnArrayThatTheUserNames) {
  EXPECT_REFUSED(read_changed("square.vtk", "material", "zone").region(5), ".tags");
  expect_square(read_changed("square.vtk", "material", "zone", {.tags = "zone"}));
  EXPECT_REFUSED(read_mesh<Tri>(fixture("square.vtk"), {.tags = "zone"}), "square.vtk", "\"material\"");
  EXPECT_REFUSED(read_mesh<Tri>(fixture("square.vtk"), {.tags = "fibre"}), "are no tags");
}

TEST(ReadMesh, TakesTheHabitsOfSomeWriters) {
  expect_square(read_changed("square.mesh", "1 2 3 5\n1 4 3 7", "1 2 3 1 1 1 5\n1 4 3 1 1 1 7"));
  expect_square(read_changed("square.vtu", "<CellData>", "<CellData/><CellData>"));
  expect_square(read_changed("square.vtu", "0 0 0 0 1 0 2 1 0", "1e-16 0 0 0 1 0 2.0000002 1 0"));
  expect_square(read_changed("square.vtk", "SCALARS material int\nLOOKUP_TABLE default\n9 5 7",
                             "COLOR_SCALARS material 1\n0.0352941 0.0196078 0.027451"));
  expect_square(read_changed("square.ele", "2 3 1\n1 1 2 3 5\n2 1 4 3 7",
                             "# attribute names: tetgen:ref, z\n2 3 2\n1 1 2 3 5 9\n2 1 4 3 7 9"));
  expect_square(read_changed("square.mesh", "1 2 3 5\n1 4 3 7", "1 2 3 1 1 1 1 1 1 5\n1 4 3 1 1 1 1 1 1 7"));
  expect_square(
      read_changed("square.vtk", "VECTORS", "SCALARS RegionId int\nLOOKUP_TABLE default\n0 0 0\nVECTORS"));
  // Gmsh repeats the mesh before each view that it appends.
  for (const char* name : {"plate_22.msh", "plate_41.msh"}) {
    const auto twice = read_changed(name, "$MeshFormat", contents(fixture(name)) + "$MeshFormat");
    EXPECT_TRUE(twice.is_same_as(read_mesh<Tri>(fixture(name))));
    EXPECT_EQ(twice.region("scar").members, read_mesh<Tri>(fixture(name)).region("scar").members);
  }
}

TEST(ReadMesh, TakesTrianglesBoundaryFromItsOutputPolyAndNotFromItsInput) {
  const ScratchFolder folder;
  for (const char* name : {"square.node", "square.ele"}) folder.write(name, contents(fixture(name)));
  std::filesystem::create_directory(folder / "square");
  folder.write("square.poly", "0 2 0 1\n2 1\n1 1 4 9\n2 1 2 0\n0\n");
  expect_square(read_mesh<Tri>(folder / "square"));
  folder.write("square.poly", "2 2 0 0\n1 0 0\n2 0 1\n1 1\n1 1 2 9\n0\n");
  EXPECT_TRUE(read_mesh<Tri>(folder / "square").boundaries().empty());
}

TEST(ReadMesh, JoinsPointsAtOnePlaceIfAsked) {
  const ScratchFolder folder;
  const auto split =
      folder.write("split", "6 2 0\n0 0 0\n1 0 0\n1 1 0\n0 0 0\n1 1 0\n0 1 0\n1 2 3 0\n4 5 6 0\n");
  EXPECT_THAT(inspect_mesh(split, {.keep_doubled_nodes = true}).describe(),
              testing::HasSubstr("2 separate parts"));
  EXPECT_THAT(read_mesh<Tri>(split, {.merge_nodes = true}).data().node_numbers, ElementsAre(1, 2, 3, 6));
}

TEST(InspectMesh, ListsWhatAFileHolds) {
  EXPECT_EQ(inspect_mesh(fixture("square.pts"), {.scale = 2}).describe(),
            "openCARP: 4 nodes and 2 cells (Tri) of measure 8, from (0, 0, 0) to (4, 2, 0)\n"
            "region 5 \"\": 1 cells\nregion 7 \"\": 1 cells\nboundary 9 \"\": 1 facets\n"
            "cell data \"fibre\" [3]\ncell data \"sheet\" [3]\n");
}

TEST(ReadMesh, IgnoresACommaDecimalLocale) {
  const ScratchFolder folder;
  ASSERT_EQ(run_program({"localedef", "-i", "de_DE", "-f", "ISO-8859-1", folder / "comma"}), 0);
  const auto read_in_german = [&] {
    setenv("LOCPATH", folder.path().c_str(), 1);
    std::locale::global(std::locale("comma"));
    const auto mesh = read_mesh<Tri>(fixture("plate_41.msh"));
    const bool same = std::abs(mesh.measure() - 3) < 1e-12 &&
                      read_changed("square.vtu", "2 0 0", "2.5 0 0").measure() == 2.25;
    return *std::localeconv()->decimal_point == ',' && same ? 0 : 1;
  };
  EXPECT_EQ(status_of_child(read_in_german), 0);
}

TEST(ReadMesh, NamesThePlaceAndCauseOfDamageInEveryFormat) {
  EXPECT_REFUSED(read_changed("square_freefem.msh", "1 4 3", "1 5 3"), "line 7", "names node 5");
  EXPECT_REFUSED(read_changed("square_freefem.msh", "0 1 1", "4 2 1"), "line 7", "Cell 2", "zero measure");
  EXPECT_REFUSED(read_changed("square_freefem.msh", "4 2 1", "4 2 0"), "line 8", "more rows");
  EXPECT_REFUSED(read_changed("square.mesh", "Quadrilaterals 0", "Quadrilaterals 1"), "line 14",
                 "\"Triangles\"");
  EXPECT_REFUSED(read_changed("square.mesh", "Triangles 2", "Triangles 1"), "line 16", "more triangles");
  EXPECT_REFUSED(read_changed("square.mesh", "2 1 1", "2 1e999 1"), "line 10", "not finite");
  EXPECT_REFUSED(read_changed("square.node", "2 0 12", "2,5 0 12"), "line 4", "decimal points");
  EXPECT_REFUSED(read_changed("square.ele", "2 3 1", "2 4 0"), "square.ele, line", "cells with 4 nodes");
  EXPECT_REFUSED(read_changed("square.ele", "2 3 1", "2 3 1 BIN"), "square.ele, byte");
  EXPECT_REFUSED(read_changed("square.elem", "Ln", "Oc"), "square.elem, line 3", "\"Oc\"");
  EXPECT_REFUSED(read_changed("square.lon", "0 0 1 1 0 0\n", ""), "square.lon, line", "2 fibres for 3 cells");
  EXPECT_REFUSED(read_changed("square.pts", "4", "4000000000000"), "line 1", "exceeds the data");
  EXPECT_REFUSED(read_changed("square.vtk", "3 0 1 2", "3 0 1 4"), "line 14", "names node 4");
  EXPECT_REFUSED(read_changed("square.vtk", "POLYDATA", "STRUCTURED_POINTS"), "unsupported cell kind");
  EXPECT_REFUSED(read_changed("square.vtu", ">5 3<", ">42 3<"), "line 16", "polyhedra");
  EXPECT_REFUSED(read_changed("square.vtu", "\n0 1<", "\n0 x<"), "line 17", "\"x\"");
  EXPECT_REFUSED(read_changed("square.vtu", "</Cells>", "</Cell>"), "line 10", "XML is damaged");
  EXPECT_REFUSED(read_changed("square.vtu", "Grid\"", "Grid\" compressor=\"vtkLZ4DataCompressor\""), "LZ4",
                 "ZLib");
  EXPECT_REFUSED(read_changed("square.vtu", "\"UnstructuredGrid", "\"vtkMultiBlockDataSet"),
                 "list of other files");

  const ScratchFolder folder;
  EXPECT_REFUSED(read_mesh<Tri>(folder.write("a.node", contents(fixture("square.node")))),
                 "missing file a.ele");
  EXPECT_REFUSED(read_mesh<Tri>(folder.write("a.msh", "\x1F\x8B\x08")), "gzip", "ends early");
  EXPECT_REFUSED(read_mesh<Tri>(folder.write("a.msh", "Point(1) = {0, 0, 0};")), "not a mesh file",
                 "Point(1)");
  EXPECT_REFUSED(read_mesh<Tri>(folder.path()), "Is a directory");
}

/// A VTU file whose points are compressed zeros, in blocks of 12 MB.
std::string compressed_zeros(std::uint32_t blocks, std::uint32_t declared_size = 12000000) {
  const std::vector<Bytef> zeros(12000000);
  std::string packed(20000, '\0'), data;
  uLongf size = packed.size();
  compress2(reinterpret_cast<Bytef*>(packed.data()), &size, zeros.data(), zeros.size(), Z_BEST_COMPRESSION);
  for (const std::uint32_t number : {blocks, declared_size, 0U}) detail::append_bytes(data, number);
  for (std::uint32_t k = 0; k < blocks; ++k) detail::append_bytes(data, static_cast<std::uint32_t>(size));
  for (std::uint32_t k = 0; k < blocks; ++k) data.append(packed, 0, size);
  return detail::text(
      "<VTKFile type='UnstructuredGrid' compressor='vtkZLibDataCompressor'><UnstructuredGrid>",
      "<Piece NumberOfPoints='", blocks * (declared_size / 12),
      "'><Points><DataArray type='Float32' format='appended'/>",
      "</Points></Piece></UnstructuredGrid><AppendedData encoding='raw'>_", data,
      "</AppendedData></VTKFile>");
}

TEST(ReadMesh, RefusesPastItsLimitsUnderAMemoryCap) {
  const ScratchFolder folder;
  std::string nested, groups;
  for (int k = 0; k < 100000; ++k) nested += "<a>", groups += "1 ";
  for (int k = 0; k < 100000; ++k) nested += "</a>";
  std::filesystem::resize_file(folder.write("huge", ""), std::uintmax_t{1} << 36U);
  const std::vector<std::pair<std::filesystem::path, std::string>> cases{
      {folder.write("bomb", compressed_zeros(400)), "unpack to more than the limit"},
      {folder.write("liar", compressed_zeros(1, 24000000)), "does not unpack"},
      {folder.write("many", replaced(contents(fixture("square.vtu")), "\"3\"", "\"600000000\"")),
       "the limit of 5.36871e+08"},
      {folder.write("deep", "<VTKFile>" + nested + "</VTKFile>"), "nested deeper than the limit of 64"},
      {folder.write("groups", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n1 0 0 0\n1 0 0 0 100000 " +
                                  groups + "\n$EndEntities\n$Elements\n1 50000 1 1\n0 1 15 50000\n" + groups +
                                  "\n$EndElements\n"),
       "more than the limit"},
      {folder / "huge", "larger than the limit"}};
  for (const auto& refused : cases) {
    const auto read_under_cap = [&] {
      std::size_t pages = 0;
      std::ifstream("/proc/self/statm") >> pages;
      const rlimit cap{pages * getpagesize() + 200000000, RLIM_INFINITY};
      setrlimit(RLIMIT_AS, &cap);
      return is_refused([&] { read_mesh<Tri>(refused.first); }, {refused.first.string(), refused.second}) ? 0
                                                                                                          : 1;
    };
    EXPECT_EQ(status_of_child(read_under_cap), 0) << refused.first;
  }
}

}  // namespace
