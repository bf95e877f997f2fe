#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "excita/uq/detail/jobs/batch_store.hpp"
#include "excita/uq/detail/jobs/plan_packing.hpp"

namespace excita {

namespace detail {

/// What a folder needs of those who run its batches. OnRanks has the same members.
struct OnThreads {
  static void run(const PackedPlan& plan) { run_in_order(plan); }
  /// Runs `work` once, and tells everyone its result.
  static bool decide(const std::function<bool()>& work) { return work(); }
  /// The same among those who run one sample.
  static bool decide_for_sample(const std::function<bool()>& work) { return work(); }
  static void guard(const std::function<void()>& study) { study(); }
};

template <class T>
concept Executor = requires(const T& executor, const PackedPlan& plan) {
  executor.run(plan);
};

/// The plan, with each result taken from the store if it is there, and else put into it.
template <Executor Those>
PackedPlan stored(const PackedPlan& plan, const BatchStore& store, const Those& executor, bool may_run) {
  PackedPlan result = plan;
  result.make_worker = [&, may_run]() -> PackedPlan::Worker {
    return [&, worker = plan.make_worker(), may_run](Index job, const std::atomic<bool>& failed) {
      Archive batch;
      if (executor.decide_for_sample([&] { return store.find(job, batch); })) return batch;
      if (!may_run) {
        throw FileError(
            store.path_of(job).string(),
            " is missing. Run its share again, or leave out .merge_only to run what is missing here.");
      }
      batch = worker(job, failed);
      executor.decide_for_sample([&] { return store.write(job, batch), true; });
      return batch;
    };
  };
  result.commit = [&plan, &store](Index job, const Archive& batch) {
    try {
      plan.commit(job, batch);
    } catch (const InvalidInput& cause) {
      throw FileError(store.path_of(job).string(), " cannot be used. ", cause.what());
    }
  };
  return result;
}

}  // namespace detail

/// A Venue that keeps each finished batch as a file, and runs only those that are not there yet. So the same
/// call starts a study, resumes it, or merges its shares, always to the bits of one run.
struct BatchFolder {
  static constexpr bool may_leave_work = false;

  std::filesystem::path path{};
  /// Batches with other options or solvers are refused. The library cannot see into your functions, so name
  /// them here, and change this with them.
  std::string label{};
  bool merge_only = false;  ///< Run nothing: a missing batch is an error.

 private:
  friend struct detail::VenueAccess;

  template <class Plan, class T, detail::Executor Executor = detail::OnThreads>
  std::optional<T> conduct(const detail::Study<Plan, T>& study, const Executor& executor = {}) const {
    std::optional<T> result;
    bool is_audited = false;
    executor.guard([&] {
      result = detail::conduct_packed(study, [&](const detail::PackedPlan& plan) {
        const detail::BatchStore store(path, label, plan);
        is_audited = is_audited || executor.decide([&] {
          if (!merge_only) detail::prepare_folder(path);
          return store.audit(SIZE_MAX), true;
        });
        executor.run(detail::stored(plan, store, executor, !merge_only));
        return true;
      });
    });
    return result;
  }
};

/// A Venue for one of several independent jobs, such as those of a Slurm array. It runs every count-th batch
/// into a folder. The study then returns an optional, which is empty while batches of others are missing.
struct Share {
  static constexpr bool may_leave_work = true;

  BatchFolder folder{};
  Index index = 0;  ///< From 0.
  Index count = 1;

 private:
  friend struct detail::VenueAccess;

  template <class Plan, class T, detail::Executor Executor = detail::OnThreads>
  std::optional<T> conduct(const detail::Study<Plan, T>& study, const Executor& executor = {}) const {
    std::optional<T> result;
    executor.guard([&] {
      if (index < 0 || index >= count)
        throw InvalidInput("There is no share ", index, " of ", count, ". Count the shares from 0.");
      result = detail::conduct_packed(study, [&](const detail::PackedPlan& plan) {
        const detail::BatchStore store(folder.path, folder.label, plan);
        // Many jobs start at once, so each reads only one file of the others'.
        executor.decide([&] { return detail::prepare_folder(folder.path), store.audit(1), true; });
        const detail::PackedPlan whole = detail::stored(plan, store, executor, !folder.merge_only);
        executor.run(own_part(whole));
        const bool is_complete = executor.decide([&] {
          Index job = 0;
          while (job < plan.num_jobs() && store.has(job)) ++job;
          return job == plan.num_jobs();
        });
        if (is_complete) executor.run(whole);
        return is_complete;
      });
    });
    return result;
  }

  /// Its results only go into the folder.
  detail::PackedPlan own_part(const detail::PackedPlan& whole) const {
    detail::PackedPlan part = whole;
    part.num_jobs = [&] { return whole.num_jobs() > index ? (whole.num_jobs() - index - 1) / count + 1 : 0; };
    part.next_wanted = [](Index job) { return job; };
    part.make_worker = [&]() -> detail::PackedPlan::Worker {
      return [this, worker = whole.make_worker()](Index job, const std::atomic<bool>& failed) {
        return worker(index + job * count, failed), Archive();
      };
    };
    part.commit = [](Index /*job*/, const Archive& /*nothing*/) {};
    part.place_of = [&](Index job) { return whole.place_of(index + job * count); };
    part.totals = [] { return std::vector<Archive>(); };
    return part;
  }
};

}  // namespace excita
