#include <cmath>
#include <excita/io/vtu.hpp>
#include <excita/mesh/refine.hpp>
#include <excita/mesh/submesh.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/solver/solver.hpp>
#include <excita/space/h1_norm.hpp>
#include <excita/space/matrices.hpp>
#include <excita/space/on_cables.hpp>
#include <excita/space/random_values.hpp>
#include <excita/space/transfer.hpp>
#include <set>

#include "cluster/spread.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

/// A folder of rank 0's that all ranks know.
class FolderOfParts {
 public:
  FolderOfParts() {
    std::string name = own_.path().string();
    detail::broadcast(MPI_COMM_WORLD, name, 0);
    path_ = name;
  }
  FolderOfParts(const FolderOfParts&) = delete;
  FolderOfParts& operator=(const FolderOfParts&) = delete;
  ~FolderOfParts() { MPI_Barrier(MPI_COMM_WORLD); }

  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

  /// Rank 0 writes, and the others wait for it.
  void fill(const std::function<void(const ScratchFolder&)>& write) const {
    world().channel()->guard([] {});
    world().channel()->guard([&] { world().channel()->rank() == 0 ? write(own_) : void(); });
  }

 private:
  ScratchFolder own_;
  std::filesystem::path path_;
};

int count_of_ranks() { return summed(1); }

double uneven_function(const Point<2>& x) { return 2 + std::sin(x[0] + 0.3 * x[1] * x[1]); }

/// A sheet with all that a mesh can have. Its resistors and its cable reach across it.
Mesh<Tri> furnished_sheet(std::array<Index, 2> cells = {12, 9}) {
  MeshData<Tri> data = rectangle_mesh({0, 0}, {6, 4}, cells).data();
  const int corner = static_cast<int>(data.nodes.size()) - 1;
  data.nodes.emplace_back(0.5, 4.5), data.nodes.emplace_back(5, 4.7);
  data.lines = {
      {{0, corner}, {1, corner - 1}, {0, corner + 1}, {corner + 1, corner + 2}, {corner + 2, corner}},
      {1, 2, 3, 4, 5},
      {{7, "cable", {2, 3}}},
      {CellData("sigma", 1, {0, 0.5, 0, 0, 0})},
      {0, 0, 0, 2, 0},
      {false, false, true, true, false}};
  data.regions = {{1, "first", {0}}, {2, "even"}};
  CellData &sigma = data.cell_data.emplace_back("sigma"), fibres("fibres", 2);
  for (int cell = 0; cell < std::ssize(data.cells); ++cell) {
    if (cell % 2 == 0) data.regions[1].members.push_back(cell);
    sigma.values.push_back(1 + 0.3 * (cell % 7)), data.cell_numbers.push_back(5000 - cell);
    fibres.values.insert(fibres.values.end(), {1.0, 0.1 * (cell % 5)});
  }
  data.cell_data.push_back(fibres);
  PointData& depth = data.point_data.emplace_back("part");
  for (int node = 0; node < std::ssize(data.nodes); ++node)
    depth.values.push_back(uneven_function(data.nodes[node])), data.node_numbers.push_back(10 + 3 * node);
  data.node_sets = {{3, "site", {corner + 1}}, {4, "curve", {0, 1}, true}};
  data.rounding = 1e-9;
  return Mesh<Tri>(std::move(data));
}

template <class Cell, std::size_t Count>
std::array<int, Count> in_whole(const Mesh<Cell>& part, std::array<int, Count> nodes) {
  for (int& node : nodes) node = static_cast<int>(part.whole_node(node));
  return nodes;
}

