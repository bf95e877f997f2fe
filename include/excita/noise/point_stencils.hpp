#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "excita/core/buffer.hpp"
#include "excita/core/pack_shuffle.hpp"
#include "excita/core/values.hpp"
#include "excita/noise/quintic_spline.hpp"

namespace excita::detail {

/// Reads a grid at scattered points. Each point takes a box of entries with a product of one weight
/// per axis: stored weights of any width, or those of a quintic spline, computed on the way.
///
/// One sample has the first axis across its vector lanes, and several have the samples there. Both sum
/// the other axes first and the first as the same tree, so they give the same bits.
template <int Dim>
class PointStencils {
 public:
  /// A kernel may read this many entries past the grid's end.
  static constexpr Index overhang = 32;

  PointStencils() = default;

  /// For a spline `taps` is ignored.
  PointStencils(Index points, const std::array<std::int64_t, Dim>& extent, bool spline,
                const std::array<int, Dim>& taps)
      : spline_(spline), taps_(taps), corners_(round_up(points, padding_unit)) {
    for (int axis = 1; axis < Dim; ++axis) strides_[axis] = strides_[axis - 1] * extent[axis - 1];
    if (spline) {
      taps_.fill(spline_taps);
      for (Buffer<float>& fractions : fractions_) fractions.resize(corners_.size());
    } else {
      row_length_ =
          *std::max_element(taps.begin(), taps.end()) <= 16 ? 16 : 24;  // taps are even, and 20 at most
      weights_.resize(corners_.size() * Dim * row_length_);
    }
  }

  Index stride(int axis) const { return strides_[axis]; }
  int taps(int axis) const { return taps_[axis]; }
  /// The first entry of a point's box.
  std::uint32_t& corner(Index point) { return corners_[point]; }
  std::uint32_t corner(Index point) const { return corners_[point]; }
  float& fraction(Index point, int axis) { return fractions_[axis][point]; }
  std::span<float> stored_weights(Index point, int axis) {
    return {&weights_[(point * Dim + axis) * row_length_], static_cast<std::size_t>(taps_[axis])};
  }

  float weight(Index point, int axis, int tap) const {
    return spline_ ? spline_row(fractions_[axis][point])[tap]
                   : weights_[(point * Dim + axis) * row_length_ + tap];
  }

  /// Adds `scale` times the values at the points `begin` to `end` to out. The grid and out have Lanes
  /// samples side by side.
  template <int Lanes, class Real>
  void add_values(const float* grid, Index begin, Index end, Real scale, Real* out) const {
    std::array<float, padding_unit * Lanes> values;
    for (Index first = begin; first < end; first += padding_unit) {
      if (spline_) {
        read_spline<Lanes>(grid, first, values.data());
      } else {
        read_stored<Lanes>(grid, first, values.data());
      }
      for (Index k = 0; k < padding_unit * Lanes; k += Pack<Real>::width, out += Pack<Real>::width) {
        (Pack<Real>::load(out) + scale * load_as<Pack<Real>>(&values[k])).store(out);
      }
    }
  }

 private:
  using Row = Pack<float, 8>;
  using Narrow = Pack<float, Row::register_width>;

  /// Count packs that lie one after another.
  template <class P, int Count>
  using Strip = std::array<P, Count>;

  /// The weighted sum of the strips in a box, over the axes from `Axis` down to the second. Taps is the
  /// box's width, or 0 if that is known only at run time.
  template <class P, int Count, int Taps, int Lanes, int Axis = Dim - 1, class Weight>
  EXCITA_INLINE Strip<P, Count> contract(const float* corner, const Weight& weight) const {
    Strip<P, Count> sum{};
    if constexpr (Axis == 0) {
      EXCITA_UNROLL
      for (Index k = 0; k < Count; ++k) sum[k] = P::load(corner + k * P::width);
    } else {
      const Index step = strides_[Axis] * Lanes;
      const auto add = [&](int tap) __attribute__((always_inline)) {
        const Strip<P, Count> terms = contract<P, Count, Taps, Lanes, Axis - 1>(corner, weight);
        corner = opaque(corner + step);
        EXCITA_UNROLL
        for (int k = 0; k < Count; ++k) sum[k] = multiply_add(weight(Axis, tap), terms[k], sum[k]);
      };
      if constexpr (Taps > 0) {
        EXCITA_UNROLL
        for (int tap = 0; tap < Taps; ++tap) add(tap);
      } else {
        for (int tap = 0; tap < taps_[Axis]; tap += 2) {
          add(tap);
          add(tap + 1);
        }
      }
    }
    return sum;
  }

  /// row_of(k) gives the terms of point k, one in each lane.
  template <class RowOf>
  EXCITA_INLINE static void sum_rows(const RowOf& row_of, float* values) {
    for (int first = 0; first < padding_unit; first += Narrow::width) {
      std::array<Narrow, Narrow::width> rows;
      for (int k = 0; k < Narrow::width; ++k) rows[k] = fold_registers(row_of(first + k));
      lane_sums(rows).store(values + first);
    }
  }

