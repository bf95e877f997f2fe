// A mesh is the body that its file describes, and a reader says what it leaves out or chooses.
#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;
using testing::ElementsAre;

namespace {

std::filesystem::path small(const std::string& name) { return fixture("small/" + name); }

auto heat_on(const Mesh<SurfaceTri>& mesh, double dt, const Medium<SurfaceTri>& medium = {}) {
  Solver solver(P1<SurfaceTri>(mesh), NoNoise{}, Heat{}, SemiImplicitEuler{.dt = dt}, medium);
  solver.set_field("u", [](const Point<3>& x) { return x[0] / 4; });
  return solver;
}

Mesh<SurfaceTri> surface(const std::filesystem::path& path, const ReadMeshOptions& options = {}) {
  std::optional<Mesh<SurfaceTri>> mesh;
  warnings_of([&] { mesh = read_mesh<SurfaceTri>(path, options); });
  return *mesh;
}

TEST(Lines, MakeOneBodyOfABilayer) {
  EXPECT_WARNING(read_mesh<SurfaceTri>(small("bilayer.pts")), "12 line elements", ".line_cross_section");
  EXPECT_NO_WARNING(EXPECT_EQ(inspect_mesh(small("bilayer"), {.line_cross_section = 2}).num_parts, 1));
  const auto mesh = surface(small("bilayer.pts"), {.line_cross_section = 2});
  EXPECT_TRUE(mesh.boundaries().empty());
  EXPECT_THAT(mesh.lines().cross_sections, testing::Each(2));
  auto solver =
      heat_on(mesh, 0.1, {.conductivity = fibres(mesh.cell_data("fibre"), {.along = 4, .across = 1})});
  solver.set_field("u", [](const Point<3>& x) { return x[2] == 0 ? 1 : 0; });
  solver.run_until(20);
  EXPECT_LT((solver.field().values().array() - 0.5).abs().maxCoeff(), 1e-8);
}

TEST(Lines, ComeBackFromAWrittenMesh) {
  const ScratchFolder folder;
  const auto mesh = surface(small("bilayer.pts"), {.line_cross_section = 2});
  write_vtu(folder / "bilayer.vtu", mesh);
  EXPECT_NO_WARNING(read_mesh<SurfaceTri>(folder / "bilayer.vtu"));
  const LineElements lines = surface(folder / "bilayer.vtu").lines();
  EXPECT_EQ(lines.ends, mesh.lines().ends);
  EXPECT_EQ(lines.cross_sections, mesh.lines().cross_sections);
  EXPECT_EQ(lines.regions.at(0).tag, 7);
  EXPECT_EQ(detail::find_array(lines.data, "fibre").values, mesh.lines().data[0].values);
}

TEST(Lines, StayMarksAlongEdges) {
  for (const char* name : {"plate_41.msh", "square.pts", "square.vtu"})
    EXPECT_TRUE(surface(fixture(name)).lines().empty());
  EXPECT_NO_WARNING(read_mesh<Tri>(fixture("square.pts")));
  EXPECT_REFUSED(read_mesh<Cable>(fixture("square.pts")), "wrong cell type");
}

TEST(Lines, GiveTheirNetworkAsACable) {
  EXPECT_WARNING(read_mesh<Tet>(small("purkinje.pts")), "3 of its lines", "read_mesh<Cable>");
  EXPECT_WARNING(EXPECT_EQ(read_mesh<Cable>(small("purkinje.pts")).region(5).members.size(), 3U),
                 "without its tetrahedra");
  EXPECT_NEAR(read_mesh<Cable>(small("purkinje.pts")).measure(), 4, 1e-12);

  const ScratchFolder folder;
  for (const std::string end : {"node", "ele"})
    folder.write("bar." + end, contents(small("bar_chaste." + end)));
  folder.write("bar.cable", "2 2 1\n0 0 1 0.5\n1 1 2 0.25\n");
  EXPECT_NEAR(read_mesh<Cable>(folder / "bar.cable").measure(), 3, 1e-12);
  EXPECT_THAT(read_mesh<Cable>(folder / "bar").cell_data("attributes").values, ElementsAre(0.5, 0.25));
}

TEST(DoubledPoints, AreMergedWhereASurfaceWasSlitForItsNormals) {
  EXPECT_WARNING(read_mesh<SurfaceTri>(small("ridge.vtp")), "slit", "4 doubled points");
  auto solver = heat_on(surface(small("ridge.vtp")), 0.001);
  solver.run_until(2);
  EXPECT_EQ(solver.mesh().num_nodes(), 45);
  EXPECT_NEAR(solver.field().values()[0], 0.32045, 1e-4);
  EXPECT_EQ(surface(small("ridge.vtp"), {.keep_doubled_nodes = true}).num_nodes(), 49);
}

TEST(DoubledPoints, AreMergedWhereEachCellHasItsOwn) {
  EXPECT_WARNING(read_mesh<Tri>(small("split_triangles.vtu")), "own points", ".keep_doubled_nodes");
  auto solver = heat_on(surface(small("split_triangles.vtu")), 1);
  solver.run_until(200);
  EXPECT_EQ(solver.mesh().num_nodes(), 10);
  EXPECT_LT((solver.field().values().array() - 0.5).abs().maxCoeff(), 1e-8);
}

TEST(DoubledPoints, StayWhereTheyMayBeACutWithOrWithoutNormals) {
  const ScratchFolder folder;
  const std::string cut =
      "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 1 0 0\nv 2 0 0\nv 2 1 0\nv 1 1 0\nf 1 2 3\nf 1 3 4\nf 5 6 7\nf "
      "5 7 8\n";
  for (const auto& file : {folder.write("cut.obj", cut), folder.write("shaded.obj", cut + "vn 0 0 1\n")}) {
    EXPECT_WARNING(EXPECT_EQ(read_mesh<Tri>(file).num_nodes(), 8), "2 of its nodes", ".merge_nodes",
                   ".keep_doubled_nodes");
    EXPECT_NO_WARNING(EXPECT_EQ(read_mesh<Tri>(file, {.keep_doubled_nodes = true}).num_nodes(), 8));
    EXPECT_NO_WARNING(EXPECT_EQ(read_mesh<Tri>(file, {.merge_nodes = true}).num_nodes(), 6));
  }
  EXPECT_REFUSED(read_mesh<Tri>(folder / "cut.obj", {.merge_nodes = true, .keep_doubled_nodes = true}),
                 "only one");
}

TEST(FormerReading, OpensWhatWasStoredOnItAndIsNamedByTheRefusal) {
  for (const std::string name : {"bilayer.pts", "ridge.vtp"}) {
    const auto stored = small(name.substr(0, name.size() - 4) + "_of_0_1.ckpt");
    auto anew = heat_on(surface(small(name)), 0.01);
    EXPECT_REFUSED(load_checkpoint(anew, stored), ".as_in_0_1 = true");
    auto loaded = heat_on(surface(small(name), {.as_in_0_1 = true}), 0.01), rerun = loaded;
    load_checkpoint(loaded, stored);
    rerun.set_field("u", [](const Point<3>& x) { return x[0] / 4 + x[2]; });
    rerun.run_until(0.1);
    EXPECT_LT((loaded.field().values() - rerun.field().values()).norm(), 1e-7);
  }
  EXPECT_EQ(surface(small("bilayer.pts"), {.as_in_0_1 = true}).boundary(7).members.size(), 12U);
}

TEST(Times, OfAFileAreChosenAndAnnounced) {
  const auto voltage = [](const ReadMeshOptions& options) {
    return read_mesh<Tri>(small("three_times.vtu"), options).point_data("V")(0);
  };
  EXPECT_WARNING(EXPECT_EQ(voltage({}), -80), "3 times 0, 1, 2", ".time");
  EXPECT_NO_WARNING(EXPECT_EQ(voltage({.time = 1}), -30));
  EXPECT_WARNING(EXPECT_EQ(voltage({.as_in_0_1 = true}), 10), "of which 2");
  EXPECT_REFUSED(voltage({.time = 1.4}), "no time 1.4", "nearest is 1");
  EXPECT_WARNING(read_mesh<Tri>(fixture("square.vtu"), {.time = 1}), "no times");
}

TEST(FlatCells, AreDroppedOnRequest) {
  EXPECT_REFUSED(read_mesh<SurfaceTri>(small("repeated_vertex.vtk")), ".drop_flat_cells");
  EXPECT_WARNING(read_mesh<SurfaceTri>(small("repeated_vertex.vtk"), {.drop_flat_cells = true}),
                 "1 of its cells");
  const auto mesh = surface(small("repeated_vertex.vtk"), {.drop_flat_cells = true});
  EXPECT_EQ(mesh.num_nodes(), 12);
  EXPECT_EQ(mesh.num_cells(), 12);
  EXPECT_RELATIVE(mesh.measure(), 6.137819565, 1e-7);
}

TEST(SinglePrecision, OfAFileLeavesItsCornerInsideAndItsTensorsUsable) {
  const auto sheet = read_mesh<Tri>(small("float32_sheet.vtk"));
  EXPECT_TRUE(sheet.find({2.1, 0.7}));
  EXPECT_FALSE(sheet.find({2.101, 0.7}));
  const auto bar = read_mesh<Tet>(small("float32_tensor.vtu"));
  Solver solver(P1<Tet>(bar), NoNoise{}, Heat{}, SemiImplicitEuler{.dt = 100},
                Medium<Tet>{.conductivity = bar.cell_data("D")});
  solver.set_field("u", [](const Point<3>& x) { return x[0]; });
  solver.run_until(1e4);
  EXPECT_NEAR(solver.field().values()[0], 1, 1e-6);
}

TEST(SinglePrecision, TensorsOnASurfaceMayVanishAlongTheNormal) {
  const auto ramp = surface(small("ramp.ply"));
  const Point<3> normal(-0.6, 0, 0.8);
  const Eigen::Matrix3d tangential =
      (Eigen::Matrix3d::Identity() - normal * normal.transpose()).cast<float>().cast<double>();
  auto flat = heat_on(ramp, 0.1, {.conductivity = tangential}), full = heat_on(ramp, 0.1);
  flat.run_until(1), full.run_until(1);
  EXPECT_LT((flat.field().values() - full.field().values()).norm(), 1e-6);
}

TEST(NodeSets, OfGmshServeForDirichletDataAndStimuli) {
  const auto mesh = surface(small("pacing_point.msh"));
  auto held = heat_on(mesh, 1, {.boundary = {dirichlet("site", 3.0)}});
  held.step();
  EXPECT_EQ(held.field().values()[4], 3);
  EXPECT_LT(held.field().values()[0], 2.5);
  auto paced = heat_on(mesh, 1e-6, {.stimuli = {{.where = on_boundary(3), .amplitude = 1e6, .duration = 1}}});
  const Eigen::VectorXd before = paced.field().values();
  paced.step();
  EXPECT_LT((paced.field().values() - before - Eigen::VectorXd::Unit(9, 4)).norm(), 1e-4);
  EXPECT_REFUSED(heat_on(mesh, 1, {.boundary = {neumann("site", 1.0)}}), "needs facets");
  EXPECT_REFUSED(mesh.boundary("side"), "node_sets()", "\"site\"");
}

TEST(Companions, OfOpenCarpGivePlaces) {
  EXPECT_THAT(read_mesh<Tet>(small("bar"), {.companions = {"bar_left.vtx"}}).node_sets().at(0).members,
              ElementsAre(0, 3, 6, 9));
  for (const char* name : {"bar_left.vtx", "bar_left.surf"}) {
    // A flux of 1 through an area of 2 fills a volume of 6 to 1 in a time of 3.
    Solver solver(P1<Tet>(read_mesh<Tet>(small("bar"), {.companions = {small(name)}})), NoNoise{},
                  Heat{.diffusion = 1e5}, SemiImplicitEuler{.dt = 1},
                  Medium<Tet>{.boundary = {neumann("bar_left", 1.0)}});
    solver.run_until(3);
    EXPECT_NEAR(solver.field().values()[11], 1, 1e-4) << name;
    EXPECT_REFUSED(read_mesh<Tet>(small(name)), ".companions");
  }
}

TEST(Companions, GiveDataAndTagsAndMustFitTheMesh) {
  const ScratchFolder folder;
  const auto with = [&](const std::string& name, const std::string& text, const std::string& tags = "") {
    return read_mesh<Tri>(fixture("square.pts"), {.tags = tags, .companions = {folder.write(name, text)}});
  };
  EXPECT_THAT(with("lat.dat", "1\n2\n3\n4.5\n").point_data("lat").values, ElementsAre(1, 2, 3, 4.5));
  EXPECT_EQ(with("g.vec", "1 0 0\n2 0 0\n3 0 0\n4 5 6\n").point_data("g")(3, 2), 6);
  EXPECT_THAT(with("scar.dat", "8\n0\n3\n", "scar").region(3).members, ElementsAre(1));
  EXPECT_REFUSED(with("lat.dat", "1\n2\n"), "lat.dat", "4 nodes and 3 elements");
  EXPECT_REFUSED(with("far.vtx", "1\nintra\n4\n"), "far.vtx, line 3", "names node 4");
  EXPECT_REFUSED(with("cut.vtx", "2\nintra\n1\n"), "declares 2 rows and has 1");
  EXPECT_REFUSED(with("across.surf", "1\nLn 1 3\n"), "across.surf", "side of no cell");
  EXPECT_TRUE(with("diagonal.surf", "1\nLn 0 2\n").lines().empty());
}

TEST(Submesh, KeepsItsRegionsAndDataAndMapsBack) {
  const auto whole = read_mesh<Tri>(small("bath_2d.pts"));
  const auto tissue = submesh(whole, {1});
  EXPECT_EQ(tissue.cells, whole.region(1).members);
  EXPECT_NEAR(tissue.mesh.measure(), 8, 1e-12);
  EXPECT_EQ(tissue.mesh.cell_data("fibre").size(), 16);
  for (Index node = 0; node < tissue.mesh.num_nodes(); ++node)
    EXPECT_EQ(tissue.mesh.nodes()[node], whole.nodes()[tissue.nodes[node]]);

  const auto square = rectangle_mesh({0, 0}, {1, 1}, {4, 4});
  const auto left = submesh(square, [&](Index cell) { return square.centroid(cell)[0] < 0.5; }).mesh;
  EXPECT_EQ(left.boundary("ymin").members.size(), 2U);
  EXPECT_REFUSED(left.boundary("xmax"), "no boundary");
  EXPECT_REFUSED(submesh(square, [](Index /*cell*/) { return false; }), "no cells");
  const auto bilayer = surface(small("bilayer.pts"));
  EXPECT_EQ(submesh(bilayer, [&](Index cell) { return bilayer.centroid(cell)[0] < 1; }).mesh.lines().size(),
            6);
}

TEST(Readers, WarnOfWhatTheyLeaveOut) {
  const ScratchFolder folder;
  const auto read = [&](const std::string& from, const std::string& to) {
    return read_mesh<Tri>(folder.write("a.vtk", replaced(contents(fixture("square.vtk")), from, to)));
  };
  EXPECT_WARNING(read("VECTORS", "SCALARS ModelRegionID int\nLOOKUP_TABLE default\n0 0 0\nVECTORS"),
                 "\"material\"", "not from \"ModelRegionID\"");
  EXPECT_EQ(read("material", "cell_region").regions().size(), 2U);
  const std::string points = "v 0 0 0\nv 1 0 0\nv 0 1 0\n";
  EXPECT_WARNING(read_mesh<Tri>(folder.write("a.obj", points + "v 5 5 0\nf 1 2 3\n")), "a.obj",
                 "1 of its nodes");
  EXPECT_WARNING(read_mesh<Tri>(folder.write("a.obj", points + "f 1 2 3\nf 3 2 1\n")), "count once");
  EXPECT_WARNING(read_mesh<Tet>(fixture("gmsh/block_order_2.msh")), "higher order");
}

}  // namespace