/// What a mesh says of the cells, facets, lines and links at some nodes, in terms of the whole.
template <class Cell>
std::multiset<std::vector<double>> facts_at(const Mesh<Cell>& mesh, const std::vector<bool>& counts) {
  std::multiset<std::vector<double>> facts;
  const auto add = [&](auto nodes, auto... more) {
    nodes = in_whole(mesh, nodes);
    std::vector<double> fact{static_cast<double>(more)...};
    fact.insert(fact.end(), nodes.begin(), nodes.end());
    if (std::ranges::any_of(nodes, [&](int node) { return counts[node]; })) facts.insert(fact);
  };
  const auto add_data = [&](int kind, const auto& arrays, const auto& nodes_of) {
    for (int k = 0; const auto& array : arrays) {
      for (Index item = 0; item < array.size(); ++item)
        add(nodes_of(item), kind, k, array(item, array.components - 1));
      ++k;
    }
  };
  for (int node = 0; node < mesh.num_nodes(); ++node) {
    const detail::Vector3 x = detail::padded(mesh.nodes()[node]);
    add(std::array{node}, 0, mesh.node_number(node), x.x, x.y, x.z);
  }
  for (Index cell = 0; cell < mesh.num_cells(); ++cell)
    add(mesh.cells()[cell], 1, mesh.whole_cell(cell), mesh.cell_number(cell));
  const LineElements& lines = mesh.lines();
  for (Index line = 0; line < lines.size(); ++line)
    add(lines.ends[line], 2, lines.cross_sections[line], lines.is_cable(line),
        lines.conductivities.empty() ? 0 : lines.conductivities[line]);
  for (const auto& link : mesh.data().periodic_links) add(link, 3);
  const auto add_groups = [&](int kind, const auto& groups, const auto& nodes_of) {
    for (const auto& group : groups) {
      for (const auto& member : group.members) add(nodes_of(member), kind, group.tag);
    }
  };
  const auto of_node = [](Index node) { return std::array{static_cast<int>(node)}; };
  const auto of_cell = [&](Index cell) { return mesh.cells()[cell]; };
  const auto of_line = [&](Index line) { return lines.ends[line]; };
  add_groups(4, mesh.regions(), of_cell), add_groups(5, mesh.node_sets(), of_node);
  add_groups(6, lines.regions, of_line), add_groups(7, mesh.boundaries(), std::identity());
  add_data(8, mesh.data().point_data, of_node), add_data(9, mesh.data().cell_data, of_cell);
  add_data(10, lines.data, of_line);
  for (const auto& facet : outer_facets(mesh)) add(facet, 11);
  return facts;
}

template <class Cell>
std::string names_in(const Mesh<Cell>& mesh) {
  std::string names =
      detail::text(detail::listed_groups(mesh.regions()), detail::listed_groups(mesh.boundaries()),
                   detail::listed_groups(mesh.node_sets()), detail::listed_groups(mesh.lines().regions));
  for (const auto& array : mesh.data().point_data) names += array.name;
  for (const auto& array : mesh.data().cell_data) names += array.name;
  return names;
}

template <class Cell>
void expect_part_of(const Mesh<Cell>& part, const Mesh<Cell>& whole) {
  EXPECT_EQ(part.total_cells(), whole.num_cells());
  EXPECT_EQ(part.total_nodes(), whole.num_nodes());
  EXPECT_NEAR(part.measure(), whole.measure(), 1e-12 * whole.measure());
  EXPECT_EQ(part.data().rounding, whole.data().rounding);
  EXPECT_EQ(names_in(part), names_in(whole));
  std::vector<int> owners(std::max(part.total_nodes(), whole.num_nodes()));
  for (Index node = 0; node < part.num_nodes(); ++node)
    owners[part.whole_node(node)] = part.owns_node(node) ? 1 : 0;
  const std::vector<bool> is_owned(owners.begin(), owners.end());
  EXPECT_TRUE(facts_at(part, is_owned) == facts_at(whole, is_owned));
  if (!part.is_part()) return;
  EXPECT_TRUE(std::ranges::is_sorted(part.part()->whole_nodes) &&
              std::ranges::is_sorted(part.part()->whole_cells));
  MPI_Allreduce(MPI_IN_PLACE, owners.data(), static_cast<int>(owners.size()), MPI_INT, MPI_SUM,
                MPI_COMM_WORLD);
  EXPECT_THAT(owners, testing::Each(1));
}

