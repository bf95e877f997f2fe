#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <string>
#include <vector>

#include "excita/solver/stimulus.hpp"

namespace excita::detail {

/// A stimulus on a field of the state, and the unknowns that it reaches.
struct Electrode {
  Pulses pulses;
  std::size_t field;
  std::vector<int> unknowns;
  std::vector<double> delays{};  ///< Of those unknowns, rising. Empty if they all start together.

  /// Calls add(unknown, mean current) for the unknowns that a pulse reaches during a step.
  template <class Add>
  void for_each_delayed_current(const Moment& now, const Add& add) const {
    const double begin = now.time() - pulses.start, end = now.next_time() - pulses.start;
    double first = 0, last = 0;  // the numbers of the pulses that may flow somewhere
    if (pulses.period > 0) {
      first = std::max(0.0, std::floor((begin - pulses.duration - delays.back()) / pulses.period));
      last = std::floor((end - delays.front()) / pulses.period);
      if (pulses.count > 0) last = std::min(last, static_cast<double>(pulses.count - 1));
    }
    for (Index later = 0; first + static_cast<double>(later) <= last; ++later) {
      const double shift = (first + static_cast<double>(later)) * pulses.period;
      auto delay = std::lower_bound(delays.begin(), delays.end(), begin - shift - pulses.duration);
      for (; delay != delays.end() && *delay <= end - shift; ++delay) {
        const Pulses own{pulses.amplitude, pulses.start + shift + *delay, pulses.duration};
        add(unknowns[delay - delays.begin()], own.mean_over(now));
      }
    }
  }
};

template <FiniteElementSpace Space>
EXCITA_RARE Electrode electrode_of(const Space& space, const Stimulus<Space::Cell::space_dim>& stimulus,
                                   std::size_t field, const std::string& name) {
  stimulus.check(name);
  std::vector<int> unknowns(space.num_unknowns());
  std::iota(unknowns.begin(), unknowns.end(), 0);
  if (stimulus.where) unknowns = stimulus.where.unknowns(space, name);
  if (!stimulus.delays) return {stimulus.pulses(), field, unknowns};

  Buffer<Keyed> by_delay;
  std::vector<double> delays(space.num_unknowns());
  for (const int unknown : unknowns) {
    delays[unknown] = stimulus.delays.of_unknown(space, unknown);
    if (is_finite(delays[unknown])) by_delay.push_back({delays[unknown], unknown});
  }
  if (!holds_anywhere(space.mesh(), by_delay.size() > 0))
    throw InvalidInput(name,
                       " never starts, as none of its .delays is finite. Check the map that gave them.");
  Electrode electrode{stimulus.pulses(), field, {}};
  for (const int unknown : sorted_items(by_delay))
    electrode.unknowns.push_back(unknown), electrode.delays.push_back(delays[unknown]);
  return electrode;
}

}  // namespace excita::detail
