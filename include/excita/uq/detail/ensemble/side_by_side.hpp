#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "excita/space/p1.hpp"

namespace excita::detail {

/// Unconnected copies of a space without periodic sides, in one space. The copies of an unknown are
/// neighbours in memory, so the kernels of a single path take one in each vector lane, and each may have its
/// own matrix.
template <class Space>
class SideBySide {
 public:
  using Cell = typename Space::Cell;

  EXCITA_ENTRY SideBySide(const Space& single, int copies)
      : single_(single),
        copies_(copies),
        space_(copied_mesh(),
               {.mass = single.options().mass, .reaction = single.options().reaction, .keep_order = true}) {}

  const Space& space() const { return space_; }

  /// The same values in every copy.
  Eigen::VectorXd spread(const Eigen::VectorXd& values) const {
    Eigen::VectorXd all(copies_ * values.size());
    for (int node = 0; node < values.size(); ++node)
      std::fill_n(&all[copy_of(node, 0)], copies_, values[node]);
    return all;
  }

  Eigen::VectorXd values_of(const Eigen::VectorXd& all, int copy) const {
    Eigen::VectorXd values(all.size() / copies_);
    for (int node = 0; node < values.size(); ++node) values[node] = all[copy_of(node, copy)];
    return values;
  }

  /// One for each copy. The last also serves any further copies.
  EXCITA_ENTRY Conductivity<Cell> conductivity(std::vector<Conductivity<Cell>> each) const {
    using OnCells = typename Conductivity<Cell>::OnCells;
    return Conductivity<Cell>(detail::ConductivityRule<Cell>{[each = std::move(each), mesh = single_.mesh(),
                                                              copies = copies_](
                                                                 const Mesh<Cell>& /*all*/) -> OnCells {
      std::vector<OnCells> bound;
      bound.reserve(copies);
      for (int copy = 0; copy < copies; ++copy)
        bound.push_back(each[std::min<std::size_t>(copy, each.size() - 1)].on(mesh));
      return [bound, copies](const typename OnCells::Site& site) {
        if (!site.is_on_line()) return bound[site.cell % copies].at(site.cell / copies);
        return bound[site.cell % copies].at_site({site.cell / copies, site.x, site.line / copies, site.own});
      };
    }});
  }

 private:
  int copy_of(int node, int copy) const { return copies_ * single_.unknown_of()[node] + copy; }

  template <std::size_t Count>
  std::vector<std::array<int, Count>> copied(const std::vector<std::array<int, Count>>& pieces) const {
    std::vector<std::array<int, Count>> all;
    for (const auto& piece : pieces) {
      for (int copy = 0; copy < copies_; ++copy) {
        for (int& node : all.emplace_back(piece)) node = copy_of(node, copy);
      }
    }
    return all;
  }

  std::vector<Group<int>> copied(const std::vector<Group<int>>& regions) const {
    std::vector<Group<int>> all;
    for (const auto& [tag, name, members] : regions) {
      all.push_back({tag, name});
      for (int k = 0; k < copies_ * std::ssize(members); ++k)
        all.back().members.push_back(copies_ * members[k / copies_] + k % copies_);
    }
    return all;
  }

  template <class Value>
  std::vector<Value> repeated(const std::vector<Value>& values) const {
    std::vector<Value> all;
    for (const Value value : values) all.insert(all.end(), copies_, value);
    return all;
  }

  Mesh<Cell> copied_mesh() const {
    const Mesh<Cell>& mesh = single_.mesh();
    MeshData<Cell> data{.cells = copied(mesh.cells())};
    for (Index unknown = 0; unknown < mesh.num_nodes(); ++unknown)
      data.nodes.insert(data.nodes.end(), copies_, mesh.nodes()[single_.value_of(unknown)]);
    for (const auto& [tag, name, facets] : mesh.boundaries())
      data.boundaries.push_back({tag, name, copied(facets)});
    for (const auto& [tag, name, nodes, is_continuous] : mesh.node_sets()) {
      data.node_sets.push_back({tag, name, {}, is_continuous});
      for (int k = 0; k < copies_ * std::ssize(nodes); ++k)
        data.node_sets.back().members.push_back(copy_of(nodes[k / copies_], k % copies_));
    }
    data.regions = copied(mesh.regions());
    data.lines = {.ends = copied(mesh.lines().ends), .regions = copied(mesh.lines().regions)};
    data.lines.cross_sections = repeated(mesh.lines().cross_sections);
    data.lines.conductivities = repeated(mesh.lines().conductivities);
    data.lines.has_membrane = repeated(mesh.lines().has_membrane);
    return Mesh<Cell>(std::move(data));
  }

  Space single_;
  int copies_;
  Space space_;
};

}  // namespace excita::detail
