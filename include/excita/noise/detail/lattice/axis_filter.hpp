#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/pack_hardware.hpp"
#include "excita/core/detail/threads.hpp"

namespace excita::detail {

/// A banded matrix applied along one axis of an array: output j is a weighted sum of `taps`
/// consecutive inputs. The array is [line][input][inner].
class AxisFilter {
 public:
  /// Outputs come in multiples of this.
  static constexpr Index together = 4;

  AxisFilter() = default;

  /// write_row(j, weights) fills the weights of output j and returns its first input.
  template <class WriteRow>
  AxisFilter(Index inputs, Index outputs, int taps, const WriteRow& write_row)
      : inputs_(inputs), outputs_(outputs), taps_(taps), first_(outputs), weights_(outputs * taps) {
    for (Index j = 0; j < outputs; ++j) first_[j] = write_row(j, std::span<float>(&weights_[j * taps], taps));
    in_fours_ = grouped(together);
    if (outputs % width == 0) in_packs_ = grouped(width);
  }

  Index first_input(Index output) const { return first_[output]; }
  std::span<const float> weights(Index output) const {
    return {&weights_[output * taps_], static_cast<std::size_t>(taps_)};
  }

  /// `inner` is a multiple of 16; or it is 1, and the outputs are such a multiple.
  void apply(const float* in, Index lines, Index inner, float* out) const {
    if (inner == 1) {
      const Index per_line = outputs_ / width;
      for_each_chunk(ceil_div(lines, together) * per_line, 64, [&](Index begin, Index end) {
        for (Index task = begin; task < end; ++task) {
          const Index line = task / per_line * together, first = task % per_line * width;
          if (line + together <= lines) {
            along_lines<together>(in, line, first, out);
          } else {
            for (Index rest = line; rest < lines; ++rest) along_lines<1>(in, rest, first, out);
          }
        }
      });
      return;
    }
    // Strips are narrow enough that the inputs of some outputs stay in the first-level cache for the next.
    const Index strips = ceil_div(inner, strip_width), groups = outputs_ / together;
    for_each_chunk(lines * strips * groups, 1024 / std::min(inner, strip_width), [&](Index begin, Index end) {
      Index group = begin % groups, strip = begin / groups % strips, line = begin / groups / strips;
      for (Index task = begin; task < end; ++task) {
        const Index start = strip * strip_width, first = group * together;
        across_lines(in + (line * inputs_ + first_[first]) * inner + start, inner, first,
                     std::min(strip_width, inner - start), out + (line * outputs_ + first) * inner + start);
        if (++group < groups) continue;
        group = 0;
        if (++strip < strips) continue;
        strip = 0;
        ++line;
      }
    });
  }

 private:
  static constexpr Index width = Floats::width, strip_width = 256;

  /// Consecutive outputs share nearly all their inputs, so they are computed together.
  struct Groups {
    Index span = 0;         ///< The most inputs that a group has.
    Buffer<float> weights;  ///< [group][input][output], with zeros outside the band.
  };

  Index span_of(Index first, Index size) const { return first_[first + size - 1] + taps_ - first_[first]; }

  EXCITA_RARE Groups grouped(Index size) const {
    Groups groups;
    for (Index first = 0; first < outputs_; first += size)
      groups.span = std::max(groups.span, span_of(first, size));
    groups.weights.resize(outputs_ * groups.span);
    for (Index j = 0; j < outputs_; ++j) {
      const Index start = j / size * groups.span + first_[j] - first_[j / size * size];
      for (int tap = 0; tap < taps_; ++tap) groups.weights[(start + tap) * size + j % size] = weights(j)[tap];
    }
    return groups;
  }

  /// One pack of outputs on each of Count lines, whose inputs are consecutive numbers.
  template <int Count>
  EXCITA_INLINE void along_lines(const float* in, Index line, Index first, float* out) const {
    in += line * inputs_ + first_[first];
    const float* weights = &in_packs_.weights[first * in_packs_.span];
    std::array<Floats, Count> sums{};
    for (Index k = 0, span = span_of(first, width); k < span; ++k) {
      EXCITA_UNROLL
      for (int l = 0; l < Count; ++l)
        sums[l] = multiply_add(in[l * inputs_ + k], Floats::load(weights + k * width), sums[l]);
    }
    EXCITA_UNROLL
    for (int l = 0; l < Count; ++l) sums[l].store(out + (line + l) * outputs_ + first);
  }

  /// Four outputs for each of `count` consecutive inner entries.
  EXCITA_INLINE void across_lines(const float* in, Index stride, Index first, Index count, float* out) const {
    using Wide = Pack<float, std::min<int>(2 * width, 16)>;
    const float* weights = &in_fours_.weights[first * in_fours_.span];
    const Index span = span_of(first, together);
    for (Index at = 0; at < count; at += Wide::width) {
      std::array<Wide, together> sums{};
      for (Index k = 0; k < span; ++k) {
        const Wide input = Wide::load(in + k * stride + at);
        EXCITA_UNROLL
        for (Index j = 0; j < together; ++j)
          sums[j] = multiply_add(weights[k * together + j], input, sums[j]);
      }
      EXCITA_UNROLL
      for (Index j = 0; j < together; ++j) {
        prefetch(out + (j + together) * stride + at);
        sums[j].store(out + j * stride + at);
      }
      prefetch(in + span * stride + at);
      prefetch(in + (span + 1) * stride + at);
    }
  }

  Index inputs_ = 0, outputs_ = 0;
  int taps_ = 0;
  Buffer<Index> first_;
  Buffer<float> weights_;
  Groups in_fours_, in_packs_;
};

}  // namespace excita::detail
