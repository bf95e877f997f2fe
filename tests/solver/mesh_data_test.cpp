// A file's regions, data and links at work in a solver.
#include <Eigen/Geometry>
#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

template <class Cell>
Tensor<Cell::space_dim> tensor_in(const Mesh<Cell>& mesh,
                                  const std::type_identity_t<Conductivity<Cell>>& conductivity, Index cell) {
  return conductivity.on(mesh).at(cell);
}

Tensor<2> diagonal(double x, double y) { return Point<2>(x, y).asDiagonal(); }

TEST(MeshData, RegionsAndFibresSetTheConductivity) {
  const auto mesh = read_mesh<Tri>(fixture("square.pts"));
  const auto tissue = by_region<Tri>({{7, fibres(mesh.cell_data("fibre"), {.along = 4, .across = 1})}}, 0.5);
  EXPECT_EQ(tensor_in(mesh, tissue, 0), diagonal(0.5, 0.5));
  EXPECT_EQ(tensor_in(mesh, tissue, 1), diagonal(1, 4));
  EXPECT_REFUSED(tensor_in(mesh, by_region<Tri>({{"scar", 0.1}}), 0), "no region \"scar\"");
  EXPECT_REFUSED(tensor_in(mesh, mesh.cell_data("fibre"), 0), "3 components", "fibres()");
  EXPECT_REFUSED(tensor_in(rectangle_mesh({0, 0}, {1, 1}, {2, 2}),
                           fibres(mesh.cell_data("fibre"), {.along = 4, .across = 1}), 0),
                 "same mesh");
  EXPECT_REFUSED(tensor_in(mesh, fibres(CellData{"f", 2, {1, 0, 0, 0}}, {.along = 4, .across = 1}), 1),
                 "fibre of cell 2 is zero");
  EXPECT_EQ(tensor_in(mesh, CellData{"k", 6, {1, 1, 1, 0, 0, 0, 5, 6, 7, 1, 2, 3}}, 1),
            (Tensor<2>{{5, 1}, {1, 6}}));
  EXPECT_EQ(
      tensor_in(mesh, fibres(CellData{"ortho", 4, {1, 0, 0, 1, 0, 1, 1, 0}}, {.along = 4, .across = 1}), 1),
      diagonal(1, 4));
  // Opposite fibres are the same fibre.
  EXPECT_TRUE(
      tensor_in(mesh, fibres(PointData{"f", 2, {1, 0, -2, 0, 0, 1, 0, 1}}, {.along = 4, .across = 1}), 0)
          .isApprox(diagonal(3, 2)));
}

TEST(MeshData, AFrameGivesOrthotropicTissue) {
  const auto mesh = box_mesh({0, 0, 0}, {1, 1, 1}, {1, 1, 1});
  const Tensor<3> frame = Eigen::AngleAxisd(0.7, Point<3>(1, 2, 3).normalized()).toRotationMatrix();
  const Tensor<3> expected = frame * Point<3>(5, 3, 2).asDiagonal() * frame.transpose();
  CellData ortho{"ortho", 9};
  for (int cell = 0; cell < 6; ++cell)
    ortho.values.insert(ortho.values.end(), frame.data(), frame.data() + 9);
  EXPECT_TRUE(
      tensor_in(mesh, fibres(ortho, ortho, {.along = 5, .across = 3, .normal = 2}), 4).isApprox(expected));
  const Point<3> fibre = 2 * frame.col(0), leaning_sheet = frame.col(1) + frame.col(0);
  EXPECT_TRUE(tensor_in(mesh, fibres(fibre, leaning_sheet, {.along = 5, .across = 3, .normal = 2}), 4)
                  .isApprox(expected));
}

