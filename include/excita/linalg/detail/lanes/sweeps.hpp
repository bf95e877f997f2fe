#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <vector>

#include "excita/core/detail/buckets.hpp"
#include "excita/linalg/detail/direct/ldl_factor.hpp"
#include "excita/linalg/detail/lanes/row_stream.hpp"
#include "excita/linalg/detail/sparse/shifted_matrix.hpp"

namespace excita::detail {

/// A thinned factorisation of M + alpha A, laid out for one sweep forward and one back. The first forms the
/// right-hand side of the change, load - alpha A g, as it goes.
template <std::floating_point Real>
struct Sweeps {
  /// The right-hand side at `position` gains `weight` times the change of the fixed unknown `source`.
  struct Lift {
    int position, source;
    double weight;
  };

  Sweeps(const ShiftedMatrix& shifted, std::span<const int> held, double tolerance)
      : fixed(held.begin(), held.end()) {
    // Dropped entries perturb the matrix by their size, and M weighs the error that this leaves.
    const double mass_share = std::accumulate(shifted.masses.begin(), shifted.masses.end(), 0.0) /
                              std::accumulate(shifted.diagonal.begin(), shifted.diagonal.end(), 0.0);
    const LdlFactor factor(shifted.with_unit_diagonal(), 0.1 * tolerance * std::min(mass_share, 1.0),
                           most_work_per_row);
    if (!factor.is_complete) throw UnfitForLanes();
    order = factor.order;
    std::vector<double> roots(order.size());
    for (Index k = 0; k < shifted.size(); ++k) roots[k] = std::sqrt(shifted.diagonal[order[k]]);
    list_forward(shifted, factor, roots);
    inflows.list_first_uses(first_uses, used_by);
    // Each row takes its nearest column last: that one was computed a moment ago.
    for (Index k = shifted.size() - 1; k >= 0; --k, backward.end_row()) {
      const auto columns = columns_of(factor.upper, k);
      for (Index e = std::ssize(columns) - 1; e >= 0; --e) {
        backward.put(columns[e], -entries_of(factor.upper, k)[e] * roots[columns[e]] / roots[k]);
      }
    }
  }

  std::vector<int> fixed;
  std::vector<int> order;            ///< The unknown at each position.
  Buffer<int> first_uses, used_by;   ///< Those of `inflows`, for fetching ahead.
  RowStream<Real> inflows, forward;  ///< Rows by position. The columns of `inflows` are unknowns.
  RowStream<Real> backward;          ///< Rows from the last position to the first.
  Buffer<Real> load_scale, gains;    ///< By position: the factors of the load and of g itself.
  Buffer<Lift> lifts;                ///< By position, with an end mark.

 private:
  /// Past this many operations a factor is dearer than iterating on each sample, as in large solids.
  static constexpr double most_work_per_row = 1e4;

  /// The forward sweep solves for w = pivot^-1 L^-1 b in the units of u.
  void list_forward(const ShiftedMatrix& shifted, const LdlFactor& factor, const std::vector<double>& roots) {
    const Buckets<Keyed> lower(shifted.size(), [&](const auto& put) {
      for (int k = 0; k < shifted.size(); ++k) {
        for (Sparse::InnerIterator it(factor.upper, k); it; ++it) put(it.index(), Keyed{it.value(), k});
      }
    });
    std::vector<int> source_of(order.size());
    for (int k = 0; k < std::ssize(fixed); ++k) source_of[fixed[k]] = k;
    for (int k = 0; k < shifted.size(); ++k, inflows.end_row(), forward.end_row()) {
      const int row = order[k];
      const double scale = shifted.is_fixed[row] ? 0 : 1 / (factor.pivots[k] * shifted.diagonal[row]);
      load_scale.push_back(static_cast<Real>(scale));
      gains.push_back(static_cast<Real>(-scale * shifted.leaks[row]));
      if (shifted.is_fixed[row]) lifts.push_back({k, source_of[row], 1});
      for (int e = shifted.matrix.outerIndexPtr()[row]; e < shifted.matrix.outerIndexPtr()[row + 1]; ++e) {
        const int column = shifted.matrix.innerIndexPtr()[e];
        if (column != row && shifted.transport_entries[e] != 0)
          inflows.put(column, -scale * shifted.transport_entries[e]);
        if (shifted.is_fixed[column])
          lifts.push_back({k, source_of[column], -scale * shifted.matrix.valuePtr()[e]});
      }
      for (const auto& [value, column] : lower[k]) {
        forward.put(column, -value * (factor.pivots[column] * roots[column]) / (factor.pivots[k] * roots[k]));
      }
    }
    lifts.push_back({-1, 0, 0});
  }
};

}  // namespace excita::detail
