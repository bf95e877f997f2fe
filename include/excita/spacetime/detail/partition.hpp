#pragma once

#include <algorithm>

#include "excita/core/error.hpp"
#include "excita/core/types.hpp"

namespace excita::detail {

struct IndexRange {
  Index begin = 0, end = 0;

  Index size() const { return end - begin; }
  bool holds(Index k) const { return begin <= k && k < end; }
};

/// Gives each rank a range of a block's steps and a range of the unknowns. Spaces number those front by
/// front, so a range is a slab. Ranks that share their steps are consecutive.
class Partition {
 public:
  /// With `ranks_in_time` 0, space is divided first: each cut in time costs GMRES more iterations.
  Partition(Index steps, Index unknowns, int ranks, int ranks_in_time)
      : steps_(steps), unknowns_(unknowns), in_time_(ranks_in_time == 0 ? 1 : ranks_in_time) {
    constexpr Index least_per_rank = 500;
    for (int parts = 2; ranks_in_time == 0 && parts <= std::min<Index>(ranks, steps); ++parts) {
      if (ranks % parts == 0 && unknowns < least_per_rank * (ranks / in_time_)) in_time_ = parts;
    }
    if (in_time_ < 1 || ranks % in_time_ != 0 || in_time_ > steps || ranks / in_time_ > unknowns) {
      throw InvalidInput("The ", ranks, " ranks, in ", in_time_, " parts in time, cannot share ", steps,
                         " steps of ", unknowns,
                         " unknowns. Give a .ranks_in_time that divides the ranks and is at most ",
                         "the .steps, or use fewer ranks.");
    }
    in_space_ = ranks / in_time_;
  }

  IndexRange steps_of(int rank) const { return part(steps_, in_time_, rank / in_space_); }
  IndexRange unknowns_of(int rank) const { return part(unknowns_, in_space_, rank % in_space_); }

  /// The place of an unknown at a step among all, which run rank by rank and then step by step.
  Index number_of(Index step, Index unknown) const {
    const IndexRange steps = part(steps_, in_time_, owner(steps_, in_time_, step));
    const IndexRange slab = part(unknowns_, in_space_, owner(unknowns_, in_space_, unknown));
    return steps.begin * unknowns_ + steps.size() * slab.begin + (step - steps.begin) * slab.size() +
           unknown - slab.begin;
  }

 private:
  static IndexRange part(Index count, Index parts, Index which) {
    return {count * which / parts, count * (which + 1) / parts};
  }
  static Index owner(Index count, Index parts, Index item) { return ((item + 1) * parts - 1) / count; }

  Index steps_, unknowns_;
  int in_time_, in_space_ = 1;
};

}  // namespace excita::detail
