#include <atomic>
#include <excita/mesh/generators.hpp>
#include <excita/space/p1.hpp>
#include <excita/uq/multilevel.hpp>
#include <excita/uq/schedule.hpp>

#include "support/checks.hpp"

using namespace excita;
using testing::Contains;
using testing::HasSubstr;

namespace {

using Scalar = std::function<double(int, const Sample&)>;

/// exp(y0 + y1 / 2) + 4^-level (1 + y2), with y uniform on [-1, 1].
double smooth(int level, const Sample& sample) {
  return std::exp(sample.symmetric(0) + sample.symmetric(1) / 2) +
         std::pow(4, -level) * (1 + sample.symmetric(2));
}
const Scalar model = smooth;
const double limit = std::sinh(1) * 2 * std::sinh(0.5);
const double limit_variance = std::sinh(2) / 2 * std::sinh(1) - limit * limit;

/// The share of seeds whose interval, times `width`, holds the truth.
template <class Quantity>
double coverage(const Quantity& quantity, MultilevelOptions options, double truth, double width = 1) {
  int covered = 0;
  for (options.seed = 0; options.seed < 400; ++options.seed) {
    const auto result = on_threads(1, [&] { return estimate(quantity, options); });
    covered += std::abs(result.mean - truth) <= width * result.margin ? 1 : 0;
  }
  return covered / 400.0;
}
const double coverage_error = std::sqrt(0.95 * 0.05 / 400);

}  // namespace

TEST(Multilevel, CoversTheTruthAtItsNominalRate) {
  for (const Sampling sampling : {Sampling::random, Sampling::halton, Sampling::sobol}) {
    for (const Construction construction : {Construction::standard, Construction::reversed}) {
      const Index n = sampling == Sampling::random ? 8 : 2;
      const MultilevelOptions options{
          .samples = {8 * n, 2 * n, n}, .sampling = sampling, .construction = construction};
      EXPECT_NEAR(coverage(model, options, limit + 1.0 / 16), 0.95, 3 * coverage_error);
      if (sampling == Sampling::random) {
        EXPECT_LT(coverage(model, options, limit + 1.0 / 16, 0.5), 0.95 - 10 * coverage_error);
      }
    }
  }
}

TEST(Multilevel, ReportsVarianceBiasAndItsTable) {
  const auto result = estimate(model, {.samples = {0, 4096, 512, 128}, .sampling = Sampling::sobol});
  EXPECT_NEAR(result.mean, limit + 1.0 / 64, 4 * result.standard_error);
  EXPECT_LT(result.standard_error, 2e-5);
  EXPECT_RELATIVE(result.variance, limit_variance + std::pow(64, -2) / 3, 1e-3);
  EXPECT_RELATIVE(result.bias, 1.0 / 64, 1e-3);
  EXPECT_GT(std::abs(result.mean - limit), 100 * result.margin);
  EXPECT_NEAR(result.mean, limit, result.total_margin);
  EXPECT_RELATIVE(result.total_margin, result.bias + result.margin, 1e-12);
  ASSERT_EQ(result.levels.size(), 3U);
  EXPECT_EQ(result.levels[1].level, 2);
  EXPECT_EQ(result.levels[1].samples, 512);
  EXPECT_RELATIVE(result.levels[1].variance, std::pow(3.0 / 16, 2) / 3, 1e-3);
  EXPECT_EQ(result.levels[1].cost, 64 + 8);
  EXPECT_EQ(result.cost, 8 * (4096 * 8 + 512 * 72 + 128 * 576));
  EXPECT_TRUE(result.warnings.empty());
  EXPECT_THAT(result.describe(), HasSubstr("    2        512  1.875e-01"));
}

TEST(Multilevel, VarianceIgnoresAShiftBetweenLevels) {
  const auto variance = [](double shift) {
    return estimate(Scalar([=](int level, const Sample& sample) {
                      return sample.uniform(0) + shift * std::pow(4, -level);
                    }),
                    {.samples = {64, 16, 4}})
        .variance;
  };
  EXPECT_RELATIVE(variance(4), variance(0), 1e-12);
}

TEST(Multilevel, GivesAProbability) {
  const auto is_low = [](int /*level*/, const Sample& sample) { return sample.uniform(0) < 0.25; };
  EXPECT_NEAR(estimate(is_low, {.samples = {16, 4}, .sampling = Sampling::sobol}).mean, 0.25, 1e-15);
}

TEST(Multilevel, OnOneLevelIsTheSampleMeanAndVariance) {
  Eigen::ArrayXd values(10);
  for (Index i = 0; i < 10; ++i) values[i] = smooth(1, {.index = i, .stream = 1});
  const auto result = estimate(model, {.samples = {0, 10}});
  const double variance = (values - values.mean()).square().sum() / 9;
  EXPECT_RELATIVE(result.mean, values.mean(), 1e-14);
  EXPECT_RELATIVE(result.variance, variance, 1e-14);
  EXPECT_RELATIVE(result.margin, 2.262 * std::sqrt(variance / 10), 1e-3);
  EXPECT_TRUE(std::isnan(result.bias) && std::isnan(result.total_margin));
}

