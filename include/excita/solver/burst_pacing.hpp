#pragma once

#include <algorithm>
#include <vector>

#include "excita/solver/stimulus.hpp"

namespace excita {

struct Burst {
  int count = 8;                ///< Of the pulses.
  double first_interval = 200;  ///< From the start of the first pulse to that of the second.
  double last_interval = 0;     ///< The intervals go linearly to this one. 0: they all are the first.
};

/// The stimuli of a burst that begins with `pulse`, or with the last pulse of a train.
template <int Dim>
std::vector<Stimulus<Dim>> burst_pacing(const Stimulus<Dim>& pulse, const Burst& burst = {}) {
  if (burst.count < 1)
    throw InvalidInput("A burst has a .count of ", burst.count, ". Give it a pulse or more.");
  const double change = burst.last_interval != 0 ? burst.last_interval - burst.first_interval : 0;
  std::vector<double> intervals(burst.count - 1);
  for (int k = 0; k < burst.count - 1; ++k) {
    intervals[k] = burst.first_interval + change * k / std::max(burst.count - 2, 1);
    require_positive("The pause between the pulses of a burst", intervals[k] - pulse.duration,
                     "Give the pulse a .duration below the intervals.");
  }
  return pacing_train(pulse, intervals);
}

}  // namespace excita
