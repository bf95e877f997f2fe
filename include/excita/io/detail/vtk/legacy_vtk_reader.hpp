#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/scalar_type.hpp"
#include "excita/io/detail/vtk/vtk_cells.hpp"

namespace excita::detail {

/// Reads VTK's legacy format up to 5.1: an unstructured grid or polydata, text or binary.
template <std::same_as<MeshFile> File = MeshFile>
class LegacyVtkReader {
 public:
  explicit LegacyVtkReader(Scanner& in) : in_(in) {
    file_.format = "legacy VTK";
    file_.keeps_tags_in_data = true;
    in.line();
    in.line();  // the title
    binary_ = lower_case(in.peek()) == "binary";
    in.expect(binary_ ? "BINARY" : "ASCII");
    in.expect("DATASET");
    if (const std::string kind = lower_case(in.word()); kind != "unstructured_grid" && kind != "polydata")
      refuse_cell_kind(in, "those of a ", excerpt(kind), " data set");
    while (!in.at_end()) read_section(lower_case(in.word()));
    for (int kind = 0; kind < std::ssize(cells_); ++kind) {
      if (cells_[kind]) add_cells(*cells_[kind], cell_sections[kind].second);
    }
    check_length(file_.point_data, file_.points.size());
    check_length(file_.record_data, std::ssize(file_.record_numbers));
  }

  File file() && { return std::move(file_); }

 private:
  /// In the order of polydata's cell data. The types of CELLS are listed apart.
  static constexpr std::array<std::pair<std::string_view, int>, 5> cell_sections{
      {{"cells", -1},
       {"vertices", vtk_poly_vertex},
       {"lines", vtk_poly_line},
       {"polygons", vtk_polygon},
       {"triangle_strips", vtk_strip}}};

  /// Cells may come before their points and types, so they are read on a second visit.
  struct CellList {
    Scanner start;
    ScalarType type;
    Index count, size;
    std::vector<double>
        offsets;  ///< Before version 5 there are none: a cell starts with its number of nodes.
  };

  double value(Scanner& in, const ScalarType& type) const {
    return binary_ ? type.decode(in.bytes(type.size).data(), std::endian::big) : in.number<double>();
  }

  /// Ends the line that announces an array, and returns its number of values.
  Index begin_array(std::int64_t items, std::int64_t components, double size) {
    if (binary_) in_.line();
    if (components < 1 || components > Scanner::most_items)
      in_.fail("an array has ", components, " components. Export the file again.");
    return components *
           in_.checked_count(items, static_cast<double>(components) * (binary_ ? size : 2), "items");
  }

  std::vector<double> read_values(std::int64_t items, std::int64_t components, const ScalarType& type) {
    const Index count = begin_array(items, components, type.size);
    in_.claim(8.0 * static_cast<double>(count));
    std::vector<double> values(count);
    for (double& entry : values) entry = value(in_, type);
    skip_metadata(components);
    return values;
  }

  ScalarType read_type() { return ScalarType::named(in_, in_.word()); }

  void read_section(const std::string& keyword) {
    for (int kind = 0; kind < std::ssize(cells_); ++kind) {
      if (keyword == cell_sections[kind].first) return read_cell_list(cells_[kind]);
    }
    if (keyword == "points") {
      const auto count = in_.number<std::int64_t>();
      const ScalarType type = read_type();
      if (type.is_single_precision()) file_.precision = binary_ ? File::single_precision : File::six_digits;
      for (Index left = begin_array(count, 3, type.size) / 3; left > 0; --left)
        file_.add_point(in_, file_.points.size(), {value(in_, type), value(in_, type), value(in_, type)});
      skip_metadata(3);
    } else if (keyword == "cell_types") {
      types_ = read_values(in_.number<std::int64_t>(), 1, ScalarType::named(in_, "int"));
    } else if (keyword == "point_data" || keyword == "cell_data") {
      data_on_ = keyword == "point_data" ? DataOn::nodes : DataOn::cells;
      data_items_ = in_.number<std::int64_t>();
    } else if (keyword == "field") {
      in_.word();
      for (Index left = in_.count_of("arrays", 4); left > 0; --left) read_field_array();
    } else {
      read_attribute(keyword);
    }
  }

