#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/gmsh_element_types.hpp"
#include "excita/io/mesh_file.hpp"
#include "excita/io/scanner.hpp"

namespace excita::detail {

/// Reads Gmsh's MSH 2.2 and 4.1, text or binary.
class GmshReader {
 public:
  explicit GmshReader(Scanner& in) : in_(in) {}

  MeshFile read() && {
    while (!in_.at_end()) {
      const std::string_view section = in_.word();
      if (!section.starts_with('$'))
        in_.fail("expected a section but found \"", Scanner::excerpt(section), "\". Export the file again.");
      in_.line();
      const std::string end = "$End" + std::string(section.substr(1));
      if (read_section(section)) {
        in_.expect(end);
      } else {
        in_.skip_past(end);
      }
    }
    return std::move(file_);
  }

 private:
  /// False for a section that means nothing here.
  bool read_section(std::string_view section) {
    if (section == "$MeshFormat") {
      read_format();
    } else if (section == "$PhysicalNames") {
      read_names();
    } else if (section == "$Entities" || section == "$PartitionedEntities") {
      read_entities(section != "$Entities");
    } else if (section == "$Nodes" || section == "$ParametricNodes") {
      read_nodes(section != "$Nodes");
    } else if (section == "$Elements") {
      version_ == 2 ? read_elements_2() : read_elements_4();
    } else {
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
    if (in_.checked_count(declared, std::int64_t{values_each} * (binary_ ? 4 : 2), items) >
        std::numeric_limits<int>::max() / 4) {
      in_.fail("the file has ", declared, " ", items, ", and the limit is 2^29. Use a coarser mesh.");
    }
    return declared;
  }

  void read_format() {
    const auto version = in_.number<double>();
    if ((version < 2 || version >= 3) && version != 4.1) {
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
      std::string_view name = in_.line();
      if (name.size() >= 2 && name.front() == '"' && name.back() == '"')
        name = name.substr(1, name.size() - 2);
      file_.elements[dim].tag_names[tag] = name;
    }
  }

  std::vector<int> read_tags() {
    std::vector<int> tags(count(size(), 1, "tags"));
    for (int& tag : tags) tag = value<std::int32_t>();
    return tags;
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      size();
      for (Index left = 2 * count(size(), 2, "ghost entities"); left > 0; --left) value<std::int32_t>();
    }
    const std::array<std::int64_t, 4> counts{size(), size(), size(), size()};
    for (int dim = 0; dim < 4; ++dim) {
      for (Index left = count(counts[dim], 5, "entities"); left > 0; --left) {
        file_.geometry_dim = std::max(file_.geometry_dim, dim);
        const int entity = value<std::int32_t>();
        const int parent_dim = partitioned ? value<std::int32_t>() : dim;
        if (partitioned) {
          value<std::int32_t>();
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

  Vector3 read_point() { return {value<double>(), value<double>(), value<double>()}; }

  void read_nodes(bool parametric) {
    version_ == 2 ? read_nodes_2(parametric) : read_nodes_4();
    node_index_ = NumberIndex(file_.point_numbers);
    if (node_index_.repeated() != NumberIndex::absent) {
      in_.fail("two nodes have the number ", file_.point_numbers[node_index_.repeated()],
               ". Renumber them in the mesher.");
    }
  }

  void read_nodes_2(bool parametric) {
    const Index nodes = count(in_.number<std::int64_t>(), 4, "nodes");
    if (binary_) in_.line();
    for (Index node = 0; node < nodes; ++node) {
      file_.point_numbers.push_back(size());
      file_.points.push_back(read_point());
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
      const Index nodes = count(size(), 4, "nodes");
      for (Index node = 0; node < nodes; ++node) file_.point_numbers.push_back(size());
      for (Index node = 0; node < nodes; ++node) {
        file_.points.push_back(read_point());
        for (int k = 0; k < dim && parametric; ++k) value<double>();
      }
    }
  }

  const GmshSimplex& simplex(int type) const {
    for (const GmshSimplex& known : gmsh_simplices) {
      if (known.type == type) return known;
    }
    in_.fail("unsupported cell kind: ", gmsh_shape_name(type), " (Gmsh type ", type,
             "). Only segments, triangles and ", "tetrahedra can be read: mesh without Recombine.");
  }

  void read_element(const GmshSimplex& shape, std::int64_t number, std::span<const int> tags) {
    MeshFile::Elements& elements = file_.elements[shape.dim];
    for (int k = 0; k < shape.nodes; ++k) {
      const std::int64_t node = size();
      const int position = node_index_.find(node);
      if (position == NumberIndex::absent) {
        if (in_.rest().empty()) in_.fail_at_end();
        in_.fail("node index out of range: element ", number, " names node ", node,
                 ", which is not among the ", file_.points.size(), " nodes. Export the file again.");
      }
      if (k <= shape.dim) elements.vertices.push_back(position);
    }
    for (const int tag : tags) {
      // The sign only gives an orientation.
      if (tag != 0) elements.tagged[static_cast<int>(std::abs(std::int64_t{tag}))].push_back(elements.size());
    }
    elements.numbers.push_back(number);
  }

  void read_elements_2() {
    const auto read_tagged = [&](int type, std::int64_t number, Index tags) {
      const GmshSimplex& shape = simplex(type);
      const int physical = tags > 0 ? value<std::int32_t>() : 0;
      for (Index k = 1; k < tags; ++k) value<std::int32_t>();
      read_element(shape, number, {&physical, 1});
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
    for (Index blocks = count(header[0], 4, "blocks"); blocks > 0; --blocks) {
      const int dim = checked_dimension(value<std::int32_t>()), entity = value<std::int32_t>();
      const GmshSimplex& shape = simplex(value<std::int32_t>());
      const std::vector<int>& tags = physical_tags_[dim][entity];
      for (Index left = count(size(), 1 + shape.nodes, "elements"); left > 0; --left)
        read_element(shape, size(), tags);
    }
  }

  Scanner& in_;
  MeshFile file_;
  int version_ = 2;
  bool binary_ = false, wide_sizes_ = false;
  std::endian order_ = std::endian::little;
  std::array<std::map<int, std::vector<int>>, 4> physical_tags_;  // of each entity, by dimension
  NumberIndex node_index_;
};

}  // namespace excita::detail