TEST(Multilevel, ReversedIsTheWeightedSumWithOneSolvePerSample) {
  const std::vector<Index> n{9, 4, 4, 2};
  std::atomic<int> solves = 0;
  const Scalar counted = [&](int level, const Sample& sample) {
    ++solves;
    return smooth(level, sample);
  };
  double expected = 0;
  for (int l = 0; l < 4; ++l) {
    for (Index i = 0; i < n[l]; ++i)
      expected += (1.0 / n[l] - (l < 3 && i < n[l + 1] ? 1.0 / n[l + 1] : 0)) * smooth(l, {.index = i});
  }
  EXPECT_RELATIVE(
      estimate(counted, {.samples = n, .construction = Construction::reversed, .replicates = 1}).mean,
      expected, 1e-14);
  EXPECT_EQ(solves, 19);
}

TEST(Multilevel, HasTheThesissSchedules) {
  using Counts = std::vector<Index>;
  EXPECT_EQ(schedule(Estimator::mc, 2).samples, (Counts{0, 0, 256}));
  EXPECT_EQ(schedule(Estimator::qmc, 2, {.constant = 1.5}).samples, (Counts{0, 0, 24}));
  EXPECT_EQ(schedule(Estimator::mlmc, 2, {.derivatives = 1}).samples, (Counts{16, 4, 1}));
  EXPECT_EQ(schedule(Estimator::mlqmc, 3).samples, (Counts{64, 16, 4, 1}));
  EXPECT_EQ(schedule(Estimator::mlqmc, 3).sampling, Sampling::halton);
}

TEST(Multilevel, ReachesARequestedError) {
  for (const Sampling sampling : {Sampling::random, Sampling::halton, Sampling::sobol}) {
    const double error = sampling == Sampling::random ? 0.02 : 0.002;
    double squares = 0;
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
      const auto result = on_threads(1, [&] {
        return estimate(model, {.sampling = sampling, .seed = seed, .target_error = error, .max_level = 9});
      });
      ASSERT_TRUE(result.on_target);
      ASSERT_NEAR(result.levels.back().level, std::log(std::sqrt(2) / error) / std::log(4) + 0.5, 0.8);
      squares += std::pow(result.mean - limit, 2) / 20;
    }
    EXPECT_LT(std::sqrt(squares), 1.5 * error);
    EXPECT_GT(std::sqrt(squares), 0.3 * error);
  }
}

TEST(Multilevel, AllocatesByTheModelledCosts) {
  const auto result = estimate(
      model, {.target_error = 0.01, .max_level = 9, .cost = [](int level) { return std::pow(2, level); }});
  const auto& rows = result.levels;
  EXPECT_RELATIVE(1.0 * rows[0].samples / rows[1].samples, std::sqrt(rows[0].variance / rows[1].variance * 3),
                  0.3);
}

TEST(Multilevel, SaysWhenItCannotReachTheError) {
  const auto shallow = estimate(model, {.target_error = 0.02});
  EXPECT_FALSE(shallow.on_target);
  EXPECT_FALSE(estimate(model, {.samples = {16}, .target_error = 0.5}).on_target);
  EXPECT_THAT(shallow.warnings, Contains(HasSubstr(".max_level")));
  for (const Sampling sampling : {Sampling::random, Sampling::halton})
    EXPECT_THAT(estimate(model, {.sampling = sampling, .target_error = 1e-5, .max_samples = 100}).warnings,
                Contains(HasSubstr(".max_samples")));
}

TEST(Multilevel, WarnsOfWhatSpoilsIt) {
  const Scalar uncoupled = [](int level, const Sample& sample) { return sample.normal(level); };
  EXPECT_THAT(estimate(uncoupled, {.samples = {50, 50, 50}}).warnings, Contains(HasSubstr("does not decay")));
  EXPECT_THAT(estimate(model, {.samples = {12}, .sampling = Sampling::sobol}).warnings,
              Contains(HasSubstr("power of two")));
  const Scalar slow = [](int level, const Sample& sample) { return sample.uniform(0) + std::pow(2, -level); };
  EXPECT_THAT(estimate(slow, {.samples = {8, 8, 8}}).warnings, Contains(HasSubstr("Lower .order")));
  EXPECT_TRUE(estimate(slow, {.samples = {8, 8, 8}, .order = 1}).warnings.empty());
  const Scalar rare = [](int /*level*/, const Sample& sample) { return sample.uniform(0) < 1e-6 ? 1 : 0; };
  EXPECT_THAT(estimate(rare, {.target_error = 1e-8}).warnings, Contains(HasSubstr("rare event")));
  const auto fixed = estimate(model, {.samples = {12}, .sampling = Sampling::halton, .randomised = false});
  EXPECT_TRUE(std::isnan(fixed.standard_error));
  EXPECT_THAT(fixed.warnings, Contains(HasSubstr("no error bar")));
}