  void read_cell_list(std::optional<CellList>& list) {
    const Index count = in_.count_of("cells", 1), size = in_.count_of("indices of cells", 1);
    ScalarType type = ScalarType::named(in_, "int");
    std::vector<double> offsets;
    if (lower_case(Scanner(in_).peek()) == "offsets") {
      in_.word();
      offsets = read_values(count, 1, read_type());
      in_.expect("CONNECTIVITY");
      type = read_type();
    }
    begin_array(size, 1, type.size);
    list = {in_, type, offsets.empty() ? count : count - 1, size, std::move(offsets)};
    for (Index k = 0; k < size; ++k) binary_ ? in_.bytes(type.size) : in_.word();
    skip_metadata(1);
  }

  void add_cells(CellList& list, int type) {
    if (type < 0 && std::ssize(types_) != list.count) {
      in_.fail("there are ", list.count, " CELLS but ", types_.size(),
               " CELL_TYPES. The file ends early or is damaged: export it again.");
    }
    Scanner& in = list.start;
    std::vector<double> nodes;
    for (Index cell = 0; cell < list.count; ++cell) {
      if (list.offsets.empty()) --list.size;
      const std::int64_t count = as_index(
          in, list.offsets.empty() ? value(in, list.type) : list.offsets[cell + 1] - list.offsets[cell]);
      if (count < 0 || count > list.size)
        in.fail("the count of ", count, " nodes in a cell exceeds the data. Export the file again.");
      list.size -= count;
      nodes.resize(count);
      for (double& node : nodes) node = value(in, list.type);
      add_vtk_cell(file_, in, type < 0 ? as_index(in, types_[cell]) : type, nodes, 0, file_.points.size());
    }
    if (list.size != 0) in.expect_no_more("cells");
  }

  /// %20 stands for a space.
  std::string read_name() {
    std::string name;
    for (std::string_view word = in_.word(); !word.empty();) {
      unsigned char code = word[0];
      const bool escaped = word.size() >= 3 && word[0] == '%' &&
                           std::from_chars(&word[1], word.data() + 3, code, 16).ptr == word.data() + 3;
      name += escaped ? static_cast<char>(code) : word[0];
      word.remove_prefix(escaped ? 3 : 1);
    }
    return as_utf8(name);
  }

  void read_attribute(const std::string& keyword) {
    constexpr std::array<std::pair<std::string_view, int>, 7> plain{{{"vectors", 3},
                                                                     {"normals", 3},
                                                                     {"tensors", 9},
                                                                     {"tensors6", 6},
                                                                     {"global_ids", 1},
                                                                     {"pedigree_ids", 1},
                                                                     {"edge_flags", 1}}};
    const auto* known =
        std::find_if(plain.begin(), plain.end(), [&](const auto& kind) { return kind.first == keyword; });
    const std::string_view colour = binary_ ? "unsigned_char" : "float";
    if (known != plain.end()) {
      const std::string name = read_name();
      read_array(name, data_items_, known->second, in_.word());
    } else if (keyword == "scalars") {
      const std::string name = read_name();
      const std::string_view type = in_.word();
      const int components = in_.words_on_line() > 0 ? in_.number<int>() : 1;
      if (lower_case(Scanner(in_).peek()) == "lookup_table") in_.word(), in_.word();
      read_array(name, data_items_, components, type);
    } else if (keyword == "texture_coordinates" || keyword == "color_scalars") {
      const std::string name = read_name();
      const int components = in_.number<int>();
      // In text, VTK divides an array of bytes by 255.
      keyword == "color_scalars" ? read_array(name, data_items_, components, colour, !binary_)
                                 : read_array(name, data_items_, components, in_.word());
    } else if (keyword == "lookup_table") {
      in_.word();
      read_values(in_.number<std::int64_t>(), 4, ScalarType::named(in_, colour));
    } else {
      if (in_.at_end()) in_.file()->fail_at_end();
      in_.fail("expected a keyword but found \"", excerpt(keyword),
               "\". A count above may be wrong: export the file again.");
    }
  }

