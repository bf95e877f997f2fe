#include <gmock/gmock.h>

#include <excita/integrator/splitting.hpp>
#include <excita/io/checkpoint.hpp>
#include <excita/io/read_mesh.hpp>
#include <excita/io/vtu.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/mesh/heart.hpp>
#include <excita/mesh/purkinje.hpp>
#include <excita/mesh/refine.hpp>
#include <excita/mesh/submesh.hpp>
#include <excita/model/bidomain.hpp>
#include <excita/model/heat.hpp>
#include <excita/model/mixed_cells.hpp>
#include <excita/model/stewart.hpp>
#include <excita/model/ten_tusscher.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/noise/no_noise.hpp>
#include <excita/observe/activation.hpp>
#include <excita/observe/every.hpp>
#include <excita/observe/pseudo_ecg.hpp>
#include <excita/space/dg.hpp>
#include <excita/space/on_cables.hpp>
#include <excita/space/transfer.hpp>
#include <excita/spacetime/eikonal.hpp>
#include <excita/uq/monte_carlo.hpp>
#include <set>

#include "support/checks.hpp"
#include "support/files.hpp"

namespace {

using namespace excita;

/// A fibre of length 24 that comes down on the middle of a block of 8 x 8 x 4.
Mesh<Tet> block_with_fibre(Index cells, const PurkinjeOptions& options = {}) {
  const Mesh<Cable> fibre(
      {.nodes = {{4, 4, 28}, {4, 4, 4}}, .cells = {{0, 1}}, .node_sets = {{1, "his", {0}}}});
  return with_purkinje(box_mesh({0, 0, 0}, {8, 8, 4}, {cells, cells, cells / 2}), fibre, options);
}

// Two well-mixed volumes v and w behind a conductance g even out at the rate g (1 / v + 1 / w).
TEST(Purkinje, AJunctionHasItsConductanceAndACableItsVolumeOnAnyMesh) {
  for (const Index cells : {2, 8}) {
    const P1<Tet> space(
        block_with_fibre(cells, {.conductivity = 1e6, .cross_section = 2, .junction_conductance = 3}));
    const auto check = [&](auto solver) {
      solver.set_field("u", in_region("purkinje"), 1);
      solver.run_until(10);
      const double cable = 48, block = 256, gap = std::exp(-10 * 3 * (1 / cable + 1 / block));
      EXPECT_RELATIVE(integral(solver.field()) / block, (1 - gap) * cable / (cable + block), 1e-3);
      EXPECT_RELATIVE(integral(on_cables(solver.field())) / 24, (cable + gap * block) / (cable + block),
                      1e-3);
    };
    check(Solver(space, NoNoise{}, Heat{}, Splitting{.dt = 0.05}, Medium<Tet>{.conductivity = 1e5}));
    check(Solver(space, NoNoise{}, Bidomain<Heat>{}, Splitting{.dt = 0.05},
                 Medium<Tet>{.conductivity = 1e5, .extracellular = 1e5}));
  }
}

TEST(Purkinje, ACableConductsByItsOwnConductivityUnlessItsRegionIsNamed) {
  const P1<Tet> space(block_with_fibre(2, {.conductivity = 5, .dx = 0.25, .junction_conductance = 1e-9}));
  const auto rate_under = [&](const Conductivity<Tet>& conductivity) {
    Solver solver(space, NoNoise{}, Heat{}, Splitting{.dt = 0.05}, Medium<Tet>{.conductivity = conductivity});
    solver.set_field("u", [](const Point<3>& x) { return std::cos(std::numbers::pi * (28 - x[2]) / 24); });
    solver.run_until(5);
    return -std::log(on_cables(solver.field())({4, 4, 28})) / 5 / std::pow(std::numbers::pi / 24, 2);
  };
  EXPECT_RELATIVE(rate_under(0.1), 5, 1e-3);
  EXPECT_RELATIVE(rate_under(by_region<Tet>({{"junctions", 2}}, 0.1)), 5, 1e-3);
  EXPECT_RELATIVE(rate_under(by_region<Tet>({{"purkinje", 2}}, 0.1)), 2, 1e-3);
  const auto map =
      eikonal(space, {.sources = {{[](const Point<3>& x) { return x[2] == 28; }}}, .diffusion = 0});
  EXPECT_RELATIVE(on_cables(map.field())({4, 4, 16}), 12 / std::sqrt(5), 1e-6);
}

TEST(Purkinje, AddsNothingToAnEcg) {
  const auto lead_of = [](const Mesh<Tet>& mesh) {
    Solver solver(P1<Tet>(mesh), NoNoise{}, Heat{}, Splitting{});
    solver.set_field("u", [](const Point<3>& x) { return x[2]; });
    auto ecg = pseudo_ecg(solver, {{0, 0, 40}});
    ecg(solver);
    return ecg.result()(0, 0);
  };
  EXPECT_RELATIVE(lead_of(block_with_fibre(4)), lead_of(box_mesh({0, 0, 0}, {8, 8, 4}, {4, 4, 2})), 1e-12);
}

TEST(Purkinje, WhiteNoiseOnACableHasItsMassAsCovariance) {
  const P1<Tet> space(block_with_fibre(2));
  const Eigen::MatrixXd root = space.mass_root();
  EXPECT_LT((root * root.transpose() - Eigen::MatrixXd(mass_by_unknown(space))).norm(), 1e-12);
  EXPECT_RELATIVE(mass_by_unknown(space).sum(), 256 + 24 * PurkinjeOptions{}.cross_section, 1e-6);
}

using MuscleAndFibre = MixedCells<TenTusscher2006, Stewart2009>;

auto paced_block(Index cells, double conductivity, const Place<3>& where, double sigma = 0) {
  Solver solver(P1<Tet>(block_with_fibre(cells)),
                GaussianKernelNoise{.sigma = sigma, .xi = 4, .fields = {"V"}}, MuscleAndFibre{},
                Splitting{.dt = 0.05},
                Medium<Tet>{.conductivity = conductivity,
                            .stimuli = {{.where = where, .amplitude = 60, .duration = 2}},
                            .allow_coarse_mesh = true});
  solver.set_field("cell", in_region("purkinje"), 1);
  return solver;
}

// Measured delays are a few ms into the muscle, and shorter on the way back (Overholt et al. 1984).
TEST(Purkinje, ConductsIntoTheMuscleAndBack) {
  for (const auto& [cells, conductivity] : {std::pair{4, 0.3}, {8, 0.15}}) {
    std::array<double, 2> delays{};
    for (const bool from_his : {true, false}) {
      auto solver = paced_block(cells, conductivity, from_his ? on_boundary("his") : on_boundary("xmin"));
      ActivationTimes activation(solver.space(), {.threshold = -20});
      solver.run_until(35, activation);
      ASSERT_TRUE(activation.result().values().allFinite());
      const auto in_fibre = on_cables(activation.result().field());
      EXPECT_NEAR(8 / (in_fibre({4, 4, 12}) - in_fibre({4, 4, 20})), from_his ? 3 : -3, 0.3);
      delays[from_his] = *activation.result()({4, 4, 4}) - in_fibre({4, 4, 4.05});
    }
    EXPECT_THAT(delays[1], testing::AllOf(testing::Gt(0.5), testing::Lt(5)));
    EXPECT_THAT(-delays[0], testing::AllOf(testing::Gt(0), testing::Lt(delays[1])));
  }
}

TEST(Purkinje, FiresByItselfUnlessItsFunnyCurrentIsOff) {
  // The muscle would keep a short fibre at rest.
  const Mesh<Cable> strand({.nodes = {{4, 4, 84}, {4, 4, 4}}, .cells = {{0, 1}}});
  const auto first_beat = [&](const Stewart2009& fibre) {
    Solver solver(P1<Tet>(with_purkinje(box_mesh({0, 0, 0}, {8, 8, 4}, {8, 8, 4}), strand)),
                  GaussianKernelNoise{.sigma = 0, .xi = 4}, MuscleAndFibre{{TenTusscher2006{}, fibre}},
                  Splitting{.dt = 0.05}, Medium<Tet>{.conductivity = 0.3, .allow_coarse_mesh = true});
    solver.set_field("cell", in_region("purkinje"), 1);
    ActivationTimes activation(solver.space(), {.threshold = -20});
    solver.run_until(400, every(1, activation));
    return activation.result()({4, 4, 4});
  };
  EXPECT_THAT(first_beat({}), testing::Optional(testing::AllOf(testing::Gt(90), testing::Lt(160))));
  EXPECT_EQ(first_beat({.g_f = 0}), std::nullopt);
}

TEST(Purkinje, RunsInEnsemblesAndThroughCheckpoints) {
  auto whole = paced_block(4, 0.3, on_boundary("his"), 1), resumed = whole;
  const auto ensemble = monte_carlo(whole, {.samples = 3, .end_time = 14, .keep_values = true},
                                    [](const auto& path) { return path.field("V").values(); });
  const ScratchFolder folder;
  whole.restart(2);
  whole.run_until(6);
  save_checkpoint(whole, folder / "beat.ckpt");
  whole.run_until(14);
  load_checkpoint(resumed, folder / "beat.ckpt");
  resumed.run_until(14);
  EXPECT_GT(whole.field()({4, 4, 4}), 0);
  EXPECT_EQ(resumed.field().values(), whole.field().values());
  EXPECT_LT((ensemble.values[2] - whole.field().values()).lpNorm<Eigen::Infinity>(), 1e-3);
  EXPECT_GT((ensemble.values[1] - whole.field().values()).lpNorm<Eigen::Infinity>(), 0.1);
}

TEST(Purkinje, IsReadFromTheFileOfItsMuscle) {
  std::optional<Mesh<Tet>> muscle;
  std::optional<Mesh<Cable>> tree;
  warnings_of([&] {
    muscle = read_mesh<Tet>(fixture("small/purkinje.pts")),
    tree = read_mesh<Cable>(fixture("small/purkinje.pts"));
  });
  const Mesh<Tet> mesh = with_purkinje(*muscle, *tree, {.junction_radius = 0.1, .his = tree->nodes()[2]});
  std::set<int> junctions;
  for (const int line : GroupId("junctions").find(mesh.lines().regions, "region").members)
    junctions.insert(mesh.node_number(mesh.lines().ends[line][1]));
  EXPECT_THAT(junctions, testing::ElementsAre(6, 11));
  EXPECT_NEAR(
      on_cables(interpolate(P1<Tet>(mesh), [](const Point<3>&) { return 1; })).space().mesh().measure(), 4,
      0.01);
}

TEST(Purkinje, ComesBackFromAVtuFileWithoutItsJunctions) {
  const ScratchFolder folder;
  write_vtu(folder / "joined.vtu", block_with_fibre(8));
  warnings_of([&] {
    const Mesh<Cable> tree = read_mesh<Cable>(folder / "joined.vtu");
    EXPECT_EQ(tree.num_cells(), 24);
    EXPECT_NEAR(tree.measure(), 24, 1e-3);
  });
}

TEST(Purkinje, KeepsItsValuesInTransfersAndTakesTheMusclesData) {
  const Mesh<Tet> mesh = block_with_fibre(2);
  const auto height = interpolate(P1<Tet>(mesh), [](const Point<3>& x) { return x[2]; });
  const Mesh<Tet> finer = refined(mesh);
  EXPECT_NEAR(on_cables(transfer(height, P1<Tet>(finer)))({4, 4, 20}), 20, 1e-9);
  const CellData sevens("sevens", 1, std::vector<double>(mesh.num_cells(), 7));
  EXPECT_THAT(interpolate(height.space(), sevens).values(), testing::Each(7));
}

TEST(Purkinje, RefusesWhatCannotWork) {
  const Mesh<Tet> mesh = block_with_fibre(2), block = box_mesh({0, 0, 0}, {8, 8, 4}, {8, 8, 4});
  EXPECT_REFUSED(discretise_by_unknown(DG<Tet>(mesh), {}), "cables", "P1");
  EXPECT_REFUSED(P1<Tet>(mesh, {.reaction = Reaction::quadrature}), "Reaction::nodal");
  EXPECT_REFUSED(block_with_fibre(2, {.junction_conductance = 0}), ".junction_conductance");
  EXPECT_REFUSED(on_cables(interpolate(P1<Tet>(block), [](const Point<3>&) { return 0; })), "with_purkinje");
  const Mesh<Cable> in_microns({.nodes = {{4000, 4000, 28000}, {4000, 4000, 4000}}, .cells = {{0, 1}}});
  EXPECT_REFUSED(with_purkinje(block, in_microns), "No end", "units");
  const Mesh<Cable> fork(
      {.nodes = {{4, 4, 28}, {4, 4, 20}, {4, 4, 4}, {9, 9, 20}}, .cells = {{0, 1}, {1, 2}, {1, 3}}});
  EXPECT_WARNING(with_purkinje(block, fork, {.his = Point<3>(4, 4, 28)}), "1 of", "too far");
  EXPECT_WARNING(block_with_fibre(2), "so coarse", ".junction_conductance");
  EXPECT_WARNING(submesh(mesh, [](Index cell) { return cell > 0; }), "cables", "with_purkinje");
  EXPECT_REFUSED(purkinje_tree(block), "left_endocardium");
  EXPECT_REFUSED(purkinje_tree(block, {.branches = {{"zmax", {{1, 1, 4}}}}}), ".his");
  EXPECT_REFUSED(
      purkinje_tree(block, {.branches = {{"zmax", {{1, 1, 4}}}}, .his = Point<3>(0, 0, 4), .spacing = 3000}),
      "units");
}

TEST(PurkinjeTree, CoversBothVentriclesButNotTheirBase) {
  const Mesh<Tet> heart = heart_mesh(2);
  const Mesh<Cable> tree = purkinje_tree(heart);
  EXPECT_EQ(tree.num_cells(), tree.num_nodes() - 1);
  EXPECT_THAT(detail::lowest_connected(tree.num_nodes(), tree.cells()), testing::Each(0));
  EXPECT_TRUE(purkinje_tree(heart).is_same_as(tree));
  EXPECT_FALSE(purkinje_tree(heart, {.seed = 1}).is_same_as(tree));

  std::optional<Mesh<Tet>> mesh;
  EXPECT_NO_WARNING(mesh = with_purkinje(heart, tree));
  std::set<int> ends;
  for (const int line : GroupId("junctions").find(mesh->lines().regions, "region").members)
    ends.insert(mesh->lines().ends[line][0]);
  const auto junctions = detail::near_nodes(*mesh, {ends.begin(), ends.end()});
  for (const Point<3>& x : junctions.points()) EXPECT_LT(x[2], -9);
  for (const char* surface : {"left_endocardium", "right_endocardium"}) {
    for (const int node : detail::nodes_on(heart, surface)) {
      const Point<3>& x = heart.nodes()[node];
      if (x[2] < -15) {
        ASSERT_LT(junctions.distance(junctions.nearest(x), x), 12) << surface;
      }
    }
  }
  // The endocardium of a human heart is activated within about 30 ms (Durrer et al. 1970).
  const auto map =
      eikonal(P1<Tet>(*mesh),
              {.sources = {{on_boundary("his")}}, .conductivity = 0.03, .speed = 2.2, .diffusion = 0});
  std::vector<double> times;
  times.reserve(ends.size());
  for (const int end : ends) times.push_back(map.values()[end]);
  EXPECT_THAT(std::ranges::max(times) - std::ranges::min(times),
              testing::AllOf(testing::Gt(15), testing::Lt(40)));
}

}  // namespace
