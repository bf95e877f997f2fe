#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <numeric>
#include <string>
#include <vector>

#include "excita/io/detail/readers/mesh_file.hpp"
#include "excita/io/detail/readers/xml_file.hpp"
#include "excita/mesh/facets.hpp"

namespace excita::detail {

#if defined(EXCITA_HAS_PUGIXML)

/// Adds DOLFIN's mesh functions and value collections to a mesh: as tags if they are whole, and as data.
template <std::same_as<MeshFile> File = MeshFile>
class DolfinMarkers {
 public:
  DolfinMarkers(File& file, const XmlFile& xml) : file_(file), xml_(xml), top_(file.dim()) {}

  /// Those among the children of `parent`. Data without a name of their own get `name`.
  void read_all_in(pugi::xml_node parent, const std::string& name) {
    for (const pugi::xml_node node : parent) {
      const std::string_view kind = node.name();
      if (kind == "mesh_value_collection" || !node.child("entity").empty()) {
        read(node, name);
      } else if (kind == "array") {
        file_.note("the array \"", excerpt(name), "\" is left out.");
      } else if (kind != "mesh" && kind != "vertices" && kind != "cells") {
        read_all_in(node, kind == "data_entry" ? as_utf8(XmlFile::attribute(node, "name")) : name);
      }
    }
  }

 private:
  using Side = Numbered<3>;  // by cell * (top + 1) + the opposite vertex

  void read(pugi::xml_node list, const std::string& name) {
    const int dim = std::min(static_cast<int>(xml_.count(list, "dim", 3)), top_);
    const std::string_view type = XmlFile::attribute(list, "type");
    const bool is_real = type == "double" || type == "float", is_by_cell = list.child("entity").empty();
    const Scanner place = xml_.at(list);
    place.claim(8.0 * static_cast<double>(file_.points.size() + 16 * file_.num_records()));
    if (dim < top_ && (!file_.elements[top_].compounds.empty() || (dim > 0 && is_real) ||
                       (dim > 0 && dim < top_ - 1 && !is_by_cell)))
      return file_.note("the values \"", excerpt(name), "\" on entities of dimension ", dim,
                        " are left out.");
    const bool is_of_facets = !is_by_cell && dim > 0 && dim < top_;
    const std::vector<int> sides = is_of_facets ? numbered_facets(list) : std::vector<int>();
    std::vector<double> values(dim == top_ ? file_.num_records()
                               : dim == 0  ? file_.points.size()
                                           : 0,
                               std::numeric_limits<double>::quiet_NaN());
    for (const pugi::xml_node entry : list.children(is_by_cell ? "value" : "entity")) {
      const double value = XmlFile::attribute(entry, "value") == "true" ? 1 : xml_.number(entry, "value");
      const bool is_tag = !is_real && is_whole<int>(value);  // the largest unsigned number stands for none
      if (dim == top_) {
        const int cell = index(entry, is_by_cell ? "cell_index" : "index", file_.elements[top_].size());
        if (is_real || is_tag) values[file_.elements[top_].records[cell]] = value;
        if (is_tag) file_.elements[top_].tagged[static_cast<int>(value)].push_back(cell);
        continue;
      }
      const std::array<int, 3> corners = entity_of(entry, dim, is_by_cell, sides);
      if (dim == 0) values[corners[0]] = value;
      if (is_tag)
        file_.add_mark(xml_.at(entry), dim, std::span(corners).first(dim + 1), static_cast<int>(value));
    }
    if (dim == top_) {
      if (!name.empty()) file_.put_data(place, CellData(name, 1, std::move(values)), 0);
    } else if (dim == 0 && is_real) {
      file_.put_data(place, PointData(name, 1, std::move(values)), 0);
    }
  }

  int index(pugi::xml_node entry, const char* name, Index count) const {
    const std::int64_t value = xml_.count(entry, name);
    if (value < count) return static_cast<int>(value);
    xml_.at(entry).fail(name, " is ", value, ", but there are only ", count,
                        ". Use the markers of this mesh.");
  }

