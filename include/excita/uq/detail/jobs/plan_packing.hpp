#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "excita/uq/detail/ensemble/sweep_plan.hpp"
#include "excita/uq/detail/jobs/packed_plan.hpp"
#include "excita/uq/detail/jobs/plan_identity.hpp"
#include "excita/uq/detail/jobs/result_codec.hpp"
#include "excita/uq/level_plan.hpp"
#include "excita/uq/venue.hpp"

// The plans of ensembles and estimators as PackedPlans, which refer to them.
namespace excita::detail {

/// All but the plan's identity. pack(job, result) gives an Archive, and unpack(job, archive) undoes that.
template <class Plan, class Pack, class Unpack>
PackedPlan packed_jobs(Plan& plan, const Pack& pack, const Unpack& unpack) {
  return {[&plan] { return plan.num_jobs(); }, [&plan](Index job) { return plan.next_wanted(job); },
          [&plan, pack]() -> PackedPlan::Worker {
            return [worker = plan.make_worker(), pack](Index job, const std::atomic<bool>& failed) {
              const auto result = worker(job, failed);
              if (failed) throw Error("Another batch failed.");  // so this one may be cut short
              return pack(job, result);
            };
          },
          [&plan, unpack](Index job, const Archive& archive) { plan.commit(job, unpack(job, archive)); }};
}

template <class Value, class Run>
SpreadStudy spread_sweep(const SweepSolvers<Run>& solvers, Index count,
                         const std::function<void(Index)>& learn_shape) {
  const auto ranks = [solvers] {
    std::shared_ptr<Communicator> found;
    solvers.with_solver(0, [&](const Run& solver) { found = solver.mesh().part()->ranks; });
    return found;
  };
  return {0, count - 1, solvers.are_at_hand, LiesInParts<Value>, ranks, learn_shape};
}

template <class Run, class Value>
PackedPlan packed(SweepPlan<Value>& plan, const SweepSolvers<Run>& solvers) {
  const auto with_solver = solvers.with_solver;
  using Codec = ResultCodec<Value, typename Run::Space>;
  const auto codec = once_per_part<Codec>([&plan, with_solver](Index ensemble) {
    const auto space = [with_solver, ensemble] {
      std::optional<typename Run::Space> found;
      with_solver(ensemble, [&](const Run& solver) { found.emplace(solver.space()); });
      return *found;
    };
    return std::make_unique<Codec>(space, [&plan, ensemble] {
      const std::atomic<bool> never = false;
      for (Index job = plan.first_job(ensemble); job < plan.first_job(ensemble + 1); ++job) {
        const Batches<Value> batches = plan.make_worker()(job, never);
        batches.require_whole();
        for (const Tally<Value>& batch : batches.tallies) {
          if (batch.first()) return *batch.first();
        }
      }
      throw InvalidInput("A stored batch has results, but here all samples fail.");
    });
  });
  PackedPlan all = packed_jobs(
      plan,
      [&plan, codec](Index job, const Batches<Value>& batches) {
        return batches.saved(codec(plan.ensemble_of(job)));
      },
      [&plan, codec](Index job, const Archive& archive) {
        return Batches<Value>::loaded(archive, ceil_div(plan.num_samples(job), batch_size),
                                      codec(plan.ensemble_of(job)));
      });
  all.place_of = [&plan](Index job) -> BatchPlace {
    const Index ensemble = plan.ensemble_of(job);
    const std::uint64_t first = plan.first_sample(job);
    return {text("point-", ensemble, "_samples-", first, "-", first + plan.num_samples(job) - 1), ensemble,
            ensemble};
  };
  all.options = identity_of(plan.options(), plan.num_ensembles());
  put_whole(all.options, "option/use of stop_when() or .batches_per_job",
            ceil_div(plan.num_samples(0), batch_size));
  all.solver_of = once_per_solver([&plan, with_solver](Index ensemble, Defaults defaults) {
    Archive archive;
    if (ensemble < 0 || ensemble >= plan.num_ensembles()) Archive::refuse("parts");
    with_solver(ensemble, [&](const Run& solver) {
      put_solver(archive, text("solver/", ensemble, "/"), solver, plan.options().end_time, defaults);
    });
    return archive;
  });
  all.run_first_sample = [&plan](Index job) {
    const Tally<Value> tally = plan.run_first_sample(job);
    return tally.first() ? entries_of_result(*tally.first()) : std::vector<double>();
  };
  all.totals = [&plan, codec] {
    std::vector<Archive> totals(plan.num_ensembles());
    for (Index k = 0; k < plan.num_ensembles(); ++k) plan.tally(k).save(totals[k], codec(k));
    return totals;
  };
  all.adopt = [&plan, codec](Index ensemble, const Archive& total) {
    plan.commit(plan.first_job(ensemble),
                Batches<Value>::loaded(total, 1, codec(ensemble)));  // merging into an empty tally is exact
  };
  if constexpr (SpreadOverRanks<typename Run::Space>) {
    if (plan.num_ensembles() > 0)
      all.spread =
          spread_sweep<Value>(solvers, plan.num_ensembles(), [codec](Index k) { codec(k).learn_shape(); });
  }
  return all;
}

template <LevelQuantity Quantity>
auto space_of_level([[maybe_unused]] const Quantity& quantity, [[maybe_unused]] int level) {
  if constexpr (requires { quantity.space(level); }) {
    return quantity.space(level);
  } else if constexpr (ShowsSolvers<Quantity>) {
    return quantity.solver(level).space();
  } else {
    return std::monostate();
  }
}

template <class Quantity>
concept ShowsSpreadSolvers = ShowsSolvers<Quantity> &&
    SpreadOverRanks<std::remove_cvref_t<decltype(std::declval<const Quantity&>().solver(0).space())>>;

template <ShowsSpreadSolvers Quantity>
SpreadStudy spread_levels(const Quantity& quantity, int first, int last,
                          const std::function<void(Index)>& learn_shape) {
  return {.first_part = first,
          .last_part = last,
          .ranks = [&quantity, last] { return quantity.solver(last).mesh().part()->ranks; },
          .learn_shape = learn_shape};
}

template <LevelQuantity Quantity>
PackedPlan packed(LevelPlan<ResultOf<Quantity>>& plan, const Quantity& quantity) {
  using Result = std::vector<std::vector<ResultOf<Quantity>>>;
  using Codec = ResultCodec<ResultOf<Quantity>, decltype(space_of_level(quantity, 0))>;
  const auto codec = once_per_part<Codec>([&plan, &quantity](Index part) {
    const int level = static_cast<int>(part);
    return std::make_unique<Codec>(
        [&quantity, level] { return space_of_level(quantity, level); },
        [&plan, &quantity, level] { return detached(quantity(level, plan.first_sample(level, 0, 0))); });
  });
  const auto pack = [&plan, codec](Index job, const Result& results) {
    Archive archive;
    for (int level = plan.runs_of(job).lowest; const auto& of_level : results) {
      for (std::size_t k = 0; k < of_level.size(); ++k)
        codec(level).put(archive, text("level/", level, "/", k), of_level[k]);
      ++level;
    }
    return archive;
  };
  PackedPlan all = packed_jobs(plan, pack, [&plan, codec](Index job, const Archive& archive) {
    const auto [first, count, lowest] = plan.runs_of(job);
    Result results(first.finest_level + 1 - lowest);
    for (int level = lowest; level <= first.finest_level; ++level) {
      for (Index k = 0; k < count; ++k)
        results[level - lowest].push_back(codec(level).get(archive, text("level/", level, "/", k)));
    }
    return results;
  });
  all.place_of = [&plan](Index job) -> BatchPlace {
    const auto [first, count, lowest] = plan.runs_of(job);
    return {text("level-", first.finest_level, "_replicate-", first.replicate, "_samples-", first.index, "-",
                 first.index + count - 1),
            lowest, first.finest_level, first.finest_level};
  };
  all.options = identity_of(plan.options());
  all.solver_of = once_per_solver([&plan, &quantity](Index level, Defaults defaults) {
    return identity_of_level(quantity, plan, static_cast<int>(level), defaults);
  });
  all.run_first_sample = [&plan, &quantity](Index job) {
    const SampleRuns runs = plan.runs_of(job);
    return entries_of_result(detached(quantity(runs.lowest, runs.first)));
  };
  const int coarsest = coarsest_level(plan.options().samples);
  all.totals = [&plan, codec, coarsest] {
    std::vector<Archive> totals(plan.tallies().size());
    for (Index k = 0; k < std::ssize(totals); ++k) plan.tallies()[k].save(totals[k], codec(coarsest + k));
    return totals;
  };
  all.adopt = [&plan, codec, coarsest](Index k, const Archive& total) {
    plan.tallies()[k].load(total, codec(coarsest + k));
  };
  if constexpr (ShowsSpreadSolvers<Quantity>)
    all.spread = spread_levels(quantity, 0, quantity.num_levels() - 1,
                               [codec](Index level) { codec(level).learn_shape(); });
  return all;
}

/// A study whose results are archives anyway makes its own.
template <class Subject>
PackedPlan packed(const PackedPlan& plan, const Subject& /*subject*/) {
  return plan;
}

/// The study, with run_packed(const PackedPlan&) in place of its RunJobs.
template <class Plan, class T, class RunPacked>
std::optional<T> conduct_packed(const Study<Plan, T>& study, const RunPacked& run_packed) {
  std::optional<PackedPlan> kept;  // for all rounds
  return study([&](Plan of) { return run_packed(kept ? *kept : kept.emplace(packed(of.plan, of.subject))); });
}

}  // namespace excita::detail