/// (M + K) u at each node that stands for an unknown.
template <class Space>
Eigen::VectorXd matrices_times_uneven(const Space& space, const Conductivity<Tri>& conductivity) {
  const Eigen::VectorXd u = interpolate(space, uneven_function).values();
  return mass_matrix(space) * u + stiffness_matrix(space, conductivity) * u;
}

void expect_matrices_of_one_process(const Mesh<Tri>& part, const Mesh<Tri>& whole,
                                    const P1Options<2>& options = {}) {
  const Distributed<P1<Tri>> spread(part, options);
  const P1<Tri> plain(whole, options);
  const auto conductivities = [](const Mesh<Tri>& mesh) -> std::vector<Conductivity<Tri>> {
    if (mesh.data().cell_data.empty()) return {1.5};
    return {mesh.cell_data("sigma"), fibres(mesh.cell_data("fibres"), {.along = 3})};
  };
  for (std::size_t k = 0; k < conductivities(whole).size(); ++k) {
    const Eigen::VectorXd found =
        gathered(Field(spread, matrices_times_uneven(spread, conductivities(part)[k])));
    EXPECT_LT((found - matrices_times_uneven(plain, conductivities(whole)[k])).cwiseAbs().maxCoeff(), 1e-11);
  }
  EXPECT_EQ(gap_between(interpolate(spread, uneven_function), interpolate(plain, uneven_function)), 0);
  EXPECT_EQ(gap_between(random_values(spread), random_values(plain)), 0);
  EXPECT_NEAR(h1_norm(random_values(spread)), h1_norm(random_values(plain)), 1e-11);
  for (const CellData& data : part.data().cell_data)
    EXPECT_LT(gap_between(interpolate(spread, data), interpolate(plain, whole.cell_data(data.name))), 1e-14);
}

void expect_refused_on_all(const std::function<void()>& action, const std::string& words) {
  EXPECT_THAT(action, testing::ThrowsMessage<Error>(testing::HasSubstr(words)));
}

TEST(DistributedParts, HoldAllThatTheirNodesNeed) {
  for (const Mesh<Tri>& whole :
       {furnished_sheet(), furnished_sheet({2, 1}), rectangle_mesh({0, 0}, {1, 1}, {1, 1})}) {
    int calls = 0;
    const Mesh<Tri> part = distribute([&] { return ++calls, whole; }, all_ranks());
    EXPECT_EQ(summed(calls), 1);
    expect_part_of(part, whole);
    expect_matrices_of_one_process(part, whole);
  }
}

TEST(DistributedParts, AreBalancedAndTheSameEachTime) {
  const Mesh<Tri> whole = rectangle_mesh({0, 0}, {1, 1}, {40, 40});
  const Mesh<Tri> part = distribute(whole, all_ranks());
  EXPECT_LT(part.num_nodes(), 1.35 * whole.num_nodes() / count_of_ranks());
  EXPECT_EQ(part.part()->whole_nodes, distribute(whole, all_ranks()).part()->whole_nodes);
  const PetscOption by_number("-mat_partitioning_type", "average");
  const Mesh<Tri> range = distribute(whole, all_ranks());
  int ends = 0;
  for (Index node = 1; node < range.num_nodes(); ++node)
    ends += range.owns_node(node) != range.owns_node(node - 1) ? 1 : 0;
  EXPECT_LE(ends, 2);
}

TEST(DistributedParts, OfAFileAreThoseOfItsPlainReading) {
  for (const char* name : {"plate_41_partitioned.msh", "sector_22.msh"}) {
    expect_part_of(read_mesh<Tri>(fixture(name), all_ranks(), {.scale = 2}),
                   read_mesh<Tri>(fixture(name), {.scale = 2}));
  }
  expect_refused_on_all([] { read_mesh<Tri>("no such file.msh", all_ranks()); }, "Cannot read");
}

