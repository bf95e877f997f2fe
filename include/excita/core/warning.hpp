#pragma once

#include <algorithm>
#include <cstdio>
#include <functional>
#include <initializer_list>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/detail/text.hpp"

namespace excita {

/// Gets the text of a warning: about something that may be meant, but probably is not.
using WarningHandler = std::function<void(std::string_view)>;

namespace detail {

class WarningChannel {
 public:
  static WarningChannel& instance() {
    static WarningChannel channel;
    return channel;
  }

  WarningHandler exchange_handler(WarningHandler handler) {
    const std::lock_guard lock(mutex_);
    return std::exchange(handler_, std::move(handler));
  }

  [[gnu::noinline]] void send(std::initializer_list<Piece> pieces) {
    const std::string words = joined(pieces);
    const std::lock_guard lock(mutex_);
    if (handler_) return WarningHandler(handler_)(words);  // a copy, as a handler may replace itself
    const auto place = std::lower_bound(printed_.begin(), printed_.end(), words);
    if (place != printed_.end() && *place == words) return;
    printed_.insert(place, words);
    std::fprintf(stderr, "excita: warning: %s\n", words.c_str());
  }

 private:
  std::recursive_mutex mutex_;
  WarningHandler handler_;
  std::vector<std::string> printed_;  // sorted
};

/// Each distinct text is printed once, so one that recurs should not hold a time or a sample's number. It
/// throws whatever the user's handler throws.
template <class... Parts>
[[gnu::always_inline]] inline void warn(const Parts&... parts) {
  WarningChannel::instance().send({parts...});
}

}  // namespace detail

/// Sends every later warning of the process to `handler`, and returns the handler that it replaces. With an
/// empty one, as at the start, each distinct warning goes once to standard error. A handler may be called
/// from any thread, but by one at a time. If it throws, so does the call that warned.
inline WarningHandler set_warning_handler(WarningHandler handler) {
  return detail::WarningChannel::instance().exchange_handler(std::move(handler));
}

}  // namespace excita
