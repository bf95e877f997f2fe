#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#if defined(EXCITA_HAS_ZLIB)
#include <zlib.h>
#endif

#include "excita/io/detail/files.hpp"
#include "excita/io/detail/vtk/base64.hpp"
#include "excita/io/detail/vtk/xml.hpp"

// VTK's XML file of a grid (.vtu).
namespace excita::detail {

/// An array, encoded as the text of a DataArray element.
struct VtkArray {
  template <class T>
  VtkArray(std::string array_name, std::span<const T> values, int per_item = 1)
      : name(std::move(array_name)),
        type(text(std::is_floating_point_v<T> ? "Float"
                  : std::is_signed_v<T>       ? "Int"
                                              : "UInt",
                  8 * sizeof(T))),
        components(per_item),
        tuples(std::ssize(values) / per_item),
        encoded(encode(bytes_of(values))) {}

  std::string name, type;
  int components;
  Index tuples;
  std::string encoded;
  bool is_global_ids = false;  ///< By which readers know a point or cell that stands in several pieces.

#if defined(EXCITA_HAS_ZLIB)
  static constexpr bool is_compressed = true;
#else
  static constexpr bool is_compressed = false;
#endif

 private:
  template <class T>
  static std::string_view bytes_of(std::span<const T> values) {
    return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
  }

  static std::string encode(std::string_view bytes) {
#if defined(EXCITA_HAS_ZLIB)
    // The header: the number of blocks, their size, the size of a short last one, and each packed size.
    constexpr std::size_t block = 1U << 20U;
    std::vector<std::uint64_t> header{(bytes.size() + block - 1) / block, block, bytes.size() % block};
    std::string packed;
    for (std::size_t at = 0; at < bytes.size(); at += block) {
      const std::string_view piece = bytes.substr(at, block);
      const std::size_t start = packed.size();
      uLongf size = compressBound(piece.size());
      packed.resize(start + size);
      if (compress2(reinterpret_cast<Bytef*>(&packed[start]), &size,
                    reinterpret_cast<const Bytef*>(piece.data()), piece.size(), Z_BEST_SPEED) != Z_OK) {
        throw FileError("zlib ran out of memory while compressing a VTU file. Free some memory.");
      }
      packed.resize(start + size);
      header.push_back(size);
    }
    return to_base64(bytes_of<std::uint64_t>(header)) + to_base64(packed);
#else
    const std::uint64_t size = bytes.size();
    return to_base64(std::string(bytes_of<std::uint64_t>({&size, 1})).append(bytes));
#endif
  }
};

inline constexpr std::string_view vtk_byte_order =
    std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian";

struct VtkGrid {
  std::int64_t num_points = 0, num_cells = 0;
  std::vector<VtkArray> points, cells, point_data, cell_data, field_data;
};

#if defined(EXCITA_HAS_PUGIXML)

/// Takes what pugixml prints. It is no std::ostream, as pugixml may have been built for another standard
/// library.
struct XmlText : pugi::xml_writer {
  void write(const void* data, std::size_t size) override {
    bytes.append(static_cast<const char*>(data), size);
  }
  std::string bytes;
};

inline void set_attribute(pugi::xml_node node, const char* name, std::string_view value) {
  node.append_attribute(name) = xml_attribute(value).c_str();
}

template <class Fill>
void write_vtk_xml(const Path& path, const char* type, const Fill& fill) {
  pugi::xml_document document;
  pugi::xml_node root = document.append_child("VTKFile");
  set_attribute(root, "type", type);
  set_attribute(root, "version", "1.0");
  set_attribute(root, "byte_order", vtk_byte_order);
  fill(root, root.append_child(type));
  XmlText out;
  document.save(out, " ", pugi::format_indent | pugi::format_no_escapes);
  write_file(path, out.bytes);
}

EXCITA_LAZY
pugi::xml_node append_array(pugi::xml_node section, const VtkArray& array) {
  pugi::xml_node node = section.append_child("DataArray");
  set_attribute(node, "type", array.type);
  set_attribute(node, "Name", array.name);
  if (array.components > 1) set_attribute(node, "NumberOfComponents", text(array.components));
  if (array.is_global_ids)
    set_attribute(section, "GlobalIds", array.name), set_attribute(node, "IdType", "1");
  set_attribute(node, "format", "binary");
  node.text() = array.encoded.c_str();
  return node;
}

EXCITA_LAZY
void write_grid(const Path& path, const VtkGrid& grid) {
  write_vtk_xml(path, "UnstructuredGrid", [&](pugi::xml_node root, pugi::xml_node body) {
    set_attribute(root, "header_type", "UInt64");
    if (VtkArray::is_compressed) set_attribute(root, "compressor", "vtkZLibDataCompressor");
    pugi::xml_node of_grid = grid.field_data.empty() ? pugi::xml_node() : body.append_child("FieldData");
    for (const VtkArray& array : grid.field_data)
      set_attribute(append_array(of_grid, array), "NumberOfTuples", text(array.tuples));
    pugi::xml_node piece = body.append_child("Piece");
    set_attribute(piece, "NumberOfPoints", text(grid.num_points));
    set_attribute(piece, "NumberOfCells", text(grid.num_cells));
    for (const auto& [name, arrays] :
         {std::pair("PointData", &grid.point_data), std::pair("CellData", &grid.cell_data),
          std::pair("Points", &grid.points), std::pair("Cells", &grid.cells)}) {
      pugi::xml_node section = piece.append_child(name);
      if ((arrays == &grid.point_data || arrays == &grid.cell_data) && !arrays->empty() &&
          arrays->front().components == 1 && !arrays->front().is_global_ids)
        set_attribute(section, "Scalars", arrays->front().name);
      for (const VtkArray& array : *arrays) append_array(section, array);
    }
  });
}

#else

inline void write_grid(const Path& /*path*/, const VtkGrid& /*grid*/) { require_xml(); }

#endif

}  // namespace excita::detail
