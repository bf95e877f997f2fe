#pragma once

#include <memory>
#include <vector>

#include "excita/core/detail/collective.hpp"

namespace excita::detail {

/// How one rank's nodes and cells stand in a mesh that is spread over ranks.
///
/// Each node has one owner. That rank holds all cells and line elements at the node, so it can assemble the
/// node's equation by itself. A cell is owned by the owner of its first vertex. A rank that owns nothing
/// still holds one cell, so no part is empty. Every part lists all groups and data of the whole, in one
/// order.
struct MeshPart {
  std::shared_ptr<Communicator> ranks;
  Index total_nodes = 0, total_cells = 0;
  std::vector<Index> whole_nodes{}, whole_cells{};  ///< The positions in the whole mesh, rising.
  std::vector<bool> owns_node{};
};

}  // namespace excita::detail
