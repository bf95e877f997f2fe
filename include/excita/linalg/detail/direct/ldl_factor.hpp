#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/linalg/detail/direct/dissection.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"

namespace excita::detail {

/// P A P^T = L D L^T for a symmetric positive definite matrix with unit diagonal, in nested
/// dissection order. Entries of L D^(1/2) below `drop` are left out as they arise. While the mass
/// matrix dominates they decay fast with distance, and the factor stays as sparse as a few stencils.
class LdlFactor {
 public:
  /// It gives up after `most_work_per_row` operations for each row of the matrix.
  explicit LdlFactor(const Sparse& matrix, double drop = 0, double most_work_per_row = 1e300) try
      : order(Dissection(matrix).order), pivots(matrix.rows()) {
    const int size = static_cast<int>(matrix.rows());
    const std::vector<int> position = inverse_order(order);
    std::vector<double> column(size);
    std::vector<int> rows, seen_in(size, none);
    // Each finished column waits in the list of the row of its next entry.
    std::vector<int> first_waiting(size, none), next_waiting(size), next_entry(size);
    const auto wait = [&](int k) {
      if (next_entry[k] == upper.outerIndexPtr()[k + 1]) return;
      next_waiting[k] = std::exchange(first_waiting[upper.innerIndexPtr()[next_entry[k]]], k);
    };

    double work_left = most_work_per_row * size;
    fill_rows(upper, size, size, 4 * matrix.nonZeros(), [&](int j, const auto& put) {
      is_complete = work_left >= 0;
      if (!is_complete) return;
      rows.clear();
      const auto add = [&](int row, double value) {
        if (std::exchange(seen_in[row], j) != j) rows.push_back(row);
        column[row] += value;
      };
      for (Sparse::InnerIterator it(matrix, order[j]); it; ++it) {
        if (position[it.index()] >= j) add(position[it.index()], it.value());
      }
      while (first_waiting[j] != none) {
        const int k = std::exchange(first_waiting[j], next_waiting[first_waiting[j]]);
        const int *inner = upper.innerIndexPtr(), end = upper.outerIndexPtr()[k + 1];
        const double *entries = upper.valuePtr(), factor = -pivots[k] * entries[next_entry[k]];
        work_left -= end - next_entry[k];
        for (int entry = next_entry[k]++; entry < end; ++entry) add(inner[entry], factor * entries[entry]);
        wait(k);
      }
      const double pivot = pivots[j] = checked_pivot(column[j]);
      std::sort(rows.data(), rows.data() + rows.size());
      for (const int row : rows) {
        const double value = std::exchange(column[row], 0);
        if (row != j && value * value > drop * drop * pivot) put(row, value / pivot);
      }
      next_entry[j] = upper.outerIndexPtr()[j];
      wait(j);
    });
  } catch (...) {
    MemoryNeed{"factorising a matrix of", matrix.nonZeros(), "entries", 48,
               "Set .method = LinearMethod::conjugate_gradient"}
        .rethrow();
  }

  /// Replaces x by A^-1 x. `work` is as long.
  void solve(double* x, double* work) const {
    const Index size = std::ssize(order);
    for (Index k = 0; k < size; ++k) work[k] = x[order[k]];
    for (Index k = 0; k < size; ++k) {
      const double known = work[k];
      for (Sparse::InnerIterator it(upper, k); it; ++it) work[it.index()] -= it.value() * known;
    }
    for (Index k = size - 1; k >= 0; --k)
      x[order[k]] = work[k] = work[k] / pivots[k] - row_times<1>(upper, k, work)[0];
  }

  std::vector<int> order;  ///< The row of A at each position.
  Sparse upper;            ///< L^T without its unit diagonal.
  std::vector<double> pivots;
  bool is_complete = true;

 private:
  static constexpr int none = -1;

  static double checked_pivot(double pivot) {
    if (is_finite(pivot) && pivot > 1e-15) return pivot;
    throw InvalidInput("The matrix M + dt A is not positive definite to working precision. Reduce dt, ",
                       "or check the conductivity and the mesh's flattest cells.");
  }
};

}  // namespace excita::detail
