#pragma once

#include <functional>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>

#include "excita/uq/ordered_jobs.hpp"

namespace excita {

/// The last arguments of monte_carlo(), sweep() and estimate(), which say where their batches run: a
/// BatchFolder or a Share, an Mpi, or one of the former and then the latter.
template <class T>
concept Venue = requires {
  { T::may_leave_work } -> std::convertible_to<bool>;
};

/// T, but for a Share an optional T.
template <class T, Venue... Venues>
using StudyResult = std::conditional_t<(Venues::may_leave_work || ...), std::optional<T>, T>;

namespace detail {

/// Runs and commits the jobs of a plan. False if some are left to others.
template <class Plan>
using RunJobs = std::function<bool(Plan&)>;

/// It makes a plan, and has its jobs run once or in several rounds.
template <class Plan, class T>
using Study = std::function<std::optional<T>(const RunJobs<Plan>&)>;

template <class Plan, class T>
T conduct(const Study<Plan, T>& study) {
  return *study([](Plan& plan) { return OrderedJobs(plan).run(), true; });
}

template <class Plan, class T, Venue First, Venue... More>
StudyResult<T, First> conduct(const Study<Plan, T>& study, const First& first, const More&... more) {
  static_assert(
      requires { first.conduct(study, more...); },
      "Give a study at most one BatchFolder or Share, and after it at most one Mpi.");
  if constexpr (First::may_leave_work) {
    return first.conduct(study, more...);
  } else {
    return *first.conduct(study, more...);
  }
}

/// For std::tuple_cat(), to sort arguments.
template <bool is_kept, class T>
auto kept_if([[maybe_unused]] const T& argument) {
  if constexpr (is_kept) {
    return std::tie(argument);
  } else {
    return std::tuple();
  }
}

}  // namespace detail

}  // namespace excita
