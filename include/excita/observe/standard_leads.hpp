#pragma once

#include <string>
#include <vector>

namespace excita {

/// The channels of a standard ECG, in their order.
struct StandardLead {
  enum : int { i, ii, iii, avr, avl, avf, v1, v2, v3, v4, v5, v6 };
};

inline std::vector<std::string> standard_lead_names() {
  return {"I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"};
}

}  // namespace excita
