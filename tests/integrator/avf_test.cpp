#include <random>

#include "support/checks.hpp"
#include "support/meshes.hpp"
#include "support/patterns.hpp"
#include "support/pulse.hpp"

using namespace excita;

namespace {

/// The largest |E' - E + sum_c w_c |y'_c - y_c|^2 / dt| over some steps, relative to the largest |E|.
template <class Run, std::size_t Fields>
double energy_defect(Run& solver, const std::array<double, Fields>& weights) {
  const Energy energy(solver);
  double defect = 0, largest = 0;
  for (int step = 0; step < 3; ++step) {
    const Run before = solver;
    solver.step();
    double balance = energy(solver) - energy(before);
    for (std::size_t c = 0; c < Fields; ++c)
      balance +=
          weights[c] *
          std::pow(distance(solver.field(Run::Model::fields[c]), before.field(Run::Model::fields[c])), 2) /
          solver.dt();
    defect = std::max(defect, std::abs(balance));
    largest = std::max({largest, std::abs(energy(solver)), std::abs(energy(before))});
  }
  return defect / largest;
}

template <class Space, class MakeModel>
void expect_identity(const Space& space, const MakeModel& make_model,
                     const Medium<typename Space::Cell>& medium = {}) {
  std::mt19937 engine(7);
  const auto uniform = [&](double low, double high) {
    return low + (high - low) * std::ldexp(engine(), -32);
  };
  for (std::uint64_t trial = 0; trial < 16; ++trial) {
    const auto model = make_model(uniform);
    Solver solver(space, NoNoise{}, model, Avf{.dt = std::pow(10, uniform(-3, 0.2))}, medium);
    randomise(solver, {-uniform(0.1, 2), uniform(0.1, 2), trial});
    EXPECT_LT(energy_defect(solver, model.energy_weights()), 1e-10) << "dt = " << solver.dt();
  }
}

const auto two_components = [](const auto& uniform) {
  return SkewFitzHughNagumo{
      uniform(1, 3),     uniform(0.5, 12),
      uniform(0.001, 1), uniform(0.001, 2),
      uniform(0.5, 8),   uniform(-1, 1),
      uniform(-1, 1),    {uniform(-1, 1), uniform(-1, 1), uniform(-0.5, 0.5), uniform(-2, -0.5)}};
};
const auto three_components = [](const auto& uniform) {
  return ThreeComponentFitzHughNagumo{uniform(1, 50), uniform(1, 50),  uniform(-1, 1),    uniform(1, 5),
                                      uniform(1, 40), uniform(1, 100), uniform(0.01, 0.1)};
};

TEST(Avf, KeepsTheEnergyIdentityOfTwoComponentsForRandomStepsAndData) {
  expect_identity(dg_line<1>(0, 10, 30), two_components);
  expect_identity(dg_line<2>(0, 10, 30), two_components,
                  {.boundary = {dirichlet("xmin", 0.5), robin("xmax", 2, 1, "v")}});
  expect_identity(DG<Tri>(irregular_rectangle(3, 5)), two_components,
                  {.conductivity = Tensor<2>{{1, 0.3}, {0.3, 0.5}}});
  expect_identity(P1<Tri>(irregular_rectangle(3, 5), {.reaction = Reaction::quadrature}), two_components,
                  {.boundary = {dirichlet(whole_boundary, 0.5)}});
}

TEST(Avf, KeepsTheEnergyIdentityOfThreeComponentsForRandomStepsAndData) {
  expect_identity(dg_line<1>(0, 20, 30), three_components);
  expect_identity(DG<Tet, 2>(box_mesh({0, 0, 0}, {9, 9, 9}, {2, 2, 1})), three_components);
}

/// A user's gradient flow whose rate is no polynomial.
struct SineGordonFlow {
  static constexpr std::array fields{"u"};
  static std::array<double, 1> diffusivities() { return {0.1}; }
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    return {-sin(3 * y[0])};
  }
  static double energy(const std::array<double, 1>& y) { return -std::cos(3 * y[0]) / 3; }
};

TEST(Avf, ReachesTheIdentityOfAnyGradientFlowWithEnoughGaussPoints) {
  const auto defect = [](int points) {
    Solver solver(FiniteVolume<Segment>(interval_mesh(0, 5, 20)), NoNoise{}, SineGordonFlow{},
                  Avf{.dt = 0.5, .gauss_points = points});
    randomise(solver, {});
    return energy_defect(solver, std::array{1.0});
  };
  EXPECT_GT(defect(2), 1e-5);
  EXPECT_LT(defect(10), 1e-10);
  EXPECT_REFUSED(defect(0), "gauss_points");
}

