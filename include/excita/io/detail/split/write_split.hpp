#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/detail/split/split_file.hpp"
#include "excita/io/detail/vtk/vtk_cells.hpp"
#include "excita/io/detail/vtk/vtk_grid.hpp"
#include "excita/mesh/detail/parts/cut.hpp"

// Writing what split_file.hpp reads.
namespace excita::detail {

/// VTK needs each array to have a name of its own. The true names are in the field data.
template <class T>
void add_distinct(std::vector<VtkArray>& arrays, std::string name, const std::vector<T>& values,
                  int width = 1) {
  if (name.empty()) name = "unnamed";
  while (std::ranges::any_of(arrays, [&](const VtkArray& array) { return array.name == name; }))
    name += "_data";
  arrays.emplace_back(std::move(name), std::span(values), width);
}

/// Moves the ids and the columns from `first_column` on into arrays.
EXCITA_LAZY
std::vector<VtkArray> take_arrays(MeshItems& items, const char* id_name,
                                  const std::vector<std::uint8_t>& is_ghost, int first_column) {
  std::vector<VtkArray> arrays;
  add_distinct(arrays, id_name, std::exchange(items.ids, {}));
  arrays[0].is_global_ids = true;
  add_distinct(arrays, "vtkGhostType", is_ghost);
  for (CellData& column : std::span(items.columns).subspan(first_column))
    add_distinct(arrays, column.name, std::exchange(column.values, {}), column.components);
  return arrays;
}

EXCITA_LAZY
VtkGrid split_grid(MeshPiece piece, int part) {
  MeshItems &nodes = piece[MeshPiece::nodes], &cells = piece[MeshPiece::cells];
  std::vector<std::uint8_t> ghost_nodes(nodes.size()), ghost_cells(cells.size());
  std::vector<std::int64_t> ends(cells.size());
  std::vector<std::int32_t> tags(cells.size());
  for (int node = 0; node < nodes.size(); ++node) ghost_nodes[node] = piece.owner_of(node) == part ? 0 : 1;
  for (Index cell = 0; cell < cells.size(); ++cell)
    ghost_cells[cell] = ghost_nodes[cells.nodes_of(cell)[0]], ends[cell] = (cell + 1) * cells.width;
  for (const NodeSet& region : cells.groups) {
    for (const int cell : region.members) tags[cell] = region.tag;
  }
  VtkGrid grid;
  grid.num_points = nodes.size();
  const std::vector<std::uint8_t> types(cells.size(),
                                        std::array{vtk_line, vtk_triangle, vtk_tetra}[cells.width - 2]);
  set_cells(grid, std::vector<std::int64_t>(cells.nodes.begin(), cells.nodes.end()), ends, types);
  cells.nodes = decltype(cells.nodes)();
  add_distinct(grid.points, "Points", std::exchange(nodes.columns[MeshPiece::coordinates].values, {}), 3);
  nodes.columns[MeshPiece::owner].name = "part";
  grid.point_data = take_arrays(nodes, "GlobalPointIds", ghost_nodes, MeshPiece::owner);
  nodes.columns[MeshPiece::owner].name.clear();
  grid.cell_data = take_arrays(cells, "GlobalCellIds", ghost_cells, 0);
  if (!cells.groups.empty()) add_distinct(grid.cell_data, "region", tags);

  const std::string rest = packed_piece(piece);
  std::vector<std::uint32_t> words(rest.size() / sizeof(std::uint32_t) + 1);
  std::copy(rest.begin(), rest.end(), reinterpret_cast<char*>(words.data()));
  add_distinct(grid.field_data, "excita_part", words);
  return grid;
}

#if defined(EXCITA_HAS_PUGIXML)

EXCITA_LAZY
void declare_arrays(pugi::xml_node list, const VtkGrid& grid) {
  for (const auto& [name, arrays] :
       {std::pair("PPointData", &grid.point_data), std::pair("PCellData", &grid.cell_data),
        std::pair("PPoints", &grid.points)}) {
    pugi::xml_node section = list.append_child(name);
    if (arrays != &grid.points) set_attribute(section, "GlobalIds", arrays->front().name);
    for (const VtkArray& array : *arrays) {
      pugi::xml_node node = section.append_child("PDataArray");
      set_attribute(node, "type", array.type);
      set_attribute(node, "Name", array.name);
      if (array.is_global_ids) set_attribute(node, "IdType", "1");
      set_attribute(node, "NumberOfComponents", text(array.components));
    }
  }
}

#endif

/// Writes the parts of a whole mesh whose nodes have their owners, and last their list.
template <MeshCell Cell>
EXCITA_RARE void write_split([[maybe_unused]] const Path& path, [[maybe_unused]] const MeshPiece& whole,
                             [[maybe_unused]] int parts) {
#if defined(EXCITA_HAS_PUGIXML)
  const OwnersNeeds<> needs(whole, parts);
  PieceCutter<> cutter(whole);
  write_vtk_xml(path, "PUnstructuredGrid", [&](pugi::xml_node root, pugi::xml_node list) {
    pugi::xml_node head = root.prepend_child("ExcitaSplit");
    set_attribute(head, "version", text(SplitFormat::version));
    set_attribute(head, "cell", Cell::name);
    set_attribute(head, "dim", text(Cell::dim));
    set_attribute(head, "space_dim", text(Cell::space_dim));
    set_attribute(head, "parts", text(parts));
    set_attribute(list, "GhostLevel", "1");
    for (int part = 0; part < parts; ++part) {
      const VtkGrid grid = split_grid(cutter.cut(with_first_cell_if_needed(whole, needs.of(part))), part);
      if (part == 0) declare_arrays(list, grid);
      const std::string name = text(path.stem().string(), "_", part, ".vtu");
      write_grid(path.parent_path() / name, grid);
      pugi::xml_node entry = list.append_child("Piece");
      set_attribute(entry, "Source", name);
      set_attribute(entry, "checksum", text(crc32_of(read_file(path.parent_path() / name))));
    }
  });
#endif
}

}  // namespace excita::detail