  void read_field_array() {
    const std::string name = read_name();
    if (name == "NULL_ARRAY") return;
    const int components = in_.number<int>();
    const auto items = in_.number<std::int64_t>();
    read_array(name, items, components, in_.word());
  }

  /// Arrays of the whole data set, and those of text, are passed over.
  void read_array(const std::string& name, std::int64_t items, int components, std::string_view type,
                  bool to_bytes = false) {
    if (lower_case(type).ends_with("string")) {
      if (data_on_) file_.note("the array \"", excerpt(name), "\" holds text, and is left out.");
      return skip_strings(items, components);
    }
    std::vector<double> values =
        lower_case(type) == "bit" && binary_
            ? read_bits(items, components)
            : read_values(items, components,
                          ScalarType::named(in_, lower_case(type) == "bit" ? "char" : type));
    if (items != data_items_) {
      if (data_on_)
        file_.note("the array \"", excerpt(name), "\" has ", items, " items for ", data_items_,
                   ", and is left out.");
      return;
    }
    for (double& entry : std::span(values).first(to_bytes ? values.size() : 0))
      entry = std::round(255 * entry);
    file_.has_normals = file_.has_normals ||
                        (data_on_ == DataOn::nodes && lower_case(name).find("normal") != std::string::npos);
    if (data_on_ == DataOn::nodes)
      file_.point_data.push_back({name, components, std::move(values)});
    else if (data_on_ == DataOn::cells)
      file_.record_data.push_back({name, components, std::move(values)});
  }

  std::vector<double> read_bits(std::int64_t items, int components) {
    const Index count = begin_array(items, components, 0.125);
    in_.claim(8.0 * static_cast<double>(count));
    const std::string_view bytes = in_.bytes(ceil_div(count, 8));
    std::vector<double> values(count);
    for (Index k = 0; k < count; ++k) values[k] = bytes[k / 8] >> (7 - k % 8) & 1;
    skip_metadata(components);
    return values;
  }

  /// In binary, the top two bits of a string's length say how many bytes the length takes.
  void skip_strings(std::int64_t items, int components) {
    in_.line();
    for (Index left = in_.checked_count(items, std::max(components, 1), "strings") * components; left > 0;
         --left) {
      if (!binary_) {
        in_.line();
        continue;
      }
      const auto lead = in_.binary<std::uint8_t>(std::endian::big);
      std::uint64_t length = lead & 0x3FU;
      for (int k = 1; k < 8 >> (lead >> 6U); ++k)
        length = length << 8U | in_.binary<std::uint8_t>(std::endian::big);
      in_.bytes(length);
    }
    skip_metadata(components);
  }

  /// A blank line ends it, but may also be the name of a component.
  void skip_metadata(std::int64_t components) {
    if (lower_case(in_.peek()) != "metadata") return;
    in_.line();
    for (std::string_view line = in_.line(); !line.empty(); line = in_.line()) {
      for (std::int64_t k = 0; k < components && line == "COMPONENT_NAMES" && !in_.rest().empty(); ++k)
        in_.line();
    }
  }

  template <DataOn on>
  void check_length(const std::vector<DataArray<on>>& arrays, Index items) const {
    for (const DataArray<on>& array : arrays) {
      if (array.size() == items) continue;
      in_.fail("the ", array.kind, " \"", excerpt(array.name), "\" has ", array.size(), " items, not ", items,
               ". Export the file again.");
    }
  }

  Scanner& in_;
  File file_;
  bool binary_ = false;
  std::array<std::optional<CellList>, cell_sections.size()> cells_;
  std::vector<double> types_;
  std::optional<DataOn> data_on_;
  std::int64_t data_items_ = 0;
};

}  // namespace excita::detail
