#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "excita/observe/progress_bar.hpp"
#include "excita/uq/batch_runner.hpp"

namespace excita::detail {

/// The batches of one ensemble after another, as a plan for OrderedJobs.
template <class Solver, class Measure>
class SweepPlan {
 public:
  using Runner = BatchRunner<Solver>;
  using Value = decltype(std::declval<Measure&>().finish(std::declval<const typename Runner::Path&>()));
  static_assert(
      Averageable<Value>,
      "An ensemble's quantity must return a number, a vector, a TimeSeries or a Field: see Averageable.");
  using Result = Tally<Value>;

  /// The runner of one ensemble, built by the first thread that needs it and freed after the last.
  struct Prototype {
    std::mutex building;
    std::optional<Runner> runner;
    double steps = 1;
  };

  struct Job {
    Index ensemble, offset;  ///< offset: of its first sample.
    std::shared_ptr<Prototype> prototype;
  };

  /// with_solver(k, use) calls use(solver of ensemble k).
  using WithSolver = std::function<void(Index, const std::function<void(const Solver&)>&)>;

  SweepPlan(Index ensembles, WithSolver with_solver, const EnsembleOptions& options,
            const Measure& measurement)
      : with_solver_(std::move(with_solver)),
        options_(options),
        measurement_(measurement),
        ensembles_(ensembles),
        bar_(options.progress ? stderr : nullptr) {
    check(options);
  }

  bool has_several_jobs() const { return ensembles_.size() > 1 || options_.samples > batch_size; }

  std::optional<Job> next() {
    const auto is_over = [&] { return cursor_.offset >= options_.samples || discards(cursor_); };
    while (cursor_.ensemble < std::ssize(ensembles_) && is_over())
      cursor_ = {cursor_.ensemble + 1, 0, nullptr};
    if (cursor_.ensemble == std::ssize(ensembles_)) return std::nullopt;
    if (!cursor_.prototype) cursor_.prototype = std::make_shared<Prototype>();
    const Job job = cursor_;
    cursor_.offset += batch_size;
    return job;
  }

  bool discards(const Job& job) const { return ensembles_[job.ensemble].on_target; }

  void commit(const Job& job, Result batch) {
    Ensemble& ensemble = ensembles_[job.ensemble];
    ensemble.tally.merge(std::move(batch), options_.first_sample + job.offset);
    ensemble.on_target = options_.standard_error > 0 &&
                         ensemble.tally.samples() >= std::min(options_.min_samples, options_.samples) &&
                         ensemble.tally.moments().is_within(options_.standard_error);
    if (ensemble.on_target)
      advance(static_cast<double>(std::max<Index>(options_.samples - job.offset - batch_size, 0)));
  }

  std::function<Result(const Job&, const std::atomic<bool>&)> make_worker() {
    return [this, ensemble = Index{-1}, runner = std::optional<Runner>()](
               const Job& job, const std::atomic<bool>& failed) mutable {
      if (ensemble != job.ensemble) runner.emplace(prototype_of(job));
      ensemble = job.ensemble;
      const auto count = static_cast<int>(std::min<Index>(batch_size, options_.samples - job.offset));
      return runner->template run<Value>(options_.first_sample + job.offset, count, options_, measurement_,
                                         [&](Index samples) {
                                           if (failed) throw Error("Another batch failed.");
                                           advance(static_cast<double>(samples) / job.prototype->steps);
                                         });
    };
  }

  std::vector<Estimate<Value>> estimates() && {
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
      all.push_back(
          std::move(ensemble.tally).estimate(ensemble.on_target || options_.standard_error == 0, shape));
    }
    return all;
  }

 private:
  struct Ensemble {
    Result tally;
    bool on_target = false;
  };

  const Runner& prototype_of(const Job& job) {
    const std::lock_guard lock(job.prototype->building);
    if (!job.prototype->runner) {
      with_solver_(job.ensemble, [&](const Solver& solver) {
        job.prototype->steps = static_cast<double>(step_at(options_.end_time, solver.dt()));
        job.prototype->runner.emplace(solver);
      });
    }
    return *job.prototype->runner;
  }

  void advance(double samples) {
    if (!options_.progress) return;
    const std::lock_guard lock(bar_mutex_);
    const double total = static_cast<double>(options_.samples) * static_cast<double>(ensembles_.size());
    samples_done_ += samples;
    bar_.show(std::min(samples_done_ / total, 0.999),
              [&] { return text(static_cast<Index>(samples_done_), " samples"); });
  }

  WithSolver with_solver_;
  EnsembleOptions options_;
  const Measure& measurement_;
  std::vector<Ensemble> ensembles_;
  Job cursor_{0, 0, nullptr};
  std::mutex bar_mutex_;
  ProgressBar bar_;
  double samples_done_ = 0;
};

}  // namespace excita::detail
