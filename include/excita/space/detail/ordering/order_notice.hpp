#pragma once

#include <atomic>
#include <span>
#include <string_view>

#include "excita/core/detail/by_unknown.hpp"
#include "excita/core/error.hpp"

namespace excita::detail {

/// Warns whoever takes a space's matrix that has the size of values() but another order, once for each space.
class OrderNotices {
 public:
  void of_mass(std::span<const int> unknown_of) const {
    if (!ByUnknown::is_known() && !gave_mass_.exchange(true))
      warn_of(unknown_of, "mass()", "mass_matrix(space)", "mass_by_unknown(space)");
  }

  void of_transport(std::span<const int> unknown_of) const {
    if (!ByUnknown::is_known() && !gave_transport_.exchange(true))
      warn_of(unknown_of, "discretise()", "stiffness_matrix(space)",
              "discretise_by_unknown(space, transport)");
  }

 private:
  EXCITA_RARE static void warn_of(std::span<const int> unknown_of, std::string_view member,
                                  std::string_view by_value, std::string_view by_unknown) {
    bool is_shuffled = false, reaches_last = false;
    for (int k = 0; k < std::ssize(unknown_of); ++k) {
      is_shuffled = is_shuffled || unknown_of[k] != k;
      reaches_last = reaches_last || unknown_of[k] + 1 == std::ssize(unknown_of);
    }
    if (!is_shuffled || !reaches_last) return;
    warn("The rows of a space's ", member, " follow its unknown_of(), which is not the order of a field's ",
         "values(). Use ", by_value, " for that order, or ", by_unknown, " if you mean this one.");
  }

  mutable std::atomic<bool> gave_mass_ = false, gave_transport_ = false;
};

}  // namespace excita::detail
