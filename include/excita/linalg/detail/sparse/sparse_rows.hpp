#pragma once

#include <type_traits>

#include "excita/core/detail/threads.hpp"
#include "excita/core/pack.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// One row of a matrix times Lanes vectors that lie side by side.
template <int Lanes, class Real>
EXCITA_INLINE Pack<Real, Lanes> row_times(const Sparse& matrix, Index row, const Real* x) {
  // g++ keeps a pack of one number in memory.
  using Sum = std::conditional_t<Lanes == 1, double, Pack<Real, Lanes>>;
  const auto at = [x](Index column) __attribute__((always_inline))->Sum {
    if constexpr (Lanes == 1)
      return x[column];
    else
      return Sum::load(x + column * Lanes);
  };
  const int* columns = matrix.innerIndexPtr();
  const double* entries = matrix.valuePtr();
  const int end = end_of(matrix, row);
  int k = matrix.outerIndexPtr()[row];
  Sum even = 0, odd = 0;
  for (; k + 1 < end; k += 2) {
    even += entries[k] * at(columns[k]);
    odd += entries[k + 1] * at(columns[k + 1]);
  }
  if (k < end) even += entries[k] * at(columns[k]);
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
