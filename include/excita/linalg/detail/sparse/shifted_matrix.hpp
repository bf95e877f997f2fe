#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/linalg/detail/sparse/flux_form.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// M + alpha A, where some unknowns are fixed and have no equation. Neither have the ghosts.
struct ShiftedMatrix {
  ShiftedMatrix(const Sparse& mass, const Sparse& stiffness, double alpha, std::span<const int> fixed,
                const Reductions& reductions = {})
      : diagonal(mass.rows()),
        own_masses(diagonal),
        masses(diagonal),
        leaks(diagonal),
        is_fixed(mass.rows()),
        is_ghost(reductions.ghost_flags(mass.rows())) {
    for (const int row : fixed) is_fixed[row] = true;
    const Index expected = std::max(mass.nonZeros(), stiffness.nonZeros());
    transport_entries.reserve(expected);
    matrix = sparse_from_rows(size(), size(), expected, [&](Index row, const auto& put) {
      if (is_ghost[row]) return;
      for_each_pair(mass, stiffness, row, [&](int column, double m, double a) {
        if (column == row) diagonal[row] = m + alpha * a, own_masses[row] = m;
        if (is_fixed[row] || (m == 0 && a == 0)) return;
        put(column, m + alpha * a);
        transport_entries.push_back(alpha * a);
        masses[row] += m;
      });
      if (!is_fixed[row]) leaks[row] = alpha * leak_of(stiffness, row);
      require_positive("A diagonal entry of M + dt A", diagonal[row],
                       "Check dt, the conductivity, the diffusivity and the Robin coefficients.");
    });
    reductions.update_ghosts(diagonal.data());
    largest_diagonal =
        reductions.over_ranks(Combination::max, *std::max_element(diagonal.begin(), diagonal.end()));
  }

  Index size() const { return std::ssize(diagonal); }

  /// D^-1/2 (M + alpha A) D^-1/2, with the identity in the rows and columns of fixed unknowns.
  Sparse with_unit_diagonal() const {
    return sparse_from_rows(size(), size(), matrix.nonZeros(), [&](Index row, const auto& put) {
      if (is_fixed[row]) put(row, 1.0);
      for (Sparse::InnerIterator it(matrix, row); it; ++it) {
        if (!is_fixed[it.index()])
          put(it.index(), it.value() / (std::sqrt(diagonal[row]) * std::sqrt(diagonal[it.index()])));
      }
    });
  }

  /// The roots of the diagonal, the largest being 1.
  std::vector<double> relative_roots() const {
    std::vector<double> roots;
    roots.reserve(diagonal.size());
    for (const double entry : diagonal) roots.push_back(std::sqrt(entry / largest_diagonal));
    return roots;
  }

  Sparse matrix;                          ///< Empty in the rows of fixed unknowns.
  std::vector<double> transport_entries;  ///< alpha A at each entry of `matrix`.
  std::vector<double> diagonal;           ///< D.
  std::vector<double> own_masses;         ///< The diagonal of M.
  std::vector<double> masses, leaks;      ///< The row sums of M and of alpha A; zero for fixed unknowns.
  std::vector<bool> is_fixed, is_ghost;
  double largest_diagonal = 0;  ///< On all ranks.
};

}  // namespace excita::detail
