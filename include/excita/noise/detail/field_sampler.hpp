#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <utility>

#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"
#include "excita/noise/noise_field.hpp"
#include "excita/noise/path_steps.hpp"
#include "excita/random/detail/normal_table.hpp"

namespace excita::detail {

/// The sampler of every additive noise: sigma sqrt(dt) times a Gaussian random vector, the Source, which
/// is either the nodal increment or becomes a load through a sparse matrix.
///
/// A Source is immutable. It has size(), covariance(a, b), accuracy(), make_work(lanes), draw<Lanes>(first,
/// steps, work) and add_values<Lanes>(work, begin, end, scale, out).
template <class Source, std::floating_point Real, int Lanes>
class FieldSampler {
 public:
  struct Plan {
    Source source;
    Sparse to_load;  ///< Empty if the source's entries are those of the unknowns.
    double averaging_error = 0;
  };

  /// make_plan() is called after the parameters that all noises share have been checked.
  template <class Noise, class MakePlan>
  EXCITA_RARE FieldSampler(const Noise& noise, double dt, const MakePlan& make_plan)
      : seed_(noise.seed), steps_(dt, noise.path_dt) {
    require_non_negative("The noise's sigma", noise.sigma, "It is an amplitude; 0 switches the noise off.");
    amplitude_ = noise.sigma * std::sqrt(steps_.length());
    const Plan* plan = new Plan(make_plan());  // share() would copy the matrix
    plan_ = {owner_of(plan, &delete_as<Plan>), plan};
    work_ = source().make_work(Lanes);
    if (is_load()) values_ = Values<Real, Lanes>(source().size());
  }

  const Source& source() const { return plan_->source; }
  const Sparse& to_load() const { return plan_->to_load; }
  NoiseAccuracy accuracy() const {
    NoiseAccuracy total = source().accuracy();
    total.covariance_error += plan_->averaging_error;
    return total;
  }
  bool is_silent() const { return amplitude_ == 0; }
  bool is_load() const { return to_load().rows() > 0; }

  /// Of the increment at an unknown, or of its load.
  double variance(Index unknown) const {
    return is_load() ? load_covariance(unknown, unknown)
                     : step_variance() * source().covariance(unknown, unknown);
  }

  double load_covariance(Index first, Index second) const {
    double sum = 0;
    for (Sparse::InnerIterator a(to_load(), first); a; ++a) {
      for (Sparse::InnerIterator b(to_load(), second); b; ++b)
        sum += a.value() * b.value() * source().covariance(a.index(), b.index());
    }
    return step_variance() * sum;
  }

  void draw(const Moment& moment, std::uint64_t stream) {
    if (amplitude_ == 0) return;
    source().template draw<Lanes>(LaneDraws(seed_, stream, moment, steps_.count()), steps_.count(), work_);
    for_each_chunk(values_.num_entries(), chunk_size, [&](Index begin, Index end) {
      std::fill(values_.data() + begin, values_.data() + end, Real{0});
      add_increment(begin, end, values_.data() + begin);
    });
  }

  void add_increment(Index begin, Index end, Real* out) const {
    if (amplitude_ > 0)
      source().template add_values<Lanes>(work_, begin / Lanes, end / Lanes, amplitude_, out);
  }

  void add_load(double factor, Values<Real, Lanes>& load) const {
    add_product(factor, to_load(), values_, load);
  }

 private:
  double step_variance() const { return amplitude_ * amplitude_ * static_cast<double>(steps_.count()); }

  std::uint64_t seed_;
  PathSteps steps_;
  double amplitude_ = 0;
  std::shared_ptr<const Plan> plan_;
  typename Source::Work work_;
  Values<Real, Lanes> values_;  // of the source, if they become a load
};

}  // namespace excita::detail
