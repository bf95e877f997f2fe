#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <utility>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// How the rows of a slice find their entries in a window of the vector.
enum class Reading {
  straight,  ///< Row k takes entry k: one load. The regular parts of a mesh in a banded order.
  permuted,  ///< The window is one register, and is shuffled. Irregular triangles.
  gathered,  ///< Lane by lane from a wide window. Irregular tetrahedra.
};

/// Where the entries of a slot are kept: what single precision needs, and the rest.
struct SlotNumbers {
  int rough = 0, fine = 0;
};

/// The off-diagonal entries of as many consecutive rows as a vector has lanes, dealt into slots. A slot
/// holds one entry of each row, or none, and their columns lie in one window.
class Slice {
 public:
  static constexpr int width = Floats::width;
  using Offsets = std::array<std::uint16_t, width>;

  struct Slot {
    int window = 0;                      ///< Its first column.
    Offsets offsets{};                   ///< Of each row's column within it.
    std::array<int, width> positions{};  ///< Of each row's entry among the matrix's, or -1.
  };

  /// Takes the rows from `first` on, with the cheapest reading.
  void read(const Sparse& matrix, Index first) {
    double budget = std::numeric_limits<double>::max();
    for (const Reading way : {Reading::gathered, Reading::permuted, Reading::straight}) {
      if (!deal(matrix, first, way, budget)) continue;
      reading = way;
      std::swap(slots, trial_);
      budget = cycles();
    }
  }

  double cycles() const { return cycles_per_slot(reading) * static_cast<double>(slots.size()); }

  Reading reading = Reading::straight;
  Buffer<Slot> slots;

 private:
  static constexpr double cycles_per_slot(Reading way) {
    return way == Reading::straight ? 2 : way == Reading::permuted && has_permute ? 4 : 0.85 * width + 1;
  }

  /// Lowest columns first. False if the slots cost more than `budget`.
  bool deal(const Sparse& matrix, Index first, Reading way, double budget) {
    constexpr int none = std::numeric_limits<int>::max();
    const int rows = static_cast<int>(std::clamp<Index>(matrix.rows() - first, 0, width));
    const int last_window = static_cast<int>(round_up(matrix.rows(), padding_unit)) - width;
    const int *starts = matrix.outerIndexPtr(), *columns = matrix.innerIndexPtr();
    const bool straight = way == Reading::straight;
    std::array<int, width> next{};
    for (int k = 0; k < rows; ++k) next[k] = starts[first + k];
    const auto is_done = [&](int k) { return next[k] == starts[first + k + 1]; };
    for (trial_.clear(); cycles_per_slot(way) * static_cast<double>(trial_.size()) <= budget;) {
      Slot slot{.window = none};
      slot.positions.fill(-1);
      for (int k = 0; k < rows; ++k) {
        if (!is_done(k) && columns[next[k]] == first + k) ++next[k];
        if (!is_done(k)) slot.window = std::min(slot.window, columns[next[k]] - (straight ? k : 0));
      }
      if (slot.window == none) return true;
      // No window may overhang the vector.
      if (straight && (slot.window < 0 || slot.window > last_window)) return false;
      slot.window = std::min(slot.window, last_window);
      for (int k = 0; k < rows; ++k) {
        if (is_done(k)) continue;
        const int offset = columns[next[k]] - slot.window;
        if (straight ? offset != k : offset >= (way == Reading::permuted ? width : 1 << 16)) continue;
        slot.offsets[k] = static_cast<std::uint16_t>(offset);
        slot.positions[k] = next[k]++;
      }
      trial_.push_back(slot);
    }
    return false;
  }

  Buffer<Slot> trial_;
};

}  // namespace excita::detail
