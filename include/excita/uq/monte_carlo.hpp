#pragma once

#include <concepts>
#include <iterator>
#include <mutex>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/uq/measurement.hpp"
#include "excita/uq/ordered_jobs.hpp"
#include "excita/uq/sweep_plan.hpp"

namespace excita {

namespace detail {

template <AnySolver Run, class WithSolver, class Measure>
std::vector<Estimate<typename SweepPlan<Run, Measure>::Value>> run_ensembles(Index count,
                                                                             const WithSolver& with_solver,
                                                                             const EnsembleOptions& options,
                                                                             const Measure& measurement) {
  SweepPlan<Run, Measure> plan(count, with_solver, options, measurement);
  OrderedJobs(plan).run(plan.has_several_jobs());
  return std::move(plan).estimates();
}

}  // namespace detail

/// Runs samples of a solver from its initial state, and returns an Estimate of their result. The
/// solver is left as it is, and the bits do not depend on the number of threads.
///
/// Each sample gets its own copy of the observers. Its result is quantity(path, observers...) at the end
/// time, where path is a SamplePath and an observer in every() comes without it. It may also take the path
/// alone. An observer that has result() may stand in place of the quantity. Threads call the quantity at
/// once.
template <AnySolver Run, class Quantity, class... Observers>
auto monte_carlo(const Run& solver, const EnsembleOptions& options, const Quantity& quantity,
                 const Observers&... observers) {
  const auto with_solver = [&](Index /*ensemble*/, const auto& use) { use(solver); };
  return std::move(
      detail::run_ensembles<Run>(1, with_solver, options, detail::measurement_of(quantity, observers...))[0]);
}

/// monte_carlo() for the solver make_solver(point) of each point, as a std::vector of estimates. The
/// threads share all their batches, so few samples per point still keep them busy. Solvers with the
/// same seed see the same noise, which makes differences between points more exact than their errors.
template <class Setting, std::invocable<const Setting&> MakeSolver, class Quantity, class... Observers>
auto sweep(const std::vector<Setting>& points, const MakeSolver& make_solver, const EnsembleOptions& options,
           const Quantity& quantity, const Observers&... observers) {
  using Run = std::remove_cvref_t<std::invoke_result_t<MakeSolver, const Setting&>>;
  std::mutex one_at_a_time;
  const auto with_solver = [&](Index k, const auto& use) {
    std::unique_lock lock(one_at_a_time);
    const Run solver = make_solver(points[k]);
    lock.unlock();
    use(solver);
  };
  return detail::run_ensembles<Run>(std::ssize(points), with_solver, options,
                                    detail::measurement_of(quantity, observers...));
}

}  // namespace excita
