#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/random/sample.hpp"

namespace excita {

/// Coordinates of a Sample, and perhaps its Brownian path, that count as one input. Groups may overlap.
struct InputGroup {
  std::string name{};
  std::vector<Index> coordinates{};
  bool path = false;
};

/// `count` coordinates from `first` on, such as those of a random field.
inline std::vector<Index> coordinate_range(Index first, Index count) {
  if (first < 0 || count < 1) {
    throw InvalidInput("There is no range of ", count, " coordinates from ", first,
                       ". Give the first, counted from 0, and then how many.");
  }
  std::vector<Index> coordinates(count);
  std::iota(coordinates.begin(), coordinates.end(), first);
  return coordinates;
}

/// The inputs are listed in the order of the first three members. Whatever they leave out stays random.
struct SobolOptions {
  Index inputs = 0;                  ///< So many coordinates from 0 on are an input each.
  std::vector<InputGroup> groups{};  ///< Each is one more input,
  bool path = false;                 ///< as is the Brownian path.
  Index samples = 256;               ///< In each replicate. Each takes two runs, and one more for each input.
  Sampling sampling = Sampling::random;
  std::uint64_t seed = 0;
  Index replicates = 16;       ///< Independent repeats, whose scatter gives the error bars.
  std::optional<int> level{};  ///< Of a LevelQuantity. By default its finest.
  bool progress = false;       ///< Show a progress bar, on a terminal.
};

namespace detail {

/// All inputs as named groups. It checks the options.
EXCITA_LAZY
std::vector<InputGroup> inputs_of(const SobolOptions& options) {
  if (options.samples < 1)
    throw InvalidInput("Sobol's indices cannot come from ", options.samples, " .samples. Give at least one.");
  if (options.replicates < 2) {
    throw InvalidInput("Error bars cannot come from ", options.replicates,
                       " .replicates. Give at least two, and better 16.");
  }
  std::vector<InputGroup> inputs;
  for (Index k = 0; k < options.inputs; ++k) inputs.push_back({text("coordinate ", k), {k}});
  for (Index number = 0; InputGroup group : options.groups) {
    if (group.name.empty()) group.name = text("group ", number);
    std::sort(group.coordinates.begin(), group.coordinates.end());
    if (group.coordinates.empty() ? !group.path : group.coordinates[0] < 0) {
      throw InvalidInput("The input \"", group.name, "\" has the coordinates {", listed(group.coordinates),
                         "}. Give it some, counted from 0, or the .path.");
    }
    inputs.push_back(std::move(group));
    ++number;
  }
  if (options.path) inputs.push_back({"path", {}, true});
  if (!inputs.empty() && options.inputs >= 0) return inputs;
  throw InvalidInput("Sobol's indices cannot be found for ", options.inputs,
                     " inputs. Give their number in .inputs, some .groups, or .path = true.");
}

}  // namespace detail

}  // namespace excita
