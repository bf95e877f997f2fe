#pragma once

#include "excita/core/error.hpp"

namespace excita {

/// From what is measured in tissue to what the equations take. The units are those of docs/units.md.
struct Membrane {
  double surface_to_volume = 140;  ///< In 1/mm.
  double capacitance = 0.01;       ///< In uF/mm^2.

  /// From S/m to mm^2/ms, for a Medium's conductivities.
  double diffusivity(double conductivity) const { return conductivity / per_volume(); }

  /// The same for a monodomain, in which the two conductors are in series.
  double diffusivity(double intracellular, double extracellular) const {
    require_positive("The intracellular conductivity", intracellular, "Give it in S/m.");
    require_positive("The extracellular conductivity", extracellular, "Give it in S/m.");
    return diffusivity(intracellular * extracellular / (intracellular + extracellular));
  }

  /// From uA/mm^3 to mV/ms, for a stimulus.
  double amplitude(double current) const { return current / per_volume(); }

 private:
  double per_volume() const {
    require_positive("The surface-to-volume ratio", surface_to_volume, "A usual value is 140 / mm.");
    require_positive("The capacitance", capacitance, "A usual value is 0.01 uF / mm^2.");
    return surface_to_volume * capacitance;
  }
};

}  // namespace excita
