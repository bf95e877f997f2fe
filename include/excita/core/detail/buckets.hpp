#pragma once

#include <numeric>
#include <span>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/types.hpp"

namespace excita::detail {

/// Items sorted into numbered buckets in linear time, such as the cells around each node.
template <class Item>
class Buckets {
 public:
  Buckets() = default;

  /// for_each_item(put) calls put(bucket, item) for every item. It is called twice.
  template <class ForEachItem>
  Buckets(Index count, const ForEachItem& for_each_item) : starts_(count + 2) {
    for_each_item([&](Index bucket, const Item& /*item*/) { ++starts_[bucket + 2]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    items_.resize(starts_.back());
    for_each_item([&](Index bucket, const Item& item) { items_[starts_[bucket + 1]++] = item; });
    starts_.resize(count + 1);
  }

  Index size() const { return std::ssize(starts_) - 1; }

  std::span<Item> operator[](Index bucket) {
    return {items_.data() + starts_[bucket], items_.data() + starts_[bucket + 1]};
  }
  std::span<const Item> operator[](Index bucket) const {
    return {items_.data() + starts_[bucket], items_.data() + starts_[bucket + 1]};
  }

 private:
  Buffer<Index> starts_;
  Buffer<Item> items_;
};

}  // namespace excita::detail