TEST(DistributedParts, OfASplitMeshAreReadOnAnyNumberOfRanks) {
  const FolderOfParts folder;
  const int ranks = count_of_ranks();
  for (const Mesh<Tri>& whole : {furnished_sheet({28, 20}), furnished_sheet({2, 1})}) {
    for (const int parts : {1, ranks, 2 * ranks, 7}) {
      folder.fill([&](const ScratchFolder& own) {
        split_mesh(whole, own / "sheet.pvtu", parts);
        const Mesh<Tri> joined = read_mesh<Tri>(own / "sheet.pvtu");
        expect_part_of(joined, whole);
        EXPECT_EQ(joined.boundary("xmax").members, whole.boundary("xmax").members);
      });
      const Mesh<Tri> part = read_mesh<Tri>(folder / "sheet.pvtu", all_ranks());
      expect_part_of(part, whole);
      expect_matrices_of_one_process(part, whole);
      EXPECT_EQ(part.part()->owns_node, read_mesh<Tri>(folder / "sheet.pvtu", all_ranks()).part()->owns_node);
    }
  }
  EXPECT_EQ(read_mesh<Tri>(folder / "sheet.pvtu", {.scale = 2}, all_ranks()).bounds().upper[0], 12);
  expect_refused_on_all([&] { read_mesh<Tri>(folder / "sheet.pvtu", {.tags = "sigma"}, all_ranks()); },
                        "too late");
  folder.fill([](const ScratchFolder& own) { own.write("sheet_6.vtu", contents(own / "sheet_5.vtu")); });
  expect_refused_on_all([&] { read_mesh<Tri>(folder / "sheet.pvtu", all_ranks()); }, "is not part 6");
}

/// The third of a sheet, with a strip of its neighbours' cells if it has ghosts.
Submesh<Tri> third_of(const Mesh<Tri>& whole, int third, bool has_ghosts) {
  return submesh(whole, [&](Index cell) {
    return std::abs(whole.centroid(cell)[0] - (5 - 2 * third)) < (has_ghosts ? 1.5 : 1);
  });
}

TEST(DistributedParts, OfAnotherProgramsPiecesAreReadApart) {
  const FolderOfParts folder;
  MeshData<Tri> data = rectangle_mesh({0, 0}, {6, 4}, {12, 8}).data();
  data.regions = {{4, "", {0, 1}}, {3, "", {8, 9, 12}}, {2, "", {22, 23}}};
  std::vector<std::string> warnings;
  const WarningHandler before =
      set_warning_handler([&](std::string_view words) { warnings.emplace_back(words); });
  for (const bool has_ghosts : {false, true}) {
    folder.fill([&](const ScratchFolder& own) {
      std::string list = R"(<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>)";
      for (int third = 0; third < 3; ++third) {
        const Mesh<Tri> piece = third_of(Mesh<Tri>(data), third, has_ghosts).mesh;
        write_vtu(own / detail::text(third, ".vtu"), piece);
        list += detail::text("<Piece Source=\"", third, ".vtu\"/>");
      }
      own.write("list.pvtu", list + "</PUnstructuredGrid></VTKFile>");
    });
    expect_part_of(read_mesh<Tri>(folder / "list.pvtu", all_ranks()), read_mesh<Tri>(folder / "list.pvtu"));
  }
  EXPECT_THAT(warnings, testing::IsEmpty());
  const ReadMeshOptions merging{.merge_nodes = true};
  expect_part_of(read_mesh<Tri>(folder / "list.pvtu", merging, all_ranks()),
                 read_mesh<Tri>(folder / "list.pvtu", merging));
  EXPECT_EQ(summed(static_cast<int>(warnings.size())), count_of_ranks() > 1 ? 1 : 0);
  set_warning_handler(before);
}

