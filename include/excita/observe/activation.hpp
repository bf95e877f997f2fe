#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "excita/core/detail/archive_entries.hpp"
#include "excita/observe/detail/parts/probes.hpp"
#include "excita/mesh/detail/vector3.hpp"
#include "excita/observe/time_series.hpp"
#include "excita/solver/detail/run_record.hpp"
#include "excita/space/field.hpp"

namespace excita {

struct ActivationOptions {
  double threshold = 0.5;
  std::string field{};  ///< Empty: the first.
};

namespace detail {

/// When each of some signals first reached a threshold, interpolated linearly between observations.
/// One that starts above it has the first time; one that has not got there has NaN.
class FirstCrossings {
 public:
  FirstCrossings(Index count, double threshold)
      : threshold_(threshold), times_(Eigen::VectorXd::Constant(count, never)), last_(times_) {
    require_finite("The activation threshold", threshold);
  }

  /// A time before the last one starts afresh.
  void observe(double time, std::span<const double> values) {
    const bool fresh = !last_time_ || time < *last_time_;
    for (Index k = 0; k < times_.size(); ++k) {
      if (fresh) times_[k] = never;
      if (values[k] >= threshold_ && !is_finite(times_[k])) {
        times_[k] =
            fresh ? time : time - (time - *last_time_) * (values[k] - threshold_) / (values[k] - last_[k]);
      }
      last_[k] = values[k];
    }
    last_time_ = time;
  }

  const Eigen::VectorXd& times() const { return times_; }
  double threshold() const { return threshold_; }
  bool is_empty() const { return !last_time_; }

  /// For one signal at each of a Field's values.
  void save_by_node(Archive& archive) const {
    archive.put_per_node("times", std::span(times_.data(), times_.size()));
    archive.put_per_node("last", std::span(last_.data(), last_.size()));
    Serialiser::save(archive, last_time_);
  }

  void load_by_node(const Archive& archive) {
    if (archive.find("times") == nullptr) return Serialiser::load(archive, *this);  // as release 0.1.0 wrote it
    const Buffer<double>&times = required(archive, "times"), &last = required(archive, "last");
    if (times.size() != times_.size() || last.size() != last_.size()) Archive::refuse("times");
    Serialiser::load(archive, last_time_);
    std::copy(times.begin(), times.end(), times_.data());
    std::copy(last.begin(), last.end(), last_.data());
  }

 private:
  static constexpr double never = std::numeric_limits<double>::quiet_NaN();

  friend void serialise(std::same_as<Serialiser> auto& items, FirstCrossings& crossings) {
    items.each_of(crossings.times_);
    items.each_of(crossings.last_);
    items(crossings.last_time_);
  }

  double threshold_;
  Eigen::VectorXd times_, last_;
  std::optional<double> last_time_;
};

}  // namespace detail

/// When a channel first reached the threshold, linear between its times; nothing if it never did.
inline std::optional<double> activation_time(const TimeSeries& series, double threshold, Index channel = 0) {
  if (channel < 0 || channel >= series.num_channels())
    throw InvalidInput("The series has no channel ", channel, ". Count its ", series.num_channels(),
                       " from 0.");
  detail::FirstCrossings crossing(1, threshold);
  for (Index k = 0; k < series.size(); ++k)
    crossing.observe(series.times()[k], std::array{series(k, channel)});
  return detail::is_finite(crossing.times()[0]) ? std::optional(crossing.times()[0]) : std::nullopt;
}

/// When each place was first activated, if it was. An ensemble averages a place over the samples in
/// which it was, and says in `presence` how many those were.
template <FiniteElementSpace Space>
class ActivationMap {
 public:
  using Cell = typename Space::Cell;
  static constexpr bool has_gaps = true;

  explicit ActivationMap(Field<Space> times) : times_(std::move(times)) {}

  /// Nothing, if a vertex that the point depends on was never activated.
  std::optional<double> operator()(const Point<Cell::space_dim>& x) const {
    const double time = times_(x);
    return detail::is_finite(time) ? std::optional(time) : std::nullopt;
  }
  std::optional<double> operator()(double x) const requires(Cell::space_dim == 1) {
    return (*this)(Point<1>(x));
  }

  /// NaN stands for never; pictures show it in grey.
  const Field<Space>& field() const { return times_; }
  const Eigen::VectorXd& values() const { return times_.values(); }
  Field<Space> with_values(Eigen::VectorXd values) const { return times_.with_values(std::move(values)); }

 private:
  Field<Space> times_;
};

/// An observer that finds when each node first reaches a threshold.
template <FiniteElementSpace Space>
class ActivationTimes {
 public:
  explicit ActivationTimes(Space space, ActivationOptions options = {})
      : space_(std::move(space)),
        field_(std::move(options.field)),
        crossings_(std::ssize(space_.unknown_of()), options.threshold) {}

  template <class Run>
  void operator()(const Run& run) {
    detail::require_same_mesh(space_.mesh(), run.mesh(), "ActivationTimes");
    if (crossings_.is_empty()) detail::note_first_look(run);
    const Eigen::VectorXd values = run.field(field_).values();
    crossings_.observe(run.time(), std::span(values.data(), values.size()));
  }

  ActivationMap<Space> result() const { return ActivationMap<Space>({space_, crossings_.times()}); }

  std::string checkpoint_label() const {
    return detail::text("ActivationTimes of ", field_, " at ", crossings_.threshold());
  }
  void save(Archive& archive) const { crossings_.save_by_node(archive); }
  void load(const Archive& archive) { crossings_.load_by_node(archive); }

 private:
  Space space_;
  std::string field_;
  detail::FirstCrossings crossings_;
};

/// An observer of the first front's speed from one point to another: their distance over the time
/// between their activations. It is negative for a front that runs the other way.
template <MeshCell Cell>
class WaveSpeed {
 public:
  using Position = Point<Cell::space_dim>;

  WaveSpeed(const Mesh<Cell>& mesh, const Position& from, const Position& to, ActivationOptions options = {})
      : ends_(mesh, std::array{from, to}),
        distance_(norm(detail::padded(to) - detail::padded(from))),
        field_(std::move(options.field)),
        crossings_(2, options.threshold) {
    require_positive("The distance over which the speed is measured", distance_,
                     "Give two different points.");
  }

  WaveSpeed(const Mesh<Cell>& mesh, double from, double to,
            ActivationOptions options = {}) requires(Cell::space_dim == 1)
      : WaveSpeed(mesh, Position(from), Position(to), std::move(options)) {}

  template <class Run>
  void operator()(const Run& run) {
    detail::require_same_mesh(ends_.mesh(), run.mesh(), "WaveSpeed");
    if (crossings_.is_empty()) detail::note_first_look(run);
    crossings_.observe(run.time(), ends_.values_of(run.field(field_)));
  }

  /// Nothing, until both points have been activated at different times.
  std::optional<double> result() const {
    const double speed = distance_ / (crossings_.times()[1] - crossings_.times()[0]);
    return detail::is_finite(speed) ? std::optional(speed) : std::nullopt;
  }

  std::string checkpoint_label() const {
    return detail::text("WaveSpeed of ", field_, " at ", crossings_.threshold(), " from ",
                        detail::coordinates(ends_.positions()[0]), " to ",
                        detail::coordinates(ends_.positions()[1]));
  }
  void save(Archive& archive) const { detail::Serialiser::save(archive, crossings_); }
  void load(const Archive& archive) { detail::Serialiser::load(archive, crossings_); }

 private:
  detail::Probes<Cell> ends_;
  double distance_;
  std::string field_;
  detail::FirstCrossings crossings_;
};

}  // namespace excita
