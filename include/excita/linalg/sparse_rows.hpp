#pragma once

#include <type_traits>

#include "excita/core/pack.hpp"
#include "excita/core/threads.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// One row of a matrix times Lanes vectors that lie side by side.
template <int Lanes, class Real>
EXCITA_INLINE Pack<Real, Lanes> row_times(const Sparse& matrix, Index row, const Real* x) {
  using Sum = Pack<Real, Lanes>;
  const int* columns = matrix.innerIndexPtr();
  const double* entries = matrix.valuePtr();
  const int end = matrix.outerIndexPtr()[row + 1];
  int k = matrix.outerIndexPtr()[row];
  Sum even = 0, odd = 0;
  for (; k + 1 < end; k += 2) {
    even += entries[k] * Sum::load(x + Index{columns[k]} * Lanes);
    odd += entries[k + 1] * Sum::load(x + Index{columns[k + 1]} * Lanes);
  }
  if (k < end) even += entries[k] * Sum::load(x + Index{columns[k]} * Lanes);
  return even + odd;
}

/// out = matrix x.
template <class Real, int Lanes>
void multiply(const Sparse& matrix, const Values<Real, Lanes>& x, Values<Real, Lanes>& out) {
  for_each_chunk(matrix.rows(), chunk_size / Lanes, [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) row_times<Lanes>(matrix, row, x.data()).store(&out(row));
  });
}

/// out += factor matrix x.
template <class Real, int Lanes>
void add_product(double factor, const Sparse& matrix, const Values<Real, Lanes>& x,
                 Values<Real, Lanes>& out) {
  for_each_chunk(matrix.rows(), chunk_size / Lanes, [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row)
      (Pack<Real, Lanes>::load(&out(row)) + factor * row_times<Lanes>(matrix, row, x.data()))
          .store(&out(row));
  });
}

}  // namespace excita::detail
