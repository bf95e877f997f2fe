#include <gmock/gmock.h>

#include <array>
#include <bit>
#include <charconv>
#include <cstdint>
#include <excita/io/detail/readers/from_chars.hpp>
#include <limits>
#include <random>
#include <string_view>

using namespace excita;

namespace {

constexpr double untouched = 77;

void expect_read(std::string_view word, std::size_t length, double expected, std::errc error = {}) {
  for (const auto read : {detail::from_chars_by_strtod, detail::from_chars<double>}) {
    double value = untouched;
    const std::from_chars_result result = read(word.data(), word.data() + word.size(), value);
    EXPECT_EQ(result.ptr - word.data(), length) << word;
    EXPECT_EQ(result.ec, error) << word;
    EXPECT_EQ(std::bit_cast<std::uint64_t>(value), std::bit_cast<std::uint64_t>(expected)) << word;
  }
}

TEST(FromChars, ReadsBackEveryDouble) {
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  for (int k = 0; k < 5000; ++k) {
    const auto value = std::bit_cast<double>(random());
    if (!detail::is_finite(value)) continue;
    std::array<char, 400> digits{};
    const auto format = k % 2 == 0 ? std::chars_format::fixed : std::chars_format::scientific;
    const std::string_view word(digits.data(),
                                std::to_chars(digits.data(), &digits.back(), value, format).ptr);
    expect_read(word, word.size(), value);
  }
}

TEST(FromChars, RoundsTiesByAllTheirDigits) {
  expect_read("9007199254740993", 16, 0x1p53);
  expect_read("9007199254740993.00000000000000000001", 37, 0x1p53 + 2);
  expect_read("4.9e-324", 8, std::numeric_limits<double>::denorm_min());
}

TEST(FromChars, StopsWhereTheNumberEnds) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  expect_read("-.5E+1x", 6, -5);
  expect_read("2. ", 2, 2);
  expect_read("1,5", 1, 1);
  expect_read("1e+", 1, 1);
  expect_read("0x10", 1, 0);
  expect_read("-0.0e999", 8, -0.0);
  expect_read(std::string_view("1.25e7").substr(0, 3), 3, 1.2);
  expect_read("-Infinity", 9, -infinity);
  expect_read("infinite", 3, infinity);
  expect_read("NaN(ind)", 8, std::numeric_limits<double>::quiet_NaN());
  expect_read("nan(", 3, std::numeric_limits<double>::quiet_NaN());
  for (const char* word : {"", "-", ".", ".inf", "+1", " 1", "e5"})
    expect_read(word, 0, untouched, std::errc::invalid_argument);
  for (const std::string_view word : {"1e309", "-1e-400", "1e99999999999999999999999"})
    expect_read(word, word.size(), untouched, std::errc::result_out_of_range);
}

}  // namespace
