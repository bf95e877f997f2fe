#pragma once

#include <cstddef>
#include <span>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/types.hpp"
#include "excita/noise/detail/lattice/quintic_spline.hpp"

namespace excita::detail {

/// The weights of some items along one axis: stored ones, or the place that gives those of a quintic spline.
class TapWeights {
 public:
  TapWeights() = default;
  /// Taps are even, and 20 at most. Zeros fill a stored row up to whole packs.
  TapWeights(bool spline, int taps)
      : taps_(spline ? spline_taps : taps),
        length_(spline       ? 1
                : taps <= 16 ? 16
                             : 24) {}

  int taps() const { return taps_; }
  /// The numbers that an item has.
  Index length() const { return length_; }
  const float* of(Index item) const { return numbers_.data() + item * length_; }
  float weight(Index item, int tap) const {
    return length_ == 1 ? spline_rows<1>(of(item))[0][tap] : of(item)[tap];
  }

  void resize(Index items) { numbers_.resize(items * length_); }
  /// Makes room up to an item, and gives its place or its weights to be written.
  std::span<float> add(Index item) {
    resize(item + 1);
    return {&numbers_[item * length_], static_cast<std::size_t>(length_ == 1 ? 1 : taps_)};
  }

 private:
  int taps_ = 0;
  Index length_ = 0;
  Buffer<float> numbers_;
};

}  // namespace excita::detail
