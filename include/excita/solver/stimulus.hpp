#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "excita/solver/delays.hpp"
#include "excita/solver/pulses.hpp"
#include "excita/space/place.hpp"

namespace excita {

/// Adds Pulses to a field's rate at the nodes in `where`.
template <int Dim>
struct Stimulus {
  Place<Dim> where{};
  double amplitude = 1;
  double start = 0;
  double duration = Pulses{}.duration;
  double period = 0;    ///< 0: once only.
  std::string field{};  ///< Empty: the first.
  Index count = 0;      ///< With a period, how many; 0: without end.
  /// Each node starts that much later. With them, `where` may be left out for the whole mesh.
  Delays<Dim> delays{};

  Pulses pulses() const { return {amplitude, start, duration, period, count}; }
  double mean_over(const Moment& now) const { return pulses().mean_over(now); }

  EXCITA_RARE void check(const std::string& name) const {
    if (!where && !delays)
      throw InvalidInput(name, " has no place. Set .where to a function of x, in_region() or on_boundary().");
    pulses().check(name);
  }
};

/// The train `first`, and then one more such pulse after each of some intervals, from start to start.
template <int Dim>
std::vector<Stimulus<Dim>> pacing_train(const Stimulus<Dim>& first, const std::vector<double>& intervals) {
  if (first.period > 0 && first.count == 0)
    throw InvalidInput("The first pulses of a protocol never end. Give them a .count.");
  std::vector<Stimulus<Dim>> all{first};
  Stimulus<Dim> next = first;
  next.start += static_cast<double>(std::max<Index>(first.count - 1, 0)) * first.period;
  next.period = 0, next.count = 0;
  for (const double interval : intervals) {
    require_positive("An interval of a protocol", interval, "It runs from one pulse's start to the next's.");
    next.start += interval;
    all.push_back(next);
  }
  return all;
}

/// The train s1, and a premature pulse that starts `interval` after the last of them, by default in the same
/// place.
template <int Dim>
std::vector<Stimulus<Dim>> s1_s2(const Stimulus<Dim>& s1, double interval,
                                 const std::type_identity_t<Place<Dim>>& where = {}) {
  std::vector<Stimulus<Dim>> both = pacing_train(s1, {interval});
  if (where) both[1].where = where, both[1].delays = {};
  return both;
}

}  // namespace excita
