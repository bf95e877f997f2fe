#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/read_mesh.hpp"
#include "excita/mesh/detail/parts/directory.hpp"
#include "excita/mesh/detail/parts/merge.hpp"

// What the readers of other programs' partitioned files share. Each rank reads some files, and all then agree
// on the positions in the whole.
namespace excita::detail {

/// The files that this rank reads, out of `count`.
inline std::pair<Index, Index> own_files(const Communicator& ranks, Index count) {
  return {count * ranks.rank() / ranks.size(), count * (ranks.rank() + 1) / ranks.size()};
}

/// Cells that are no simplices may be split in ways that depend on their neighbours in other files.
inline bool has_only_simplices(const MeshFile& file) {
  return std::ranges::all_of(file.elements, [](const Elements& some) { return some.compounds.empty(); });
}

/// One file of a set, whose items have their numbers there but no ids yet.
template <MeshCell Cell>
MeshPiece piece_in(MeshFile& file, const ReadMeshOptions& options) {
  take_tags(file, options.tags);
  for (Vector3& x : file.points) x = options.scale * x;
  check_cell_type(file, options, Cell::dim, Cell::space_dim, Cell::name);
  MeshPiece piece = piece_of(MeshBuilder<Cell>(file, options).mesh().data());
  std::ranges::fill(piece[MeshPiece::facets].ids, MeshItems::no_id);
  return piece;
}

/// The union of a rank's pieces, with the nodes and cells of all ranks in the order of their numbers.
EXCITA_LAZY
MeshPiece ordered_by_numbers(Communicator& ranks, std::vector<MeshPiece> pieces) {
  std::array<Index, 2> totals{};
  for (const int kind : {MeshPiece::nodes, MeshPiece::cells}) {
    std::vector<Index> numbers;
    for (const MeshPiece& piece : pieces)
      numbers.insert(numbers.end(), piece[kind].numbers.begin(), piece[kind].numbers.end());
    constexpr Index most = Index{1} << 52;
    if (std::ranges::any_of(numbers, [](Index number) { return number < 0 || number > most; }))
      throw FileError("A node or cell has a number below 0 or above 2^52. Renumber them in the mesher.");
    const Index limit = largest_count(ranks, numbers.empty() ? 0 : std::ranges::max(numbers)) + 1;
    const Renumbering all = renumbered(ranks, numbers, limit);
    totals[kind] = all.total;
    const Index* next = all.positions.data();
    for (MeshPiece& piece : pieces) {
      for (Index& id : piece[kind].ids) id = *next++;
    }
  }
  MeshPiece piece = merged(std::move(pieces));
  piece.total_nodes = totals[MeshPiece::nodes], piece.total_cells = totals[MeshPiece::cells];
  return piece;
}

/// As in a file that is read whole.
EXCITA_LAZY
void sort_groups_by_tag(MeshPiece& piece) {
  for (MeshItems& items : piece.items)
    std::ranges::stable_sort(items.groups, [](const NodeSet& a, const NodeSet& b) { return a.tag < b.tag; });
}

}  // namespace excita::detail
