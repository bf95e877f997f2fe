#pragma once

#include <utility>

namespace excita::detail {

/// While one lives, its thread is known to number rows by unknown.
class ByUnknown {
 public:
  ByUnknown() : was_known_(std::exchange(is_known(), true)) {}
  ByUnknown(const ByUnknown&) = delete;
  ByUnknown& operator=(const ByUnknown&) = delete;
  ~ByUnknown() { is_known() = was_known_; }

  static bool& is_known() {
    thread_local bool known = false;
    return known;
  }

 private:
  bool was_known_;
};

}  // namespace excita::detail
