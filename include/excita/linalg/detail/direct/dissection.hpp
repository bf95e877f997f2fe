#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "excita/core/detail/threads.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// Nested dissection (George 1973): a small separator cuts a symmetric graph in two and is numbered after
/// both sides, so that a factorisation fills neither with the other. The vertices of a part are lined up in
/// several ways, and the best cut across any of these lines is taken.
class Dissection {
 public:
  /// A separator or a leaf.
  struct Node {
    int first = 0;           ///< The first position of its subtree.
    int begin = 0, end = 0;  ///< Its own positions.
    int left = -1;           ///< A separator's first child. The second is the node just before it.
  };

  /// Reorders the vertices of a part in several ways, and calls its second argument after each.
  using LineUp = Borrowed<void(std::span<int>, Borrowed<void()>)>;

  /// Cuts along the levels of breadth-first searches (George and Liu 1978), which need no coordinates.
  explicit Dissection(const Sparse& graph)
      : Dissection(graph, 2, [this](std::span<int> part, Borrowed<void()> try_line) {
          search_from_last(part);  // ends at a far vertex
          search_from_last(part);
          try_line();
        }) {}

  Dissection(const Sparse& graph, int leaf_size, LineUp line_up)
      : order(graph.rows()),
        position(graph.rows()),
        graph_(graph),
        leaf_size_(leaf_size),
        line_(graph.rows()),
        best_line_(graph.rows()),
        counts_(graph.rows()),
        spare_(graph.rows()) {
    std::iota(order.begin(), order.end(), 0);
    std::iota(position.begin(), position.end(), 0);
    split(0, static_cast<int>(graph.rows()), line_up);
  }

  std::vector<int> order, position;  ///< The vertex at each position, and the reverse.
  Buffer<Node> nodes;                ///< Children come before their parent.

 private:
  /// The lowest and highest position among a vertex and its neighbours in the part.
  struct Reach {
    int vertex, lowest, highest;
  };

  /// How many vertices have a position as the lowest, and as the highest, of their reach.
  struct Counts {
    int lowest, highest;
  };

  /// A line falls into two sides at a position. The vertices of one side that touch the other separate them.
  struct Cut {
    double score = 0;
    int at = 0;
    bool in_first_side = false;
  };

  /// Returns the number of the node.
  int split(int begin, int end, LineUp line_up) {
    Cut best;
    const auto try_line = [&] {
      if (const Cut cut = best_cut(begin, end); cut.score > best.score) {
        best = cut;
        std::copy(line_.begin() + begin, line_.begin() + end, &best_line_[begin]);
      }
    };
    if (end - begin > leaf_size_) line_up(std::span(order).subspan(begin, end - begin), try_line);
    Node node{begin, begin, end};
    if (best.score > 0) {
      const auto [middle, separator] = arrange(best, begin, end);
      node.begin = separator;
      node.left = split(begin, middle, line_up);
      split(middle, separator, line_up);
    }
    nodes.push_back(node);
    return static_cast<int>(nodes.size()) - 1;
  }

  /// A small separator and even sides score best.
  Cut best_cut(int begin, int end) {
    for (int k = begin; k < end; ++k) position[order[k]] = k, counts_[k] = {};
    for (int k = begin; k < end; ++k) {
      int lowest = k, highest = k;
      for (const int other : columns_of(graph_, order[k])) {
        if (position[other] >= end) continue;  // outside the part, in a separator
        lowest = std::min(lowest, position[other]);
        highest = std::max(highest, position[other]);
      }
      line_[k] = {order[k], lowest, highest};
      ++counts_[lowest].lowest, ++counts_[highest].highest;
    }
    Cut cut;
    const auto consider = [&](int at, double first, double second, bool in_first_side) {
      const double score = first * second / (end - begin - first - second + 0.5);
      if (score > cut.score) cut = {score, at, in_first_side};
    };
    int only_first = 0, only_second = end - begin;  // the vertices that do not touch the other side
    for (int at = begin + 1; at < end; ++at) {
      only_first += counts_[at - 1].highest;
      only_second -= counts_[at - 1].lowest;
      if (5 * std::min(at - begin, end - at) < end - begin) continue;
      consider(at, only_first, end - at, true);
      consider(at, at - begin, only_second, false);
    }
    return cut;
  }

  /// Orders a part as one side, the other and the separator, and returns where the sides end.
  std::array<int, 2> arrange(const Cut& cut, int begin, int end) {
    int next = begin, middle = begin, separating = 0;
    const auto place = [&](int vertex) { order[position[vertex] = next++] = vertex; };
    for (int k = begin; k < end; ++k) {
      const auto [vertex, lowest, highest] = best_line_[k];
      if (lowest < cut.at && highest >= cut.at && (k < cut.at) == cut.in_first_side) {
        spare_[separating++] = vertex;
      } else {
        place(vertex);
      }
      if (k < cut.at) middle = next;
    }
    for (int k = 0; k < separating; ++k) place(spare_[k]);
    return {middle, end - separating};
  }

  /// Orders each connected piece of a part breadth first from its last vertex.
  void search_from_last(std::span<int> part) {
    constexpr int unreached = -1;
    for (Index k = 0; const int vertex : part) spare_[k++] = vertex, position[vertex] = unreached;
    std::size_t reached = 0;
    const auto visit = [&](int vertex) {
      if (position[vertex] == unreached) position[vertex] = 0, part[reached++] = vertex;
    };
    for (std::size_t next = 0, start = part.size(); reached < part.size(); ++next) {
      while (next == reached) visit(spare_[--start]);
      for (const int vertex : columns_of(graph_, part[next])) visit(vertex);
    }
  }

  const Sparse& graph_;
  int leaf_size_;
  Buffer<Reach> line_, best_line_;
  Buffer<Counts> counts_;
  Buffer<int> spare_;
};

}  // namespace excita::detail
