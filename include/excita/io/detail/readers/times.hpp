#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "excita/io/detail/readers/mesh_file.hpp"

namespace excita::detail {

/// The position among a file's times of the one that is wanted, or else `usual`.
EXCITA_LAZY
Index choose_time(MeshFile& file, const Scanner& in, const std::vector<double>& times,
                  const std::optional<double>& wanted, Index usual = 0) {
  if (times.empty()) return usual;
  file.has_times = true;
  const std::string all =
      times.size() <= 6 ? listed(times) : text(times[0], ", ", times[1], " and so on up to ", times.back());
  if (!wanted) {
    if (times.size() > 1) {
      file.note("it holds the ", times.size(), " times ", all, ", of which ", times[usual],
                " is read. Choose one with {.time = ...}.");
    }
    return usual;
  }
  const auto distance = [&](double time) { return is_finite(time) ? std::abs(time - *wanted) : 1e300; };
  const auto nearest = std::min_element(times.begin(), times.end(),
                                        [&](double a, double b) { return distance(a) < distance(b); });
  // Messages give six digits.
  if (distance(*nearest) > 1e-5 * std::abs(*wanted))
    in.fail("it has no time ", *wanted, ", and the nearest is ", *nearest, ". Give .time one of ", all, ".");
  return nearest - times.begin();
}

/// The time that is wanted, or else the earliest, among those of parts that come in any order.
EXCITA_LAZY
double choose_time_among(MeshFile& file, const Scanner& in, std::vector<double> times,
                         const std::optional<double>& wanted) {
  if (!std::all_of(times.begin(), times.end(), [](double time) { return is_finite(time); }))
    in.fail("one of its times is not finite. Export the file again.");
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times.empty() ? 0 : times[choose_time(file, in, times, wanted)];
}

}  // namespace excita::detail
