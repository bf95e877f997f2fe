#pragma once

#include <algorithm>
#include <array>

#include "excita/core/detail/collective.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/linalg/detail/chebyshev/sliced_pattern.hpp"

namespace excita::detail {

/// Schedules several sweeps over a banded matrix so that they share one pass through memory.
///
/// The panels form blocks that each touch only the two blocks beside them. Sweep j may then follow
/// one block behind sweep j - 1, while those blocks are still in cache. Each thread runs such a
/// wavefront on its own part, drawing back by one block per sweep from the seams; the triangles left
/// at the seams come afterwards. Any schedule does the same arithmetic.
class Wavefront {
 public:
  EXCITA_RARE explicit Wavefront(const SlicedPattern& matrix, const Halo* halo = nullptr)
      : threaded_(matrix.cycles() >= least_threaded_cycles),
        has_neighbours_(halo != nullptr && !(halo->ghosts().empty() && halo->shared().empty())) {
    const Index panels = matrix.num_panels();
    Buffer<Index> furthest(panels);  // the last panel that reads this one or is read by it
    for (Index panel = 0; panel < panels; ++panel) {
      const auto [first, last] = matrix.reach(panel);
      furthest[panel] = std::max(furthest[panel], last);
      furthest[first] = std::max(furthest[first], panel);
    }
    for (Index end = 1; starts_.back() < panels;) {
      const Index touched = *std::max_element(furthest.begin() + starts_.back(), furthest.begin() + end) + 1;
      starts_.push_back(end);
      end = std::min(std::max(touched, end + 1), panels);
    }
  }

  /// Calls sweep(j, panel) for j below `sweeps` and every panel. Sweep j on a panel comes after sweep
  /// j - 1 on all that it reads or is read by.
  template <class Sweep>
  void run(Index sweeps, Borrowed<void(Index)> exchange, const Sweep& sweep) const {
    if (!has_neighbours_) return run(sweeps, sweep);
    for (Index j = 0; j < sweeps; ++j) run(1, [&](Index, Index panel) { sweep(j, panel); }), exchange(j);
  }

  template <class Sweep>
  void run(Index sweeps, const Sweep& sweep) const {
    const Index blocks = starts_.size() - 1;
    const Index parts = threaded_ ? std::clamp<Index>(blocks / 2, 1, available_threads()) : 1;
    const auto seam = [&](Index part) -> Index {
      return std::lower_bound(starts_.begin(), starts_.end(), starts_.back() * part / parts) -
             starts_.begin();
    };
    // The seams keep one thread fewer busy, so they are kept small.
    Index most_depth = sweeps;
    for (Index part = 0; part < parts && parts > 1; ++part) {
      most_depth = std::clamp<Index>((seam(part + 1) - seam(part)) / 8, 1, most_depth);
    }
    for (Index done = 0; done < sweeps; done += most_depth) {
      const Index depth = std::min(most_depth, sweeps - done);
      // Sweep done + j covers the blocks from begin + j * begin_slope to end + j * end_slope.
      const auto run_trapezium = [&](Index begin, Index begin_slope, Index end, Index end_slope) {
        for (Index lead = begin; lead < end + 2 * depth; ++lead) {
          for (Index j = 0; j < depth; ++j) {
            const Index block = lead - j;
            if (block < begin + j * begin_slope || block >= end + j * end_slope) continue;
            for (Index panel = starts_[block]; panel < starts_[block + 1]; ++panel) sweep(done + j, panel);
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
  static constexpr double least_threaded_cycles = 12000;

  bool threaded_, has_neighbours_;
  Buffer<Index> starts_{1};  // the first panel of each block, and the end
};

}  // namespace excita::detail
