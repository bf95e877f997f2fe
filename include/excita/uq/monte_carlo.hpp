#pragma once

#include <atomic>
#include <concepts>
#include <iterator>
#include <mutex>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/uq/detail/ensemble/measurement.hpp"
#include "excita/uq/detail/ensemble/sweep_plan.hpp"
#include "excita/uq/venue.hpp"

namespace excita {

namespace detail {

/// `rest` holds observers and venues. pick() takes the study's result from the ensembles' estimates.
template <AnySolver Run, class Pick, class Quantity, class... Rest>
auto run_ensembles(Index count, const SweepSolvers<Run>& solvers, const EnsembleOptions& options,
                   const Pick& pick, const Quantity& quantity, const Rest&... rest) {
  const auto measurement =
      std::apply([&](const auto&... observers) { return measurement_of(quantity, observers...); },
                 std::tuple_cat(kept_if<!Venue<Rest>>(rest)...));
  using Measure = std::remove_const_t<decltype(measurement)>;
  using Value = MeasuredValue<Run, Measure>;
  using Sweep = PlanOf<SweepPlan<Value>, SweepSolvers<Run>>;
  using Result = decltype(pick(std::declval<SweepPlan<Value>>().estimates()));
  std::atomic<Index> unknowns = 0;
  const auto make_runner = [&](Index ensemble, Batching samples) {
    std::optional<WatchedRunner<Value>> made;
    solvers.with_solver(ensemble, [&](const Run& solver) {
      unknowns = solver.space().num_unknowns();
      made = {BatchRunner(solver, samples, std::bool_constant<Measure::may_stop>()),
              watch_of<Run>(SolverAccess::policies(solver), measurement)};
    });
    return std::move(*made);
  };
  const auto study = [&](const RunJobs<Sweep>& run_jobs) -> std::optional<Result> {
    constexpr bool is_shared = (Venue<Rest> || ...) || SpreadOverRanks<typename Run::Space>;
    SweepPlan<Value> plan(count, make_runner, options,
                          Measure::may_stop ? batches_per_job<Value>(options, is_shared) : 1);
    if (!run_jobs({plan, solvers})) return std::nullopt;
    return pick(std::move(plan).estimates());
  };
  try {
    return std::apply([&](const auto&... venues) { return conduct<Sweep, Result>(study, venues...); },
                      std::tuple_cat(kept_if<Venue<Rest>>(rest)...));
  } catch (...) {
    MemoryNeed{"an ensemble on", unknowns, "unknowns", batch_size * sizeof(typename Run::Space::Real),
               "Keep fewer values, use fewer threads"}
        .rethrow();
  }
}

}  // namespace detail

/// Runs samples of a solver from its initial state, and returns an Estimate of their result. The
/// solver is left as it is, and the bits do not depend on the number of threads.
///
/// Each sample gets its own copy of the observers. Its result is quantity(path, observers...) at the end
/// time, where path is a SamplePath and an observer in every() comes without it. It may also take the path
/// alone. An observer that has result() may stand in place of the quantity. Threads call the quantity at
/// once. A stop_when() among the observers ends a sample early. Any Venue comes after the observers.
///
/// The ranks of a Distributed solver run each sample together, on the calling thread.
template <AnySolver Run, class Quantity, class... ObserversAndVenues>
auto monte_carlo(const Run& solver, const EnsembleOptions& options, const Quantity& quantity,
                 const ObserversAndVenues&... rest) {
  const auto with_solver = [&](Index /*ensemble*/, detail::Borrowed<void(const Run&)> use) { use(solver); };
  return detail::run_ensembles<Run>(
      1, {with_solver, true}, options, [](auto all) { return std::move(all[0]); }, quantity, rest...);
}

/// monte_carlo() for the solver make_solver(point) of each point, as a std::vector of estimates. The
/// threads share all their batches, so few samples per point still keep them busy. Solvers with the
/// same seed see the same noise, which makes differences between points more exact than their errors.
template <class Setting, std::invocable<const Setting&> MakeSolver, class Quantity,
          class... ObserversAndVenues>
auto sweep(const std::vector<Setting>& points, const MakeSolver& make_solver, const EnsembleOptions& options,
           const Quantity& quantity, const ObserversAndVenues&... rest) {
  using Run = std::remove_cvref_t<std::invoke_result_t<MakeSolver, const Setting&>>;
  std::mutex one_at_a_time;
  const auto with_solver = [&](Index k, detail::Borrowed<void(const Run&)> use) {
    if constexpr (detail::SpreadOverRanks<typename Run::Space>) detail::require_calling_thread();
    std::unique_lock lock(one_at_a_time);
    const Run solver = make_solver(points[k]);
    lock.unlock();
    use(solver);
  };
  return detail::run_ensembles<Run>(
      std::ssize(points), {with_solver, false}, options, [](auto all) { return all; }, quantity, rest...);
}

/// monte_carlo() for the solver make_solver(). Under an Mpi with .ranks_per_sample each group calls that, and
/// so can build a solver of its own on sample_communicator().
template <std::invocable MakeSolver, class Quantity, class... ObserversAndVenues>
auto monte_carlo(const MakeSolver& make_solver, const EnsembleOptions& options, const Quantity& quantity,
                 const ObserversAndVenues&... rest) {
  auto all = sweep(
      std::vector{0}, [&](int /*point*/) { return make_solver(); }, options, quantity, rest...);
  if constexpr (requires { all.has_value(); })
    return all ? std::optional(std::move(all->front())) : std::nullopt;
  else
    return std::move(all.front());
}

}  // namespace excita
