#pragma once

#include <limits>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <span>

#include "excita/core/detail/pack_shuffle.hpp"
#include "excita/noise/detail/lattice/strips.hpp"

namespace excita::detail {

/// Reads a grid at scattered points. Each point takes a box of entries with a product of one weight
/// per axis. The other axes are summed first, on strips that consecutive points share if they lie on one line
/// along the first axis.
///
/// One sample has the first axis across its vector lanes, and several have the samples there. Both sum
/// it as the same tree, so they give the same bits.
template <int Dim>
class PointStencils {
 public:
  /// A kernel may read this many entries past the grid's end.
  static constexpr Index overhang = 32;

  struct Box {
    Index corner = 0;                 ///< Its first entry.
    std::array<double, Dim> place{};  ///< Of the point, in entries. Equal places have equal weights.
  };

  PointStencils() = default;

  /// For a spline `taps` is ignored. With `exact_lines` no point's value depends on which others there are.
  PointStencils(const std::array<std::int64_t, Dim>& extent, bool spline, const std::array<int, Dim>& taps, bool exact_lines = false)
      : spline_(spline), off_line_(exact_lines ? std::numeric_limits<double>::min() : 3e-8), row_(extent[0]), weights_(spline, taps[0]), strips_(extent, spline, taps) {}

  /// The next point. write(axis, numbers) gives its weights, or for a spline its place between 0 and 1.
  template <class Write>
  void add(const Box& box, const Write& write) {
    const Index point = starts_.size(), width = strip_width();
    if (point % padding_unit == 0) first_strips_.push_back(strips_.size());
    if (point % padding_unit == 0 || !continues_line(box)) line_ = {box, strips_.size()};
    const Index column = box.corner - line_.first.corner, end = column + weights_.taps();
    for (Index k = column / width; k * width < end; ++k) {
      if (line_.strip + k == strips_.size()) strips_.add(line_.first.corner + k * width, write);
      strips_.use(line_.strip + k, std::min(width, end - k * width));
    }
    starts_.push_back(static_cast<std::uint16_t>((line_.strip - first_strips_.back()) * width + column));
    write(0, weights_.add(point));
  }

  /// After the last point.
  void close() {
    first_strips_.push_back(strips_.size());
    strips_.pad();
    starts_.resize(round_up(starts_.size(), padding_unit));
    weights_.resize(starts_.size());
  }

  Index stride(int axis) const { return strips_.stride(axis); }
  int taps(int axis) const { return (axis == 0 ? weights_ : strips_.weights(axis)).taps(); }
  Index corner(Index point) const { return strips_.corner(strip_of(point)) + starts_[point] % strip_width(); }
  float weight(Index point, int axis, int tap) const {
    return axis == 0 ? weights_.weight(point, tap) : strips_.weights(axis).weight(strip_of(point), tap);
  }

  /// Adds `scale` times the values at the points `begin` to `end` to out. The grid and out have Lanes
  /// samples side by side.
  template <int Lanes, class Real>
  void add_values(const float* grid, Index begin, Index end, Real scale, Real* out) const {
    std::array<float, span<Lanes> * Lanes> values;
    for (Index first = begin; first < end; first += span<Lanes>) {
      const Index last = std::min(first + span<Lanes>, end);
      spline_ ? read<Lanes, spline_taps>(grid, first, last, values.data())
              : read<Lanes, 0>(grid, first, last, values.data());
      for (Index k = 0; k < (last - first) * Lanes; k += Pack<Real>::width, out += Pack<Real>::width) {
        (Pack<Real>::load(out) + scale * load_as<Pack<Real>>(&values[k])).store(out);
      }
    }
  }

 private:
  using Row = Pack<float, 8>;
  using Narrow = Pack<float, Row::register_width>;

  /// The points that are read at once.
  template <int Lanes>
  static constexpr Index span = Lanes == 1 ? 8 * padding_unit : padding_unit;

  struct Line {
    Box first;
    Index strip = 0;
  };

  Index strip_width() const { return Strips<Dim>::width_for(spline_); }
  Index strip_of(Index point) const {
    return first_strips_[point / padding_unit] + starts_[point] / strip_width();
  }

  /// A point may be off the line by less than single precision tells.
  bool continues_line(const Box& box) const {
    const Index column = box.corner - line_.first.corner;
    bool continues = box.corner / row_ == line_.first.corner / row_ && column >= 0 &&
                     column < (strips_.size() - line_.strip) * strip_width();
    for (int axis = 1; axis < Dim; ++axis)
      continues = continues && std::abs(box.place[axis] - line_.first.place[axis]) < off_line_;
    return continues;
  }

