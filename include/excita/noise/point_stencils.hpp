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
      row_length_ = round_up(*std::max_element(taps.begin(), taps.end()), Row::width);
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
    return spline_ ? spline_weights(fractions_[axis][point])[tap]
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

  /// The weighted sum, over the axes from `Axis` down to `Last`, of the packs at `corner`.
  /// Taps is the width of the box, or 0 if that is known only at run time.
  template <class Sum, int Taps, int Axis, int Last, int Lanes, class Weight>
  EXCITA_INLINE Sum contract(const float* corner, const Weight& weight) const {
    if constexpr (Axis < Last) {
      return Sum::load(corner);
    } else {
      const Index step = Axis == 0 ? Lanes : strides_[Axis] * Lanes;
      const auto term = [&](int tap) __attribute__((always_inline)) {
        return weight(Axis, tap) * contract<Sum, Taps, Axis - 1, Last, Lanes>(corner + tap * step, weight);
      };
      if constexpr (Taps > 0) {
        Sum sum = term(0);
        EXCITA_UNROLL
        for (int tap = 1; tap < Taps; ++tap) sum += term(tap);
        return sum;
      } else {
        Sum even = term(0), odd = term(1);
        for (int tap = 2; tap < taps_[Axis]; tap += 2) {
          even += term(tap);
          odd += term(tap + 1);
        }
        return even + odd;
      }
    }
  }

  /// One sample: a point's first axis lies across the lanes. row_of(k) gives the terms of point k.
  template <class RowOf>
  EXCITA_INLINE static void sum_rows(const RowOf& row_of, float* values) {
    for (int first = 0; first < padding_unit; first += Narrow::width) {
      std::array<Narrow, Narrow::width> rows;
      for (int k = 0; k < Narrow::width; ++k) rows[k] = fold_registers(row_of(first + k));
      lane_sums(rows).store(values + first);
    }
  }

  template <int Lanes>
  void read_spline(const float* grid, Index first, float* values) const {
    alignas(64) std::array<std::array<std::array<float, padding_unit>, spline_taps>, Dim> weights;
    for (int axis = Lanes == 1 ? 1 : 0; axis < Dim; ++axis) {
      for (Index k = 0; k < padding_unit; k += Pack<float>::width) {
        const auto packs = spline_weights(Pack<float>::load(&fractions_[axis][first + k]));
        EXCITA_UNROLL
        for (int tap = 0; tap < spline_taps; ++tap) packs[tap].store(&weights[axis][tap][k]);
      }
    }
    const auto weights_of = [&](int k) {
      return [&weights, k](int axis, int tap) { return weights[axis][tap][k]; };
    };
    if constexpr (Lanes == 1) {
      sum_rows(
          [&](int k) __attribute__((always_inline)) {
            return spline_row(fractions_[0][first + k]) *
                   contract<Row, spline_taps, Dim - 1, 1, 1>(grid + corners_[first + k], weights_of(k));
          },
          values);
    } else {
      for (int k = 0; k < padding_unit; ++k) {
        contract<Pack<float, Lanes>, spline_taps, Dim - 1, 0, Lanes>(
            grid + Index{corners_[first + k]} * Lanes, weights_of(k))
            .store(values + Index{k} * Lanes);
      }
    }
  }

  template <int Lanes>
  void read_stored(const float* grid, Index first, float* values) const {
    const auto weights_of = [&](Index k) {
      return [own = &weights_[(first + k) * Dim * row_length_], length = row_length_](int axis, int tap) {
        return own[axis * length + tap];
      };
    };
    if constexpr (Lanes == 1) {
      using Two = Pack<float, 2 * Row::width>;
      sum_rows(
          [&](int k) __attribute__((always_inline)) {
            const float *own = &weights_[(first + k) * Dim * row_length_],
                        *corner = grid + corners_[first + k];
            Row sum = 0;
            Index tap = 0;
            if (row_length_ >= Two::width) {
              std::array<float, Two::width> terms;
              (Two::load(own) * contract<Two, 0, Dim - 1, 1, 1>(corner, weights_of(k))).store(terms.data());
              sum = Row::load(terms.data()) + Row::load(terms.data() + Row::width);
              tap = Two::width;
            }
            if (tap < row_length_)
              sum += Row::load(own + tap) * contract<Row, 0, Dim - 1, 1, 1>(corner + tap, weights_of(k));
            return sum;
          },
          values);
    } else {
      for (Index k = 0; k < padding_unit; ++k) {
        contract<Pack<float, Lanes>, 0, Dim - 1, 0, Lanes>(grid + Index{corners_[first + k]} * Lanes,
                                                           weights_of(k))
            .store(values + k * Lanes);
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
