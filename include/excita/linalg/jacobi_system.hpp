#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "excita/linalg/shifted_matrix.hpp"
#include "excita/linalg/sliced_pattern.hpp"

namespace excita::detail {

/// The equations (M + alpha A) u = M g, each divided by its diagonal entry: (I + G) u = D^-1 M g.
///
/// A step is bound by the bytes it reads. So each entry is stored once, as the sum of two floats:
/// the high part serves the work in single precision, and both together that in double.
class JacobiSystem {
 public:
  static constexpr int width = SlicedPattern::width;
  using Doubles = Pack<double, width>;

  explicit JacobiSystem(const ShiftedMatrix& shifted)
      : own_mass_(shifted.size()),
        inverse_diagonal_(shifted.size()),
        norm_weights_(shifted.size()),
        pattern_(slice(shifted)) {
    resize(pattern_.num_slots());
    const std::vector<double> roots = shifted.relative_roots();
    for (Index row = 0; row < size(); ++row) {
      if (shifted.is_fixed[row]) continue;
      inverse_diagonal_(row) = 1 / shifted.diagonal[row];
      norm_weights_(row) = static_cast<float>(std::max(roots[row], 1e-30));
      double sum = 0;
      for (int k = shifted.matrix.outerIndexPtr()[row]; k < shifted.matrix.outerIndexPtr()[row + 1]; ++k) {
        if (shifted.matrix.innerIndexPtr()[k] == row)
          own_mass_(row) = shifted.mass_entries[k] / shifted.diagonal[row];
        sum += std::abs(shifted.matrix.valuePtr()[k]);
      }
      greatest_row_sum_ = std::max(greatest_row_sum_, sum / shifted.diagonal[row]);
    }
  }

  Index size() const { return own_mass_.size(); }
  const SlicedPattern& pattern() const { return pattern_; }
  /// A bound on the eigenvalues of I + G (Gershgorin).
  double greatest_row_sum() const { return greatest_row_sum_; }
  /// Zero for fixed unknowns, as are the next.
  const Values<double>& inverse_diagonal() const { return inverse_diagonal_; }
  /// sqrt(D), at most 1. In the norm with these weights I + G is symmetric.
  const Values<float>& norm_weights() const { return norm_weights_; }

  /// Calls use(row, b - G x from that row on) for each slice of a panel.
  template <class Use>
  EXCITA_INLINE void subtract_product(const float* b, const float* x, Index panel, const Use& use) const {
    pattern_.for_each_slice(
        panel, [b](Index row) { return Floats::load(b + row); },
        [ x, high = high_.data() ](Floats & sum, Index slot, const auto& read)
            __attribute__((always_inline)) { sum -= Floats::load(high[slot].data()) * read(Floats(), x); },
        use);
  }

  /// Calls use(row, D^-1 M g, (I + G) u) for each slice of a panel, in the precision of u.
  template <class Real, class Scalar, class Use>
  EXCITA_INLINE void evaluate_sides(const Real* g, const Scalar* u, Index panel, const Use& use) const {
    using Block = Pack<Scalar, width>;
    using Sides = std::array<Block, 2>;
    const auto start = [ g, u, own_mass = own_mass_.data() ](Index row) __attribute__((always_inline)) {
      const auto own = load_as<Block>(own_mass + row);
      return Sides{own * load_as<Block>(g + row), select(own > 0, Block::load(u + row), 0)};
    };
    const auto add = [ g, u, high = high_.data(), mass = mass_high_.data(), low = low_.data() ](
        Sides & sides, Index slot, const auto& read) __attribute__((always_inline)) {
      Sides entries{load_as<Block>(mass[slot].data()), load_as<Block>(high[slot].data())};
      prefetch(mass + slot, ahead * sizeof(Entries));
      prefetch(high + slot, ahead * sizeof(Entries));
      if constexpr (std::is_same_v<Scalar, double>) {
        prefetch(low + slot, ahead * sizeof(LowParts));
        entries[0] += load_as<Block>(low[slot].mass.data());
        entries[1] += load_as<Block>(low[slot].matrix.data());
      }
      sides[0] += entries[0] * read(Block(), g);
      sides[1] += entries[1] * read(Block(), u);
    };
    pattern_.for_each_slice(
        panel, start, add, [&](Index row, const Sides& sides) __attribute__((always_inline)) {
          use(row, sides[0], sides[1]);
        });
  }

 private:
  using Entries = std::array<float, width>;
  static constexpr Index ahead = 32;  // slots that are fetched before their turn

  struct LowParts {
    Entries mass, matrix;
  };

  void resize(Index slots) {
    high_.resize(slots);
    mass_high_.resize(slots);
    low_.resize(slots);
  }

  SlicedPattern slice(const ShiftedMatrix& shifted) {
    const Sparse& matrix = shifted.matrix;
    resize(matrix.nonZeros() / width);
    return {matrix, [&](Index slot, Index row, int position) {
              if (slot >= high_.size()) resize(slot + 1);
              const auto split = [&, lane = row % width](double entry, Entries& high, Entries& low) {
                high[lane] = static_cast<float>(entry / shifted.diagonal[row]);
                low[lane] = static_cast<float>(entry / shifted.diagonal[row] - high[lane]);
              };
              split(matrix.valuePtr()[position], high_[slot], low_[slot].matrix);
              split(shifted.mass_entries[position], mass_high_[slot], low_[slot].mass);
            }};
  }

  Buffer<Entries> high_, mass_high_;  // of G, and of D^-1 M
  Buffer<LowParts> low_;
  Values<double> own_mass_, inverse_diagonal_;
  Values<float> norm_weights_;
  double greatest_row_sum_ = 1;
  SlicedPattern pattern_;
};

}  // namespace excita::detail
