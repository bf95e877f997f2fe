#pragma once

#include <array>
#include <memory>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/solver/detail/bidomain/extracellular_space.hpp"
#include "excita/solver/stimulus.hpp"

namespace excita::detail {

/// The stimuli on ue. The equations are linear in ue, so each one's effect on u is a fixed load times its
/// strength.
template <int Dim>
class Electrodes {
 public:
  /// `load` is the stimulus at unit strength.
  void add(const Stimulus<Dim>& stimulus, Values<double> load, const ExtracellularSpace<Dim>& outside) {
    Electrode electrode{stimulus, {}, std::move(load), Values<double>(outside.size())};
    for (Index part = 0; part < outside.parts().size(); ++part)
      electrode.totals.push_back(outside.parts().currents(part, electrode.load)[0]);
    outside.parts().balance(electrode.load);
    typename ExtracellularSpace<Dim>::Potential potential(outside, {});
    const Values<double> at_rest(outside.size());
    add_product(-1, outside.inside(), potential.of(at_rest, &electrode.load, {}), electrode.effect);
    all_.push_back(share<const Electrode>(std::move(electrode)));
  }

  bool empty() const { return all_.empty(); }

  /// Throws if a net current flows into a floating part during a step.
  void check(const Moment& now) const {
    for (std::size_t part = 0; !empty() && part < all_[0]->totals.size(); ++part) {
      std::array<double, 2> sums{};
      for (const auto& electrode : all_) {
        const double current = electrode->stimulus.mean_over(now) * electrode->totals[part];
        sums = {sums[0] + current, sums[1] + std::abs(current)};
      }
      require_balance(sums, now.time());
    }
  }

  /// Around the ends of each first pulse, so that most mistakes show before the run.
  void check_first_pulses(double dt) const {
    for (const auto& electrode : all_) {
      for (const double time :
           {electrode->stimulus.start, electrode->stimulus.start + electrode->stimulus.duration}) {
        if (time / dt < 1e15) check({step_at(std::max(time, 0.0), dt), dt});
      }
    }
  }

  /// load += the currents during a step.
  void add_currents(const Moment& now, Values<double>& load) const {
    for (const auto& electrode : all_) load.add(electrode->stimulus.mean_over(now), electrode->load);
  }

  /// load += factor times what they add to M du/dt during a step.
  template <class Real>
  void add_effect(const Moment& now, double factor, Values<Real>& load) const {
    for (const auto& electrode : all_) {
      if (const double strength = electrode->stimulus.mean_over(now); strength != 0)
        load.add(factor * strength, electrode->effect);
    }
  }

 private:
  struct Electrode {
    Stimulus<Dim> stimulus;
    std::vector<double> totals;  // of the load on each floating part
    Values<double> load, effect;
  };

  std::vector<std::shared_ptr<const Electrode>> all_;
};

}  // namespace excita::detail
