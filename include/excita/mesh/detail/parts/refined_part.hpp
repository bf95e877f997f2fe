#pragma once

#include <array>
#include <limits>
#include <utility>
#include <vector>

#include "excita/mesh/detail/parts/cut.hpp"
#include "excita/mesh/detail/parts/directory.hpp"

namespace excita::detail {

/// Places the refinement of a part in that of the whole, whose new nodes follow the old in the order of their
/// edges. The owner of an edge's first end holds all cells at the edge, and so gets its middle. All ranks
/// call together, inside a guard.
EXCITA_LAZY
MeshPart refined_standing(const MeshPart& coarse, const std::vector<std::array<int, 2>>& edges,
                          int children) {
  const Index nodes = coarse.total_nodes;
  if (nodes > std::numeric_limits<int>::max())
    throw InvalidInput("A mesh of ", nodes, " nodes is too large to refine. Refine less often.");
  std::vector<Index> keys;
  keys.reserve(edges.size());
  for (const auto& [a, b] : edges) keys.push_back(coarse.whole_nodes[a] * nodes + coarse.whole_nodes[b]);
  const Renumbering middles = renumbered(*coarse.ranks, keys, nodes * nodes);
  MeshPart fine{
      coarse.ranks,     nodes + middles.total, children * coarse.total_cells, coarse.whole_nodes, {},
      coarse.owns_node, coarse.whole_lines};
  for (const Index position : middles.positions) fine.whole_nodes.push_back(nodes + position);
  for (const auto& [a, b] : edges) fine.owns_node.push_back(coarse.owns_node[a]);
  fine.whole_cells.reserve(children * coarse.whole_cells.size());
  for (const Index cell : coarse.whole_cells) {
    for (int child = 0; child < children; ++child) fine.whole_cells.push_back(children * cell + child);
  }
  return fine;
}

/// Without what the own nodes do not need. Else each refinement would double the layers of ghosts.
template <MeshCell Cell>
EXCITA_RARE MeshData<Cell> trimmed_part(MeshData<Cell> data) {
  const std::shared_ptr<const MeshPart> part = data.part;
  MeshPiece piece = piece_of(std::move(data));
  const int own = part->ranks->rank(), other = own + 1;
  for (int node = 0; node < piece[MeshPiece::nodes].size(); ++node)
    piece.set_owner(node, part->owns_node[node] ? own : other);
  ItemChoice chosen = with_first_cell_if_needed(piece, OwnersNeeds<>(piece, other + 1).of(own));
  piece = PieceCutter<>(piece).cut(std::move(chosen));
  return data_of<Cell>(std::move(piece), part->ranks);
}

}  // namespace excita::detail
