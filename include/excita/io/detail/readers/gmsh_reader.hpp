#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/gmsh_data.hpp"
#include "excita/io/detail/readers/gmsh_element_types.hpp"
#include "excita/io/detail/readers/mesh_file.hpp"
#include "excita/io/detail/readers/scanner.hpp"

namespace excita::detail {

/// Reads Gmsh's MSH 2.2 and 4.1, text or binary.
template <std::same_as<MeshFile> File = MeshFile>
class GmshReader {
 public:
  GmshReader(Scanner& in, const std::optional<double>& time)
      : in_(in), node_data_(time), element_data_(time) {
    file_.format = "Gmsh";
    file_.repeats_cells = true;
    while (!in_.at_end()) {
      const std::string_view section = in_.word();
      if (!section.starts_with('$'))
        in_.fail("expected a section but found \"", excerpt(section), "\". Export the file again.");
      in_.line();
      const std::string end = "$End" + std::string(section.substr(1));
      if (read_section(section)) {
        in_.expect(end);
      } else {
        in_.skip_past(end);
      }
    }
    file_.has_unsaved_surfaces = saved_surfaces_.size() < physical_tags_[2].size();
    node_data_.check_times(file_, in_);
    element_data_.check_times(file_, in_);
  }

  File file() && { return std::move(file_); }

 private:
  /// False for a section that means nothing here.
  bool read_section(std::string_view section) {
    if (section == "$MeshFormat") {
      read_format();
    } else if (section == "$PhysicalNames") {
      read_names();
    } else if (version_ == 4 && (section == "$Entities" || section == "$PartitionedEntities")) {
      read_entities(section != "$Entities");
    } else if (section == "$Nodes" || section == "$ParametricNodes") {
      read_nodes(section != "$Nodes");
    } else if (section == "$Elements") {
      version_ == 2 ? read_elements_2() : read_elements_4();
    } else if (section == "$Periodic") {
      read_links();
    } else if (section == "$NodeData") {
      node_data_.read(in_, file_.point_numbers, file_.point_data,
                      [&]<class T>(T /*type*/) { return value<T>(); });
    } else if (section == "$ElementData") {
      element_data_.read(in_, file_.record_numbers, file_.record_data,
                         [&]<class T>(T /*type*/) { return value<T>(); });
    } else {
      if (section == "$ElementNodeData")
        file_.note("its $ElementNodeData are left out. Save them as $NodeData or $ElementData.");
      return false;
    }
    return true;
  }

  template <Number T>
  T value() {
    return binary_ ? in_.binary<T>(order_) : in_.number<T>();
  }

  /// A number of a node or element, or a count in version 4.
  std::int64_t size() { return binary_ && !wide_sizes_ ? value<std::int32_t>() : value<std::int64_t>(); }

  Index count(std::int64_t declared, int values_each, std::string_view items) const {
    return in_.checked_count(declared, values_each * (binary_ ? 4 : 2), items);
  }

  void read_format() {
    const auto version = in_.number<double>();
    if (!is_finite(version) || ((version < 2 || version >= 3) && version != 4.1)) {
      in_.fail("Gmsh format ", version,
               " is not supported. Save it as 4.1 or 2.2: gmsh FILE -save -format msh41.");
    }
    version_ = static_cast<int>(version);
    binary_ = in_.number<int>() != 0;
    wide_sizes_ = in_.number<int>() == 8 && version_ == 4;
    if (!binary_) return;
    in_.line();
    order_ = in_.binary<std::int32_t>(std::endian::little) == 1 ? std::endian::little : std::endian::big;
  }

  int checked_dimension(int dim) const {
    if (dim < 0 || dim > 3)
      in_.fail("an entity has dimension ", dim, ". The file is damaged: export it again.");
    return dim;
  }

  void read_names() {
    for (Index left = in_.checked_count(in_.number<std::int64_t>(), 6, "names"); left > 0; --left) {
      const int dim = checked_dimension(in_.number<int>()), tag = in_.number<int>();
      file_.elements[dim].tag_names[tag] = gmsh_name(in_.line());
    }
  }

  std::vector<int> read_tags() {
    std::vector<int> tags(count(size(), 1, "tags"));
    for (int& tag : tags) tag = value<std::int32_t>();
    return tags;
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      file_.num_partitions = size();
      for (Index left = count(size(), 2, "ghost entities"); left > 0; --left, value<std::int32_t>())
        ghosts_.insert(value<std::int32_t>());
    }
    const std::array<std::int64_t, 4> counts{size(), size(), size(), size()};
    for (int dim = 0; dim < 4; ++dim) {
      for (Index left = count(counts[dim], 5, "entities"); left > 0; --left) {
        file_.geometry_dim = std::max(file_.geometry_dim, dim);
        const int entity = value<std::int32_t>();
        const int parent_dim = partitioned ? value<std::int32_t>() : dim;
        if (partitioned) {
          const int parent = value<std::int32_t>();
          if (parent_dim == 2) saved_surfaces_.insert(parent);  // its parts hold its elements
          read_tags();
        }
        // Gmsh prints an empty bounding box with numbers that overflow.
        for (int k = 0; k < (dim == 0 ? 3 : 6); ++k) binary_ ? void(value<double>()) : void(in_.word());
        std::vector<int> physical = read_tags();
        if (parent_dim == dim)
          physical_tags_[dim][entity] = std::move(physical);  // else a cut between partitions
        if (dim > 0) read_tags();
      }
    }
  }

