#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "excita/cluster/detail/parts/deal.hpp"
#include "excita/mesh/detail/periodicity.hpp"

// The part that a periodic space needs. All ranks call these together, inside a guard.
namespace excita::detail {

/// The own nodes that may be glued. Links are also compared with all sides of the bounding box.
template <MeshCell Cell>
std::vector<bool> seam_nodes(const Mesh<Cell>& mesh, const Seams& seams) {
  const auto& box = mesh.bounds();
  const double reach = std::max(1e-6 * box.longest_extent(), mesh.data().rounding);
  std::vector<bool> is_on_seam(mesh.num_nodes());
  for (int axis = 0; axis < Cell::space_dim; ++axis) {
    if (!seams.periodic[axis] && !(seams.linked && box.extent(axis) > reach)) continue;
    for (Index node = 0; node < mesh.num_nodes(); ++node) {
      const double x = mesh.nodes()[node][axis];
      if (std::min(x - box.lower[axis], box.upper[axis] - x) <= reach) is_on_seam[node] = true;
    }
  }
  for (const auto& [copy, original] : mesh.data().periodic_links) {
    if (seams.linked) is_on_seam[copy] = is_on_seam[original] = true;
  }
  for (Index node = 0; node < mesh.num_nodes(); ++node)
    is_on_seam[node] = is_on_seam[node] && mesh.owns_node(node);
  return is_on_seam;
}

/// Rank 0 gets the cells, cables and links at those nodes.
EXCITA_LAZY
MeshPiece gathered_seam(Communicator& ranks, const MeshPiece& piece, const std::vector<bool>& is_on_seam) {
  ItemChoice chosen;
  for (const int kind : {MeshPiece::cells, MeshPiece::lines, MeshPiece::links}) {
    for (int item = 0; item < piece[kind].size(); ++item) {
      const auto counts = [&](int node) { return is_on_seam[node]; };
      const auto nodes = piece[kind].nodes_of(item);
      if (std::ranges::any_of(nodes, counts) && (kind != MeshPiece::lines || piece.is_cable(item)))
        chosen[kind].push_back(item);
    }
  }
  std::vector<std::string> letters(ranks.size());
  letters[0] = packed_piece(PieceCutter<>(piece).cut(std::move(chosen)));
  return delivered(ranks, std::move(letters));
}

/// A node's original and its glued sides travel as one number.
inline constexpr Index side_codes = 64;

/// Glues a seam as one process would the whole mesh, and returns that number for each of its nodes.
template <MeshCell Cell>
std::vector<KeyedNumber> glue_seam(MeshPiece seam, Seams& seams) {
  const std::vector<Index> ids = seam[MeshPiece::nodes].ids;
  MeshData<Cell> data = data_of<Cell>(std::move(seam));
  if (data.node_numbers.empty()) data.node_numbers.assign(ids.begin(), ids.end());
  data.node_sets.clear();
  if (!seams.linked) data.periodic_links.clear();
  std::array<bool, Cell::space_dim> periodic{};
  std::copy_n(seams.periodic.begin(), periodic.size(), periodic.begin());
  const Periodicity<Cell> glued(Mesh<Cell>(std::move(data)), periodic, seams.linked);
  seams.is_oblique = glued.is_oblique();
  if (!seams.is_oblique) std::copy_n(glued.periods().data(), Cell::space_dim, seams.periods.begin());
  std::vector<KeyedNumber> codes;
  codes.reserve(ids.size());
  for (Index node = 0; node < std::ssize(ids); ++node)
    codes.push_back({ids[node], ids[glued.original(node)] * side_codes + glued.sides_at(node)});
  return codes;
}

/// Gives the nodes a last column with those numbers, and each the owner of its original.
EXCITA_LAZY
void mark_copies(Communicator& ranks, MeshPiece& piece, const std::vector<bool>& is_owned,
                 const std::vector<KeyedNumber>& of_seam) {
  MeshItems& nodes = piece[MeshPiece::nodes];
  std::vector<KeyedNumber> entries;
  entries.reserve(2 * nodes.ids.size());
  for (const Index id : nodes.ids) entries.push_back({id});
  entries.insert(entries.end(), of_seam.begin(), of_seam.end());
  const std::vector<Index> found = largest_by_key(ranks, entries, piece.total_nodes);
  std::vector<double>& codes = nodes.columns.emplace_back("").values;
  entries.clear();
  for (int node = 0; node < nodes.size(); ++node) {
    const Index code = found[node] == KeyedNumber::unknown ? nodes.ids[node] * side_codes : found[node];
    codes.push_back(static_cast<double>(code)), entries.push_back({code / side_codes});
  }
  for (int node = 0; node < nodes.size(); ++node) {
    if (is_owned[node]) entries.push_back({nodes.ids[node], ranks.rank()});
  }
  const std::vector<Index> owners = largest_by_key(ranks, entries, piece.total_nodes);
  for (int node = 0; node < nodes.size(); ++node) piece.set_owner(node, owners[node]);
}

/// The originals of ghosts come without cells. An unknown then has the same place on all ranks.
EXCITA_LAZY
MeshPiece with_originals(Communicator& ranks, MeshPiece piece) {
  const MeshItems& nodes = piece[MeshPiece::nodes];
  std::vector<std::string> wishes(ranks.size());
  for (int node = 0; node < nodes.size(); ++node) {
    const Index original = static_cast<Index>(nodes.columns.back()(node)) / side_codes;
    if (!std::ranges::binary_search(nodes.ids, original))
      append_record(wishes[piece.owner_of(node)], original);
  }
  wishes = ranks.exchanged(std::move(wishes));
  MeshPiece originals = delivered(ranks, letters_of(ranks, piece, [&](int rank) {
                                    ItemChoice chosen;
                                    std::vector<int>& wanted = chosen[MeshPiece::nodes];
                                    for (const Index id : records_in<Index>({wishes[rank]}))
                                      wanted.push_back(nodes.position_of(id));
                                    std::sort(wanted.begin(), wanted.end());
                                    wanted.erase(std::unique(wanted.begin(), wanted.end()), wanted.end());
                                    return chosen;
                                  }));
  return merged(std::move(piece), std::move(originals));
}

/// Takes that last column off again.
EXCITA_LAZY
void note_copies(MeshPiece& piece, const MeshPart& given, Seams& seams) {
  MeshItems& nodes = piece[MeshPiece::nodes];
  for (const double number : nodes.columns.back().values) {
    const auto code = static_cast<Index>(number);
    seams.original.push_back(nodes.position_of(code / side_codes));
    seams.sides.push_back(static_cast<unsigned char>(code % side_codes));
  }
  nodes.columns.pop_back();
  for (const Index id : given.whole_nodes) seams.given_nodes.push_back(nodes.position_of(id));
  for (const Index id : given.whole_cells)
    seams.given_cells.push_back(piece[MeshPiece::cells].position_of(id));
}

/// The part, extended so that all copies of a node have one owner, which holds the cells at all of them.
template <MeshCell Cell>
EXCITA_RARE Mesh<Cell> glued_part(const Mesh<Cell>& mesh, const std::array<bool, Cell::space_dim>& periodic,
                                  bool linked) {
  if (!linked && std::ranges::count(periodic, true) == 0) return mesh;
  Communicator& ranks = *mesh.part()->ranks;
  Seams seams{.linked = linked};
  std::copy(periodic.begin(), periodic.end(), seams.periodic.begin());
  MeshPiece piece = piece_of(mesh.data());
  std::vector<KeyedNumber> codes;
  if (MeshPiece seam = gathered_seam(ranks, piece, seam_nodes(mesh, seams)); ranks.rank() == 0)
    codes = glue_seam<Cell>(std::move(seam), seams);
  ranks.combine(Combination::max, seams.periods);
  seams.is_oblique = holds_anywhere(mesh, seams.is_oblique);
  mark_copies(ranks, piece, mesh.part()->owns_node, codes);
  MeshPiece needed = part_from(ranks, piece);
  piece = with_originals(ranks, merged(std::move(piece), std::move(needed)));
  note_copies(piece, *mesh.part(), seams);
  MeshPart part = standing_of(piece, mesh.part()->ranks);
  part.seams = share<const Seams>(std::move(seams));
  MeshData<Cell> data = data_of<Cell>(std::move(piece));
  data.part = share<const MeshPart>(std::move(part));
  return Mesh<Cell>(std::move(data));
}

}  // namespace excita::detail
