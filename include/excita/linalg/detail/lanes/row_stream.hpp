#pragma once

#include <concepts>
#include <utility>

#include "excita/core/values.hpp"

namespace excita::detail {

/// Sparse rows that are read once, from first to last, against vectors of several samples.
template <std::floating_point Real>
class RowStream {
 public:
  void put(Index column, double value) {
    columns_.push_back(static_cast<int>(column));
    values_.push_back(static_cast<Real>(value));
  }
  /// Rows are padded to an even length, which spares the kernel a branch that no processor can predict.
  void end_row() {
    if (values_.size() % 2 == 1) put(columns_.back(), 0);
    ends_.push_back(values_.size());
  }

  /// Lists the columns in the order of their first use, and after each row how many have been used.
  void list_first_uses(Buffer<int>& uses, Buffer<int>& used_by) const {
    Buffer<bool> seen(ends_.size());
    for (Index row = 0, at = 0; row < ends_.size(); ++row) {
      for (; at < ends_[row]; ++at) {
        if (!std::exchange(seen[columns_[at]], true)) uses.push_back(columns_[at]);
      }
      used_by.push_back(static_cast<int>(uses.size()));
    }
  }

  Index start_of(Index row) const { return row == 0 ? 0 : ends_[row - 1]; }

  /// sum + (row times x), where `at` is the row's first entry and becomes the next row's.
  template <int Lanes, class From>
  EXCITA_INLINE Pack<Real, Lanes> add_row(Pack<Real, Lanes> sum, Index row, Index& at, const From* x) const {
    return add_terms(
        sum, row, at, [&](Index column) __attribute__((always_inline)) {
          return load_as<Pack<Real, Lanes>>(x + column * Lanes);
        });
  }

  /// As add_row(), with x less `own`.
  template <int Lanes, class From>
  EXCITA_INLINE Pack<Real, Lanes> add_differences(Pack<Real, Lanes> sum, Index row, Index& at, const From* x,
                                                  const Pack<Real, Lanes>& own) const {
    return add_terms(
        sum, row, at, [&](Index column) __attribute__((always_inline)) {
          return load_as<Pack<Real, Lanes>>(x + column * Lanes) - own;
        });
  }

 private:
  template <class Sum, class Read>
  EXCITA_INLINE Sum add_terms(Sum sum, Index row, Index& at, const Read& read) const {
    const int* columns = columns_.data();
    const Real* values = values_.data();
    const Index end = ends_[row];
    prefetch(values + at, 1024);
    prefetch(values + at, 1024 + 64);
    prefetch(columns + at, 512);
    Sum odd = 0;
    for (; at < end; at += 2) {
      sum += values[at] * read(columns[at]);
      odd += values[at + 1] * read(columns[at + 1]);
    }
    return sum + odd;
  }

  Buffer<Index> ends_;
  Buffer<int> columns_;
  Buffer<Real> values_;
};

}  // namespace excita::detail
