#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/uq/detail/ensemble/intervals.hpp"
#include "excita/uq/estimate.hpp"

namespace excita::detail {

/// The samples of a batch, or of all batches so far.
template <Averageable T>
class Tally {
 public:
  Index samples() const { return samples_; }
  const std::optional<T>& first() const { return first_; }
  const std::vector<DroppedSample>& failures() const { return failures_; }

  /// Whether every entry that has two numbers or more is that accurate, and there is such an entry.
  bool is_within(double error) const {
    bool any = false, is_beyond = false;
    for (Index k = 0; k < moments_.size() && !is_beyond; ++k) {
      if (moments_.count(k) < 2) continue;
      is_beyond = error_to_allow<T>(moments_, moments_, k) > error;
      any = true;
    }
    return first_ && !holds_in_any_part(*first_, is_beyond) && holds_in_any_part(*first_, any);
  }

  void add(std::uint64_t sample, T result, bool keep) {
    const std::vector<double> entries = entries_of_result(result);
    require_same_shape(std::ssize(entries), sample);
    moments_.add(entries);
    if (samples_++ == 0) first_.emplace(result);
    if (!keep) return;
    values_.push_back(std::move(result));
    numbers_.push_back(sample);
  }

  void add_failure(std::uint64_t sample, std::string message) {
    failures_.push_back({sample, std::move(message)});
  }

  /// `later` starts at the sample `first_sample`.
  void merge(Tally later, std::uint64_t first_sample) {
    if (later.samples_ > 0) require_same_shape(later.moments_.size(), first_sample);
    if (!first_ && later.first_) first_.emplace(std::move(*later.first_));
    moments_.merge(later.moments_);
    samples_ += later.samples_;
    std::sort(later.failures_.begin(), later.failures_.end(),
              [](const auto& a, const auto& b) { return a.sample < b.sample; });
    for (DroppedSample& failure : later.failures_) failures_.push_back(std::move(failure));
    std::move(later.values_.begin(), later.values_.end(), std::back_inserter(values_));
    numbers_.insert(numbers_.end(), later.numbers_.begin(), later.numbers_.end());
  }

  /// With no samples the statistics are NaN, in the shape of `spare`.
  Estimate<T> estimate(bool on_target, const std::optional<T>& spare) && {
    if (!first_ && !spare) {
      throw Error("All ", failures_.size(),
                  " samples failed, so there is nothing to average. The first: ", failures_.front().message);
    }
    if (!first_) {
      first_.emplace(*spare);
      moments_.add(std::vector(entries_of_result(*spare).size(), std::numeric_limits<double>::quiet_NaN()));
    }
    const auto shaped = [&](const auto& statistic) {
      Eigen::VectorXd entries(moments_.size());
      for (Index k = 0; k < entries.size(); ++k) entries[k] = statistic(k);
      return shaped_like(*first_, entries);
    };
    return {shaped([&](Index k) { return moments_.mean(k); }),
            shaped([&](Index k) { return moments_.variance(k); }),
            shaped([&](Index k) { return moments_.standard_error(k); }),
            shaped([&](Index k) {
              return moments_.count(k) / static_cast<double>(std::max<Index>(samples_, 1));
            }),
            samples_,
            on_target,
            std::move(failures_),
            std::move(values_),
            std::move(numbers_),
            shaped([&](Index k) { return interval_of<T>(moments_, k).lower; }),
            shaped([&](Index k) { return interval_of<T>(moments_, k).upper; })};
  }

  /// The codec stores results of type T.
  template <class Codec>
  void save(Archive& archive, Codec& codec) const {
    moments_.save(archive, "moments");
    put_whole(archive, "samples", samples_);
    if (first_) codec.put(archive, "first", *first_);
    for (std::size_t k = 0; k < values_.size(); ++k) {
      codec.put(archive, text("value/", k), values_[k]);
      put_whole(archive, text("value/", k, "/sample"), numbers_[k]);
    }
    for (std::size_t k = 0; k < failures_.size(); ++k) {
      put_text(archive, text("failure/", k), failures_[k].message);
      put_whole(archive, text("failure/", k, "/sample"), failures_[k].sample);
    }
  }

  template <class Codec>
  static Tally loaded(const Archive& archive, Codec& codec) {
    Tally tally;
    tally.moments_.load(archive, "moments");
    tally.samples_ = static_cast<Index>(get_whole(archive, "samples"));
    if (tally.samples_ != 0) tally.first_.emplace(codec.get(archive, "first"));
    if (tally.first_ && std::ssize(entries_of_result(*tally.first_)) != tally.moments_.size())
      Archive::refuse("moments");
    for (const Archive& value : numbered_parts(archive, "value/")) {
      tally.values_.push_back(codec.get(value, ""));
      tally.numbers_.push_back(get_whole(value, "/sample"));
    }
    for (const Archive& failure : numbered_parts(archive, "failure/"))
      tally.add_failure(get_whole(failure, "/sample"), get_text(failure, ""));
    return tally;
  }

 private:
  void require_same_shape(Index entries, std::uint64_t sample) const {
    if (samples_ == 0 || entries == moments_.size()) return;
    throw InvalidInput("The result of sample ", sample, " has ", entries, " entries, but earlier ones have ",
                       moments_.size(), ". Return equally many from each sample.");
  }

  Moments moments_;
  Index samples_ = 0;
  std::optional<T> first_;  // lends its shape to the statistics
  std::vector<DroppedSample> failures_;
  std::vector<T> values_;
  std::vector<std::uint64_t> numbers_;
};

}  // namespace excita::detail
