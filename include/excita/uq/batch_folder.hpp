#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/uq/detail/jobs/batch_store.hpp"
#include "excita/uq/detail/jobs/plan_packing.hpp"

namespace excita {

namespace detail {

/// What a folder needs of those who run its batches. OnRanks has the same members.
class OnThreads {
 public:
  static void run(const PackedPlan& plan) { run_in_order(plan); }
  /// All ranks of a study with Distributed solvers run `work` together, before any job.
  void prepare(const PackedPlan& plan, const std::function<void()>& work) const {
    if (!ranks_) ranks_ = plan.spread->ranks();
    ranks_->guard(work);
  }
  /// Runs `work` once, and tells everyone its result.
  bool decide(const std::function<bool()>& work) const {
    if (!ranks_) return work();
    double result = 0;
    ranks_->guard([&] { result = ranks_->rank() == 0 && work() ? 1 : 0; });
    ranks_->combine(Combination::max, {&result, 1});
    return result > 0;
  }
  /// The same among those who run one sample.
  bool decide_for_sample(const std::function<bool()>& work) const { return decide(work); }
  /// Gives those the bytes of the one who decides.
  void tell_sample(std::string& bytes) const {
    bytes = ranks_->exchanged(std::vector(ranks_->size(), bytes))[0];
  }
  static void guard(const std::function<void()>& study) { study(); }
  /// Whether the one who decides can run a sample without the others.
  static bool runs_samples_alone() { return true; }

 private:
  mutable std::shared_ptr<Communicator> ranks_;  // of a Distributed solver
};

template <class T>
concept Executor = requires(const T& executor, const PackedPlan& plan) {
  executor.run(plan);
};

/// One rank reads and writes for the others, and cannot ask a Distributed solver anything by itself.
template <Executor Those>
void prepare_for_store(const PackedPlan& plan, const Those& executor) {
  if (!plan.spread) return;
  plan.require_whole_results("in a folder");
  executor.prepare(plan, [&] {
    plan.identity(plan.spread->first_part, plan.spread->last_part);
    plan.learn_shapes();
  });
}

/// Checks a store before anything is run. Returns why it may get no new batches, or nothing if it may.
template <Executor Those>
std::string audited(const BatchStore& store, const Those& executor, std::size_t files, bool merge_only) {
  const bool has_former_defaults = executor.decide(
      [&] { return store.audit(files, !merge_only && executor.runs_samples_alone()) == Defaults::former; });
  if (has_former_defaults)
    return text("The other batches are of another variant of the model. ", former_defaults_explained);
  return merge_only ? "Run its share again, or leave out .merge_only to run what is missing here." : "";
}

/// The plan, with each result taken from the store if it is there, and else put into it.
template <Executor Those>
PackedPlan stored(const PackedPlan& plan, const BatchStore& store, const Those& executor,
                  const std::string& obstacle) {
  PackedPlan result = plan;
  result.make_worker = [&]() -> PackedPlan::Worker {
    return [&, worker = plan.make_worker()](Index job, const std::atomic<bool>& failed) {
      Archive batch;
      if (plan.spread) require_calling_thread();
      if (executor.decide_for_sample([&] { return store.find(job, batch); })) {
        if (!plan.spread) return batch;
        std::string bytes = batch.entries.empty() ? "" : batch_format.encoded(batch);
        executor.tell_sample(bytes);
        return batch_format.decoded(bytes, "A message");
      }
      if (!obstacle.empty()) throw FileError(store.path_of(job).string(), " is missing. ", obstacle);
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
  /// Batches with other options or solvers are refused. Your functions are checked only by running one stored
  /// sample again, so name them here, and change this with them.
  std::string label{};
  bool merge_only = false;  ///< Run nothing: a missing batch is an error.

 private:
  friend struct detail::VenueAccess;

  template <class Plan, class T, detail::Executor Executor = detail::OnThreads>
  std::optional<T> conduct(const detail::Study<Plan, T>& study, const Executor& executor = {}) const {
    std::optional<T> result;
    std::optional<std::string> obstacle;  // found in the first round
    executor.guard([&] {
      result = detail::conduct_packed(study, [&](const detail::PackedPlan& plan) {
        detail::prepare_for_store(plan, executor);
        const detail::BatchStore store(path, label, plan);
        if (!obstacle) {
          if (!merge_only) executor.decide([&] { return detail::prepare_folder(path), true; });
          obstacle = detail::audited(store, executor, SIZE_MAX, merge_only);
        }
        executor.run(detail::stored(plan, store, executor, *obstacle));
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
    std::optional<std::string> obstacle;  // found in the first round
    executor.guard([&] {
      if (index < 0 || index >= count)
        throw InvalidInput("There is no share ", index, " of ", count, ". Count the shares from 0.");
      result = detail::conduct_packed(study, [&](const detail::PackedPlan& plan) {
        detail::prepare_for_store(plan, executor);
        const detail::BatchStore store(folder.path, folder.label, plan);
        if (!obstacle) {
          executor.decide([&] { return detail::prepare_folder(folder.path), true; });
          // Many jobs start at once, so each reads only one file of the others'.
          obstacle = detail::audited(store, executor, 1, folder.merge_only);
        }
        const detail::PackedPlan whole = detail::stored(plan, store, executor, *obstacle);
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
