#pragma once

#include <array>
#include <cmath>

#include "excita/core/value_range.hpp"
#include "excita/model/scar.hpp"
#include "excita/random/sample.hpp"

namespace excita {

/// A scar whose width and conductivity are uniform between two values. It takes two coordinates.
struct RandomScar {
  std::array<double, 3> centre{};
  ValueRange width{0.05, 0.4};
  ValueRange conductivity{1e-8, 2.5e-4};
  Index first_coordinate = -1;  ///< It must be given, so that it shares none with a random field by accident.

  Scar operator()(const Sample& sample) const {
    if (first_coordinate < 0)
      throw InvalidInput(
          "The scar has no coordinates of its own. Set its .first_coordinate = 0, and that of a random field "
          "beside it to 2.");
    Scar{centre, width.lower, conductivity.lower}.check();
    Scar{centre, width.upper, conductivity.upper}.check();
    return {centre, std::lerp(width.lower, width.upper, sample.uniform(first_coordinate)),
            std::lerp(conductivity.lower, conductivity.upper, sample.uniform(first_coordinate + 1))};
  }
};

}  // namespace excita
