#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <map>
#include <mutex>
#include <optional>
#include <utility>

#include "excita/core/threads.hpp"

namespace excita::detail {

/// Runs jobs on all threads as they fall idle, and commits their results one at a time in the order in
/// which the jobs were handed out. What is committed, and which exception is thrown, therefore never
/// depends on the threads. Only a few results wait at any time.
///
/// The Plan has next() -> optional<Job>, make_worker(), whose worker(job, failed) gives a result unless it
/// sees `failed` and gives up, and
/// commit(job, result), or discards(job) if the result is not wanted after all. All but the workers are
/// called under a lock.
template <class Plan>
class OrderedJobs {
 public:
  explicit OrderedJobs(Plan& plan) : plan_(plan) {}

  /// With one job at most, `threaded` is false, and the job's own loops get the threads.
  void run(bool threaded) {
    const int threads = threaded ? available_threads() : 1;
    most_ahead_ = 2 * Index{threads};
    run_tasks(threads, true, [&](Index /*thread*/) { work(); });
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  using Job = typename Plan::Job;

  struct Outcome {
    Job job;
    std::optional<typename Plan::Result> result{};
    std::exception_ptr error{};
  };

  void work() {
    auto worker = plan_.make_worker();
    std::unique_lock lock(mutex_);
    while (true) {
      room_.wait(lock, [&] { return failed_ || handed_out_ - committed_ < most_ahead_; });
      const std::optional<Job> job = failed_ ? std::nullopt : plan_.next();
      if (!job) return;
      const Index ticket = handed_out_++;
      Outcome outcome{*job};
      lock.unlock();
      try {
        outcome.result.emplace(worker(*job, failed_));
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
        if (plan_.discards(outcome.job)) continue;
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
  Index handed_out_ = 0, committed_ = 0, most_ahead_ = 1;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

}  // namespace excita::detail
