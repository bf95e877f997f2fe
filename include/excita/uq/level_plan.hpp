#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <iterator>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/core/detail/calling_thread.hpp"
#include "excita/observe/progress_bar.hpp"
#include "excita/uq/detail/multilevel/level_tally.hpp"
#include "excita/uq/multilevel_options.hpp"

namespace excita {

/// A function of (level, sample) with an Averageable result. It may have cost(level) and num_levels(). It may
/// also have batch(level, samples), which gives the results of up to batch_size(level) consecutive samples at
/// once; any that it leaves off the end are run one by one.
template <class Quantity>
concept LevelQuantity = requires(const Quantity& quantity, int level, const Sample& sample) {
  { detail::detached(quantity(level, sample)) } -> Averageable;
};

namespace detail {

template <LevelQuantity Quantity>
using ResultOf = decltype(detached(std::declval<const Quantity&>()(0, Sample())));

/// Consecutive samples, each on the levels from `lowest` to its finest.
struct SampleRuns {
  Sample first;
  Index count;
  int lowest;
};

/// The runs of one level and replicate.
struct Stretch {
  SampleRuns runs;
  Index per_job = 1, first_job = 0;
};

/// A LevelQuantity as estimators see it, so that they are compiled once for each type of result.
template <class Value>
class AnyQuantity {
 public:
  virtual ~AnyQuantity() = default;

  virtual Value run(int level, const Sample& sample) const = 0;
  virtual std::vector<Value> batch(int level, std::span<const Sample> samples) const = 0;
  virtual Index batch_size(int level) const = 0;
  virtual double cost(int level) const = 0;
};

/// It refers to the quantity, and fills in the members that this lacks.
template <LevelQuantity Quantity, class Value = ResultOf<Quantity>>
class QuantityOf final : public AnyQuantity<Value> {
 public:
  explicit QuantityOf(const Quantity& quantity) : quantity_(quantity) {}

  static_assert(!LiesInParts<Value>,
                "A distributed field cannot be the result of estimate() or sobol_indices(), as each rank has "
                "only its part. Return numbers, such as its values at some points, or use monte_carlo().");

  Value run(int level, const Sample& sample) const override { return detached(quantity_(level, sample)); }

  std::vector<Value> batch([[maybe_unused]] int level,
                           [[maybe_unused]] std::span<const Sample> samples) const override {
    if constexpr (is_batched) return quantity_.batch(level, samples);
    return {};
  }

  Index batch_size([[maybe_unused]] int level) const override {
    if constexpr (is_batched) return std::max<Index>(quantity_.batch_size(level), 1);
    return 1;
  }

  double cost(int level) const override {
    if constexpr (requires { quantity_.cost(level); }) return quantity_.cost(level);
    return std::exp2(3 * level);
  }

 private:
  static constexpr bool is_batched = requires(const Quantity& quantity, std::span<const Sample> samples) {
    quantity.batch(0, samples);
  };

  const Quantity& quantity_;
};

/// The runs of an estimator, as a plan for run_in_order(). Results are tallied one by one in the order of
/// their samples.
template <class Value>
class LevelPlan {
 public:
  using Runs = SampleRuns;
  using Result = std::vector<std::vector<Value>>;  // by level and sample

  LevelPlan(const AnyQuantity<Value>& quantity, const MultilevelOptions& options)
      : quantity_(quantity),
        options_(options),
        coarsest_(coarsest_level(options.samples)),
        bar_(options.progress ? stderr : nullptr) {}

  /// Plans the runs that take the levels to these counts. The finest go first, so that short ones fill the
  /// end.
  void extend_to(const std::vector<Index>& samples) {
    const std::vector<Index> done = std::exchange(samples_, samples);
    while (coarsest_ + tallies_.size() < samples.size()) tallies_.emplace_back(options_.replicates);
    const double before = planned_;
    stretches_.clear();
    for (int level = static_cast<int>(samples.size()) - 1; level >= coarsest_; --level) {
      const std::vector<Index>& taken = is_reversed() ? samples : done;
      const std::size_t place = is_reversed() ? level + 1 : level;
      const Index begin = place < taken.size() ? taken[place] : 0;
      const int lowest = is_reversed() ? coarsest_ : std::max(level - 1, coarsest_);
      for (Index replicate = 0; replicate < options_.replicates && begin < samples[level]; ++replicate) {
        const Sample first = first_sample(level, replicate, begin);
        planned_ += cost_of(stretches_.emplace_back(Stretch{{first, samples[level] - begin, lowest}}).runs);
      }
    }
    num_jobs_ = 0;
    for (Stretch& stretch : stretches_) {
      stretch.per_job = samples_per_job(stretch.runs, planned_ - before);
      stretch.first_job = std::exchange(num_jobs_, num_jobs_ + ceil_div(stretch.runs.count, stretch.per_job));
    }
  }

