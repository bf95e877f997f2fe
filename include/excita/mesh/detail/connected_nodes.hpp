#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "excita/core/types.hpp"

namespace excita::detail {

/// For each node, the lowest that a chain of groups, such as links or cells, joins it to.
template <class Groups>
EXCITA_RARE std::vector<int> lowest_connected(Index nodes, const Groups& groups) {
  std::vector<int> lowest(nodes);
  std::iota(lowest.begin(), lowest.end(), 0);
  const auto root = [&](int node) {
    while (lowest[node] != node) {
      lowest[node] = lowest[lowest[node]];
      node = lowest[node];
    }
    return node;
  };
  for (const auto& group : groups) {
    for (const int node : group) {
      const int a = root(group[0]), b = root(node);
      lowest[std::max(a, b)] = std::min(a, b);
    }
  }
  for (int& node : lowest) node = lowest[node];
  return lowest;
}

}  // namespace excita::detail
