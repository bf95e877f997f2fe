#pragma once

#include <array>
#include <memory>
#include <vector>

#include "excita/core/detail/collective.hpp"

namespace excita::detail {

/// How a part is glued for a periodic space. The copies of a node have one owner, and whoever holds a copy
/// holds its original, if only as a ghost without cells.
struct Seams {
  std::array<bool, 3> periodic{};
  bool linked = false, is_oblique = false;
  std::array<double, 3> periods{};
  std::vector<int> original{};  ///< These two are those of Periodicity.
  std::vector<unsigned char> sides{};
  std::vector<int> given_nodes{}, given_cells{};  ///< Where those of the part that was extended now stand.
};

/// How one rank's nodes and cells stand in a mesh that is spread over ranks.
///
/// Each node has one owner. That rank holds all cells and line elements at the node, so it can assemble the
/// node's equation by itself. For that it also holds the cells and cables at the far ends of those lines. A
/// cell is owned by the owner of its first vertex. A rank that owns nothing still holds one cell, so no part
/// is empty. Every part lists all groups and data of the whole, in one order.
struct MeshPart {
  std::shared_ptr<Communicator> ranks;
  Index total_nodes = 0, total_cells = 0;
  std::vector<Index> whole_nodes{}, whole_cells{};  ///< The positions in the whole mesh, rising.
  std::vector<bool> owns_node{};
  std::vector<Index> whole_lines{};
  std::shared_ptr<const Seams> seams{};
};

}  // namespace excita::detail
