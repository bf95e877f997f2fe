#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "excita/linalg/sparse.hpp"

namespace excita::detail {

using Position3 = std::array<double, 3>;

/// Nested dissection of a mesh's graph by planes (George 1973), with the dense blocks that a factorisation in
/// that order has. A *front* is a separator, or a leaf, with the later vertices that its subtree touches.
class DissectionTree {
 public:
  struct Front {
    int first = 0;           ///< The first position of its subtree.
    int begin = 0, end = 0;  ///< Its own positions.
    std::vector<int> children{};
    std::vector<int> rim{};  ///< Those later positions, in order.
  };

  DissectionTree(const Sparse& graph, std::span<const Position3> places, int leaf_size)
      : order(graph.rows()),
        position(graph.rows()),
        graph_(graph),
        places_(places),
        leaf_size_(leaf_size),
        rank_(graph.rows()) {
    std::iota(order.begin(), order.end(), 0);
    std::iota(position.begin(), position.end(), 0);
    split(0, static_cast<int>(graph.rows()));
    for (Front& front : fronts) find_rim(front);
  }

  std::vector<int> order, position;  ///< The vertex at each position, and the reverse.
  std::vector<Front> fronts;         ///< Children come before their parent.
  double entries = 0, work = 0;  ///< Of a factor with one unknown per vertex, and the products to make it.

 private:
  /// The first `size` vertices along a direction lie on one side. Those of one side that touch the other
  /// separate.
  struct Cut {
    double score = -1;
    int size = 0;
    bool in_first_side = false;
    Buffer<Keyed> along;
  };

  /// Numbers the vertices of a part along a direction.
  void rank(const Buffer<Keyed>& along) {
    for (int k = 0; k < along.size(); ++k) rank_[along[k].item] = k;
  }

  /// The lowest and highest rank among a vertex and its neighbours in the part.
  std::array<int, 2> reach(int vertex, int begin, int end) const {
    std::array<int, 2> ranks{rank_[vertex], rank_[vertex]};
    for (const int other : columns_of(graph_, vertex)) {
      if (position[other] >= begin && position[other] < end)
        ranks = {std::min(ranks[0], rank_[other]), std::max(ranks[1], rank_[other])};
    }
    return ranks;
  }

  /// A small separator and even sides score best.
  Cut best_cut(const Position3& direction, int begin, int end) {
    Cut cut;
    const int count = end - begin;
    for (int k = begin; k < end; ++k)
      cut.along.push_back(
          {std::inner_product(direction.begin(), direction.end(), places_[order[k]].begin(), 0.0), order[k]});
    std::sort(cut.along.begin(), cut.along.end());
    rank(cut.along);
    Buffer<std::array<int, 2>> changes(count + 1);  // of either side's separator, as the cut moves on
    for (int k = 0; k < count; ++k) {
      const auto [lowest, highest] = reach(cut.along[k].item, begin, end);
      ++changes[k + 1][0], --changes[highest + 1][0];
      ++changes[lowest + 1][1], --changes[k + 1][1];
    }
    std::array<int, 2> separator{};
    for (int size = 1; size < count; ++size) {
      for (int side = 0; side < 2; ++side) {
        separator[side] += changes[size][side];
        const double first = size - (1 - side) * separator[side],
                     second = count - size - side * separator[side];
        const double score = first * second / (separator[side] + 0.5);
        if (score > cut.score && 5 * std::min(size, count - size) >= count)
          cut = {score, size, side == 0, std::move(cut.along)};
      }
    }
    return cut;
  }

  /// Returns the number of the front.
  int split(int begin, int end) {
    constexpr auto directions = std::to_array<Position3>(
        {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 0}, {1, -1, 0}, {1, 0, 1}, {0, 1, 1}});
    Cut best;
    const auto is_flat = [&](int axis) {
      return std::all_of(&order[begin], &order[begin] + (end - begin),
                         [&](int vertex) { return places_[vertex][axis] == places_[order[begin]][axis]; });
    };
    for (const Position3& direction :
         std::span(directions).first(end - begin > leaf_size_ ? directions.size() : 0)) {
      if ((direction[1] != 0 && is_flat(1)) || (direction[2] != 0 && is_flat(2))) continue;
      if (Cut cut = best_cut(direction, begin, end); cut.score > best.score) best = std::move(cut);
    }
    Front front{begin, begin, end};
    if (best.score > 0) {
      const std::array<int, 2> ends = arrange(best, begin, end);
      front.begin = ends[1];
      front.children = {split(begin, ends[0]), split(ends[0], ends[1])};
    }
    fronts.push_back(std::move(front));
    return static_cast<int>(fronts.size()) - 1;
  }

  /// Orders a part as one side, the other and the separator, and returns where the sides end.
  std::array<int, 2> arrange(const Cut& cut, int begin, int end) {
    rank(cut.along);
    std::vector<int> separator;
    std::array<int, 2> ends{begin, begin};
    for (int k = 0; k < end - begin; ++k) {
      const int vertex = cut.along[k].item;
      const auto [lowest, highest] = reach(vertex, begin, end);
      if (lowest < cut.size && highest >= cut.size && (k < cut.size) == cut.in_first_side) {
        separator.push_back(vertex);
      } else {
        order[ends[1]++] = vertex;
      }
      if (k < cut.size) ends[0] = ends[1];
    }
    std::copy(separator.begin(), separator.end(), order.begin() + ends[1]);
    for (int k = begin; k < end; ++k) position[order[k]] = k;
    return ends;
  }

  void find_rim(Front& front) {
    std::vector<int>& rim = front.rim;
    for (const int child : front.children)
      rim.insert(rim.end(), fronts[child].rim.begin(), fronts[child].rim.end());
    for (int k = front.begin; k < front.end; ++k) {
      for (const int vertex : columns_of(graph_, order[k])) rim.push_back(position[vertex]);
    }
    std::erase_if(rim, [&](int k) { return k < front.end; });
    std::sort(rim.begin(), rim.end());
    rim.erase(std::unique(rim.begin(), rim.end()), rim.end());
    const double own = front.end - front.begin, size = own + static_cast<double>(rim.size());
    entries += own * size;
    work += own * size * size / 2;
  }

  const Sparse& graph_;
  std::span<const Position3> places_;
  int leaf_size_;
  std::vector<int> rank_;
};

}  // namespace excita::detail
