#pragma once

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <string>
#include <string_view>

#include "excita/core/detail/attributes.hpp"

// The memory limits of Linux's control groups, by which containers and batch queues confine a program.
namespace excita::detail {

/// Empty if it cannot be read.
EXCITA_RARE inline std::string system_file(const std::string& path) {
  std::string bytes;
  if (std::FILE* file = std::fopen(path.c_str(), "r")) {
    for (int letter = 0; (letter = std::fgetc(file)) != EOF;) bytes += static_cast<char>(letter);
    std::fclose(file);
  }
  return bytes;
}

/// Removes what comes before a separator, and that, and returns the former.
EXCITA_RARE inline std::string_view take_until(std::string_view& rest, char separator) {
  const std::string_view first = rest.substr(0, rest.find(separator));
  rest.remove_prefix(std::min(first.size() + 1, rest.size()));
  return first;
}

/// The least limit of a group and of those above it, up to where they are mounted.
EXCITA_RARE inline double least_limit_above(const std::string& mount, std::string_view group,
                                            const char* file) {
  double least = std::numeric_limits<double>::max();
  while (true) {
    const std::string limit = system_file(mount + std::string(group) + "/" + file);
    if (const long long bytes = std::atoll(limit.c_str()); bytes > 0)  // "max" means none
      least = std::min(least, static_cast<double>(bytes));
    if (group.find('/') == std::string_view::npos) return least;
    group = group.substr(0, group.rfind('/'));
  }
}

/// Of this process's groups, in versions 1 and 2. The paths of the system lie under `root`.
EXCITA_RARE inline double cgroup_memory_limit(const std::string& root = "") {
  const std::string groups = system_file(root + "/proc/self/cgroup"),
                    mounts = system_file(root + "/proc/self/mountinfo");
  double least = least_limit_above(root + "/sys/fs/cgroup", "", "memory.max");
  for (std::string_view lines = groups; !lines.empty();) {
    std::string_view group = take_until(lines, '\n');  // number:controllers:path
    take_until(group, ':');
    const std::string controllers = "," + std::string(take_until(group, ':')) + ",";
    const bool is_unified = controllers == ",,";
    if (!is_unified && controllers.find(",memory,") == std::string::npos) continue;
    const char* file = is_unified ? "memory.max" : "memory.limit_in_bytes";
    least = std::min(
        least,
        least_limit_above(root + (is_unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory"), group, file));
    // They may be mounted elsewhere too, and a container sees only the groups below its own.
    for (std::string_view rest = mounts; !rest.empty();) {
      std::string_view mount = take_until(rest, '\n');
      if (mount.find(is_unified ? " - cgroup2 " : " - cgroup ") == std::string_view::npos) continue;
      for (int skipped = 0; skipped < 3; ++skipped) take_until(mount, ' ');
      const std::string_view top = take_until(mount, ' '), place = take_until(mount, ' ');
      if (group.starts_with(top))
        least = std::min(least, least_limit_above(root + std::string(place),
                                                  group.substr(top == "/" ? 0 : top.size()), file));
    }
  }
  return least;
}

}  // namespace excita::detail
