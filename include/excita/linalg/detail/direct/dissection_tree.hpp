#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "excita/linalg/detail/direct/dissection.hpp"

namespace excita::detail {

using Position3 = std::array<double, 3>;

/// The dissection of a mesh's graph by planes, with the dense blocks that a factorisation in that order has.
/// A *front* is a separator, or a leaf, with the later vertices that its subtree touches.
class DissectionTree : public Dissection {
 public:
  struct Front : Node {
    std::vector<int> children{};
    std::vector<int> rim{};  ///< Those later positions, in order.
  };

  DissectionTree(const Sparse& graph, std::span<const Position3> places, int leaf_size)
      : Dissection(graph, leaf_size,
                   [&](std::span<int> part, Borrowed<void()> try_line) { line_up(places, part, try_line); }) {
    for (const Node& node : nodes) add_front(graph, node);
  }

  std::vector<Front> fronts;     ///< One for each node.
  double entries = 0, work = 0;  ///< Of a factor with one unknown per vertex, and the products to make it.

 private:
  /// Sorts the part along the axes and some diagonals.
  static void line_up(std::span<const Position3> places, std::span<int> part, Borrowed<void()> try_line) {
    constexpr auto directions = std::to_array<Position3>(
        {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 0}, {1, -1, 0}, {1, 0, 1}, {0, 1, 1}});
    const auto is_flat = [&](int axis) {
      return std::all_of(part.begin(), part.end(),
                         [&](int vertex) { return places[vertex][axis] == places[part[0]][axis]; });
    };
    Buffer<Keyed> along(std::ssize(part));
    for (const Position3& direction : directions) {
      if ((direction[1] != 0 && is_flat(1)) || (direction[2] != 0 && is_flat(2))) continue;
      for (Index k = 0; const int vertex : part)
        along[k++] = {std::inner_product(direction.begin(), direction.end(), places[vertex].begin(), 0.0),
                      vertex};
      std::sort(along.begin(), along.end());
      for (Index k = 0; k < along.size(); ++k) part[k] = along[k].item;
      try_line();
    }
  }

  EXCITA_LAZY
  void add_front(const Sparse& graph, const Node& node) {
    Front front{node};
    if (node.left >= 0) front.children = {node.left, static_cast<int>(fronts.size()) - 1};
    std::vector<int>& rim = front.rim;
    for (const int child : front.children)
      rim.insert(rim.end(), fronts[child].rim.begin(), fronts[child].rim.end());
    for (int k = front.begin; k < front.end; ++k) {
      for (const int vertex : columns_of(graph, order[k])) rim.push_back(position[vertex]);
    }
    std::erase_if(rim, [&](int k) { return k < front.end; });
    std::sort(rim.begin(), rim.end());
    rim.erase(std::unique(rim.begin(), rim.end()), rim.end());
    const double own = front.end - front.begin, size = own + static_cast<double>(rim.size());
    entries += own * size;
    work += own * size * size / 2;
    fronts.push_back(std::move(front));
  }
};

}  // namespace excita::detail
