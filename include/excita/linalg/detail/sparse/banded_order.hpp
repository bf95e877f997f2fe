#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// Numbers the vertices of a graph front by front, after Cuthill and McKee (1969), and along each
/// front. Consecutive rows of the matrix then have nearly consecutive columns, which suits vector loads.
class BandedOrder {
 public:
  explicit BandedOrder(const Sparse& graph)
      : graph_(graph), position_(graph.rows(), unseen), key_(graph.rows()) {
    order_.reserve(graph.rows());
    for (int seed = 0; seed < graph.rows(); ++seed) {
      if (position_[seed] != unseen) continue;
      // A first sweep ends at a far vertex, from which the fronts are short.
      const Index begin = std::ssize(order_);
      sweep_from(seed, false);
      const int far = order_.back();
      for (; std::ssize(order_) > begin; order_.pop_back()) position_[order_.back()] = unseen;
      sweep_from(far, true);
    }
  }

  /// The vertex at each new position.
  std::vector<int> order() && { return std::move(order_); }

 private:
  static constexpr int unseen = -1, in_next_front = -2;

  /// Where a vertex sits along its front: the first and last of its neighbours in the front before.
  struct Parents {
    int first, last;
    Index middle() const { return Index{first} + last; }
  };

  void sweep_from(int start, bool along_fronts) {
    Index begin = std::ssize(order_);
    position_[start] = static_cast<int>(begin);
    order_.push_back(start);
    while (begin < std::ssize(order_)) {
      const Index end = std::ssize(order_);
      for (Index k = begin; k < end; ++k) add_children(static_cast<int>(k));
      if (along_fronts) arrange_front(end);
      for (Index k = end; k < std::ssize(order_); ++k) position_[order_[k]] = static_cast<int>(k);
      begin = end;
    }
  }

  void add_children(int parent) {
    for (const int vertex : columns_of(graph_, order_[parent])) {
      if (position_[vertex] == unseen) {
        position_[vertex] = in_next_front;
        key_[vertex].first = parent;
        order_.push_back(vertex);
      }
      if (position_[vertex] == in_next_front) key_[vertex].last = parent;
    }
  }

  void arrange_front(Index begin) {
    front_.clear();
    for (Index k = begin; k < std::ssize(order_); ++k)
      front_.push_back({static_cast<double>(key_[order_[k]].middle()), order_[k]});
    std::sort(front_.begin(), front_.end());
    for (Index k = 0; k < front_.size(); ++k) order_[begin + k] = front_[k].item;
    const auto front = order_.begin() + begin;
    // Among vertices with the same parents, a neighbour of the one before comes first.
    for (auto next = front; next != order_.end() && ++next != order_.end();) {
      const auto neighbours = columns_of(graph_, *(next - 1));
      for (auto tied = next; tied != order_.end() && key_[*tied].middle() == key_[*next].middle(); ++tied) {
        if (std::binary_search(neighbours.begin(), neighbours.end(), *tied)) {
          std::iter_swap(next, tied);
          break;
        }
      }
    }
  }

  const Sparse& graph_;
  std::vector<int> order_, position_;
  Buffer<Parents> key_;
  Buffer<Keyed> front_;
};

}  // namespace excita::detail