  /// Each view that is appended to a file repeats the mesh.
  void read_node(std::int64_t number) {
    const Vector3 x{value<double>(), value<double>(), value<double>()};
    const int known = file_.point_index.find(number);
    if (known == NumberIndex::absent || norm(x - file_.points[known]) != 0) file_.add_point(in_, number, x);
  }

  void read_nodes(bool parametric) {
    version_ == 2 ? read_nodes_2(parametric) : read_nodes_4();
    file_.index_points(in_);
  }

  void read_nodes_2(bool parametric) {
    const Index nodes = count(in_.number<std::int64_t>(), 4, "nodes");
    if (binary_) in_.line();
    for (Index node = 0; node < nodes; ++node) {
      const std::int64_t number = size();
      read_node(number);
      if (!parametric) continue;
      const int dim = checked_dimension(value<std::int32_t>());
      value<std::int32_t>();
      for (int k = 0; k < dim % 3; ++k) value<double>();
    }
  }

  void read_nodes_4() {
    const std::array<std::int64_t, 4> header{size(), size(), size(), size()};
    count(header[1], 4, "nodes");
    for (Index blocks = count(header[0], 4, "blocks"); blocks > 0; --blocks) {
      const int dim = checked_dimension(value<std::int32_t>());
      value<std::int32_t>();
      const bool parametric = value<std::int32_t>() != 0;
      std::vector<std::int64_t> numbers(count(size(), 4, "nodes"));
      for (std::int64_t& number : numbers) number = size();
      for (const std::int64_t number : numbers) {
        read_node(number);
        for (int k = 0; k < dim && parametric; ++k) value<double>();
      }
    }
  }

  const GmshType& type_of(int number) const {
    if (number < 0 || number >= std::ssize(gmsh_types) || gmsh_types[number].nodes == 0)
      refuse_cell_kind(in_, "Gmsh type ", number);
    return gmsh_types[number];
  }

  void read_element(const GmshType& type, std::int64_t number, std::span<const int> tags) {
    file_.begin_record(in_, number);
    file_.add_element(in_, type.shape, type.nodes, [&] { return file_.point_of(in_, size()); });
    for (const int tag : tags) {
      // The sign only gives an orientation.
      if (tag != 0) file_.tag(type.shape.dim, static_cast<int>(std::abs(std::int64_t{tag})));
    }
  }

  void read_elements_2() {
    const auto read_tagged = [&](int type, std::int64_t number, Index tags) {
      const GmshType& known = type_of(type);
      const int physical = tags > 0 ? value<std::int32_t>() : 0;
      for (Index k = 1; k < tags; ++k) value<std::int32_t>();
      read_element(known, number, {&physical, 1});
    };
    Index left = count(in_.number<std::int64_t>(), 2, "elements");
    if (binary_) in_.line();
    for (; left > 0 && !binary_; --left) {
      const std::int64_t number = size();
      const int type = value<std::int32_t>();
      read_tagged(type, number, size());
    }
    while (left > 0) {
      const int type = value<std::int32_t>();
      const Index block = count(size(), 2, "elements"), tags = size();
      for (Index k = 0; k < block; ++k, --left) read_tagged(type, size(), tags);
    }
  }

  void read_elements_4() {
    const std::array<std::int64_t, 4> header{size(), size(), size(), size()};
    if (file_.record_numbers.empty())
      file_.reserve_records(std::clamp<Index>(header[1], 0, std::ssize(in_.rest()) / 8));
    for (Index blocks = count(header[0], 4, "blocks"); blocks > 0; --blocks) {
      const int dim = checked_dimension(value<std::int32_t>()), entity = value<std::int32_t>();
      const GmshType& type = type_of(value<std::int32_t>());
      const std::vector<int>& tags = physical_tags_[dim][entity];
      const Index elements = count(size(), 1 + type.nodes, "elements");
      in_.claim(4.0 * static_cast<double>(elements) * static_cast<double>(tags.size()));
      if (dim == 2 && elements > 0) saved_surfaces_.insert(entity);
      if (dim == file_.geometry_dim && ghosts_.contains(entity)) {
        for (Index left = elements * (1 + type.nodes); left > 0; --left) size();
        continue;
      }
      for (Index left = elements; left > 0; --left) read_element(type, size(), tags);
    }
  }

  /// In version 2 this section is text even in a binary file. Links to nodes that were not saved are dropped.
  void read_links() {
    const bool file_is_binary = std::exchange(binary_, binary_ && version_ == 4);
    for (Index links = count(size(), 4, "periodic links"); links > 0; --links) {
      for (int k = 0; k < 3; ++k) value<std::int32_t>();  // the dimension and the two entities
      if (version_ == 2 && in_.peek() == "Affine") in_.line();
      for (Index left = version_ == 4 ? count(size(), 1, "entries") : 0; left > 0; --left) value<double>();
      for (Index left = count(size(), 2, "linked nodes"); left > 0; --left) {
        const std::array<int, 2> link{file_.point_index.find(size()), file_.point_index.find(size())};
        if (link[0] != NumberIndex::absent && link[1] != NumberIndex::absent) file_.links.push_back(link);
      }
    }
    binary_ = file_is_binary;
  }

  Scanner& in_;
  File file_;
  int version_ = 2;
  bool binary_ = false, wide_sizes_ = false;
  std::endian order_ = std::endian::little;
  std::array<std::map<int, std::vector<int>>, 4> physical_tags_;  // of each entity, by dimension
  std::set<int> saved_surfaces_, ghosts_;                         // the latter hold another partition's cells
  GmshData<DataOn::nodes> node_data_;
  GmshData<DataOn::cells> element_data_;
};

}  // namespace excita::detail
