#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/cluster/shared_jobs.hpp"
#include "excita/uq/detail/jobs/ordered_jobs.hpp"
#include "excita/uq/detail/jobs/packed_plan.hpp"
#include "excita/uq/detail/jobs/study_identity.hpp"

namespace excita::detail {

/// Runs the batches of a study on the ranks of a communicator.
class OnRanks {
 public:
  OnRanks(MPI_Comm communicator, MpiOptions options) : ranks_(communicator), options_(std::move(options)) {
    require_calling_thread();
    for (const int size : options_.ranks_per_sample) {
      if (size < 1)
        throw InvalidInput("A sample cannot run on ", size, " ranks. Give each level one or more.");
    }
  }

  MPI_Comm communicator() const { return ranks_.communicator(); }

  void guard(const std::function<void()>& study) const {
    const SampleScope alone(MPI_COMM_SELF);
    groups_ = share<RankGroups>(ranks_, options_.dispatcher && ranks_.size() > 1 ? 1 : 0);
    const std::optional<RankFailed> failure = failure_of(ranks_.world_rank(), [&] { ranks_.guard(study); });
    groups_.reset();
    if (failure) throw RankFailed(*failure);
  }

  void prepare(const PackedPlan& /*plan*/, const std::function<void()>& work) const {
    groups_->as_one(SampleGroup::Task::preparing, work);
  }

  bool decide(const std::function<bool()>& work) const {
    return ranks_.decide([&] {
      const OnGroup alone;
      return work();
    });
  }

  bool runs_samples_alone() const { return options_.ranks_per_sample.empty(); }

  bool decide_for_sample(const std::function<bool()>& work) const {
    return sample_communicator() == MPI_COMM_SELF ? work() : Ranks(sample_communicator()).decide(work);
  }

  static void tell_sample(std::string& bytes) { Ranks(sample_communicator()).broadcast(bytes); }

  void run(const PackedPlan& plan) const {
    require_one_study(plan);
    if (is_one_group(plan)) return groups_->as_one(SampleGroup::Task::running, [&] { run_in_order(plan); });
    if (plan.spread) {
      plan.require_whole_results("that groups of ranks run side by side");
      prepare(plan, [&] { plan.learn_shapes(); });
    }
    std::optional<RankFailed> failure;
    if (plan.num_jobs() > 0) {
      const Subgroup all(ranks_, 0);  // its letters cannot meet the user's
      failure = SharedJobs(all.ranks(), plan, ranks_per_sample(plan), *groups_).run();
    }
    std::vector<std::string> totals;
    ranks_.together([&] {
      if (failure) throw RankFailed(*failure);
      if (ranks_.rank() > 0) return;
      for (const Archive& total : plan.totals()) totals.push_back(batch_format.encoded(total));
    });
    std::int64_t parts = std::ssize(totals);
    ranks_.broadcast(parts);
    totals.resize(parts);
    for (std::string& total : totals) ranks_.broadcast(total);
    const FlushDenormals flush;
    const OnGroup alone;
    for (Index part = 0; part < parts && ranks_.rank() > 0; ++part)
      plan.adopt(part, batch_format.decoded(std::exchange(totals[part], {}), "A message"));
  }

 private:
  std::vector<int> ranks_per_sample(const PackedPlan& plan) const {
    return plan.spread && runs_samples_alone() ? std::vector{ranks_.size()} : options_.ranks_per_sample;
  }

  /// Then each rank runs all jobs of a distributed solver and keeps its own tally, so nothing is handed out.
  bool is_one_group(const PackedPlan& plan) const {
    return plan.spread && std::ranges::min(ranks_per_sample(plan)) >= ranks_.size();
  }

  /// Ranks that differ, as in their seeds, would give a result that depends on who ran what.
  void require_one_study(const PackedPlan& plan) const {
    Archive own = plan.options;
    const auto add_solvers = [&] {
      if (plan.num_jobs() == 0) return;
      plan.add_solver(plan.place_of(0).last_part, own);
      plan.add_solver(plan.place_of(plan.num_jobs() - 1).first_part, own);
    };
    if (plan.spread && plan.spread->has_solvers_at_hand && !is_one_group(plan)) prepare(plan, add_solvers);
    ranks_.together([&] {
      if (!plan.spread) add_solvers();
      put_whole(own, "option/number of batches", plan.num_jobs());
      std::vector<double> groups(options_.ranks_per_sample.begin(), options_.ranks_per_sample.end());
      groups.push_back(options_.dispatcher ? 1 : 0);
      own.put("option/set of MpiOptions", groups);
    });
    std::string first = batch_format.encoded(own);
    ranks_.broadcast(first);
    ranks_.together([&] {
      if (const auto difference = first_difference(own, batch_format.decoded(first, "A message")))
        throw InvalidInput("It has a different study from the first rank, with ", *difference,
                           ". Make the same call on all ranks.");
    });
  }

  Ranks ranks_;
  MpiOptions options_;
  mutable std::shared_ptr<RankGroups> groups_;  // during a study
};

}  // namespace excita::detail
