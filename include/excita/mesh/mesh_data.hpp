#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "excita/core/types.hpp"
#include "excita/mesh/cells.hpp"
#include "excita/mesh/data_array.hpp"
#include "excita/mesh/detail/mesh_part.hpp"

namespace excita {

/// A tagged part of a mesh, like a physical group in Gmsh. Groups may overlap.
template <class Member>
struct Group {
  int tag = 0;
  std::string name{};  ///< May be empty.
  std::vector<Member> members{};
};

/// Nodes that a name picks as it would a boundary: a physical point, a curve in a solid, or a list of nodes.
struct NodeSet {
  int tag = 0;
  std::string name{};
  std::vector<int> members{};
  /// It stands for a curve or a patch, and so also holds the edges between its members.
  bool is_continuous = false;
};

/// Segments that join two nodes of a mesh, as between the sheets of a bilayer atrium. Each is a resistor with
/// the conductance conductivity x cross-section / length. One that also has a membrane is a *cable*, as in a
/// Purkinje network, and its nodes need not belong to any cell.
struct LineElements {
  std::vector<std::array<int, 2>> ends{};
  /// One for each line: an area in a solid, and on a surface an area over the sheet's thickness.
  std::vector<double> cross_sections{};
  std::vector<Group<int>> regions{};  ///< Groups of lines.
  std::vector<CellData> data{};       ///< What the mesh's cell data of the same name hold on the lines.
  /// None, or one for each line. A positive one holds unless by_region() names the line's region.
  std::vector<double> conductivities{};
  std::vector<bool> has_membrane{};  ///< None, or one for each line.

  bool is_cable(Index line) const { return !has_membrane.empty() && has_membrane[line]; }
  bool has_cables() const {
    return std::find(has_membrane.begin(), has_membrane.end(), true) != has_membrane.end();
  }
  Index size() const { return std::ssize(ends); }
  bool empty() const { return ends.empty(); }
};

namespace detail {

/// "\"left\" (tag 3), tag 4"
template <class Groups>
EXCITA_RARE std::string listed_groups(const Groups& groups) {
  std::vector<std::string> known;
  known.reserve(groups.size());
  for (const auto& group : groups)
    known.push_back(group.name.empty() ? text("tag ", group.tag)
                                       : text('"', group.name, "\" (tag ", group.tag, ")"));
  return listed(known);
}

}  // namespace detail

/// Picks a group by its name or by its tag.
class GroupId {
 public:
  GroupId(const char* name) : name_(name) {}
  GroupId(std::string_view name) : name_(name) {}
  GroupId(const std::string& name) : name_(name) {}
  GroupId(int tag) : by_tag_(true), tag_(tag) {}

  bool picks(int tag, const std::string& name) const {
    return by_tag_ ? tag == tag_ : !name_.empty() && name == name_;
  }

  /// The first of some groups or node sets that it picks, or null.
  template <class Tagged>
  const Tagged* first_in(const std::vector<Tagged>& groups) const {
    for (const Tagged& group : groups) {
      if (picks(group.tag, group.name)) return &group;
    }
    return nullptr;
  }

  /// The group among `groups`. `kind` says in the error what they are, and `besides` what else there is.
  template <class Member>
  EXCITA_RARE const Group<Member>& find(const std::vector<Group<Member>>& groups, std::string_view kind,
                                        std::string_view besides = {}) const {
    if (const Group<Member>* found = first_in(groups)) return *found;
    const std::string_view no_groups =
        " It has none at all: tag one in the mesher, as a physical group, or name the cell data with the "
        "tags "
        "in read_mesh(path, {.tags}).";
    throw InvalidInput(
        "The mesh has no ", kind, " ", describe(), ".",
        groups.empty() ? "" : detail::text(" Use one of: ", detail::listed_groups(groups), "."),
        groups.empty() && besides.empty() ? no_groups : besides);
  }

  EXCITA_RARE std::string describe() const {
    return by_tag_ ? detail::text("with tag ", tag_) : detail::text('"', name_, '"');
  }

 private:
  std::string name_;
  bool by_tag_ = false;
  int tag_ = 0;
};

/// What a Mesh is made from. Nodes and cells are referred to by their position, from 0.
template <MeshCell Cell>
struct MeshData {
  using Vertices = std::array<int, Cell::num_vertices>;
  using Facet = std::array<int, Cell::dim>;

  std::vector<Point<Cell::space_dim>> nodes{};
  std::vector<Vertices> cells{};           ///< In either orientation.
  std::vector<Group<int>> regions{};       ///< Groups of cells.
  std::vector<Group<Facet>> boundaries{};  ///< Groups of facets, which may lie inside the domain too.
  /// The numbers that messages use for nodes and cells, as in their file. If empty, the positions.
  std::vector<std::int64_t> node_numbers{};
  std::vector<std::int64_t> cell_numbers{};
  std::vector<PointData> point_data{};
  std::vector<CellData> cell_data{};
  std::vector<std::array<int, 2>> periodic_links{};  ///< Pairs of nodes that a space may take for one.
  std::vector<NodeSet> node_sets{};
  LineElements lines{};
  /// How far rounding in a file may have moved a node. A point that far outside still counts as inside.
  double rounding = 0;
  /// Set if this is one rank's part of a mesh. All ranks then build their Mesh together.
  std::shared_ptr<const detail::MeshPart> part{};
};

}  // namespace excita
