#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/values.hpp"
#include "excita/model/detail/local_shares.hpp"
#include "excita/solver/detail/electrode.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita::detail {

/// The sum of the stimuli on each field of a model's state, at the unknowns. Those on the first field also
/// give their shares to the others.
template <ReactionModel Model, std::floating_point Real, int Lanes>
class AppliedCurrents {
  static constexpr std::size_t fields = num_fields<Model>;

 public:
  using Vector = Values<Real, Lanes>;
  using Means = std::array<const Vector*, fields>;

  template <FiniteElementSpace Space>
  EXCITA_RARE AppliedCurrents(const Space& space, const Model& model,
                              const std::vector<Stimulus<Space::Cell::space_dim>>& stimuli)
      : size_(space.num_unknowns()) {
    const std::array<double, fields> shares = stimulus_shares(model);
    for (std::size_t k = 0; k < stimuli.size(); ++k) {
      const std::size_t field = field_index<Model>(stimuli[k].field);
      if (field >= fields) continue;
      electrodes_.push_back(electrode_of(space, stimuli[k], field, text("Stimulus ", k)));
      strengths_.emplace_back();
      has_delays_ = has_delays_ || static_cast<bool>(stimuli[k].delays);
      for (std::size_t c = 0; c < fields; ++c) {
        if (c == field || (field == 0 && shares[c] != 0)) sums_[c] = Vector(size_);
      }
    }
  }

  /// Takes the means over a step, and says whether they may have changed. value(c, unknown, lane) reads the
  /// state, and only for shares that follow it.
  template <class Value>
  bool prepare(const Moment& now, const Model& model, const Value& value) {
    for (std::size_t k = 0; k < electrodes_.size(); ++k) {
      if (!electrodes_[k].delays.empty()) continue;
      double strength = 0;
      for (int lane = 0; lane < Lanes; ++lane) {
        if (lane == 0 || now.lanes != nullptr) strength = electrodes_[k].pulses.mean_over(now.of_lane(lane));
        is_stale_ |= std::exchange(strengths_[k][lane], strength) != strength;
        is_stale_ |= HasLocalShares<Model> && strength != 0;
      }
    }
    if (!is_stale_ && !has_delays_) return false;
    add_up(now, model, value);
    is_stale_ = false;
    return true;
  }

  bool reaches(std::size_t c) const { return sums_[c].size() > 0; }

  /// Null for a field without a stimulus in this step.
  Means means() const {
    Means means{};
    for (std::size_t c = 0; c < fields; ++c) means[c] = is_on_[c] ? &sums_[c] : nullptr;
    return means;
  }

 private:
  template <class Value>
  [[gnu::noinline]] void add_up(const Moment& now, const Model& model, const Value& value) {
    is_on_ = {};
    for (std::size_t k = 0; k < electrodes_.size(); ++k) {
      const Electrode& electrode = electrodes_[k];
      const auto inject = [&](int unknown, int lane, double strength) {
        if (strength == 0) return;
        add(electrode.field, unknown, lane, strength);
        if (electrode.field != 0) return;
        const auto shares = stimulus_shares_at(model, [&](std::size_t c) { return value(c, unknown, lane); });
        for (std::size_t c = 1; c < fields; ++c) {
          if (shares[c] != 0) add(c, unknown, lane, shares[c] * strength);
        }
      };
      for (int lane = 0; lane < Lanes && !electrode.delays.empty(); ++lane) {
        electrode.for_each_delayed_current(now.of_lane(lane),
                                           [&](int unknown, double mean) { inject(unknown, lane, mean); });
      }
      if (strengths_[k] == std::array<double, Lanes>{}) continue;
      for (const int unknown : electrode.unknowns) {
        for (int lane = 0; lane < Lanes; ++lane) inject(unknown, lane, strengths_[k][lane]);
      }
    }
  }

  void add(std::size_t c, int unknown, int lane, double current) {
    if (!is_on_[c]) switch_on(c);
    sums_[c](unknown, lane) += static_cast<Real>(current);
  }

  /// A share that is 0 for the cell's own parameters need not be so everywhere.
  EXCITA_RARE void switch_on(std::size_t c) {
    if (sums_[c].size() != size_) sums_[c] = Vector(size_);
    sums_[c].fill(0);
    is_on_[c] = true;
  }

  Index size_;
  std::vector<Electrode> electrodes_;
  std::vector<std::array<double, Lanes>> strengths_;  // of each electrode: its mean over the present step
  std::array<Vector, fields> sums_;
  std::array<bool, fields> is_on_{};
  bool is_stale_ = false, has_delays_ = false;
};

}  // namespace excita::detail
