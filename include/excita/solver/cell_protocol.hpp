#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "excita/solver/pulses.hpp"

// What is done to cells without a mesh.
namespace excita {

/// White noise on a field, which gains sigma dW.
struct CellNoise {
  double sigma = 1;
  std::string field{};  ///< Empty: the first.
};

struct SingleCellOptions {
  double dt = 0.01;
  std::vector<Pulses> stimuli{};  ///< On the first field.
  /// If positive, each dt is crossed in steps of the cell's own choice, so that dt only says how often the
  /// observers look. It bounds a step's error, as a share of each field. 1e-3 suits cardiac cells.
  double accuracy = 0;
  std::vector<CellNoise> noise{};
  std::uint64_t seed = 0;
  /// If given, the first field is held at clamp(time), which is read in the middle of each dt.
  std::function<double(double)> clamp{};
  bool tabulate = true;  ///< As Splitting's.
};

struct VoltageStep {
  double potential = 0;
  double start = 0;
  double duration = std::numeric_limits<double>::max();
};

/// A clamp that leaves its holding potential for some steps. Where they overlap, the last counts.
inline std::function<double(double)> voltage_steps(double holding, std::vector<VoltageStep> steps = {}) {
  for (const VoltageStep& step : steps) {
    require_finite("The start of a voltage step", step.start);
    require_positive("The duration of a voltage step", step.duration,
                     "Leave it out for one that never ends.");
  }
  return [holding, steps = std::move(steps)](double time) {
    double potential = holding;
    for (const VoltageStep& step : steps) {
      if (time >= step.start && time - step.start < step.duration) potential = step.potential;
    }
    return potential;
  };
}

}  // namespace excita
