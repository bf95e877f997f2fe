#pragma once

#include <optional>

#include "excita/uq/detail/sensitivity/sobol_packing.hpp"
#include "excita/uq/sobol_options.hpp"
#include "excita/uq/sobol_result.hpp"
#include "excita/uq/venue.hpp"

namespace excita {

/// A function of a Sample alone, with an Averageable result.
template <class Function>
concept SampleFunction =
    !LevelQuantity<Function> && requires(const Function& function, const Sample& sample) {
  { detail::detached(function(sample)) } -> Averageable;
};

namespace detail {

/// A SampleFunction as a LevelQuantity, which refers to it.
template <SampleFunction Function>
struct OnOneLevel {
  const Function& function;

  auto operator()(int /*level*/, const Sample& sample) const { return detached(function(sample)); }
  static int num_levels() { return 1; }
};

template <LevelQuantity Quantity>
int level_to_run([[maybe_unused]] const Quantity& quantity, std::optional<int> level) {
  if constexpr (requires { quantity.num_levels(); }) {
    const int finest = quantity.num_levels() - 1, chosen = level.value_or(finest);
    if (chosen >= 0 && chosen <= finest) return chosen;
    throw InvalidInput("The quantity has the levels 0 to ", finest, ", and no .level ", chosen,
                       ". Leave that out for the finest.");
  } else {
    if (level && *level >= 0) return *level;
    throw InvalidInput("The quantity has no num_levels() to tell its finest. Give a .level, counted from 0.");
  }
}

}  // namespace detail

/// The share of a result's variance that each random input causes, alone and in all (Sobol 2001), on one
/// level of the quantity. Threads call the quantity at once, and the bits do not depend on their number.
template <LevelQuantity Quantity, Venue... Venues>
detail::StudyResult<SobolIndices<detail::ResultOf<Quantity>>, Venues...> sobol_indices(
    const Quantity& quantity, const SobolOptions& options, const Venues&... venues) try {
  using Value = detail::ResultOf<Quantity>;
  using Plan = detail::PlanOf<detail::SobolPlan<Value>, Quantity>;
  return detail::conduct<Plan, SobolIndices<Value>>(
      [&](const detail::RunJobs<Plan>& run_jobs) -> std::optional<SobolIndices<Value>> {
        const detail::QuantityOf<Quantity> any(quantity);
        detail::SobolPlan<Value> plan(any, options, detail::level_to_run(quantity, options.level));
        if (!run_jobs({plan, quantity})) return std::nullopt;
        return plan.indices();
      },
      venues...);
} catch (...) {
  detail::MemoryNeed{"a study of Sobol's indices in", options.replicates, "replicates", 48,
                     "Return less from each sample, use fewer threads"}
      .rethrow();
}

template <SampleFunction Function, Venue... Venues>
detail::StudyResult<SobolIndices<detail::ResultOf<detail::OnOneLevel<Function>>>, Venues...> sobol_indices(
    const Function& function, const SobolOptions& options, const Venues&... venues) {
  return sobol_indices(detail::OnOneLevel<Function>{function}, options, venues...);
}

}  // namespace excita
