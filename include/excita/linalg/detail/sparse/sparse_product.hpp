#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "excita/core/detail/buckets.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// Builds a matrix from terms in any order: write_row(row, add) calls add(column, value). Zeros are left out,
/// unless the pattern matters.
template <class WriteRow>
Sparse sparse_from_terms(Index rows, Index columns, Index expected_entries, const WriteRow& write_row,
                         bool keeps_zeros = false) {
  Buffer<double> sums(columns);
  std::vector<int> in_row, seen_in(columns, -1);
  return sparse_from_rows(rows, columns, expected_entries, [&](Index row, const auto& put) {
    in_row.clear();
    write_row(row, [&](Index column, double value) {
      if (std::exchange(seen_in[column], row) != row) in_row.push_back(static_cast<int>(column));
      sums[column] += value;
    });
    std::sort(in_row.begin(), in_row.end());
    for (const int column : in_row) {
      if (const double sum = std::exchange(sums[column], 0); sum != 0 || keeps_zeros) put(column, sum);
    }
  });
}

EXCITA_LAZY
Sparse product(const Sparse& a, const Sparse& b) {
  return sparse_from_terms(a.rows(), b.cols(), a.nonZeros(), [&](Index row, const auto& add) {
    for (Sparse::InnerIterator left(a, row); left; ++left) {
      for (Sparse::InnerIterator right(b, left.index()); right; ++right)
        add(right.index(), left.value() * right.value());
    }
  });
}

/// a + factor b.
inline Sparse sum(const Sparse& a, double factor, const Sparse& b) {
  return sparse_from_rows(a.rows(), a.cols(), a.nonZeros(), [&](Index row, const auto& put) {
    for_each_pair(a, b, row, [&](int column, double in_a, double in_b) {
      if (in_a + factor * in_b != 0) put(column, in_a + factor * in_b);
    });
  });
}

/// Without the couplings of the held unknowns, which keep a positive diagonal.
inline Sparse decoupled(const Sparse& matrix, const std::vector<bool>& is_held) {
  return sparse_from_rows(matrix.rows(), matrix.cols(), matrix.nonZeros(), [&](Index row, const auto& put) {
    if (is_held[row]) return put(row, matrix.coeff(row, row) > 0 ? matrix.coeff(row, row) : 1);
    for (Sparse::InnerIterator it(matrix, row); it; ++it) {
      if (!is_held[it.index()]) put(it.index(), it.value());
    }
  });
}

EXCITA_LAZY
Sparse transposed(const Sparse& matrix) {
  const Buckets<Keyed> columns(matrix.cols(), [&](const auto& put) {
    for (int row = 0; row < matrix.rows(); ++row) {
      for (Sparse::InnerIterator it(matrix, row); it; ++it) put(it.index(), Keyed{it.value(), row});
    }
  });
  return sparse_from_rows(matrix.cols(), matrix.rows(), matrix.nonZeros(),
                          [&](Index column, const auto& put) {
                            for (const auto& [value, row] : columns[column]) put(row, value);
                          });
}

}  // namespace excita::detail
