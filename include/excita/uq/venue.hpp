#pragma once

#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>

#include "excita/uq/detail/jobs/ordered_jobs.hpp"

namespace excita {

/// The last arguments of monte_carlo(), sweep() and estimate(), which say where their batches run: a
/// BatchFolder or a Share, an Mpi, or one of the former and then the latter.
template <class T>
concept Venue = requires {
  { T::may_leave_work } -> std::convertible_to<bool>;
};

namespace detail {

/// T, but for a Share an optional T.
template <class T, Venue... Venues>
using StudyResult = std::conditional_t<(Venues::may_leave_work || ...), std::optional<T>, T>;

/// A plan depends only on the type of its results. Venues also ask what it is a study of, for its identity.
template <class Plan, class Subject>
struct PlanOf {
  Plan& plan;
  const Subject& subject;
};

/// Runs and commits the jobs of a PlanOf. False if some are left to others.
template <class Plan>
using RunJobs = Borrowed<bool(Plan)>;

/// It makes a plan, and has its jobs run once or in several rounds.
template <class Plan, class T>
using Study = Borrowed<std::optional<T>(const RunJobs<Plan>&)>;

/// Opens the venues to the library's studies. The second one, if there is one, runs the first one's batches.
struct VenueAccess {
  template <class First, class AnyStudy, class... More>
  static auto conduct(const First& first, const AnyStudy& study, const More&... more)
      -> decltype(first.conduct(study, more.executor()...)) {
    return first.conduct(study, more.executor()...);
  }
};

template <class Plan, class T>
T conduct(const Study<Plan, T>& study) {
  return *study([](Plan of) { return run_in_order(of.plan), true; });
}

template <class Plan, class T, Venue First, Venue... More>
StudyResult<T, First> conduct(const Study<Plan, T>& study, const First& first, const More&... more) {
  static_assert(
      requires { VenueAccess::conduct(first, study, more...); },
      "Give a study at most one BatchFolder or Share, and after it at most one Mpi.");
  if constexpr (First::may_leave_work) {
    return VenueAccess::conduct(first, study, more...);
  } else {
    return *VenueAccess::conduct(first, study, more...);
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
