#include "support/allocations.hpp"
#include "support/chances.hpp"
#include "support/checks.hpp"

using namespace excita;

namespace {

/// Three fields that only add up their noise.
struct Accumulators {
  static constexpr std::array fields{"a", "b", "c"};
  static std::array<double, 3> diffusivities() { return {}; }

  template <class T>
  std::array<T, 3> rate(const std::array<T, 3>& /*y*/) const {
    return {T(0), T(0), T(0)};
  }
};

/// Its variance per unit time is 1.
GaussianKernelNoise unit_noise(std::vector<std::string> fields = {}, std::uint64_t seed = 0) {
  return {.sigma = 4, .seed = seed, .fields = std::move(fields)};
}

template <class Noise, class Model = Accumulators>
auto summing(const Noise& noise, const Model& model = {}, double dt = 0.25) {
  return Solver(P1<Segment>(interval_mesh(0, 1, 2)), noise, model, SemiImplicitEuler{.dt = dt});
}

constexpr auto three_masses = [](const auto& run) {
  return Eigen::Vector3d(integral(run.field("a")), integral(run.field("b")), integral(run.field("c")));
};

template <class Noise>
Eigen::Vector3d sums_of(const Noise& noise) {
  auto solver = summing(noise);
  solver.run_until(1);
  return three_masses(solver);
}

TEST(Correlated, GivesEachPairOfFieldsItsCovariance) {
  const Correlated<GaussianKernelNoise> noise{
      .noise = unit_noise({"c", "a", "b"}),
      .amplitudes = {1, 2, 0.5},
      .correlations = {{1, 0.6, -0.3}, {0.6, 1, 0.2}, {-0.3, 0.2, 1}}};
  const auto products = [](const auto& path) {
    const double a = path.field("a")(0.5), b = path.field("b")(0.5), c = path.field("c")(0.5);
    return std::array{c * c, a * a, b * b, c * a, c * b, a * b};
  };
  const auto found = monte_carlo(summing(noise), {.samples = 8000}, products);
  const std::array exact{1.0, 4.0, 0.25, 1.2, -0.15, 0.2};
  for (int k = 0; k < 6; ++k) {
    EXPECT_NEAR(found.mean[k], exact[k], 3.5 * found.standard_error[k]) << k;
    EXPECT_GT(std::abs(found.mean[k]), 10 * found.standard_error[k]);  // wrong: independent fields
  }
}

TEST(Correlated, ScalesThePlainPathAndMayBePerfect) {
  const Eigen::Vector3d plain = sums_of(unit_noise({"a", "c"}));
  EXPECT_LT(
      (sums_of(Correlated{unit_noise({"a", "c"}), {2, 0.1}}) - plain.cwiseProduct(Eigen::Vector3d(2, 1, 0.1)))
          .norm(),
      1e-14);
  const Eigen::Vector3d opposed = sums_of(Coloured{Correlated{unit_noise({"a", "c"}), {1, 3}, -1}, 0.4});
  EXPECT_NEAR(opposed[2], -3 * opposed[0], 1e-13);
  EXPECT_NE(opposed[0], 0);

  EXPECT_REFUSED(summing(Correlated{unit_noise({"a", "b"}), {1}}), "2 fields");
  EXPECT_REFUSED(summing(Correlated{unit_noise(), {}, 0.5}), ".fields");
  EXPECT_REFUSED(summing(Correlated{unit_noise({"a", "b", "c"}), {}, -0.6}), "negative eigenvalue");
  EXPECT_REFUSED(summing(Correlated{unit_noise({"a", "b"}), {}, 0, {{1, 0.5}, {0.4, 1}}}), "symmetric");
}

TEST(NoiseSum, AddsThePathsOfItsTermsAndKeepsEqualSeedsApart) {
  const WhiteNoise white{.sigma = 1, .seed = 2, .fields = {"a", "b"}};
  const Eigen::Vector3d sum = sums_of(unit_noise({"a"}, 1)) + sums_of(white) + sums_of(unit_noise({"c"}, 3));
  const NoiseSum all{unit_noise({"a"}, 1), NoiseSum{white, unit_noise({"c"}, 3)}};
  EXPECT_LT((sums_of(all) - sum).norm(), 1e-9);

  // Around a sum, a filter reaches each term.
  const auto twins = summing(Coloured{NoiseSum{unit_noise(), unit_noise()}, 0.5});
  const auto square =
      monte_carlo(twins, {.samples = 4000}, [](const auto& path) { return std::pow(path.field()(0.5), 2); });
  const double of_one = 1 + 0.5 * std::expm1(-2.0);
  EXPECT_NEAR(square.mean, 2 * of_one, 3 * square.standard_error);
  EXPECT_GT(4 * of_one - square.mean, 20 * square.standard_error);  // wrong: one path twice
}

TEST(Multiplicative, GainMayReadPlaceAndTime) {
  const auto gain = [](const auto& /*u*/, const auto& /*y*/, const auto& at) {
    return at.x[0] * (at.time < 0.5 ? 3 : 0);
  };
  auto modulated = summing(Multiplicative{unit_noise(), gain});
  auto plain = summing(unit_noise());
  plain.restart(17), plain.run_until(0.5);
  // The first samples stop early, so this one must not join them at another time.
  const auto early = stop_when([](const auto& path) { return path.sample() < 8 && path.step_count() == 1; });
  const auto ends = monte_carlo(
      modulated, {.samples = 40, .keep_values = true, .batches_per_job = 3},
      [](const auto& path) { return path.field().values(); }, early);
  for (int node = 0; node < 3; ++node)
    EXPECT_NEAR(ends.values[17][node], 1.5 * node * plain.field().values()[node], 1e-12);
}

TEST(ParameterNoise, InADecayIsGeometricBrownianMotion) {
  const Heat model{.diffusion = 0, .decay = 0.5};
  auto motion = summing(unit_noise(), Heat{.diffusion = 0}, 1e-4);
  motion.run_until(1);
  for (const Calculus calculus : {Calculus::ito, Calculus::stratonovich}) {
    auto solver = summing(ParameterNoise{unit_noise(), "decay", calculus}, model, 1e-4);
    solver.set_state({1});
    solver.run_until(1);
    EXPECT_RELATIVE(solver.field()(0.5),
                    std::exp(-0.5 - motion.field()(0.5) - (calculus == Calculus::ito ? 0.5 : 0)), 0.02);
  }
  EXPECT_REFUSED(summing(ParameterNoise{unit_noise(), "speed"}, model), "\"speed\"", "decay");
  EXPECT_REFUSED(summing(ParameterNoise{unit_noise({"u"}), "decay"}, model), ".fields");
}

TEST(ParameterNoise, IfColouredHasItsDriftAlsoOverStepsLongerThanItsMemory) {
  auto solver = summing(ParameterNoise{Coloured{unit_noise(), 0.002}, "decay"}, Heat{.diffusion = 0}, 0.02);
  solver.set_state({1});
  const auto found =
      monte_carlo(solver, {.samples = 8000}, [](const auto& path) { return path.field()(0.5); });
  EXPECT_NEAR(found.mean, std::exp(0.499), 3 * found.standard_error);
  EXPECT_GT(found.mean - 1.05,
            15 * found.standard_error);  // wrong: the change at the start of each step alone
}

TEST(NoiseSum, OfEveryKindAllocatesNothingInAStep) {
  const NoiseSum all{Coloured{Correlated{WhiteNoise{}}}, NoiseSum{ParameterNoise{unit_noise(), "tau_open"},
                                                                  ChannelNoise{.densities = {{"v", 1000}}}}};
  auto solver = summing(all, MitchellSchaeffer{}, 0.001);
  solver.step();
  const long before = allocations_so_far();
  for (int step = 0; step < 20; ++step) solver.step();
  EXPECT_EQ(allocations_so_far(), before);
}

/// du/dt = p^2.
struct SquaredParameter {
  static constexpr std::array fields{"u"};
  double p = 1, unused = 0;
  static constexpr std::array<Parameter<SquaredParameter>, 2> parameters{
      {{"p", &SquaredParameter::p}, {"unused", &SquaredParameter::unused}}};
  static std::array<double, 1> diffusivities() { return {}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 1> rate(const std::array<T, 1>& /*y*/, const Local& local = {}) const {
    return {T(local(p) * local(p))};
  }
};

TEST(ParameterNoise, IfColouredEntersTheRatesAsTheyAre) {
  // The variance of eta is 1 / (2 tau) = 1/2, about the value that the field gives the parameter.
  auto solver =
      summing(ParameterNoise{Coloured{unit_noise(), 1}, "p"}, Varying<SquaredParameter, "p">{}, 0.02);
  solver.set_field("p", [](const Point<1>& /*x*/) { return 0.5; });
  const auto found =
      monte_carlo(solver, {.samples = 2000}, [](const auto& path) { return path.field()(0.5); });
  EXPECT_NEAR(found.mean, 0.25 + 0.5, 3 * found.standard_error);
  EXPECT_GT(found.mean - 0.25, 20 * found.standard_error);  // wrong: the linear term alone
}

}  // namespace
