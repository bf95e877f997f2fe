#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/companion_files.hpp"
#include "excita/io/detail/store/archive_file.hpp"
#include "excita/io/detail/vtk/vtk_xml_file.hpp"
#include "excita/io/read_mesh_options.hpp"
#include "excita/mesh/detail/parts/merge.hpp"
#include "excita/mesh/detail/parts/piece_bytes.hpp"

// Reading what split_mesh() writes: a .pvtu whose pieces are the parts, with their ghosts. Each has the ids,
// coordinates, owners, cells and data in VTK's arrays, and the rest of its MeshPiece as bytes in its field
// data.
namespace excita::detail {

struct SplitFormat {
  static constexpr int version = 1;
  static constexpr std::string_view mark = "<ExcitaSplit ";
  /// The point data and the cell data begin with the ids and the flags of ghosts, and go on with the columns.
  static constexpr int arrays_before_columns = 2;
};

/// Whether split_mesh() wrote the list of pieces that these bytes are.
inline bool is_split_list(std::string_view bytes) {
  return bytes.substr(0, 512).find(SplitFormat::mark) != std::string_view::npos;
}

#if defined(EXCITA_HAS_PUGIXML)

template <class = void>
class SplitFile {
 public:
  EXCITA_RARE SplitFile(const std::shared_ptr<InputFile>& input, const ReadMeshOptions& options)
      : list_(input), head_(list_.root().child("ExcitaSplit")), options_(options) {
    const Scanner place = list_.at(head_);
    if (list_.count(head_, "version") != SplitFormat::version)
      place.fail("another version of split_mesh() wrote it. Split the mesh again.");
    if ((XmlFile::attribute(list_.root(), "byte_order") == "BigEndian") !=
        (std::endian::native == std::endian::big))
      place.fail("a machine with another byte order wrote it. Split the mesh again on this one.");
    if (!options.tags.empty() || !options.companions.empty() || options.merge_nodes || options.time) {
      place.fail("split_mesh() wrote it, so it is too late for .tags, .companions, .merge_nodes and .time. ",
                 "Give those to split_mesh().");
    }
    for (const pugi::xml_node piece : list_.body().children("Piece")) pieces_.push_back(piece);
    if (pieces_.empty() || list_.count(head_, "parts") != parts())
      place.fail("it no longer lists all its parts. Split the mesh again.");
    constexpr std::array known{Segment::name, Tri::name, Tet::name, Cable::name, SurfaceTri::name};
    if (std::find(known.begin(), known.end(), cell_name()) == known.end())
      place.fail("it names no known type of cell. Split the mesh again.");
  }

  int parts() const { return static_cast<int>(pieces_.size()); }
  std::string_view cell_name() const { return XmlFile::attribute(head_, "cell"); }

  /// As with other files, Cable and SurfaceTri also take straight and planar meshes.
  template <MeshCell Cell>
  void require_cells_of() const {
    if (list_.count(head_, "dim") == Cell::dim && list_.count(head_, "space_dim") <= Cell::space_dim) return;
    list_.at(head_).fail("wrong cell type. It is no mesh of ", Cell::name, ". Use read_mesh<",
                         excerpt(cell_name()), ">.");
  }

  /// The union of the parts from `first` to before `end`.
  EXCITA_RARE MeshPiece read(int first, int end) const {
    if (end == first + 1) return read(first);
    std::vector<MeshPiece> pieces;
    pieces.reserve(end - first);
    for (int part = first; part < end; ++part) pieces.push_back(read(part));
    return merged(std::move(pieces));
  }

