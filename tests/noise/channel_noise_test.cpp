#include "support/chances.hpp"
#include "support/checks.hpp"

using namespace excita;

namespace {

/// A gate that rests at `open`, the chain C - O - I, and the chain A - B - (1 - A - B). V does not move.
struct ClampedChannels {
  static constexpr std::array fields{"V", "n", "C", "O", "I", "A", "B"};
  static constexpr std::array gates{"n"};
  static constexpr std::array<MarkovChain, 2> chains{{{"C O I"}, {"A B", false}}};
  static constexpr std::array chain_at_rest{0.5, 0.25, 0.25};

  double open = 0.3, speed = 1, leaving = 1;  ///< The last is the rate from C to O.

  static std::array<double, 7> diffusivities() { return {1}; }
  std::array<double, 7> rest_state() const {
    return {0,   open, 1 / (1 + leaving), 0.5 * leaving / (1 + leaving), 0.5 * leaving / (1 + leaving),
            0.5, 0.25};
  }

  template <class T>
  std::array<T, 7> rate(const std::array<T, 7>& y) const {
    const auto& [v, n, c, o, i, a, b] = y;
    const T opens = leaving * c - 2 * o, closes = 0.5 * (o - i), moves = a - 2 * b;
    return {
        T(0), speed * (open - n), -opens, opens - closes, closes, -moves, moves - 0.5 * (b - (1 - a - b))};
  }
};

/// The variance of a field times its node's channels, over many nodes and times. The error is from the nodes,
/// which are independent.
struct Scatter {
  double mean, variance, error, least, greatest;
};

template <class Run, class Read>
Scatter scatter_of(Run run, double centre, const Eigen::VectorXd& channels, const Read& read) {
  run.run_until(8);
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(channels.size()), squares = sums;
  Scatter found{0, 0, 0, 1, 0};
  constexpr int looks = 12;
  for (int look = 0; look < looks; ++look) {
    run.run_until(run.time() + 2);
    const Eigen::ArrayXd values = read(run);
    sums += values / looks, squares += channels.array() * (values - centre).square() / looks;
    found.least = std::min(found.least, values.minCoeff()),
    found.greatest = std::max(found.greatest, values.maxCoeff());
  }
  found.mean = sums.mean(), found.variance = squares.mean();
  found.error = std::sqrt((squares - found.variance).square().mean() / static_cast<double>(channels.size()));
  return found;
}

/// Its cells grow from left to right by a factor of 3.
Mesh<Segment> graded_line(Index cells = 600) {
  MeshData<Segment> data;
  for (int k = 0; k <= cells; ++k)
    data.nodes.emplace_back(k * (1 + static_cast<double>(k) / static_cast<double>(cells)));
  for (int k = 0; k < cells; ++k) data.cells.push_back({k, k + 1});
  return Mesh<Segment>(data);
}

template <class Space, class Integrator>
Scatter in_tissue(const Space& space, const Integrator& integrator, const std::string& field,
                  double density = 400, const ClampedChannels& model = {}) {
  const Eigen::VectorXd channels =
      density * (mass_matrix(space) * Eigen::VectorXd::Ones(space.num_unknowns()));
  return scatter_of(
      Solver(space, ChannelNoise{.densities = {{field, density}}, .seed = 1}, model, integrator),
      model.rest_state()[field_index<ClampedChannels>(field)], channels,
      [&](const auto& run) { return run.field(field).values(); });
}

void expect_binomial(const Scatter& found, double p) {
  EXPECT_NEAR(found.variance, p * (1 - p), 3.5 * found.error);
  EXPECT_LT(found.error,
            0.04 * p * (1 - p));  // so the 0.67 of a consistent mass matrix, or Euler's 1.33, would show
  EXPECT_TRUE(found.least >= 0 && found.greatest <= 1);
}

TEST(ChannelNoise, AGateHasTheBinomialVarianceAtAnyStepAndWithAnyMass) {
  const P1<Segment> space(graded_line()), lumped(graded_line(), {.mass = Mass::lumped});
  for (const double dt : {0.05, 0.5, 2.0}) {
    SCOPED_TRACE(dt);
    expect_binomial(in_tissue(space, Splitting{.dt = dt}, "n"), 0.3);
    expect_binomial(in_tissue(lumped, Splitting{.dt = dt, .scheme = SplittingScheme::strang}, "n"), 0.3);
  }
  for (const double speed : {1.0, 50.0}) {
    expect_binomial(in_tissue(space, SemiImplicitEuler{.dt = 0.5}, "n", 400, {.speed = speed}), 0.3);
    expect_binomial(in_tissue(space, Sbdf2{.dt = 0.25}, "n", 400, {.speed = speed}), 0.3);
  }
}

TEST(ChannelNoise, KeepsMeanAndVarianceWhereFewChannelsAreOpenOrClosed) {
  const P1<Segment> space(graded_line(4000));
  for (const double open : {0.004, 0.996}) {
    for (const double dt : {0.05, 2.0}) {
      Scatter found{};
      EXPECT_NO_WARNING(found = in_tissue(space, Splitting{.dt = dt}, "n", 50, {.open = open}));
      expect_binomial(found, open);
      EXPECT_NEAR(found.mean, open, 4 * std::sqrt(0.004 / 100 / 4000 / 9));
    }
  }
  EXPECT_WARNING(in_tissue(P1<Segment>(graded_line(5)), Splitting{.dt = 1}, "n", 3), "fewer than 20",
                 "\"n\"");
}

TEST(ChannelNoise, AChainHasTheMultinomialVariancesAndKeepsItsSum) {
  const P1<Segment> space(graded_line());
  for (const double dt : {0.05, 0.5}) {
    EXPECT_NO_WARNING(expect_binomial(in_tissue(space, Splitting{.dt = dt}, "C"), 0.5));
    expect_binomial(in_tissue(space, Splitting{.dt = dt}, "I"), 0.25);
    expect_binomial(in_tissue(space, SemiImplicitEuler{.dt = dt}, "B"), 0.25);
  }
  Solver solver(space, ChannelNoise{.densities = {{"O", 50}}}, ClampedChannels{.leaving = 0.002},
                Splitting{.dt = 0.05});
  EXPECT_WARNING(solver.run_until(50), "Markov chain", "too few");
  const Eigen::VectorXd sum =
      solver.field("C").values() + solver.field("O").values() + solver.field("I").values();
  EXPECT_LT((sum.array() - 1).abs().maxCoeff(), 1e-13);
  EXPECT_GE(solver.field("I").values().minCoeff(), 0);
  EXPECT_EQ(solver.field("n").values().maxCoeff(), 0.3);
}

TEST(ChannelNoise, FollowsAGateThatOpensAndAgreesInLanes) {
  Solver solver(P1<Segment>(interval_mesh(0, 2, 2)),
                NoiseSum{ChannelNoise{.densities = {{"n", 100}, {"C", 300}}}, WhiteNoise{}},
                ClampedChannels{}, SemiImplicitEuler{.dt = 0.25});
  solver.set_field("n", [](const Point<1>& /*x*/) { return 0; });
  const auto in_middle = [](const auto& path) {
    return std::array{path.field("n")(1.0), path.field("O")(1.0), path.field("V")(1.0)};
  };
  const auto found = monte_carlo(solver, {.samples = 8000, .keep_values = true}, in_middle);
  const double p = -0.3 * std::expm1(-1.0);
  EXPECT_NEAR(found.mean[0], p, 3 * found.standard_error[0]);
  EXPECT_RELATIVE(found.variance[0], p * (1 - p) / 100, 3 * std::sqrt(2.0 / 8000));
  solver.restart(21), solver.run_until(1);
  for (int k = 0; k < 3; ++k) EXPECT_NEAR(in_middle(solver)[k], found.values[21][k], 1e-9);
}

TEST(ChannelNoise, GivesAGatesIntegralItsVarianceWhereNodesHaveNoMeasure) {
  Solver solver(DG<Tri, 2>(rectangle_mesh({0, 0}, {1, 2}, {1, 1})), ChannelNoise{.densities = {{"v", 1000}}},
                MitchellSchaeffer{.tau_open = 1}, SemiImplicitEuler{.dt = 1});
  solver.set_state({0, 0});
  const auto found =
      monte_carlo(solver, {.samples = 8000}, [](const auto& path) { return integral(path.field("v")) / 2; });
  const double p = -std::expm1(-1.0);
  EXPECT_RELATIVE(found.variance, p * (1 - p) / 2000,
                  3 * std::sqrt(2.0 / 8000));  // the scaled diagonal alone gives 1.17 times that
}

TEST(ChannelNoise, WorksInCellsWithoutAMesh) {
  const ChannelNoise noise{.densities = {{"n", 200}, {"O", 500}}, .seed = 2};
  for (const double accuracy : {0.0, 1e-4}) {
    const CellPopulation cells(ClampedChannels{}, 600, noise, {.dt = 0.5, .accuracy = accuracy});
    for (const auto& [name, count, p] : {std::tuple("n", 200, 0.3), std::tuple("O", 500, 0.25)}) {
      const auto read = [field = name](const auto& run) -> Eigen::VectorXd {
        return Eigen::Map<const Eigen::VectorXd>(run.values(field).data(), 600);
      };
      expect_binomial(scatter_of(cells, p, Eigen::VectorXd::Constant(600, count), read), p);
    }
  }
  // With very many channels an action potential is the deterministic one, and with few it is not.
  const SingleCellOptions options{.stimuli = {{.amplitude = 20, .duration = 1}}};
  SingleCell plain(HodgkinHuxley{}, options);
  plain.run_until(5);
  for (const double count : {1e18, 1e3}) {
    SingleCell cell(HodgkinHuxley{}, ChannelNoise{{{"m", count}, {"h", count}, {"n", count}}}, options);
    cell.run_until(5);
    EXPECT_EQ(std::abs(cell.value() - plain.value()) < 1e-5, count > 1e3);
  }
}

TEST(ChannelNoise, RefusesWhatIsNoChannel) {
  const auto with = [](const ChannelNoise& noise, const Medium<Segment>& medium = {}) {
    return Solver(P1<Segment>(graded_line(3)), noise, ClampedChannels{}, Splitting{}, medium);
  };
  EXPECT_REFUSED(with({}), ".densities", "n, C, O");
  EXPECT_REFUSED(with({{{"V", 100}}}), "\"V\" is no gate");
  EXPECT_REFUSED(with({{{"n", 0}}}), "density");
  EXPECT_REFUSED(with({{{"C", 100}, {"I", 100}}}), "two densities");
  EXPECT_REFUSED(with({{{"n", 100}}}, {.boundary = {dirichlet(whole_boundary, 0.0, "n")}}),
                 "boundary condition");
}

}  // namespace
