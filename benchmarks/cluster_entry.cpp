// The cube with random diffusion under mpirun, for cluster.py. The first rank prints a line of numbers.
//   mlmc LEVEL SAMPLES  seconds and mean of MLMC with so many samples on that level
//   batches LEVEL       seconds of one sample on each level
//   messages ENTRIES N  seconds for each batch of N results that cost nothing, with a dispatcher
//   solve LEVEL WAY     seconds, peak MB before and after, Newton steps, GMRES iterations, result
// A WAY is stepping, blocks, local, global or single. For PETSc put "petsc-space-" or "petsc-time-" first.
#include <cstdio>
#include <excita/cluster/mpi.hpp>
#include <excita/cluster/petsc.hpp>
#include <excita/uq/schedule.hpp>

#include "../examples/support/uncertain_box.hpp"
#include "measuring.hpp"

using namespace excita;

namespace {

using Cube = UncertainBox<Tet>;
using Numbers = std::vector<double>;

double largest(double own) {
  MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return own;
}

template <class Action>
double seconds_on_all(const Action& action) {
  MPI_Barrier(MPI_COMM_WORLD);
  return largest(seconds_for(action));
}

Numbers time_mlmc(int level, double samples) {
  const Cube cube(level, {.floor = 0.05 * Cube::conductivity});
  const auto means = cube.means();
  double mean = 0;
  const MultilevelOptions options = schedule(Estimator::mlmc, level, {.constant = samples});
  return {seconds_on_all([&] { mean = estimate(means, options, Mpi(MPI_COMM_WORLD)).mean; }), mean};
}

Numbers time_batches(int finest) {
  const Cube cube(finest, {.floor = 0.05 * Cube::conductivity});
  const auto means = cube.means();
  Numbers seconds;
  for (int level = 0; level <= finest; ++level) {
    MultilevelOptions options = schedule(Estimator::mc, level);
    options.samples.back() = Index{4} << 3 * (finest - level);
    seconds.push_back(seconds_for([&] { estimate(means, options); }) /
                      static_cast<double>(options.samples.back()));
  }
  return seconds;
}

Numbers time_messages(Index entries, Index results) {
  constexpr Index batches = 4096;
  const auto free = [&](int /*level*/, const Sample& sample) {
    return Numbers(entries, static_cast<double>(sample.index));
  };
  return {seconds_on_all([&] {
            estimate(free, {.samples = {batches * results}}, Mpi(MPI_COMM_WORLD, {.dispatcher = true}));
          }) /
          batches};
}

template <class Integrator>
Numbers time_run(const Cube& cube, int level, const Integrator& integrator, double end_time) {
  const auto before = static_cast<double>(peak_megabytes());
  IterationCounts counts;
  double result = 0;
  const double seconds = seconds_on_all([&] {
    auto solver = cube.solver_with(integrator, level, {}, cube.diffusion(level, {}));
    solver.run_until(end_time);
    result = integral(solver.field());
    if constexpr (std::same_as<Integrator, AllAtOnce>) counts = solver.stepper().iterations();
  });
  return {seconds,
          largest(before),
          largest(static_cast<double>(peak_megabytes())),
          static_cast<double>(counts.newton),
          static_cast<double>(counts.linear),
          result};
}

Numbers time_solve(int level, const std::string& way) {
  const Cube cube(std::vector<Index>(level + 1, Index{4} << level),
                  karhunen_loeve(Cube::space_with(16), GaussianKernel{0.5}));
  if (way == "stepping") return time_run(cube, level, Theta{.tolerance = 1e-8}, Cube::end_time);
  AllAtOnce scheme{
      .steps = way.ends_with("single") ? 1 : Cube::num_steps(level) / (way.ends_with("global") ? 1 : 6)};
  if (way.ends_with("local") || way.ends_with("global"))
    scheme.guess = stored_guess(cube.solver(level), Cube::end_time);
  if (way.starts_with("petsc"))
    scheme.back_end =
        petsc({.ranks_in_time = way.starts_with("petsc-time") ? detail::Ranks(MPI_COMM_WORLD).size() : 1});
  return time_run(cube, level, scheme, Cube::end_time);
}

}  // namespace

int main(int argc, char** argv) {
  PetscInitialize(&argc, &argv, nullptr, nullptr);
  const std::string job = argv[1];
  const int size = std::stoi(argv[2]);
  const Numbers numbers = job == "mlmc"       ? time_mlmc(size, std::stod(argv[3]))
                          : job == "batches"  ? time_batches(size)
                          : job == "messages" ? time_messages(size, std::stol(argv[3]))
                                              : time_solve(size, argv[3]);
  for (const double number : numbers) PetscPrintf(MPI_COMM_WORLD, "%.17g ", number);
  PetscFinalize();
}
