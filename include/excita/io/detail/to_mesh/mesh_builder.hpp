#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/to_mesh/first_copies.hpp"
#include "excita/io/detail/to_mesh/flat_cells.hpp"
#include "excita/io/detail/to_mesh/line_roles.hpp"
#include "excita/io/read_mesh_options.hpp"
#include "excita/mesh/facets.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// Makes a mesh of a file's elements of one dimension: each cell once, and only the nodes in use.
/// Nodes and cells keep the file's order.
template <MeshCell Cell>
class MeshBuilder {
 public:
  MeshBuilder(MeshFile& file, const ReadMeshOptions& options)
      : file_(file), roles_(line_roles(file)), node_of_(file.points.size(), unused) {
    data_.rounding = rounding_in(file);
    if (options.drop_flat_cells) drop_flat_cells(file, data_.rounding);
    if (options.as_in_0_1) {
      for (LineRole& role : roles_) role.is_edge = role.is_edge || role.conducts, role.conducts = false;
    }
    take_nodes();
    take_cells();
    take_boundaries();
    take_node_sets();
    claim_data();
    if (!roles_.empty()) take_lines(options.line_cross_section);
    for (const PointData& array : file.point_data)
      data_.point_data.push_back(gathered(array, point_of_, {}, std::ssize(data_.nodes)));
    for (const CellData& array : file.record_data)
      data_.cell_data.push_back(
          gathered(array, file.elements[Cell::dim].records, cell_of_, std::ssize(data_.cells)));
    // FEniCS's tags of facets say nothing of cells.
    std::erase_if(data_.cell_data, [&](const CellData& array) {
      return std::count(file.tag_arrays.begin(), file.tag_arrays.end(), array.name) > 0 &&
             std::none_of(array.values.begin(), array.values.end(),
                          [](double value) { return is_finite(value); });
    });
    for (const auto& [copy, original] : file.links) {
      if (node_of_[copy] != unused && node_of_[original] != unused)
        data_.periodic_links.push_back({node_of_[copy], node_of_[original]});
    }
  }

  Mesh<Cell> mesh() && {
    try {
      return Mesh<Cell>(std::move(data_));
    } catch (const UnusableCell& cause) {
      const Index element = std::find(cell_of_.begin(), cell_of_.end(), cause.cell) - cell_of_.begin();
      file_.fail_at_record(file_.elements[Cell::dim].records[element], cause.what());
    } catch (const InvalidInput& cause) {
      throw FileError(file_.source->name(), ": ", cause.what());
    }
  }

 private:
  static constexpr int unused = -1;

  template <std::size_t Count>
  std::vector<std::array<int, Count>> simplices() const {
    const Elements& elements = file_.elements[Count - 1];
    std::vector<std::array<int, Count>> result(elements.size());
    for (Index k = 0; k < elements.vertices.size(); ++k)
      result[k / Count][k % Count] = node_of_[elements.vertices[k]];
    return result;
  }

  /// The groups of one dimension, with each element replaced by position_of[element].
  std::vector<Group<int>> groups(int dim, const std::vector<int>& position_of) const {
    const Elements& elements = file_.elements[dim];
    std::vector<Group<int>> result;
    for (const auto& [tag, members] : elements.tagged) {
      const auto name = elements.tag_names.find(tag);
      Group<int> group{tag, name == elements.tag_names.end() ? "" : name->second};
      for (const int element : members) {
        if (position_of[element] != unused) group.members.push_back(position_of[element]);
      }
      if (!std::is_sorted(group.members.begin(), group.members.end()))
        std::sort(group.members.begin(), group.members.end());
      group.members.erase(std::unique(group.members.begin(), group.members.end()), group.members.end());
      if (!group.members.empty()) result.push_back(std::move(group));
    }
    return result;
  }

