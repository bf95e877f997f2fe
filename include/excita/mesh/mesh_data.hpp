#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "excita/core/types.hpp"
#include "excita/mesh/cells.hpp"
#include "excita/mesh/data_array.hpp"

namespace excita {

/// A tagged part of a mesh, like a physical group in Gmsh. Groups may overlap.
template <class Member>
struct Group {
  int tag = 0;
  std::string name{};  ///< May be empty.
  std::vector<Member> members{};
};

/// Picks a group by its name or by its tag.
class GroupId {
 public:
  GroupId(const char* name) : name_(name) {}
  GroupId(std::string_view name) : name_(name) {}
  GroupId(const std::string& name) : name_(name) {}
  GroupId(int tag) : by_tag_(true), tag_(tag) {}

  /// The group among `groups`. `kind` says in the error what they are.
  template <class Member>
  EXCITA_RARE const Group<Member>& find(const std::vector<Group<Member>>& groups,
                                        std::string_view kind) const {
    std::vector<std::string> known;
    for (const Group<Member>& group : groups) {
      if (by_tag_ ? group.tag == tag_ : !name_.empty() && group.name == name_) return group;
      known.push_back(group.name.empty() ? detail::text("tag ", group.tag)
                                         : detail::text('"', group.name, "\" (tag ", group.tag, ")"));
    }
    throw InvalidInput("The mesh has no ", kind, " ", describe(), ". ",
                       known.empty() ? "It has none at all: tag one in the mesher, as a physical group, or "
                                       "name the cell data with the tags in read_mesh(path, {.tags})."
                                     : detail::text("Use one of: ", detail::listed(known), "."));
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
};

}  // namespace excita
