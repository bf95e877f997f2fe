#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <map>
#include <mutex>
#include <optional>
#include <utility>

#include "excita/core/detail/threads.hpp"

namespace excita::detail {

/// Runs jobs on all threads as they fall idle, and commits their results one at a time in their order. What
/// is committed, and which exception is thrown, therefore never depends on the threads. Only a few results
/// wait at any time.
///
/// The Plan numbers its num_jobs() from 0. next_wanted(job) is the first from there on that the commits so
/// far leave a use for. make_worker() gives a worker(job, failed), which returns a Result unless it sees
/// `failed` and gives up, and commit(job, result) takes that. next_wanted() and commit() are called under a
/// lock.
template <class Plan>
class OrderedJobs {
 public:
  explicit OrderedJobs(Plan& plan) : plan_(plan) {}

  /// A lone job leaves the threads to its own loops.
  void run() {
    const int threads = plan_.num_jobs() > 1 ? available_threads() : 1;
    most_ahead_ = 2 * Index{threads};
    run_tasks(threads, true, [&](Index /*thread*/) { work(); });
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  struct Outcome {
    Index job;
    std::optional<typename Plan::Result> result{};
    std::exception_ptr error{};
  };

  void work() {
    auto worker = plan_.make_worker();
    std::unique_lock lock(mutex_);
    while (true) {
      room_.wait(lock, [&] { return failed_ || handed_out_ - committed_ < most_ahead_; });
      const Index job = plan_.next_wanted(next_job_);
      if (failed_ || job >= plan_.num_jobs()) return;
      next_job_ = job + 1;
      const Index ticket = handed_out_++;
      Outcome outcome{job};
      lock.unlock();
      try {
        outcome.result.emplace(worker(job, failed_));
      } catch (...) {
        outcome.error = std::current_exception();
      }
      lock.lock();
      waiting_.emplace(ticket, std::move(outcome));
      commit_in_order();
      room_.notify_all();
    }
  }

  void commit_in_order() {
    try {
      for (; !failed_ && waiting_.contains(committed_); waiting_.erase(committed_++)) {
        Outcome& outcome = waiting_.at(committed_);
        if (plan_.next_wanted(outcome.job) != outcome.job) continue;
        if (outcome.error) std::rethrow_exception(outcome.error);
        plan_.commit(outcome.job, std::move(*outcome.result));
      }
    } catch (...) {
      failure_ = std::current_exception();
      failed_ = true;
    }
  }

  Plan& plan_;
  std::mutex mutex_;
  std::condition_variable room_;
  std::map<Index, Outcome> waiting_;
  Index next_job_ = 0, handed_out_ = 0, committed_ = 0, most_ahead_ = 1;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

}  // namespace excita::detail
