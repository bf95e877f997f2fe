#pragma once

namespace excita {

/// The numbers from one to another.
struct ValueRange {
  double lower = 0, upper = 0;
};

}  // namespace excita
