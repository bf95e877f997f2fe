#pragma once

#include <concepts>
#include <utility>
#include <vector>

#include "excita/core/warning.hpp"
#include "excita/mesh/detail/named_parts.hpp"
#include "excita/mesh/detail/selection.hpp"

namespace excita {

/// A part of a mesh, and where its nodes and cells stand in the whole.
template <MeshCell Cell>
struct Submesh {
  Mesh<Cell> mesh;
  std::vector<int> nodes;  ///< For each of its nodes, the position in the whole.
  std::vector<int> cells;  ///< Likewise.
};

namespace detail {

/// The lines whose ends are both kept.
EXCITA_LAZY
LineElements lines_within(const LineElements& all, const Selection& nodes) {
  LineElements part;
  std::vector<bool> is_kept(all.size());
  bool loses_cables = false;
  for (Index line = 0; line < all.size(); ++line) {
    std::array<int, 2> ends = all.ends[line];
    if (!nodes.renumber(ends)) {
      loses_cables = loses_cables || all.is_cable(line);
      continue;
    }
    is_kept[line] = true;
    part.ends.push_back(ends);
    part.cross_sections.push_back(all.cross_sections[line]);
    if (!all.conductivities.empty()) part.conductivities.push_back(all.conductivities[line]);
    if (!all.has_membrane.empty()) part.has_membrane.push_back(all.has_membrane[line]);
  }
  if (loses_cables)
    warn(
        "A part of a mesh leaves out the cables that lie outside its cells. Call with_purkinje() on the "
        "part.");
  const Selection lines(is_kept);
  part.regions = lines.groups(all.regions);
  part.data = lines.data(all.data);
  return part;
}

/// A facet of a cell that is left out may have all its vertices in cells that are kept.
template <MeshCell Cell>
void keep_sides_only(const Mesh<Cell>& whole, const Selection& cells,
                     std::vector<Group<typename Mesh<Cell>::Facet>>& boundaries) {
  using Facet = typename Mesh<Cell>::Facet;
  if (boundaries.empty()) return;
  const Buckets<Facet> sides(whole.num_nodes(), [&](const auto& put) {
    for (const int cell : cells.items) {
      for (int k = 0; k < Cell::num_vertices; ++k) {
        const Facet side = facet_of<Cell>(whole.cells()[cell], k);
        put(side[0], side);
      }
    }
  });
  for (Group<Facet>& boundary : boundaries) {
    std::erase_if(boundary.members, [&](const Facet& facet) {
      const std::span<const Facet> near = sides[sorted(facet)[0]];
      return std::find(near.begin(), near.end(), sorted(facet)) == near.end();
    });
  }
}

template <MeshCell Cell>
EXCITA_RARE Submesh<Cell> part_of(const Mesh<Cell>& whole, const std::vector<bool>& is_kept) {
  require_whole(whole, "submesh()", prepare_before_spreading);
  const MeshData<Cell>& all = whole.data();
  Selection cells(is_kept);
  if (cells.items.empty())
    throw InvalidInput("The submesh has no cells. Name a region, or give a test that some cell passes.");
  std::vector<bool> is_used(whole.num_nodes());
  for (const int cell : cells.items) {
    for (const int node : all.cells[cell]) is_used[node] = true;
  }
  Selection nodes(is_used);
  MeshData<Cell> part{.regions = cells.groups(all.regions),
                      .boundaries = all.boundaries,
                      .point_data = nodes.data(all.point_data),
                      .cell_data = cells.data(all.cell_data),
                      .periodic_links = nodes.renumbered(all.periodic_links),
                      .node_sets = nodes.groups(all.node_sets),
                      .lines = lines_within(all.lines, nodes),
                      .rounding = all.rounding};
  keep_sides_only(whole, cells, part.boundaries);
  part.boundaries = nodes.groups(std::move(part.boundaries));
  for (const int node : nodes.items) {
    part.nodes.push_back(all.nodes[node]);
    part.node_numbers.push_back(whole.node_number(node));
  }
  for (const int cell : cells.items) {
    nodes.renumber(part.cells.emplace_back(all.cells[cell]));
    part.cell_numbers.push_back(whole.cell_number(cell));
  }
  return {Mesh<Cell>(std::move(part)), std::move(nodes.items), std::move(cells.items)};
}

}  // namespace detail

/// The cells for which keeps(cell) holds, with what they have of the regions, boundaries, node sets and data,
/// and the line elements between their nodes. Nodes and cells keep their order and their numbers.
template <MeshCell Cell, std::predicate<Index> Test>
Submesh<Cell> submesh(const Mesh<Cell>& whole, const Test& keeps) {
  std::vector<bool> is_kept(whole.num_cells());
  for (Index cell = 0; cell < whole.num_cells(); ++cell) is_kept[cell] = keeps(cell);
  return detail::part_of(whole, is_kept);
}

/// Likewise the cells of some regions: submesh(mesh, {1, "septum"}).
template <MeshCell Cell>
Submesh<Cell> submesh(const Mesh<Cell>& whole, const std::vector<GroupId>& regions) {
  std::vector<bool> is_kept(whole.num_cells());
  for (const GroupId& region : regions) {
    for (const int cell : detail::region_part(whole, region).cells) is_kept[cell] = true;
  }
  return detail::part_of(whole, is_kept);
}

}  // namespace excita
