#pragma once

#include <chrono>
#include <excita/io/detail/files.hpp>
#include <string>

template <class Action>
double seconds_for(const Action& action) {
  const auto start = std::chrono::steady_clock::now();
  action();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Of this program so far. getrusage() would count the script that started it.
inline long peak_megabytes() {
  const std::string status = excita::detail::read_file("/proc/self/status");
  return std::stol(status.substr(status.find("VmHWM:") + 6)) / 1024;
}