  /// The terms of one point, in the order of sum_rows(). Those past Count are zero.
  template <class P, std::size_t Count>
  EXCITA_INLINE static P sum_terms(std::array<P, Count> t) {
    if constexpr (Narrow::width == 4) {
      EXCITA_UNROLL
      for (std::size_t k = 4; k < Count; ++k) t[k - 4] += t[k];
      return (t[0] + t[1]) + (t[2] + t[3]);
    } else if constexpr (Count == spline_taps) {
      return ((t[0] + t[1]) + (t[2] + t[3])) + (t[4] + t[5]);
    } else {
      return ((t[0] + t[1]) + (t[2] + t[3])) + ((t[4] + t[5]) + (t[6] + t[7]));
    }
  }

  /// The points advance as a front, so what a spline's box adds to the cache lies at its corners.
  template <int Lanes>
  EXCITA_INLINE void prefetch_box(const float* grid, Index point) const {
    EXCITA_UNROLL
    for (int corner = 0; corner < 1 << Dim; ++corner) {
      Index entry = corners_[point];
      for (int axis = 0; axis < Dim; ++axis)
        entry += (corner >> axis & 1) * (spline_taps - 1) * strides_[axis];
      prefetch(grid + entry * Lanes);
    }
  }

  template <int Lanes>
  void read_spline(const float* grid, Index first, float* values) const {
    alignas(64) std::array<std::array<std::array<float, padding_unit>, spline_taps>, Dim> weights;
    for (int axis = Lanes == 1 ? 1 : 0; axis < Dim; ++axis) {
      for (Index k = 0; k < padding_unit; k += Floats::width) {
        const auto packs = spline_weights(Floats::load(&fractions_[axis][first + k]));
        EXCITA_UNROLL
        for (int tap = 0; tap < spline_taps; ++tap) packs[tap].store(&weights[axis][tap][k]);
      }
    }
    const auto weights_of = [&](Index k) {
      return [&weights, k](int axis, int tap) { return weights[axis][tap][k]; };
    };
    if constexpr (Lanes == 1) {
      const auto row_of = [&](int k) __attribute__((always_inline)) {
        const Row columns = contract<Row, 1, spline_taps, 1>(grid + corners_[first + k], weights_of(k))[0];
        return multiply_add(spline_row(fractions_[0][first + k]), columns, 0);
      };
      sum_rows(row_of, values);
    } else {
      for (Index k = 0; k < padding_unit; ++k) {
        prefetch_box<Lanes>(grid, std::min(first + k + padding_unit, corners_.size() - 1));
        auto terms = contract<Pack<float, Lanes>, spline_taps, spline_taps, Lanes>(
            grid + Index{corners_[first + k]} * Lanes, weights_of(k));
        EXCITA_UNROLL
        for (int tap = 0; tap < spline_taps; ++tap)
          terms[tap] = multiply_add(weights[0][tap][k], terms[tap], 0);
        sum_terms(terms).store(values + k * Lanes);
      }
    }
  }

  template <int Lanes>
  void read_stored(const float* grid, Index first, float* values) const {
    const auto own_weights = [&](Index k) { return &weights_[(first + k) * Dim * row_length_]; };
    const auto weights_of = [&](Index k) {
      return [own = own_weights(k), length = row_length_](int axis, int tap) {
        return own[axis * length + tap];
      };
    };
    if constexpr (Lanes == 1) {
      const auto row_of = [&](int k) __attribute__((always_inline)) {
        const float *own = own_weights(k), *corner = grid + corners_[first + k];
        const auto columns = contract<Row, 2, 0, 1>(corner, weights_of(k));
        const Row sum =
            multiply_add(Row::load(own + 8), columns[1], multiply_add(Row::load(own), columns[0], 0));
        if (row_length_ == 16) return sum;
        return multiply_add(Row::load(own + 16), contract<Row, 1, 0, 1>(corner + 16, weights_of(k))[0], sum);
      };
      sum_rows(row_of, values);
    } else {
      for (Index k = 0; k < padding_unit; ++k) {
        using Samples = Pack<float, Lanes>;
        std::array<Samples, Row::width> terms{};
        const auto add_columns = [&]<int Count>(int column, std::integral_constant<int, Count> /*count*/)
            __attribute__((always_inline)) {
          const auto columns = contract<Samples, Count, 0, Lanes>(
              grid + (Index{corners_[first + k]} + column) * Lanes, weights_of(k));
          EXCITA_UNROLL
          for (int c = 0; c < Count; ++c) {
            Samples& term = terms[(column + c) % Row::width];
            term = multiply_add(own_weights(k)[column + c], columns[c], term);
          }
        };
        int column = 0;
        for (; column + 4 <= taps_[0]; column += 4) add_columns(column, std::integral_constant<int, 4>());
        if (column < taps_[0]) add_columns(column, std::integral_constant<int, 2>());
        sum_terms(terms).store(values + k * Lanes);
      }
    }
  }

  bool spline_ = false;
  std::array<int, Dim> taps_{};
  std::array<Index, Dim> strides_{1};
  Buffer<std::uint32_t> corners_;
  std::array<Buffer<float>, Dim> fractions_;
  Index row_length_ = 0;
  Buffer<float> weights_;  // [point][axis][tap]
};

}  // namespace excita::detail
