#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <map>
#include <new>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "excita/io/detail/vtk/vtk_cells.hpp"
#include "excita/io/detail/vtk/vtk_payload.hpp"
#include "excita/io/detail/vtk/xml.hpp"

namespace excita::detail {

#if defined(EXCITA_HAS_PUGIXML)

/// Reads VTK's XML files of an unstructured grid (.vtu) or polydata (.vtp), in every encoding.
template <std::same_as<MeshFile> File = MeshFile>
class VtkXmlReader {
 public:
  explicit VtkXmlReader(const Scanner& in) : input_(in.file()) {
    file_.format = "VTK XML";
    parse();
    const pugi::xml_node root = document_.child("VTKFile");
    const std::string_view type = attribute(root, "type");
    if (type == "Collection" || type == "PUnstructuredGrid" || type == "PPolyData" ||
        type == "vtkMultiBlockDataSet")
      at(root).fail(
          "this is a list of other files, not a mesh. Read one of those, or save them as one .vtu in "
          "ParaView.");
    if (type != "UnstructuredGrid" && type != "PolyData")
      refuse_cell_kind(at(root), "those of a data set of type \"", excerpt(type), '"');
    order_ = attribute(root, "byte_order") == "BigEndian" ? std::endian::big : std::endian::little;
    const pugi::xml_node body = root.child(std::string(type).c_str());
    for (const pugi::xml_node piece : body.children("Piece")) read_points(piece);
    file_.index_points(in);
    file_.has_pieces = !body.child("Piece").next_sibling("Piece").empty();
    std::int64_t first_point = 0;
    for (const pugi::xml_node piece : body.children("Piece")) {
      const Index first_record = std::ssize(file_.record_numbers), points = count(piece, "NumberOfPoints");
      for (const auto& [name, cell_type] : cell_sections)
        read_cells(piece, name, cell_type, first_point, points);
      for (const pugi::xml_node data : piece.children("PointData"))
        read_data(data, first_point, points, file_.points.size(), file_.point_data);
      const Index records = std::ssize(file_.record_numbers);
      for (const pugi::xml_node data : piece.children("CellData"))
        read_data(data, first_record, records - first_record, records, file_.record_data);
      first_point += points;
    }
  }

  File file() && { return std::move(file_); }

 private:
  static constexpr int most_depth = 64;
  static constexpr std::array<std::pair<const char*, int>, 5> cell_sections{{{"Cells", -1},
                                                                             {"Verts", vtk_poly_vertex},
                                                                             {"Lines", vtk_poly_line},
                                                                             {"Polys", vtk_polygon},
                                                                             {"Strips", vtk_strip}}};

  struct DepthCheck : pugi::xml_tree_walker {
    bool for_each(pugi::xml_node& node) override { return (last = node, depth() < most_depth); }
    pugi::xml_node last;
  };

  /// Appended data are no XML, so the document is closed before them.
  void parse() {
    const std::string_view bytes = input_->bytes();
    const std::size_t appendix = bytes.find("<AppendedData");
    text_ = bytes.substr(0, appendix);
    if (appendix != std::string_view::npos) {
      const std::size_t tag_end = bytes.find('>', appendix);
      if (tag_end == std::string_view::npos) input_->fail_at_end();
      text_.append(bytes.substr(appendix, tag_end - appendix))
          .append(bytes[tag_end - 1] == '/' ? "></VTKFile>" : "/></VTKFile>");
      appended_ = bytes.substr(std::min(bytes.find('_', tag_end), bytes.size() - 1) + 1);
    }
    if (bytes.rfind("</VTKFile") == std::string_view::npos) input_->fail_at_end();
    // With line ends left alone, offsets into the text are those in the file.
    const pugi::xml_parse_result result = document_.load_buffer_inplace(
        text_.data(), text_.size(), pugi::parse_default & ~pugi::parse_eol, pugi::encoding_utf8);
    if (result.status == pugi::status_out_of_memory) throw std::bad_alloc();
    if (!result)
      input_->fail(result.offset, "the XML is damaged: ", result.description(), ". Export the file again.");
    if (DepthCheck check; !document_.traverse(check))
      at(check.last)
          .fail("the XML is nested deeper than the limit of ", most_depth, ". Export the file again.");
  }

  Scanner at(pugi::xml_node node) const {
    return {input_, node.value(), static_cast<std::size_t>(std::max<std::ptrdiff_t>(node.offset_debug(), 0))};
  }
  static std::string_view attribute(pugi::xml_node node, const char* name) {
    return trimmed(node.attribute(name).value());
  }

  std::int64_t count(pugi::xml_node node, const char* name, double most = Scanner::most_items) const {
    const std::string_view word = attribute(node, name);
    const double value = word.empty() ? 0 : parse_number(word).value_or(-1);
    if (is_whole<std::int64_t>(value) && value >= 0 && value <= most) return static_cast<std::int64_t>(value);
    at(node).fail(name, " is \"", excerpt(word),
                  "\", which is no whole number or exceeds the data or the limit of ", most,
                  ". Export the file again.");
  }

  int components(pugi::xml_node array) const {
    return static_cast<int>(std::max<std::int64_t>(count(array, "NumberOfComponents"), 1));
  }

