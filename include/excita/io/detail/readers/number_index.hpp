#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "excita/core/detail/attributes.hpp"

namespace excita::detail {

/// Finds an item's position from its number in a file. Numbers may have gaps and any order.
class NumberIndex {
 public:
  static constexpr int absent = -1;

  NumberIndex() = default;

  EXCITA_LAZY
  explicit NumberIndex(const std::vector<std::int64_t>& numbers) {
    if (numbers.empty()) return;
    const auto [lowest, highest] = std::minmax_element(numbers.begin(), numbers.end());
    lowest_ = *lowest;
    while (consecutive_ < numbers.size() && offset(numbers[consecutive_]) == consecutive_) ++consecutive_;
    if (consecutive_ == numbers.size()) return;
    if (offset(*highest) < 8 * numbers.size()) dense_.assign(offset(*highest) + 1, absent);
    for (int position = 0; position < std::ssize(numbers); ++position) {
      if (dense_.empty()) {
        sparse_.emplace_back(numbers[position], position);
      } else if (std::exchange(dense_[offset(numbers[position])], position) != absent) {
        repeated_ = position;
      }
    }
    std::sort(sparse_.begin(), sparse_.end());
    for (std::size_t k = 1; k < sparse_.size(); ++k) {
      if (sparse_[k].first == sparse_[k - 1].first) repeated_ = sparse_[k].second;
    }
  }

  int find(std::int64_t number) const {
    if (offset(number) < consecutive_) return static_cast<int>(offset(number));
    if (offset(number) < dense_.size()) return dense_[offset(number)];
    const auto found = std::lower_bound(sparse_.begin(), sparse_.end(), std::pair(number, 0));
    return found == sparse_.end() || found->first != number ? absent : found->second;
  }

  /// The position of an item whose number an earlier one has too, or `absent`.
  int repeated() const { return repeated_; }

 private:
  std::uint64_t offset(std::int64_t number) const {
    return static_cast<std::uint64_t>(number) - static_cast<std::uint64_t>(lowest_);
  }

  std::int64_t lowest_ = 0;
  std::size_t consecutive_ = 0;  // the first so many need no table
  std::vector<int> dense_;
  std::vector<std::pair<std::int64_t, int>> sparse_;
  int repeated_ = absent;
};

}  // namespace excita::detail