  std::array<int, 3> entity_of(pugi::xml_node entry, int dim, bool is_by_cell,
                               const std::vector<int>& sides) const {
    if (!is_by_cell && dim == 0) return {index(entry, "index", file_.points.size())};
    const int side = is_by_cell ? 0 : sides[index(entry, "index", std::ssize(sides))];
    if (!is_by_cell) return entity(side / (top_ + 1), dim, side % (top_ + 1));
    return entity(index(entry, "cell_index", file_.elements[top_].size()), dim,
                  index(entry, "local_entity", dim == 1 && top_ == 3 ? 6 : top_ + 1));
  }

  /// In the order of UFC: a cell's vertices rise, and an edge or facet counts by the vertices that it lacks.
  std::array<int, 3> entity(int cell, int dim, int local) const {
    constexpr std::array<std::array<int, 2>, 6> edges{{{2, 3}, {1, 3}, {1, 2}, {0, 3}, {0, 2}, {0, 1}}};
    std::array<int, 4> vertices{};
    vertices.fill(std::numeric_limits<int>::max());
    std::copy_n(file_.elements[top_].simplex(cell).begin(), top_ + 1, vertices.begin());
    vertices = sorted(vertices);
    if (dim == 0) return {vertices[local]};
    if (dim < top_ - 1) return {vertices[edges[local][0]], vertices[edges[local][1]]};
    std::array<int, 3> facet{};
    for (int k = 0; k <= dim; ++k) facet[k] = vertices[k < local ? k : k + 1];
    return facet;
  }

  /// A side of a cell for each number of a facet. The file does not say how it counts: DOLFIN has gone by the
  /// order of their vertices since 2016, and by that of their cells before. Under the right count, markers
  /// keep to the outer facets or to the inner ones.
  std::vector<int> numbered_facets(pugi::xml_node list) {
    Buffer<Side> all;
    for (int side = 0; side < file_.elements[top_].size() * (top_ + 1); ++side)
      all.push_back({entity(side / (top_ + 1), top_ - 1, side % (top_ + 1)), side});
    std::sort(all.begin(), all.end());
    std::vector<int> by_vertices;
    std::vector<bool> is_inner(all.size());
    for (Index k = 0; k < all.size(); ++k) {
      if (k > 0 && all[k].vertices == all[k - 1].vertices) {
        is_inner[by_vertices.back()] = true;
      } else {
        by_vertices.push_back(all[k].number);
      }
    }
    std::vector<int> by_cells = by_vertices;
    std::sort(by_cells.begin(), by_cells.end());
    const auto strays = [&](const std::vector<int>& sides) {
      std::map<std::string_view, std::array<Index, 2>> counts;
      for (const pugi::xml_node entry : list.children("entity"))
        ++counts[XmlFile::attribute(entry, "value")]
                [is_inner[sides[index(entry, "index", std::ssize(sides))]] ? 1 : 0];
      Index sum = 0;
      for (const auto& [value, count] : counts) sum += value == "0" ? 0 : std::min(count[0], count[1]);
      return sum;
    };
    const Index newer = strays(by_vertices), older = strays(by_cells);
    if (by_cells != by_vertices && 4 * std::min(newer, older) >= std::max(newer, older)) {
      file_.note(
          "its facet markers go by numbers that depend on DOLFIN's version. They are taken for those from ",
          older < newer ? "before 2016" : "2016 on", ". Look at the boundaries, or save them as XDMF.");
    }
    return older < newer ? by_cells : by_vertices;
  }

  File& file_;
  const XmlFile& xml_;
  int top_;
};

#endif

/// A file that holds only markers or values, which get its name.
EXCITA_LAZY
void add_dolfin_markers([[maybe_unused]] MeshFile& file, [[maybe_unused]] const Scanner& in,
                        [[maybe_unused]] const std::string& name) {
  require_xml("A DOLFIN file");
#if defined(EXCITA_HAS_PUGIXML)
  const XmlFile xml(in.file(), std::string(in.file()->bytes()));
  in.file()->allow_for(static_cast<double>(file.num_records()));
  DolfinMarkers<>(file, xml).read_all_in(xml.root(), name);
#endif
}

}  // namespace excita::detail
