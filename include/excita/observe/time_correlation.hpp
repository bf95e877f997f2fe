#pragma once

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/time.hpp"
#include "excita/observe/correlation_scale.hpp"
#include "excita/observe/detail/lagged_products.hpp"
#include "excita/observe/detail/signals.hpp"
#include "excita/observe/detail/unknown_weights.hpp"

namespace excita {

struct TimeCorrelationOptions {
  double max_lag = 0;  ///< It must be given. The lags are the multiples of the time between two looks.
  double from = 0;     ///< Earlier times are left out.
  /// If the signal's mean is known. By default each channel or place has its own mean over the looks.
  std::optional<double> mean{};
  std::string field{};  ///< By default the first.
};

namespace detail {

template <class Signal>
inline constexpr bool is_whole_field = false;
template <class Space>
inline constexpr bool is_whole_field<ValuesOfUnknowns<Space>> = true;

}  // namespace detail

/// An observer of C(lag) = <(u(t) - mean) (u(t + lag) - mean)>, averaged over all pairs of its looks that lie
/// so far apart. The looks must be evenly spaced.
template <class Signal>
class TimeCorrelation {
 public:
  /// Of a SingleCell.
  explicit TimeCorrelation(
      const TimeCorrelationOptions& options) requires std::same_as<Signal, detail::ValueOfCell>
      : signal_{options.field}, options_(checked(options)) {}

  /// With a channel for each point.
  template <MeshCell Cell>
  TimeCorrelation(const Mesh<Cell>& mesh, const std::vector<Point<Cell::space_dim>>& points,
                  const TimeCorrelationOptions& options)
      : signal_(detail::signal_at(mesh, points, options.field)), options_(checked(options)) {}

  template <std::same_as<Segment> Cell>
  TimeCorrelation(const Mesh<Cell>& mesh, std::initializer_list<double> points,
                  const TimeCorrelationOptions& options)
      : signal_(detail::signal_at(mesh, points, options.field)), options_(checked(options)) {}

  /// With one channel: the mean over the domain of each place's covariance.
  template <FiniteElementSpace Space>
  TimeCorrelation(const Space& space, const TimeCorrelationOptions& options)
      : signal_{space, options.field, "TimeCorrelation"}, options_(checked(options)) {}

  /// Of signal(run), a number or a vector with an entry for each channel.
  TimeCorrelation(Signal signal, const TimeCorrelationOptions& options) requires(!FiniteElementSpace<Signal>)
      : signal_(std::move(signal)), options_(checked(options)) {
    detail::require_no_field("TimeCorrelation", options.field);
  }

  template <class Run>
  void operator()(const Run& run) {
    const double elapsed = run.time() - last_time_.value_or(0);
    const detail::Look look = detail::look_at(run, last_time_);
    if (look == detail::Look::first) products_ = {};
    if (look == detail::Look::repeated || !detail::has_reached(run.time(), options_.from)) return;
    std::vector<double> values = detail::numbers_of(signal_(run));
    detail::require_finite_signal("TimeCorrelation", values, run.time());
    // A whole number of steps is free of the rounding in late times.
    if (products_.length() == 1) spacing_ = detail::snap_to_whole(elapsed / run.dt()) * run.dt();
    if (products_.length() > 0) require_like_before(std::ssize(values), elapsed, run.time());
    products_.add(std::move(values), products_.length() > 0 ? most_lag() : 0);
  }

  /// Its times are the lags, from 0 up to .max_lag or to the length of the record.
  TimeSeries result() const {
    if (products_.length() < 2) {
      throw InvalidInput("TimeCorrelation has had ", products_.length(),
                         " looks since .from = ", options_.from,
                         ". Pass it to a run_until() that ends later.");
    }
    std::vector<double> shares;
    if constexpr (detail::is_whole_field<Signal>) shares = signal_.shares();
    TimeSeries series;
    for (const std::vector<double>& covariances : products_.covariances(options_.mean)) {
      std::vector<double> mean{0};
      for (std::size_t i = 0; i < shares.size(); ++i) mean[0] += shares[i] * covariances[i];
      series.append(spacing_ * static_cast<double>(series.size()), shares.empty() ? covariances : mean);
    }
    return series;
  }

  std::string checkpoint_label() const {
    return detail::text("TimeCorrelation of ", detail::label_of_signal(signal_), " to ", options_.max_lag,
                        " from ", options_.from);
  }
  void save(Archive& archive) const { detail::Serialiser::save(archive, products_, spacing_, last_time_); }
  void load(const Archive& archive) {
    detail::Serialiser::load(archive, products_, spacing_, last_time_);
    if constexpr (detail::is_whole_field<Signal>)
      detail::Serialiser::require(products_.length() == 0 ||
                                  products_.num_channels() == signal_.space.num_unknowns());
  }

 private:
  static TimeCorrelationOptions checked(const TimeCorrelationOptions& options) {
    require_positive("TimeCorrelation's .max_lag", options.max_lag, "Give several correlation times.");
    require_non_negative("TimeCorrelation's .from", options.from,
                         "It is the time at which the transient is over.");
    require_finite("TimeCorrelation's .mean", options.mean.value_or(0));
    return options;
  }

  Index most_lag() const {
    return static_cast<Index>(std::min(detail::snap_to_whole(options_.max_lag / spacing_), 1e15));
  }

  void require_like_before(Index channels, double elapsed, double time) const {
    if (channels != products_.num_channels()) {
      throw InvalidInput("TimeCorrelation got ", channels, " numbers at t = ", time, " after ",
                         products_.num_channels(), " before. Return equally many each time.");
    }
    if (!(std::abs(elapsed - spacing_) <= 1e-9 * spacing_ + 1e-14 * time)) {
      throw InvalidInput("TimeCorrelation needs evenly spaced looks, but that at t = ", time, " came after ",
                         elapsed, " and not ", spacing_, ". Give every() a multiple of dt.");
    }
    if (most_lag() == 0) {
      throw InvalidInput("TimeCorrelation's .max_lag of ", options_.max_lag, " is less than the ", spacing_,
                         " between its looks. Give it in the model's time.");
    }
  }

  Signal signal_;
  TimeCorrelationOptions options_;
  detail::LaggedProducts products_;
  double spacing_ = 0;
  std::optional<double> last_time_;
};

TimeCorrelation(TimeCorrelationOptions)->TimeCorrelation<detail::ValueOfCell>;
template <MeshCell Cell>
TimeCorrelation(const Mesh<Cell>&, const std::vector<Point<Cell::space_dim>>&, const TimeCorrelationOptions&)
    -> TimeCorrelation<detail::ValuesAtPoints<Cell>>;
template <std::same_as<Segment> Cell>
TimeCorrelation(const Mesh<Cell>&, std::initializer_list<double>, const TimeCorrelationOptions&)
    -> TimeCorrelation<detail::ValuesAtPoints<Cell>>;
template <FiniteElementSpace Space>
TimeCorrelation(const Space&, const TimeCorrelationOptions&)
    -> TimeCorrelation<detail::ValuesOfUnknowns<Space>>;

}  // namespace excita
