#include <excita/integrator/splitting.hpp>
#include <excita/mesh/heart.hpp>
#include <excita/mesh/ventricle.hpp>
#include <excita/model/ten_tusscher.hpp>
#include <excita/model/varying.hpp>
#include <excita/solver/solver.hpp>
#include <excita/space/fibres.hpp>
#include <excita/space/heart_coordinates.hpp>
#include <excita/space/heart_fibres.hpp>
#include <excita/space/ventricle_fibres.hpp>

// After the library, which silences false warnings in the intrinsics.
#include <Eigen/Geometry>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

constexpr double one_degree = std::numbers::pi / 180;

Point<3> axis_in_cell(const CellData& data, Index cell) {
  return {data(cell, 0), data(cell, 1), data(cell, 2)};
}

double degrees_between_axes(const Point<3>& a, const Point<3>& b) {
  return std::atan2(a.cross(b).norm(), std::abs(a.dot(b))) / one_degree;
}

/// The larger error of a cell's fibre and sheet, in a wall that stands upright.
double upright_wall_error(const HeartFibres& found, Index cell, const Point<3>& outward, double helix,
                          double lean) {
  const Point<3> around = Point<3>::UnitZ().cross(outward);
  const Point<3> fibre = Eigen::AngleAxisd(helix * one_degree, outward) * around;
  const Point<3> sheet = Eigen::AngleAxisd(-lean * one_degree, fibre) * outward;
  return std::max(degrees_between_axes(axis_in_cell(found.fibres, cell), fibre),
                  degrees_between_axes(axis_in_cell(found.sheets, cell), sheet));
}

HeartRule rule_for_box_wall() {
  return {.left_endocardium = "xmin",
          .right_endocardium = {},
          .epicardium = "xmax",
          .base = "zmax",
          .apex_boundary = "zmin"};
}

/// A sector of a tube with the radii 1 and 2.
Mesh<Tet> thick_tube_sector(int cells) {
  return mapped<Tet>(box_mesh({1, 0, 0}, {2, 0.6, 1}, {cells, cells, cells}), [](const Point<3>& x) {
    return Point<3>(x[0] * std::cos(x[1]), x[0] * std::sin(x[1]), x[2]);
  });
}

struct RuledHeart {
  Mesh<Tet> mesh = heart_mesh(3);
  HeartFibres frames = heart_fibres(mesh);
  HeartCoordinates<> coordinates = heart_coordinates(mesh);
};

const RuledHeart& ruled_heart() {
  static const RuledHeart heart;
  return heart;
}

}  // namespace

TEST(HeartFibres, ConvergeToTheHelicesOfAThickTube) {
  const auto error = [](int cells) {
    const Mesh<Tet> tube = thick_tube_sector(cells);
    const HeartFibres found = heart_fibres(tube, rule_for_box_wall());
    double worst = 0;
    for (Index cell = 0; cell < tube.num_cells(); ++cell) {
      const Point<3> radial(tube.centroid(cell)[0], tube.centroid(cell)[1], 0);
      const double depth = std::log2(radial.norm());
      worst = std::max(
          worst, upright_wall_error(found, cell, radial.normalized(), 60 - 120 * depth, -65 + 90 * depth));
    }
    return worst;
  };
  EXPECT_LT(error(12), 1.5);
  EXPECT_NEAR(std::log2(error(6) / error(12)), 1, 0.2);
}

TEST(HeartFibres, TurnEvenlyThroughASeptum) {
  // The epicardium lies 6 thicknesses or more from the cells that are checked.
  const Mesh<Tet> slab = box_mesh({0, 0, 0}, {1, 8, 1}, {8, 32, 2});
  HeartRule rule = rule_for_box_wall();
  rule.right_endocardium = "xmax", rule.epicardium = "ymax", rule.inner_angle = 70,
  rule.inner_sheet_angle = -50;
  const HeartFibres found = heart_fibres(slab, rule);
  for (Index cell = 0; cell < slab.num_cells(); ++cell) {
    const Point<3> x = slab.centroid(cell);
    if (x[1] > 2) continue;
    ASSERT_LT(upright_wall_error(found, cell, {1, 0, 0}, 70 - 140 * x[0], -50 + 100 * x[0]), 1e-4) << x;
  }
  const auto across = heart_coordinates(slab, rule).transmural;
  rule.septum = SeptalDepth::to_middle;
  const auto to_middle = heart_coordinates(slab, rule).transmural;
  for (const double x : {0.0, 0.25, 0.5, 0.875, 1.0}) {
    EXPECT_NEAR(across({x, 1, 0.5}), x, 1e-12);
    EXPECT_NEAR(to_middle({x, 1, 0.5}), 1 - std::abs(2 * x - 1), 1e-12);
  }
}

