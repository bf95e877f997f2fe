#include <Random123/philox.h>

#include <excita/random/detail/normal_table.hpp>
#include <numbers>
#include <random>

#include "support/checks.hpp"

using namespace excita;

namespace {

using Block = std::array<std::uint32_t, 4>;

Block philox_block(const Block& c, const std::array<std::uint32_t, 2>& key) {
  const auto words = detail::philox<std::uint64_t>({c[0], c[1], c[2], c[3]}, {key[0], key[1]});
  Block block{};
  for (int k = 0; k < 4; ++k) block[k] = static_cast<std::uint32_t>(words[k]);
  return block;
}

TEST(Philox, MatchesItsPublishedVectors) {
  EXPECT_EQ(philox_block({0, 0, 0, 0}, {0, 0}), (Block{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}));
  EXPECT_EQ(philox_block({~0U, ~0U, ~0U, ~0U}, {~0U, ~0U}),
            (Block{0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}));
  EXPECT_EQ(philox_block({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, {0xa4093822, 0x299f31d0}),
            (Block{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}));
}

/// The definition of a normal, through Random123 and the standard library.
double reference_normal(const Draw& draw, const std::array<std::int32_t, 3>& site) {
  const auto low = [](auto x) { return static_cast<std::uint32_t>(x); };
  const auto path =
      philox4x32_R(10, {{low(draw.sample), low(draw.sample >> 32), low(draw.stream), low(draw.stream >> 32)}},
                   {{low(draw.seed), low(draw.seed >> 32)}});
  const auto key =
      philox4x32_R(10, {{low(draw.step), low(draw.step >> 32), path[2], path[3]}}, {{path[0], path[1]}});
  const auto words =
      philox4x32_R(10, {{low(site[0] >> 2), low(site[1]), low(site[2]), key[2]}}, {{key[0], key[1]}});
  const std::uint32_t first = words[site[0] & 2], second = words[(site[0] & 2) + 1];
  const double radius = std::sqrt(-2 * std::log((static_cast<float>(first >> 1) + 0.5F) * 0x1p-31));
  const double angle = static_cast<std::int32_t>(second) * std::numbers::pi * 0x1p-32;
  return radius * ((site[0] & 1) == 1 ? std::sin(angle)
                   : second % 2 == 1  ? -std::cos(angle)
                                      : std::cos(angle));
}

TEST(Normals, FollowTheirDefinitionThroughRandom123) {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 20000; ++trial) {
    const Draw draw{random(), random(), random(), random()};
    const std::array site{static_cast<int>(random()), static_cast<int>(random()), static_cast<int>(random())};
    ASSERT_NEAR(standard_normal(draw, site), reference_normal(draw, site), 2e-6);
  }
}

TEST(Normals, KeepTheirStoredValues) {
  const std::array stored{0.7171166, -0.0818540, -0.3124459, -0.3302566};
  for (int i = 0; i < 4; ++i) EXPECT_NEAR(standard_normal({.seed = 42}, {i, 0, 0}), stored[i], 1e-6);
}

TEST(Normals, AreFiniteAtTheExtremeWords) {
  EXPECT_NEAR(detail::normal_radius(0U)[0], std::sqrt(64 * std::numbers::ln2), 1e-6);
  EXPECT_EQ(detail::normal_radius(~0U)[0], 0);
}

std::vector<float> normals_of(const Draw& draw, Index count) {
  const auto table = detail::NormalTable::consecutive(count);
  std::vector<float> z(table.size());
  table.draw<1>(draw, 1, z.data());
  return z;
}

TEST(Normals, ComeInBulkAsTheyDoOneByOne) {
  const auto table = detail::NormalTable::consecutive(128, -3);
  std::vector<float> single(table.size()), lanes(16 * table.size());
  table.draw<1>(Draw{5, 1, 9, 20}, 2, single.data());
  table.draw<16>(Draw{5, 1, 2, 20}, 2, lanes.data());
  for (int i = 0; i < 128; ++i) {
    EXPECT_NEAR(single[i],
                standard_normal({5, 1, 9, 20}, {i, -3, 0}) + standard_normal({5, 1, 9, 21}, {i, -3, 0}),
                1e-6);
    EXPECT_EQ(lanes[16 * i + 7], single[i]);
  }
}

TEST(Normals, PassKolmogorovsTestWhichAWiderLawFails) {
  std::vector<float> z = normals_of({.seed = 3}, 1 << 20);
  std::sort(z.begin(), z.end());
  const auto statistic = [&](double deviation) {
    double worst = 0;
    for (std::size_t k = 0; k < z.size(); ++k) {
      worst = std::max(
          worst, std::abs(std::erfc(-z[k] / deviation / std::numbers::sqrt2) / 2 - (k + 0.5) / z.size()));
    }
    return worst * std::sqrt(z.size());
  };
  EXPECT_LT(statistic(1), 1.95);  // the 0.1 % level
  EXPECT_GT(statistic(1.02), 1.95);
}

TEST(Normals, OfNeighbouringDrawsAndSitesAreUncorrelated) {
  constexpr Index count = 1 << 18;
  const auto standard_errors = [](const Draw& a, const Draw& b, int shift) {
    const std::vector<float> x = normals_of(a, count), y = normals_of(b, count + shift);
    double sum = 0;
    for (Index i = 0; i < count; ++i) sum += x[i] * y[i + shift];
    return std::abs(sum) / std::sqrt(count);
  };
  const Draw base{1, 1, 1, 1};
  for (const Draw& other :
       {Draw{2, 1, 1, 1}, Draw{1, 2, 1, 1}, Draw{1, 1, 2, 1}, Draw{1, 1, 1, 2}, Draw{2, 1, 0, 1},
        Draw{1 + (1ULL << 32), 1, 1, 1}, Draw{1, 1, 1, 1 + (1ULL << 32)}}) {
    EXPECT_LT(standard_errors(base, other, 0), 4);
  }
  for (int shift = 1; shift <= 4; ++shift) EXPECT_LT(standard_errors(base, base, shift), 4);
  EXPECT_GT(standard_errors(base, base, 0), 4);
}

}  // namespace