 private:
  EXCITA_RARE MeshPiece read(int part) const {
    const VtkXmlFile xml(checked_file(part));
    const pugi::xml_node grid = xml.body().child("Piece");
    MeshPiece piece = without_arrays(xml);
    MeshItems &nodes = piece[MeshPiece::nodes], &cells = piece[MeshPiece::cells];
    const Index points = xml.count(grid, "NumberOfPoints");
    nodes.columns[MeshPiece::coordinates].values = xml.values(grid.child("Points").first_child(), 3 * points);
    read_arrays(xml, grid.child("PointData"), points, nodes, MeshPiece::owner);
    read_arrays(xml, grid.child("CellData"), xml.count(grid, "NumberOfCells"), cells, 0);
    cells.nodes = integers<int>(xml, grid.child("Cells").first_child(), Index{cells.size()} * cells.width);

    for (double& x : nodes.columns[MeshPiece::coordinates].values) x *= options_.scale;
    piece.rounding *= options_.scale;
    for (double& section : piece[MeshPiece::lines].columns[MeshPiece::cross_section].values)
      section = options_.line_cross_section.value_or(section);
    return piece;
  }

  /// The list has the checksum of each file, so what is in one needs no further checks.
  EXCITA_RARE std::shared_ptr<InputFile> checked_file(int part) const {
    const pugi::xml_node entry = pieces_[part];
    auto input =
        share<InputFile>(referenced_file(list_.at(entry), std::string(XmlFile::attribute(entry, "Source"))));
    if (crc32_of(input->bytes()) == list_.count(entry, "checksum", 0x1p32)) return input;
    throw FileError(input->name(), " is not part ", part, " of ", list_.input()->name(),
                    ". It was altered or cut short, or is left from another mesh: split the mesh again.");
  }

  template <class Integer>
  static std::vector<Integer> integers(const VtkXmlFile& xml, pugi::xml_node array, Index size) {
    const std::vector<double> values = xml.values(array, size);
    return {values.begin(), values.end()};
  }

  EXCITA_RARE static MeshPiece without_arrays(const VtkXmlFile& xml) {
    const pugi::xml_node array = xml.body().child("FieldData").first_child();
    const auto words = integers<std::uint32_t>(xml, array, xml.count(array, "NumberOfTuples"));
    return unpacked_piece(
        {reinterpret_cast<const char*>(words.data()), sizeof(std::uint32_t) * words.size()});
  }

  EXCITA_RARE static void read_arrays(const VtkXmlFile& xml, pugi::xml_node section, Index size,
                                      MeshItems& items, int first_column) {
    pugi::xml_node array = section.first_child();
    items.ids = integers<Index>(xml, array, size);
    for (int k = 0; k < SplitFormat::arrays_before_columns; ++k) array = array.next_sibling();
    for (CellData& column : std::span(items.columns).subspan(first_column)) {
      column.values = xml.values(array, size * column.components);
      array = array.next_sibling();
    }
  }

  VtkXmlFile list_;
  pugi::xml_node head_;
  std::vector<pugi::xml_node> pieces_;
  ReadMeshOptions options_;
};

#endif

/// The name of the type of its cells.
EXCITA_LAZY
std::string split_cell_name([[maybe_unused]] const std::shared_ptr<InputFile>& list,
                            [[maybe_unused]] const ReadMeshOptions& options) {
  require_xml();
#if defined(EXCITA_HAS_PUGIXML)
  return std::string(SplitFile<>(list, options).cell_name());
#else
  return {};
#endif
}

/// One of some even shares of the parts, as a piece. `parts` is set to the count of all.
template <MeshCell Cell>
MeshPiece read_split_share([[maybe_unused]] const std::shared_ptr<InputFile>& list,
                           [[maybe_unused]] const ReadMeshOptions& options, [[maybe_unused]] Index index,
                           [[maybe_unused]] Index shares, [[maybe_unused]] int& parts) {
  require_xml();
#if defined(EXCITA_HAS_PUGIXML)
  const SplitFile<> file(list, options);
  file.require_cells_of<Cell>();
  parts = file.parts();
  return file.read(static_cast<int>(parts * index / shares), static_cast<int>(parts * (index + 1) / shares));
#else
  return {};
#endif
}

}  // namespace excita::detail
