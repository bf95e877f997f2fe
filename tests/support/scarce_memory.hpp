#pragma once

#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

/// While it lives the process may reserve only so many more bytes, as under `ulimit -v`.
class ScarceMemory {
 public:
#if defined(__linux__) && !defined(EXCITA_TESTS_SANITIZED)  // a sanitizer ends a program that runs out
  static constexpr bool is_possible = true;
#else
  static constexpr bool is_possible = false;
#endif

  explicit ScarceMemory(double bytes) {
    rlim_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages;
    getrlimit(RLIMIT_AS, &usual_);
    const rlimit tight{pages * sysconf(_SC_PAGESIZE) + static_cast<rlim_t>(bytes), usual_.rlim_max};
    setrlimit(RLIMIT_AS, &tight);
  }
  ~ScarceMemory() { setrlimit(RLIMIT_AS, &usual_); }
  ScarceMemory(const ScarceMemory&) = delete;
  ScarceMemory& operator=(const ScarceMemory&) = delete;

 private:
  rlimit usual_{};
};
