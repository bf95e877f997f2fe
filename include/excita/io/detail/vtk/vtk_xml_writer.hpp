#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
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
#include "excita/io/detail/readers/from_chars.hpp"
#include "excita/io/detail/unicode.hpp"
#include "excita/io/detail/vtk/base64.hpp"
#include "excita/io/detail/vtk/xml.hpp"

// VTK's XML files: a grid (.vtu), and a series of them in time (.pvd).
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
        encoded(encode(bytes_of(values))) {}

  std::string name, type;
  int components;
  std::string encoded;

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

struct VtkGrid {
  std::int64_t num_points = 0, num_cells = 0;
  std::vector<VtkArray> points, cells, point_data, cell_data;
};

struct SeriesEntry {
  double time;
  std::string file;
};

#if defined(EXCITA_HAS_PUGIXML)

/// pugixml would leave a '>' as it is, which VTK takes for the end of the tag. Most control characters have
/// no place in XML at all.
inline void set_attribute(pugi::xml_node node, const char* name, std::string_view value) {
  std::string escaped;
  for (const char c : as_utf8(value)) {
    const bool is_markup = std::string_view("<>&\"\t\n\r").find(c) != std::string_view::npos;
    is_markup ? escaped += text("&#", int{c}, ";") : escaped += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  }
  node.append_attribute(name) = escaped.c_str();
}

template <class Fill>
void write_vtk_xml(const Path& path, const char* type, const Fill& fill) {
  pugi::xml_document document;
  pugi::xml_node root = document.append_child("VTKFile");
  set_attribute(root, "type", type);
  set_attribute(root, "version", "1.0");
  set_attribute(root, "byte_order",
                std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian");
  fill(root, root.append_child(type));
  // Not a std::ostream, as pugixml may have been built for another standard library.
  struct Text : pugi::xml_writer {
    void write(const void* data, std::size_t size) override {
      bytes.append(static_cast<const char*>(data), size);
    }
    std::string bytes;
  } out;
  document.save(out, " ", pugi::format_indent | pugi::format_no_escapes);
  write_file(path, out.bytes);
}

EXCITA_LAZY
void write_grid(const Path& path, const VtkGrid& grid) {
  write_vtk_xml(path, "UnstructuredGrid", [&](pugi::xml_node root, pugi::xml_node body) {
    set_attribute(root, "header_type", "UInt64");
    if (VtkArray::is_compressed) set_attribute(root, "compressor", "vtkZLibDataCompressor");
    pugi::xml_node piece = body.append_child("Piece");
    set_attribute(piece, "NumberOfPoints", text(grid.num_points));
    set_attribute(piece, "NumberOfCells", text(grid.num_cells));
    for (const auto& [name, arrays] :
         {std::pair("PointData", &grid.point_data), std::pair("CellData", &grid.cell_data),
          std::pair("Points", &grid.points), std::pair("Cells", &grid.cells)}) {
      pugi::xml_node section = piece.append_child(name);
      if ((arrays == &grid.point_data || arrays == &grid.cell_data) && !arrays->empty() &&
          arrays->front().components == 1)
        set_attribute(section, "Scalars", arrays->front().name);
      for (const VtkArray& array : *arrays) {
        pugi::xml_node node = section.append_child("DataArray");
        set_attribute(node, "type", array.type);
        set_attribute(node, "Name", array.name);
        if (array.components > 1) set_attribute(node, "NumberOfComponents", text(array.components));
        set_attribute(node, "format", "binary");
        node.text() = array.encoded.c_str();
      }
    }
  });
}

EXCITA_LAZY
void write_series(const Path& path, const std::vector<SeriesEntry>& entries) {
  write_vtk_xml(path, "Collection", [&](pugi::xml_node /*root*/, pugi::xml_node body) {
    for (const SeriesEntry& entry : entries) {
      std::array<char, 32> digits{};
      std::to_chars(digits.data(), digits.data() + digits.size(), entry.time, std::chars_format::general, 15);
      const pugi::xml_node node = body.append_child("DataSet");
      set_attribute(node, "timestep", digits.data());
      set_attribute(node, "file", entry.file);
    }
  });
}

/// The entries of a series, or none if there is no such file.
EXCITA_LAZY
std::vector<SeriesEntry> read_series(const Path& path) {
  pugi::xml_document document;
  if (std::error_code absent; !std::filesystem::is_regular_file(path, absent)) return {};
  const std::string bytes = read_file(path);
  if (!document.load_buffer(bytes.data(), bytes.size()) || !document.child("VTKFile").child("Collection"))
    throw FileError(
        path.string(),
        " is damaged or no series of frames, and would be lost. Move it away, or choose another folder.");
  std::vector<SeriesEntry> entries;
  for (const pugi::xml_node node : document.child("VTKFile").child("Collection").children("DataSet")) {
    const std::string_view digits = node.attribute("timestep").value();
    entries.push_back({0, node.attribute("file").value()});
    detail::from_chars(digits.data(), digits.data() + digits.size(), entries.back().time);
  }
  return entries;
}

#else

inline void write_grid(const Path& /*path*/, const VtkGrid& /*grid*/) { require_xml(); }
inline void write_series(const Path& /*path*/, const std::vector<SeriesEntry>& /*entries*/) { require_xml(); }
inline std::vector<SeriesEntry> read_series(const Path& /*path*/) {
  return require_xml(), std::vector<SeriesEntry>();
}

#endif

}  // namespace excita::detail
