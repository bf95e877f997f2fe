#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// Nested dissection by level structures (George and Liu 1978): a small front near the middle cuts a
/// graph in two and is numbered after both halves, so that a factorisation fills neither with the other.
class DissectionOrder {
 public:
  explicit DissectionOrder(const Sparse& graph)
      : graph_(graph), order_(graph.rows()), part_(graph.rows()), level_(graph.rows()) {
    std::iota(order_.begin(), order_.end(), 0);
    Buffer<Part> pending;
    pending.push_back({0, static_cast<int>(graph.rows())});
    while (!pending.empty()) {
      const Part part = pending.back();
      pending.resize(pending.size() - 1);
      if (part.end - part.begin > 2) split(part, pending);
    }
  }

  /// The vertex at each new position.
  std::vector<int> order() && { return std::move(order_); }

 private:
  /// The positions that the vertices of a subgraph hold.
  struct Part {
    int begin, end;
  };

  /// Appends to `reached_`, level by level, the vertices with the current mark that `start` is joined to.
  void spread(int start) {
    const int open = part_[start], closed = ++marks_;
    std::size_t next = reached_.size();
    reached_.push_back(start);
    part_[start] = closed;
    level_[start] = 0;
    for (; next < reached_.size(); ++next) {
      for (const int vertex : columns_of(graph_, reached_[next])) {
        if (part_[vertex] != open) continue;
        part_[vertex] = closed;
        level_[vertex] = level_[reached_[next]] + 1;
        reached_.push_back(vertex);
      }
    }
  }

  void split(const Part& part, Buffer<Part>& pending) {
    const int open = ++marks_, size = part.end - part.begin;
    for (int k = part.begin; k < part.end; ++k) part_[order_[k]] = open;
    reached_.clear();
    // A subgraph in several pieces needs no separator.
    for (int k = part.begin; k < part.end; ++k) {
      if (part_[order_[k]] != open) continue;
      const int before = static_cast<int>(reached_.size());
      spread(order_[k]);
      if (before == 0 && std::ssize(reached_) == size) return cut(part, pending);
      pending.push_back({part.begin + before, part.begin + static_cast<int>(reached_.size())});
    }
    std::copy(reached_.begin(), reached_.end(), order_.begin() + part.begin);
  }

  void cut(const Part& part, Buffer<Part>& pending) {
    for (int sweep = 0; sweep < 2; ++sweep) {
      const int far = reached_.back();
      reached_.clear();
      spread(far);
    }
    const int level = separating_level();
    int position = part.begin;
    // Only those of the level that touch the next one are needed to separate.
    const auto separates = [&](int vertex) {
      const auto neighbours = columns_of(graph_, vertex);
      return level_[vertex] == level && std::any_of(neighbours.begin(), neighbours.end(), [&](int other) {
               return part_[other] == marks_ && level_[other] > level;
             });
    };
    for (const int vertex : reached_) {
      if (level_[vertex] <= level && !separates(vertex)) order_[position++] = vertex;
    }
    const int middle = position;
    for (const int vertex : reached_) {
      if (level_[vertex] > level) order_[position++] = vertex;
    }
    pending.push_back({part.begin, middle});
    pending.push_back({middle, position});
    for (const int vertex : reached_) {
      if (separates(vertex)) order_[position++] = vertex;
    }
  }

  /// The level, not the last, that is smallest for the halves it leaves.
  int separating_level() const {
    int best = 0;
    double best_score = 0;
    for (std::size_t begin = 0, end = 0; level_[reached_[begin]] < level_[reached_.back()]; begin = end) {
      while (level_[reached_[end]] == level_[reached_[begin]]) ++end;
      const double score =
          static_cast<double>(begin * (reached_.size() - end)) / static_cast<double>(end - begin);
      if (score <= best_score) continue;
      best_score = score;
      best = level_[reached_[begin]];
    }
    return best;
  }

  const Sparse& graph_;
  std::vector<int> order_, part_, level_, reached_;
  int marks_ = 0;
};

}  // namespace excita::detail
