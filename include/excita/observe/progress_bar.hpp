#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <string>
#include <utility>

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

#include "excita/core/error.hpp"

namespace excita {

/// One line that shows how far a run is and how long the rest will take. It writes nothing unless its
/// stream is a terminal, so logs and pipes stay clean. Of the ranks that share a run, only the first writes.
class ProgressBar {
 public:
  explicit ProgressBar(std::FILE* stream = stderr) : stream_(is_terminal(stream) ? stream : nullptr) {}
  ProgressBar(const ProgressBar& other) : stream_(other.stream_) {}
  ProgressBar& operator=(const ProgressBar&) = delete;
  /// Ends the line, so that the message of a run that failed starts on its own.
  ~ProgressBar() { end_line(); }

  template <class Run>
  void start(const Run& run, double end_time) {
    first_time_ = run.time();
    end_time_ = end_time;
    begin();
  }

  template <class Run>
  void operator()(const Run& run) {
    if constexpr (requires { run.mesh().part(); }) {
      if (run.mesh().is_part() && run.mesh().part()->ranks->rank() > 0) return;
    }
    const double share = run.time() >= end_time_ ? 1 : (run.time() - first_time_) / (end_time_ - first_time_);
    show(share, [&] { return detail::text("t = ", run.time()); });
  }

  template <class Run>
  void finish(const Run& /*run*/) {
    end_line();
  }

  // For any other work: begin(), show() as often as convenient, end_line().

  void begin() { began_ = Clock::now(); }

  /// `share` runs from 0 to 1. label() is called only when the line is drawn.
  template <class Label>
  EXCITA_RARE void show(double share, const Label& label) {
    if (stream_ == nullptr) return;
    const Clock::time_point now = Clock::now();
    if (line_open_ && share < 1 && now - drawn_ < std::chrono::milliseconds(100)) return;
    drawn_ = now;
    line_open_ = true;
    const double elapsed = std::chrono::duration<double>(now - began_).count();
    std::string bar(bar_width, '.');
    std::fill_n(bar.begin(), static_cast<int>(std::clamp(share, 0.0, 1.0) * bar_width), '#');
    const std::string timing = share >= 1  ? "done in " + duration(elapsed)
                               : share > 0 ? duration(elapsed * (1 - share) / share) + " left"
                                           : "";
    std::fprintf(stream_, "\r[%s] %3d%%  %s  %s\033[K", bar.c_str(), static_cast<int>(100 * share),
                 std::string(label()).c_str(), timing.c_str());
    std::fflush(stream_);
  }

  void end_line() {
    if (!std::exchange(line_open_, false)) return;
    std::fputc('\n', stream_);
    std::fflush(stream_);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr int bar_width = 30;

  static bool is_terminal([[maybe_unused]] std::FILE* stream) {
#if __has_include(<unistd.h>)
    return stream != nullptr && isatty(fileno(stream)) != 0;
#else
    return false;
#endif
  }

  EXCITA_RARE static std::string duration(double seconds) {
    const long long whole = std::llround(std::min(seconds, 1e15));
    if (whole >= 3600) return detail::text(whole / 3600, " h ", whole / 60 % 60, " min");
    if (whole >= 60) return detail::text(whole / 60, " min ", whole % 60, " s");
    return detail::text(whole, " s");
  }

  std::FILE* stream_;
  double first_time_ = 0, end_time_ = 0;
  Clock::time_point began_ = Clock::now(), drawn_;
  bool line_open_ = false;
};

}  // namespace excita
