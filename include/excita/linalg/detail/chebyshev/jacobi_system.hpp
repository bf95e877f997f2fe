#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "excita/linalg/detail/chebyshev/sliced_pattern.hpp"
#include "excita/linalg/detail/chebyshev/stencil_table.hpp"
#include "excita/linalg/detail/iterative/spectrum.hpp"
#include "excita/linalg/detail/sparse/shifted_matrix.hpp"

namespace excita::detail {

/// The equations (M + alpha A) x = -alpha A g for the change x of a state g, each divided by its diagonal
/// entry: (I + G) x = -D^-1 alpha A g.
class JacobiSystem {
 public:
  static constexpr int width = SlicedPattern::width;
  using Doubles = Pack<double, width>;

  /// Its products in double precision are right to a tenth of the tolerance.
  explicit JacobiSystem(const ShiftedMatrix& shifted, double tolerance = 0)
      : entries_(tolerance),
        own_masses_(shifted.size()),
        inverse_diagonal_(shifted.size()),
        norm_weights_(shifted.size()),
        pattern_(shifted.matrix,
                 [&](Index row, const Slice& slice) { return entries_.store(shifted, row, slice); }) {
    const std::vector<double> roots = shifted.relative_roots();
    if (std::any_of(shifted.leaks.begin(), shifted.leaks.end(), [](double leak) { return leak != 0; }))
      leaks_ = Values<double>(size());
    for (Index row = 0; row < size(); ++row) {
      if (shifted.is_fixed[row] || shifted.is_ghost[row]) continue;
      inverse_diagonal_(row) = 1 / shifted.diagonal[row];
      own_masses_(row) = static_cast<float>(shifted.own_masses[row] / shifted.diagonal[row]);
      if (leaks_.size() > 0) leaks_(row) = shifted.leaks[row] / shifted.diagonal[row];
      norm_weights_(row) = static_cast<float>(std::max(roots[row], 1e-30));
      double sum = 0;
      for (const double entry : entries_of(shifted.matrix, row)) sum += std::abs(entry);
      greatest_row_sum_ = std::max(greatest_row_sum_, sum / shifted.diagonal[row]);
    }
  }

  Index size() const { return norm_weights_.size(); }
  const SlicedPattern& pattern() const { return pattern_; }
  /// A bound on the eigenvalues of I + G (Gershgorin), from this rank's rows.
  double greatest_row_sum() const { return greatest_row_sum_; }
  /// Zero for fixed unknowns and ghosts, as are the next.
  const Values<double>& inverse_diagonal() const { return inverse_diagonal_; }
  /// The diagonal of D^-1 M.
  const Values<float>& own_masses() const { return own_masses_; }
  /// sqrt(D), at most 1. In the norm with these weights I + G is symmetric.
  const Values<float>& norm_weights() const { return norm_weights_; }

  /// Calls use(row, b - G x from that row on) for each slice of a panel.
  template <class Use>
  EXCITA_INLINE void subtract_product(const float* b, const float* x, Index panel, const Use& use) const {
    pattern_.for_each_slice(
        panel, [b](Index row) { return Floats::load(b + row); },
        [ x, high = entries_.high.data() ](Floats & sum, Index slot, Index /*fine*/, const auto& read)
            __attribute__((always_inline)) { sum -= Floats::load(high[slot].data()) * read(Floats(), x); },
        use);
  }

  /// Calls use(row, g, -D^-1 alpha A g) for each slice of a panel, both from that row on. It sums fluxes: see
  /// flux_form.hpp.
  template <class Real, class Use>
  EXCITA_INLINE void sum_inflows(const Real* g, Index panel, const Use& use) const {
    struct Rows {
      Doubles own, inflow;
    };
    pattern_.for_each_slice(
        panel, [ g, leaks = leaks_.data() ](Index row) __attribute__((always_inline)) {
          const Doubles own = load_as<Doubles>(g + row);
          return Rows{own, leaks != nullptr ? -Doubles::load(leaks + row) * own : Doubles(0)};
        },
        [ g, transport = entries_.transport.data() ](Rows & rows, Index /*rough*/, Index slot,
                                                     const auto& read) __attribute__((always_inline)) {
          for (std::size_t byte = 0; byte < sizeof(*transport); byte += 64)
            prefetch(transport + slot, ahead * sizeof(*transport) + byte);
          rows.inflow += Doubles::load(transport[slot].data()) * (rows.own - read(Doubles(), g));
        },
        [&use](Index row, const Rows& rows)
            __attribute__((always_inline)) { use(row, rows.own, rows.inflow); });
  }

  /// Calls use(row, (I + G) u from that row on) for each slice of a panel, in double precision.
  template <class Use>
  EXCITA_INLINE void multiply(const double* u, Index panel, const Use& use) const {
    pattern_.for_each_slice(
        panel, [u](Index row) { return Doubles::load(u + row); },
        [ u, high = entries_.high.data(), low = entries_.low.data() ](
            Doubles & sum, Index rough, Index fine, const auto& read) __attribute__((always_inline)) {
          prefetch(high + rough, ahead * sizeof(*high));
          prefetch(low + fine, ahead * sizeof(*high));
          sum += (load_as<Doubles>(high[rough].data()) + load_as<Doubles>(low[fine].data())) *
                 read(Doubles(), u);
        },
        use);
  }

  /// An interval that is meant to hold all eigenvalues of I + G, found in single precision.
  Spectrum spectrum(const Reductions& reductions) const {
    const auto apply = [&](const Values<float>& x, Values<float>& out) {
      for (Index panel = 0; panel < pattern_.num_panels(); ++panel) {
        subtract_product(x.data(), x.data(), panel,
                         [&](Index row, const Floats& rest) { out.store(row, 2 * x.load(row) - rest); });
      }
      reductions.update_ghosts(out.data());
    };
    const auto weigh = [&](const Values<float>& x, Values<float>& out) {
      for (Index i = 0; i < x.num_entries(); i += Floats::width)
        out.store(i, norm_weights_.load(i) * (norm_weights_.load(i) * x.load(i)));
    };
    Values<float> start = rough_vector<float>(size());
    for (Index i = 0; i < size(); ++i) start(i) = norm_weights_(i) > 0 ? start(i) / norm_weights_(i) : 0;
    const auto [lowest, highest] = estimate_spectrum<float>(apply, weigh, std::move(start),
                                                            {.steps = 48, .is_symmetric = true}, reductions);
    if (highest == 0) return {1 - 1e-6, 1 + 1e-6};  // every unknown is fixed
    // The estimates lie inside the spectrum, and rounding can take a tiny one below zero.
    const double margin = 0.002 * (highest - lowest) + 1e-6;
    return {std::max({lowest - margin, lowest / 2, 1e-15 * highest}), highest + 2 * margin};
  }

 private:
  static constexpr Index ahead = 32;  // slots that are fetched before their turn

  StencilTable entries_;
  Values<float> own_masses_;
  Values<double> inverse_diagonal_, leaks_;  // the latter is empty if all are zero
  Values<float> norm_weights_;
  double greatest_row_sum_ = 1;
  SlicedPattern pattern_;
};

}  // namespace excita::detail
