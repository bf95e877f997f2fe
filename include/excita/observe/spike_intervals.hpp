#pragma once

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/observe/detail/signals.hpp"

namespace excita {

struct SpikeOptions {
  double threshold = 0.5;  ///< A spike is a rise through this level.
  double reset = 0.25;     ///< The signal must fall below this one before it can spike again.
  double from = 0;         ///< Earlier spikes are left out.
  std::string field{};     ///< By default the first.
};

/// Four numbers for each channel. One that a run has too few spikes for is NaN, and ensembles leave it out.
class SpikeStatistics {
 public:
  static constexpr bool has_gaps = true;

  Index num_channels() const { return std::ssize(values_) / per_channel; }
  double count(Index channel = 0) const { return entry(channel, 0); }
  /// Spikes for each unit of the time that was watched.
  double rate(Index channel = 0) const { return entry(channel, 1); }
  /// It needs two spikes.
  double mean_interval(Index channel = 0) const { return entry(channel, 2); }
  /// The intervals' standard deviation over their mean. It needs three spikes.
  double coefficient_of_variation(Index channel = 0) const { return entry(channel, 3); }

  /// Those four, channel after channel.
  const std::vector<double>& values() const { return values_; }
  static SpikeStatistics with_values(const Eigen::VectorXd& values) {
    SpikeStatistics statistics;
    statistics.values_ = detail::numbers_of(values);
    return statistics;
  }

 private:
  static constexpr Index per_channel = 4;

  double entry(Index channel, Index which) const {
    detail::require_channel(channel, num_channels());
    return values_[per_channel * channel + which];
  }

  std::vector<double> values_;
};

/// An observer that finds the spikes of a signal, with their times linear between its looks. A signal that
/// starts at or above the threshold has not spiked.
template <class Signal>
class SpikeIntervals {
 public:
  /// Of a SingleCell.
  explicit SpikeIntervals(const SpikeOptions& options = {}) requires std::same_as<Signal, detail::ValueOfCell>
      : signal_{options.field}, options_(checked(options)) {}

  /// With a channel for each point.
  template <MeshCell Cell>
  SpikeIntervals(const Mesh<Cell>& mesh, const std::vector<Point<Cell::space_dim>>& points,
                 const SpikeOptions& options = {})
      : signal_(detail::signal_at(mesh, points, options.field)), options_(checked(options)) {}

  template <std::same_as<Segment> Cell>
  SpikeIntervals(const Mesh<Cell>& mesh, std::initializer_list<double> points,
                 const SpikeOptions& options = {})
      : signal_(detail::signal_at(mesh, points, options.field)), options_(checked(options)) {}

  /// Of signal(run), a number or a vector with an entry for each channel.
  explicit SpikeIntervals(Signal signal, const SpikeOptions& options = {}) requires(
      !std::same_as<Signal, detail::ValueOfCell>)
      : signal_(std::move(signal)), options_(checked(options)) {
    detail::require_no_field("SpikeIntervals", options.field);
  }

  template <class Run>
  void operator()(const Run& run) {
    const double before = last_time_.value_or(0);
    const detail::Look look = detail::look_at(run, last_time_);
    const std::vector<double> values = detail::numbers_of(signal_(run));
    detail::require_finite_signal("SpikeIntervals", values, run.time());
    if (look == detail::Look::first) {
      first_time_ = run.time();
      channels_.clear();
      for (const double value : values) channels_.push_back({value, value < options_.threshold});
    }
    if (values.size() != channels_.size()) {
      throw InvalidInput("SpikeIntervals got ", values.size(), " numbers at t = ", run.time(), " after ",
                         channels_.size(), " before. Return equally many each time.");
    }
    // A repeated look counts too, since the state may have been set in between.
    for (std::size_t k = 0; k < values.size(); ++k) follow(channels_[k], values[k], before, run.time());
  }

  template <class Run>
  void finish(const Run& /*run*/) const {
    for (const Channel& channel : channels_) {
      if (channel.has_been_reset || channel.rises < 2) continue;
      return detail::warn("A signal rose through the .threshold of ", options_.threshold,
                          " again and again, but never fell below the .reset of ", options_.reset,
                          ", so at most one spike was counted. Set .reset above its resting value.");
    }
  }

