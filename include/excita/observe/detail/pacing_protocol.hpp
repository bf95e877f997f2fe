#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "excita/mesh/detail/over_parts.hpp"
#include "excita/solver/detail/electrode.hpp"

namespace excita::detail {

/// When the stimuli of a run end, and where they act.
struct PacingProtocol {
  double last_start = 0, last_duration = 0;  ///< Of the pulse that ends last.
  double end = std::numeric_limits<double>::lowest();
  std::vector<bool> is_paced{};  ///< For each of the space's values.
};

template <class Run>
EXCITA_RARE PacingProtocol protocol_of(const Run& run) {
  if (run.medium().stimuli.empty())
    throw InvalidInput(
        "There is no pacing to test. Give the Medium .stimuli, such as those of burst_pacing().");
  PacingProtocol protocol;
  std::vector<bool> is_reached(run.space().num_unknowns());
  for (const auto& stimulus : run.medium().stimuli) {
    const Electrode electrode = electrode_of(run.space(), stimulus, 0, "A stimulus");
    const Pulses& pulses = electrode.pulses;
    if ((pulses.period > 0 && pulses.count == 0) || pulses.duration >= Pulses{}.duration)
      throw InvalidInput("The pacing never ends. Give each stimulus a .duration, and each train a .count.");
    const double start = pulses.start +
                         pulses.period * static_cast<double>(std::max<Index>(pulses.count - 1, 0)) +
                         max_over_parts(run.space().mesh(), electrode.delays.empty() ? 0 : electrode.delays.back());
    if (start + pulses.duration > protocol.end) protocol = {start, pulses.duration, start + pulses.duration};
    for (const int unknown : electrode.unknowns) is_reached[unknown] = true;
  }
  for (const int unknown : run.space().unknown_of()) protocol.is_paced.push_back(is_reached[unknown]);
  return protocol;
}

}  // namespace excita::detail
