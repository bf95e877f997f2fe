#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/buckets.hpp"
#include "excita/io/mesh_file.hpp"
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
  }

  MeshData<Cell> data() && { return std::move(data_); }

 private:
  static constexpr int unused = -1;

  template <std::size_t Count>
  std::vector<std::array<int, Count>> simplices() const {
    const MeshFile::Elements& elements = file_.elements[Count - 1];
    std::vector<std::array<int, Count>> result(elements.size());
    for (std::size_t k = 0; k < elements.vertices.size(); ++k)
      result[k / Count][k % Count] = node_of_[elements.vertices[k]];
    return result;
  }

  /// For each simplex, the first that has the same vertices.
  template <std::size_t Count>
  std::vector<int> first_copies(const std::vector<std::array<int, Count>>& all) const {
    Buckets<Numbered<Count>> by_lowest(std::ssize(data_.nodes) + 1, [&](const auto& put) {
      for (int k = 0; k < std::ssize(all); ++k) {
        const std::array<int, Count> key = sorted(all[k]);
        put(key[0] - unused, Numbered<Count>{key, k});
      }
    });
    std::vector<int> first(all.size());
    for (Index bucket = 0; bucket < by_lowest.size(); ++bucket) {
      const std::span<Numbered<Count>> keyed = by_lowest[bucket];
      std::sort(keyed.data(), keyed.data() + keyed.size());
      for (std::size_t k = 0; k < keyed.size(); ++k) {
        first[keyed[k].number] = k > 0 && keyed[k].vertices == keyed[k - 1].vertices
                                     ? first[keyed[k - 1].number]
                                     : keyed[k].number;
      }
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

  void take_nodes() {
    for (const int point : file_.elements[Cell::dim].vertices) node_of_[point] = 0;
    for (Index point = 0; point < file_.points.size(); ++point) {
      if (node_of_[point] == unused) continue;
      node_of_[point] = static_cast<int>(data_.nodes.size());
      data_.nodes.push_back(unpadded<Cell::space_dim>(file_.points[point]));
      data_.node_numbers.push_back(file_.point_numbers[point]);
    }
  }

  void take_cells() {
    data_.cells = simplices<Cell::num_vertices>();
    std::vector<int> cell_of = first_copies(data_.cells);
    for (int element = 0; element < std::ssize(cell_of); ++element) {
      if (cell_of[element] < element) {
        cell_of[element] = cell_of[cell_of[element]];
        continue;
      }
      cell_of[element] = static_cast<int>(data_.cell_numbers.size());
      data_.cells[cell_of[element]] = data_.cells[element];
      data_.cell_numbers.push_back(file_.elements[Cell::dim].numbers[element]);
    }
    data_.cells.resize(data_.cell_numbers.size());
    data_.regions = groups(Cell::dim, cell_of);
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
  MeshData<Cell> data_;
};

}  // namespace excita::detail
