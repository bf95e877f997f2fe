#include <excita/core/pack_math.hpp>
#include <excita/core/pack_shuffle.hpp>
#include <excita/core/values.hpp>
#include <limits>

#include "support/checks.hpp"

using namespace excita;

namespace {

template <class P>
class EveryPack : public testing::Test {};
using PackTypes = testing::Types<Pack<double>, Pack<double, 16>, Pack<float>, Pack<float, 16>>;
TYPED_TEST_SUITE(EveryPack, PackTypes, );

/// One formula in everything that a model may use.
template <class T>
T formula(const T& x, const T& y) {
  using std::abs, std::exp, std::fmax, std::fmin, std::log, std::pow, std::sqrt, std::tanh;
  T sum = 2 * x - y / 3.0 + (-x) * y + exp(x / 8) + log(y) + sqrt(y) + tanh(x) + pow(y, 1.5) + pow(x, 3) +
          pow(y, -2);
  sum += select(x < 0 && !(y > 4), abs(x), 1.0) + select(x >= 2 || y == 1, 5.0, -1) + fmax(x, 0.0) +
         fmin(2.0, y);
  return sum;
}

TYPED_TEST(EveryPack, ComputesEachLaneAsAPlainNumber) {
  const auto x = TypeParam::generate([](int i) { return 0.75 * i - 1; });
  const auto y = TypeParam::generate([](int i) { return 1 + (i * 7) % 5; });
  const TypeParam result = formula(x, y);
  for (int i = 0; i < TypeParam::width; ++i) {
    EXPECT_RELATIVE(result[i], formula<double>(x[i], y[i]),
                    20 * std::numeric_limits<typename TypeParam::Lane>::epsilon());
  }
}

TYPED_TEST(EveryPack, LoadsAndStoresEitherPrecisionAtAnyAddress) {
  std::array<float, 20> singles{};
  std::array<double, 20> doubles{};
  for (int i = 0; i < 20; ++i) singles[i] = static_cast<float>(i) + 0.5F;
  detail::store_as(&doubles[3], detail::load_as<TypeParam>(&singles[1]));
  for (int i = 0; i < 20; ++i) EXPECT_EQ(doubles[i], i >= 3 && i < 3 + TypeParam::width ? i - 1.5 : 0);
}

TEST(PackShuffle, ZipsSumsAndPermutes) {
  using Floats = Pack<float>;
  constexpr int width = Floats::width;
  std::array<Floats, width> packs;
  for (int k = 0; k < width; ++k) packs[k] = Floats::generate([&](int i) { return 100 * k + i; });
  const auto zipped = detail::zip(packs[0], packs[1]);
  for (int i = 0; i < 2 * width; ++i) EXPECT_EQ(zipped[i / width][i % width], packs[i % 2][i / 2]);

  using Narrow = Pack<float, std::min(width, 8)>;
  std::array<Narrow, Narrow::width> rows;
  for (int k = 0; k < Narrow::width; ++k) rows[k] = Narrow::generate([&](int i) { return (k + 1) << i; });
  for (int k = 0; k < Narrow::width; ++k)
    EXPECT_EQ(detail::lane_sums(rows)[k], (k + 1) * ((1 << Narrow::width) - 1));

  std::array<float, width> window{};
  std::array<std::uint16_t, width> offsets{};
  packs[1].store(window.data());
  for (int i = 0; i < width; ++i) offsets[i] = (3 * i + 1) % width;
  for (int i = 0; i < width; ++i)
    EXPECT_EQ(detail::load_permuted(window.data(), offsets.data())[i], 100 + offsets[i]);
}

TEST(Values, FindsEveryNonFiniteEntryButIgnoresPadding) {
  Values<double> values(37);
  values.fill(std::numeric_limits<double>::max());
  values(37) = std::numeric_limits<double>::quiet_NaN();
  EXPECT_TRUE(values.is_finite(0, values.num_entries()));
  for (Index i = 0; i < 37; ++i) {
    values(i) = i % 2 == 0 ? values(37) : -std::numeric_limits<double>::infinity();
    EXPECT_FALSE(values.is_finite(0, values.num_entries())) << i;
    values(i) = 0;
  }
}

}  // namespace