std::string in_gmsh_format(const Mesh<Tri>& mesh) {
  std::string file = detail::text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n", mesh.num_nodes(), "\n");
  for (Index node = 0; const Point<2>& x : mesh.nodes())
    file += detail::text(2 * mesh.node_number(node++) + 1, " ", x[0], " ", x[1], " 0\n");
  file += detail::text("$EndNodes\n$Elements\n", mesh.num_cells(), "\n");
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    file += detail::text(mesh.cell_number(cell) + 1, " 2 1 ", mesh.centroid(cell)[0] < 1 ? 1 : 2);
    for (const int node : mesh.cells()[cell]) file += detail::text(" ", 2 * mesh.node_number(node) + 1);
    file += "\n";
  }
  return file + "$EndElements\n";
}

TEST(DistributedParts, OfGmshsSplitFilesAreThoseOfItsOneFile) {
  const FolderOfParts folder;
  const Mesh<Tri> whole = rectangle_mesh({0, 0}, {6, 4}, {12, 8});
  folder.fill([&](const ScratchFolder& own) {
    own.write("whole.msh", in_gmsh_format(whole));
    for (int third = 0; third < 3; ++third)
      own.write(detail::text("set_", third + 1, ".msh"),
                in_gmsh_format(third_of(whole, third, third == 1).mesh));
  });
  expect_part_of(read_mesh<Tri>(folder / "set.msh", all_ranks()), read_mesh<Tri>(folder / "whole.msh"));
}

TEST(DistributedParts, AreGluedAsTheWholeIs) {
  for (const std::array<Index, 2> cells : {std::array<Index, 2>{12, 9}, {9, 1}, {1, 1}}) {
    for (const std::array<bool, 2> periodic : {std::array{true, true}, {false, true}}) {
      expect_matrices_of_one_process(rectangle_mesh({0, 0}, {6, 4}, cells, all_ranks()),
                                     rectangle_mesh({0, 0}, {6, 4}, cells), {.periodic = periodic});
    }
  }
  const Mesh<Tri> furnished = furnished_sheet(), part = distribute(furnished, all_ranks());
  expect_matrices_of_one_process(part, furnished, {.periodic = {true, false}});
  expect_refused_on_all([&] { Distributed<P1<Tri>>(part, {.periodic = {false, true}}); }, "do not match");
  expect_refused_on_all([&] { Distributed<P1<Tri>>(part, {.linked = true}); }, "no periodic links");
  const std::filesystem::path sector = fixture("sector_22.msh");
  expect_matrices_of_one_process(read_mesh<Tri>(sector, all_ranks()), read_mesh<Tri>(sector),
                                 {.linked = true});
}

TEST(DistributedParts, FollowLinksBetweenOppositeSides) {
  MeshData<Tri> data = rectangle_mesh({0, 0}, {6, 4}, {12, 8}).data();
  for (int row = 0; row <= 8; ++row) data.periodic_links.push_back({13 * row + 12, 13 * row});
  const Mesh<Tri> whole(data), part = distribute(whole, all_ranks());
  expect_matrices_of_one_process(part, whole, {.linked = true});
  expect_matrices_of_one_process(part, whole);
  EXPECT_EQ(Distributed<P1<Tri>>(part, {.linked = true}).periods(), Point<2>(6, 0));
  expect_refused_on_all([&] { refined(part); }, "periodic links");
}

