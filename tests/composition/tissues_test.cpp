// Several cells, cables and delayed stimuli, under each kind of scheme and on each kind of space.
#include <gmock/gmock.h>

#include <excita/excita.hpp>

#include "composition/bars.hpp"

namespace {

using namespace excita;
using namespace composition;

const auto two_cells = mixed_cells(FitzHughNagumo{.a = 0.3, .epsilon = 0.5, .diffusion = diffusion},
                                   Heat{.diffusion = diffusion, .decay = 4});

/// What a variant leaves out.
enum class Without { nothing, second_cell, delays };

template <bool ensemble = false, class Space, class Scheme>
std::vector<double> change_in_tissue(const Space& space, const Scheme& scheme,
                                     Without without = Without::nothing) {
  constexpr int dim = Space::Cell::space_dim;
  const auto delay = [=](const Point<dim>& x) { return without == Without::delays ? 0 : 0.2 * x[0]; };
  Solver solver(space, GaussianKernelNoise{.sigma = 0.3, .xi = 0.5, .seed = 1}, two_cells, scheme,
                Medium<typename Space::Cell>{.stimuli = {{.amplitude = 2, .delays = delay}}});
  if (without != Without::second_cell)
    solver.set_field(
        "cell", [](const Point<dim>& x) { return x[0] > 0.49; }, 1);
  solver.set_field("u", [](const Point<dim>& x) { return Start{}(x)[0]; });
  const auto measure = [](const auto& run) { return slab_means(run.field("u"), run.field("v")); };
  const std::vector<double> before = measure(solver);
  std::vector<double> change;
  if constexpr (ensemble) {
    change = monte_carlo(solver, {.samples = 2, .end_time = end_time, .keep_values = true}, measure)
                 .values[sample];
  } else {
    solver.restart(sample);
    while (solver.time() < end_time - dt / 2) solver.step();
    change = measure(solver);
  }
  for (std::size_t k = 0; k < change.size(); ++k) change[k] -= before[k];
  return change;
}

TEST(Tissues, EverySchemeAgreesOnABarWithACable) {
  const Mesh<Cable> bypass({.nodes = {{0.1, 0, 0}, {0.5, -0.3, 0}, {0.9, 0, 0}}, .cells = {{0, 1}, {1, 2}}});
  const P1<Tet> space(with_purkinje(bar<Tet>(), bypass,
                                    {.conductivity = 5,
                                     .cross_section = 0.01,
                                     .dx = 0.2,
                                     .junction_conductance = 0.5,
                                     .junction_radius = 0.15}));
  const std::vector<double> reference = change_in_tissue(space, Cnab{.dt = dt});
  constexpr double bound = 0.05;
  EXPECT_LT(relative_gap(change_in_tissue<true>(space, Splitting{.dt = dt}), reference), bound);
  EXPECT_LT(relative_gap(change_in_tissue(space, Bdf2{.dt = dt}), reference), bound);
  EXPECT_LT(relative_gap(change_in_tissue(space, Setdm1{.dt = dt}), reference), bound);
  EXPECT_LT(relative_gap(change_in_tissue(space, AllAtOnce{.dt = dt}), reference), bound);
  EXPECT_GT(relative_gap(change_in_tissue(space, Cnab{.dt = dt}, Without::second_cell), reference),
            2 * bound);
  EXPECT_GT(relative_gap(change_in_tissue(space, Cnab{.dt = dt}, Without::delays), reference), 2 * bound);
  EXPECT_GT(relative_gap(change_in_tissue(P1<Tet>(bar<Tet>()), Cnab{.dt = dt}), reference), 2 * bound);
}

TEST(Tissues, EverySpaceAgreesOnAFineLine) {
  const Mesh<Segment> line = interval_mesh(0, 1, 64);
  const auto on = [](const auto& space) { return change_in_tissue(space, Cnab{.dt = dt}); };
  const std::vector<double> reference = on(P1<Segment>(line));
  EXPECT_LT(relative_gap(on(DG<Segment>(line)), reference), 0.05);
  EXPECT_LT(relative_gap(on(FiniteVolume<Segment>(line)), reference), 0.05);
}

}  // namespace
