#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/linalg/shifted_matrix.hpp"
#include "excita/linalg/slice.hpp"

namespace excita::detail {

/// The entries of D^-1 M and of G = D^-1 (M + alpha A) - I, slot by slot.
///
/// A step is bound by the bytes it reads. So G is the sum of two floats, of which the high one serves the
/// work in single precision. And where a mesh is regular, slices share their entries, which then stay in
/// cache. They share those of both matrices or of neither, so a constant stays a constant.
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

  /// Returns the number of the slice's first slot.
  int store(const ShiftedMatrix& shifted, Index first_row, const Slice& slice) {
    const Stencil fresh{first_row, high.size(), slice.slots.size()};
    resize(fresh.first_slot + fresh.slots);
    for (Index k = 0, slot = fresh.first_slot; k < fresh.slots; ++k, ++slot) {
      for (int lane = 0; lane < width; ++lane) {
        const int position = slice.slots[k].positions[lane];
        if (position < 0) continue;
        const double diagonal = shifted.diagonal[first_row + lane],
                     entry = shifted.matrix.valuePtr()[position] / diagonal;
        high[slot][lane] = static_cast<float>(entry);
        low[slot][lane] = static_cast<float>(entry - high[slot][lane]);
        mass[slot][lane] = shifted.mass_entries[position] / diagonal;
      }
    }
    auto* found = std::find_if(recent_.begin(), recent_.end(),
                               [&](const Stencil& old) { return are_equal(old, fresh); });
    if (found == recent_.end()) {
      *--found = fresh;
    } else {
      resize(fresh.first_slot);
      own_mass.store(first_row, own_mass.load(found->row));
    }
    std::rotate(recent_.begin(), found, found + 1);
    return static_cast<int>(recent_[0].first_slot);
  }

  Buffer<std::array<float, width>> high, low;
  Buffer<std::array<double, width>> mass;
  Values<double> own_mass;  ///< The diagonal of D^-1 M, by row.

 private:
  struct Stencil {
    Index row = 0, first_slot = 0, slots = -1;
  };

  void resize(Index slots) { high.resize(slots), low.resize(slots), mass.resize(slots); }

  bool are_equal(const Stencil& a, const Stencil& b) const {
    if (a.slots != b.slots) return false;
    for (int lane = 0; lane < width; ++lane) {
      // The tolerance is relative to the right-hand side, which has the size of M.
      double size = own_mass(b.row + lane), gap = std::abs(own_mass(a.row + lane) - size);
      for (Index i = a.first_slot, j = b.first_slot; i < a.first_slot + a.slots; ++i, ++j) {
        gap += std::abs(mass[i][lane] - mass[j][lane]) +
               std::abs(double{high[i][lane]} - high[j][lane] + low[i][lane] - low[j][lane]);
        size += mass[j][lane];
      }
      if (gap > share_ * size) return false;
    }
    return true;
  }

  double share_;
  std::array<Stencil, 16> recent_;  // the last used first
};

}  // namespace excita::detail