  const MultilevelOptions& options() const { return options_; }
  Index num_jobs() const { return num_jobs_; }
  static Index next_wanted(Index job) { return job; }

  /// The first that a level runs from `index` on.
  Sample first_sample(int level, Index replicate, Index index) const {
    return {index,
            options_.sampling,
            options_.seed,
            replicate,
            is_reversed() ? coarsest_ : level,
            options_.randomised,
            level};
  }

  Runs runs_of(Index job) const {
    const Stretch& stretch = std::partition_point(
        stretches_.begin(), stretches_.end(), [&](const Stretch& one) { return one.first_job <= job; })[-1];
    Runs runs = stretch.runs;
    const Index skipped = (job - stretch.first_job) * stretch.per_job;
    runs.first.index += skipped;
    runs.count = std::min(runs.count - skipped, stretch.per_job);
    return runs;
  }

  std::function<Result(Index, const std::atomic<bool>&)> make_worker() const {
    return [this](Index job, const std::atomic<bool>& failed) {
      const Runs runs = runs_of(job);
      Result results(runs.first.finest_level + 1 - runs.lowest);
      for (Index begin = 0; begin < runs.count; begin += lanes_of(runs)) {
        std::vector<Sample> samples(std::min(runs.count - begin, lanes_of(runs)), runs.first);
        for (Index k = 0; k < std::ssize(samples); ++k) samples[k].index += begin + k;
        for (int level = runs.lowest; level <= runs.first.finest_level && !failed; ++level) {
          std::vector<Value> more = run(quantity_, level, samples);
          std::move(more.begin(), more.end(), std::back_inserter(results[level - runs.lowest]));
        }
      }
      return results;
    };
  }

  /// It is compiled once, so that it rounds alike wherever the results come from.
  [[gnu::noinline]] void commit(Index number, const Result& results) {
    const Runs job = runs_of(number);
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

  std::vector<LevelTally<Value>>& tallies() { return tallies_; }
  double cost() const { return planned_; }

  std::vector<LevelSummary> table() const {
    std::vector<LevelSummary> rows;
    for (int level = coarsest_; level < std::ssize(samples_); ++level) {
      const double below = level > coarsest_ && !is_reversed() ? cost_of(level - 1) : 0;
      rows.push_back(tallies_[level - coarsest_].summary(level, cost_of(level) + below));
    }
    return rows;
  }

  /// Names the sample in an error of action(), unless memory or the thread is at fault.
  template <class Action>
  static void blaming(int level, const Sample& sample, const Action& action) {
    try {
      action();
    } catch (const OutOfMemory&) {
      throw;
    } catch (const NeedsCallingThread&) {
      throw;
    } catch (const Error& cause) {
      throw SampleFailed(level, sample, cause.what());
    }
  }

  /// The finite results of consecutive samples, as a batch where the quantity has one.
  static std::vector<Value> run(const AnyQuantity<Value>& quantity, int level,
                                std::span<const Sample> samples) {
    std::vector<Value> results = quantity.batch(level, samples);
    for (std::size_t k = 0; k < samples.size(); ++k) {
      blaming(level, samples[k], [&] {
        if (k == results.size()) results.push_back(quantity.run(level, samples[k]));
        if (const std::optional<std::string> flaw = flaw_of<Value>(results[k]))
          throw Error("Its result", *flaw);
      });
    }
    return results;
  }

 private:
  Index lanes_of(const Runs& runs) const { return quantity_.batch_size(runs.first.finest_level); }

  /// Cheap runs go together, since each job may be a message or a file. Stored batches are named after their
  /// samples, so this rule is part of their format.
  Index samples_per_job(const Runs& runs, double total_cost) const {
    constexpr double jobs = 4096;
    Index count = lanes_of(runs);
    while (2 * count <= 64 && cost_of({runs.first, 2 * count, runs.lowest}) * jobs <= total_cost) count *= 2;
    return count;
  }

  bool is_reversed() const { return options_.construction == Construction::reversed; }

  double cost_of(int level) const {
    const double cost = options_.cost ? options_.cost(level) : quantity_.cost(level);
    require_positive("The cost of a level", cost, "Model it as unknowns times steps.");
    return cost;
  }

  double cost_of(const Runs& job) const {
    double cost = 0;
    for (int level = job.lowest; level <= job.first.finest_level; ++level) cost += cost_of(level);
    return cost * static_cast<double>(job.count);
  }

  const AnyQuantity<Value>& quantity_;
  const MultilevelOptions& options_;
  int coarsest_;
  std::vector<Index> samples_;
  std::vector<Stretch> stretches_;
  Index num_jobs_ = 0;
  std::vector<LevelTally<Value>> tallies_;
  double planned_ = 0, spent_ = 0;
  ProgressBar bar_;
};

}  // namespace detail

}  // namespace excita
