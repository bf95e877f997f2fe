#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <span>

#include "excita/core/detail/collective.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/linalg/detail/chebyshev/sliced_pattern.hpp"

namespace excita::detail {

/// Schedules several sweeps over a banded matrix so that they share one pass through memory.
///
/// The panels form blocks that each touch only the two blocks beside them. Sweep j may then follow
/// one block behind sweep j - 1, while those blocks are still in cache. Each thread runs such a
/// wavefront on its own part, drawing back by one block per sweep from the seams; the triangles left
/// at the seams come afterwards. The border to other ranks is such a seam too, whose sweeps
/// alternate with messages. Any schedule does the same arithmetic.
class Wavefront {
 public:
  EXCITA_RARE explicit Wavefront(const SlicedPattern& matrix, const Halo* halo = nullptr)
      : threaded_(matrix.cycles() >= least_threaded_cycles) {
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
    depths_.resize(starts_.size() - 1);
    std::fill(depths_.begin(), depths_.end(), far_inside);
    if (halo != nullptr) measure_depths(*halo);
  }

  /// Calls sweep(j, panel) for j below `sweeps` and every panel. Sweep j on a panel comes after sweep
  /// j - 1 on all that it reads or is read by. If the rank has neighbours, exchange(j) updates the ghosts
  /// after sweep j.
  void run(Index sweeps, Borrowed<void(Index)> exchange, Borrowed<void(Index, Index)> sweep) const {
    run(sweeps, sweep);
    Index near = 0;
    for (Index j = 0; j < sweeps && by_depth_.size() > 0; ++j) {
      while (near < by_depth_.size() && by_depth_[near].key <= static_cast<double>(j)) ++near;
      run_tasks(near, threaded_ && near >= least_threaded_chunks,
                [&](Index k) { sweep(j, by_depth_[k].item); });
      exchange(j);
    }
  }

  /// Those of these sweeps that need no ghosts, which for one process is all.
  void run(Index sweeps, Borrowed<void(Index, Index)> sweep) const {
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
            if (block < begin + j * begin_slope || block >= end + j * end_slope || depths_[block] <= done + j)
              continue;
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
  static constexpr Index far_inside = std::numeric_limits<int>::max();

  EXCITA_RARE void measure_depths(const Halo& halo) {
    for (const std::span<const int> border : {halo.ghosts(), halo.shared()}) {
      for (const int row : border)
        depths_[std::upper_bound(starts_.begin(), starts_.end(), row / chunk_size) - starts_.begin() - 1] = 0;
    }
    const Index blocks = depths_.size();
    for (Index k = 1; k < blocks; ++k) depths_[k] = std::min(depths_[k], depths_[k - 1] + 1);
    for (Index k = blocks - 1; k > 0; --k) depths_[k - 1] = std::min(depths_[k - 1], depths_[k] + 1);
    for (Index block = 0; block < blocks && depths_[block] < far_inside; ++block) {
      for (Index panel = starts_[block]; panel < starts_[block + 1]; ++panel)
        by_depth_.push_back({static_cast<double>(depths_[block]), static_cast<int>(panel)});
    }
    std::sort(by_depth_.begin(), by_depth_.end());
  }

  bool threaded_;
  Buffer<Index> starts_{1};  // the first panel of each block, and the end
  Buffer<Index> depths_;     // how many blocks each lies from one that holds or reads a ghost
  Buffer<Keyed> by_depth_;   // the panels, if there is such a block
};

}  // namespace excita::detail
