#pragma once

#include <algorithm>
#include <cstdio>
#include <limits>

#if __has_include(<unistd.h>) && __has_include(<sys/resource.h>)
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace excita::detail {

/// The bytes that this process could ever hold. Past them an allocation may succeed all the same,
/// and the system then kills the program without a message.
inline double memory_limit() {
  double limit = std::numeric_limits<double>::max();
#if defined(_SC_PHYS_PAGES) && defined(RLIMIT_AS)
  limit = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (rlimit cap{}; getrlimit(RLIMIT_AS, &cap) == 0)
    limit = std::min(limit, static_cast<double>(cap.rlim_cur));
#endif
  if (std::FILE* container = std::fopen("/sys/fs/cgroup/memory.max", "r")) {
    if (double cap = 0; std::fscanf(container, "%lf", &cap) == 1) limit = std::min(limit, cap);
    std::fclose(container);
  }
  return limit;
}

}  // namespace excita::detail