  std::vector<double> read_text(pugi::xml_node array, Index size) const {
    std::vector<double> values;
    for (const pugi::xml_node child : array) {
      for (Scanner in = at(child); !in.at_end();) values.push_back(in.number<double>());
    }
    if (std::ssize(values) == size) return values;
    at(array).fail("an array holds ", values.size(), " numbers where its counts need ", size,
                   ". Either a count exceeds the data or the file is damaged: export it again.");
  }

  std::vector<double> read_values(pugi::xml_node array, Index size) const {
    if (size == 0) return {};
    const Scanner place = at(array);
    const std::string_view format = attribute(array, "format");
    if (format != "binary" && format != "appended") return read_text(array, size);
    const pugi::xml_node root = document_.child("VTKFile");
    const std::string_view compressor = attribute(root, "compressor"),
                           header = attribute(root, "header_type");
    if (!compressor.empty() && compressor != "vtkZLibDataCompressor")
      place.fail("the compressor ", excerpt(compressor),
                 " is not supported. Save the file with ZLib or with none.");
    const VtkScalar type = VtkScalar::named(place, attribute(array, "type"));
    place.claim(static_cast<double>(size) * 8);
    const bool is_inline = format == "binary";
    VtkPayload payload(place,
                       is_inline
                           ? array.child_value()
                           : appended_.substr(count(array, "offset", static_cast<double>(appended_.size()))),
                       is_inline || attribute(root.child("AppendedData"), "encoding") != "raw");
    return type.decode_all(payload.unpack(VtkScalar::named(place, header == "UInt64" ? header : "UInt32"),
                                          order_, !compressor.empty(), static_cast<double>(size) * type.size),
                           order_);
  }

  /// With no name, the first.
  pugi::xml_node array_in(pugi::xml_node piece, const char* section, const std::string& name = {}) const {
    for (const pugi::xml_node array : piece.child(section).children("DataArray")) {
      if (name.empty() || lower_case(attribute(array, "Name")) == name) return array;
    }
    at(piece).fail("the array ", name, name.empty() ? "" : " ", "of <", section,
                   "> is missing. Export the file again.");
  }

  void read_points(pugi::xml_node piece) {
    const Index points = count(piece, "NumberOfPoints");
    if (points == 0) return;
    const pugi::xml_node array = array_in(piece, "Points");
    const Scanner place = at(array);
    const int width = components(array) == 2 ? 2 : 3;
    const std::vector<double> x = read_values(array, width * points);
    place.claim(32.0 * static_cast<double>(points));
    for (Index k = 0; k < width * points; k += width)
      file_.add_point(place, file_.points.size(), {x[k], x[k + 1], width == 3 ? x[k + 2] : 0});
  }

  void read_cells(pugi::xml_node piece, const char* section, int type, std::int64_t first_point,
                  Index points) {
    const Index cells = count(piece, text("NumberOf", section).c_str());
    if (cells == 0) return;
    const pugi::xml_node array = array_in(piece, section, "connectivity");
    const Scanner place = at(array);
    const std::vector<double> ends = read_values(array_in(piece, section, "offsets"), cells);
    const std::vector<double> types =
        type < 0 ? read_values(array_in(piece, section, "types"), cells) : std::vector<double>(cells, type);
    const std::vector<double> connectivity =
        read_values(array, std::max<Index>(vtk_index(place, ends.back()), 0));
    place.claim(24.0 * static_cast<double>(cells) + 4.0 * static_cast<double>(connectivity.size()));
    const auto node_number = [&](std::int64_t k) -> std::int64_t {
      return k >= 0 && k < points ? first_point + k : file_.has_pieces ? -1 : k;
    };
    for (Index cell = 0; cell < cells; ++cell) {
      add_vtk_cell(file_, place, vtk_index(place, types[cell]),
                   vtk_cell_nodes(place, connectivity, cell > 0 ? ends[cell - 1] : 0, ends[cell]),
                   node_number);
    }
  }

  /// A piece's share of each array. Arrays of text and of bits are passed over.
  template <DataOn on>
  void read_data(pugi::xml_node section, Index first, Index items, Index total,
                 std::vector<DataArray<on>>& arrays) {
    for (const pugi::xml_node node : section.children("DataArray")) {
      if (attribute(node, "type") == "String" || attribute(node, "type") == "Bit") continue;
      const int width = components(node);
      const std::vector<double> values = read_values(node, items * width);
      const std::string name = as_utf8(node.attribute("Name").value());
      const auto [known, is_new] = array_of_.try_emplace({on, width, name}, arrays.size());
      if (is_new) arrays.push_back({name, width});
      std::vector<double>& all = arrays[known->second].values;
      at(node).claim(8.0 * static_cast<double>(total * width - std::ssize(all) - std::ssize(values)));
      all.resize(total * width, std::numeric_limits<double>::quiet_NaN());
      std::copy(values.begin(), values.end(), all.begin() + first * width);
    }
  }

  std::shared_ptr<InputFile> input_;
  File file_;
  std::string text_;
  pugi::xml_document document_;
  std::string_view appended_;
  std::endian order_ = std::endian::little;
  std::map<std::tuple<DataOn, int, std::string>, std::size_t> array_of_;
};

#endif

template <std::same_as<MeshFile> File = MeshFile>
File read_vtk_xml([[maybe_unused]] const Scanner& in) {
  require_xml();
#if defined(EXCITA_HAS_PUGIXML)
  return VtkXmlReader<File>(in).file();
#else
  return {};
#endif
}

}  // namespace excita::detail
