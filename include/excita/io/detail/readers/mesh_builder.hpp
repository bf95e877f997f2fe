#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <numeric>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/mesh_file.hpp"
#include "excita/mesh/facets.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// Makes a mesh of a file's elements of one dimension: each cell once, and only the nodes in use.
/// Nodes and cells keep the file's order.
template <MeshCell Cell>
class MeshBuilder {
 public:
  explicit MeshBuilder(const MeshFile& file) : file_(file), node_of_(file.points.size(), unused) {
    take_nodes();
    take_cells();
    take_boundaries();
    claim_data();
    for (const PointData& array : file.point_data)
      data_.point_data.push_back(gathered(array, point_of_, {}, std::ssize(data_.nodes)));
    for (const CellData& array : file.record_data)
      data_.cell_data.push_back(
          gathered(array, file.elements[Cell::dim].records, cell_of_, std::ssize(data_.cells)));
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
      file_.source->fail(file_.record_offsets[file_.elements[Cell::dim].records[element]], cause.what());
    } catch (const InvalidInput& cause) {
      throw FileError(file_.source->name(), ": ", cause.what());
    }
  }

 private:
  static constexpr int unused = -1;

  template <std::size_t Count>
  std::vector<std::array<int, Count>> simplices() const {
    const MeshFile::Elements& elements = file_.elements[Count - 1];
    std::vector<std::array<int, Count>> result(elements.size());
    for (Index k = 0; k < elements.vertices.size(); ++k)
      result[k / Count][k % Count] = node_of_[elements.vertices[k]];
    return result;
  }

  /// For each simplex, the first that has the same vertices. Only those that share a hash are sorted.
  template <std::size_t Count>
  static std::vector<int> first_copies(const std::vector<std::array<int, Count>>& all) {
    const int bits = static_cast<int>(std::bit_width(16 * all.size() + 1));
    const auto hash = [&](const std::array<int, Count>& simplex) {
      std::uint64_t sum = 0;
      for (const std::uint64_t node : simplex)
        sum += (node * 0x9E3779B97F4A7C15U >> 32U) * (node + 0xBF58476D1CE4E5B9U);
      return sum >> (64 - bits);
    };
    std::vector<bool> seen(std::size_t{1} << bits), shared = seen;
    for (const auto& simplex : all) (seen[hash(simplex)] ? shared : seen)[hash(simplex)] = true;
    std::vector<int> first(all.size());
    Buffer<Numbered<Count>> suspects;
    for (int k = 0; k < std::ssize(all); ++k) {
      first[k] = k;
      if (shared[hash(all[k])]) suspects.push_back({sorted(all[k]), k});
    }
    std::sort(suspects.begin(), suspects.end());
    for (Index k = 1; k < suspects.size(); ++k) {
      if (suspects[k].vertices == suspects[k - 1].vertices)
        first[suspects[k].number] = first[suspects[k - 1].number];
    }
    return first;
  }

  /// The groups of one dimension, with each element replaced by position_of[element].
  std::vector<Group<int>> groups(int dim, const std::vector<int>& position_of) const {
    const MeshFile::Elements& elements = file_.elements[dim];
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
      numbers += static_cast<double>(data_.cells.size()) * array.components;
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
    data_.cells.resize(data_.cell_numbers.size());
    data_.regions = groups(Cell::dim, cell_of_);
  }

  /// Facets that lie apart from the cells are dropped with their nodes.
  void take_boundaries() {
    const auto facets = simplices<Cell::dim>();
    std::vector<int> facet_of = first_copies(facets);
    for (std::size_t k = 0; k < facets.size(); ++k) {
      if (sorted(facets[k])[0] == unused) facet_of[k] = unused;
    }
    for (const Group<int>& group : groups(Cell::dim - 1, facet_of)) {
      data_.boundaries.push_back({group.tag, group.name});
      for (const int facet : group.members) data_.boundaries.back().members.push_back(facets[facet]);
    }
  }

  const MeshFile& file_;
  std::vector<int> node_of_;  // for each point of the file
  Buffer<int> point_of_;      // for each node
  std::vector<int> cell_of_;  // for each element
  MeshData<Cell> data_;
};

}  // namespace excita::detail
