#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/companion_files.hpp"
#include "excita/io/detail/readers/dolfin_markers.hpp"

namespace excita::detail {

#if defined(EXCITA_HAS_PUGIXML)

/// The children in the order of their indices, by which markers name them.
EXCITA_LAZY
std::vector<pugi::xml_node> by_index(const XmlFile& xml, pugi::xml_node list) {
  std::vector<pugi::xml_node> nodes, ordered;
  Buffer<Keyed> order;
  for (const pugi::xml_node node : list) {
    order.push_back({static_cast<double>(xml.count(node, "index")), static_cast<int>(nodes.size())});
    nodes.push_back(node);
  }
  if (!std::is_sorted(order.begin(), order.end())) std::sort(order.begin(), order.end());
  for (const Keyed& entry : order) ordered.push_back(nodes[entry.item]);
  if (!list.attribute("size").empty()) xml.require_size(list, std::ssize(nodes), xml.count(list, "size"));
  return ordered;
}

EXCITA_LAZY
void read_dolfin_cell(MeshFile& file, const XmlFile& xml, pugi::xml_node cell) {
  constexpr auto shapes = std::to_array<std::pair<std::string_view, Shape>>({{"interval", simplex_of(1)},
                                                                             {"triangle", simplex_of(2)},
                                                                             {"tetrahedron", simplex_of(3)},
                                                                             {"quadrilateral", quadrilateral},
                                                                             {"hexahedron", hexahedron}});
  constexpr std::array keys{"v0", "v1", "v2", "v3", "v4", "v5", "v6", "v7"};
  const Scanner place = xml.at(cell);
  const auto* known =
      std::find_if(shapes.begin(), shapes.end(), [&](const auto& one) { return one.first == cell.name(); });
  if (known == shapes.end()) refuse_cell_kind(place, '"', excerpt(cell.name()), '"');
  const Shape shape = known->second;
  file.begin_record(place, xml.count(cell, "index"));
  int corner = -1;
  file.add_element(place, shape, shape.corners, [&] {
    const char* key = keys[(++corner, shape.is_simplex() ? corner : place_in_rows(corner))];
    return file.point_of(place, as_index(place, xml.number(cell, key)));
  });
}

#endif

/// Reads DOLFIN's XML, with the markers in it and those that dolfin-convert writes beside it.
template <std::same_as<MeshFile> File = MeshFile>
File read_dolfin([[maybe_unused]] const Scanner& in) {
  require_xml("A DOLFIN file");
  File file;
  file.format = "DOLFIN XML";
#if defined(EXCITA_HAS_PUGIXML)
  const XmlFile xml(in.file(), std::string(in.file()->bytes()));
  const pugi::xml_node mesh = xml.root().child("mesh");
  if (mesh.empty()) {
    in.fail("this file of DOLFIN holds no mesh. If it has markers, read their mesh with {.companions = {\"",
            Path(in.file()->name()).filename().string(), "\"}}.");
  }
  constexpr std::array axes{"x", "y", "z"};
  for (const pugi::xml_node vertex : by_index(xml, mesh.child("vertices"))) {
    Vector3 x;
    for (int axis = 0; axis < 3; ++axis)
      x[axis] = axis > 0 && vertex.attribute(axes[axis]).empty() ? 0 : xml.number(vertex, axes[axis]);
    file.add_point(xml.at(vertex), xml.count(vertex, "index"), x);
  }
  file.index_points(in);
  for (const pugi::xml_node cell : by_index(xml, mesh.child("cells"))) read_dolfin_cell(file, xml, cell);
  if (file.dim() == 0) return file;
  DolfinMarkers<File>(file, xml).read_all_in(mesh, "");
  DolfinMarkers<File>(file, xml).read_all_in(xml.root(), "values");
  for (const std::string name : {"physical_region", "facet_region"}) {
    const std::string stem = unzipped_name(in.file()->name()).replace_extension().string();
    if (const std::optional<Scanner> markers = open_companion(text(stem, "_", name, ".xml"), ".xml"))
      add_dolfin_markers(file, *markers, name);
  }
#endif
  return file;
}

}  // namespace excita::detail
