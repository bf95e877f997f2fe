#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace excita {

/// Where a saved run stood.
struct CheckpointSummary {
  double time = 0, dt = 0;
  std::int64_t step = 0;
  std::uint64_t sample = 0;
  std::optional<std::uint64_t> seed{};  ///< Of its noise, if that has one.
  std::string fields{};                 ///< Such as "u, v".
};

/// Differences between the saved run and the solver that are refused unless they are meant.
struct LoadCheckpointOptions {
  bool allow_other_model = false;  ///< Other kinetics or parameters, with the same fields.
  bool allow_other_dt = false;     ///< The saved time must be a whole number of the new steps.
  bool allow_other_space = false;  ///< Another mass, .reaction or .penalty, with the same unknowns.
  bool fresh_observers = false;    ///< Observers start at the saved time, without their memory or a warning.
};

}  // namespace excita
