#pragma once

#include <gmock/gmock.h>

#include <excita/core/error.hpp>
#include <initializer_list>
#include <string>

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