TEST(DistributedParts, CarryANoisyWaveAcrossAPeriodicSeam) {
  const auto run = [](const auto& space, bool has_walls) {
    Medium<Tri> medium{.allow_coarse_mesh = true};
    if (has_walls) medium.boundary = {dirichlet("ymin", 0.3), neumann("ymax", 0.2)};
    Solver solver(space, GaussianKernelNoise{.sigma = 0.1, .xi = 1, .seed = 3}, Barkley{},
                  SemiImplicitEuler{}, medium);
    solver.set_state([](const Point<2>& x) { return std::array{x[0] < 2 && x[1] < 3 ? 1.0 : 0.0, 0.0}; });
    solver.run_until(4 * solver.dt());
    return solver.field("u");
  };
  for (const bool has_walls : {false, true}) {
    const P1Options<2> options{.periodic = {true, !has_walls}};
    const Distributed<P1<Tri>> spread(rectangle_mesh({0, 0}, {10, 8}, {25, 20}, all_ranks()), options);
    const P1<Tri> plain(rectangle_mesh({0, 0}, {10, 8}, {25, 20}), options);
    EXPECT_LT(gap_between(run(spread, has_walls), run(plain, has_walls)), 1e-8);
  }
}

TEST(DistributedParts, AreRefinedAsTheWholeIs) {
  for (const Mesh<Tri>& whole : {furnished_sheet({6, 4}), rectangle_mesh({0, 0}, {1, 1}, {1, 1})}) {
    const Mesh<Tri> part = refined(refined(distribute(whole, all_ranks()))), fine = refined(refined(whole));
    expect_part_of(part, fine);
    expect_matrices_of_one_process(part, fine);
  }
  const Mesh<Tri> part = nested_meshes(rectangle_mesh({0, 0}, {1, 1}, {5, 5}, all_ranks()), 3).back();
  int owned = 0;
  for (Index node = 0; node < part.num_nodes(); ++node) owned += part.owns_node(node) ? 1 : 0;
  EXPECT_LE(part.num_nodes() - owned, 3 * 41);  // one layer of ghosts
}

TEST(DistributedParts, PassFieldsBetweenMeshes) {
  const Mesh<Tri> coarse = rectangle_mesh({0, 0}, {6, 4}, {5, 4}),
                  fine = rectangle_mesh({0, 0}, {6.1, 4}, {13, 7});
  const Distributed<P1<Tri>> from(distribute(coarse, all_ranks())), to(distribute(fine, all_ranks()));
  const auto plain = interpolate(P1<Tri>(coarse), uneven_function), wanted = transfer(plain, P1<Tri>(fine));
  EXPECT_LT(gap_between(transfer(interpolate(from, uneven_function), to), wanted), 1e-13);
  EXPECT_LT(gap_between(transfer(plain, to), wanted), 1e-13);
  EXPECT_LT((transfer(interpolate(from, uneven_function), P1<Tri>(fine)).values() - wanted.values()).norm(),
            1e-12);
}

TEST(DistributedParts, GiveTheirCablesWhole) {
  const Mesh<Tri> whole = furnished_sheet();
  const auto found =
      on_cables(interpolate(Distributed<P1<Tri>>(distribute(whole, all_ranks())), uneven_function));
  const auto wanted = on_cables(interpolate(P1<Tri>(whole), uneven_function));
  EXPECT_TRUE(found.space().mesh().is_same_as(wanted.space().mesh()));
  EXPECT_EQ(found.values(), wanted.values());
}

TEST(DistributedParts, TakeNewDataButNoNewLinesAndNoSubmesh) {
  const Mesh<Tri> part = distribute(furnished_sheet(), all_ranks());
  MeshData<Tri> data = part.data();
  data.cell_data.emplace_back("ones", 1, std::vector<double>(part.num_cells(), 1));
  const Mesh<Tri> with_ones(data);
  EXPECT_NEAR(integral(interpolate(Distributed<P1<Tri>>(with_ones), with_ones.cell_data("ones"))), 24, 1e-12);
  data.lines.ends.push_back({0, 1});
  expect_refused_on_all([&] { Mesh<Tri>{data}; }, "lines were added");
  expect_refused_on_all([&] { submesh(part, {"even"}); }, "needs a whole mesh");
}

}  // namespace
