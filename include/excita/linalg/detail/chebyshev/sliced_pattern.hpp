#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/pack_hardware.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/linalg/detail/chebyshev/slice.hpp"

namespace excita::detail {

/// Where the off-diagonal entries of a matrix lie, slice by slice.
///
/// The slices of one chunk of rows form a panel. Within it they are visited in runs of equal shape,
/// not in their order, so that the loops over their slots are predictable.
class SlicedPattern {
 public:
  static constexpr int width = Slice::width;

  /// store(first row, slice) keeps the entries of a slice, and returns the SlotNumbers of its first slot.
  template <class Store>
  SlicedPattern(const Sparse& matrix, const Store& store) {
    const Index padded = round_up(matrix.rows(), padding_unit);
    std::array<Slice, chunk_size / width> slices;
    Buffer<Keyed> by_shape;
    for (Index begin = 0; begin < padded; begin += chunk_size) {
      by_shape.clear();
      for (int k = 0; k < std::min(chunk_size, padded - begin) / width; ++k) {
        slices[k].read(matrix, begin + k * width);
        by_shape.push_back(
            {3.0 * static_cast<double>(slices[k].slots.size()) + static_cast<int>(slices[k].reading), k});
      }
      std::sort(by_shape.begin(), by_shape.end());
      panels_.push_back({runs_.size(), visits_.size(), windows_.size(), offsets_.size(), begin, begin});
      for (const Keyed& keyed : by_shape) {
        const Index row = begin + keyed.item * width;
        append(slices[keyed.item], {static_cast<int>(row), store(row, slices[keyed.item])});
      }
    }
    panels_.push_back({runs_.size()});
  }

  Index num_panels() const { return panels_.size() - 1; }
  /// Those of one product in single precision, roughly.
  double cycles() const { return cycles_; }

  /// The first and last panel of a vector that a panel reads, itself included.
  std::array<Index, 2> reach(Index panel) const {
    return {panels_[panel].lowest_column / chunk_size, panels_[panel].highest_column / chunk_size};
  }

  /// For each slice of a panel: takes sum = start(first row), calls add(sum, rough, fine, read) for each
  /// slot, and then use(first row, sum). read(Pack<T, width>(), x) gives the entries of x at the slot's
  /// columns.
  template <class Start, class Add, class Use>
  EXCITA_INLINE void for_each_slice(Index panel, const Start& start, const Add& add, const Use& use) const {
    constexpr bool can_permute = std::is_same_v<decltype(start(0)), Floats>;  // doubles are gathered instead
    const int* window = windows_.data() + panels_[panel].first_window;
    const Visit* slice = visits_.data() + panels_[panel].first_slice;
    const Slice::Offsets* offsets = offsets_.data() + panels_[panel].first_offsets;
    for (Index k = panels_[panel].first_run; k < panels_[panel + 1].first_run; ++k) {
      const Run run = runs_[k];
      // `slots` is a number, or a constant, in which case the loop is unrolled.
      const auto visit = [&]<Reading reading>(Reader<reading> /*kind*/, auto slots)
          __attribute__((always_inline)) {
        for (const Visit* last = slice + run.slices; slice != last; ++slice) {
          const Index first_row = slice->row;
          Index rough = slice->first.rough, fine = slice->first.fine;
          auto sum = start(first_row);
          const auto take_slot = [&]() __attribute__((always_inline)) {
            add(sum, rough++, fine++, Reader<reading>{*window++, offsets});
            if constexpr (reading != Reading::straight) ++offsets;
          };
          if constexpr (std::is_integral_v<decltype(slots)>) {
            for (int left = slots; left > 0; --left) take_slot();
          } else {
            EXCITA_UNROLL
            for (int left = 0; left < decltype(slots)::value; ++left) take_slot();
          }
          use(first_row, sum);
        }
      };
      if (run.reading == Reading::straight && run.slots == UsualSlots::value) {
        visit(Reader<Reading::straight>(), UsualSlots());
      } else if (run.reading == Reading::straight) {
        visit(Reader<Reading::straight>(), run.slots);
      } else if (run.reading == Reading::gathered || !can_permute) {
        visit(Reader<Reading::gathered>(), run.slots);
      } else if constexpr (can_permute) {
        visit(Reader<Reading::permuted>(), run.slots);
      }
    }
  }

 private:
  using UsualSlots = std::integral_constant<int, 6>;  // the neighbours of a node among regular triangles

  struct Panel {
    Index first_run = 0, first_slice = 0, first_window = 0, first_offsets = 0, lowest_column = 0,
          highest_column = 0;
  };

  struct Visit {
    int row;
    SlotNumbers first;
  };

  struct Run {
    Reading reading;
    int slots, slices;
  };

  template <Reading reading>
  struct Reader {
    Index window = 0;
    const Slice::Offsets* offsets = nullptr;

    template <class Result, class T>
    EXCITA_INLINE Result operator()(const Result& /*type*/, const T* x) const {
      if constexpr (reading == Reading::straight) {
        return load_as<Result>(x + window);
      } else if constexpr (reading == Reading::permuted) {
        return load_permuted(x + window, offsets->data());
      } else {
        return gather<Result>(x + window, offsets->data());
      }
    }
  };

  void append(const Slice& slice, Visit visit) {
    Panel& panel = panels_.back();
    const auto slots = static_cast<int>(slice.slots.size());
    if (runs_.size() == panel.first_run || runs_.back().reading != slice.reading ||
        runs_.back().slots != slots) {
      runs_.push_back({slice.reading, slots, 0});
    }
    ++runs_.back().slices;
    visits_.push_back(visit);
    cycles_ += slice.cycles();
    for (const Slice::Slot& slot : slice.slots) {
      Index span = slice.reading == Reading::gathered ? 0 : width - 1;
      for (const Index offset : slot.offsets) span = std::max(span, offset);
      panel.lowest_column = std::min<Index>(panel.lowest_column, slot.window);
      panel.highest_column = std::max(panel.highest_column, slot.window + span);
      windows_.push_back(slot.window);
      if (slice.reading != Reading::straight) offsets_.push_back(slot.offsets);
    }
  }

  double cycles_ = 0;
  Buffer<Panel> panels_;
  Buffer<Run> runs_;
  Buffer<Visit> visits_;
  Buffer<int> windows_;  // of each slot
  Buffer<Slice::Offsets> offsets_;
};

}  // namespace excita::detail
