#pragma once

#include <array>
#include <vector>

#include "excita/mesh/detail/connected_nodes.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// For each node, the lowest that the kept cells join it to, with the help of the line elements and the
/// `links` whose ends both lie on such cells.
template <MeshCell Cell>
EXCITA_RARE std::vector<int> pieces_of(const Mesh<Cell>& mesh, const std::vector<bool>& is_kept,
                                       const std::vector<std::array<int, 2>>& links) {
  std::vector<std::array<int, 2>> joints;
  std::vector<bool> is_used(mesh.num_nodes());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    if (!is_kept[cell]) continue;
    for (const int node : mesh.cells()[cell]) {
      is_used[node] = true;
      joints.push_back({mesh.cells()[cell][0], node});
    }
  }
  for (const auto* pairs : {&mesh.lines().ends, &mesh.data().periodic_links, &links}) {
    for (const std::array<int, 2>& ends : *pairs) {
      if (is_used[ends[0]] && is_used[ends[1]]) joints.push_back(ends);
    }
  }
  return lowest_connected(mesh.num_nodes(), joints);
}

/// Of each connected part of a mesh, keeps only the largest piece that the kept cells form. Returns the share
/// of their measure that this drops.
template <MeshCell Cell>
EXCITA_RARE double drop_islands(const Mesh<Cell>& mesh, std::vector<bool>& is_kept,
                                const std::vector<std::array<int, 2>>& links) {
  const std::vector<int> part_of = pieces_of(mesh, std::vector<bool>(mesh.num_cells(), true), links),
                         piece_of = pieces_of(mesh, is_kept, links);
  std::vector<double> measures(mesh.num_nodes());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell)
    measures[piece_of[mesh.cells()[cell][0]]] += is_kept[cell] ? mesh.cell_measure(cell) : 0;
  std::vector<int> largest = part_of;  // is read at the lowest node of each part
  for (int piece = 0; piece < mesh.num_nodes(); ++piece) {
    if (measures[piece] > measures[largest[part_of[piece]]]) largest[part_of[piece]] = piece;
  }
  double total = 0, dropped = 0;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    if (!is_kept[cell]) continue;
    const int node = mesh.cells()[cell][0];
    is_kept[cell] = piece_of[node] == largest[part_of[node]];
    total += mesh.cell_measure(cell);
    dropped += is_kept[cell] ? 0 : mesh.cell_measure(cell);
  }
  return total > 0 ? dropped / total : 0;
}

}  // namespace excita::detail
