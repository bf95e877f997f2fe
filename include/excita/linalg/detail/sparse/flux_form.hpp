#pragma once

#include <cmath>
#include <limits>
#include <vector>

#include "excita/core/detail/threads.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/sparse.hpp"

// A transport matrix is applied as (A x)_i = sum_j a_ij (x_j - x_i) + leak_i x_i. A constant then stays a
// constant exactly, and rounding goes with the differences in x, however large its values or the entries are.
namespace excita::detail {

struct RowSum {
  double sum = 0, magnitudes = 0;
};

inline RowSum row_sum(const Sparse& matrix, Index row) {
  RowSum total;
  for (const double entry : entries_of(matrix, row)) total.sum += entry, total.magnitudes += std::abs(entry);
  return total;
}

/// The row's sum, or zero where that is only rounding.
inline double leak_of(const Sparse& transport, Index row) {
  const auto [sum, magnitudes] = row_sum(transport, row);
  return std::abs(sum) > 64 * std::numeric_limits<double>::epsilon() * magnitudes ? sum : 0;
}

inline std::vector<double> leaks_of(const Sparse& transport) {
  std::vector<double> leaks(transport.rows());
  for (Index row = 0; row < transport.rows(); ++row) leaks[row] = leak_of(transport, row);
  return leaks;
}

/// One row of A x, where the entries of x lie Stride apart.
template <int Stride = 1, class Real>
double flux_of(const Sparse& transport, Index row, double leak, const Real* x) {
  const double own = x[Stride * row];
  double sum = leak * own;
  for (Sparse::InnerIterator it(transport, row); it; ++it) sum += it.value() * (x[Stride * it.index()] - own);
  return sum;
}

/// out = A x.
inline void write_fluxes(const Sparse& transport, const std::vector<double>& leaks, const Values<double>& x,
                         Values<double>& out) {
  for_each_chunk(transport.rows(), chunk_size, [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) out(row) = flux_of(transport, row, leaks[row], x.data());
  });
}

}  // namespace excita::detail
