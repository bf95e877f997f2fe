#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// M + alpha A, where some unknowns are fixed and have no equation.
struct ShiftedMatrix {
  ShiftedMatrix(const Sparse& mass, const Sparse& stiffness, double alpha, std::span<const int> fixed)
      : diagonal(mass.rows()), is_fixed(mass.rows()) {
    for (const int row : fixed) is_fixed[row] = true;
    const Index expected = std::max(mass.nonZeros(), stiffness.nonZeros());
    mass_entries.reserve(expected);
    matrix = sparse_from_rows(size(), size(), expected, [&](Index row, const auto& put) {
      for_each_pair(mass, stiffness, row, [&](int column, double m, double a) {
        if (column == row) diagonal[row] = m + alpha * a;
        if (is_fixed[row] || (m == 0 && a == 0)) return;
        put(column, m + alpha * a);
        mass_entries.push_back(m);
      });
      require_positive("A diagonal entry of M + dt A", diagonal[row],
                       "Check dt, the conductivity, the diffusivity and the Robin coefficients.");
    });
  }

  Index size() const { return std::ssize(diagonal); }

  /// Among the entries of `matrix`; -1 for a fixed unknown.
  Index diagonal_position(Index row) const {
    const auto columns = columns_of(matrix, row);
    if (columns.empty()) return -1;
    return &*std::lower_bound(columns.begin(), columns.end(), row) - matrix.innerIndexPtr();
  }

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
    const double largest = *std::max_element(diagonal.begin(), diagonal.end());
    std::vector<double> roots;
    roots.reserve(diagonal.size());
    for (const double entry : diagonal) roots.push_back(std::sqrt(entry / largest));
    return roots;
  }

  Sparse matrix;                     ///< Empty in the rows of fixed unknowns.
  std::vector<double> mass_entries;  ///< M at each entry of `matrix`.
  std::vector<double> diagonal;      ///< D.
  std::vector<bool> is_fixed;
};

}  // namespace excita::detail
