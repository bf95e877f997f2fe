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
/// A step is bound by the bytes it reads. So G is stored once, as the sum of two floats: the first
/// serves the sweeps in single precision, and both together the residual.
class JacobiSystem {
 public:
  static constexpr int width = SlicedPattern::width;
  using Doubles = Pack<double, width>;

  explicit JacobiSystem(const ShiftedMatrix& shifted)
      : own_mass_(shifted.size()),
        inverse_diagonal_(shifted.size()),
        norm_weights_(shifted.size()),
        pattern_(slice(shifted)) {
    high_.resize(pattern_.num_slots() + ahead);
    rest_.resize(high_.size());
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

  /// Calls use(row, G x from that row on) for each slice in a range.
  template <class Use>
  EXCITA_INLINE void multiply(const float* x, Index begin, Index end, const Use& use) const {
    using Sums = std::array<Floats, 2>;  // taken in turn, so that their additions overlap
    pattern_.for_each_slice<Sums>(
        begin, end,
        [ x, high = high_.data() ](Sums & sums, Index slot, const auto& read) __attribute__((always_inline)) {
          sums = {sums[1], sums[0] + Floats::load(high[slot].data()) * read(Floats(), x)};
        },
        [&](Index row, const Sums& sums) __attribute__((always_inline)) { use(row, sums[0] + sums[1]); });
  }

  /// Calls use(row, D^-1 M g, (I + G) u) for each slice in a range.
  template <class Real, class Use>
  EXCITA_INLINE void evaluate_sides(const Real* g, const double* u, Index begin, Index end,
                                    const Use& use) const {
    using Sums = std::array<Doubles, 2>;
    pattern_.for_each_slice<Sums>(
        begin, end,
        [ g, u, high = high_.data(), rest = rest_.data() ](Sums & sums, Index slot, const auto& read)
            __attribute__((always_inline)) {
              __builtin_prefetch(rest[slot + ahead].mass.data());
              __builtin_prefetch(&rest[slot + ahead].mass.back());
              __builtin_prefetch(high + slot + ahead);
              sums[0] += Doubles::load(rest[slot].mass.data()) * read(Doubles(), g);
              sums[1] += (load_as<Doubles>(high[slot].data()) + load_as<Doubles>(rest[slot].low.data())) *
                         read(Doubles(), u);
            },
        [&, own_mass = own_mass_.data() ](Index row, const Sums& sums) __attribute__((always_inline)) {
          const Doubles own = Doubles::load(own_mass + row);
          use(row, sums[0] + own * load_as<Doubles>(g + row),
              sums[1] + select(own > 0, Doubles::load(u + row), 0));
        });
  }

 private:
  static constexpr Index ahead = 24;  // slots that are fetched before their turn

  /// What only the residual reads of a slot.
  struct Rest {
    std::array<double, width> mass{};
    std::array<float, width> low{};
  };

  SlicedPattern slice(const ShiftedMatrix& shifted) {
    const Sparse& matrix = shifted.matrix;
    high_.reserve(matrix.nonZeros() / width + ahead);
    rest_.reserve(matrix.nonZeros() / width + ahead);
    return {matrix, [&](Index slot, Index row, int position) {
              high_.resize(slot + 1);
              rest_.resize(slot + 1);
              const double entry = matrix.valuePtr()[position] / shifted.diagonal[row];
              const Index lane = row % width;
              high_[slot][lane] = static_cast<float>(entry);
              rest_[slot].low[lane] = static_cast<float>(entry - high_[slot][lane]);
              rest_[slot].mass[lane] = shifted.mass_entries[position] / shifted.diagonal[row];
            }};
  }

  Buffer<std::array<float, width>> high_;
  Buffer<Rest> rest_;
  Values<double> own_mass_, inverse_diagonal_;
  Values<float> norm_weights_;
  double greatest_row_sum_ = 1;
  SlicedPattern pattern_;
};

}  // namespace excita::detail