  Index num_channels() const { return std::ssize(channels_); }

  const std::vector<double>& times(Index channel = 0) const {
    detail::require_channel(channel, num_channels());
    return channels_[channel].times;
  }

  /// From each spike to the next.
  std::vector<double> intervals(Index channel = 0) const {
    const std::vector<double>& spikes = times(channel);
    std::vector<double> gaps;
    for (std::size_t k = 1; k < spikes.size(); ++k) gaps.push_back(spikes[k] - spikes[k - 1]);
    return gaps;
  }

  SpikeStatistics result() const {
    constexpr double gap = std::numeric_limits<double>::quiet_NaN();
    const double watched = last_time_.value_or(0) - std::max(first_time_, options_.from);
    if (!(watched > 0)) {
      throw InvalidInput("SpikeIntervals has watched no time after .from = ", options_.from,
                         ". Pass it to a run_until() that ends later.");
    }
    Eigen::VectorXd values(4 * num_channels());
    for (Index k = 0; k < num_channels(); ++k) {
      const std::vector<double>& spikes = times(k);
      const auto count = static_cast<double>(spikes.size());
      const double mean = count > 1 ? (spikes.back() - spikes.front()) / (count - 1) : gap;
      double squares = 0;
      for (const double interval : intervals(k)) squares += (interval - mean) * (interval - mean);
      values[4 * k] = count;
      values[4 * k + 1] = count / watched;
      values[4 * k + 2] = mean;
      values[4 * k + 3] = count > 2 ? std::sqrt(squares / (count - 2)) / mean : gap;
    }
    return SpikeStatistics::with_values(values);
  }

  std::string checkpoint_label() const {
    return detail::text("SpikeIntervals of ", detail::label_of_signal(signal_), " through ",
                        options_.threshold, " and ", options_.reset, " from ", options_.from);
  }
  void save(Archive& archive) const { detail::Serialiser::save(archive, channels_, first_time_, last_time_); }
  void load(const Archive& archive) { detail::Serialiser::load(archive, channels_, first_time_, last_time_); }

 private:
  struct Channel {
    double last = 0;
    bool is_armed = false, has_been_reset = false;
    Index rises = 0;  // through the threshold, counted as spikes or not
    std::vector<double> times{};

    friend void serialise(detail::Serialiser& items, Channel& channel) {
      items(channel.last, channel.is_armed, channel.has_been_reset, channel.rises, channel.times);
    }
  };

  static SpikeOptions checked(const SpikeOptions& options) {
    require_finite("The spikes' .threshold", options.threshold);
    require_finite("The spikes' .reset", options.reset);
    require_non_negative("The spikes' .from", options.from, "It is the time at which the transient is over.");
    if (options.reset <= options.threshold) return options;
    throw InvalidInput("The spikes' .reset of ", options.reset, " lies above their .threshold of ",
                       options.threshold, ". Set it between the resting value and the threshold.");
  }

  void follow(Channel& channel, double value, double before, double now) const {
    if (channel.is_armed && value >= options_.threshold) {
      const double time = now - (now - before) * (value - options_.threshold) / (value - channel.last);
      if (detail::has_reached(time, options_.from)) channel.times.push_back(time);
      channel.is_armed = false;
    }
    if (value < options_.reset) channel.is_armed = channel.has_been_reset = true;
    if (channel.last < options_.threshold && value >= options_.threshold) ++channel.rises;
    channel.last = value;
  }

  Signal signal_;
  SpikeOptions options_;
  std::vector<Channel> channels_;
  double first_time_ = 0;
  std::optional<double> last_time_;
};

SpikeIntervals()->SpikeIntervals<detail::ValueOfCell>;
SpikeIntervals(SpikeOptions)->SpikeIntervals<detail::ValueOfCell>;
template <MeshCell Cell>
SpikeIntervals(const Mesh<Cell>&, const std::vector<Point<Cell::space_dim>>&, const SpikeOptions& = {})
    -> SpikeIntervals<detail::ValuesAtPoints<Cell>>;
template <std::same_as<Segment> Cell>
SpikeIntervals(const Mesh<Cell>&, std::initializer_list<double>, const SpikeOptions& = {})
    -> SpikeIntervals<detail::ValuesAtPoints<Cell>>;

}  // namespace excita
