#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <functional>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/observe/progress_bar.hpp"
#include "excita/uq/detail/ensemble/batch_runner.hpp"

namespace excita::detail {

/// What a thread needs to run the batches of one ensemble.
template <class Value>
struct WatchedRunner {
  BatchRunner runner;
  Cloned<SampleWatch<Value>> watch;
};

/// Where samples end early, a job has many batches, so that its lanes seldom wait for its last samples. The
/// results do not depend on this. Stored or sent jobs must be the same for all, whatever their threads.
template <class Value>
Index batches_per_job(const EnsembleOptions& options, bool is_shared) {
  check(options);
  if (options.batches_per_job > 0) return options.batches_per_job;
  const Index batches = (options.samples - 1) / batch_size + 1, threads = available_threads();
  const bool is_small = std::is_trivially_copyable_v<Value> && options.target_standard_error == 0;
  const Index wanted = is_shared ? static_cast<Index>(std::sqrt(batches)) : (batches - 1) / threads + 1;
  return std::clamp<Index>(wanted, 1, is_small ? 256 : 16);
}

/// The batches of one ensemble after another, as a plan for run_in_order().
template <class Value>
class SweepPlan {
 public:
  using Result = Batches<Value>;
  using Runner = WatchedRunner<Value>;
  using MakeRunner = Borrowed<Runner(Index ensemble, Batching)>;

  SweepPlan(Index ensembles, MakeRunner make_runner, const EnsembleOptions& options,
            Index batches_per_job = 1)
      : make_runner_(make_runner),
        options_(options),
        job_size_(batches_per_job * batch_size),
        jobs_(std::min((options.samples - 1) / job_size_ + 1,
                       std::numeric_limits<Index>::max() / 2 / (ensembles + 1))),
        ensembles_(ensembles),
        bar_(options.progress ? stderr : nullptr) {
    check(options);
  }

  const EnsembleOptions& options() const { return options_; }

  Index num_ensembles() const { return std::ssize(ensembles_); }
  const Tally<Value>& tally(Index ensemble) const { return ensembles_[ensemble].tally; }

  Index num_jobs() const { return first_job(num_ensembles()); }
  Index first_job(Index ensemble) const { return ensemble * jobs_; }
  Index ensemble_of(Index job) const { return job / jobs_; }
  std::uint64_t first_sample(Index job) const { return options_.first_sample + job % jobs_ * job_size_; }
  Index num_samples(Index job) const { return std::min(job_size_, samples_from(job)); }

  Index next_wanted(Index job) const {
    while (job < num_jobs() && ensembles_[ensemble_of(job)].on_target) job = first_job(ensemble_of(job) + 1);
    return job;
  }

  /// This and estimates() are compiled once, so that they round alike wherever the batches come from.
  [[gnu::noinline]] void commit(Index job, Result batches) {
    Ensemble& ensemble = ensembles_[ensemble_of(job)];
    for (std::size_t k = 0; k < batches.tallies.size() && !ensemble.on_target; ++k) {
      ensemble.tally.merge(std::move(batches.tallies[k]), first_sample(job) + k * batch_size);
      ensemble.on_target = options_.target_standard_error > 0 &&
                           ensemble.tally.samples() >= std::min(options_.min_samples, options_.samples) &&
                           ensemble.tally.is_within(options_.target_standard_error);
    }
    if (!ensemble.on_target) batches.require_whole();
    advance(0, static_cast<double>(ensemble_of(job)) * static_cast<double>(options_.samples) +
                   static_cast<double>(options_.samples -
                                       (ensemble.on_target ? 0 : samples_from(job) - num_samples(job))));
  }

