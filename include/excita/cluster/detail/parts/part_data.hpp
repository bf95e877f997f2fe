#pragma once

#include <array>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/mesh/detail/parts/cut.hpp"
#include "excita/mesh/detail/parts/directory.hpp"

// Making a piece a part, and keeping it one when it is refined.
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

/// How a piece stands in the whole as the part of this rank.
EXCITA_LAZY
MeshPart standing_of(const MeshPiece& piece, const std::shared_ptr<Communicator>& ranks) {
  MeshPart part{ranks, piece.total_nodes, piece.total_cells, piece[MeshPiece::nodes].ids,
                piece[MeshPiece::cells].ids};
  for (int node = 0; node < piece[MeshPiece::nodes].size(); ++node)
    part.owns_node.push_back(piece.owner_of(node) == ranks->rank());
  part.whole_lines = piece[MeshPiece::lines].ids;
  return part;
}

template <MeshCell Cell>
void complete_refinement(const MeshPart& coarse, std::vector<std::array<int, 2>> edges, void* fine);

/// Every part goes through this, so that it can be refined.
template <MeshCell Cell>
std::shared_ptr<const MeshPart> shared_part(MeshPart part) {
  part.complete_refinement = &complete_refinement<Cell>;
  return share<const MeshPart>(std::move(part));
}

/// A piece whose nodes have their owners, as the part of this rank.
template <MeshCell Cell>
EXCITA_RARE MeshData<Cell> part_data(MeshPiece piece, const std::shared_ptr<Communicator>& ranks,
                                     std::shared_ptr<const Seams> seams = {}) {
  MeshPart part = standing_of(piece, ranks);
  part.seams = std::move(seams);
  MeshData<Cell> data = data_of<Cell>(std::move(piece));
  data.part = shared_part<Cell>(std::move(part));
  return data;
}

/// It drops what the own nodes do not need. Else each refinement would double the layers of ghosts.
template <MeshCell Cell>
EXCITA_RARE void complete_refinement(const MeshPart& coarse, std::vector<std::array<int, 2>> edges,
                                     void* fine) {
  MeshData<Cell>& data = *static_cast<MeshData<Cell>*>(fine);
  if (!data.periodic_links.empty()) {
    throw InvalidInput(
        "A part with periodic links cannot be refined. Refine the whole mesh, or clear the links ",
        "in its data() and use .periodic.");
  }
  const auto part = share<const MeshPart>(refined_standing(coarse, std::exchange(edges, {}), 1 << Cell::dim));
  data.part = part;
  MeshPiece piece = piece_of(std::exchange(data, {}));
  const int own = coarse.ranks->rank(), other = own + 1;
  for (int node = 0; node < piece[MeshPiece::nodes].size(); ++node)
    piece.set_owner(node, part->owns_node[node] ? own : other);
  ItemChoice chosen = with_first_cell_if_needed(piece, OwnersNeeds<>(piece, other + 1).of(own));
  piece = PieceCutter<>(piece).cut(std::move(chosen));
  data = part_data<Cell>(std::move(piece), coarse.ranks);
}

}  // namespace excita::detail
