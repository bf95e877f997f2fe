#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "excita/core/detail/buffer.hpp"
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
    set_size(size);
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

  /// Its rows from `first_row` on become those of factor a (b + shift I). A band in a saves time.
  void set_product(double factor, const SmallMatrix& a, const SmallMatrix& b, double shift,
                   Index first_row = 0) {
    set_size(a.size_);
    for (Index first = first_row; first < size_; first += together) {
      std::array<const double*, together> rows{};
      for (Index r = 0; r < together; ++r) rows[r] = &a.entries_[std::min(first + r, size_ - 1) * stride_];
      const auto [begin, end] = a.used_columns(first, std::min(first + together, size_));
      for (Index j = 0; j < size_; j += Row::width) {
        std::array<Row, together> sums;
        EXCITA_UNROLL
        for (Index r = 0; r < together; ++r) sums[r] = shift * Row::load(rows[r] + j);
        for (Index k = begin; k < end; ++k) {
          const Row shared = b.row(k, j);
          EXCITA_UNROLL
          for (Index r = 0; r < together; ++r) sums[r] += rows[r][k] * shared;
        }
        EXCITA_UNROLL
        for (Index r = 0; r < together; ++r)
          (factor * sums[r]).store(&(*this)(std::min(first + r, size_ - 1), j));
      }
    }
  }

  /// Its last two rows become those of exp(a). Taylor's series gives exp - I of a fraction of a, in which
  /// small changes survive. That is squared for as long as this is cheaper than taking the two rows through
  /// it.
  void set_last_rows_of_exp(const SmallMatrix& a, SmallMatrix& change, SmallMatrix& work) {
    int halvings = std::clamp(std::ilogb(a.largest_row_sum() + 1e-9), -2, 1000) + 2;
    change.reset(a.size_);
    for (int degree = 14; degree >= 1; --degree, std::swap(change, work))
      work.set_product(std::ldexp(1.0, -halvings) / degree, a, change, 1);
    for (; std::ldexp(together, halvings - 1) > static_cast<double>(a.size_) && halvings > 0;
         --halvings, std::swap(change, work))
      work.set_product(1, change, change, 2);
    reset(a.size_);
    (*this)(size_ - 2, size_ - 2) = (*this)(size_ - 1, size_ - 1) = 1;
    for (int k = 0; k < 1 << halvings; ++k, std::swap(*this, work))
      work.set_product(1, *this, change, 1, size_ - 2);
  }

 private:
  using Row = Pack<double, 8>;
  static constexpr Index together = 4;  // rows of a product, which share what they read of the second factor

  void set_size(Index size) {
    size_ = size;
    stride_ = round_up(size, Row::width);
  }

  EXCITA_INLINE Row row(Index i, Index j) const { return Row::load(&entries_[i * stride_ + j]); }

  /// The range outside which some rows are zero.
  std::array<Index, 2> used_columns(Index first_row, Index end_row) const {
    Index begin = size_, end = 0;
    for (Index i = first_row; i < end_row; ++i) {
      Index low = 0, high = size_;
      while (low < begin && (*this)(i, low) == 0) ++low;
      while (high > end && (*this)(i, high - 1) == 0) --high;
      begin = low, end = high;
    }
    return {begin, end};
  }

  Buffer<double> entries_;
  Buffer<Index> exchanges_;
  Index size_ = 0, stride_ = 0;
};

}  // namespace excita::detail
