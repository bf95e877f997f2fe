#pragma once

#include <array>
#include <bit>
#include <optional>
#include <string>
#include <vector>

#include "excita/io/detail/readers/mesh_file.hpp"
#include "excita/io/detail/readers/scalar_type.hpp"

namespace excita::detail {

/// Reads PLY, text or binary: its vertices, faces, strips and edges. Each further property becomes an array.
template <std::same_as<MeshFile> File = MeshFile>
class PlyReader {
 public:
  explicit PlyReader(Scanner& in) : in_(in) {
    file_.format = "PLY";
    file_.keeps_tags_in_data = true;
    read_header();
    for (const Table& table : tables_)
      num_points_ += table.name == "vertex" && !table.properties.empty() ? table.rows : 0;
    for (const Table& table : tables_) read_table(table);
    if (!order_) in.expect_no_more("rows");
  }

  File file() && { return std::move(file_); }

 private:
  struct Property {
    std::string name;
    ScalarType type;
    std::optional<ScalarType> count_type;  ///< Of a list.
  };

  /// PLY calls it an element.
  struct Table {
    std::string name;
    Index rows;
    std::vector<Property> properties{};
  };

  void read_header() {
    in_.line();
    for (std::string_view keyword = in_.word(); keyword != "end_header"; in_.line(), keyword = in_.word()) {
      if (keyword == "format") {
        const std::string_view format = in_.word();
        if (format != "ascii")
          order_ = format == "binary_big_endian" ? std::endian::big : std::endian::little;
      } else if (keyword == "element") {
        const std::string_view name = in_.word();
        tables_.push_back({std::string(name), in_.checked_count(in_.number<std::int64_t>(), 1, "rows")});
      } else if (keyword == "property") {
        if (tables_.empty()) in_.fail("a property comes before its element. Export the file again.");
        std::optional<ScalarType> count_type;
        if (in_.peek() == "list") count_type = (in_.word(), ScalarType::named(in_, in_.word()));
        const ScalarType type = ScalarType::named(in_, in_.word());
        tables_.back().properties.push_back({as_utf8(in_.word()), type, count_type});
      }
    }
    in_.line();
  }

  double value(const ScalarType& type) {
    return order_ ? type.decode(in_.bytes(type.size).data(), *order_) : in_.number<double>();
  }

  /// What a property gives of a row: 0 to 2 a coordinate or an end, or one of these.
  enum Role : int { datum = 3, corners, nothing };

  static int role_of(const Table& table, const Property& property) {
    const std::string& name = property.name;
    if (table.name == "face" || table.name == "tristrips")
      return !property.count_type                                 ? datum
             : name == "vertex_indices" || name == "vertex_index" ? corners
                                                                  : nothing;
    if (property.count_type) return nothing;
    if (table.name == "vertex") return name == "x" ? 0 : name == "y" ? 1 : name == "z" ? 2 : datum;
    if (table.name == "edge") return name == "vertex1" ? 0 : name == "vertex2" ? 1 : datum;
    return nothing;
  }

  void read_table(const Table& table) {
    if (table.properties.empty() || table.rows == 0) return;
    const bool is_of_points = table.name == "vertex";
    const Index first = is_of_points ? file_.points.size() : file_.num_records();
    std::vector<int> roles;
    for (const Property& property : table.properties) {
      roles.push_back(role_of(table, property));
      if (roles.back() == nothing)
        file_.note("the property \"", excerpt(property.name), "\" of \"", excerpt(table.name),
                   "\" is left out.");
      if (is_of_points && roles.back() == 0 && property.type.is_single_precision())
        file_.precision = order_ ? File::single_precision : File::six_digits;
      file_.has_normals = file_.has_normals || property.name == "nx";
    }
    std::vector<std::vector<double>> columns(roles.size());
    for (Index row = 0; row < table.rows; ++row) read_row(table, roles, columns);
    for (std::size_t k = 0; k < roles.size(); ++k) {
      if (roles[k] != datum) continue;
      const std::string& name = table.properties[k].name;
      is_of_points ? file_.put_data(in_, PointData(name, 1, std::move(columns[k])), first)
                   : file_.put_data(in_, CellData(name, 1, std::move(columns[k])), first);
    }
  }

  void read_row(const Table& table, const std::vector<int>& roles,
                std::vector<std::vector<double>>& columns) {
    const bool is_of_cells = table.name == "face" || table.name == "tristrips" || table.name == "edge";
    if (is_of_cells) file_.begin_record(in_, file_.num_records());
    Vector3 fixed;
    list_.clear();
    for (std::size_t k = 0; k < roles.size(); ++k) {
      const Property& property = table.properties[k];
      Index count = 1;
      if (property.count_type)
        count = in_.checked_count(as_index(in_, value(*property.count_type)), 1, "entries");
      for (; count > 0; --count) {
        const double number = value(property.type);
        if (roles[k] < datum) fixed[roles[k]] = number;
        if (roles[k] == datum) columns[k].push_back(number);
        if (roles[k] == corners) list_.push_back(number);
      }
    }
    if (table.name == "vertex") file_.add_point(in_, file_.points.size(), fixed);
    if (table.name == "edge") add_cell(1, std::array{fixed.x, fixed.y});
    if (table.name == "face") add_cell(2, list_);
    for (std::size_t k = 2; k < list_.size() && table.name == "tristrips"; ++k) {
      // A -1 starts a new strip, and a repeated point turns a corner.
      const auto [a, b, c] = std::array{list_[k - 2], list_[k - 1], list_[k]};
      if (a != -1 && b != -1 && c != -1 && a != b && b != c && a != c) add_cell(2, std::array{a, b, c});
    }
  }

  void add_cell(int dim, std::span<const double> nodes) {
    if (std::ssize(nodes) <= dim) return file_.note("faces with fewer than three corners are left out.");
    const double* next = nodes.data();
    file_.add_element(in_, {dim, static_cast<int>(nodes.size())}, std::ssize(nodes),
                      [&] { return file_.point_among(in_, as_index(in_, *next++), 0, num_points_); });
  }

  Scanner& in_;
  File file_;
  std::optional<std::endian> order_;  // of a binary file
  std::vector<Table> tables_;
  Index num_points_ = 0;  // as declared, since the faces may come first
  std::vector<double> list_;
};

}  // namespace excita::detail