template <int degree>
void expect_smooth_run(double total, double norm, double energy) {
  const auto run = [](double dt) {
    Solver solver(dg_line<degree>(0, 10, 40), NoNoise{}, skew_pulse, Avf{.dt = dt});
    solver.set_state([](const Point<1>& x) {
      return std::array{std::cos(std::numbers::pi * x[0] / 5), -0.6};
    });
    solver.run_until(2);
    return solver;
  };
  EXPECT_NEAR(integral(run(0.1).field()), total, 1e-6);
  EXPECT_NEAR(l2_norm(run(0.1).field()), norm, 1e-6);
  EXPECT_NEAR(energy_of(run(0.1)), energy, 1e-6);
  for (const double dt : {0.2, 0.1})
    EXPECT_NEAR(std::log2(distance(run(dt).field(), run(dt / 2).field()) /
                          distance(run(dt / 2).field(), run(dt / 4).field())),
                2, 0.05);
}

TEST(Avf, GivesTheReferenceValuesOfTheSmoothRun) {
  expect_smooth_run<1>(12.852627, 4.338217, -11.291958);
  expect_smooth_run<2>(12.842726, 4.337130, -11.279502);
}

/// Of the broken line through the cells' means.
std::vector<double> zeros_of(const Field<DG<Segment>>& u) {
  const auto& mesh = u.space().mesh();
  std::vector<double> zeros;
  for (Index cell = 1; cell < mesh.num_cells(); ++cell) {
    const double left = u(mesh.centroid(cell - 1)), right = u(mesh.centroid(cell));
    if (left * right < 0)
      zeros.push_back(std::lerp(mesh.centroid(cell - 1)[0], mesh.centroid(cell)[0], left / (left - right)));
  }
  return zeros;
}

template <class Run>
void expect_zeros(Run& solver, double time, const std::vector<double>& zeros, double tolerance) {
  solver.run_until(time);
  EXPECT_THAT(zeros_of(solver.field()), testing::Pointwise(testing::DoubleNear(tolerance), zeros));
}

TEST(Avf, MovesTheFrontAndThePulseAsTheReference) {
  auto bistable = skew_pulse;
  bistable.gamma = 8;
  Solver front(dg_line(-60, 60, 1200), NoNoise{}, bistable, Avf{.dt = 0.5});
  front.set_state([](const Point<1>& x) { return std::array{std::tanh(x[0]), 1 - std::tanh(x[0])}; });
  expect_zeros(front, 20, {3.917}, 0.02);
  expect_zeros(front, 100, {15.731}, 0.02);
  EXPECT_NEAR(energy_of(front), -67.662, 0.01);

  Solver pulse(front.space(), NoNoise{}, skew_pulse, Avf{.dt = 0.1});
  pulse.set_state([](const Point<1>& x) { return std::array{std::tanh(x[0]), -0.6}; });
  expect_zeros(pulse, 60, {-46.858, -39.833}, 0.02);
  EXPECT_NEAR(energy_of(pulse), -48.018, 0.01);
}

void expect_pulses(const ThreeComponentFitzHughNagumo& model, double from, double to, double height,
                   double time, std::vector<double> fronts, double tolerance, double energy) {
  Solver solver(dg_line(-1000, 1000, 4000), NoNoise{}, model, Avf{.dt = 0.5});
  solver.set_field(
      "u", [&](const Point<1>& x) { return std::abs(x[0]) > from && std::abs(x[0]) < to ? height : -1; });
  for (const double front : std::vector(fronts)) fronts.insert(fronts.begin(), -front);
  expect_zeros(solver, time, fronts, tolerance);
  EXPECT_NEAR(energy_of(solver), energy, std::min(tolerance / 2, 0.1));
}

TEST(Avf, GivesOneTwoAndManyPulsesAsTheReference) {
  expect_pulses({}, -1, 50, 1, 200, {56.18}, 0.1, -460.59);
  expect_pulses({}, 150, 350, 1, 100, {148.99, 351.16}, 0.1, -470.23);
  expect_pulses({.alpha = 100, .beta = 100, .tau = 1, .theta = 1}, -1, 50, 0, 200,
                {54.6, 175.9, 331.2, 527.9, 736.7, 916.3}, 1, -311.36);
}

void expect_pattern(double kappa, double dt, const RandomValuesOptions& start, double mean, double share,
                    double energy) {
  Solver solver(dg_square(32), NoNoise{}, SkewFitzHughNagumo{.kappa = kappa}, Avf{.dt = dt});
  randomise(solver, start);
  solver.run_until(200);
  EXPECT_NEAR(integral(solver.field()) / 4, mean, 0.025);
  EXPECT_NEAR(excited_area(solver.field(), 0) / 4, share, 0.025);
  EXPECT_NEAR(l2_norm(solver.field()) / 2, 0.63, 0.01);
  EXPECT_NEAR(energy_of(solver), energy, 0.004);
}

TEST(Avf, GrowsALabyrinth) { expect_pattern(0, 0.1, {}, 0, 0.5, -0.220); }
TEST(Avf, GrowsIslands) { expect_pattern(-0.05, 0.1, {}, -0.105, 0.42, -0.229); }
TEST(Avf, GrowsSpots) { expect_pattern(-0.05, 0.5, {-0.378403, -0.358403}, -0.13, 0.39, -0.228); }

}  // namespace
