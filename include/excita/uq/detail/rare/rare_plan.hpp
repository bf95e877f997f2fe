#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <vector>

#include "excita/observe/progress_bar.hpp"
#include "excita/uq/detail/jobs/plan_packing.hpp"
#include "excita/uq/detail/rare/replicate.hpp"

namespace excita::detail {

/// The replicates of a rare event, as a plan for run_in_order().
template <class OneRun = Replicate<>>
class RarePlan {
 public:
  using Result = ReplicateResult;
  using MakePaths = Borrowed<Cloned<Paths>(Batching)>;

  RarePlan(const typename OneRun::Study& study, MakePaths make_paths)
      : study_(study), make_paths_(make_paths), bar_(study.options.progress ? stderr : nullptr) {
    check(study.options);
    results_.resize(num_jobs());
  }

  const RareEventOptions& options() const { return study_.options; }
  std::vector<Result>& results() { return results_; }
  Index number_of(Index job) const { return options().first_replicate + job; }

  Index num_jobs() const { return options().replicates; }
  static Index next_wanted(Index job) { return job; }

  void commit(Index job, Result result) {
    results_[job] = std::move(result);
    bar_.show(static_cast<double>(job + 1) / static_cast<double>(num_jobs()),
              [&] { return text(job + 1, " replicates"); });
  }

  std::function<Result(Index, const std::atomic<bool>&)> make_worker() {
    return [this, own = Cloned<Paths>()](Index job, const std::atomic<bool>& failed) mutable {
      if (!own) own = copy_of_prototype();
      const auto tick = [&] {
        if (failed) throw Error("Another replicate failed.");
      };
      return OneRun(*own, study_, number_of(job), tick).run();
    };
  }

  /// As a single path.
  std::array<double, 2> run_first_particle(Index job) const {
    Cloned<Paths> path = make_paths_(Batching::alone);
    const auto tick = [] {};
    return OneRun(*path, study_, number_of(job), tick).run_first_particle();
  }

 private:
  /// The copies share their factorisation.
  Cloned<Paths> copy_of_prototype() {
    const std::lock_guard lock(mutex_);
    if (!prototype_) prototype_ = make_paths_(Batching::in_batches);
    return is_in_parallel_region() ? prototype_ : std::move(prototype_);
  }

  typename OneRun::Study study_;
  MakePaths make_paths_;
  std::mutex mutex_;
  Cloned<Paths> prototype_;
  std::vector<Result> results_;
  ProgressBar bar_;
};

/// A folder compares the entries that have a shape with those of a new run.
EXCITA_LAZY
Archive saved_replicate(const ReplicateResult& result) {
  Archive archive;
  archive.put("first", result.first_scores), archive.put("first/shape", {});
  archive.put("weight", {result.weight}), archive.put("weight/shape", {});
  archive.put("level", {result.level}), archive.put("level/shape", {});
  archive.put("course", {static_cast<double>(result.fate), result.steps});
  std::vector<double> numbers;  // of each path: its time, its count of branches, and their steps and samples
  for (const EventPath& path : result.paths) {
    numbers.insert(numbers.end(), {path.time, static_cast<double>(path.branches.size())});
    for (const auto& [step, sample] : path.branches)
      numbers.insert(numbers.end(), {static_cast<double>(step),
                                     static_cast<double>(sample % (std::uint64_t{1} << bits_of_replicate))});
  }
  archive.put("paths", numbers);
  return archive;
}

EXCITA_LAZY
ReplicateResult loaded_replicate(const Archive& archive, Index number) {
  ReplicateResult result;
  double fate = 0;
  if (!archive.get("first", result.first_scores[0], result.first_scores[1]) ||
      !archive.get("weight", result.weight) || !archive.get("level", result.level) ||
      !archive.get("course", fate, result.steps) || fate < 0 || fate > 2)
    Archive::refuse("course");
  result.fate = static_cast<Fate>(static_cast<int>(fate));
  const Buffer<double>& numbers = required(archive, "paths");
  Index next = 0;
  const auto take = [&] {
    if (next == numbers.size() || !is_finite(numbers[next]) || numbers[next] < 0 || numbers[next] > 0x1p53)
      Archive::refuse("paths");
    return numbers[next++];
  };
  while (next < numbers.size()) {
    EventPath& path = result.paths.emplace_back(EventPath{.time = take()});
    for (auto left = static_cast<Index>(take()); left > 0; --left)
      path.branches.push_back(
          {static_cast<std::int64_t>(take()),
           (static_cast<std::uint64_t>(number) << bits_of_replicate) + static_cast<std::uint64_t>(take())});
  }
  return result;
}

/// The keys are stored, so they never change. A folder's replicates serve a study with more or fewer of them.
inline Archive identity_of(const RareEventOptions& options) {
  Archive archive;
  put_text(archive, "option/kind of study", "rare event");
  archive.put("option/.level", {options.level});
  archive.put("option/.end_time", {options.end_time});
  put_whole(archive, "option/.particles", options.particles);
  put_whole(archive, "option/.first_replicate", options.first_replicate);
  archive.put("option/.resampled", {options.resampled});
  archive.put("option/.least_probability", {options.least_probability});
  return archive;
}

template <class OneRun, AnySolver Run>
PackedPlan packed(RarePlan<OneRun>& plan, const Run& solver) {
  PackedPlan all = packed_jobs(
      plan, [](Index /*job*/, const ReplicateResult& result) { return saved_replicate(result); },
      [&plan](Index job, const Archive& archive) { return loaded_replicate(archive, plan.number_of(job)); });
  all.place_of = [&plan](Index job) -> BatchPlace { return {text("replicate-", plan.number_of(job)), 0, 0}; };
  all.options = identity_of(plan.options());
  all.solver_of = once_per_solver([&plan, &solver](Index /*part*/, Defaults defaults) {
    Archive archive;
    put_solver(archive, "solver/0/", solver, plan.options().end_time, defaults);
    return archive;
  });
  all.run_first_sample = [&plan](Index job) {
    const std::array<double, 2> scores = plan.run_first_particle(job);
    return std::vector<double>(scores.begin(), scores.end());
  };
  all.totals = [&plan] {
    std::vector<Archive> totals;
    for (const ReplicateResult& result : plan.results()) totals.push_back(saved_replicate(result));
    return totals;
  };
  all.adopt = all.commit;
  if constexpr (SpreadOverRanks<typename Run::Space>)
    all.spread = {.ranks = [&solver] { return solver.mesh().part()->ranks; }};
  return all;
}

}  // namespace excita::detail
