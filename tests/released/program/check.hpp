// All that the files of this program share. It stands in for a test framework, which a user need not have.
#pragma once

#include <cmath>
#include <cstdio>
#include <filesystem>
#include <initializer_list>
#include <vector>

namespace released {

struct Task {
  const char* name;
  void (*run)();
};

inline std::vector<Task> checks, writers;
inline std::filesystem::path output;  ///< The only place that may be written to.
inline std::filesystem::path stored;  ///< The files that 0.1.0 wrote.
inline int failures = 0;

inline bool add(std::vector<Task>& list, std::initializer_list<Task> tasks) {
  list.insert(list.end(), tasks);
  return true;
}

inline void check(bool holds, const char* what, const char* file, int line) {
  if (holds) return;
  std::printf("%s:%d: failed: %s\n", file, line, what);
  ++failures;
}

inline void check_near(double value, double expected, double tolerance, const char* what, const char* file,
                       int line) {
  if (std::abs(value - expected) <= tolerance) return;
  std::printf("%s:%d: failed: %s is %.9g, not %.9g +- %g\n", file, line, what, value, expected, tolerance);
  ++failures;
}

template <class Exception, class Action>
bool throws(const Action& action) {
  try {
    action();
  } catch (const Exception&) {
    return true;
  }
  return false;
}

}  // namespace released

#define CHECK(...) released::check(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_NEAR(value, expected, tolerance) \
  released::check_near(value, expected, tolerance, #value, __FILE__, __LINE__)
/// Against what 0.1.0 computed, with room for single-precision normals and for other linear solvers.
#define CHECK_RECORDED(value, recorded) \
  released::check_near(value, recorded, 1e-5 * std::abs(recorded), #value, __FILE__, __LINE__)
