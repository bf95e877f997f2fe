#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "excita/observe/transfer_in_time.hpp"
#include "excita/uq/detail/ensemble/intervals.hpp"
#include "excita/uq/multilevel_result.hpp"

namespace excita::detail {

/// Between the entries of two levels' results: their own transfer_between(), or else none.
template <Averageable T>
Transfer transfer_of_results(const T& from, const T& to) {
  if constexpr (requires { transfer_between(from, to); }) {
    return transfer_between(from, to);
  } else {
    const std::size_t given = entries_of_result(from).size(), wanted = entries_of_result(to).size();
    if (given == wanted) return [](const Eigen::VectorXd& entries) { return entries; };
    throw InvalidInput("The results of two levels have ", given, " and ", wanted,
                       " entries. Return equally many, or a Field, ",
                       "TimeSeries, ActivationMap or SpaceTimeField, which can be interpolated.");
  }
}

/// statistic(k) for each entry.
template <class Statistic>
Eigen::VectorXd each_entry(Index size, const Statistic& statistic) {
  Eigen::VectorXd entries(size);
  for (Index k = 0; k < size; ++k) entries[k] = statistic(k);
  return entries;
}

inline Eigen::VectorXd means_of(const Moments& moments) {
  return each_entry(moments.size(), [&](Index k) { return moments.mean(k); });
}

/// The samples of one level so far. The two sides of its correction are kept apart, each in its own shape, so
/// that their means telescope on meshes that are not nested.
template <Averageable T>
class LevelTally {
 public:
  explicit LevelTally(Index replicates) : by_replicate_(replicates > 1 ? replicates : 0) {}

  /// `below` is the same sample's result a level down; null on the coarsest level.
  void add(Index replicate, const T& result, const T* below) {
    if (!shape_) shape_.emplace(result);
    Eigen::VectorXd correction = record(result, fine_);
    if (below != nullptr) {
      if (!from_below_) from_below_ = transfer_of_results(*below, *shape_);
      correction -= from_below_(record(*below, coarse_));
    }
    corrections_.add(std::span(correction.data(), correction.size()));
    if (!by_replicate_.empty()) by_replicate_[replicate].add(std::span(correction.data(), correction.size()));
    ++samples_;
  }

  Index samples() const { return samples_; }  ///< Of all replicates.
  const T& shape() const { return *shape_; }
  const Moments& fine() const { return fine_; }
  const Moments& coarse() const { return coarse_; }
  const Moments& corrections() const { return corrections_; }
  const std::vector<Moments>& by_replicate() const { return by_replicate_; }

  bool has_gaps() const {
    for (Index k = 0; k < fine_.size(); ++k) {
      if (fine_.count(k) < static_cast<double>(samples_)) return true;
    }
    return false;
  }

  LevelSummary summary(int level, double cost) const {
    Moments scatter;
    for (const Moments& replicate : by_replicate_)
      scatter.add(std::span(means_of(replicate).data(), replicate.size()));
    const Moments& errors = by_replicate_.empty() ? corrections_ : scatter;
    return {level,
            samples_ / std::max<Index>(std::ssize(by_replicate_), 1),
            std::sqrt(average([&](Index k) { return std::pow(corrections_.mean(k), 2); })),
            average([&](Index k) { return corrections_.variance(k); }),
            average([&](Index k) { return std::pow(error_to_allow<T>(corrections_, errors, k), 2); }),
            cost};
  }

  /// The codec stores results of type T.
  template <class Codec>
  void save(Archive& archive, Codec& codec) const {
    put_whole(archive, "samples", samples_);
    codec.put(archive, "shape", *shape_);
    for_each_moments(*this,
                     [&](const std::string& name, const Moments& moments) { moments.save(archive, name); });
  }

  template <class Codec>
  void load(const Archive& archive, Codec& codec) {
    samples_ = static_cast<Index>(get_whole(archive, "samples"));
    shape_.emplace(codec.get(archive, "shape"));
    for_each_moments(*this, [&](const std::string& name, Moments& moments) { moments.load(archive, name); });
  }

 private:
  template <class Self, class Visit>
  static void for_each_moments(Self& self, const Visit& visit) {
    visit("fine", self.fine_);
    visit("coarse", self.coarse_);
    visit("corrections", self.corrections_);
    for (std::size_t k = 0; k < self.by_replicate_.size(); ++k)
      visit(text("replicate/", k), self.by_replicate_[k]);
  }

  /// Returns the entries. Where there can be gaps, their influence on a mean over the samples that have them:
  /// mean + (entry - mean) / presence, or the mean in a gap.
  Eigen::VectorXd record(const T& result, Moments& moments) const {
    const std::vector<double> entries = entries_of_result(result);
    if (samples_ > 0 && std::ssize(entries) != moments.size()) {
      throw InvalidInput("Its result has ", entries.size(), " entries, but earlier ones have ",
                         moments.size(), ". Return equally many from each sample of a level.");
    }
    moments.add(entries);
    return each_entry(moments.size(), [&](Index k) {
      if (!may_have_gaps<T>) return entries[k];
      if (!is_finite(entries[k])) return moments.mean(k);
      return entries[k] +
             (entries[k] - moments.mean(k)) * (static_cast<double>(samples_ + 1) / moments.count(k) - 1);
    });
  }

  /// Over the entries that have the statistic.
  template <class Statistic>
  double average(const Statistic& statistic) const {
    double sum = 0, count = 0;
    for (const double value : each_entry(corrections_.size(), statistic)) {
      if (!is_finite(value)) continue;
      sum += value;
      ++count;
    }
    return count > 0 ? sum / count : std::numeric_limits<double>::quiet_NaN();
  }

  std::optional<T> shape_;
  Transfer from_below_;
  Moments fine_, coarse_, corrections_;
  std::vector<Moments> by_replicate_;  // of the corrections
  Index samples_ = 0;
};

}  // namespace excita::detail
