#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "excita/core/detail/calling_thread.hpp"

namespace excita::detail {

/// Hands jobs to threads as they fall idle, and commits them one at a time in their order. Each job that is
/// under way or waiting has a slot, in which the caller keeps its result.
class JobQueue {
 public:
  using NextWanted = Borrowed<Index(Index)>;
  using Commit = Borrowed<void(Index job, Index slot)>;
  using Work = Borrowed<void(Index job, Index slot, const std::atomic<bool>& failed)>;

  /// A lone job leaves the threads to its own loops.
  explicit JobQueue(Index num_jobs)
      : num_jobs_(num_jobs), threads_(num_jobs > 1 ? available_threads() : 1), slots_(2 * threads_) {}

  Index num_slots() const { return 2 * threads_; }

  /// Each thread's task calls serve(). From the first job that needs the calling thread, that runs them all.
  void run(Task task) {
    run_tasks(threads_, true, task);
    if (needs_calling_thread_) {
      slots_.assign(slots_.size(), {});
      next_job_ = last_seen_, handed_out_ = committed_;
      failed_ = false, failure_ = nullptr;
      run_tasks(1, false, task);
    }
    if (failure_) std::rethrow_exception(failure_);
  }

  [[gnu::noinline]] void serve(NextWanted next_wanted, Work work, Commit commit) {
    std::unique_lock lock(mutex_);
    while (true) {
      while (!failed_ && handed_out_ - committed_ >= num_slots()) room_.wait(lock);
      const Index job = next_wanted(next_job_);
      if (failed_ || job >= num_jobs_) return;
      next_job_ = job + 1;
      const Index slot = handed_out_++ % num_slots();
      std::exception_ptr error;
      lock.unlock();
      try {
        work(job, slot, failed_);
      } catch (...) {
        error = std::current_exception();
      }
      lock.lock();
      slots_[slot] = {job, error};
      commit_in_order(next_wanted, commit);
      room_.notify_all();
    }
  }

 private:
  static constexpr Index none = -1;

  struct Finished {
    Index job = none;
    std::exception_ptr error{};
  };

  void commit_in_order(NextWanted next_wanted, Commit commit) {
    try {
      for (; !failed_ && slots_[committed_ % num_slots()].job != none; ++committed_) {
        const Finished finished = std::exchange(slots_[committed_ % num_slots()], {});
        if (next_wanted(finished.job) != finished.job) continue;
        last_seen_ = finished.job;
        if (finished.error) std::rethrow_exception(finished.error);
        commit(finished.job, committed_ % num_slots());
      }
    } catch (const NeedsCallingThread&) {
      failure_ = std::current_exception();
      failed_ = needs_calling_thread_ = true;
    } catch (...) {
      failure_ = std::current_exception();
      failed_ = true;
    }
  }

  Index num_jobs_, threads_;
  std::mutex mutex_;
  std::condition_variable room_;
  std::vector<Finished> slots_;
  Index next_job_ = 0, handed_out_ = 0, committed_ = 0, last_seen_ = 0;
  bool needs_calling_thread_ = false;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

/// Runs a plan's jobs on all threads. What is committed, and which exception is thrown, never depends on the
/// threads, and only a few results wait at any time.
///
/// The Plan numbers its num_jobs() from 0. next_wanted(job) is the first from there on that the commits so
/// far leave a use for. make_worker() gives a worker(job, failed), which returns a Result unless it sees
/// `failed` and gives up, and commit(job, result) takes that. next_wanted() and commit() are called under a
/// lock.
template <class Plan>
EXCITA_ENTRY void run_in_order(Plan& plan) {
  JobQueue queue(plan.num_jobs());
  std::vector<std::optional<typename Plan::Result>> results(queue.num_slots());
  queue.run([&](Index /*thread*/) {
    auto worker = plan.make_worker();
    queue.serve([&](Index job) { return plan.next_wanted(job); },
                [&](Index job, Index slot, const std::atomic<bool>& failed) {
                  results[slot].emplace(worker(job, failed));
                },
                [&](Index job, Index slot) {
                  plan.commit(job, std::move(*results[slot]));
                  results[slot].reset();
                });
  });
}

}  // namespace excita::detail
