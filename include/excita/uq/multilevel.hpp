#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "excita/uq/level_allocation.hpp"
#include "excita/uq/level_plan.hpp"
#include "excita/uq/level_sum.hpp"
#include "excita/uq/ordered_jobs.hpp"

namespace excita {

namespace detail {

/// A quantity that knows its levels may use them all, and no more.
template <LevelQuantity Quantity>
MultilevelOptions options_for(const Quantity& quantity, MultilevelOptions options) {
  if constexpr (requires { quantity.num_levels(); }) {
    const int levels = quantity.num_levels();
    if (std::ssize(options.samples) > levels || options.max_level >= levels)
      throw InvalidInput("The quantity has the levels 0 to ", levels - 1,
                         ". Ask for no finer one in .samples or .max_level.");
    if (options.error > 0 && options.samples.empty() && levels < 3) options.samples.assign(levels, 16);
    if (options.max_level == 0) options.max_level = levels - 1;
  }
  return checked(std::move(options));
}

}  // namespace detail

/// The mean of quantity(level, sample) on the finest level, as the mean on the coarsest plus those of the
/// corrections between levels: Monte Carlo or quasi-Monte Carlo, on one level or several. Threads call the
/// quantity at once, and the bits do not depend on their number.
template <LevelQuantity Quantity>
MultilevelEstimate<ResultOf<Quantity>> estimate(const Quantity& quantity, const MultilevelOptions& given) {
  const MultilevelOptions options = detail::options_for(quantity, given);
  detail::LevelPlan plan(quantity, options);
  detail::LevelTable table;
  for (std::vector<Index> done, wanted = options.samples; wanted != done;
       wanted = detail::next_counts(table, options, done)) {
    plan.extend_to(done = wanted);
    detail::OrderedJobs(plan).run(plan.has_several_jobs());
    table = plan.table();
  }
  MultilevelEstimate<ResultOf<Quantity>> result = detail::LevelSum(plan.tallies(), table, options).estimate();
  result.levels = table;
  result.replicates = options.replicates;
  result.cost = plan.cost();
  const std::vector<std::string> missed = detail::missed_targets(table, options);
  result.on_target = missed.empty();
  for (const std::vector<std::string>& more : {missed, detail::doubts(table, options)})
    result.warnings.insert(result.warnings.end(), more.begin(), more.end());
  if (std::any_of(plan.tallies().begin(), plan.tallies().end(),
                  [](const auto& tally) { return tally.has_gaps(); }))
    result.warnings.emplace_back(
        "Some samples lack an entry, as where nothing is activated. The statistics are over the others: see "
        ".presence.");
  return result;
}

}  // namespace excita
