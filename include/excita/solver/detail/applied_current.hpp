#pragma once

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/values.hpp"
#include "excita/model/reaction_model.hpp"
#include "excita/solver/stimulus.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita::detail {

/// The sum of the stimuli on one field, at the unknowns.
template <FiniteElementSpace Space>
class AppliedCurrent {
 public:
  using Real = typename Space::Real;
  static constexpr int dim = Space::Cell::space_dim;

  EXCITA_RARE void add(const Space& space, const Stimulus<dim>& stimulus, const std::string& name) {
    stimulus.check(name);
    electrodes_.push_back({stimulus, stimulus.where.unknowns(space, name)});
    current_ = Values<Real>(space.num_unknowns());
  }

  /// Takes the mean over a step. False while no stimulus is on.
  bool prepare(const Moment& now) {
    bool on = false;
    has_changed_ = false;
    for (Electrode& electrode : electrodes_) {
      const double strength = electrode.stimulus.mean_over(now);
      has_changed_ |= std::exchange(electrode.strength, strength) != strength;
      on |= strength != 0;
    }
    if (has_changed_) {
      current_.fill(0);
      for (const Electrode& electrode : electrodes_) {
        for (const int unknown : electrode.unknowns)
          current_(unknown) += static_cast<Real>(electrode.strength);
      }
    }
    return on;
  }

  const Values<Real>& mean() const { return current_; }
  /// In the last prepare().
  bool has_changed() const { return has_changed_; }

 private:
  struct Electrode {
    Stimulus<dim> stimulus;
    std::vector<int> unknowns{};
    double strength = 0;
  };

  std::vector<Electrode> electrodes_;
  Values<Real> current_;
  bool has_changed_ = false;
};

/// For each field of a model's state.
template <ReactionModel Model, FiniteElementSpace Space>
EXCITA_RARE std::array<AppliedCurrent<Space>, num_fields<Model>> applied_currents(
    const Space& space, const Model& model, const std::vector<Stimulus<Space::Cell::space_dim>>& stimuli) {
  const std::array<double, num_fields<Model>> shares = stimulus_shares(model);
  std::array<AppliedCurrent<Space>, num_fields<Model>> currents;
  for (std::size_t k = 0; k < stimuli.size(); ++k) {
    const std::size_t c = field_index<Model>(stimuli[k].field);
    if (c < currents.size()) currents[c].add(space, stimuli[k], text("Stimulus ", k));
    for (std::size_t other = 1; other < shares.size() && c == 0; ++other) {
      auto share = stimuli[k];
      share.amplitude *= shares[other];
      if (shares[other] != 0) currents[other].add(space, share, text("Stimulus ", k));
    }
  }
  return currents;
}

}  // namespace excita::detail
