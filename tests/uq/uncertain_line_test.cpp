#include <excita/observe/trace.hpp>
#include <excita/uq/multilevel.hpp>
#include <excita/uq/schedule.hpp>

#include "../examples/support/uncertain_box.hpp"
#include "support/checks.hpp"

using namespace excita;

namespace {

using Line = UncertainBox<Segment>;
constexpr double expectation = 62.9020;

Line line(const std::vector<Index>& cells = {32, 64, 128, 256, 512, 1024},
          const RandomConductivityOptions& options = {}) {
  return {cells, karhunen_loeve(Line::space_with(512), GaussianKernel{0.5}, {.modes = 6}), options};
}

/// The mean potential at the end, and the activation time at the probe.
struct Both {
  Line tissue = line();
  decltype(tissue.potentials()) potentials = tissue.potentials();

  std::array<double, 2> operator()(int level, const Sample& sample) const {
    const auto u = potentials(level, sample);
    return {integral(u.at(Line::end_time)), activation_time(u.trace(Point<1>(-0.125)), 28).value_or(NAN)};
  }
};

double slope(const std::vector<double>& errors) {
  const Eigen::ArrayXd y = Eigen::ArrayXd::Map(errors.data(), std::ssize(errors)).abs().log() / std::log(2);
  const Eigen::ArrayXd x = Eigen::ArrayXd::LinSpaced(y.size(), -1, 1) * static_cast<double>(y.size() - 1) / 2;
  return (x * y).sum() / x.square().sum();
}

}  // namespace

TEST(CubicFront, HasTheReferenceErrors) {
  const CubicMonodomain model{.diffusion = Line::conductivity};
  EXPECT_NEAR(model.front_speed(), 0.09001126, 1e-8);
  EXPECT_NEAR(model.front_width(), 0.01895173, 1e-8);
  const auto front = [&](double t) {
    return [&, t](const Point<1>& x) {
      return 115 / (1 + std::exp((x[0] + 0.15 - model.front_speed() * t) / model.front_width()));
    };
  };
  for (int level = 0; const double expected : {4.4807, 1.3588, 0.35438, 0.089511, 0.022435}) {
    Solver solver(Line::space_with(32 << level), NoNoise{}, model, Theta{.dt = 0.16 / (1 << level)});
    solver.set_field("u", front(0));
    solver.run_until(Line::end_time);
    const auto exact = interpolate(solver.space(), front(Line::end_time));
    EXPECT_RELATIVE(l2_norm(exact.with_values(exact.values() - solver.field().values())), expected, 1e-3);
    ++level;
  }
}

TEST(UncertainLine, HasTheReferenceSamples) {
  const Both both;
  const auto expect = [&](const Sample& sample, const std::array<double, 4>& means,
                          const std::array<double, 4>& times) {
    for (int level = 0; level < 4; ++level) {
      EXPECT_RELATIVE(both(level, sample)[0], means[level], 1e-6);
      EXPECT_RELATIVE(both(level, sample)[1], times[level], 1e-6);
    }
  };
  expect(sample_at(), {64.508400, 63.497183, 63.187308, 63.106646}, {1.608402, 1.652552, 1.668133, 1.672183});
  expect(sample_at({.5, -.5, .25, -.25, 1, -1}), {65.846796, 64.859808, 64.561853, 64.484440},
         {1.577675, 1.620945, 1.635228, 1.638841});
}

TEST(UncertainLine, ConvergesInSpaceAndTimeAtOrdersTwoAndOne) {
  const Line tissue = line();
  const auto potentials = tissue.potentials();
  std::vector<double> l2, h1;
  for (const int level : {2, 3, 4}) {
    const auto fine = potentials(level + 1, {}), coarse = transfer(potentials(level, {}), fine);
    const auto change = fine.with_values(Eigen::VectorXd::NullaryExpr(
        std::ssize(fine.values()), [&](Index k) { return fine.values()[k] - coarse.values()[k]; }));
    l2.push_back(l2_norm(change));
    h1.push_back(h1_norm(change));
  }
  EXPECT_NEAR(slope(l2), -2, 0.1);
  EXPECT_NEAR(std::log2(h1[2] / h1[1]), -1, 0.15);
}

