#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/pack.hpp"
#include "excita/core/types.hpp"

namespace excita::detail {

/// A dense symmetric matrix [A B^T; B C], by its lower triangle, from which A is to be eliminated.
///
/// It is bordered by the identity. One partial Cholesky factorisation then leaves all that a solve needs:
///
///     [A  .  .]        [                        ]
///     [B  C  .]   ->   [   C - B A^-1 B^T    .  ]
///     [I  0  0]        [   -A^-1 B^T      -A^-1 ]
class DenseFront {
 public:
  DenseFront(Index pivots, Index rim)
      : pivots_(pivots),
        size_(pivots + rim),
        stride_((ceil_div(size_ + pivots, rows) + 1) * rows | rows),
        entries_(stride_ * (size_ + pivots + columns)) {
    for (Index k = 0; k < pivots; ++k) (*this)(size_ + k, k) = 1;
  }

  /// Row i is at least column j.
  double& operator()(Index i, Index j) { return entries_[j * stride_ + i]; }

  /// False if a pivot is not above `least`.
  bool eliminate(double least) {
    constexpr Index panel = 32;
    for (Index first = 0; first < pivots_; first += panel) {
      const Index last = std::min(first + panel, pivots_),
                  in_use = size_ + last;  // later rows of I are still zero
      for (Index k = first; k < last; ++k) {
        for (Index earlier = first; earlier < k; ++earlier)
          add_to_column(k, -(*this)(k, earlier), earlier, in_use);
        if (!is_finite((*this)(k, k)) || (*this)(k, k) <= least) return false;
        const double scale = 1 / std::sqrt((*this)(k, k));
        for (Index i = k; i < in_use; ++i) (*this)(i, k) *= scale;
      }
      for (Index j = last; j < in_use; j += columns) {
        for (Index i = j; i < in_use; i += rows) update_tile(i, j, first, last);
      }
    }
    return true;
  }

  // After that:
  double complement(Index i, Index j) { return (*this)(pivots_ + i, pivots_ + j); }
  double minus_b_over_a(Index i, Index k) { return (*this)(size_ + k, pivots_ + i); }
  double inverse(Index i, Index k) { return -(*this)(size_ + std::max(i, k), size_ + std::min(i, k)); }

 private:
  static constexpr Index rows = 8, columns = 4;  // of a tile, which stays in registers
  using Rows = Pack<double, rows>;

  void add_to_column(Index target, double factor, Index source, Index end) {
    for (Index i = target; i < end; i += rows)
      (Rows::load(&(*this)(i, target)) + factor * Rows::load(&(*this)(i, source))).store(&(*this)(i, target));
  }

  /// Subtracts the products of the factor's columns from `first` to `last`.
  void update_tile(Index i, Index j, Index first, Index last) {
    std::array<Rows, columns> tile;
    EXCITA_UNROLL
    for (Index c = 0; c < columns; ++c) tile[c] = Rows::load(&(*this)(i, j + c));
    for (const double *column = &(*this)(0, first), *end = &(*this)(0, last); column != end;
         column += stride_) {
      const Rows factor = Rows::load(column + i);
      EXCITA_UNROLL
      for (Index c = 0; c < columns; ++c) tile[c] -= column[j + c] * factor;
    }
    EXCITA_UNROLL
    for (Index c = 0; c < columns; ++c) tile[c].store(&(*this)(i, j + c));
  }

  Index pivots_, size_, stride_;  // an odd multiple of a cache line, so that columns do not evict each other
  Buffer<double> entries_;
};

}  // namespace excita::detail
