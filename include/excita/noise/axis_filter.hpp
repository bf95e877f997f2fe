#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "excita/core/buffer.hpp"
#include "excita/core/pack_hardware.hpp"
#include "excita/core/threads.hpp"

namespace excita::detail {

/// A banded matrix applied along one axis of an array: output j is a weighted sum of `taps`
/// consecutive inputs. The array is [line][input][inner].
class AxisFilter {
 public:
  AxisFilter() = default;

  /// write_row(j, weights) fills the weights of output j and returns its first input.
  template <class WriteRow>
  AxisFilter(Index inputs, Index outputs, int taps, const WriteRow& write_row)
      : inputs_(inputs), outputs_(outputs), taps_(taps), first_(outputs), weights_(outputs * taps) {
    for (Index j = 0; j < outputs; ++j) first_[j] = write_row(j, std::span<float>(&weights_[j * taps], taps));
    if (outputs % width == 0) transpose_into_packs();
  }

  Index first_input(Index output) const { return first_[output]; }
  std::span<const float> weights(Index output) const {
    return {&weights_[output * taps_], static_cast<std::size_t>(taps_)};
  }

  /// `inner` is a multiple of the width of a pack; or it is 1, and the outputs are such a multiple.
  void apply(const float* in, Index lines, Index inner, float* out) const {
    if (inner == 1) {
      const Index per_line = outputs_ / width;
      for_each_chunk(ceil_div(lines, together) * per_line, 64, [&](Index begin, Index end) {
        for (Index task = begin; task < end; ++task) {
          const Index line = task / per_line * together, pack = task % per_line;
          if (line + together <= lines) {
            along_lines<together>(in, line, pack, out);
          } else {
            for (Index rest = line; rest < lines; ++rest) along_lines<1>(in, rest, pack, out);
          }
        }
      });
      return;
    }
    // Strips are narrow enough that the inputs of one output stay in the first-level cache for the next.
    const Index strips = ceil_div(inner, strip_width), grain = 4096 / std::min(inner, strip_width);
    for_each_chunk(lines * strips * outputs_, grain, [&](Index begin, Index end) {
      Index j = begin % outputs_, strip = begin / outputs_ % strips, line = begin / outputs_ / strips;
      for (Index task = begin; task < end; ++task) {
        const Index start = strip * strip_width;
        across_lines(in + (line * inputs_ + first_[j]) * inner + start, inner, &weights_[j * taps_],
                     std::min(strip_width, inner - start), out + (line * outputs_ + j) * inner + start);
        if (++j < outputs_) continue;
        j = 0;
        if (++strip < strips) continue;
        strip = 0;
        ++line;
      }
    });
  }

 private:
  static constexpr Index width = Floats::width, together = 4, strip_width = 256;

  /// For each pack of outputs, the weights that each of `span_` inputs has in them.
  void transpose_into_packs() {
    for (Index j = 0; j < outputs_; ++j)
      span_ = std::max(span_, first_[j] - first_[j / width * width] + taps_);
    packed_.resize(outputs_ * span_);
    for (Index j = 0; j < outputs_; ++j) {
      const Index start = j / width * span_ + first_[j] - first_[j / width * width];
      for (int tap = 0; tap < taps_; ++tap) packed_[(start + tap) * width + j % width] = weights(j)[tap];
    }
  }

  /// One pack of outputs on each of Count lines, whose inputs are consecutive numbers.
  template <int Count>
  EXCITA_INLINE void along_lines(const float* in, Index line, Index pack, float* out) const {
    in += line * inputs_ + first_[pack * width];
    const float* weights = &packed_[pack * span_ * width];
    std::array<Floats, Count> sums{};
    for (Index k = 0; k < span_; ++k) {
      EXCITA_UNROLL
      for (int l = 0; l < Count; ++l)
        sums[l] = multiply_add(in[l * inputs_ + k], Floats::load(weights + k * width), sums[l]);
    }
    EXCITA_UNROLL
    for (int l = 0; l < Count; ++l) sums[l].store(out + (line + l) * outputs_ + pack * width);
  }

  /// One output for `count` consecutive inner entries, several registers at a time.
  template <int Registers = 8>
  EXCITA_INLINE void across_lines(const float* in, Index stride, const float* weights, Index count,
                                  float* out) const {
    using Wide = Pack<float, Registers * width>;
    for (; count >= Wide::width; count -= Wide::width, in += Wide::width, out += Wide::width) {
      Wide sum = 0;
      for (int tap = 0; tap < taps_; ++tap)
        sum = multiply_add(weights[tap], Wide::load(in + tap * stride), sum);
      sum.store(out);
    }
    if constexpr (Registers > 1) across_lines<Registers / 2>(in, stride, weights, count, out);
  }

  Index inputs_ = 0, outputs_ = 0;
  int taps_ = 0;
  Buffer<Index> first_;
  Buffer<float> weights_;
  Index span_ = 0;
  Buffer<float> packed_;
};

}  // namespace excita::detail
