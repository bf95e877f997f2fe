#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

/// Two unit squares with a gap of 0.5, across which five lines of cross-section 0.1 run, in the region
/// "bridge".
template <class Cell = Tri>
Mesh<Cell> bridged_squares() {
  const Mesh<Cell> square = rectangle_mesh<Cell>({0, 0}, {1, 1}, {4, 4});
  MeshData<Cell> data = square.data();
  const auto shift = static_cast<int>(square.num_nodes());
  for (const Point<2>& x : square.nodes()) data.nodes.emplace_back(x[0] + 1.5, x[1]);
  for (const auto& cell : square.cells()) {
    for (int& node : data.cells.emplace_back(cell)) node += shift;
  }
  data.lines = {.cross_sections = std::vector(5, 0.1), .regions = {{7, "bridge", {0, 1, 2, 3, 4}}}};
  for (int row = 0; row < 5; ++row) data.lines.ends.push_back({5 * row + 4, shift + 5 * row});
  return Mesh<Cell>(data);
}

const auto on_first_square = [](const Point<2>& x) { return x[0] < 1.25 ? 1.0 : 0.0; };

/// The squares conduct so well that each is level. The bridge's conductance is 5 x 3 x 0.1 / 0.5 = 3, so at a
/// diffusivity of 0.5 their difference falls at the rate 3.
template <class Space>
void expect_discharge(const Space& space) {
  using Cell = typename Space::Cell;
  Solver solver(space, NoNoise{}, Heat{.diffusion = 0.5}, SemiImplicitEuler{.dt = 0.01},
                Medium<Cell>{.conductivity = by_region<Cell>({{"bridge", 3}}, 1e5)});
  solver.set_field("u", on_first_square);
  solver.run_until(0.3);
  const double difference = std::pow(1 + 3 * 0.01, -30);
  EXPECT_NEAR(solver.field()({0.4, 0.45}), (1 + difference) / 2, 1e-4);
  EXPECT_NEAR(solver.field()({2.1, 0.45}), (1 - difference) / 2, 1e-4);
}

TEST(LineElements, ConductOnEverySpace) {
  expect_discharge(P1<Tri>(bridged_squares()));
  expect_discharge(P1<Tri>(refined(bridged_squares()), {.mass = Mass::lumped}));
  expect_discharge(FiniteVolume<Quad>(bridged_squares<Quad>()));
  expect_discharge(DG<Tri, 1>(bridged_squares()));
}

TEST(LineElements, ConductInEachSampleOfAnEnsemble) {
  Solver solver(P1<Tri>(bridged_squares()), GaussianKernelNoise{.sigma = 0.01, .seed = 3}, Barkley{},
                SemiImplicitEuler{.dt = 0.005},
                Medium<Tri>{.conductivity = by_region<Tri>({{"bridge", 3}}, 1)});
  solver.set_field("u", on_first_square);
  const auto beyond = [](const auto& path) { return path.field("u")({2, 0.5}); };
  const auto ensemble = monte_carlo(solver, {.samples = 16, .end_time = 0.4, .keep_values = true}, beyond);
  solver.restart(ensemble.sample_numbers[9]);
  solver.run_until(0.4);
  EXPECT_GT(beyond(solver), 0.5);  // the wave has crossed
  EXPECT_NEAR(ensemble.values[9], beyond(solver), 1e-8);
}

TEST(LineElements, CarryAnEikonalFrontAtTheirOwnSpeed) {
  const auto map = eikonal(P1<Tri>(bridged_squares()), {.sources = {{.where = on_boundary("xmin")}},
                                                        .conductivity = by_region<Tri>({{"bridge", 0.25}}, 1),
                                                        .speed = 1,
                                                        .diffusion = 0});
  EXPECT_NEAR(map({2.5, 0.5}).value_or(0), 1 + 0.5 / 0.5 + 1, 1e-6);
}

TEST(LineElements, AreRefusedWithoutLengthOrCrossSection) {
  MeshData<Tri> data = bridged_squares().data();
  data.lines.cross_sections[2] = 0;
  EXPECT_REFUSED(Mesh<Tri>(data), "cross-section");
  data.lines = {.ends = {{3, 3}}, .cross_sections = {1}};
  EXPECT_REFUSED(Mesh<Tri>(data), "no length");
  data.lines.ends = {{3, 50}};
  EXPECT_REFUSED(Mesh<Tri>(data), "names node 50");
}

}  // namespace
