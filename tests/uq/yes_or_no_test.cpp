#include "support/checks.hpp"
#include "support/studies.hpp"

using namespace excita;

namespace {

using Trial = std::function<bool(int, const Sample&)>;

Trial first_so_many(Index yeses) {
  return [yeses](int /*level*/, const Sample& sample) { return sample.index < yeses; };
}

/// Wilson's bounds are the probabilities from which the share lies 1.96 standard errors away.
template <class Result>
void expect_wilson(const Result& result, double trials) {
  for (const double bound : {result.lower, result.upper})
    EXPECT_NEAR(std::abs(result.mean - bound), 1.959964 * std::sqrt(bound * (1 - bound) / trials), 1e-9);
  EXPECT_GT(result.upper - result.lower, 1 / trials);
}

}  // namespace

TEST(YesOrNo, GetsWilsonsInterval) {
  EXPECT_NEAR(estimate(first_so_many(3), {.samples = {6}}).margin, 0.31238, 1e-5);
  for (Index yeses = 0; yeses <= 6; ++yeses) {
    const auto result = estimate(first_so_many(yeses), {.samples = {6}});
    expect_wilson(result, 6);
    EXPECT_DOUBLE_EQ(2 * result.margin, result.upper - result.lower);
  }
  const auto below_two = [](const auto& path) { return path.sample() < 2; };
  expect_wilson(monte_carlo(noisy_cable(), {.samples = 20, .end_time = 0.01}, below_two), 20);
}

TEST(YesOrNo, IsRecognisedInNumbersThatAreBothZeroAndOne) {
  const auto of = [](double low, double high) {
    const std::function<double(int, const Sample&)> quantity = [=](int /*level*/, const Sample& sample) {
      return sample.index < 2 ? high : low;
    };
    return estimate(quantity, {.samples = {6}});
  };
  expect_wilson(of(0, 1), 6);
  EXPECT_EQ(of(0, 0).margin, 0);
  const auto other = of(0, 1.5);
  EXPECT_RELATIVE(other.margin, 2.571 * other.standard_error, 1e-3);
  EXPECT_DOUBLE_EQ(other.lower, other.mean - other.margin);
}

TEST(YesOrNo, OnLevelsAndReplicatesHasAnIntervalThatCoversARareProbability) {
  const Trial rare = [](int level, const Sample& sample) { return sample.uniform(0) < 0.01 * (level + 1); };
  constexpr int repeats = 400;
  for (MultilevelOptions options : {MultilevelOptions{.samples = {60, 30}},
                                    MultilevelOptions{.samples = {0, 8}, .sampling = Sampling::halton}}) {
    int covered = 0, by_student = 0;
    for (options.seed = 0; options.seed < repeats; ++options.seed) {
      const auto result = estimate(rare, options);
      ASSERT_TRUE(0 <= result.lower && result.lower < result.upper && result.upper <= 1);
      covered += result.lower <= 0.02 && 0.02 <= result.upper ? 1 : 0;
      by_student += std::abs(result.mean - 0.02) <= 2.4 * result.standard_error ? 1 : 0;
    }
    const double least = 0.95 * repeats - 4 * std::sqrt(0.95 * 0.05 * repeats);
    EXPECT_GT(covered, least);
    EXPECT_LT(by_student, least);
  }
}

TEST(YesOrNo, ThatAllSamplesSoFarAgreeOnMeetsNoTargetByThat) {
  const Trial rare = [](int /*level*/, const Sample& sample) { return sample.uniform(0) < 0.005; };
  ASSERT_EQ(estimate(rare, {.samples = {16, 16}}).mean, 0);
  const auto result = estimate(rare, {.samples = {16, 16}, .target_error = 0.001});
  EXPECT_TRUE(result.on_target);
  EXPECT_NEAR(result.mean, 0.005, 3 * 0.001);

  const auto never = [](const auto& /*path*/) { return false; };
  const auto ensemble =
      monte_carlo(noisy_cable(), {.samples = 1000, .end_time = 0.01, .target_standard_error = 0.01}, never);
  EXPECT_EQ(ensemble.samples, 144);  // the first whole batch past 1.39 / 0.01
}
