#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "excita/core/detail/serialiser.hpp"
#include "excita/core/types.hpp"

namespace excita {

/// One or more numbers, the channels, at each of a list of times.
class TimeSeries {
 public:
  Index size() const { return std::ssize(times_); }
  Index num_channels() const { return channels_; }
  const std::vector<double>& times() const { return times_; }
  double operator()(Index k, Index channel = 0) const { return values_[k * channels_ + channel]; }
  double back(Index channel = 0) const { return (*this)(size() - 1, channel); }

  std::vector<double> channel(Index which = 0) const {
    std::vector<double> values(times_.size());
    for (Index k = 0; k < size(); ++k) values[k] = (*this)(k, which);
    return values;
  }

  /// All channels, linear between the times.
  Eigen::VectorXd at(double time) const {
    const double slack = times_.empty() ? 0 : 1e-9 * (times_.back() - times_.front());
    if (times_.empty() || !detail::is_finite(time) || time < times_.front() - slack ||
        time > times_.back() + slack)
      throw InvalidInput("Nothing was recorded around t = ", time, ". Ask for a time within times().");
    const Index after = std::lower_bound(times_.begin(), times_.end() - 1, time) - times_.begin(),
                before = std::max<Index>(after - 1, 0);
    const double share = after > 0 ? (time - times_[before]) / (times_[after] - times_[before]) : 1;
    Eigen::VectorXd values(channels_);
    for (Index c = 0; c < channels_; ++c)
      values[c] = (1 - share) * (*this)(before, c) + share * (*this)(after, c);
    return values;
  }

  /// Entries from this time on are replaced, so a run may go on in parts or start again.
  void append(double time, std::span<const double> values) {
    while (!times_.empty() && times_.back() >= time) times_.pop_back();
    if (times_.empty()) channels_ = std::ssize(values);
    if (std::ssize(values) != channels_) {
      throw InvalidInput("A trace got ", values.size(), " numbers at t = ", time, " after ", channels_,
                         " before. Return equally many each time.");
    }
    values_.resize(size() * channels_);
    values_.insert(values_.end(), values.begin(), values.end());
    times_.push_back(time);
  }

  /// All numbers, time after time.
  const std::vector<double>& values() const { return values_; }

  TimeSeries with_values(const Eigen::VectorXd& values) const {
    TimeSeries other = *this;
    other.values_.assign(values.data(), values.data() + values.size());
    return other;
  }

 private:
  friend void serialise(std::same_as<detail::Serialiser> auto& items, TimeSeries& series) {
    items(series.times_, series.values_, series.channels_);
    const Index count = std::ssize(series.values_);
    items.require(series.size() == 0
                      ? count == 0
                      : count % series.size() == 0 && count / series.size() == series.channels_);
  }

  std::vector<double> times_, values_;
  Index channels_ = 0;
};

}  // namespace excita
