#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/values.hpp"
#include "excita/noise/detail/lattice/tap_weights.hpp"

namespace excita::detail {

/// Sums a grid over all its axes but the first, on a list of strips. A strip is a box of a few columns, with
/// a weight for each tap of each of those axes. In the kernels, Taps is spline_taps, or 0 for stored weights.
template <int Dim>
class Strips {
 public:
  static constexpr int width_for(bool spline) { return spline ? 8 : 16; }

  Strips() = default;
  Strips(const std::array<std::int64_t, Dim>& extent, bool spline, const std::array<int, Dim>& taps) {
    for (int axis = 1; axis < Dim; ++axis) {
      strides_[axis] = strides_[axis - 1] * extent[axis - 1];
      weights_[axis] = TapWeights(spline, taps[axis]);
    }
  }

  Index size() const { return widths_.size(); }
  Index stride(int axis) const { return strides_[axis]; }
  Index corner(Index strip) const { return corners_[strip]; }
  const TapWeights& weights(int axis) const { return weights_[axis]; }

  /// write(axis, numbers) gives its weights.
  template <class Write>
  void add(Index corner, const Write& write) {
    for (int axis = 1; axis < Dim; ++axis) write(axis, weights_[axis].add(size()));
    corners_.push_back(static_cast<std::uint32_t>(corner));
    widths_.push_back(0);
  }

  /// Says that so many columns of a strip are read.
  void use(Index strip, Index columns) {
    widths_[strip] = std::max<Index>(widths_[strip], round_up(columns, 2));
  }

  /// After the last, for the kernels that read ahead.
  void pad() {
    corners_.resize(size() + 2 * padding_unit);
    for (TapWeights& weights : weights_) weights.resize(corners_.size());
  }

  /// Writes the columns of the strips from `begin` to `end`, one strip after another, and those of up to
  /// three more. The grid and the columns have Lanes samples side by side.
  template <int Lanes, int Taps>
  EXCITA_INLINE void sum(const float* grid, Index begin, Index end, float* columns) const {
    Splines splines;
    for (Index first = begin; first < end; first += Floats::width) {
      if constexpr (Taps > 0) tabulate(first, splines);
      for (Index strip = first; strip < std::min(first + Floats::width, end); strip += together<Lanes, Taps>)
        sum_together<Lanes, Taps>(grid, strip, splines, strip - first,
                                  columns + (strip - begin) * width_for(Taps > 0) * Lanes);
    }
  }

 private:
  using Row = Pack<float, 8>;
  /// The weights of as many strips as a register has lanes, by axis, tap and strip.
  using Splines = std::array<std::array<std::array<float, Floats::width>, spline_taps>, Dim>;

  /// The strips whose sums fill the registers.
  template <int Lanes, int Taps>
  static constexpr int together = Lanes > 1 ? 1 : Row::register_width / (Dim == 3 && Taps == 0 ? 4 : 2);

  EXCITA_INLINE void tabulate(Index first, Splines& splines) const {
    for (int axis = 1; axis < Dim; ++axis) {
      const auto packs = spline_weights(Floats::load(weights_[axis].of(first)));
      EXCITA_UNROLL
      for (int tap = 0; tap < spline_taps; ++tap) packs[tap].store(splines[axis][tap].data());
    }
  }

  /// From `strip` on, which stands at `place` in the splines.
  template <int Lanes, int Taps>
  EXCITA_INLINE void sum_together(const float* grid, Index strip, const Splines& splines, Index place,
                                  float* out) const {
    constexpr int count = together<Lanes, Taps>;
    std::array<std::array<const float*, count>, Dim> stored{};
    std::array<const float*, count> corners;
    EXCITA_UNROLL
    for (int k = 0; k < count; ++k) {
      if constexpr (Taps > 0 && (Lanes > 1 || Dim == 3)) prefetch_box<Lanes>(grid, strip + k + padding_unit);
      corners[k] = grid + corner(strip + k) * Lanes;
      for (int axis = 1; axis < Dim && Taps == 0; ++axis) stored[axis][k] = weights_[axis].of(strip + k);
    }
    const auto weight = [&](Index k, int axis, int tap) {
      return Taps > 0 ? splines[axis][tap][place + k] : stored[axis][k][tap];
    };
    if constexpr (Lanes == 1) {
      store(contract<Row, width_for(Taps > 0) / Row::width, Taps, 1>(corners, weight, 0), out);
    } else {
      using Samples = Pack<float, Lanes>;
      const Index end = widths_[strip] * Lanes;
      Index at = 0;
      for (; at + 4 * Lanes <= end; at += 4 * Lanes)
        store(contract<Samples, 4, Taps, Lanes>(corners, weight, at), out + at);
      if (at < end) store(contract<Samples, 2, Taps, Lanes>(corners, weight, at), out + at);
    }
  }

  template <class P, std::size_t Count>
  EXCITA_INLINE static void store(const std::array<P, Count>& packs, float* out) {
    EXCITA_UNROLL
    for (std::size_t k = 0; k < Count; ++k) packs[k].store(out + k * P::width);
  }

  /// The weighted sums of Count consecutive packs in each of some strips, over the axes from `Axis` down to
  /// the second. Each sum is a long chain, so the processor needs several to keep busy.
  template <class P, int Count, int Taps, int Lanes, int Axis = Dim - 1, std::size_t Together, class Weight>
  EXCITA_INLINE std::array<P, Together * Count> contract(const std::array<const float*, Together>& corners,
                                                         const Weight& weight, Index offset) const {
    std::array<P, Together * Count> sum{};
    if constexpr (Axis == 0) {
      EXCITA_UNROLL
      for (std::size_t k = 0; k < sum.size(); ++k)
        sum[k] = P::load(corners[k / Count] + offset + k % Count * P::width);
    } else {
      const Index step = strides_[Axis] * Lanes;
      const auto add = [&](int tap) __attribute__((always_inline)) {
        const auto terms = contract<P, Count, Taps, Lanes, Axis - 1>(corners, weight, offset);
        offset = opaque(offset + step);
        EXCITA_UNROLL
        for (std::size_t k = 0; k < sum.size(); ++k)
          sum[k] = multiply_add(weight(k / Count, Axis, tap), terms[k], sum[k]);
      };
      if constexpr (Taps > 0) {
        EXCITA_UNROLL
        for (int tap = 0; tap < Taps; ++tap) add(tap);
      } else {
        for (int tap = 0; tap < weights_[Axis].taps(); ++tap) add(tap);
      }
    }
    return sum;
  }

  /// The strips advance as a front, so what a spline's box adds to the cache lies at its corners.
  template <int Lanes>
  EXCITA_INLINE void prefetch_box(const float* grid, Index strip) const {
    EXCITA_UNROLL
    for (int corner = 0; corner < 1 << Dim; ++corner) {
      Index entry = corners_[strip];
      for (int axis = 0; axis < Dim; ++axis)
        entry += (corner >> axis & 1) * (spline_taps - 1) * strides_[axis];
      prefetch(grid + entry * Lanes);
    }
  }

  std::array<Index, Dim> strides_{1};
  std::array<TapWeights, Dim> weights_;  // none for the first axis
  Buffer<std::uint32_t> corners_;
  Buffer<std::uint8_t> widths_;
};

}  // namespace excita::detail
