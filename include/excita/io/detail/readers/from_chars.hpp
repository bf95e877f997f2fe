#pragma once

#include <algorithm>
#include <bit>
#include <charconv>
#include <concepts>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <string>
#include <string_view>
#include <system_error>

#include "excita/core/detail/finite.hpp"

// std::from_chars, also where the standard library lacks it for doubles, as libc++ does before version 20.
namespace excita::detail {

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Reads "inf", "infinity", "nan" or "nan(...)" in any case, and returns its length, or 0.
inline std::size_t read_non_finite(std::string_view word, double& value) {
  const auto starts_with = [&](std::string_view name) {
    return word.size() >= name.size() &&
           std::equal(name.begin(), name.end(), word.begin(), [](char a, char b) { return a == (b | ' '); });
  };
  if (starts_with("inf")) {
    value = std::numeric_limits<double>::infinity();
    return starts_with("infinity") ? 8 : 3;
  }
  if (!starts_with("nan")) return 0;
  value = std::numeric_limits<double>::quiet_NaN();
  if (!word.substr(3).starts_with('(')) return 3;
  const auto is_in_name = [](char c) {
    return is_digit(c) || c == '_' || ((c | ' ') >= 'a' && (c | ' ') <= 'z');
  };
  const std::size_t stop = std::find_if_not(word.begin() + 4, word.end(), is_in_name) - word.begin();
  return word.substr(stop).starts_with(')') ? stop + 1 : 3;
}

/// Reads a suffix such as "e-12", if there is one, and moves `at` past it.
inline std::int64_t read_exponent(const char*& at, const char* last) {
  if (last - at < 2 || (*at != 'e' && *at != 'E')) return 0;
  const bool is_negative = at[1] == '-';
  const char* digit = at + (is_negative || at[1] == '+' ? 2 : 1);
  std::int64_t size = 0;
  for (; digit != last && is_digit(*digit); at = ++digit)
    size = std::min(10 * size + (*digit - '0'), std::int64_t{1} << 50U);
  return is_negative ? -size : size;
}

/// strtod() rounds correctly, but takes its decimal point from the locale. So it is given the number without
/// one: 1.25e3 as 125e1.
inline std::from_chars_result from_chars_by_strtod(const char* first, const char* last, double& value) {
  const bool is_negative = first != last && *first == '-';
  const char* at = first + (is_negative ? 1 : 0);
  std::string plain;
  for (; at != last && is_digit(*at); ++at) plain += *at;
  std::int64_t decimals = 0;
  const bool has_point = at != last && *at == '.';
  for (at += has_point ? 1 : 0; has_point && at != last && is_digit(*at); ++at, ++decimals) plain += *at;
  double size = 0;
  if (plain.empty()) {
    const std::size_t length = has_point ? 0 : read_non_finite({at, last}, size);
    if (length == 0) return {first, std::errc::invalid_argument};
    at += length;
  } else {
    const bool is_zero = plain.find_first_not_of('0') == std::string::npos;
    plain += 'e';
    plain += std::to_string(read_exponent(at, last) - decimals);
    size = std::strtod(plain.c_str(), nullptr);
    if (!is_finite(size) || (std::bit_cast<std::int64_t>(size) == 0 && !is_zero))
      return {at, std::errc::result_out_of_range};
  }
  value = is_negative ? -size : size;
  return {at, std::errc()};
}

template <class T>
concept WholeOrDouble = std::integral<T> || std::same_as<T, double>;

template <WholeOrDouble T>
std::from_chars_result from_chars(const char* first, const char* last, T& value) {
#if defined(__cpp_lib_to_chars) || (defined(_LIBCPP_AVAILABILITY_HAS_FROM_CHARS_FLOATING_POINT) && \
                                    _LIBCPP_AVAILABILITY_HAS_FROM_CHARS_FLOATING_POINT)
  return std::from_chars(first, last, value);
#else
  if constexpr (std::integral<T>)
    return std::from_chars(first, last, value);
  else
    return from_chars_by_strtod(first, last, value);
#endif
}

}  // namespace excita::detail
