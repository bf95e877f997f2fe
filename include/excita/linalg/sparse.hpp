#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <span>
#include <vector>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/eigen.hpp"
#include "excita/core/types.hpp"

// After eigen.hpp.
#include <Eigen/SparseCore>

namespace excita {

/// Rows with sorted columns.
using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor, int>;

namespace detail {

/// Where a row's entries end. A matrix that a user has filled by coeffRef() has gaps between its rows.
EXCITA_INLINE int end_of(const Sparse& matrix, Index row) {
  const int* starts = matrix.outerIndexPtr();
  return matrix.isCompressed() ? starts[row + 1] : starts[row] + matrix.innerNonZeroPtr()[row];
}

inline std::span<const int> columns_of(const Sparse& matrix, Index row) {
  return {matrix.innerIndexPtr() + matrix.outerIndexPtr()[row], matrix.innerIndexPtr() + end_of(matrix, row)};
}

inline std::span<const double> entries_of(const Sparse& matrix, Index row) {
  return {matrix.valuePtr() + matrix.outerIndexPtr()[row], matrix.valuePtr() + end_of(matrix, row)};
}

inline bool holds(const Sparse& matrix, Index row, int column) {
  const std::span<const int> columns = columns_of(matrix, row);
  return std::binary_search(columns.begin(), columns.end(), column);
}

/// An entry that the matrix's pattern holds.
inline double& entry(Sparse& matrix, Index row, int column) {
  int position = matrix.outerIndexPtr()[row];
  while (matrix.innerIndexPtr()[position] != column) ++position;
  return matrix.valuePtr()[position];
}

/// Adds local(i, j) at the rows and columns `unknowns`, those of a simplex.
template <std::size_t Count, class Local>
void add_block(Sparse& matrix, const std::array<int, Count>& unknowns, const Local& local) {
  static_assert(Count <= 4);
  using Four [[gnu::vector_size(16)]] = int;
  Four wanted{};
  for (std::size_t j = 0; j < Count; ++j) wanted[j] = unknowns[j];
  EXCITA_UNROLL
  for (int i = 0; i < static_cast<int>(Count); ++i) {
    Four places{};  // the counts of lower columns; a comparison that holds gives -1
    for (const int column : columns_of(matrix, unknowns[i])) places -= column < wanted;
    double* entries = matrix.valuePtr() + matrix.outerIndexPtr()[unknowns[i]];
    EXCITA_UNROLL
    for (int j = 0; j < static_cast<int>(Count); ++j) entries[places[j]] += local(i, j);
  }
}

/// Appends to the last row of a matrix that is being built.
struct PutEntry {
  Sparse& matrix;
  int row;

  [[gnu::noinline]] void operator()(Index column, double value) const {
    if (matrix.data().size() == std::numeric_limits<int>::max()) {
      throw InvalidInput("A matrix has more than 2^31 entries. Use a coarser mesh.");
    }
    matrix.insertBackByOuterInner(row, column) = value;
  }
};

/// Builds a matrix in place: write_row(row, put) calls put(column, value) with increasing columns, and
/// may read the rows so far.
template <class WriteRow>
void fill_rows(Sparse& matrix, Index rows, Index columns, Index expected_entries, const WriteRow& write_row) {
  matrix.resize(rows, columns);
  matrix.reserve(std::min<Index>(expected_entries, std::numeric_limits<int>::max()));
  for (int row = 0; row < rows; ++row) {
    matrix.startVec(row);
    write_row(row, PutEntry{matrix, row});
  }
  matrix.finalize();
}

template <class WriteRow>
Sparse sparse_from_rows(Index rows, Index columns, Index expected_entries, const WriteRow& write_row) {
  Sparse matrix;
  fill_rows(matrix, rows, columns, expected_entries, write_row);
  return matrix;
}

/// Calls visit(column, a_entry, b_entry) for each column that a row of either matrix holds.
template <class Visit>
void for_each_pair(const Sparse& a, const Sparse& b, Index row, const Visit& visit) {
  Sparse::InnerIterator in_a(a, row), in_b(b, row);
  while (in_a || in_b) {
    const int column = std::min(in_a ? in_a.index() : in_b.index(), in_b ? in_b.index() : in_a.index());
    const bool has_a = in_a && in_a.index() == column, has_b = in_b && in_b.index() == column;
    visit(column, has_a ? in_a.value() : 0.0, has_b ? in_b.value() : 0.0);
    if (has_a) ++in_a;
    if (has_b) ++in_b;
  }
}

/// The position of each item in an order.
inline std::vector<int> inverse_order(const std::vector<int>& order) {
  std::vector<int> position(order.size());
  for (std::size_t k = 0; k < order.size(); ++k) position[order[k]] = static_cast<int>(k);
  return position;
}

/// Row k of the square result is row order[k]; column j moves to column_position[j].
inline Sparse permuted(const Sparse& matrix, const std::vector<int>& order,
                       const std::vector<int>& column_position) {
  Buffer<Keyed> moved;
  return sparse_from_rows(
      std::ssize(order), std::ssize(order), matrix.nonZeros(), [&](Index row, const auto& put) {
        moved.clear();
        for (int k = matrix.outerIndexPtr()[order[row]]; k < matrix.outerIndexPtr()[order[row] + 1]; ++k) {
          moved.push_back({static_cast<double>(column_position[matrix.innerIndexPtr()[k]]), k});
        }
        std::sort(moved.begin(), moved.end());
        for (const auto& [column, k] : moved) put(static_cast<Index>(column), matrix.valuePtr()[k]);
      });
}

/// The greatest distance of an entry from the diagonal.
inline Index bandwidth(const Sparse& matrix) {
  Index width = 0;
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (const int column : columns_of(matrix, row)) width = std::max(width, std::abs(column - row));
  }
  return width;
}

}  // namespace detail

}  // namespace excita