TEST(Multilevel, AveragesOnlyTheSamplesThatHaveAResult) {
  const auto partial = [](int level, const Sample& sample) -> std::optional<double> {
    if (sample.uniform(0) > 0.5 + 0.4 * std::pow(2, -level)) return std::nullopt;
    return sample.uniform(0);
  };
  const auto result = estimate(partial, {.samples = {1024, 1024, 1024}, .sampling = Sampling::sobol});
  EXPECT_NEAR(result.mean, 0.3, 1e-3);
  EXPECT_NEAR(result.presence, 0.6, 1e-3);
  EXPECT_THAT(result.warnings, Contains(HasSubstr(".presence")));
  EXPECT_NEAR(coverage(partial, {.samples = {400, 60, 60}}, 0.3), 0.95, 3 * coverage_error);
  const auto rare_below = [](int level, const Sample& sample) {
    return level > 0 || sample.uniform(1) < 0.2 ? std::optional(sample.uniform(0)) : std::nullopt;
  };
  EXPECT_NEAR(coverage(rare_below, {.samples = {1000, 200}}, 0.5), 0.95, 3 * coverage_error);
}

TEST(Multilevel, TelescopesFieldsOnMeshesThatAreNotNested) {
  const std::vector spaces{P1<Segment>(interval_mesh(0, 1, 5)), P1<Segment>(interval_mesh(0, 1, 12)),
                           P1<Segment>(interval_mesh(0, 1, 23))};
  const auto wave = [](const Point<1>& x) { return std::sin(5 * x[0]); };
  const auto field = [&](int level, const Sample& sample) {
    return interpolate(spaces[level],
                       [&](const Point<1>& x) { return wave(x) + sample.symmetric(0) * x[0]; });
  };
  const auto run = [&] { return estimate(field, {.samples = {1024, 64, 64}, .sampling = Sampling::sobol}); };
  const auto result = on_threads(3, run);
  EXPECT_LT((result.mean.values() - interpolate(spaces[2], wave).values()).lpNorm<Eigen::Infinity>(), 3e-5);
  EXPECT_NEAR(result.variance(1), 1.0 / 3, 1e-3);
  EXPECT_EQ(result.mean.values(), on_threads(1, run).mean.values());
  EXPECT_EQ(result.standard_error.values(), on_threads(1, run).standard_error.values());
}

TEST(Multilevel, HasTheSameBitsOnAnyThreadsWhenItAdapts) {
  const auto run = [] {
    const auto result = estimate(model, {.target_error = 0.03, .max_level = 6});
    return std::array{result.mean, result.variance, result.margin, result.cost};
  };
  EXPECT_EQ(on_threads(1, run), on_threads(3, run));
}

TEST(Multilevel, NamesTheSampleThatFailed) {
  const Scalar flawed = [](int level, const Sample& sample) {
    return level == 1 && sample.index >= 7 ? NAN : 1;
  };
  try {
    estimate(flawed, {.samples = {20, 20}});
    ADD_FAILURE();
  } catch (const SampleFailed& failure) {
    EXPECT_THAT(failure.what(), HasSubstr("On level 1, sample 7 "));
    EXPECT_TRUE(std::isnan(flawed(failure.level, failure.sample)));
  }
}

TEST(Multilevel, RefusesWhatItCannotDo) {
  EXPECT_REFUSED(estimate(model, {}), ".samples", ".target_error");
  EXPECT_REFUSED(estimate(model, {.target_error = 1e-300}), "cannot be reached", "units");
  for (const Sampling sampling : {Sampling::random, Sampling::halton})
    EXPECT_REFUSED(estimate(model, {.sampling = sampling, .target_error = 1e-20}), "out of reach",
                   "Raise it");
  EXPECT_REFUSED(estimate(model, {.samples = {4, 0, 2}}), "{4, 0, 2}");
  EXPECT_REFUSED(estimate(model, {.samples = {2, 4}, .construction = Construction::reversed}),
                 "no level more");
  EXPECT_REFUSED(estimate(model, {.construction = Construction::reversed, .target_error = 1}),
                 "Construction::standard");
  EXPECT_REFUSED(estimate(model, {.sampling = Sampling::halton, .randomised = false, .target_error = 1}),
                 "error bar");
  EXPECT_REFUSED(estimate(model, {.samples = {2}, .cost = [](int /*level*/) { return 0; }}), "cost");
  const auto growing = [](int level, const Sample& /*sample*/) { return std::vector<double>(level + 1); };
  EXPECT_REFUSED(estimate(growing, {.samples = {2, 2}}), "1 and 2 entries");
}
