#pragma once

#include <cmath>
#include <vector>

#include "excita/core/values.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// ILU(0): Gaussian elimination within a matrix's own pattern (Meijerink and van der Vorst 1977), which holds
/// its diagonal.
class IncompleteLu {
 public:
  EXCITA_RARE explicit IncompleteLu(const Sparse& matrix) : factors_(matrix), diagonal_(matrix.rows()) {
    const int *starts = factors_.outerIndexPtr(), *columns = factors_.innerIndexPtr();
    double* entries = factors_.valuePtr();
    std::vector<int> place(matrix.rows(), -1);  // of each column in the row at hand
    for (int row = 0; row < matrix.rows(); ++row) {
      for (int k = starts[row]; k < starts[row + 1]; ++k) place[columns[k]] = k;
      const double original = entries[diagonal_[row] = place[row]];
      for (int k = starts[row]; k < diagonal_[row]; ++k) {
        entries[k] *= entries[diagonal_[columns[k]]];
        for (int j = diagonal_[columns[k]] + 1; j < starts[columns[k] + 1]; ++j) {
          if (place[columns[j]] >= starts[row]) entries[place[columns[j]]] -= entries[k] * entries[j];
        }
      }
      // A pivot that has all but cancelled would spoil the rest, and any other still gives a preconditioner.
      double& pivot = entries[diagonal_[row]];
      pivot = 1 / (std::abs(pivot) > 1e-8 * std::abs(original) ? pivot : original);
    }
  }

  /// x = (L U)^-1 b, where x may be b.
  void solve(const Values<double>& b, Values<double>& x) const {
    const int *starts = factors_.outerIndexPtr(), *columns = factors_.innerIndexPtr();
    const double* entries = factors_.valuePtr();
    for (Index row = 0; row < b.size(); ++row) {
      double sum = b(row);
      for (int k = starts[row]; k < diagonal_[row]; ++k) sum -= entries[k] * x(columns[k]);
      x(row) = sum;
    }
    for (Index row = b.size() - 1; row >= 0; --row) {
      double sum = x(row);
      for (int k = starts[row + 1] - 1; k > diagonal_[row]; --k) sum -= entries[k] * x(columns[k]);
      x(row) = sum * entries[diagonal_[row]];
    }
  }

 private:
  Sparse factors_;  // with the inverses of the pivots
  std::vector<int> diagonal_;
};

}  // namespace excita::detail
