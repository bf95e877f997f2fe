#pragma once

#include <optional>
#include <string>

namespace excita {

struct ActionPotentialOptions {
  double threshold = 0;          ///< A beat begins where the signal rises through this. The default suits mV.
  double recovery = 0.9;         ///< It ends after this share of the way from its peak back to its rest.
  std::string field{};           ///< For an observer. Empty: the first.
  std::optional<double> rest{};  ///< By default the value at which the signal rested before each beat.
};

struct ActionPotential {
  double activation = 0;  ///< When it rose through the threshold.
  double onset = 0;       ///< When it rose fastest,
  double upstroke = 0;    ///< and how fast.
  double rest = 0;
  double peak = 0;
  std::optional<double> duration{};  ///< From the onset; nothing if it has not recovered.
};

}  // namespace excita