TEST(MeshData, RegionsAndDataSetStimuliAndTheState) {
  const auto mesh = read_mesh<Tri>(fixture("square.vtk"));
  Solver solver(P1<Tri>{mesh}, NoNoise{}, Heat{.diffusion = 0}, SemiImplicitEuler{.dt = 0.5},
                Medium<Tri>{.stimuli = {{.where = in_region(5), .amplitude = 2},
                                        {.where = on_boundary(9), .amplitude = 200}}});
  solver.set_field("u", mesh.point_data("resting potential"));
  solver.step();
  EXPECT_EQ(solver.field().values(), Eigen::Vector4d(111, 13, 13, 110));
  solver.set_field("u", mesh.cell_data("material"));
  EXPECT_EQ(solver.field().values(), Eigen::Vector4d(6, 5, 6, 7));
  solver.set_field("u", in_region(7), -1);
  EXPECT_EQ(solver.field().values(), Eigen::Vector4d(-1, 5, -1, -1));
  EXPECT_REFUSED(solver.set_field("u", mesh.cell_data("fibre")), "3 components");
  EXPECT_REFUSED(solver.set_field("u", PointData{"gap", 1, {0, 0, std::nan(""), 0}}), "NaN at node 2");
  EXPECT_EQ(interpolate(solver.space(), mesh.cell_data("fibre"), 1).values(),
            Eigen::Vector4d(0.5, 0, 0.5, 1));
}

/// Four quarters make a ring, on which a state of that symmetry must go the same way.
TEST(PeriodicLinks, ATurnedSectorBehavesAsTheWholeRing) {
  for (const char* name : {"sector_22.msh", "sector_41_binary.msh"}) {
    const auto sector = read_mesh<Tri>(fixture(name));
    MeshData<Tri> ring;
    for (int quarter = 0; quarter < 4; ++quarter) {
      for (auto cell : sector.cells()) {
        for (int& node : cell) {
          const Point<2> x = Eigen::Rotation2Dd(quarter * std::numbers::pi / 2) * sector.nodes()[node];
          node = std::find_if(ring.nodes.begin(), ring.nodes.end(),
                              [&](const auto& y) { return (x - y).norm() < 1e-9; }) -
                 ring.nodes.begin();
          if (node == std::ssize(ring.nodes)) ring.nodes.push_back(x);
        }
        ring.cells.push_back(cell);
      }
    }
    const auto value_after_diffusion = [](const P1<Tri>& space) {
      Solver solver(space, NoNoise{}, Heat{}, SemiImplicitEuler{.dt = 0.01},
                    Medium<Tri>{.boundary = {robin(whole_boundary, 1, 0.0)}});
      solver.set_state([](const Point<2>& x) { return 1 + std::sin(4 * std::atan2(x[1], x[0])); });
      solver.run_until(0.1);
      return solver.field()({1.5, 0.2});
    };
    const P1<Tri> glued(sector, {.linked = true});
    EXPECT_NEAR(value_after_diffusion(glued), value_after_diffusion(P1(Mesh<Tri>(ring))), 1e-8);
    EXPECT_GT(std::abs(value_after_diffusion(glued) - value_after_diffusion(P1(sector))), 0.05);
    EXPECT_REFUSED(noise_accuracy(GaussianKernelNoise{}, glued), "turn it", "WhiteNoise");
  }
}

TEST(PeriodicLinks, ShiftsAlongAnAxisMakeItPeriodic) {
  auto data = rectangle_mesh({0, 0}, {4, 3}, {2, 1}).data();
  EXPECT_REFUSED(P1<Tri>(Mesh<Tri>(data), {.linked = true}), "no periodic links");
  data.periodic_links = {{2, 0}, {5, 3}};
  const P1<Tri> space(Mesh<Tri>(data), {.linked = true});
  EXPECT_EQ(space.periods(), Point<2>(4, 0));
  EXPECT_EQ(space.num_unknowns(), 4);
  data.periodic_links.pop_back();
  EXPECT_EQ(P1<Tri>(Mesh<Tri>(data), {.linked = true}).num_unknowns(), 5);
}

}  // namespace
