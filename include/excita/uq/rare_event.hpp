#pragma once

#include <algorithm>
#include <concepts>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/uq/detail/ensemble/intervals.hpp"
#include "excita/uq/detail/ensemble/results_on_ranks.hpp"
#include "excita/uq/detail/rare/rare_plan.hpp"
#include "excita/uq/replay.hpp"

namespace excita {

/// What rare_event() found, but for the solver.
struct RareEventEstimate {
  double probability = 0;
  double standard_error = 0;            ///< From the scatter of the replicates; NaN with only one.
  double lower = 0, upper = 0;          ///< The ends of the 95 % confidence interval, by Student's law.
  std::vector<double> estimates{};      ///< That of each replicate.
  Index died_out = 0;                   ///< Replicates in which all particles tied, which count as 0.
  double steps = 0;                     ///< Of all particles together.
  std::vector<EventPath> paths{};       ///< All that reached the level, replicate by replicate.
  std::vector<std::string> warnings{};  ///< They have also gone to the warning handler.
};

template <AnySolver Run>
struct RareEvent : RareEventEstimate {
  Run solver;

  /// The free replay() of paths[k].
  template <Observer<Run>... Observers>
  Run replay(Index k, Observers&&... observers) const {
    if (k < 0 || k >= std::ssize(paths))
      throw InvalidInput("There is no path ", k, " to replay: ", paths.size(),
                         " reached the level. Count them from 0.");
    return excita::replay(solver, paths[k], observers...);
  }
};

namespace detail {

EXCITA_LAZY
std::vector<std::string> doubts_about(const RareEventEstimate& event,
                                      const std::vector<ReplicateResult>& results,
                                      const RareEventOptions& options) {
  std::vector<std::string> doubts;
  double stuck_at = options.level;
  Index gave_up = 0;
  for (const ReplicateResult& result : results) {
    if (result.fate == Fate::died_out) stuck_at = std::min(stuck_at, result.level);
    gave_up += result.fate == Fate::gave_up ? 1 : 0;
  }
  if (event.died_out > 0) {
    doubts.push_back(
        text(event.died_out, " of ", results.size(), " replicates of the rare event died out: all their ",
             "particles tied, at a score as low as ", stuck_at, ". They count as 0, so the estimate is ",
             "likely to be too low, with too small an error bar. Use more particles, or a score that ",
             "also varies before the event begins."));
  }
  if (gave_up > 0) {
    doubts.push_back(text(gave_up, " of ", results.size(), " replicates of the rare event gave up below the ",
                          ".least_probability of ", options.least_probability,
                          ". Lower that or the .level."));
  }
  // Among few replicates, one has most of the sum even if they all agree.
  const auto count = static_cast<double>(results.size());
  const double largest = *std::max_element(event.estimates.begin(), event.estimates.end());
  if (results.size() == 1) {
    doubts.emplace_back("One replicate of a rare event gives no error bar. Take 8 or more.");
  } else if (largest > (0.5 + 0.8 / (count * count) + 0.4 / count) * count * event.probability) {
    doubts.push_back(
        text("One of ", results.size(), " replicates carries ",
             std::round(100 * largest / (count * event.probability)),
             " % of the rare event's probability, so neither that nor its error bar can be trusted. Use ",
             "more particles, or a score that better foretells the event, such as one that reads the time."));
  }
  return doubts;
}

/// Compiled once, so that it rounds alike wherever the results come from.
EXCITA_LAZY
[[gnu::noinline]] RareEventEstimate summed_up(std::vector<ReplicateResult>& results,
                                              const RareEventOptions& options) {
  RareEventEstimate event;
  Moments moments;
  for (ReplicateResult& result : results) {
    const double each = result.weight / static_cast<double>(options.particles);
    moments.add(std::array{event.estimates.emplace_back(each * static_cast<double>(result.paths.size()))});
    event.died_out += result.fate == Fate::died_out ? 1 : 0;
    event.steps += result.steps;
    for (EventPath& path : result.paths)
      event.paths.emplace_back(std::move(path)).weight = each / static_cast<double>(results.size());
  }
  event.probability = moments.mean(0);
  event.standard_error = moments.standard_error(0);
  const Interval interval = interval_of<double>(moments, 0);
  event.lower = std::max(interval.lower, 0.0), event.upper = std::min(interval.upper, 1.0);
  event.warnings = doubts_about(event, results, options);
  return event;
}

}  // namespace detail

/// The probability that score(path) reaches a level by a time, from the solver's initial state. It is
/// estimated without bias by adaptive multilevel splitting, at a cost that grows only with the logarithm of
/// its rarity. The path is a SamplePath, and threads call the score at once. The bits depend on neither the
/// threads nor the Venues.
template <AnySolver Run, class Score, Venue... Venues>
detail::StudyResult<RareEvent<Run>, Venues...> rare_event(const Run& solver, const RareEventOptions& options,
                                                          const Score& score, const Venues&... venues) try {
  using Path = detail::PathOf<Run>;
  static_assert(
      requires(const Path& path) {
        { score(path) } -> std::convertible_to<double>;
      },
      "A score takes the path and returns a number, as in [](const auto& path) { return "
      "integral(path.field()); }.");
  const auto policies = detail::SolverAccess::policies(solver);
  const auto score_in = [&](const detail::SampleLane& lane) {
    const double value = detail::on_all_ranks(solver.space(), [&] {
      return static_cast<double>(score(Path(*policies, lane.now, lane.number, lane.read)));
    });
    detail::require_one_result(solver.space(), value);
    return value;
  };
  const auto make_paths = [&](detail::Batching samples) {
    return detail::paths_of<detail::Parting::always>(solver, samples);
  };
  using Plan = detail::PlanOf<detail::RarePlan<>, Run>;
  const auto study = [&](const detail::RunJobs<Plan>& run_jobs) -> std::optional<RareEvent<Run>> {
    detail::RarePlan<> plan({options, score_in, detail::readable_names<typename Run::Model>.size(),
                             detail::seed_of(solver.noise()).value_or(0)},
                            make_paths);
    if (!run_jobs({plan, solver})) return std::nullopt;
    RareEvent<Run> event{detail::summed_up(plan.results(), options), solver};
    for (const std::string& doubt : event.warnings) detail::warn(doubt);
    return event;
  };
  return detail::conduct<Plan, RareEvent<Run>>(study, venues...);
} catch (...) {
  detail::MemoryNeed{
      "a rare event with", options.particles, "particles",
      16.0 * num_fields<typename Run::Model> * static_cast<double>(solver.space().num_unknowns()),
      "Use fewer particles or threads"}
      .rethrow();
}

}  // namespace excita
