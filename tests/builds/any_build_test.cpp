// What must hold under every set of compiler flags and every vector width.
#include <limits>

#include "support/meshes.hpp"
#include "support/reference_run.hpp"

using namespace excita;

namespace {

/// Barkley's model, whose rate of v turns NaN at one node and time.
struct Spoilt : Barkley {
  double from_time = 1e9;

  template <class T>
  std::array<T, 2> rate(const std::array<T, 2>& y, const Site<T>& at) const {
    std::array<T, 2> f = Barkley::rate(y);
    const volatile std::uint64_t nan_bits = 0x7ff8000000000000;
    if (at.time >= from_time)
      f[1] = select(at.x[0] == 3 && at.x[1] == 7.5, std::bit_cast<double>(+nan_bits), f[1]);
    return f;
  }
};

auto solver_on(const P1<Tri>& space, double sigma, const Spoilt& model = {}) {
  return Solver(space, GaussianKernelNoise{.sigma = sigma, .seed = 42}, model,
                SemiImplicitEuler{.dt = 0.05, .method = LinearMethod::chebyshev});
}

template <class Run>
auto ensemble_of(const Run& solver, const EnsembleOptions& options) {
  return monte_carlo(solver, options, [](const auto& path) { return path.field().values(); });
}

TEST(AnyBuild, ReproducesTheNoiselessRun) {
  expect_reference_run(solver_on(reference_space(), 0), 0, 0.02, barkley_reference);
}

TEST(AnyBuild, FollowsTheSameNoisyPath) {
  // The coarse mesh filters at its nodes, and the fine one interpolates a spline. The stored
  // norms only pin the path, so that a seed means the same in every build.
  for (const auto& [cells, stored] : {std::pair(12, 0.42270046), std::pair(90, 0.48194173)}) {
    auto solver = solver_on(P1<Tri>(irregular_rectangle(20, cells), {.periodic = {true, false}}), 0.15);
    solver.run_until(0.5);
    EXPECT_RELATIVE(l2_norm(solver.field("u")), stored, 1e-6);
  }
}

TEST(AnyBuild, NamesWhereANaNAroseAndKeepsTheLastGoodState) {
  auto solver = solver_on(reference_space(), 0.15, {{}, 0.549});
  solver.restart(4);
  solver.run_until(0.55);
  const Eigen::VectorXd before = solver.field("u").values();
  EXPECT_REFUSED(solver.run_until(1), "v is NaN at node 321 (3, 7.5), step 12, t = 0.6, sample 4",
                 "reduce dt");
  EXPECT_EQ(solver.step_count(), 11);
  EXPECT_EQ(solver.field("u").values(), before);
}

TEST(AnyBuild, GivesASampleTheSamePathAloneAndInLanes) {
#if defined(EXCITA_TESTS_CLANG_FAST_MATH)
  constexpr double tolerance = 1e-6;  // it regroups the noise's sums, which are in single precision
#else
  constexpr double tolerance = 4e-10;
#endif
  for (const int cells : {6, 60}) {
    Solver solver(P1<Tri>(irregular_rectangle(10, cells), {.periodic = {true, false}}), GaussianKernelNoise{},
                  Spoilt{}, SemiImplicitEuler{.dt = 0.05});
    const auto ensemble = ensemble_of(solver, {.samples = 12, .end_time = 0.1, .keep_values = true});
    solver.restart(11);
    solver.run_until(0.1);
    EXPECT_LT((ensemble.values[11] - solver.field().values()).norm(), tolerance * ensemble.values[11].norm());
  }
}

TEST(AnyBuild, GivesAPathTheSameBitsOnAnyThreads) {
  const P1<Tri> space(irregular_rectangle(30, 130),
                      {.periodic = {true, false}});  // enough to wake the threads
  for (const auto method :
       {LinearMethod::chebyshev, LinearMethod::conjugate_gradient, LinearMethod::cholesky}) {
    const auto run = [&] {
      Solver solver(space, GaussianKernelNoise{}, Spoilt{}, SemiImplicitEuler{.dt = 0.05, .method = method});
      solver.run_until(0.25);
      return solver.field("u").values();
    };
    const Eigen::VectorXd serial = on_threads(1, run);
    EXPECT_GT(serial.norm(), 0.1);
    for (const int threads : {2, 3}) EXPECT_TRUE(on_threads(threads, run) == serial) << threads;
  }
}

TEST(AnyBuild, GivesAnEnsembleTheSameBitsOnAnyThreads) {
  const Solver solver(P1<Tri>(irregular_rectangle(10, 20)), GaussianKernelNoise{}, Spoilt{},
                      SemiImplicitEuler{.dt = 0.05});
  const auto run = [&] { return ensemble_of(solver, {.samples = 70, .end_time = 0.25}); };
  const auto serial = on_threads(1, run);
  EXPECT_GT(serial.variance.minCoeff(), 0);
  for (const int threads : {2, 3}) {
    const auto threaded = on_threads(threads, run);
    EXPECT_TRUE(threaded.mean == serial.mean && threaded.variance == serial.variance) << threads;
  }
}

TEST(AnyBuild, StopsARunThatBlowsUp) {
  auto solver = solver_on(P1<Tri>(irregular_rectangle(4, 4)), 0, {{.guard = false}});
  solver.set_state({1e3, 0.0});
  EXPECT_REFUSED(solver.run_until(10), "reduce dt");
}

TEST(AnyBuild, DrawsGaussianNoiseOnALineWithItsVariance) {
  // Nodes that lie 20 xi apart are independent, and each has the variance sigma^2 dt / (4 xi^2).
  const P1<Segment> line(interval_mesh(0, 40000, 4000));
  GaussianKernelNoise::Sampler<P1<Segment>, 1> sampler({.sigma = 1, .xi = 0.5, .seed = 3}, line, 1);
  sampler.draw({.dt = 1}, 0);
  Values<double> increments(line.num_unknowns());
  sampler.add_increment(0, increments.num_entries(), increments.data());
  double squares = 0;
  for (Index i = 0; i < 4000; ++i) squares += increments(i) * increments(i);
  EXPECT_NEAR(squares / 4000, 1, 4 * std::sqrt(2.0 / 4000));
}

TEST(AnyBuild, LetsAStateDecayToZero) {
  auto solver = solver_on(P1<Tri>(irregular_rectangle(4, 4)), 0, {{.b = 0.3}});
  solver.set_state([](const Point<2>& x) { return std::array{1e-295 * x[0], 0.0}; });
  solver.run_until(10);
  EXPECT_LT(solver.field("u").values().cwiseAbs().maxCoeff(), 1e-299);
}

}  // namespace
