#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/uq/detail/multilevel/level_allocation.hpp"
#include "excita/uq/detail/multilevel/level_sum.hpp"
#include "excita/uq/level_plan.hpp"
#include "excita/uq/venue.hpp"

namespace excita {

namespace detail {

/// A quantity that knows its levels may use them all, and no more.
template <LevelQuantity Quantity>
EXCITA_RARE MultilevelOptions options_for(const Quantity& quantity, MultilevelOptions options) {
  if constexpr (requires { quantity.num_levels(); }) {
    const int levels = quantity.num_levels();
    if (std::ssize(options.samples) > levels || options.max_level >= levels)
      throw InvalidInput("The quantity has the levels 0 to ", levels - 1,
                         ". Ask for no finer one in .samples or .max_level.");
    if (options.target_error > 0 && options.samples.empty() && levels < 3) options.samples.assign(levels, 16);
    if (options.max_level == 0) options.max_level = levels - 1;
  }
  return checked(std::move(options));
}

template <class Value>
EXCITA_ENTRY std::optional<MultilevelEstimate<Value>> run_estimator(
    const AnyQuantity<Value>& quantity, const MultilevelOptions& options,
    Borrowed<bool(LevelPlan<Value>&)> run_jobs) {
  LevelPlan<Value> plan(quantity, options);
  LevelTable table;
  for (std::vector<Index> done, wanted = options.samples; wanted != done;
       wanted = next_counts(table, options, done)) {
    plan.extend_to(done = wanted);
    if (!run_jobs(plan)) return std::nullopt;
    table = plan.table();
    check_reach_of_target(table, options);
  }
  MultilevelEstimate<Value> result = LevelSum(plan.tallies(), table, options).estimate();
  result.cost = plan.cost();
  const std::vector<std::string> missed = missed_targets(table, options);
  result.on_target = missed.empty();
  for (const std::vector<std::string>& more : {missed, doubts(table, options)})
    result.warnings.insert(result.warnings.end(), more.begin(), more.end());
  if (std::any_of(plan.tallies().begin(), plan.tallies().end(),
                  [](const auto& tally) { return tally.has_gaps(); }))
    result.warnings.emplace_back(
        "Some samples lack an entry, as where nothing is activated. The statistics are over the others: see "
        ".presence.");
  return result;
}

}  // namespace detail

/// The mean of quantity(level, sample) on the finest level, as the mean on the coarsest plus those of the
/// corrections between levels: Monte Carlo or quasi-Monte Carlo, on one level or several. Threads call the
/// quantity at once, and the bits do not depend on their number.
template <LevelQuantity Quantity, Venue... Venues>
detail::StudyResult<MultilevelEstimate<detail::ResultOf<Quantity>>, Venues...> estimate(
    const Quantity& quantity, const MultilevelOptions& options, const Venues&... venues) try {
  using Value = detail::ResultOf<Quantity>;
  using Plan = detail::PlanOf<detail::LevelPlan<Value>, Quantity>;
  return detail::conduct<Plan, MultilevelEstimate<Value>>(
      [&](const detail::RunJobs<Plan>& run_jobs) {
        return detail::run_estimator<Value>(detail::QuantityOf<Quantity>(quantity),
                                            detail::options_for(quantity, options),
                                            [&](detail::LevelPlan<Value>& plan) {
                                              return run_jobs({plan, quantity});
                                            });
      },
      venues...);
} catch (...) {
  detail::MemoryNeed{"an estimate on", std::max<Index>(std::ssize(options.samples), 1), "levels or more", 1e3,
                     "Return less from each sample, use fewer threads"}
      .rethrow();
}

}  // namespace excita