TEST(HeartFibres, HaveTheirAnglesInEachWallOfTheHeart) {
  const auto& [mesh, frames, coordinates] = ruled_heart();
  struct Wall {
    double inner_x, outer_x;  // where it crosses the x axis through the ellipsoids' centres
  };
  // The septum's right side, at -60 degrees seen from the left, is at 60 seen from its own cavity.
  for (const auto [inner, outer] : {Wall{25, 35}, Wall{-25, -35}, Wall{-65, -69.5}}) {
    for (const double share : {0.01, 0.5, 0.99}) {
      const Index cell = mesh.locate({std::lerp(inner, outer, 0.02 + 0.96 * share), 0.1, -10}).cell;
      const double depth = (mesh.centroid(cell)[0] - inner) / (outer - inner);
      const double lean = -65 + (inner == -25 ? 130 : 90) * depth;
      // The harmonic depth exceeds the true one by up to 0.05, which is 6 degrees.
      EXPECT_LT(upright_wall_error(frames, cell, {inner > 0 ? 1.0 : -1.0, 0, 0}, 60 - 120 * depth, lean), 10)
          << inner << " " << share;
    }
  }
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    const Point<3> fibre = axis_in_cell(frames.fibres, cell), sheet = axis_in_cell(frames.sheets, cell);
    ASSERT_LT(std::abs(fibre.norm() - 1) + std::abs(sheet.norm() - 1) + std::abs(fibre.dot(sheet)), 1e-12);
  }
}

TEST(HeartFibres, AreSmoothThroughMostOfTheJunctions) {
  // Where three walls meet no frame is continuous, so a thin seam remains. Its share falls with the edge.
  const auto share_of_jumps = [](const Mesh<Tet>& mesh, const CellData& directions) {
    std::vector<detail::Numbered<3>> sides;
    detail::for_each_facet<Tet>(mesh.cells(), [&](const auto& facet) {
      const Point<3>& x = mesh.nodes()[facet[0]];
      sides.push_back({x[0] > -30 && x[0] < 0 && std::abs(x[1]) > 25 ? facet : std::array{-1, -1, -1},
                       static_cast<int>(sides.size())});
    });
    std::erase_if(sides, [](const auto& side) { return side.vertices[0] < 0; });
    std::sort(sides.begin(), sides.end());
    double jumps = 0, pairs = 0;
    for (std::size_t k = 1; k < sides.size(); ++k) {
      if (sides[k].vertices != sides[k - 1].vertices) continue;
      ++pairs;
      jumps += degrees_between_axes(axis_in_cell(directions, sides[k].number / 4),
                                    axis_in_cell(directions, sides[k - 1].number / 4)) > 40
                   ? 1
                   : 0;
    }
    return jumps / pairs;
  };
  const Mesh<Tet> finer = heart_mesh(2);
  const double coarse = share_of_jumps(ruled_heart().mesh, ruled_heart().frames.fibres);
  EXPECT_LT(coarse, 0.03);
  EXPECT_LT(share_of_jumps(finer, heart_fibres(finer).fibres), 0.75 * coarse);
}

TEST(HeartFibres, BlendFramesAlongTheLeastRotation) {
  const detail::WallFrame from = detail::wall_frame({0, 0, 1}, {1, 0, 0}, 10, 0);
  // A helix of 170 degrees is one of -10.
  for (const auto& [helix, quarter] : {std::pair{90.0, 30.0}, {170.0, 5.0}}) {
    const auto blend = detail::bislerp(from, detail::wall_frame({0, 0, 1}, {1, 0, 0}, helix, 0), 0.25);
    EXPECT_LT(norm(cross(blend.fibre, detail::wall_frame({0, 0, 1}, {1, 0, 0}, quarter, 0).fibre)), 1e-14);
  }
}

TEST(HeartFibres, AgreeWithTheRuleForOneVentricle) {
  const Mesh<Tet> mesh = ventricle_mesh(0.15);
  const CellData simple = ventricle_fibres(mesh);
  const CellData found =
      heart_fibres(mesh, {.left_endocardium = "endocardium", .right_endocardium = {}}).fibres;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    if (mesh.centroid(cell)[2] < -1) continue;
    ASSERT_LT(degrees_between_axes(axis_in_cell(simple, cell), axis_in_cell(found, cell)), 3);
  }
}

