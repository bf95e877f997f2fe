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
/// A step is bound by the bytes it reads. So G is stored once, as the sum of two floats: the high part
/// serves the work in single precision, and both together that in double.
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

  /// Calls use(row, D^-1 M g from that row on) for each slice of a panel.
  template <class Real, class Use>
  EXCITA_INLINE void multiply_mass(const Real* g, Index panel, const Use& use) const {
    pattern_.for_each_slice(
        panel,
        [g, own = own_mass_.data()](Index row) {
          return Doubles::load(own + row) * load_as<Doubles>(g + row);
        },
        [ g, mass = mass_.data() ](Doubles & sum, Index slot, const auto& read)
            __attribute__((always_inline)) {
              for (std::size_t byte = 0; byte < sizeof(*mass); byte += 64)
                prefetch(mass + slot, ahead * sizeof(*mass) + byte);
              sum += Doubles::load(mass[slot].data()) * read(Doubles(), g);
            },
        use);
  }

  /// Calls use(row, (I + G) u from that row on) for each slice of a panel, in double precision.
  template <class Use>
  EXCITA_INLINE void multiply(const double* u, Index panel, const Use& use) const {
    pattern_.for_each_slice(
        panel, [u](Index row) { return Doubles::load(u + row); },
        [ u, high = high_.data(), low = low_.data() ](Doubles & sum, Index slot, const auto& read)
            __attribute__((always_inline)) {
              prefetch(high + slot, ahead * sizeof(Entries));
              prefetch(low + slot, ahead * sizeof(Entries));
              sum += (load_as<Doubles>(high[slot].data()) + load_as<Doubles>(low[slot].data())) *
                     read(Doubles(), u);
            },
        use);
  }

 private:
  using Entries = std::array<float, width>;
  static constexpr Index ahead = 32;  // slots that are fetched before their turn

  void resize(Index slots) {
    high_.resize(slots);
    low_.resize(slots);
    mass_.resize(slots);
  }

  SlicedPattern slice(const ShiftedMatrix& shifted) {
    const Sparse& matrix = shifted.matrix;
    resize(matrix.nonZeros() / width);
    return {matrix, [&](Index slot, Index row, int position) {
              if (slot >= high_.size()) resize(slot + 1);
              const double entry = matrix.valuePtr()[position] / shifted.diagonal[row];
              const Index lane = row % width;
              high_[slot][lane] = static_cast<float>(entry);
              low_[slot][lane] = static_cast<float>(entry - high_[slot][lane]);
              mass_[slot][lane] = shifted.mass_entries[position] / shifted.diagonal[row];
            }};
  }

  Buffer<Entries> high_, low_;
  Buffer<std::array<double, width>> mass_;
  Values<double> own_mass_, inverse_diagonal_;
  Values<float> norm_weights_;
  double greatest_row_sum_ = 1;
  SlicedPattern pattern_;
};

}  // namespace excita::detail
