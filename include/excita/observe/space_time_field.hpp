#pragma once

#include <cmath>
#include <span>
#include <string>
#include <utility>

#include "excita/core/detail/archive_entries.hpp"
#include "excita/observe/detail/parts/probes.hpp"
#include "excita/observe/time_series.hpp"
#include "excita/solver/detail/run_record.hpp"
#include "excita/space/h1_norm.hpp"
#include "excita/space/transfer.hpp"

namespace excita {

/// A field through time, linear between its frames.
template <FiniteElementSpace Space>
class SpaceTimeField {
 public:
  /// The series has a channel for each value of the space.
  SpaceTimeField(Space space, TimeSeries frames) : space_(std::move(space)), frames_(std::move(frames)) {
    if (frames_.size() > 0 && frames_.num_channels() == std::ssize(space_.unknown_of())) return;
    throw InvalidInput("A space-time field has ", frames_.size(), " frames of ", frames_.num_channels(),
                       " values, but needs one or more of ", space_.unknown_of().size(),
                       ". Pass a SpaceTimeRecorder to run_until().");
  }

  const Space& space() const { return space_; }
  const TimeSeries& frames() const { return frames_; }
  const std::vector<double>& times() const { return frames_.times(); }
  Field<Space> at(double time) const { return {space_, frames_.at(time)}; }

  TimeSeries trace(const Point<Space::Cell::space_dim>& x) const {
    const detail::Probes<typename Space::Cell> probe(space_.mesh(), std::array{x});
    TimeSeries series;
    for (const double time : times()) series.append(time, probe.values_of(at(time)));
    return series;
  }

  /// Frame after frame.
  const std::vector<double>& values() const { return frames_.values(); }
  SpaceTimeField with_values(const Eigen::VectorXd& values) const {
    return {space_, frames_.with_values(values)};
  }

 private:
  Space space_;
  TimeSeries frames_;
};

/// An observer that keeps one field at every step, in memory.
template <FiniteElementSpace Space>
class SpaceTimeRecorder {
 public:
  explicit SpaceTimeRecorder(Space space, std::string field = {})
      : space_(std::move(space)), field_(std::move(field)) {}

  template <class Run>
  void operator()(const Run& run) {
    detail::require_same_mesh(space_.mesh(), run.mesh(), "SpaceTimeRecorder");
    if (frames_.size() == 0) detail::note_first_look(run);
    const Eigen::VectorXd values = run.field(field_).values();
    frames_.append(run.time(), std::span(values.data(), values.size()));
  }

  SpaceTimeField<Space> result() const { return {space_, frames_}; }

  std::string checkpoint_label() const { return "SpaceTimeRecorder of " + field_; }
  void save(Archive& archive) const {
    archive.put("times", frames_.times());
    archive.put_per_node("frames", frames_.values());
  }

  void load(const Archive& archive) {
    const Archive::Entry* frames = archive.find("frames");
    if (frames == nullptr) return detail::Serialiser::load(archive, frames_);  // as release 0.1.0 wrote it
    const detail::Buffer<double>& times = detail::required(archive, "times");
    const Index length = std::ssize(space_.unknown_of());
    if (frames->numbers.size() != times.size() * length) Archive::refuse("frames");
    frames_ = {};
    for (Index k = 0; k < times.size(); ++k) frames_.append(times[k], std::span(&frames->numbers[k * length], length));
  }

 private:
  Space space_;
  std::string field_;
  TimeSeries frames_;
};

namespace detail {

/// The root of the exact integral of product(u, u) over time.
template <FiniteElementSpace Space, class Product>
double norm_through_time(const SpaceTimeField<Space>& field, const Product& product) {
  double sum = 0;
  for (std::size_t k = 1; k < field.times().size(); ++k) {
    const Eigen::VectorXd a = field.frames().at(field.times()[k - 1]),
                          b = field.frames().at(field.times()[k]);
    sum += (field.times()[k] - field.times()[k - 1]) / 3 * (product(a, a + b) + product(b, b));
  }
  return std::sqrt(sum);
}

}  // namespace detail

/// Over space and time. The gradient is that in space.
template <FiniteElementSpace Space>
double h1_norm(const SpaceTimeField<Space>& field) {
  return detail::norm_through_time(field, detail::h1_product(field.space()));
}

template <FiniteElementSpace Space>
double l2_norm(const SpaceTimeField<Space>& field) {
  return detail::norm_through_time(field, [&](const Eigen::VectorXd& a, const Eigen::VectorXd& b) {
    return field.space().inner_product(a, b);
  });
}

}  // namespace excita
