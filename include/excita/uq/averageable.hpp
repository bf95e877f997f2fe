#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "excita/core/detail/collective.hpp"
#include "excita/core/detail/numbers_of.hpp"

// How each kind of result becomes a list of numbers, and a list of statistics takes its shape again.
namespace excita {

namespace detail {

template <class T>
concept HasValues = requires(const T& result, const Eigen::VectorXd& values) {
  result.values();
  result.with_values(values);
};

template <class T>
concept OptionalNumber =
    std::same_as<T, std::optional<typename T::value_type>> && Number<typename T::value_type>;

template <class T>
concept NumberList = requires(const T& list) {
  std::begin(list);
  requires Number<typename T::value_type>;
};

/// Whether NaN means that an entry is absent, rather than that something went wrong.
template <class T>
inline constexpr bool may_have_gaps = OptionalNumber<T> || requires {
  requires T::has_gaps;
};

template <class T>
auto space_of_result(const T& result) -> decltype(result.space()) {
  return result.space();
}

template <class T>
auto space_of_result(const T& result)
    -> decltype(result.field().space()) requires(!requires { result.space(); }) {
  return result.field().space();
}

/// A field or a map on a Distributed space. Its entries are those of one rank's part.
template <class T>
concept LiesInParts = HasValues<T> &&
    SpreadOverRanks<std::remove_cvref_t<decltype(detail::space_of_result(std::declval<const T&>()))>>;

/// Whether something that was found among a result's entries holds for those of any rank.
template <class T>
bool holds_in_any_part([[maybe_unused]] const T& result, bool holds_here) {
  if constexpr (LiesInParts<T>)
    return space_of_result(result).reductions().over_ranks(Combination::max, holds_here ? 1.0 : 0.0) > 0;
  return holds_here;
}

template <class T>
std::vector<double> entries_of_result(const T& result) {
  if constexpr (HasValues<T>) {
    return numbers_of(result.values());
  } else if constexpr (OptionalNumber<T>) {
    return {result ? static_cast<double>(*result) : std::numeric_limits<double>::quiet_NaN()};
  } else {
    return numbers_of(result);
  }
}

/// Why a result cannot be averaged, as the rest of a sentence.
template <class T>
std::optional<std::string> flaw_of(const T& result) {
  if constexpr (may_have_gaps<T>) return std::nullopt;
  const std::vector<double> entries = entries_of_result(result);
  const auto flaw =
      std::find_if(entries.begin(), entries.end(), [](double entry) { return !is_finite(entry); });
  if (!holds_in_any_part(result, flaw != entries.end())) return std::nullopt;
  return text(
      " is ", LiesInParts<T> ? "not finite" : text(*flaw),
      ", and cannot be averaged. For a result that a sample may lack, return a std::optional<double>.");
}

template <class T>
auto shaped_like(const T& result, const Eigen::VectorXd& entries) {
  if constexpr (HasValues<T>) {
    return result.with_values(entries);
  } else if constexpr (Number<T> || OptionalNumber<T>) {
    return entries[0];
  } else if constexpr (EigenObject<T>) {
    auto shaped = result.template cast<double>().eval();
    std::copy_n(entries.data(), entries.size(), shaped.data());
    return shaped;
  } else if constexpr (requires { std::tuple_size<T>::value; }) {
    std::array<double, std::tuple_size_v<T>> shaped{};
    std::copy_n(entries.data(), shaped.size(), shaped.begin());
    return shaped;
  } else {
    return std::vector<double>(entries.data(), entries.data() + entries.size());
  }
}

/// A result that refers to nothing: an Eigen expression is evaluated.
template <class T>
auto detached(T result) {
  if constexpr (EigenObject<T>) {
    return typename T::PlainObject(result);
  } else {
    return result;
  }
}

}  // namespace detail

/// What an ensemble can average: a number, an optional one, an Eigen vector or matrix, a std::vector or
/// std::array of numbers, or any type with values() and with_values(), such as Field and TimeSeries.
template <class T>
concept Averageable = detail::Number<T> || detail::OptionalNumber<T> || detail::EigenObject<T> ||
    detail::NumberList<T> || detail::HasValues<T>;

/// The type of the mean of a T.
template <Averageable T>
using MeanOf = decltype(detail::shaped_like(std::declval<T>(), Eigen::VectorXd()));

}  // namespace excita
