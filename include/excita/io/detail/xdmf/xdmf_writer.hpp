#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/detail/linear_pieces.hpp"
#include "excita/io/detail/plain_grid.hpp"
#include "excita/io/detail/store/archive_file.hpp"
#include "excita/io/detail/vtk/xml.hpp"
#include "excita/io/detail/xdmf/hdf5_writer.hpp"

// The HDF5 files of an XDMF series, and the XML that describes them.
namespace excita::detail {

/// Letters, digits and '_' stay, and any other byte becomes "%XX", as in a URL. HDF5 would take a '/' for a
/// group, and XDMF a ':' for the end of the file's name.
EXCITA_RARE inline std::string dataset_name(std::string_view field) {
  constexpr std::string_view hex = "0123456789ABCDEF";
  std::string name;
  for (const unsigned char c : as_utf8(field)) {
    const bool stays = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
    stays ? name += static_cast<char>(c) : name += text('%', hex[c / 16], hex[c % 16]);
  }
  return name;
}

EXCITA_RARE inline std::string xdmf_data_item(const std::string& file, const Hdf5Array& array) {
  return text("<DataItem Format=\"HDF\" NumberType=\"", array.is_real ? "Float" : "Int", "\" Precision=\"",
              array.number_size, "\" Dimensions=\"", array.rows,
              array.columns > 1 ? text(" ", array.columns) : "", "\">", file, ":/", array.name,
              "</DataItem>");
}

/// A number for each point or for each cell.
struct XdmfAttribute {
  std::string name;
  bool is_on_cells;
  std::string data_item;

  EXCITA_RARE std::string element() const {
    return text("<Attribute Name=\"", xml_attribute(name), "\" AttributeType=\"Scalar\" Center=\"",
                is_on_cells ? "Cell" : "Node", "\">", data_item, "</Attribute>");
  }
};

/// What every frame says of the mesh's file.
struct XdmfMesh {
  std::string shape{};                      ///< The elements Topology and Geometry.
  std::vector<XdmfAttribute> attributes{};  ///< The regions, and the numbers of cells and nodes.
};

EXCITA_RARE inline std::string_view xdmf_topology_type(const PlainGrid& grid) {
  constexpr std::array linear{"Polyline", "Triangle", "Tetrahedron"};
  constexpr std::array quadratic{"Edge_3", "Triangle_6", "Tetrahedron_10"};
  if (!grid.is_simplicial) return "Quadrilateral";
  if (grid.degree() > 2)
    throw InvalidInput("XDMF has no cells of degree ", grid.degree(), ". Use a VtuSeries for this space.");
  return (grid.degree() == 1 ? linear : quadratic)[grid.dim - 1];
}

/// `arrays` are the cells, the points and then the attributes.
EXCITA_LAZY
XdmfMesh xdmf_mesh(std::string_view type, const std::string& file, const std::vector<Hdf5Array>& arrays) {
  XdmfMesh mesh{text("<Topology TopologyType=\"", type, "\" NumberOfElements=\"", arrays[0].rows,
                     "\" NodesPerElement=\"", arrays[0].columns, "\">", xdmf_data_item(file, arrays[0]),
                     "</Topology><Geometry GeometryType=\"XYZ\">", xdmf_data_item(file, arrays[1]),
                     "</Geometry>")};
  for (const Hdf5Array& array : std::span(arrays).subspan(2))
    mesh.attributes.push_back({array.name, array.name != "node_number", xdmf_data_item(file, array)});
  return mesh;
}

/// Writes folder/mesh_CRC.h5. So a run that goes on with another mesh leaves that of the earlier frames
/// alone.
EXCITA_LAZY
XdmfMesh write_xdmf_mesh(const Path& folder, const PlainGrid& grid) {
  if (grid.degree() == 3) return write_xdmf_mesh(folder, linear_pieces(grid));  // XDMF has no cubic simplices
  const std::string_view type = xdmf_topology_type(grid);
  std::vector<Hdf5Array> arrays;
  arrays.emplace_back("cells", std::span(grid.connectivity), grid.points_per_cell);
  arrays.emplace_back("points", std::span(grid.points), 3);
  if (!grid.regions.empty()) arrays.emplace_back("region", std::span(grid.regions));
  if (!grid.cell_numbers.empty()) arrays.emplace_back("cell_number", std::span(grid.cell_numbers));
  if (!grid.node_numbers.empty()) arrays.emplace_back("node_number", std::span(grid.node_numbers));
  const std::string image = hdf5_image(arrays), file = frame_name("mesh", crc32_of(image), ".h5");
  // A reader may have it open.
  if (std::error_code absent;
      !std::filesystem::is_regular_file(folder / file, absent) || read_file(folder / file) != image)
    write_file(folder / file, image, Survives::machine);
  return xdmf_mesh(type, file, arrays);
}

/// The elements of a frame's grid. A field replaces the mesh's attribute of its name.
EXCITA_LAZY
std::string xdmf_grid_contents(const XdmfMesh& mesh, const std::vector<XdmfAttribute>& fields) {
  std::string contents = mesh.shape;
  for (const XdmfAttribute& field : fields) contents += field.element();
  for (const XdmfAttribute& attribute : mesh.attributes) {
    const auto replaces = [&](const XdmfAttribute& field) { return field.name == attribute.name; };
    if (std::none_of(fields.begin(), fields.end(), replaces)) contents += attribute.element();
  }
  return contents;
}

}  // namespace excita::detail