  /// Item sources[k] of the array becomes item targets[k], or k if there are no targets. Of several, the
  /// first that has a value holds.
  template <DataOn on>
  static DataArray<on> gathered(const DataArray<on>& array, const Buffer<int>& sources,
                                const std::vector<int>& targets, Index size) {
    const Index width = array.components;
    DataArray<on> result{array.name, array.components,
                         std::vector(size * width, std::numeric_limits<double>::quiet_NaN())};
    for (Index k = 0; k < sources.size(); ++k) {
      if (!targets.empty() && targets[k] == unused) continue;
      double* item = &result.values[(targets.empty() ? k : targets[k]) * width];
      if (sources[k] < array.size() && !is_finite(*item))
        std::copy_n(&array.values[sources[k] * width], width, item);
    }
    return result;
  }

  /// A polyline's data go to each of its segments, and an array may stop short.
  void claim_data() const {
    double numbers = 0;
    for (const PointData& array : file_.point_data)
      numbers += static_cast<double>(data_.nodes.size()) * array.components;
    for (const CellData& array : file_.record_data)
      numbers += static_cast<double>(data_.cells.size() + roles_.size()) * array.components;
    file_.source->claim(8 * numbers, file_.source->bytes().size());
  }

  void take_nodes() {
    for (const int point : file_.elements[Cell::dim].vertices) node_of_[point] = 0;
    data_.nodes.reserve(file_.points.size());
    data_.node_numbers.reserve(file_.points.size());
    for (Index point = 0; point < file_.points.size(); ++point) {
      if (node_of_[point] == unused) continue;
      node_of_[point] = static_cast<int>(data_.nodes.size());
      data_.nodes.push_back(unpadded<Cell::space_dim>(file_.points[point]));
      point_of_.push_back(static_cast<int>(point));
      data_.node_numbers.push_back(file_.point_numbers[point]);
    }
  }

  void take_cells() {
    data_.cells = simplices<Cell::num_vertices>();
    cell_of_ = first_copies(data_.cells);
    data_.cell_numbers.reserve(cell_of_.size());
    for (int element = 0; element < std::ssize(cell_of_); ++element) {
      if (cell_of_[element] < element) {
        cell_of_[element] = cell_of_[cell_of_[element]];
        continue;
      }
      cell_of_[element] = static_cast<int>(data_.cell_numbers.size());
      data_.cells[cell_of_[element]] = data_.cells[element];
      data_.cell_numbers.push_back(file_.record_numbers[file_.elements[Cell::dim].records[element]]);
    }
    const Buffer<int>& records = file_.elements[Cell::dim].records;
    const Index repeats = std::lower_bound(records.begin(), records.end(), file_.first_mark) -
                          records.begin() - std::ssize(data_.cell_numbers);
    if (repeats > 0 && !file_.repeats_cells)
      file_.note(repeats, " of its cells repeat others, and count once.");
    data_.cells.resize(data_.cell_numbers.size());
    data_.regions = groups(Cell::dim, cell_of_);
  }

  /// Facets that lie apart from the cells are dropped with their nodes.
  void take_boundaries() {
    const auto facets = simplices<Cell::dim>();
    std::vector<int> facet_of = first_copies(facets);
    Index apart = 0;
    for (std::size_t k = 0; k < facets.size(); ++k) {
      if (sorted(facets[k])[0] == unused) facet_of[k] = unused;
      apart += facet_of[k] == unused && Cell::dim == 3 ? 1 : 0;
      if (Cell::dim == 2 && roles_[k].conducts && !roles_[k].is_edge) facet_of[k] = unused;
    }
    if (apart > 0) file_.note(apart, " of its triangles lie apart from the tetrahedra, and are left out.");
    for (const Group<int>& group : groups(Cell::dim - 1, facet_of)) {
      data_.boundaries.push_back({group.tag, group.name});
      for (const int facet : group.members) data_.boundaries.back().members.push_back(facets[facet]);
    }
  }

