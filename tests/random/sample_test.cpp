#include <boost/random/sobol.hpp>
#include <excita/random/sample.hpp>
#include <set>

#include "support/checks.hpp"

using namespace excita;

TEST(Halton, MirrorsTheDigitsOfItsIndexFromOne) {
  const auto point = [](Index index) {
    return Sample{.index = index, .sampling = Sampling::halton, .randomised = false};
  };
  EXPECT_DOUBLE_EQ(point(0).uniform(0), 0.5);
  EXPECT_DOUBLE_EQ(point(5).uniform(0), 3.0 / 8);
  EXPECT_DOUBLE_EQ(point(4).uniform(1), 7.0 / 9);
  EXPECT_DOUBLE_EQ(point(0).symmetric(999), 2.0 / 7919 - 1);
}

TEST(Sobol, IsBoostsSequenceWithItsFirstPoint) {
  constexpr int dimensions = 400;
  boost::random::sobol engine(dimensions);
  for (Index i = 1; i < 600; ++i) {
    const Sample point{
        .index = i ^ (i >> 1), .sampling = Sampling::sobol, .randomised = false};  // in Gray's order
    for (int k = 0; k < dimensions; ++k)
      ASSERT_EQ(point.uniform(k), std::ldexp(static_cast<double>(engine()), -64));
  }
}

TEST(Sobol, FillsEachBinOnceOnEveryAxis) {
  for (const bool randomised : {false, true}) {
    for (const int m : {0, 3, 7}) {
      for (Index k = 0; k < 3667; k += k < 20 ? 1 : 521) {
        std::set<int> bins;
        for (Index i = 0; i < 1 << m; ++i) {
          const Sample point{.index = i, .sampling = Sampling::sobol, .randomised = randomised};
          bins.insert(static_cast<int>(std::ldexp(point.uniform(k), m)));
          ASSERT_LT(std::abs(point.normal(k)), 9);
        }
        ASSERT_EQ(bins.size(), 1U << m);
        ASSERT_LT(*bins.rbegin(), 1 << m);
      }
    }
  }
}

TEST(Sample, IsUniformAndIndependentOverItsRandomisations) {
  constexpr int count = 4000;
  for (const Sampling sampling : {Sampling::random, Sampling::halton, Sampling::sobol}) {
    const auto score = [&](const auto& centred_with_unit_variance) {
      double sum = 0;
      for (Index r = 0; r < count; ++r)
        sum += centred_with_unit_variance(Sample{.index = 3, .sampling = sampling, .replicate = r});
      return std::abs(sum) / std::sqrt(count);
    };
    const auto times_other = [](int stream, std::uint64_t seed) {
      return [=](const Sample& s) {
        return s.normal(1) * Sample{s.index, s.sampling, seed, s.replicate, stream}.normal(1);
      };
    };
    EXPECT_LT(score([](const Sample& s) { return s.normal(0); }), 4);
    EXPECT_LT(score([](const Sample& s) { return (std::pow(s.normal(5), 2) - 1) / std::sqrt(2); }), 4);
    EXPECT_LT(score([](const Sample& s) { return 3 * s.symmetric(0) * s.symmetric(1); }), 4);
    EXPECT_LT(score(times_other(1, 0)), 4);
    EXPECT_LT(score(times_other(0, 1)), 4);
    EXPECT_GT(score(times_other(0, 0)), 40);
  }
}

TEST(Sample, InvertsTheNormalLawToRounding) {
  for (const double p : {0x1p-53, 1e-9, 0.01, 0.3, 0.4999, 0.5, 0.975})
    EXPECT_RELATIVE(std::erfc(-detail::normal_quantile(p) / std::sqrt(2)) / 2, p, 1e-13);
}

TEST(Sample, CanBeGiven) {
  EXPECT_EQ(sample_at({0.5, -1}).symmetric(1), -1);
  EXPECT_EQ(sample_at({0.5, -1}).uniform(0), 0.75);
  EXPECT_EQ(sample_at({0.5}).normal(7), 0);
  EXPECT_REFUSED(sample_at({2}), "-1 to 1");
}

TEST(Sample, RefusesTooManyDimensions) {
  for (const Sampling sampling : {Sampling::halton, Sampling::sobol})
    EXPECT_REFUSED(Sample{.sampling = sampling}.uniform(3667), "3667 dimensions", "Sampling::random");
  EXPECT_GT(Sample{}.uniform(1000000), 0);
  EXPECT_REFUSED(Sample{}.uniform(-1), "from 0");
}
