#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>

#include "excita/core/buffer.hpp"
#include "excita/core/pack_hardware.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// Where the off-diagonal entries of a matrix lie, in slices of one row per vector lane.
///
/// A slice is a list of slots. A slot holds one entry of each row, or none, and their columns lie in
/// one window of the vector. Each slice reads its windows in the cheapest of three ways.
class SlicedPattern {
 public:
  static constexpr int width = native_width<float>;

  enum class Reading : std::uint8_t {
    straight,  ///< Row k takes entry k: one load. The regular parts of a mesh in a banded order.
    permuted,  ///< The window is one register, and is shuffled. Irregular triangles.
    gathered,  ///< Lane by lane from a wide window. Irregular tetrahedra.
  };

  /// Calls place(slot, row, position) for each off-diagonal entry, with its position among the
  /// matrix's entries. Slots come in increasing order.
  template <class Place>
  SlicedPattern(const Sparse& matrix, const Place& place) : padded_(round_up(matrix.rows(), padding_unit)) {
    Buffer<Slot> best, trial;
    for (Index first = 0; first < padded_; first += width) {
      Reading chosen = Reading::gathered;
      deal(matrix, first, chosen, best, std::numeric_limits<double>::max());
      for (const Reading reading : {Reading::permuted, Reading::straight}) {
        if (!deal(matrix, first, reading, trial, cost_of(chosen) * static_cast<double>(best.size())))
          continue;
        chosen = reading;
        std::swap(best, trial);
      }
      cycles_ += cost_of(chosen) * static_cast<double>(best.size());
      for (const Slot& slot : best) {
        for (int lane = 0; lane < width; ++lane) {
          if (slot.positions[lane] >= 0) place(num_slots(), first + lane, slot.positions[lane]);
        }
        windows_.push_back(slot.window);
        if (chosen != Reading::straight) offsets_.push_back(slot.offsets);
      }
      slices_.back().reading = chosen;
      slices_.push_back({static_cast<int>(windows_.size()), static_cast<int>(offsets_.size())});
    }
  }

  Index num_slices() const { return std::ssize(slices_) - 1; }
  Index num_slots() const { return std::ssize(windows_); }
  /// Those of one product in single precision, roughly.
  double cycles() const { return cycles_; }

  /// The first and last slice of a vector that a slice reads, itself included.
  std::array<Index, 2> reach(Index slice) const {
    const Slice& own = slices_[slice];
    Index lowest = slice * width, highest = lowest;
    for (int k = 0; k < slices_[slice + 1].slot - own.slot; ++k) {
      Index span = width - 1;
      if (own.reading == Reading::gathered) {
        span = *std::max_element(offsets_[own.offsets + k].begin(), offsets_[own.offsets + k].end());
      }
      lowest = std::min<Index>(lowest, windows_[own.slot + k]);
      highest = std::max(highest, windows_[own.slot + k] + span);
    }
    return {lowest / width, highest / width};
  }

  /// For each slice in a range: starts from Sum{}, calls add(sum, slot, read) for each slot, and then
  /// use(first row, sum). read(Pack<T, width>(), x) gives the entries of x at the slot's columns.
  template <class Sum, class Add, class Use>
  EXCITA_INLINE void for_each_slice(Index begin, Index end, const Add& add, const Use& use) const {
    const Slice* slices = slices_.data();
    const int* windows = windows_.data();
    const Offsets* all_offsets = offsets_.data();
    for (Index slice = begin; slice < end; ++slice) {
      const Index first = slices[slice].slot, last = slices[slice + 1].slot;
      const Reading reading = slices[slice].reading;
      Sum sum{};
      if (reading == Reading::straight && last - first == usual_slots) {
        EXCITA_UNROLL
        for (Index k = 0; k < usual_slots; ++k)
          add(sum, first + k, Reader<Reading::straight>{windows[first + k]});
      } else if (reading == Reading::straight) {
        for (Index slot = first; slot < last; ++slot)
          add(sum, slot, Reader<Reading::straight>{windows[slot]});
      } else {
        const Offsets* offsets = all_offsets + slices[slice].offsets;
        for (Index slot = first; slot < last && reading == Reading::permuted; ++slot) {
          add(sum, slot, Reader<Reading::permuted>{windows[slot], offsets++->data()});
        }
        for (Index slot = first; slot < last && reading == Reading::gathered; ++slot) {
          add(sum, slot, Reader<Reading::gathered>{windows[slot], offsets++->data()});
        }
      }
      use(slice * width, sum);
    }
  }

 private:
  using Offsets = std::array<std::uint16_t, width>;
  static constexpr Index usual_slots = 6;  // the neighbours of a node among regular triangles

  struct Slice {
    int slot = 0, offsets = 0;  // its first of each
    Reading reading = Reading::straight;
  };

  struct Slot {
    int window = 0;
    Offsets offsets{};
    std::array<int, width> positions{};
  };

  template <Reading reading>
  struct Reader {
    Index window;
    const std::uint16_t* offsets = nullptr;

    template <class Result, class T>
    EXCITA_INLINE Result operator()(const Result& /*type*/, const T* x) const {
      if constexpr (reading == Reading::straight) {
        return load_as<Result>(x + window);
      } else if constexpr (reading == Reading::permuted && std::is_same_v<Result, Pack<float>>) {
        return load_permuted(x + window, offsets);
      } else {
        return gather<Result>(x + window, offsets);
      }
    }
  };

  static constexpr double cost_of(Reading reading) {
    const double gathering = 0.85 * width + 1;
    return reading == Reading::straight ? 2 : reading == Reading::permuted && has_permute ? 4 : gathering;
  }

  /// Deals a slice's entries into slots, lowest columns first. False if they cost more than `budget`.
  bool deal(const Sparse& matrix, Index first, Reading reading, Buffer<Slot>& slots, double budget) const {
    constexpr int none = std::numeric_limits<int>::max();
    const int rows = static_cast<int>(std::clamp<Index>(matrix.rows() - first, 0, width));
    const int *starts = matrix.outerIndexPtr(), *columns = matrix.innerIndexPtr();
    const int slope = reading == Reading::straight ? 1 : 0,
              span = reading == Reading::gathered ? 1 << 16 : width;
    std::array<int, width> next{};
    for (int k = 0; k < rows; ++k) next[k] = starts[first + k];
    const auto is_done = [&](int k) { return next[k] == starts[first + k + 1]; };
    for (slots.clear(); cost_of(reading) * static_cast<double>(slots.size()) <= budget;) {
      Slot slot{.window = none};
      slot.positions.fill(-1);
      for (int k = 0; k < rows; ++k) {
        if (!is_done(k) && columns[next[k]] == first + k) ++next[k];
        if (!is_done(k)) slot.window = std::min(slot.window, columns[next[k]] - slope * k);
      }
      if (slot.window == none) return true;
      // No window may overhang the vector.
      if (slope == 1 && (slot.window < 0 || slot.window + width > padded_)) return false;
      slot.window = std::min(slot.window, static_cast<int>(padded_) - width);
      for (int k = 0; k < rows; ++k) {
        if (is_done(k)) continue;
        const int offset = columns[next[k]] - slot.window;
        if (slope == 1 ? offset != k : offset >= span) continue;
        slot.offsets[k] = static_cast<std::uint16_t>(offset);
        slot.positions[k] = next[k]++;
      }
      slots.push_back(slot);
    }
    return false;
  }

  Index padded_;
  double cycles_ = 0;
  Buffer<Slice> slices_{1};
  Buffer<int> windows_;
  Buffer<Offsets> offsets_;
};

}  // namespace excita::detail
