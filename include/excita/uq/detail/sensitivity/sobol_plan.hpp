#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "excita/uq/detail/sensitivity/sobol_tally.hpp"
#include "excita/uq/level_plan.hpp"
#include "excita/uq/sobol_options.hpp"
#include "excita/uq/sobol_result.hpp"

namespace excita::detail {

/// The runs for Sobol's indices, as a plan for run_in_order(). A job takes consecutive samples of a replicate
/// through all their *variants*: the first copy, the second, and the first with each input of the second.
template <class Value>
class SobolPlan {
 public:
  struct Result {
    std::optional<Value> first{};   ///< It lends its shape to the indices.
    std::vector<double> entries{};  ///< By sample, variant and entry.
  };

  SobolPlan(const AnyQuantity<Value>& quantity, const SobolOptions& options, int level)
      : quantity_(quantity),
        options_(options),
        inputs_(inputs_of(options)),
        level_(level),
        per_job_(samples_per_job()),
        tally_(std::ssize(inputs_), options.replicates, options.samples),
        bar_(options.progress ? stderr : nullptr) {}

  const SobolOptions& options() const { return options_; }
  const std::vector<InputGroup>& inputs() const { return inputs_; }
  int level() const { return level_; }
  Index num_jobs() const { return options_.replicates * jobs_per_replicate(); }
  static Index next_wanted(Index job) { return job; }

  Index num_samples(Index job) const {
    return std::min(per_job_, options_.samples - first_sample(job).index);
  }

  Sample first_sample(Index job, Index variant = 0) const {
    SecondCopy second{.everything = variant == 1};
    if (variant > 1) second = {inputs_[variant - 2].coordinates, inputs_[variant - 2].path};
    return {.index = job % jobs_per_replicate() * per_job_,
            .sampling = options_.sampling,
            .seed = options_.seed,
            .replicate = job / jobs_per_replicate(),
            .finest_level = level_,
            .second_copy = std::move(second)};
  }

  std::function<Result(Index, const std::atomic<bool>&)> make_worker() const {
    return [this](Index job, const std::atomic<bool>& failed) {
      Result result;
      const Index count = num_samples(job), lanes = quantity_.batch_size(level_);
      for (Index variant = 0; variant < num_variants(); ++variant) {
        for (Index begin = 0; begin < count && !failed; begin += lanes) {
          std::vector<Sample> samples(std::min(count - begin, lanes), first_sample(job, variant));
          for (Index k = 0; k < std::ssize(samples); ++k) samples[k].index += begin + k;
          const std::vector<Value> values = LevelPlan<Value>::run(quantity_, level_, samples);
          for (Index k = 0; k < std::ssize(samples); ++k)
            put(values[k], (begin + k) * num_variants() + variant, count * num_variants(), result);
        }
      }
      return result;
    };
  }

  void commit(Index job, const Result& result) {
    if (!shape_) shape_.emplace(*result.first);
    const Index count = num_samples(job), entries = std::ssize(entries_of_result(*shape_));
    require_entries(std::ssize(entries_of_result(*result.first)), entries);
    const Index each = num_variants() * entries, replicate = first_sample(job).replicate;
    if (std::ssize(result.entries) != count * each) Archive::refuse("results");
    for (Index k = 0; k < count; ++k)
      tally_.add(replicate, std::span(result.entries).subspan(k * each, each));
    bar_.show(static_cast<double>(job + 1) / static_cast<double>(num_jobs()),
              [&] { return text("replicate ", replicate); });
  }

  SobolTally& tally() { return tally_; }
  std::optional<Value>& shape() { return shape_; }

  EXCITA_RARE SobolIndices<Value> indices() const {
    Index with_gaps = 0;
    for (Index k = 0; k < tally_.num_entries(); ++k) with_gaps += tally_.has_gaps(k) ? 1 : 0;
    if (with_gaps > 0) {
      warn("Some samples lack ", with_gaps, " of the result's ", tally_.num_entries(),
           " entries, whose Sobol indices are therefore NaN. Return a value for every sample, such as the "
           "end ",
           "time for a place that is never activated, or a bool that says whether there is one.");
    }
    SobolIndices<Value> all{{},
                            {},
                            {},
                            {},
                            {},
                            shaped([&](Index k) { return tally_.mean(k); }),
                            shaped([&](Index k) { return tally_.variance(k); }),
                            options_.replicates * options_.samples * num_variants()};
    for (Index input = 0; input < std::ssize(inputs_); ++input) {
      all.names.push_back(inputs_[input].name);
      append(tally_.index(input, SobolKind::first_order), all.first_order, all.overall_first_order);
      append(tally_.index(input, SobolKind::total), all.total, all.overall_total);
    }
    return all;
  }

 private:
  Index num_variants() const { return std::ssize(inputs_) + 2; }
  Index jobs_per_replicate() const { return ceil_div(options_.samples, per_job_); }

  /// A large study has longer jobs, since each may be a message or a file. Stored batches are named after
  /// their samples, so this rule is part of their format.
  Index samples_per_job() const {
    Index count = quantity_.batch_size(level_);
    while (2 * count <= 64 && 2 * count * 1024 <= options_.samples * options_.replicates) count *= 2;
    return count;
  }

  static void require_entries(Index given, Index before) {
    if (given == before) return;
    throw InvalidInput("One result has ", given, " entries, but an earlier one has ", before,
                       ". Return equally many from each sample.");
  }

  static void put(const Value& value, Index run, Index runs, Result& result) {
    const std::vector<double> entries = entries_of_result(value);
    if (!result.first) {
      result.first.emplace(value);
      result.entries.resize(runs * entries.size());
    }
    require_entries(std::ssize(entries), std::ssize(result.entries) / runs);
    std::copy(entries.begin(), entries.end(), result.entries.begin() + run * std::ssize(entries));
  }

  template <class Statistic>
  MeanOf<Value> shaped(const Statistic& statistic) const {
    return shaped_like(*shape_, each_entry(tally_.num_entries(), statistic));
  }

  void append(const IndexByEntry& index, std::vector<SobolIndex<Value>>& by_entry,
              std::vector<SobolIndex<double>>& overall) const {
    const double quantile = student_quantile(options_.replicates - 1);
    by_entry.push_back({shaped([&](Index k) { return index.values[k]; }),
                        shaped([&](Index k) { return index.errors[k]; }),
                        shaped([&](Index k) { return quantile * index.errors[k]; })});
    overall.push_back({index.values.back(), index.errors.back(), quantile * index.errors.back()});
  }

  const AnyQuantity<Value>& quantity_;
  const SobolOptions& options_;
  std::vector<InputGroup> inputs_;
  int level_;
  Index per_job_;
  SobolTally tally_;
  std::optional<Value> shape_;
  ProgressBar bar_;
};

}  // namespace excita::detail
