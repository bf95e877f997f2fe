#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <vector>

#include "excita/io/detail/to_mesh/sides.hpp"

// What the lines in a file of triangles or tetrahedra are for.
namespace excita::detail {

inline constexpr std::array<std::string_view, 4> simplex_names{"points", "segments", "triangles",
                                                               "tetrahedra"};

struct LineRole {
  bool is_edge;   ///< Of a cell. It then marks a boundary or a curve.
  bool is_outer;  ///< An edge of one triangle only.
  bool conducts;  ///< Between two nodes of the cells.
  bool is_loose;  ///< It has an end in no cell.
};

EXCITA_LAZY
const CellData* numbers_in(const MeshFile& file, std::string_view name) {
  for (const CellData& array : file.record_data) {
    if (array.name == name && array.components == 1) return &array;
  }
  return nullptr;
}

EXCITA_LAZY
const CellData* cross_sections_in(const MeshFile& file) { return numbers_in(file, "cross_section"); }

/// A line along an edge conducts only if the file says so: by a cross-section, or by a format that has no
/// marks.
EXCITA_LAZY
std::vector<LineRole> line_roles(const MeshFile& file) {
  const Elements& lines = file.elements[1];
  std::vector<LineRole> roles;
  if (file.dim() < 2 || lines.size() == 0) return roles;
  std::vector<bool> is_node(file.points.size());
  file.elements[file.dim()].mark_points(is_node);
  const std::vector<std::uint8_t> cells_at = cells_at_each(file, 1);
  const CellData* sections = cross_sections_in(file);
  for (int line = 0; line < lines.size(); ++line) {
    const std::span<const int> ends = lines.simplex(line);
    const int record = lines.records[line];
    LineRole role{.is_edge = cells_at[line] > 0,
                  .is_outer = file.dim() == 2 && cells_at[line] == 1,
                  .conducts = false,
                  .is_loose = !is_node[ends[0]] || !is_node[ends[1]]};
    const bool has_section = sections != nullptr && record < sections->size() &&
                             is_finite((*sections)(record)) && (*sections)(record) > 0;
    role.conducts = !role.is_loose && ends[0] != ends[1] && record < file.first_mark &&
                    (!role.is_edge || has_section || (file.has_no_marks && !role.is_outer));
    roles.push_back(role);
  }
  return roles;
}

/// The lines that form a network of their own: the groups of those that are no mere marks, or failing them,
/// the marks inside a surface, or those in a solid.
EXCITA_LAZY
std::vector<bool> network_in(const MeshFile& file) {
  const Elements& lines = file.elements[1];
  const std::vector<LineRole> roles = line_roles(file);
  std::vector<bool> is_cable(roles.size()), is_tagged = is_cable;
  for (std::size_t line = 0; line < roles.size(); ++line)
    is_cable[line] = roles[line].conducts || roles[line].is_loose;
  std::vector<bool> network = is_cable;
  if (const CellData* flags =
          numbers_in(file, "has_membrane")) {  // write_vtu() has told the cables from their junctions
    for (std::size_t line = 0; line < roles.size(); ++line)
      network[line] = lines.records[line] < flags->size() && (*flags)(lines.records[line]) == 1;
    if (std::find(network.begin(), network.end(), true) != network.end()) return network;
    network = is_cable;
  }
  for (const auto& [tag, members] : lines.tagged) {
    const bool has_cable =
        std::any_of(members.begin(), members.end(), [&](int line) { return is_cable[line]; });
    for (const int line : members) network[line] = network[line] || has_cable, is_tagged[line] = true;
  }
  if (std::find(network.begin(), network.end(), true) != network.end()) return network;
  // Without groups, Gmsh saves the edges of its geometry.
  for (std::size_t line = 0; line < roles.size(); ++line)
    network[line] =
        !roles[line].is_outer && (is_tagged[line] || (file.format != "Gmsh" && lines.tagged.empty()));
  return network;
}

/// Leaves only the network, if the file has one.
EXCITA_LAZY
void keep_network(MeshFile& file) {
  const std::vector<bool> network = network_in(file);
  const Index size = std::count(network.begin(), network.end(), true);
  if (size == 0) return;
  file.note("its network of ", size, " lines is read, without its ", simplex_names[file.dim()],
            size < std::ssize(network) ? " and the lines that mark their edges." : ".");
  file.elements[1].keep(network);
  file.elements[2] = Elements(2);
  file.elements[3] = Elements(3);
  file.geometry_dim = 1;
}

}  // namespace excita::detail
