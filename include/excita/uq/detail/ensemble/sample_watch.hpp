#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "excita/core/detail/cloned.hpp"
#include "excita/solver/solver.hpp"
#include "excita/uq/averageable.hpp"
#include "excita/uq/sample_path.hpp"

namespace excita::detail {

/// Where a sample is to be found: read(c, number) gives the values of its field c.
struct SampleLane {
  using Read = std::function<const Eigen::VectorXd&(std::size_t, int)>;

  Moment now;
  int number;
  const Read& read;
};

/// A Measurement on the paths of any solver. Each sample gets its own copy.
template <class Value>
class SampleWatch {
 public:
  virtual ~SampleWatch() = default;

  virtual void start(const SampleLane& lane, double end_time) = 0;
  /// False if that ends the sample.
  virtual bool observe(const SampleLane& lane) = 0;
  virtual Value finish(const SampleLane& lane) = 0;
};

template <AnySolver Run>
using PathOf =
    SamplePath<typename Run::Space, typename Run::Noise, typename Run::Model, typename Run::Integrator>;

template <AnySolver Run, class Measure>
using MeasuredValue = typename Measure::template Value<PathOf<Run>>;

template <AnySolver Run, class Measure>
class WatchOf final : public SampleWatch<MeasuredValue<Run, Measure>> {
 public:
  using Policies = std::shared_ptr<const typename PathOf<Run>::Policies>;

  WatchOf(Policies policies, const Measure& measurement)
      : policies_(std::move(policies)), measurement_(measurement) {}

  void start(const SampleLane& lane, double end_time) override { measurement_.start(path(lane), end_time); }
  bool observe(const SampleLane& lane) override { return measurement_.observe(path(lane)); }
  MeasuredValue<Run, Measure> finish(const SampleLane& lane) override {
    return measurement_.finish(path(lane));
  }

 private:
  PathOf<Run> path(const SampleLane& lane) const { return {*policies_, lane.now, lane.number, lane.read}; }

  Policies policies_;
  Measure measurement_;
};

/// The paths that it watches show these policies.
template <AnySolver Run, class Measure, class Watch = Cloned<SampleWatch<MeasuredValue<Run, Measure>>>>
Watch watch_of(const typename WatchOf<Run, Measure>::Policies& policies, const Measure& measurement) {
  return Watch::template make<WatchOf<Run, Measure>>(policies, measurement);
}

}  // namespace excita::detail
