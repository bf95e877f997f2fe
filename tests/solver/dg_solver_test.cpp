// DG with the other policies.
#include <numbers>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/pulse.hpp"

using namespace excita;

namespace {

constexpr double two_pi = 2 * std::numbers::pi;

TEST(DGSolver, CarriesAWaveRoundATorusAtThirdOrderAndKeepsItsMass) {
  const auto wave = [](const Point<2>& x) { return 1 + std::sin(two_pi * x[0]) * std::cos(two_pi * x[1]); };
  const auto error = [&](int cells) {
    const DG<Tri, 2> space(rectangle_mesh({0, 0}, {1, 1}, {cells, cells}), {.periodic = {true, true}});
    Solver solver(space, NoNoise{}, Heat{.diffusion = 0}, Setdm1{.dt = 0.25},
                  Medium<Tri>{.velocity = {1, -2}});
    solver.set_state(wave);
    const auto u = field_at(1, solver);
    EXPECT_NEAR(integral(u), 1, 1e-10);
    return distance(u, project(space, wave));
  };
  EXPECT_GT(std::log2(error(8) / error(16)), 2.8);
}

/// With a stimulus, noise, a ground and a bath.
template <class Space>
auto noisy_bidomain(Index cells) {
  auto data = interval_mesh(0, 12, cells).data();
  data.regions = {{1, "bath", {}}};
  for (int cell = 0; cell < cells / 6; ++cell) data.regions[0].members.push_back(cell);
  return Solver(Space(Mesh<Segment>(data)), GaussianKernelNoise{.sigma = 0.5, .seed = 3}, PulseModel{},
                Sbdf2{.dt = 0.01},
                Medium<Segment>{.conductivity = 2,
                                .extracellular = 3,
                                .boundary = {dirichlet("xmin", 0, "ue")},
                                .stimuli = {{.where = [](const Point<1>& x) { return x[0] > 10 - 1e-9; },
                                             .amplitude = 20,
                                             .duration = 0.3}},
                                .bath = {"bath"}});
}

TEST(DGSolver, FollowsP1OnOneBrownianPathOfABidomainModel) {
  auto coarse = noisy_bidomain<DG<Segment, 2>>(480);
  auto fine = noisy_bidomain<P1<Segment>>(4800);
  coarse.run_until(1.5);
  fine.run_until(1.5);
  EXPECT_GT(fine.field("u")(9.0), 1);
  for (const char* name : {"u", "v", "ue"}) {
    for (const double x : {2.51, 5.01, 7.01, 11.01})
      EXPECT_NEAR(coarse.field(name)(x), fine.field(name)(x), 0.03) << name << x;
  }
}

/// The integral of white noise has the variance sigma^2 t |domain|, and under Stratonovich's reading the mean
/// of du = u dW grows by half of each value's variance.
TEST(DGSolver, TakesWhiteNoiseInEnsemblesAlsoWithAGain) {
  const DG<Tri, 2> space(rectangle_mesh({0, 0}, {2, 1}, {2, 2}));
  const WhiteNoise white{.sigma = 0.1, .seed = 5};
  Solver solver(space, Multiplicative{white, ProportionalGain{}, Calculus::stratonovich},
                Heat{.diffusion = 0}, SemiImplicitEuler{.dt = 0.01});
  solver.set_state([](const Point<2>& /*x*/) { return 1; });
  const auto total = monte_carlo(solver, {.samples = 4096, .end_time = 0.01},
                                 [](const auto& path) { return integral(path.field()); });
  const double variance = 0.01 * 0.01 * 2;
  EXPECT_NEAR(total.variance, variance, 4 * variance * std::sqrt(2.0 / 4096));
  const Eigen::VectorXd variances = 1e-4 * space.values_from_load().diagonal();
  const double growth = (space.mass() * variances).sum() / 2;
  EXPECT_NEAR(total.mean, 2 + growth, 4 * total.standard_error);
  EXPECT_GT(growth, 8 * total.standard_error);
}

TEST(DGSolver, FindsTheStabilityLimitOfExplicitDiffusion) {
  const DG<Tri, 2> space(rectangle_mesh({0, 0}, {1, 1}, {3, 3}));
  const Eigen::MatrixXd rates = space.values_from_load() * space.discretise({}).matrix;
  Eigen::VectorXd x = random_values(space).values();
  for (int k = 0; k < 5000; ++k) x = (rates * x).normalized();
  const double limit = 2 / (rates * x).norm();
  EXPECT_NO_THROW(Solver(space, NoNoise{}, Heat{}, ForwardEuler{.dt = 0.99 * limit}));
  EXPECT_REFUSED(Solver(space, NoNoise{}, Heat{}, ForwardEuler{.dt = 1.01 * limit}), "stability limit");
}

TEST(DGSolver, HasSpiralTipsWhereItsContoursCross) {
  const DG<Tri, 2> space(rectangle_mesh({0, 0}, {1, 1}, {4, 4}));
  const auto u = project(space, [](const Point<2>&x) { return x[0]; }),
             v = project(space, [](const Point<2>&x) { return x[1]; });
  const auto tips = TipFinder<Tri>(space.mesh(), {0.3, 0.6})(u, v);
  ASSERT_EQ(tips.size(), 1U);
  EXPECT_LT((tips[0].position - Point<2>(0.3, 0.6)).norm(), 1e-12);
}

template <class Cell, int degree>
void write_power(const Mesh<Cell>& mesh, const ScratchFolder& folder) {
  const auto field = project(DG<Cell, degree>(mesh), [](const auto& x) {
    return std::pow(x.sum() + x[0], degree) + (x[0] > 0.5 ? 1 : 0);
  });
  write_vtu(folder / detail::text(Cell::name, "_", degree, ".vtu"), named("u", field));
}

TEST(DGSolver, WritesCellsThatVtkInterpolatesAsWeDo) {
  const ScratchFolder folder;
  MeshData<Tet> half_inverted = box_mesh({0, 0, 0}, {1, 1, 1}, {2, 2, 2}).data();
  for (std::size_t cell = 0; cell < half_inverted.cells.size(); cell += 2)
    std::swap(half_inverted.cells[cell][1], half_inverted.cells[cell][3]);
  [&]<int... degree>(std::integer_sequence<int, degree...> /*all*/) {
    (write_power<Segment, degree>(interval_mesh(0, 1, 2), folder), ...);
    (write_power<Tri, degree>(rectangle_mesh({0, 0}, {1, 1}, {2, 2}), folder), ...);
    (write_power<Tet, degree>(Mesh<Tet>(half_inverted), folder), ...);
  }
  (std::integer_sequence<int, 1, 2, 3>());
  EXPECT_EQ(run_python("io/check_dg.py", folder.path()), 0);

  write_csv(folder / "u.csv",
            interpolate(DG<Segment>(interval_mesh(0, 2, 2)), [](const Point<1>& x) { return 3 * x[0]; }));
  EXPECT_THAT(contents(folder / "u.csv"), testing::EndsWith("\n0,0,0\n0,1,3\n1,1,3\n1,2,6\n"));
}

}  // namespace
