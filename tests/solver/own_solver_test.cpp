// A LinearSolver that the user supplies, in each place where a system solves.
#include <excita/integrator/exponential.hpp>
#include <excita/integrator/multistep.hpp>
#include <excita/linalg/cholmod.hpp>
#include <excita/model/barkley.hpp>
#include <excita/model/bidomain.hpp>
#include <excita/model/heat.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/observe/snapshots.hpp>
#include <excita/uq/monte_carlo.hpp>

#include "own/own_linear_solver.hpp"
#include "support/allocations.hpp"
#include "support/checks.hpp"
#include "support/meshes.hpp"
#include "support/pulse.hpp"

using namespace excita;

namespace {

// Integrators were literal types before they had a `.solver`.
static_assert(SemiImplicitEuler{.dt = 0.5}.dt == 0.5 && !Bdf2{}.solver);

/// Answers `factor` times the solution.
struct Scaled {
  double factor;

  struct Prepared {
    int solve(std::span<const double> b, std::span<double> x, const LinearGoal& goal) const {
      sweeps.solve(b, x, goal);
      for (double& entry : x) entry *= factor;
      return 1;
    }
    Relaxation::Sweeps sweeps;
    double factor;
  };

  Prepared prepare(const LinearProblem& problem) const { return {Relaxation{}.prepare(problem), factor}; }
};

const P1<Tri>& square() {
  static const P1<Tri> space(irregular_rectangle(1, 8));
  return space;
}

template <class Integrator, class Model = Heat>
auto run(const Integrator& integrator, const Medium<Tri>& medium = {}, const Model& model = {}) {
  Solver solver(square(), NoNoise{}, model, integrator, medium);
  solver.set_field("u", [](const Point<2>& x) { return std::cos(3 * x[0]) + x[1] * x[1]; });
  solver.run_until(0.05);
  return solver;
}

template <class Integrator, class Model = Heat>
void expect_the_usual_result(const Medium<Tri>& medium, const Model& model = {}) {
  const auto own = run(Integrator{.solver = Relaxation{.omega = 1.2}}, medium, model);
  EXPECT_LT(distance(own.field(), run(Integrator{}, medium, model).field()), 1e-8);
  if constexpr (requires { own.stepper().resolvent(0); }) {
    EXPECT_EQ(own.stepper().resolvent(0)->solver_name(), "Relaxation");
  }
  EXPECT_REFUSED(run(Integrator{.solver = Scaled{-1}}, medium, model), "the supplied solver",
                 "did not reduce the residual");
}

TEST(OwnSolver, GivesTheUsualResultOrThrows) {
  const Medium<Tri> held{.boundary = {dirichlet(whole_boundary, 0.5)}};
  expect_the_usual_result<SemiImplicitEuler>(held);
  expect_the_usual_result<SemiImplicitEuler>({.velocity = {1, 2}});
  expect_the_usual_result<Bdf2>(held);
  expect_the_usual_result<Setdm1>(held);
  expect_the_usual_result<Sbdf2>({.extracellular = 2, .boundary = {dirichlet(whole_boundary, 0.1, "ue")}},
                                 Bidomain<Heat>{});
}

TEST(OwnSolver, IsAskedAgainForWhatItLeaves) {
  const auto halved = run(SemiImplicitEuler{.solver = Scaled{0.5}});
  EXPECT_LT(distance(halved.field(), run(SemiImplicitEuler{}).field()), 1e-8);
  EXPECT_GT(halved.stepper().resolvent(0)->iterations(), 20);
  EXPECT_REFUSED(run(SemiImplicitEuler{.max_iterations = 5, .solver = Scaled{0.5}}), "after 5 iterations",
                 ".solver");
  for (const double factor : {0.0, std::numeric_limits<double>::quiet_NaN()})
    EXPECT_REFUSED(run(SemiImplicitEuler{.solver = Scaled{factor}}), "did not reduce the residual");
}

TEST(OwnSolver, IsRefusedWhereItCannotServe) {
  EXPECT_REFUSED(run(SemiImplicitEuler{.method = LinearMethod::cholesky, .solver = Relaxation{}}), ".method",
                 ".solver");
  EXPECT_REFUSED(run(SemiImplicitEuler{.solver = Cholmod{}}, {.velocity = {1, 2}}), "symmetric", "advection");
}

TEST(OwnSolver, OutlivesTheSolverThatItWasCopiedFromAndAllocatesNothing) {
  std::optional original = run(SemiImplicitEuler{.solver = Relaxation{}});
  auto copy = *original;
  original->step();
  const Eigen::VectorXd expected = original->field().values();
  original.reset();
  const long before = allocations_so_far();
  copy.step();
  EXPECT_EQ(allocations_so_far(), before);
  EXPECT_EQ(copy.field().values(), expected);
}

TEST(OwnSolver, ServesEnsemblesWithTheSameBitsOnAnyThreads) {
  const auto mean_with = [](const AnyLinearSolver& linear) {
    const Solver solver(square(), GaussianKernelNoise{.xi = 0.3}, Barkley{},
                        SemiImplicitEuler{.solver = linear});
    return monte_carlo(solver, {.samples = 40, .end_time = 0.05},
                       [](const auto& path) { return l2_norm(path.field()); })
        .mean;
  };
  const double own = on_threads(1, [&] { return mean_with(Relaxation{}); });
  EXPECT_EQ(on_threads(3, [&] { return mean_with(Relaxation{}); }), own);
  EXPECT_RELATIVE(own, mean_with({}), 1e-8);
  EXPECT_REFUSED(mean_with(Scaled{-1}), "the supplied solver");
}

#if defined(EXCITA_HAS_CHOLMOD)
TEST(Cholmod, GivesTheUsualResult) {
  const Medium<Tri> medium{.boundary = {dirichlet(whole_boundary, 0.5)}};
  EXPECT_LT(distance(run(SemiImplicitEuler{.solver = Cholmod{}}, medium).field(),
                     run(SemiImplicitEuler{}, medium).field()),
            1e-8);
  EXPECT_LT(distance(run(Sbdf2{.solver = Cholmod{}}, {}, Bidomain<Heat>{}).field("ue"),
                     run(Sbdf2{}, {}, Bidomain<Heat>{}).field("ue")),
            1e-8);
}

TEST(Cholmod, FactorisesLargeSolidsUnaskedWithTheSameBitsOnAnyThreads) {
  const auto step_by = [](LinearMethod method, Index cells, std::string_view name) {
    Solver solver(P1(box_mesh({0, 0, 0}, {1, 1, 1}, {cells, cells, cells})), NoNoise{}, Heat{},
                  SemiImplicitEuler{.dt = 0.1, .method = method});
    solver.set_state([](const Point<3>& x) { return std::cos(3 * x[0]) + x[1] * x[2]; });
    solver.step();
    EXPECT_EQ(solver.stepper().resolvent(0)->solver_name(), name);
    EXPECT_EQ(solver.stepper().resolvent(0)->method(), method);
    return solver.field();
  };
  step_by(LinearMethod::cholesky, 4, "LDL^T");
  const auto factorised = [&] { return step_by(LinearMethod::cholesky, 23, "CHOLMOD"); };
  const auto u = on_threads(1, factorised);
  EXPECT_EQ(on_threads(3, factorised).values(), u.values());
  EXPECT_LT(distance(u, step_by(LinearMethod::conjugate_gradient, 23, "conjugate gradients")), 1e-8);
}

TEST(Cholmod, TakesAMatrixThatIsNotCompressed) {
  Sparse matrix(2, 2);
  matrix.reserve(Eigen::VectorXi::Constant(2, 5));
  matrix.insert(0, 0) = matrix.insert(1, 1) = 2;
  matrix.insert(0, 1) = matrix.insert(1, 0) = 1;
  std::array<double, 2> x{};
  Cholmod{}.prepare({matrix, true}).solve(std::array{4.0, 5.0}, x, {});
  EXPECT_NEAR(x[0], 1, 1e-14);
  EXPECT_NEAR(x[1], 2, 1e-14);
}

TEST(Cholmod, RefusesAnIndefiniteMatrix) {
  Sparse matrix = square().mass();
  matrix.coeffRef(3, 3) = -1;
  EXPECT_REFUSED(Cholmod{}.prepare({matrix, true}), "not positive definite");
}
#endif

}  // namespace
