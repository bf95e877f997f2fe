#include <cmath>
#include <excita/integrator/multistep.hpp>
#include <excita/model/bidomain.hpp>
#include <excita/model/classic_fitzhugh_nagumo.hpp>
#include <excita/solver/solver.hpp>

#include "cluster/spread.hpp"

using namespace excita;

namespace {

/// The strip from y = 3 up is the region "bath".
Mesh<Tri> with_bath(const Mesh<Tri>& mesh) {
  MeshData<Tri> data = mesh.data();
  data.regions.push_back({7, "bath"});
  for (int cell = 0; cell < mesh.num_cells(); ++cell) {
    if (mesh.centroid(cell)[1] > 3) data.regions.back().members.push_back(cell);
  }
  return Mesh<Tri>(std::move(data));
}

Medium<Tri> anisotropic_tissue() {
  return {.conductivity = Tensor<2>{{1, 0.2}, {0.2, 0.3}},
          .extracellular = Tensor<2>{{1, 0}, {0, 0.7}},
          .allow_coarse_mesh = true};
}

template <class Scheme>
void expect_bidomain_of_one_process(const Medium<Tri>& medium, const Scheme& scheme,
                                    const std::array<Index, 2>& cells = {18, 12},
                                    const P1Options<2>& options = {}) {
  const auto run = [&](const auto& space) {
    Solver solver(space, NoNoise{}, Bidomain<ClassicFitzHughNagumo>{}, scheme, medium);
    solver.set_field("u", [](const Point<2>& x) { return 0.35 - 1.65 * std::tanh(x[0] + 0.3 * x[1] - 3); });
    solver.run_until(4 * scheme.dt);
    return std::array{solver.field("u"), solver.field("v"), solver.field("ue")};
  };
  const auto plain = run(P1<Tri>(with_bath(rectangle_mesh({0, 0}, {9, 4}, cells)), options));
  const auto spread =
      run(Distributed<P1<Tri>>(with_bath(rectangle_mesh({0, 0}, {9, 4}, cells, all_ranks())), options));
  for (int c = 0; c < 3; ++c) EXPECT_LT(gap_between(spread[c], plain[c]), 1e-8) << "field " << c;
}

TEST(DistributedBidomain, AFloatingPotentialHasTheMeanOfOneProcess) {
  expect_bidomain_of_one_process(anisotropic_tissue(), Sbdf2{.dt = 0.02});
  expect_bidomain_of_one_process(anisotropic_tissue(), Sbdf2{.dt = 0.02}, {1, 1});
}

TEST(DistributedBidomain, AnIntegratedReactionCountsOnce) {
  expect_bidomain_of_one_process(anisotropic_tissue(), Sbdf2{.dt = 0.02}, {18, 12},
                                 {.reaction = Reaction::quadrature});
}

TEST(DistributedBidomain, TakesPetscsOtherPreconditioners) {
  for (const char* type : {"fieldsplit", "lu", "gamg"}) {
    const PetscOption preconditioner("-pc_type", type);
    expect_bidomain_of_one_process(anisotropic_tissue(), Sbdf2{.dt = 0.02});
  }
}

TEST(DistributedBidomain, ElectrodesInABathMayLieOnDifferentRanks) {
  Medium<Tri> medium = anisotropic_tissue();
  medium.bath = {"bath"};
  const auto corner = [](double x0) {
    return [x0](const Point<2>& x) { return std::abs(x[0] - x0) < 0.1 && x[1] > 3.9; };
  };
  medium.stimuli = {{.where = corner(1), .amplitude = 30, .field = "ue"},
                    {.where = corner(8), .amplitude = -30, .field = "ue"}};
  expect_bidomain_of_one_process(medium, Sbdf2{.dt = 0.02});
  medium.stimuli.pop_back();
  EXPECT_THAT([&] { expect_bidomain_of_one_process(medium, Sbdf2{}); }, testing::Throws<Error>());
}

TEST(DistributedBidomain, AGroundOrACurrentOnOneRankHoldsForAll) {
  Medium<Tri> medium = anisotropic_tissue();
  medium.bath = {"bath"};
  medium.boundary = {dirichlet(
                         "xmax", [](const Point<2>& x, double t) { return x[1] * t; }, "ue"),
                     neumann("xmin", 0.5, "ue")};
  expect_bidomain_of_one_process(medium, Sbdf2{.dt = 0.02});
  medium.boundary[0] = neumann("xmax", -0.5, "ue");
  expect_bidomain_of_one_process(medium, Sbdf2{.dt = 0.02});
}

TEST(DistributedBidomain, MultigridsIterationsHardlyGrowWithTheMesh) {
  const auto iterations_on = [](Index cells) {
    Solver solver(Distributed<P1<Tri>>(rectangle_mesh({0, 0}, {9, 9}, {cells, cells}, all_ranks())),
                  NoNoise{}, Bidomain<ClassicFitzHughNagumo>{}, Sbdf2{.dt = 0.02}, anisotropic_tissue());
    solver.set_field("u", [](const Point<2>& x) { return 0.35 - 1.65 * std::tanh(x[0] + 0.3 * x[1] - 3); });
    solver.run_until(0.04);
    return solver.stepper().resolvent(0)->iterations();
  };
  EXPECT_LT(iterations_on(120), 1.5 * iterations_on(15));
}

TEST(DistributedBidomain, NewtonsMethodTakesTheStepsOfOneProcess) {
  expect_bidomain_of_one_process(anisotropic_tissue(), Theta{.dt = 0.02});
}

}  // namespace
