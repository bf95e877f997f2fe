#pragma once

#include <gmock/gmock.h>

#include <algorithm>
#include <excita/core/error.hpp>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#if defined(_OPENMP)
#include <omp.h>
#endif

/// Whether `action` throws an excita::Error whose message holds all the phrases.
template <class Action>
testing::AssertionResult is_refused(const Action& action, std::initializer_list<std::string> phrases) {
  try {
    action();
  } catch (const excita::Error& error) {
    for (const std::string& phrase : phrases) {
      if (std::string(error.what()).find(phrase) != std::string::npos) continue;
      return testing::AssertionFailure() << '"' << phrase << "\" is not in: " << error.what();
    }
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

#define EXPECT_REFUSED(expression, ...) EXPECT_TRUE(is_refused([&] { (void)(expression); }, {__VA_ARGS__}))

/// The warnings that `action` gives.
template <class Action>
std::vector<std::string> warnings_of(const Action& action) {
  std::vector<std::string> texts;
  struct Restore {
    excita::WarningHandler former;
    ~Restore() { excita::set_warning_handler(std::move(former)); }
  } restore{excita::set_warning_handler([&](std::string_view text) { texts.emplace_back(text); })};
  action();
  return texts;
}

/// Whether one of the warnings holds all the phrases.
inline testing::AssertionResult one_holds(const std::vector<std::string>& warnings,
                                          std::initializer_list<std::string> phrases) {
  for (const std::string& warning : warnings) {
    const auto is_in = [&](const std::string& phrase) { return warning.find(phrase) != std::string::npos; };
    if (std::all_of(phrases.begin(), phrases.end(), is_in)) return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "the warnings are " << testing::PrintToString(warnings);
}

#define EXPECT_WARNING(expression, ...) \
  EXPECT_TRUE(one_holds(warnings_of([&] { expression; }), {__VA_ARGS__}))
#define EXPECT_NO_WARNING(expression) EXPECT_THAT(warnings_of([&] { expression; }), testing::IsEmpty())
#define EXPECT_RELATIVE(actual, expected, tolerance) \
  EXPECT_NEAR(actual, expected, (tolerance)*std::abs(expected))

/// The result of `action` on a number of threads.
template <class Action>
auto on_threads([[maybe_unused]] int threads, const Action& action) {
#if defined(_OPENMP)
  struct Restore {
    int count = omp_get_max_threads();
    ~Restore() { omp_set_num_threads(count); }
  } const restore;
  omp_set_num_threads(threads);
#endif
  return action();
}
