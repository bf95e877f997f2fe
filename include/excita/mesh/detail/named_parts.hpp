#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "excita/mesh/facets.hpp"

// What a name stands for. That of a region may also pick line elements, and that of a boundary a node set.
namespace excita::detail {

inline std::vector<bool> flags_of(const std::vector<int>& members, Index count) {
  std::vector<bool> is_member(count);
  for (const int member : members) is_member[member] = true;
  return is_member;
}

template <MeshCell Cell>
struct NamedPart {
  std::vector<int> cells{}, lines{};
  std::vector<typename Mesh<Cell>::Facet> facets{};
  std::vector<int> nodes{};  ///< Those that belong to it besides the vertices of its cells and facets.

  bool operator==(const NamedPart& other) const = default;
};

template <MeshCell Cell>
EXCITA_RARE NamedPart<Cell> region_part(const Mesh<Cell>& mesh, const GroupId& id) {
  NamedPart<Cell> part;
  const Group<int>* lines = id.first_in(mesh.lines().regions);
  if (lines == nullptr || id.first_in(mesh.regions()) != nullptr) part.cells = mesh.region(id).members;
  if (lines != nullptr) part.lines = lines->members;
  for (const int line : part.lines) {
    for (const int node : mesh.lines().ends[line]) part.nodes.push_back(node);
  }
  return part;
}

/// Null if the name is a boundary's, or nothing's.
template <MeshCell Cell>
EXCITA_RARE const NodeSet* node_set_for(const Mesh<Cell>& mesh, const GroupId& id) {
  if (id.first_in(mesh.boundaries()) != nullptr) return nullptr;
  const NodeSet* first = id.first_in(mesh.node_sets());
  for (const NodeSet& set : mesh.node_sets()) {
    if (&set == first || !id.picks(set.tag, set.name)) continue;
    throw InvalidInput("The mesh has more than one node set ", id.describe(),
                       ". Pick one by what tells it apart: ", listed_groups(mesh.node_sets()), ".");
  }
  return first;
}

/// A continuous node set holds the outer facets that lie between its members.
template <MeshCell Cell>
EXCITA_RARE NamedPart<Cell> boundary_part(const Mesh<Cell>& mesh, const GroupId& id) {
  NamedPart<Cell> part;
  const NodeSet* set = node_set_for(mesh, id);
  if (set == nullptr) return {.facets = mesh.boundary(id).members};
  const std::vector<bool> is_member = flags_of(set->members, mesh.num_nodes());
  std::vector<bool> is_in_facet(mesh.num_nodes());
  if (set->is_continuous || Cell::dim == 1) {
    for (const auto& facet : outer_facets(mesh)) {
      if (!std::all_of(facet.begin(), facet.end(), [&](int node) { return is_member[node]; })) continue;
      part.facets.push_back(facet);
      for (const int node : facet) is_in_facet[node] = true;
    }
  }
  for (const int node : set->members) {
    if (!is_in_facet[node]) part.nodes.push_back(node);
  }
  return part;
}

/// For what holds on facets alone.
template <MeshCell Cell>
EXCITA_RARE std::vector<typename Mesh<Cell>::Facet> boundary_facets(const Mesh<Cell>& mesh,
                                                                    const GroupId& id) {
  NamedPart<Cell> part = boundary_part(mesh, id);
  std::erase_if(part.nodes,
                [&](int node) { return !mesh.owns_node(node); });  // their facets may lie elsewhere
  if (part.nodes.empty()) return std::move(part.facets);
  throw InvalidInput(
      "The node set ", id.describe(), " is no piece of the boundary: its node ",
      mesh.node_number(part.nodes[0]), " lies in no outer facet of it. A flux needs facets, as ",
      "does any condition on FiniteVolume or DG. Name a boundary, use dirichlet() on P1, or give a ",
      "stimulus there.");
}

/// Each cell that has one of the nodes, with the number of that vertex in it.
template <MeshCell Cell>
EXCITA_RARE Buffer<std::array<int, 2>> corners_at(const Mesh<Cell>& mesh, const std::vector<int>& nodes) {
  Buffer<std::array<int, 2>> corners;
  if (nodes.empty()) return corners;
  const std::vector<bool> is_wanted = flags_of(nodes, mesh.num_nodes());
  for (int cell = 0; cell < mesh.num_cells(); ++cell) {
    for (int vertex = 0; vertex < Cell::num_vertices; ++vertex) {
      if (is_wanted[mesh.cells()[cell][vertex]]) corners.push_back({cell, vertex});
    }
  }
  return corners;
}

}  // namespace excita::detail