TEST(HeartAnatomy, MovesWithTheMeshWhateverItsUnitsAndTags) {
  const auto& [mesh, frames, coordinates] = ruled_heart();
  const Eigen::Matrix3d turn = Eigen::AngleAxisd(2.4, Point<3>(1, -2, 0.5).normalized()).matrix();
  const auto move = [&](const Point<3>& x) -> Point<3> {
    return 1000 * (turn * x) + Point<3>(3e5, -1e5, 7e4);
  };
  MeshData<Tet> data = mapped<Tet>(mesh, move).data();
  // The right endocardium in two parts, the epicardium as a list of nodes, and a line across a cavity.
  auto& right = data.boundaries[1].members;
  Group<std::array<int, 3>> part{21, "", {right.begin() + 500, right.end()}};
  right.resize(500);
  data.node_sets = {{.tag = 30}};
  for (const auto& facet : std::exchange(data.boundaries[2], part).members)
    data.node_sets[0].members.insert(data.node_sets[0].members.end(), facet.begin(), facet.end());
  data.lines = {.ends = {{data.boundaries[0].members[0][0], right.back()[0]}}, .cross_sections = {1e8}};
  const Mesh<Tet> moved(data);
  const HeartRule rule{.left_endocardium = 1, .right_endocardium = {2, 21}, .epicardium = 30, .base = 4};
  const HeartFibres turned = heart_fibres(moved, rule);
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    ASSERT_LT(
        degrees_between_axes(axis_in_cell(turned.fibres, cell), turn * axis_in_cell(frames.fibres, cell)),
        1e-3);
    ASSERT_LT(
        degrees_between_axes(axis_in_cell(turned.sheets, cell), turn * axis_in_cell(frames.sheets, cell)),
        1e-3);
  }
  const HeartCoordinates<> found = on_threads(3, [&] { return heart_coordinates(moved, rule); });
  EXPECT_LT((found.apex - move(coordinates.apex)).norm(), 1e-6);
  EXPECT_LT((found.transmural.values() - coordinates.transmural.values()).cwiseAbs().maxCoeff(), 1e-6);
  EXPECT_LT((found.apex_to_base.values() - coordinates.apex_to_base.values()).cwiseAbs().maxCoeff(), 1e-6);
}

TEST(HeartCoordinates, AreTheRadiusAndThePolarAngleOfAHemisphere) {
  const auto errors = [](double edge) {
    const Mesh<Tet> shell = ventricle_mesh(edge, {.radius = 1, .length = 1, .wall = 0.6, .base = 0});
    const auto found = heart_coordinates(shell, {.left_endocardium = "endocardium", .right_endocardium = {}});
    EXPECT_LT((found.apex - Point<3>(0, 0, -1.6)).norm(), edge / 10);
    std::array<double, 2> worst{};
    for (Index node = 0; const Point<3>& x : shell.nodes()) {
      worst[0] = std::max(worst[0], std::abs(found.transmural.values()[node] - (x.norm() - 1) / 0.6));
      worst[1] = std::max(worst[1], std::abs(found.apex_to_base.values()[node++] -
                                             std::acos(-x[2] / x.norm()) / (90 * one_degree)));
    }
    return worst;
  };
  const auto coarse = errors(0.2), fine = errors(0.1);
  // The harmonic depth would be wrong by 0.12.
  EXPECT_LT(fine[0], 0.001);
  EXPECT_NEAR(std::log2(coarse[0] / fine[0]), 2, 0.2);
  // The apex is a line, whose effect on a harmonic function fades like 1 / log(edge).
  EXPECT_LT(fine[1], 0.025);
  EXPECT_LT(fine[1], coarse[1]);
}

TEST(HeartCoordinates, AreLinearInEachWallOfTheHeart) {
  const auto& [mesh, frames, coordinates] = ruled_heart();
  for (const double share : {0.1, 0.5, 0.9}) {
    for (const double x : {25 + 10 * share, -25 - 10 * share, -65 - 4.5 * share})
      EXPECT_NEAR(coordinates.transmural({x, 0, -10}), share, 0.025) << x;
  }
  EXPECT_LT((coordinates.apex - Point<3>(0, 0, -75)).norm(), 3);
  EXPECT_EQ(coordinates.apex_to_base.values().minCoeff(), 0);
  for (const auto& facet : mesh.boundary("base").members)
    ASSERT_EQ(coordinates.apex_to_base.values()[facet[0]], 1);
  const auto given = heart_coordinates(mesh, {.apex = Point<3>(20, 0, -70)});
  EXPECT_GT(given.apex[0], 15);
  EXPECT_LT(given.apex_to_base(given.apex), 0.02);
}

