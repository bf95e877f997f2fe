#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/threads.hpp"
#include "excita/core/values.hpp"

namespace excita::detail {

/// C = L L^T + remainder for a covariance that is never stored (Harbrecht, Peters and Schneider 2012).
/// Each column costs one column of C. It refuses a matrix that shows itself not to be a covariance.
class PivotedCholesky {
 public:
  using Entry = std::function<double(Index, Index)>;
  using Describe = std::function<std::string(Index)>;

  /// In errors `name` stands for the kernel, and describe(i) for point i.
  PivotedCholesky(Index size, Entry entry, std::string name, Describe describe)
      : entry_(std::move(entry)), name_(std::move(name)), describe_(std::move(describe)), remainder_(size) {
    for (Index i = 0; i < size; ++i) remainder_[i] = checked_entry(i, i);
    trace_ = remaining_trace();
    largest_ = *std::max_element(remainder_.begin(), remainder_.end());
    check_diagonal();
  }

  const std::vector<Values<double>>& columns() const& { return columns_; }
  std::vector<Values<double>> columns() && { return std::move(columns_); }
  Index rank() const { return std::ssize(columns_); }
  /// The share of the trace that L L^T holds.
  double kept_trace() const { return trace_ > 0 ? 1 - remaining_trace() / trace_ : 1; }
  /// A bound on the remainder's entries, relative to the largest of C.
  double error() const { return largest_ > 0 ? std::max(remainder_[pivot()], 0.0) / largest_ : 0; }

  /// Call it only while error() is above rounding.
  EXCITA_LAZY
  void add_column() {
    const Index p = pivot();
    Values<double> column = remainder_column(p);
    const double scale = 1 / std::sqrt(remainder_[p]);
    for (Index i = 0; i < column.size(); ++i) {
      column(i) *= scale;
      remainder_[i] -= column(i) * column(i);
    }
    remainder_[p] = 0;
    columns_.push_back(std::move(column));
    check_diagonal();
  }

  /// A small diagonal says nothing of the rest unless C is a covariance, so some columns are looked at.
  void check_remainder() const {
    const Index size = std::ssize(remainder_), probes = std::min<Index>(size, 16);
    for (Index probe = 0; probe < probes; ++probe) {
      const Index j = (2 * probe + 1) * size / (2 * probes);
      const Values<double> column = remainder_column(j);
      for (Index i = 0; i < size; ++i) {
        if (std::abs(entry_(i, j) - entry_(j, i)) > slack()) {
          throw InvalidInput(name_, " is not symmetric, and so not positive semidefinite: swapping ",
                             describe_(i), " and ", describe_(j),
                             " changes it. Give a covariance, with q(x, y) = q(y, x).");
        }
        const double bound = std::sqrt(std::max(remainder_[i], 0.0) + slack()) *
                             std::sqrt(std::max(remainder_[j], 0.0) + slack());
        if (std::abs(column(i)) > 2 * bound) refuse(i);
      }
    }
  }

 private:
  /// What rounding may leave.
  double slack() const { return 1e-9 * std::max(largest_, 0.0); }
  double remaining_trace() const { return std::accumulate(remainder_.begin(), remainder_.end(), 0.0); }

  /// Near-ties go to the lowest index, so that rounding does not choose.
  Index pivot() const {
    const double greatest = *std::max_element(remainder_.begin(), remainder_.end());
    return std::find_if(remainder_.begin(), remainder_.end(),
                        [&](double d) { return d >= greatest - 1e-9 * std::abs(greatest); }) -
           remainder_.begin();
  }

  double checked_entry(Index i, Index j) const {
    const double value = entry_(i, j);
    if (is_finite(value)) return value;
    throw InvalidInput(name_, " is ", value, " between ", describe_(i), " and ", describe_(j),
                       ". Give finite values, also where x = y.");
  }

  Values<double> remainder_column(Index j) const {
    Values<double> column(std::ssize(remainder_));
    for (Index i = 0; i < column.size(); ++i) column(i) = checked_entry(i, j);
    for_each_chunk(column.num_entries(), chunk_size, [&](Index begin, Index end) {
      for (const Values<double>& earlier : columns_) column.add(-earlier(j), earlier.data(), begin, end);
    });
    return column;
  }

  void check_diagonal() const {
    const auto lowest = std::min_element(remainder_.begin(), remainder_.end());
    if (*lowest < -slack()) refuse(lowest - remainder_.begin());
  }

  [[noreturn]] void refuse(Index i) const {
    throw InvalidInput(
        name_,
        " is not positive semidefinite: it gives a negative variance to a combination of the values at ",
        describe_(i), " and other points. Use a valid covariance, such as a Gaussian or Matern kernel; on a ",
        "periodic domain, sum it over the images.");
  }

  Entry entry_;
  std::string name_;
  Describe describe_;
  std::vector<double> remainder_;  // its diagonal
  std::vector<Values<double>> columns_;
  double trace_ = 0, largest_ = 0;
};

}  // namespace excita::detail
