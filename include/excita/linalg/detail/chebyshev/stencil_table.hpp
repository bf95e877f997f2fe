#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/linalg/detail/chebyshev/slice.hpp"
#include "excita/linalg/detail/sparse/shifted_matrix.hpp"

namespace excita::detail {

/// The entries beside the diagonal of D^-1 alpha A and of G = D^-1 (M + alpha A) - I, slot by slot.
///
/// A step is bound by the bytes it reads. So G is the sum of two floats, of which the high one serves the
/// work in single precision. And where a mesh is regular, slices share their entries, which then stay in
/// cache: the high ones if they are equal, and then the rest if it is within the tolerance.
class StencilTable {
 public:
  static constexpr int width = Slice::width;

  /// Two rows count as equal if they differ by a tenth of the tolerance.
  explicit StencilTable(double tolerance) : share_(0.1 * tolerance) {}

  /// Returns those of the slice's first slot.
  SlotNumbers store(const ShiftedMatrix& shifted, Index first_row, const Slice& slice) {
    const Stencil fresh = append(shifted, first_row, slice);
    auto* found = std::find_if(recent_.begin(), recent_.end(), [&](const Stencil& old) {
      return old.slots == fresh.slots &&
             std::equal(high.begin() + fresh.first.rough, high.end(), high.begin() + old.first.rough);
    });
    if (found == recent_.end()) {
      *--found = fresh;
    } else if (high.resize(fresh.first.rough); agree(shifted, *found, fresh)) {
      low.resize(fresh.first.fine);
      transport.resize(fresh.first.fine);
    } else {
      found->first.fine = fresh.first.fine;
    }
    std::rotate(recent_.begin(), found, found + 1);
    return recent_[0].first;
  }

  Buffer<std::array<float, width>> high;  ///< By SlotNumbers::rough.
  Buffer<std::array<float, width>> low;   ///< By SlotNumbers::fine, as is the next.
  Buffer<std::array<double, width>> transport;

 private:
  struct Stencil {
    Index row = 0, slots = -1;
    SlotNumbers first;
  };

  Stencil append(const ShiftedMatrix& shifted, Index first_row, const Slice& slice) {
    const Stencil stencil{
        first_row, slice.slots.size(), {static_cast<int>(high.size()), static_cast<int>(low.size())}};
    for (const Slice::Slot& slot : slice.slots) {
      high.push_back({}), low.push_back({}), transport.push_back({});
      for (int lane = 0; lane < width; ++lane) {
        const int position = slot.positions[lane];
        if (position < 0) continue;
        const double diagonal = shifted.diagonal[first_row + lane],
                     entry = shifted.matrix.valuePtr()[position] / diagonal;
        high.back()[lane] = static_cast<float>(entry);
        low.back()[lane] = static_cast<float>(entry - high.back()[lane]);
        transport.back()[lane] = shifted.transport_entries[position] / diagonal;
      }
    }
    return stencil;
  }

  /// The tolerance is relative to M for the state, and a thousand times that to alpha A for its change.
  bool agree(const ShiftedMatrix& shifted, const Stencil& old, const Stencil& fresh) const {
    for (int lane = 0; lane < width && fresh.row + lane < shifted.size(); ++lane) {
      double size = 0, gap = 0, low_gap = 0;
      for (Index i = old.first.fine, j = fresh.first.fine; i < old.first.fine + old.slots; ++i, ++j) {
        gap += std::abs(transport[i][lane] - transport[j][lane]);
        low_gap += std::abs(low[i][lane] - low[j][lane]);
        size += std::abs(transport[j][lane]);
      }
      const double mass = shifted.masses[fresh.row + lane] / shifted.diagonal[fresh.row + lane];
      if (std::max(gap, low_gap) > share_ * mass || gap > 1e3 * share_ * size) return false;
    }
    return true;
  }

  double share_;
  // The last used first. The end of a line of nodes can fall into any lane of a slice, and each gives another
  // stencil. They recur in turn, so a shorter list than that would never find one.
  std::array<Stencil, 4 * std::size_t{width}> recent_;
};

}  // namespace excita::detail