TEST(HeartCoordinates, TakeCablesForEndocardium) {
  MeshData<Tet> data = box_mesh({0, 0, 0}, {1, 1, 1}, {4, 4, 4}).data();
  const int outside = static_cast<int>(data.nodes.size());
  data.nodes.emplace_back(-0.3, 0.5, 0.6);
  data.lines = {.ends = {{0, outside}}, .cross_sections = {1}, .has_membrane = {true}};
  const auto found = heart_coordinates(Mesh<Tet>(data), rule_for_box_wall());
  EXPECT_EQ(found.transmural.values()[outside], 0);
  EXPECT_NEAR(found.apex_to_base.values()[outside], 0.6, 0.25);
  EXPECT_NEAR(found.apex_to_base({0.4, 0.3, 0.6}), 0.6, 1e-9);
}

TEST(HeartAnatomy, GivesATissueItsLayersAndSheets) {
  const Mesh<Tet> slab = box_mesh({0, 0, 0}, {1, 1, 1}, {8, 1, 2});
  HeartRule rule = rule_for_box_wall();
  rule.inner_angle = rule.outer_angle = 0, rule.inner_sheet_angle = rule.outer_sheet_angle = 0;
  const auto [direction, sheet] = heart_fibres(slab, rule);
  const Medium<Tet> muscle{.conductivity = fibres(direction, sheet, {.along = 4, .across = 2, .normal = 1}),
                           .allow_coarse_mesh = true};
  EXPECT_TRUE(
      muscle.conductivity.on(slab).at(5).isApprox(Point<3>(2, 4, 1).asDiagonal().toDenseMatrix(), 1e-9));
  Solver solver(P1<Tet>(slab), NoNoise{}, Varying<TenTusscher2006, "layer">{}, Splitting{.dt = 0.02}, muscle);
  const auto depth = heart_coordinates(slab, rule).transmural;
  EXPECT_NO_WARNING(solver.set_field("layer", wall_layers(depth, {.midwall = 0.2, .epicardium = 0.6})));
  for (Index node = 0; const Point<3>& x : slab.nodes()) {
    EXPECT_EQ(solver.field("layer").values()[node++], x[0] < 0.2   ? WallLayer::endocardium
                                                      : x[0] < 0.6 ? WallLayer::midwall
                                                                   : WallLayer::epicardium);
  }
  EXPECT_EQ(wall_layers(depth, {.midwall = 0, .epicardium = 1}).values().maxCoeff(), WallLayer::midwall);
  EXPECT_REFUSED(wall_layers(depth, {.midwall = 0.8}), ".midwall <= .epicardium");
  EXPECT_REFUSED(wall_layers(depth.with_values(10 * depth.values())), "from 0 to 1");
}

TEST(HeartAnatomy, RefusesSurfacesThatMakeNoHeart) {
  const Mesh<Tet>& heart = ruled_heart().mesh;
  EXPECT_REFUSED(heart_fibres(heart, {.base = "valves"}), "no boundary \"valves\"", "\"base\"");
  EXPECT_REFUSED(heart_fibres(heart, {.base = {}}), "no .base");
  EXPECT_REFUSED(heart_fibres(heart, {.right_endocardium = "epicardium"}), "overlap");
  EXPECT_REFUSED(heart_fibres(heart, {.base = "epicardium"}), "touches its base");
  EXPECT_REFUSED(heart_fibres(heart, {.apex = Point<3>(0, 0, -7500)}), "units");
  EXPECT_REFUSED(heart_fibres(heart, {.apex = Point<3>(0, 0, -75), .apex_boundary = 1}), "both");
  EXPECT_REFUSED(heart_fibres(heart, {.outer_sheet_angle = std::nan("")}), "sheet angle");
  HeartRule flat = rule_for_box_wall();
  flat.apex_boundary = {};
  EXPECT_REFUSED(heart_coordinates(box_mesh({0, 0, 0}, {1, 1, 1}, {2, 2, 2}), flat), "no cup");
}
