#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

#include "excita/mesh/detail/simplex.hpp"
#include "excita/mesh/mesh_data.hpp"

// Whether the parts of a MeshData name only what is there.
namespace excita::detail {

inline void check_position(int position, Index count, std::string_view owner, std::string_view item) {
  if (position >= 0 && position < count) return;
  throw InvalidInput(owner, " names ", item, " ", position, ", but the mesh has ", count,
                     ". Count them from 0.");
}

template <class Mesh>
EXCITA_RARE void check_lines(const Mesh& mesh) {
  const LineElements& lines = mesh.lines();
  if (std::ssize(lines.cross_sections) != lines.size()) {
    throw InvalidInput("The mesh has ", lines.size(), " line elements, but ", lines.cross_sections.size(),
                       " cross-sections. Give one for each.");
  }
  for (const Index count : {std::ssize(lines.conductivities), std::ssize(lines.has_membrane)}) {
    if (count == 0 || count == lines.size()) continue;
    throw InvalidInput("The mesh has ", lines.size(), " line elements, but ", count,
                       " .conductivities or flags .has_membrane. Give one for each, or none.");
  }
  for (const double conductivity : lines.conductivities)
    require_non_negative("The conductivity of a line element", conductivity, "With 0 it takes the Medium's.");
  for (Index line = 0; line < lines.size(); ++line) {
    const auto& ends = lines.ends[line];
    for (const int node : ends) check_position(node, mesh.num_nodes(), "A line element", "node");
    require_positive("The cross-section of a line element", lines.cross_sections[line],
                     "To cut the line, remove it.");
    const Corners<2> x = mesh.corners(ends);
    if (simplex_measure(x) > flat_measure(1, 0, x[0])) continue;
    throw InvalidInput("The line element between the nodes ", mesh.node_number(ends[0]), " and ",
                       mesh.node_number(ends[1]),
                       " has no length, and so no resistance. Move its ends apart, ",
                       "or make them one node, as read_mesh() does with {.merge_nodes = true}.");
  }
  for (const Group<int>& group : lines.regions) {
    for (const int line : group.members) check_position(line, lines.size(), "A region", "line element");
  }
  for (const CellData& array : lines.data) {
    if (array.components >= 1 && std::ssize(array.values) == lines.size() * array.components) continue;
    throw InvalidInput("The data \"", array.name, "\" of the line elements have ", array.values.size(),
                       " values, but need ", array.components, " for each of ", lines.size(),
                       ". Mend or remove them.");
  }
}

template <class Mesh>
EXCITA_RARE void check_connectivity(const Mesh& mesh) {
  const auto& data = mesh.data();
  if (data.cells.empty()) throw InvalidInput("The mesh has no cells. Give it at least one.");
  if ((!data.node_numbers.empty() && data.node_numbers.size() != data.nodes.size()) ||
      (!data.cell_numbers.empty() && data.cell_numbers.size() != data.cells.size())) {
    throw InvalidInput("The mesh's node or cell numbers are incomplete. Give one for each, or none.");
  }
  if (data.part && (data.part->whole_nodes.size() != data.nodes.size() ||
                    data.part->whole_cells.size() != data.cells.size() ||
                    (!data.lines.empty() && data.part->whole_lines.size() != data.lines.ends.size()))) {
    throw InvalidInput(
        "Nodes, cells or lines were added to or taken from one rank's part of a mesh. Change the whole ",
        "mesh, and distribute() it afterwards.");
  }
  std::vector<bool> used(data.nodes.size());
  for (const auto& cell : data.cells) {
    for (const int node : cell) {
      check_position(node, mesh.num_nodes(), "A cell", "node");
      used[node] = true;
    }
  }
  check_lines(mesh);
  for (Index line = 0; line < data.lines.size(); ++line) {
    for (const int node : data.lines.ends[line]) used[node] = used[node] || data.lines.is_cable(line);
  }
  for (Index node = 0; data.part && node < mesh.num_nodes(); ++node)  // a ghost's cells may lie elsewhere
    used[node] = used[node] || !mesh.owns_node(node);
  if (const auto unused = std::find(used.begin(), used.end(), false); unused != used.end())
    throw InvalidInput("Node ", mesh.node_number(unused - used.begin()), " belongs to no cell. Remove it.");
  for (const Group<int>& group : data.regions) {
    for (const int cell : group.members) check_position(cell, mesh.num_cells(), "A region", "cell");
  }
  for (const auto& group : data.boundaries) {
    for (const auto& facet : group.members) {
      for (const int node : facet) check_position(node, mesh.num_nodes(), "A boundary", "node");
    }
  }
  for (const NodeSet& set : data.node_sets) {
    if (set.members.empty() && !data.part)
      throw InvalidInput("The node set with tag ", set.tag, " is empty. Give it a node, or remove it.");
    for (const int node : set.members) check_position(node, mesh.num_nodes(), "A node set", "node");
  }
  for (const auto& link : data.periodic_links) {
    for (const int node : link) check_position(node, mesh.num_nodes(), "A periodic link", "node");
  }
  for (const PointData& array : data.point_data) array.require_fit(mesh);
  for (const CellData& array : data.cell_data) array.require_fit(mesh);
  require_non_negative("The rounding of the mesh's nodes", data.rounding, "For exact nodes it is 0.");
}

}  // namespace excita::detail
