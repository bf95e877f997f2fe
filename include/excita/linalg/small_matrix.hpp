#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "excita/core/buffer.hpp"
#include "excita/core/pack.hpp"
#include "excita/core/types.hpp"

namespace excita::detail {

/// A dense square matrix that changes its size within a capacity, without allocating.
class SmallMatrix {
 public:
  explicit SmallMatrix(Index capacity = 0)
      : entries_(capacity * round_up(capacity, Row::width)), exchanges_(capacity) {}

  /// It is then zero.
  void reset(Index size) {
    size_ = size;
    stride_ = round_up(size, Row::width);
    std::fill_n(entries_.data(), size_ * stride_, 0.0);
  }

  Index size() const { return size_; }
  double& operator()(Index i, Index j) { return entries_[i * stride_ + j]; }
  EXCITA_INLINE double operator()(Index i, Index j) const { return entries_[i * stride_ + j]; }

  double largest_row_sum() const {
    double largest = 0;
    for (Index i = 0; i < size_; ++i) {
      double sum = 0;
      for (Index j = 0; j < size_; ++j) sum += std::abs((*this)(i, j));
      largest = is_finite(sum) ? std::max(largest, sum) : std::numeric_limits<double>::max();
    }
    return largest;
  }

  /// Becomes its inverse, by Gauss-Jordan elimination with row exchanges. False if it is singular.
  bool invert() {
    for (Index k = 0; k < size_; ++k) {
      Index& pivot = exchanges_[k] = k;
      for (Index i = k + 1; i < size_; ++i) {
        if (std::abs((*this)(i, k)) > std::abs((*this)(pivot, k))) pivot = i;
      }
      for (Index j = 0; j < size_; ++j) std::swap((*this)(k, j), (*this)(pivot, j));
      const double scale = 1 / std::exchange((*this)(k, k), 1);
      if (!is_finite(scale)) return false;
      for (Index j = 0; j < size_; ++j) (*this)(k, j) *= scale;
      for (Index i = 0; i < size_; ++i) {
        const double factor = i == k ? 0 : std::exchange((*this)(i, k), 0);
        for (Index j = 0; j < size_; j += Row::width) (row(i, j) - factor * row(k, j)).store(&(*this)(i, j));
      }
    }
    for (Index k = size_ - 1; k >= 0; --k) {
      for (Index i = 0; i < size_; ++i) std::swap((*this)(i, k), (*this)(i, exchanges_[k]));
    }
    return true;
  }

  /// The lower triangular L with L L^T = this, which is symmetric positive definite.
  SmallMatrix cholesky_factor() const {
    SmallMatrix lower(size_);
    lower.reset(size_);
    for (Index i = 0; i < size_; ++i) {
      for (Index j = 0; j <= i; ++j) {
        double rest = (*this)(i, j);
        for (Index k = 0; k < j; ++k) rest -= lower(i, k) * lower(j, k);
        lower(i, j) = i == j ? std::sqrt(rest) : rest / lower(j, j);
      }
    }
    return lower;
  }

  /// Becomes factor a (b + shift I).
  void set_product(double factor, const SmallMatrix& a, const SmallMatrix& b, double shift) {
    reset(a.size_);
    constexpr Index together = 4;  // rows, which share what they read of b
    for (Index first = 0; first < size_; first += together) {
      std::array<Index, together> rows{};
      for (Index r = 0; r < together; ++r) rows[r] = std::min(first + r, size_ - 1);
      for (Index j = 0; j < size_; j += Row::width) {
        std::array<Row, together> sums;
        EXCITA_UNROLL
        for (Index r = 0; r < together; ++r) sums[r] = shift * a.row(rows[r], j);
        for (Index k = 0; k < size_; ++k) {
          EXCITA_UNROLL
          for (Index r = 0; r < together; ++r) sums[r] += a(rows[r], k) * b.row(k, j);
        }
        EXCITA_UNROLL
        for (Index r = 0; r < together; ++r) (factor * sums[r]).store(&(*this)(rows[r], j));
      }
    }
  }

  /// Becomes exp(factor a) - I, by Taylor's series of a fraction of it and squaring. Without I, small changes
  /// survive.
  void set_expm1(double factor, const SmallMatrix& a, SmallMatrix& work) {
    const int squarings = std::clamp(std::ilogb(std::abs(factor) * a.largest_row_sum() + 1e-9), -5, 1000) + 5;
    reset(a.size_);
    for (int degree = 9; degree >= 1; --degree, std::swap(*this, work))
      work.set_product(std::ldexp(factor, -squarings) / degree, a, *this, 1);
    for (int k = 0; k < squarings; ++k, std::swap(*this, work)) work.set_product(1, *this, *this, 2);
  }

 private:
  using Row = Pack<double, 8>;

  EXCITA_INLINE Row row(Index i, Index j) const { return Row::load(&entries_[i * stride_ + j]); }

  Buffer<double> entries_;
  Buffer<Index> exchanges_;
  Index size_ = 0, stride_ = 0;
};

}  // namespace excita::detail
