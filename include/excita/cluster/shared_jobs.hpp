#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/cluster/detail/job_counters.hpp"
#include "excita/cluster/detail/mailbox.hpp"
#include "excita/cluster/detail/rank_groups.hpp"
#include "excita/core/detail/archive_entries.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/uq/detail/jobs/packed_plan.hpp"

namespace excita {

struct MpiOptions {
  /// How many ranks run a sample together, on level 0, 1, ...; the last number holds for all finer levels. If
  /// it is given, a rank runs one sample at a time, on the calling thread, and that may call MPI or use
  /// petsc(). Without it a sample has one rank, or all of them if the study is given a Distributed solver.
  std::vector<int> ranks_per_sample{};
  /// Rank 0 only hands out work and merges. That helps where one-sided calls need their target's attention,
  /// as over TCP.
  bool dispatcher = false;
};

namespace detail {

/// run_in_order() over ranks. Jobs of one group size form a stage, the finest levels first. Each stage
/// divides the ranks into groups, which take jobs until it has no more and then move on by themselves, as do
/// the ranks left over. Rank 0 commits the results in their order.
class SharedJobs {
 public:
  SharedJobs(const Ranks& ranks, const PackedPlan& plan, const std::vector<int>& ranks_per_sample,
             RankGroups& groups)
      : ranks_(ranks),
        plan_(plan),
        has_groups_(!ranks_per_sample.empty()),
        groups_(groups),
        stages_(stages_of(ranks_per_sample)),
        counters_(ranks, static_cast<int>(stages_.size())),
        mailbox_(ranks) {}

  /// Returns, on rank 0, the failure of the first job that had one.
  std::optional<RankFailed> run() {
    for (const Stage& stage : stages_) groups_.of_size(stage.ranks);
    for (int stage = 0; stage < std::ssize(stages_); ++stage) {
      auto& [members, kept] = groups_.of_size(stages_[stage].ranks);
      if (!members.has_this_rank()) continue;
      const OnGroup on_group(has_groups_ ? members.ranks() : Ranks(MPI_COMM_SELF), &kept);
      work_through(stage, members.ranks());
    }
    mailbox_.close();
    while (ranks_.rank() == 0 && mailbox_.expects_more()) collect();
    mailbox_.flush();
    if (ranks_.rank() > 0 || failure_ || next_ >= plan_.num_jobs()) return failure_;
    return RankFailed(
        ranks_.world_rank(),
        text("No rank was given batch ", next_, ". Open MPI 4 can mix up studies that run at once on ",
             "parts of a communicator: give mpirun the option --mca osc sm,pt2pt."));
  }

 private:
  struct Stage {
    Index begin, end;
    int ranks;
  };

  int num_groups(const Stage& stage) const { return groups_.workers() / stage.ranks; }

  std::vector<Stage> stages_of(const std::vector<int>& sizes) const {
    std::vector<Stage> stages;
    for (Index begin = 0; begin < plan_.num_jobs(); begin = stages.back().end) {
      const int level = plan_.place_of(begin).level;
      const int size = sizes.empty() ? 1 : sizes[std::min<std::size_t>(level, sizes.size() - 1)];
      Index inside = begin, end = plan_.num_jobs();
      while (inside + 1 < end) {
        const Index middle = inside + (end - inside) / 2;
        (sizes.empty() || plan_.place_of(middle).level == level ? inside : end) = middle;
      }
      stages.push_back({begin, end, std::min(size, groups_.workers())});
    }
    return stages;
  }

  void work_through(int number, const Ranks& group) {
    const Stage& stage = stages_[number];
    const Index even_share = ceil_div(stage.end - stage.begin, Index{num_groups(stage)});
    std::vector<PackedPlan::Worker> workers(has_groups_ ? 1
                                                        : std::min<Index>(available_threads(), even_share));
    while (true) {
      std::int64_t first = group.rank() == 0 ? stage.begin + counters_.take(number, std::ssize(workers)) : 0;
      group.broadcast(first);
      if (first >= stage.end) return;
      std::vector<std::string> letters(std::min<Index>(std::ssize(workers), stage.end - first));
      run_tasks(std::ssize(letters), true,
                [&](Index k) { letters[k] = letter_for(first + k, workers[k], group); });
      for (Index k = 0; k < std::ssize(letters); ++k) {
        if (letters[k].empty()) workers.resize(1), letters[k] = letter_for(first + k, workers[0], group);
        if (group.rank() == 0) mailbox_.send(std::move(letters[k]));
      }
      if (ranks_.rank() == 0) collect();
    }
  }

  /// A job's result or failure. Only with groups does it call MPI. It is empty if the job needs the calling
  /// thread.
  std::string letter_for(Index job, PackedPlan::Worker& worker, const Ranks& group) const {
    std::string letter;
    const auto work = [&] {
      if (!worker) worker = plan_.make_worker();
      Archive result = worker(job, never_);
      put_whole(result, "job", job);
      letter = batch_format.encoded(result);
      if (letter.size() > Mailbox::longest_letter)
        throw InvalidInput("The results of one batch take more than 2 GB. Return less from each sample.");
    };
    const std::optional<RankFailed> failure = failure_of(ranks_.world_rank(), [&] {
      if (has_groups_) return group.guard(work);
      try {
        work();
      } catch (const NeedsCallingThread&) {
        if (!is_in_parallel_region()) throw;
      }
    });
    if (!failure) return letter;
    Archive report;
    put_whole(report, "job", job);
    put_whole(report, "failed rank", failure->rank);
    put_text(report, "cause", failure->cause);
    return batch_format.encoded(report);
  }

  void collect() {
    const OnGroup alone;
    mailbox_.receive([&](const std::string& letter) {
      if (!failure_)
        failure_ = failure_of(ranks_.world_rank(),
                              [&] { commit_in_order(batch_format.decoded(letter, "A message")); });
      if (failure_) skip_to(plan_.num_jobs());
    });
  }

  void commit_in_order(Archive arrived) {
    const FlushDenormals flush;
    const auto job = static_cast<Index>(get_whole(arrived, "job"));
    if (job < next_) return skip_to(next_);  // the counters may have missed a skip
    waiting_.emplace(job, std::move(arrived));
    while (waiting_.contains(next_)) {
      const Archive& result = waiting_.at(next_);
      if (result.find("cause") != nullptr)
        throw RankFailed(static_cast<int>(get_whole(result, "failed rank")), get_text(result, "cause"));
      plan_.commit(next_, result);
      if (const Index wanted = plan_.next_wanted(++next_); wanted > next_) skip_to(wanted);
      waiting_.erase(waiting_.begin(), waiting_.lower_bound(next_));
    }
  }

  void skip_to(Index job) {
    for (int k = 0; k < std::ssize(stages_); ++k)
      counters_.skip_to(k, std::max<Index>(job - stages_[k].begin, 0));
    next_ = job;
  }

  Ranks ranks_;
  const PackedPlan& plan_;
  bool has_groups_;
  RankGroups& groups_;
  std::vector<Stage> stages_;
  JobCounters counters_;
  Mailbox mailbox_;
  const std::atomic<bool> never_ = false;  // a rank hears of a failure only between jobs
  // On rank 0:
  Index next_ = 0;  // to commit
  std::map<Index, Archive> waiting_;
  std::optional<RankFailed> failure_;
};

}  // namespace detail

}  // namespace excita
