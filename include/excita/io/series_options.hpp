#pragma once

#include <string>
#include <vector>

namespace excita {

/// What each frame of a VtuSeries or XdmfSeries holds.
struct SeriesOptions {
  /// Any names that the run's field() takes, currents included. Empty: all of the model's fields.
  std::vector<std::string> fields{};
  bool single_precision = false;  ///< Rounds to floats, which keep seven digits in half the space.
};

}  // namespace excita
