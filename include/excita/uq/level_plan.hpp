#pragma once

#include <algorithm>
#include <atomic>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/observe/progress_bar.hpp"

#include "excita/uq/level_tally.hpp"
#include "excita/uq/multilevel_options.hpp"

namespace excita {

/// A function of (level, sample) with an Averageable result. It may have cost(level) and num_levels(). It may
/// also have batch(level, samples), which gives the results of up to batch_size(level) consecutive samples at
/// once; any that it leaves off the end are run one by one.
template <class Quantity>
concept LevelQuantity = requires(const Quantity& quantity, int level, const Sample& sample) {
  { detail::detached(quantity(level, sample)) } -> Averageable;
};

template <LevelQuantity Quantity>
using ResultOf = decltype(detail::detached(std::declval<const Quantity&>()(0, Sample())));

namespace detail {

/// The runs of an estimator, as a plan for OrderedJobs. Results are tallied one by one in the order of their
/// samples.
template <LevelQuantity Quantity>
class LevelPlan {
 public:
  using Value = ResultOf<Quantity>;

  /// Consecutive samples, each on the levels from `lowest` to its finest.
  struct Job {
    Sample first;
    Index count;
    int lowest;
  };
  using Result = std::vector<std::vector<Value>>;  // by level and sample

  LevelPlan(const Quantity& quantity, const MultilevelOptions& options)
      : quantity_(quantity),
        options_(options),
        coarsest_(coarsest_level(options.samples)),
        bar_(options.progress ? stderr : nullptr) {}

  /// Plans the runs that take the levels to these counts.
  void extend_to(const std::vector<Index>& samples) {
    const std::vector<Index> done = std::exchange(samples_, samples);
    while (coarsest_ + tallies_.size() < samples.size()) tallies_.emplace_back(options_.replicates);
    for (int level = coarsest_; level < std::ssize(samples); ++level) {
      const std::vector<Index>& taken = is_reversed() ? samples : done;
      const std::size_t place = is_reversed() ? level + 1 : level;
      const Index begin = place < taken.size() ? taken[place] : 0;
      const int lowest = is_reversed() ? coarsest_ : std::max(level - 1, coarsest_);
      for (Index replicate = options_.replicates; replicate-- > 0 && begin < samples[level];) {
        const Sample first{begin,
                           options_.points,
                           options_.seed,
                           replicate,
                           is_reversed() ? coarsest_ : level,
                           options_.randomised,
                           level};
        planned_ += cost_of(waiting_.emplace_back(Job{first, samples[level] - begin, lowest}));
      }
    }
  }

  bool has_several_jobs() const {
    return waiting_.size() > 1 || (!waiting_.empty() && waiting_[0].count > batch_size(waiting_[0]));
  }

  /// The finest levels go first, so that the short runs fill the end.
  std::optional<Job> next() {
    if (waiting_.empty()) return std::nullopt;
    Job job = waiting_.back();
    job.count = std::min(job.count, batch_size(job));
    waiting_.back().first.index += job.count;
    if ((waiting_.back().count -= job.count) == 0) waiting_.pop_back();
    return job;
  }

  auto make_worker() const {
    return [this](const Job& job, const std::atomic<bool>& failed) {
      std::vector<Sample> samples(job.count, job.first);
      for (Index k = 0; k < job.count; ++k) samples[k].index += k;
      Result results;
      for (int level = job.lowest; level <= job.first.finest_level && !failed; ++level)
        results.push_back(run(level, samples));
      return results;
    };
  }

  static bool discards(const Job& /*job*/) { return false; }

  void commit(const Job& job, const Result& results) {
    const int finest = job.first.finest_level;
    Sample sample = job.first;
    for (Index k = 0; k < job.count; ++k, ++sample.index) {
      for (int level = is_reversed() ? coarsest_ : finest; level <= finest; ++level) {
        const Value& below =
            results[std::max(level - 1 - job.lowest, 0)][k];  // not a pointer, for the sake of bool
        blaming(level, sample, [&] {
          tallies_[level - coarsest_].add(sample.replicate, results[level - job.lowest][k],
                                          level > coarsest_ ? &below : nullptr);
        });
      }
    }
    spent_ += cost_of(job);
    bar_.show(spent_ / planned_, [&] { return text("level ", finest); });
  }

  const std::vector<LevelTally<Value>>& tallies() const { return tallies_; }
  double cost() const { return planned_; }

  std::vector<LevelSummary> table() const {
    std::vector<LevelSummary> rows;
    for (int level = coarsest_; level < std::ssize(samples_); ++level) {
      const double below = level > coarsest_ && !is_reversed() ? cost_of(level - 1) : 0;
      rows.push_back(tallies_[level - coarsest_].summary(level, cost_of(level) + below));
    }
    return rows;
  }

 private:
  static constexpr bool is_batched = requires(const Quantity& quantity, std::span<const Sample> samples) {
    quantity.batch(0, samples);
  };

  Index batch_size([[maybe_unused]] const Job& job) const {
    if constexpr (is_batched) return std::max<Index>(quantity_.batch_size(job.first.finest_level), 1);
    return 1;
  }

  bool is_reversed() const { return options_.construction == Construction::reversed; }

  double cost_of(int level) const {
    double cost = std::exp2(3 * level);
    if constexpr (requires { quantity_.cost(level); }) cost = quantity_.cost(level);
    if (options_.cost) cost = options_.cost(level);
    require_positive("The cost of a level", cost, "Model it as unknowns times steps.");
    return cost;
  }

  double cost_of(const Job& job) const {
    double cost = 0;
    for (int level = job.lowest; level <= job.first.finest_level; ++level) cost += cost_of(level);
    return cost * static_cast<double>(job.count);
  }

  template <class Action>
  static void blaming(int level, const Sample& sample, const Action& action) {
    try {
      action();
    } catch (const Error& cause) {
      throw SampleFailed(level, sample, cause.what());
    }
  }

  std::vector<Value> run(int level, std::span<const Sample> samples) const {
    std::vector<Value> results;
    if constexpr (is_batched) results = quantity_.batch(level, samples);
    for (std::size_t k = 0; k < samples.size(); ++k) {
      blaming(level, samples[k], [&] {
        if (k == results.size()) results.push_back(detached(quantity_(level, samples[k])));
        if (const std::optional<std::string> flaw = flaw_of<Value>(results[k]))
          throw Error("Its result", *flaw);
      });
    }
    return results;
  }

  const Quantity& quantity_;
  const MultilevelOptions& options_;
  int coarsest_;
  std::vector<Index> samples_;
  std::vector<Job> waiting_;  // of any length
  std::vector<LevelTally<Value>> tallies_;
  double planned_ = 0, spent_ = 0;
  ProgressBar bar_;
};

}  // namespace detail

}  // namespace excita
