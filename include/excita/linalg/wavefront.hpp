#pragma once

#include <algorithm>
#include <array>

#include "excita/core/threads.hpp"
#include "excita/linalg/sliced_pattern.hpp"

namespace excita::detail {

/// Schedules several sweeps over a banded matrix so that they share one pass through memory.
///
/// The slices form blocks that each touch only the two blocks beside them. Sweep j may then follow
/// one block behind sweep j - 1, while those blocks are still in cache. Each thread runs such a
/// wavefront on its own part, drawing back by one block per sweep from the seams; the triangles left
/// at the seams come afterwards. Any schedule does the same arithmetic.
class Wavefront {
 public:
  explicit Wavefront(const SlicedPattern& matrix) : threaded_(matrix.cycles() >= least_threaded_cycles) {
    const Index slices = matrix.num_slices();
    Buffer<Index> furthest(slices);  // the last slice that reads this one or is read by it
    for (Index slice = 0; slice < slices; ++slice) {
      const auto [first, last] = matrix.reach(slice);
      furthest[slice] = std::max(furthest[slice], last);
      furthest[first] = std::max(furthest[first], slice);
    }
    for (Index end = std::min(least_block, slices); starts_.back() < slices;) {
      const Index touched = *std::max_element(furthest.begin() + starts_.back(), furthest.begin() + end) + 1;
      starts_.push_back(end);
      end = std::min(std::max(touched, end + least_block), slices);
    }
  }

  Index num_blocks() const { return std::ssize(starts_) - 1; }

  /// Calls sweep(j, block, first slice, end slice) for j below `sweeps` and every block. Sweep j on a
  /// block comes after sweep j - 1 on that block and on both its neighbours.
  template <class Sweep>
  void run(Index sweeps, const Sweep& sweep) const {
    const Index blocks = num_blocks();
    const Index parts = threaded_ ? std::clamp<Index>(blocks / 2, 1, available_threads()) : 1;
    const auto seam = [&](Index part) -> Index {
      return std::lower_bound(starts_.begin(), starts_.end(), starts_.back() * part / parts) -
             starts_.begin();
    };
    // The seams keep one thread fewer busy, so they are kept small.
    Index most_depth = sweeps;
    for (Index part = 0; part < parts && parts > 1; ++part) {
      most_depth = std::clamp<Index>((seam(part + 1) - seam(part)) / 12, 1, most_depth);
    }
    for (Index done = 0; done < sweeps; done += most_depth) {
      const Index depth = std::min(most_depth, sweeps - done);
      // Sweep done + j covers the blocks from begin + j * begin_slope to end + j * end_slope.
      const auto run_trapezium = [&](Index begin, Index begin_slope, Index end, Index end_slope) {
        for (Index lead = begin; lead < end + 2 * depth; ++lead) {
          for (Index j = 0; j < depth; ++j) {
            const Index block = lead - j;
            if (block < begin + j * begin_slope || block >= end + j * end_slope) continue;
            sweep(done + j, block, starts_[block], starts_[block + 1]);
          }
        }
      };
      // First the parts, which shrink; then the seams between them, which grow from nothing.
      for (Index phase = 0; phase < std::min<Index>(depth, 2); ++phase) {
        run_tasks(parts - phase, true, [&](Index part) {
          const Index begin = seam(part + phase), end = seam(part + 1);
          const Index inwards = phase == 0 ? 1 : -1;
          run_trapezium(begin, begin > 0 ? inwards : 0, end, end < blocks ? -inwards : 0);
        });
      }
    }
  }

 private:
  static constexpr Index least_block = 32;
  static constexpr double least_threaded_cycles = 12000;

  bool threaded_;
  Buffer<Index> starts_{1};  // the first slice of each block, and the end
};

}  // namespace excita::detail