  /// Tagged points, but for a curve's, which are its boundaries, and the tagged edges of a solid.
  void take_node_sets() {
    for (int dim = 0; dim < std::max(Cell::dim - 1, 1); ++dim) {
      const Elements& elements = file_.elements[dim];
      const Index of_points = std::ssize(data_.node_sets);
      for (const auto& [tag, members] : elements.tagged) {
        const auto name = elements.tag_names.find(tag);
        NodeSet set{
            tag,
            name == elements.tag_names.end() ? text(dim == 0 ? "point " : "curve ", tag) : name->second,
            {},
            dim == 1 || file_.patch_tags.contains(tag)};
        bool has_loose = false;
        for (const int element : members) {
          if (dim == 1 && !roles_[element].is_edge) continue;
          for (const int point : elements.simplex(element))
            node_of_[point] == unused ? void(has_loose = true) : set.members.push_back(node_of_[point]);
        }
        // A patch of higher order also lists the nodes between its corners.
        if (has_loose && (set.members.empty() || !file_.has_higher_order))
          file_.note("the points of \"", excerpt(set.name), "\" that are no nodes of a cell are left out.",
                     file_.format == "Gmsh" ? " Embed them with Point In Surface or In Volume." : "");
        if (Cell::dim > 1 && !set.members.empty()) add_node_set(std::move(set), of_points);
      }
    }
  }

  /// A curve joins the points of the same tag and name, which are among the first `rivals` and in order.
  void add_node_set(NodeSet set, Index rivals) {
    const auto end = data_.node_sets.begin() + rivals;
    const auto twin = std::partition_point(data_.node_sets.begin(), end,
                                           [&](const NodeSet& one) { return one.tag < set.tag; });
    const bool has_twin = twin != end && twin->tag == set.tag && twin->name == set.name;
    if (has_twin) set.members.insert(set.members.end(), twin->members.begin(), twin->members.end());
    std::sort(set.members.begin(), set.members.end());
    set.members.erase(std::unique(set.members.begin(), set.members.end()), set.members.end());
    (has_twin ? *twin : data_.node_sets.emplace_back()) = std::move(set);
  }

  void take_lines(const std::optional<double>& cross_section) {
    const auto all = simplices<2>();
    const std::vector<int> first = first_copies(all);
    std::vector<int> line_of(all.size(), unused), line_at_first = line_of;
    LineElements& lines = data_.lines;
    Index loose = 0;
    for (std::size_t k = 0; k < all.size(); ++k) {
      loose += sorted(all[k])[0] == unused ? 1 : 0;
      if (!roles_[k].conducts || sorted(all[k])[0] == unused) continue;
      if (line_at_first[first[k]] == unused) {
        line_at_first[first[k]] = static_cast<int>(lines.size());
        lines.ends.push_back(all[k]);
      } else if (!file_.repeats_cells) {
        file_.note("some of its line elements repeat others, and count once.");
      }
      line_of[k] = line_at_first[first[k]];
    }
    if (loose > 0) {
      file_.note(loose, " of its lines have an end in none of its ", simplex_names[Cell::dim],
                 ", and are left out. read_mesh<Cable> gives their network.");
    }
    if (lines.empty()) return;
    lines.regions = groups(1, line_of);
    for (const CellData& array : file_.record_data)
      lines.data.push_back(gathered(array, file_.elements[1].records, line_of, lines.size()));
    take_cross_sections(cross_section);
  }

  void take_cross_sections(const std::optional<double>& given) {
    LineElements& lines = data_.lines;
    const CellData* stored = given ? nullptr : cross_sections_in(file_);
    lines.cross_sections = stored == nullptr ? std::vector(lines.size(), given.value_or(0))
                                             : lines.data[stored - file_.record_data.data()].values;
    Index without = 0;
    for (double& section : lines.cross_sections) {
      if (!is_finite(section) || section == 0) section = 1, ++without;
    }
    if (without == 0) return;
    file_.note(without,
               " line elements conduct between its nodes, with a cross-section of 1. Confirm or change that ",
               "with {.line_cross_section = ...}, and give them a conductivity by their region.");
  }

  MeshFile& file_;
  std::vector<LineRole> roles_;  // of the lines beside triangles or tetrahedra
  std::vector<int> node_of_;     // for each point of the file
  Buffer<int> point_of_;         // for each node
  std::vector<int> cell_of_;     // for each element
  MeshData<Cell> data_;
};

}  // namespace excita::detail