  template <int Lanes, int Taps>
  void read(const float* grid, Index begin, Index end, float* values) const {
    // A point adds at most one strip, or two of stored weights. Those after the last are read with weight 0.
    constexpr Index strip_size = Strips<Dim>::width_for(Taps > 0) * Lanes;
    alignas(64) std::array<float, (span<Lanes> * (Taps > 0 ? 1 : 2) + 3) * strip_size> columns;
    const Index first_strip = first_strips_[begin / padding_unit],
                last_strip = first_strips_[end / padding_unit];
    strips_.template sum<Lanes, Taps>(grid, first_strip, last_strip, columns.data());
    if constexpr (Lanes == 1)
      std::fill_n(&columns[(last_strip - first_strip) * strip_size], strip_size, 0.0F);
    for (Index first = begin; first < end; first += padding_unit, values += padding_unit * Lanes) {
      const float* block = &columns[(first_strips_[first / padding_unit] - first_strip) * strip_size];
      if constexpr (Lanes == 1) {
        sum_across_taps<Taps>(block, first, values);
      } else {
        sum_across_samples<Lanes, Taps>(block, first, values);
      }
    }
  }

  /// For the padding_unit points from `first` on, as is the next.
  template <int Taps>
  EXCITA_INLINE void sum_across_taps(const float* columns, Index first, float* values) const {
    for (Index point = first; point < first + padding_unit; point += Narrow::width, values += Narrow::width) {
      std::array<Row, Narrow::width> rows{};
      const auto add = [&](Index k, const Row& weights, Index column) __attribute__((always_inline)) {
        rows[k] = multiply_add(weights, Row::load(columns + starts_[point + k] + column), rows[k]);
      };
      if constexpr (Taps > 0) {
        const auto weights = spline_rows<Narrow::width>(weights_.of(point));
        EXCITA_UNROLL
        for (int k = 0; k < Narrow::width; ++k) add(k, weights[k], 0);
      } else {
        for (Index column = 0; column < weights_.taps(); column += Row::width) {
          EXCITA_UNROLL
          for (int k = 0; k < Narrow::width; ++k) add(k, Row::load(weights_.of(point + k) + column), column);
        }
      }
      std::array<Narrow, Narrow::width> folded;
      EXCITA_UNROLL
      for (int k = 0; k < Narrow::width; ++k) folded[k] = fold_registers(rows[k]);
      lane_sums(folded).store(values);
    }
  }

  template <int Lanes, int Taps>
  EXCITA_INLINE void sum_across_samples(const float* columns, Index first, float* values) const {
    using Samples = Pack<float, Lanes>;
    constexpr int count = Taps > 0 ? Taps : Row::width;
    const int taps = Taps > 0 ? Taps : weights_.taps();
    for (Index point = first; point < first + padding_unit; ++point, values += Lanes) {
      std::array<float, Row::width> spline;
      if constexpr (Taps > 0) spline_rows<1>(weights_.of(point))[0].store(spline.data());
      const float *weights = Taps > 0 ? spline.data() : weights_.of(point),
                  *own = columns + Index{starts_[point]} * Lanes;
      std::array<Samples, count> terms{};
      for (Index column = 0; column < taps; column += count) {
        EXCITA_UNROLL
        for (int k = 0; k < count; ++k) {
          if (column + k < taps)
            terms[k] = multiply_add(weights[column + k], Samples::load(own + (column + k) * Lanes), terms[k]);
        }
      }
      sum_terms(terms).store(values);
    }
  }

  /// The terms of one point, in the order of lane_sums(). Those past Count are zero.
  template <class P, std::size_t Count>
  EXCITA_INLINE static P sum_terms(std::array<P, Count> t) {
    const auto four = [&](std::size_t k) __attribute__((always_inline)) {
      return ordered_sum(ordered_sum(t[k], t[k + 1]), ordered_sum(t[k + 2], t[k + 3]));
    };
    if constexpr (Narrow::width == 4) {
      EXCITA_UNROLL
      for (std::size_t k = 4; k < Count; ++k) t[k - 4] = ordered_sum(t[k - 4], t[k]);
      return four(0);
    } else if constexpr (Count == spline_taps) {
      return four(0) + ordered_sum(t[4], t[5]);
    } else {
      return four(0) + four(4);
    }
  }

  bool spline_ = false;
  double off_line_ = 0;
  Index row_ = 1;       // the grid's entries along the first axis
  TapWeights weights_;  // along that axis
  Strips<Dim> strips_;
  Buffer<Index> first_strips_;    // of each block of padding_unit points, and the end
  Buffer<std::uint16_t> starts_;  // each point's first column among those of its block
  Line line_;                     // the one that is being added to
};

}  // namespace excita::detail
