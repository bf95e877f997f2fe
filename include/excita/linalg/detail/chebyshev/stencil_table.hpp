#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/linalg/detail/chebyshev/slice.hpp"
#include "excita/linalg/detail/sparse/shifted_matrix.hpp"

namespace excita::detail {

/// The entries of D^-1 M and of G = D^-1 (M + alpha A) - I, slot by slot.
///
/// A step is bound by the bytes it reads. So G is the sum of two floats, of which the high one serves the
/// work in single precision. And where a mesh is regular, slices share their entries, which then stay in
/// cache: the high ones if they are equal, and then the rest if it is within the tolerance. That is the rest
/// of both matrices or of neither, so a constant stays a constant.
class StencilTable {
 public:
  static constexpr int width = Slice::width;

  /// Two rows count as equal if they differ by a tenth of the tolerance.
  StencilTable(const ShiftedMatrix& shifted, double tolerance)
      : own_mass(shifted.size()), share_(0.1 * tolerance) {
    for (Index row = 0; row < shifted.size(); ++row) {
      const Index position = shifted.diagonal_position(row);
      if (position >= 0) own_mass(row) = shifted.mass_entries[position] / shifted.diagonal[row];
    }
  }

  /// Returns those of the slice's first slot.
  SlotNumbers store(const ShiftedMatrix& shifted, Index first_row, const Slice& slice) {
    const Stencil fresh = append(shifted, first_row, slice);
    auto* found = std::find_if(recent_.begin(), recent_.end(), [&](const Stencil& old) {
      return old.slots == fresh.slots &&
             std::equal(high.begin() + fresh.first.rough, high.end(), high.begin() + old.first.rough);
    });
    if (found == recent_.end()) {
      *--found = fresh;
    } else if (high.resize(fresh.first.rough); agree(*found, fresh)) {
      low.resize(fresh.first.fine);
      mass.resize(fresh.first.fine);
      own_mass.store(first_row, own_mass.load(found->row));
    } else {
      found->row = first_row;
      found->first.fine = fresh.first.fine;
    }
    std::rotate(recent_.begin(), found, found + 1);
    return recent_[0].first;
  }

  Buffer<std::array<float, width>> high;  ///< By SlotNumbers::rough.
  Buffer<std::array<float, width>> low;   ///< By SlotNumbers::fine, as is the next.
  Buffer<std::array<double, width>> mass;
  Values<double> own_mass;  ///< The diagonal of D^-1 M, by row.

 private:
  struct Stencil {
    Index row = 0, slots = -1;
    SlotNumbers first;
  };

  Stencil append(const ShiftedMatrix& shifted, Index first_row, const Slice& slice) {
    const Stencil stencil{
        first_row, slice.slots.size(), {static_cast<int>(high.size()), static_cast<int>(low.size())}};
    for (const Slice::Slot& slot : slice.slots) {
      high.push_back({}), low.push_back({}), mass.push_back({});
      for (int lane = 0; lane < width; ++lane) {
        const int position = slot.positions[lane];
        if (position < 0) continue;
        const double diagonal = shifted.diagonal[first_row + lane],
                     entry = shifted.matrix.valuePtr()[position] / diagonal;
        high.back()[lane] = static_cast<float>(entry);
        low.back()[lane] = static_cast<float>(entry - high.back()[lane]);
        mass.back()[lane] = shifted.mass_entries[position] / diagonal;
      }
    }
    return stencil;
  }

  /// The tolerance is relative to the right-hand side, which has the size of M.
  bool agree(const Stencil& a, const Stencil& b) const {
    for (int lane = 0; lane < width; ++lane) {
      double size = own_mass(b.row + lane), gap = std::abs(own_mass(a.row + lane) - size);
      for (Index i = a.first.fine, j = b.first.fine; i < a.first.fine + a.slots; ++i, ++j) {
        gap += std::abs(mass[i][lane] - mass[j][lane]) + std::abs(low[i][lane] - low[j][lane]);
        size += mass[j][lane];
      }
      if (gap > share_ * size) return false;
    }
    return true;
  }

  double share_;
  // The last used first. The end of a line of nodes can fall into any lane of a slice, and each gives another
  // stencil. They recur in turn, so a shorter list than that would never find one.
  std::array<Stencil, 4 * std::size_t{width}> recent_;
};

}  // namespace excita::detail