TEST(UncertainLine, HasTheReferenceEstimates) {
  const auto near = [](double mean, double time) {
    return testing::Pointwise(testing::DoubleNear(1e-5), std::array{mean, time});
  };
  const Both both;
  EXPECT_THAT(estimate(both, {.samples = {0, 64}, .sampling = Sampling::halton, .randomised = false}).mean,
              near(63.243479, 1.676270));
  for (const Construction form : {Construction::standard, Construction::reversed})
    EXPECT_THAT(estimate(both, {.samples = {64, 16, 4, 1},
                                .sampling = Sampling::halton,
                                .construction = form,
                                .randomised = false})
                    .mean,
                near(62.834575, 1.697669));
  for (int level = 0; const double error : {1.710, 0.682, 0.146, 0.0674, 0.0205, 0.0073}) {
    MultilevelOptions options = schedule(Estimator::mlqmc, level++);
    options.randomised = false;
    EXPECT_NEAR(std::abs(estimate(both.tissue.means(), options).mean - expectation), error,
                std::max(2e-4, 0.01 * error));
  }
}

TEST(UncertainLine, HasTheReferenceVariancesOnAnyHierarchy) {
  const MultilevelOptions options{
      .samples = {256, 256, 128, 128, 128}, .sampling = Sampling::sobol, .replicates = 1};
  const auto result = estimate(line().means(), options);
  for (int level = 0; const double variance : {9.367, 4.01e-3, 1.11e-3, 8.53e-5, 5.53e-6})
    EXPECT_RELATIVE(result.levels[level++].variance, variance, 0.05);
  EXPECT_NEAR(result.mean - result.bias, expectation, 0.01);
  const auto decay = [](const Line& tissue) {
    const auto rows =
        estimate(tissue.means(),
                 {.samples = {0, 0, 32, 32, 32}, .construction = Construction::reversed, .replicates = 1})
            .levels;
    return std::log2(rows[1].variance / rows[2].variance);
  };
  EXPECT_NEAR(decay(line({32, 64, 128, 256, 512}, {.onto_cells = OntoCells::dual_projection})), 3.9, 0.15);
  EXPECT_NEAR(decay(line({37, 71, 149, 293, 599})), 3.8, 0.25);
}

TEST(UncertainLine, QuasiRandomPointsConvergeFaster) {
  const Line tissue = line({32});
  const auto rate = [&](Sampling sampling) {
    std::vector<double> errors;
    for (const Index count : {16, 64, 256, 1024})
      errors.push_back(estimate(tissue.means(), {.samples = {count}, .sampling = sampling, .replicates = 32})
                           .standard_error);
    return slope(errors) / 2;
  };
  EXPECT_NEAR(rate(Sampling::random), -0.5, 0.15);
  EXPECT_LT(rate(Sampling::halton), -0.8);
  EXPECT_LT(rate(Sampling::sobol), -1);
}

TEST(UncertainLine, AdaptiveSamplingReachesItsError) {
  const Line tissue = line();
  double squares = 0, first_level = 0;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const auto result = estimate(tissue.means(), {.seed = seed, .target_error = 0.2, .max_level = 5});
    squares += std::pow(result.mean - expectation, 2) / 20;
    first_level += static_cast<double>(result.levels[0].samples) / 20;
  }
  EXPECT_LT(std::sqrt(squares), 1.5 * 0.2);
  EXPECT_NEAR(first_level, 550, 110);
}

TEST(RandomConductivity, FollowsItsLaw) {
  const auto space = Line::space_with(8);
  const auto expansion = karhunen_loeve(space, GaussianKernel{0.5});
  const Sample sample{.index = 4};
  const double normal = expansion.field(sample, Coefficients::normal)(space.mesh().centroid(2));
  const auto in_cell = [&](Coefficients law) {
    return RandomConductivity(expansion, space.mesh(),
                              {.mean = 2, .spread = 0.1, .coefficients = law})(sample)[2];
  };
  EXPECT_RELATIVE(in_cell(Coefficients::normal), 2 * (1 + 0.1 * normal), 1e-14);
  EXPECT_RELATIVE(in_cell(Coefficients::log_normal), 2 * std::exp(0.1 * normal), 1e-14);
  EXPECT_EQ(RandomConductivity(expansion, space.mesh(), {.first_coordinate = 1})(sample_at({1, 0.5})),
            RandomConductivity(expansion, space.mesh())(sample_at({0.5})));
}

TEST(RandomConductivity, NamesASampleThatLosesEllipticityUnlessItHasAFloor) {
  EXPECT_REFUSED(estimate(line({32}, {.spread = 2}).means(), {.samples = {64}}),
                 "Ellipticity is lost in sample ", "cell ", ".floor");
  EXPECT_EQ(line({32}, {.spread = 2, .floor = 1e-3}).diffusion(0, sample_at({-1})).minCoeff(), 1e-3);
}