  std::function<Result(Index, const std::atomic<bool>&)> make_worker() {
    return [this, prototype = std::shared_ptr<Prototype>(), own = Cloned<Runner>()](
               Index job, const std::atomic<bool>& failed) mutable {
      if (!own || prototype->ensemble != ensemble_of(job)) {
        own.reset();  // so that two never take memory at once
        prototype = prototype_of(ensemble_of(job));
        if (is_in_parallel_region()) {
          allocating(prototype->runner->runner.need(), [&] { own = prototype->runner; });
        } else {
          own = std::move(prototype->runner);  // no other thread is there to want a copy
        }
      }
      return own->runner.run(first_sample(job), num_samples(job), options_, own->watch, [&](Index steps) {
        if (failed) throw Error("Another batch failed.");
        advance(static_cast<double>(steps) / prototype->steps, 0);
      });
    };
  }

  /// As a single path, which costs a fraction of a batch and agrees with it to the solver's tolerance.
  Tally<Value> run_first_sample(Index job) const {
    Runner own = make_runner_(ensemble_of(job), Batching::alone);
    return own.runner.run_together(first_sample(job), 1, options_, own.watch);
  }

  [[gnu::noinline]] std::vector<Estimate<Value>> estimates() && {
    bar_.show(1, [] { return ""; });
    // An ensemble in which every sample failed borrows the shape of its result.
    std::optional<Value> shape;
    if constexpr (std::is_default_constructible_v<Value>) shape.emplace();
    for (const Ensemble& ensemble : ensembles_) {
      if (ensemble.tally.first()) shape.emplace(*ensemble.tally.first());
    }
    std::vector<Estimate<Value>> all;
    all.reserve(ensembles_.size());
    for (Ensemble& ensemble : ensembles_) {
      all.push_back(std::move(ensemble.tally)
                        .estimate(ensemble.on_target || options_.target_standard_error == 0, shape));
    }
    return all;
  }

 private:
  /// The runner of one ensemble, built by the first thread that needs it and freed after the last.
  struct Prototype {
    std::mutex building;
    Index ensemble = 0;
    Cloned<Runner> runner;
    double steps = 1;
  };

  struct Ensemble {
    Tally<Value> tally;
    bool on_target = false;
    std::weak_ptr<Prototype> prototype{};
  };

  /// Those of the ensemble, from a job's first on.
  Index samples_from(Index job) const { return options_.samples - job % jobs_ * job_size_; }

  std::shared_ptr<Prototype> prototype_of(Index ensemble) {
    std::unique_lock finding(mutex_);
    std::shared_ptr<Prototype> prototype = ensembles_[ensemble].prototype.lock();
    if (!prototype) ensembles_[ensemble].prototype = prototype = share<Prototype>();
    finding.unlock();
    const std::lock_guard building(prototype->building);
    if (prototype->runner) return prototype;
    Runner made = make_runner_(ensemble, Batching::in_batches);
    prototype->ensemble = ensemble;
    prototype->steps = std::max(static_cast<double>(step_at(options_.end_time, made.runner.dt())), 1.0);
    prototype->runner = Cloned<Runner>::make(std::move(made));
    return prototype;
  }

  /// Samples that ran elsewhere, or need not run, count once those before them are `committed`.
  void advance(double samples, double committed) {
    if (!options_.progress) return;
    const std::lock_guard lock(mutex_);
    const double total = static_cast<double>(options_.samples) * static_cast<double>(ensembles_.size());
    samples_done_ = std::max(samples_done_ + samples, committed);
    bar_.show(std::min(samples_done_ / total, 0.999),
              [&] { return text(static_cast<Index>(samples_done_), " samples"); });
  }

  MakeRunner make_runner_;
  EnsembleOptions options_;
  Index job_size_, jobs_;  // the latter of each ensemble
  std::vector<Ensemble> ensembles_;
  std::mutex mutex_;
  ProgressBar bar_;
  double samples_done_ = 0;
};

template <class Run>
struct SweepSolvers {
  /// with_solver(k, use) calls use(solver of ensemble k).
  Borrowed<void(Index, Borrowed<void(const Run&)>)> with_solver;
  bool are_at_hand;  ///< Otherwise each call builds one.
};

}  // namespace excita::detail
