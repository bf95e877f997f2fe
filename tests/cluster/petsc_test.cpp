#include <excita/cluster/mpi.hpp>
#include <excita/cluster/petsc.hpp>

#include "cluster/world.hpp"
#include "support/space_time_cases.hpp"

using namespace excita;

namespace {

std::vector<BackEnd> in_space_and_in_time() {
  return {petsc({.ranks_in_time = 1}), petsc({.ranks_in_time = world().size()})};
}

/// Sets one of PETSc's options while it lives.
struct PetscOption {
  PetscOption(const char* option, const char* value) : name(option) {
    PetscOptionsSetValue(nullptr, name, value);
  }
  ~PetscOption() { PetscOptionsClearValue(nullptr, name); }
  const char* name;
};

}  // namespace

TEST(Petsc, EqualsTimeSteppingWhicheverWayItIsCut) {
  for (const BackEnd& back_end : in_space_and_in_time()) {
    for (const Reaction reaction : {Reaction::nodal, Reaction::quadrature})
      EXPECT_LT(gap_to_stepping(bathed_tissue(reaction, reaction == Reaction::nodal),
                                {.dt = 0.05, .steps = 4, .back_end = back_end}, 0.4),
                1e-8);
  }
}

TEST(Petsc, StepsOneMeshOverAllRanks) {
  const Line line = uncertain_line();
  const auto make = [&](const auto& integrator) { return line.solver_with(integrator, 2); };
  EXPECT_LT(gap_to_stepping(make, {.dt = 0.04, .steps = 1, .back_end = petsc()}, 1), 1e-9);
}

TEST(Petsc, TakesCellsOfAnySize) {
  const auto make = [](const auto& integrator) {
    Solver solver(P1(interval_mesh(0, 1e-15, 40)), NoNoise{}, CubicMonodomain{}, integrator,
                  {.conductivity = 1e-32});
    solver.set_field("u", [](const Point<1>& x) { return 1e17 * x[0]; });
    return solver;
  };
  EXPECT_LT(gap_to_stepping(make, {.dt = 0.01, .steps = 2, .back_end = petsc()}, 0.04), 1e-8);
}

TEST(Petsc, TakesTheReferenceNumbersOfNewtonSteps) {
  const Line line = uncertain_line();
  const NewtonGuess reference = stored_guess(line.solver(2), Line::end_time);
  for (const BackEnd& back_end : in_space_and_in_time()) {
    EXPECT_EQ(newton_steps(line, 2, halton_point(1), {.steps = 16, .back_end = back_end}), 40);
    EXPECT_EQ(newton_steps(line, 2, halton_point(1), {.steps = 16, .guess = reference, .back_end = back_end}),
              24);
    EXPECT_EQ(newton_steps(line, 2, halton_point(1), {.steps = 96, .guess = reference, .back_end = back_end}),
              4);
  }
}

TEST(Petsc, EachRankHoldsOnlyItsOwnRowsAndAHalo) {
  const auto solver = uncertain_line().solver_with(AllAtOnce{}, 2);
  const auto& system = detail::SolverAccess::engine(solver).system();
  for (const int in_time : {1, world().size()}) {
    const detail::BlockSystem block(system, detail::Partition(12, 129, world().size(), in_time),
                                    world().rank(), 0.5, 0.04);
    EXPECT_EQ(summed(static_cast<int>(block.jacobian().rows())), 12 * 129);
    EXPECT_LE(block.jacobian().cols(), 12 * 129 / world().size() + 129);
  }
}

TEST(Petsc, ObeysItsRunTimeOptions) {
  const Line line = uncertain_line();
  const auto counts = [&](const BackEnd& back_end) {
    auto solver = line.solver_with(AllAtOnce{.steps = 8, .back_end = back_end}, 0);
    solver.step();
    return solver.stepper().iterations();
  };
  // On one rank it is the same method as in the process.
  EXPECT_NEAR(counts(petsc({MPI_COMM_SELF})).linear, counts({}).linear, 2);
  {
    const PetscOption direct("-sub_pc_type", "lu");
    EXPECT_EQ(counts(petsc({MPI_COMM_SELF})).linear, counts({}).newton);
  }
  {
    const PetscOption short_of("-ksp_max_it", "1");
    EXPECT_REFUSED(counts(petsc()), "The linear solve", "after 1 iterations");
  }
  const PetscOption unknown("-ksp_type", "guesswork");
  EXPECT_REFUSED(counts(petsc()), "PETSc failed", "guesswork");
}

TEST(Petsc, AFailureOfOneRankReachesAll) {
  const Line line = uncertain_line();
  const FieldGuess guess{.at = [](double /*time*/) -> Eigen::VectorXd {
    if (world().rank() == world().size() - 1) throw std::runtime_error("No guess here.");
    return Eigen::VectorXd::Zero(33);
  }};
  EXPECT_REFUSED(line.solver_with(AllAtOnce{.guess = {guess}, .back_end = petsc()}, 0).step(),
                 "No guess here.");
}

TEST(Petsc, RunsTheSamplesOfAnEstimatorOnGroupsSizedByLevel) {
  const Line line = uncertain_line();
  const MultilevelOptions options{.samples = {8, 4, 2}};
  const auto levels = line.from_reference(petsc());
  EXPECT_RELATIVE(estimate(levels, options, Mpi(MPI_COMM_WORLD, {.ranks_per_sample = {1, 2, 3}})).mean,
                  estimate(line.means(), options).mean, 1e-7);
#if defined(_OPENMP)
  EXPECT_REFUSED(on_threads(2, [&] { return estimate(levels, options, Mpi(MPI_COMM_WORLD)); }),
                 "several threads", ".ranks_per_sample");
#endif
}
