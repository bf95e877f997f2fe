#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdlib>
#include <limits>
#include <new>
#include <string>

#if __has_include(<unistd.h>) && __has_include(<sys/resource.h>) && __has_include(<sys/mman.h>)
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif
#if defined(__linux__)
#include <sys/sysinfo.h>
#endif

#include "excita/core/detail/cgroup.hpp"
#include "excita/core/error.hpp"

// How much memory there is may decide whether a call throws, but never what it computes.
namespace excita::detail {

/// The bytes of the machine, or of the control group. Past them an allocation may succeed all the same, and
/// the system then kills the program without a message.
EXCITA_RARE inline double resident_limit() {
  static const double limit = [] {
    double least = cgroup_memory_limit();
#if defined(_SC_PHYS_PAGES)
    least = std::min(
        least, static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)));
#endif
    return least;
  }();
  return limit;
}

/// The bytes that this process could ever hold.
EXCITA_RARE inline double memory_limit() {
  double limit = resident_limit();
#if defined(RLIMIT_AS)
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit cap{}; getrlimit(resource, &cap) == 0)
      limit = std::min(limit, static_cast<double>(cap.rlim_cur));
  }
#endif
  return limit;
}

/// Whether so many more bytes could be reserved, which `ulimit -v` may forbid.
EXCITA_RARE inline bool has_addresses_for([[maybe_unused]] double bytes) {
#if defined(MAP_ANONYMOUS)
  const auto size = static_cast<std::size_t>(std::clamp(bytes, 1.0, 1e18));
  void* start = mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) return false;
  munmap(start, size);
#endif
  return true;
}

/// Whether so many more bytes could be filled without the system's killing the program. Less than a few MB
/// are not worth the question.
[[gnu::noinline]] inline bool has_pages_for([[maybe_unused]] double bytes) {
#if defined(__linux__)
  if (bytes < 4e6) return true;
  const std::string pages = system_file("/proc/self/statm");
  char* next = nullptr;
  std::strtoll(pages.c_str(), &next, 10);
  const long long resident = std::strtoll(next, &next, 10), of_files = std::strtoll(next, &next, 10);
  struct sysinfo machine {};
  sysinfo(&machine);
  return bytes + static_cast<double>((resident - of_files) * sysconf(_SC_PAGESIZE)) <=
         resident_limit() + static_cast<double>(machine.totalswap) * machine.mem_unit;
#else
  return true;
#endif
}

EXCITA_RARE inline std::string in_bytes(double bytes) {
  return bytes < 1e6   ? text(std::ceil(bytes / 1e3), " kB")
         : bytes < 1e9 ? text(std::round(bytes / 1e5) / 10, " MB")
                       : text(std::round(bytes / 1e8) / 10, " GB");
}

/// An array that could not be had. Whoever knows what it was for throws again, and says so.
class ArrayTooLarge : public OutOfMemory {
 public:
  EXCITA_RARE explicit ArrayTooLarge(double wanted)
      : OutOfMemory("Out of memory: an array of ", in_bytes(wanted),
                    " does not fit into what is left of this program's ", in_bytes(memory_limit()),
                    ". Use a coarser mesh, or give the program more memory."),
        bytes(wanted) {}

  double bytes;
};

/// What memory is wanted for, as in "a mesh of" 1000 "cells".
struct MemoryNeed {
  const char* what;
  std::ptrdiff_t count;
  const char* units;
  double bytes_each;  ///< At the least.
  const char* remedy = "Use a coarser mesh";

  double bytes() const { return static_cast<double>(count) * bytes_each; }

  /// Before the work begins, for a need that is yet to be allocated.
  EXCITA_RARE void require() const {
    if (bytes() >= 4e6 && !(has_addresses_for(bytes()) && has_pages_for(bytes()))) refuse();
  }

  [[noreturn]] EXCITA_RARE void refuse(double failed_array = 0) const {
    throw OutOfMemory(
        "Out of memory: ", what, " ", count, " ", units, " needs at least ",
        in_bytes(std::max(bytes(), failed_array)),
        failed_array > 0 ? text(", and an array of ", in_bytes(failed_array), " of it") : ", and",
        " does not fit into what is left of this program's ", in_bytes(memory_limit()), ". ", remedy,
        ", or give the program more memory.");
  }

  /// In a handler: throws again, and a failed allocation as an OutOfMemory that names this need.
  [[noreturn]] EXCITA_RARE void rethrow() const {
    try {
      throw;
    } catch (const ArrayTooLarge& array) {
      refuse(array.bytes);
    } catch (const std::bad_alloc&) {
      refuse();
    }
  }
};

/// The result of action(), which allocates for that need.
template <class Action>
auto allocating(const MemoryNeed& need, const Action& action) {
  need.require();
  try {
    return action();
  } catch (...) {
    need.rethrow();
  }
}

}  // namespace excita::detail
