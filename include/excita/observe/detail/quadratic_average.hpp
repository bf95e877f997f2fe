#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "excita/observe/detail/signals.hpp"

namespace excita::detail {

/// The mean over the looks of a quadratic form Q(u - mean), where the mean is known only at the end. It keeps
/// the time mean m of the field and the sum of Q(u - m), both by Welford's (1962) update, and
/// <Q(u - mean)> = <Q(u - m)> + Q(m - mean). A Form has size(), add(field, factor, sums), and shares(), which
/// average a field over the domain.
class QuadraticAverage {
 public:
  /// Of any options with .from, .mean and .local_mean.
  template <class Options>
  QuadraticAverage(const char* observer, const Options& options)
      : observer_(observer), from_(options.from), given_mean_(options.mean), is_local_(options.local_mean) {
    require_non_negative(text(observer, "'s .from"), from_, "It is the time at which the transient is over.");
    require_finite(text(observer, "'s .mean"), given_mean_.value_or(0));
    if (given_mean_ && is_local_)
      throw InvalidInput(observer, " got both a .mean and .local_mean. Choose one.");
  }

  template <class Run, class Signal, class Form>
  void observe(const Run& run, const Signal& signal, const Form& form) {
    const Look look = look_at(run, last_time_);
    if (look == Look::first) looks_ = 0;
    if (look == Look::repeated || !has_reached(run.time(), from_)) return;
    std::vector<double> change = signal(run);
    require_finite_signal(observer_, change, run.time());
    if (++looks_ == 1) {
      time_mean_ = std::move(change);
      sums_.assign(form.size(), 0);
      return;
    }
    const double share = 1 / static_cast<double>(looks_);
    for (std::size_t i = 0; i < change.size(); ++i) {
      change[i] -= time_mean_[i];
      time_mean_[i] += share * change[i];
    }
    form.add(change, 1 - share, sums_);
  }

  template <class Form>
  std::vector<double> result(const Form& form) const {
    if (looks_ < (is_local_ ? 2 : 1)) {
      throw InvalidInput(observer_, " has had ", looks_, " looks at the field since .from = ", from_,
                         ". Pass it to a run_until() that ends later.");
    }
    std::vector<double> average = sums_, offset = time_mean_;
    for (double& sum : average) sum /= static_cast<double>(looks_);
    if (is_local_) return average;
    double rise = 0;  // over the first value, so that a constant field has no fluctuation at all
    for (std::size_t i = 0; i < offset.size(); ++i) rise += form.shares()[i] * (offset[i] - offset[0]);
    const double mean = given_mean_.value_or(offset[0] + rise);
    for (double& value : offset) value -= mean;
    form.add(offset, 1, average);
    return average;
  }

  /// The mean matters only at the end, so a resumed run may take another.
  std::string checkpoint_label() const { return text(" from ", from_); }
  void save(Archive& archive) const { Serialiser::save(archive, looks_, last_time_, time_mean_, sums_); }

  template <class Form>
  void load(const Archive& archive, const Form& form) {
    Serialiser::load(archive, looks_, last_time_, time_mean_, sums_);
    Serialiser::require(looks_ == 0 || (looks_ > 0 && time_mean_.size() == form.shares().size() &&
                                        std::ssize(sums_) == form.size()));
  }

 private:
  const char* observer_;
  double from_;
  std::optional<double> given_mean_;
  bool is_local_;
  Index looks_ = 0;
  std::optional<double> last_time_;
  std::vector<double> time_mean_, sums_;
};

}  // namespace excita::detail
