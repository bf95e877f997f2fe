// One mesh on the ranks of mpirun, for distributed.py:
//
//     distributed_entry slab DX STEPS [plain] | barkley CELLS STEPS [plain] [check] | bidomain CELLS STEPS
//     [bath]
//
// It prints the nodes, the seconds of set-up, the ms per step, the largest rank's peak MB above what it had
// at the start, the linear iterations per step, the most ghosts of a rank and the mean of the first field.
// With "messages CELLS COUNT" it prints those ghosts, and the microseconds of one exchange of them and of one
// sum.
#include <cstdio>
#include <excita/cluster/distributed.hpp>
#include <excita/integrator/multistep.hpp>
#include <excita/model/bidomain.hpp>
#include <excita/model/classic_fitzhugh_nagumo.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <optional>

#include "../examples/support/niederer_slab.hpp"
#include "measuring.hpp"

using namespace excita;

namespace {

double most_of_ranks(double own) {
  MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return own;
}

void print_once(std::initializer_list<double> numbers) {
  if (detail::Ranks(MPI_COMM_WORLD).rank() > 0) return;
  for (const double number : numbers) std::printf("%.12g ", number);
  std::puts("");
}

template <class Space>
double most_ghosts(const Space& space) {
  return most_of_ranks(static_cast<double>(detail::reductions_of(space).ghosts().size()));
}

template <class Build>
void time_steps(int steps, const Build& build) {
  const long empty = peak_megabytes();
  std::optional<decltype(build())> solver;
  const double set_up = seconds_for([&] { solver.emplace(build()); });
  double iterations = 0;
  const double seconds = seconds_for([&] {
    for (int step = 0; step < steps; ++step) {
      solver->step();
      // A multistep scheme takes its first step with other solvers.
      if (step > 0) iterations += solver->stepper().resolvent(0)->iterations();
    }
  });
  print_once({static_cast<double>(solver->mesh().total_nodes()), most_of_ranks(set_up),
              most_of_ranks(1e3 * seconds / steps),
              most_of_ranks(static_cast<double>(peak_megabytes() - empty)), iterations / (steps - 1),
              most_ghosts(solver->space()), integral(solver->field()) / solver->mesh().measure()});
}

template <class Space>
auto noisy_barkley(const Space& space, bool check) {
  Solver solver(space, GaussianKernelNoise{.sigma = check ? 0 : 0.15, .xi = 2, .seed = 1},
                Barkley{.guard = !check}, SemiImplicitEuler{.dt = 0.01});
  if (check)
    solver.set_field("u", [](const Point<2>& x) { return std::exp(-(x.array() - 20).square().sum() / 50); });
  return solver;
}

/// A front in a cube whose fibres turn through a right angle. The bath is its upper quarter.
auto bidomain_cube(Index cells, bool has_bath) {
  auto data = box_mesh({0, 0, 0}, {20, 20, 20}, {cells, cells, cells}, Mpi(MPI_COMM_WORLD)).data();
  data.regions.push_back({1, "bath"});
  for (int cell = 0; cell < std::ssize(data.cells) && has_bath; ++cell) {
    if (data.nodes[data.cells[cell][0]][2] > 15 - 1e-9) data.regions[0].members.push_back(cell);
  }
  const auto turning = [](const Point<3>& x) {
    return Point<3>(std::cos(x[2] * std::numbers::pi / 40), std::sin(x[2] * std::numbers::pi / 40), 0);
  };
  Solver solver(Distributed<P1<Tet>>(Mesh<Tet>(std::move(data))), NoNoise{},
                Bidomain<ClassicFitzHughNagumo>{}, Sbdf2{.dt = 0.04},
                Medium<Tet>{.conductivity = fibres(turning, {.along = 25 * 0.263, .across = 25 * 0.026}),
                            .extracellular = fibres(turning, {.along = 25 * 0.263, .across = 25 * 0.108}),
                            .bath = {"bath"},
                            .allow_coarse_mesh = true});
  solver.set_field("u", [](const Point<3>& x) { return 0.35 - 1.65 * std::tanh(x[0] + 0.3 * x[1] - 10); });
  return solver;
}

void time_messages(Index cells, int count) {
  const Distributed<P1<Tet>> space(
      box_mesh({0, 0, 0}, {1, 1, 1}, {cells, cells, cells}, Mpi(MPI_COMM_WORLD)));
  const Reductions reductions = space.reductions();
  Values<float> values(space.num_unknowns());
  const auto microseconds = [&](const auto& action) {
    return 1e6 / count * seconds_for([&] {
             for (int k = 0; k < count; ++k) action();
           });
  };
  const double exchange = microseconds([&] { reductions.halo()->update_unchecked(values.data()); });
  const double sum = microseconds([&] { reductions.total_size(1); });
  print_once({most_ghosts(space), exchange, sum});
}

}  // namespace

int main(int argc, char** argv) {
  PetscInitialize(&argc, &argv, nullptr, nullptr);
  const auto has = [&](std::string_view word) {
    return std::find(argv + 1, argv + argc, word) != argv + argc;
  };
  const double size = std::stod(argv[2]);
  const Index cells = std::lround(size);
  const int steps = std::stoi(argv[3]);
  const Mpi ranks(MPI_COMM_WORLD);
  if (has("slab") && has("plain")) {
    time_steps(steps, [&] { return niederer::slab(size, {.dt = 0.01}); });
  } else if (has("slab")) {
    time_steps(steps, [&] {
      return Solver(Distributed<P1<Tet>>(box_mesh({0, 0, 0}, {20, 7, 3}, niederer::bricks(size), ranks)),
                    NoNoise{}, TenTusscher2006{}, Splitting{.dt = 0.01}, niederer::medium());
    });
  } else if (has("barkley") && has("plain")) {
    time_steps(steps, [&] {
      return noisy_barkley(P1<Tri>(rectangle_mesh({0, 0}, {80, 80}, {cells, cells})), has("check"));
    });
  } else if (has("barkley")) {
    time_steps(steps, [&] {
      return noisy_barkley(Distributed<P1<Tri>>(rectangle_mesh({0, 0}, {80, 80}, {cells, cells}, ranks)),
                           has("check"));
    });
  } else if (has("bidomain")) {
    time_steps(steps, [&] { return bidomain_cube(cells, has("bath")); });
  } else {
    time_messages(cells, steps);
  }
  PetscFinalize();
}
