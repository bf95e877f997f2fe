#include <excita/core/detail/pack_shuffle.hpp>
#include <excita/core/pack_math.hpp>
#include <excita/core/values.hpp>
#include <limits>
#include <numbers>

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

/// The largest error of `function` in units of the last place, at points spread over argument_at(0 to 1).
template <class P, class Function, class ArgumentAt>
double largest_ulps(const Function& function, const ArgumentAt& argument_at) {
  using Lane = typename P::Lane;
  double worst = 0;
  for (int k = 0; k < 200000; k += P::width) {
    const P x = P::generate([&](int i) { return argument_at(std::fmod((k + i) * std::numbers::phi, 1)); }),
            y = function(x);
    for (int i = 0; i < P::width; ++i) {
      const long double exact = function(static_cast<long double>(x[i]));
      const Lane size = std::abs(static_cast<Lane>(exact)), ulp = std::nextafter(size, 2 * size + 1) - size;
      const auto error = static_cast<double>(std::abs(y[i] - exact) / ulp);
      worst = error <= worst ? worst : error + 0 * worst;  // keeps a NaN
    }
  }
  return worst;
}

constexpr auto exp_of = [](const auto& x) {
  using std::exp;
  return exp(x);
};
constexpr auto expm1_of = [](const auto& x) {
  using std::expm1;
  return expm1(x);
};
constexpr auto log_of = [](const auto& x) {
  using std::log;
  return log(x);
};

TYPED_TEST(EveryPack, HasExpAndLogToAboutTheLastPlace) {
  using Limits = std::numeric_limits<typename TypeParam::Lane>;
  const double least = std::log(Limits::denorm_min()), most = std::log(Limits::max()) - 1e-4;
  const auto whole_range = [&](double s) { return least + s * (most - least); };
  const auto near_zero = [](double s) { return 3 * std::pow(2 * s - 1, 5); };
  EXPECT_LT(largest_ulps<TypeParam>(exp_of, whole_range), 1.2);
  EXPECT_LT(largest_ulps<TypeParam>(exp_of, near_zero), 1.2);
  EXPECT_LT(largest_ulps<TypeParam>(expm1_of, whole_range), 2.5);
  EXPECT_LT(largest_ulps<TypeParam>(expm1_of, near_zero), 2.5);
  EXPECT_LT(largest_ulps<TypeParam>(log_of, [&](double s) { return std::exp(whole_range(s)); }), 1.5);
  EXPECT_LT(largest_ulps<TypeParam>(log_of, [&](double s) { return std::exp(near_zero(s)); }), 1.5);
}

TYPED_TEST(EveryPack, HasTheSpecialValuesOfExpAndLog) {
  using Lane = typename TypeParam::Lane;
  using Limits = std::numeric_limits<Lane>;
  const auto expect_same = [](const auto& function, Lane x) {
    const Lane expected = function(x), found = function(TypeParam(x))[1];
    EXPECT_TRUE(found == expected || (std::isnan(found) && std::isnan(expected))) << x << " gives " << found;
  };
  for (const Lane x :
       {Limits::infinity(), -Limits::infinity(), Limits::quiet_NaN(), Lane{0}, -Limits::max(), Lane{-800}})
    expect_same(exp_of, x), expect_same(expm1_of, x), expect_same(log_of, x);
  for (const Lane x : {Lane{710}, Limits::max()}) expect_same(exp_of, x), expect_same(expm1_of, x);
  expect_same(log_of, 1);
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
