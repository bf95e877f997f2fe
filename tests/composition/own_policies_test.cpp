// The four policies of docs/extending.md, against exact solutions and the library's own.
#include <gmock/gmock.h>

#include <cmath>
#include <excita/excita.hpp>
#include <numbers>

#include "own/own_integrator.hpp"
#include "own/own_model.hpp"
#include "own/own_noise.hpp"
#include "own/own_space.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"

namespace {

using namespace excita;
using std::numbers::pi;

/// Stands for Fisher where the equation must be linear.
struct Decay {
  static constexpr std::array fields{"u"};
  std::array<double, 1> diffusivities() const { return {0.5}; }
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    return {-y[0]};
  }
};

const auto values_of_u = [](const auto& run) { return run.field("u").values(); };

double largest_gap(const Eigen::VectorXd& a, const Eigen::VectorXd& b) {
  return (a - b).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

/// Sample 17 lies in the second lane of the second batch.
template <class Run>
void expect_same_path_in_an_ensemble(Run solver, double end_time) {
  const auto all =
      monte_carlo(solver, {.samples = 18, .end_time = end_time, .keep_values = true}, values_of_u);
  solver.restart(17);
  solver.run_until(end_time);
  EXPECT_LT(largest_gap(all.values[17], values_of_u(solver)), 1e-8);
  EXPECT_GT(largest_gap(all.values[16], values_of_u(solver)), 1e-3);
}

TEST(OwnPolicies, TogetherTheyFollowAnExactFrontToSecondOrder) {
  // That of Ablowitz and Zeppetella, carried along by a flow. The conductivity across it is 1.
  const auto front = [](const Point<2>& x, double t) {
    const double across = 0.6 * x[0] + 0.8 * x[1] - 0.5 * t;
    return std::pow(1 + std::exp(across / std::sqrt(6) - 5 * t / 6), -2);
  };
  const Medium<Quad> medium{.conductivity = Tensor<2>{{0.76, 0.25}, {0.25, 0.76}},
                            .velocity = {0.3, 0.4},
                            .boundary = {dirichlet(whole_boundary, front)}};
  const auto error_with = [&](int n) {
    const Bilinear space(rectangle_mesh<Quad>({-4, -3}, {4, 3}, {n, n}));
    Solver solver(space, WaveNoise{.sigma = 0}, Fisher{}, Midpoint{.dt = 1.0 / n}, medium);
    solver.set_field("u", [&](const Point<2>& x) { return front(x, 0); });
    solver.run_until(1);
    const auto exact = interpolate(space, [&](const Point<2>& x) { return front(x, 1); });
    return largest_gap(values_of_u(solver), exact.values());
  };
  const double coarse = error_with(12), fine = error_with(24);
  EXPECT_NEAR(std::log2(coarse / fine), 2, 0.15);
  EXPECT_LT(fine, 1e-3);
}

auto all_four() {
  return Solver(Bilinear(rectangle_mesh<Quad>({0, 0}, {3, 2}, {6, 4})), WaveNoise{.seed = 3}, Fisher{},
                Midpoint{.dt = 0.05});
}

TEST(OwnPolicies, TogetherTheyRunInLanes) {
  EXPECT_TRUE(detail::BatchRunner(all_four()).uses_lanes());
  expect_same_path_in_an_ensemble(all_four(), 0.5);
}

TEST(OwnPolicies, TogetherTheyResumeFromACheckpointToTheBit) {
  const ScratchFolder folder;
  auto first = all_four(), second = all_four();
  first.run_until(0.25);
  save_checkpoint(first, folder / "run.ckpt");
  load_checkpoint(second, folder / "run.ckpt");
  first.run_until(0.5);
  second.run_until(0.5);
  EXPECT_EQ(values_of_u(first), values_of_u(second));
}

TEST(OwnPolicies, StopInAnEnsembleAsTheyDoAloneWhetherOrNotTheyLetLanesPart) {
  const auto has_dipped = [](const auto& run) { return values_of_u(run).minCoeff() < 0.95; };
  const auto expect_own_times = [&](auto solver) {
    const PassageTimes found =
        passage_times(solver, {.samples = 40, .end_time = 2, .batches_per_job = 3}, has_dipped);
    EXPECT_GT(found.passed, 20);
    for (const int sample : {17, 25, 39}) {
      auto stop = stop_when(has_dipped);
      solver.restart(sample);
      solver.run_until(2, stop);
      EXPECT_EQ(found.times[sample], stop.result());
    }
  };
  const auto own = all_four();
  expect_own_times(own);
  expect_own_times(Solver(own.space(), own.noise(), own.model(), SemiImplicitEuler{.dt = 0.05}));
}

TEST(OwnModel, StartsAtRestAndChecksItsParameters) {
  const auto solver = all_four();
  EXPECT_NEAR(integral(solver.field()), 6, 1e-12);
  EXPECT_REFUSED(Solver(solver.space(), WaveNoise{}, Fisher{.growth = -1}, Midpoint{}), "growth is -1");
}

TEST(OwnNoise, GivesTheCovarianceOfOrnsteinAndUhlenbeck) {
  // The wave decays at the rate 1 + 0.5 k^2 = 3.
  const P1<Segment> ring(interval_mesh(0, pi, 24), {.periodic = {true}});
  const Solver solver(ring, WaveNoise{.sigma = 0.3, .wavenumber = 2}, Decay{}, Midpoint{.dt = 0.05});
  const auto products = monte_carlo(solver, {.samples = 2048, .end_time = 0.5}, [](const auto& path) {
    const auto u = path.field();
    return std::array{u(0) * u(0), u(0) * u(pi / 6), u(0) * u(pi / 4)};
  });
  const double variance = 0.09 * (1 - std::exp(-3)) / 6;
  for (int k = 0; const double correlation : {1.0, 0.5, 0.0})
    EXPECT_NEAR(products.mean[k++], correlation * variance, 4 * std::sqrt(2.0 / 2048) * variance);
}

TEST(OwnNoise, FollowsOnePathAtEveryStepSize) {
  const auto end_with = [](double dt, double path_dt) {
    Solver solver(P1(interval_mesh(0, pi, 8)), WaveNoise{.sigma = 1, .path_dt = path_dt}, Decay{},
                  Midpoint{.dt = dt});
    solver.run_until(0.5);
    return values_of_u(solver);
  };
  // The scheme errs by about dt times the rate 1.5, and another path by the size of the solution.
  const Eigen::VectorXd fine = end_with(0.005, 0);
  EXPECT_LT(largest_gap(end_with(0.02, 0.005), fine), 0.02);
  EXPECT_GT(largest_gap(end_with(0.02, 0), fine), 0.1);
  EXPECT_REFUSED(end_with(0.01, 0.003), "path_dt = 0.003", "divides");
}

TEST(OwnNoise, TakesAGainWithStratonovichsDrift) {
  // u = exp(W - t) without diffusion, where W is the sum of the increments.
  const P1<Segment> space(interval_mesh(0, 1, 2));
  const Medium<Segment> insulator{.conductivity = 1e-12};
  const WaveNoise noise{.sigma = 0.5};
  Solver solver(space, Multiplicative{noise, ProportionalGain{}, Calculus::stratonovich}, Decay{},
                Midpoint{.dt = 1e-3}, insulator);
  solver.set_state({1.0});
  solver.run_until(1);
  double w = 0;
  for (std::uint64_t step = 0; step < 1000; ++step)
    w += 0.5 * std::sqrt(1e-3) * standard_normal({.step = step}, {0, 0, 0});
  // The scheme's error has the deviation sigma^2 sqrt(dt / 2) = 0.006. The drift is worth 0.125.
  EXPECT_NEAR(std::log(solver.field()(0)), w - 1, 0.025);
}

TEST(OwnIntegrator, AgreesWithCnabUnderLoadsOfReactionAndNoise) {
  const P1<Segment> space(interval_mesh(0, 4, 8), {.reaction = Reaction::quadrature});
  const auto end_of = [&](const auto& scheme) {
    Solver solver(space, WhiteNoise{.sigma = 0.1}, FitzHughNagumo{.epsilon = 0.5, .diffusion = 0.1}, scheme);
    solver.set_state({0.5, 0.1});
    solver.run_until(0.5);
    return values_of_u(solver);
  };
  // Noise and reaction each move u by about 0.1.
  EXPECT_LT(largest_gap(end_of(Midpoint{.dt = 0.005}), end_of(Cnab{.dt = 0.005})), 1e-3);
}

TEST(OwnSpace, IsLumpedP1OnATorusUnderBidomainAndWhiteNoise) {
  const auto solver_on = [](const auto& space) {
    Solver solver(space, WhiteNoise{.sigma = 0.2}, Bidomain<Fisher>{}, SemiImplicitEuler{.dt = 0.05},
                  {.extracellular = Tensor<2>{{2, 0}, {0, 0.5}}});
    solver.run_until(0.5);
    return solver;
  };
  const auto own =
      solver_on(Bilinear(rectangle_mesh<Quad>({0, 0}, {3, 2}, {6, 5}), {.periodic = {true, true}}));
  const auto p1 = solver_on(
      P1<Tri>(rectangle_mesh({0, 0}, {3, 2}, {6, 5}), {.periodic = {true, true}, .mass = Mass::lumped}));
  EXPECT_GT(l2_norm(own.field("ue")), 0.01);
  for (const char* name : {"u", "ue"})
    EXPECT_LT(largest_gap(own.field(name).values(), p1.field(name).values()), 1e-7) << name;
}

struct WithoutAdvection : NodalSpace<Segment> {
  using NodalSpace::NodalSpace;
  SpatialOperator<1> discretise(const Transport<Cell>& transport) const {
    return assemble(transport, [&](Index cell, const Tensor<1>& tensor) -> Eigen::Matrix2d {
      return tensor(0, 0) / mesh().cell_measure(cell) * Eigen::Matrix2d{{1, -1}, {-1, 1}};
    });
  }
};

TEST(OwnSpace, RefusesAVelocityThatItWouldIgnore) {
  const WithoutAdvection space(interval_mesh(0, 1, 4));
  EXPECT_NEAR(space.discretise({.diffusivity = 3}).matrix.diagonal().sum(), 8 * 3 / 0.25, 1e-12);
  EXPECT_REFUSED(space.discretise({.velocity = 1.0}), "no advection", "third argument");
}

/// Eigen leaves gaps between the rows of a matrix that is filled entry by entry.
struct WithGaps : WithoutAdvection {
  explicit WithGaps(const Mesh<Segment>& mesh) : WithoutAdvection(mesh) {
    own_mass->resize(num_unknowns(), num_unknowns());
    own_mass->reserve(Eigen::VectorXi::Constant(num_unknowns(), 3));
    for (Index k = 0; k < num_unknowns(); ++k) own_mass->coeffRef(k, k) = NodalSpace::mass().coeff(k, k);
  }
  const Sparse& mass() const { return *own_mass; }
  std::shared_ptr<Sparse> own_mass = std::make_shared<Sparse>();
};

TEST(OwnSpace, MayHaveAMassMatrixThatIsNotCompressed) {
  const WithGaps space(interval_mesh(0, 1, 20));
  ASSERT_FALSE(space.mass().isCompressed());
  Solver solver(space, NoNoise{}, Decay{}, Setdm1{.dt = 0.01});
  solver.set_field("u", [](const Point<1>& x) { return std::cos(pi * x[0]); });
  solver.run_until(0.1);
  EXPECT_RELATIVE(l2_norm(solver.field()), std::exp(-0.1 * (1 + pi * pi / 2)) / std::sqrt(2), 0.005);
  Values<double> ones(21), load(21);
  ones.fill(1);
  detail::multiply(space.mass(), ones, load);
  EXPECT_NEAR(load.dot(ones, 0, 21), 1, 1e-14);
}

TEST(OwnSpace, HasConsistentMatricesAndIntegrals) {
  const Bilinear space(rectangle_mesh<Quad>({0, 0}, {3, 2}, {3, 4}));
  const auto u = interpolate(space, [](const Point<2>& x) { return x[0] * x[1]; });
  EXPECT_NEAR(u({0.3, 1.2}), 0.36, 1e-14);
  EXPECT_NEAR(integral(u), 9, 1e-13);
  EXPECT_NEAR(l2_norm(u), std::sqrt(9.5 * 2.75), 1e-13);  // by the trapezoidal rule
  const Eigen::VectorXd load_of_one = space.cell_loads() * Eigen::VectorXd::Ones(12);
  EXPECT_LT(largest_gap(space.values_from_load() * load_of_one, Eigen::VectorXd::Ones(20)), 1e-14);
  std::vector<bool> one_cell(12);
  one_cell[5] = true;
  EXPECT_NEAR(space.mass_on(one_cell).sum(), 0.5, 1e-14);
}

}  // namespace
