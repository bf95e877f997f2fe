#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/warning.hpp"
#include "excita/mesh/detail/cables.hpp"
#include "excita/mesh/detail/named_parts.hpp"
#include "excita/mesh/purkinje_options.hpp"

namespace excita::detail {

/// Adds a network's nodes and lines to those of a mesh.
template <MeshCell Cell>
class PurkinjeCoupling {
 public:
  PurkinjeCoupling(const Mesh<Cell>& muscle, const Mesh<Cable>& tree, const PurkinjeOptions& options)
      : tree_(tree),
        options_(checked(options)),
        data_(muscle.data()),
        first_(static_cast<int>(muscle.num_nodes())),
        muscle_nodes_(nodes_of_cells(muscle)),
        near_(near_nodes(muscle, muscle_nodes_)),
        measures_(muscle.num_nodes()),
        sizes_(muscle.num_nodes()),
        neighbours_(tree.num_nodes()) {
    for (Index cell = 0; cell < muscle.num_cells(); ++cell) {
      const double size = longest_edge(muscle.corners(muscle.cells()[cell]));
      for (const int node : muscle.cells()[cell])
        measures_[node] += muscle.cell_measure(cell), sizes_[node] = std::max(sizes_[node], size);
    }
    for (const auto& [a, b] : tree.cells()) neighbours_[a].push_back(b), neighbours_[b].push_back(a);
    data_.lines.conductivities.resize(data_.lines.size());
    data_.lines.has_membrane.resize(data_.lines.size());
    data_.nodes.insert(data_.nodes.end(), tree.nodes().begin(), tree.nodes().end());
  }

  Mesh<Cell> mesh() && {
    const std::vector<int> roots = options_.his ? std::vector{nearest_in_tree(*options_.his)} : tagged("his");
    add_junctions(roots);
    add_cables();
    if (!roots.empty()) add_his(roots);
    extend_data();
    return Mesh<Cell>(std::move(data_));
  }

 private:
  static const PurkinjeOptions& checked(const PurkinjeOptions& options) {
    const PurkinjeOptions usual;
    const auto require = [&](const char* name, double PurkinjeOptions::*member) {
      require_positive(text("The Purkinje network's .", name), options.*member,
                       text("In mm and ms the usual value is ", usual.*member, "."));
    };
    require("conductivity", &PurkinjeOptions::conductivity);
    require("cross_section", &PurkinjeOptions::cross_section);
    require("dx", &PurkinjeOptions::dx);
    require("junction_conductance", &PurkinjeOptions::junction_conductance);
    require("junction_radius", &PurkinjeOptions::junction_radius);
    if (options.his) require_finite("The position of the .his bundle", norm(padded(*options.his)));
    return options;
  }

  int nearest_in_tree(const Point<3>& x) const { return NearPoints<3>(tree_.nodes()).nearest(x); }

  /// The tree's nodes under a name, if it has that.
  std::vector<int> tagged(const GroupId& name) const {
    if (name.first_in(tree_.boundaries()) == nullptr && name.first_in(tree_.node_sets()) == nullptr)
      return {};
    NamedPart<Cable> part = boundary_part(tree_, name);
    for (const auto& [node] : part.facets) part.nodes.push_back(node);
    return std::move(part.nodes);
  }

  /// The members of a group, which is made if it is new.
  template <class Tagged>
  std::vector<int>& members_of(std::vector<Tagged>& groups, const std::string& name) const {
    for (Tagged& group : groups) {
      if (group.name == name) return group.members;
    }
    int tag = 0;
    const auto pass = [&](const auto& others) {
      for (const auto& other : others) tag = std::max(tag, other.tag);
    };
    pass(data_.regions), pass(data_.boundaries), pass(data_.node_sets), pass(data_.lines.regions);
    return groups.emplace_back(Tagged{tag + 1, name}).members;
  }

  void add_line(std::array<int, 2> ends, double cross_section, bool is_cable) {
    LineElements& lines = data_.lines;
    members_of(lines.regions, is_cable ? "purkinje" : "junctions").push_back(static_cast<int>(lines.size()));
    lines.ends.push_back(ends);
    lines.cross_sections.push_back(cross_section);
    lines.conductivities.push_back(options_.conductivity);
    lines.has_membrane.push_back(is_cable);
  }

  void add_junctions(const std::vector<int>& roots) {
    std::vector<int> ends = tagged("junctions");
    for (int node = 0, none_are_tagged = ends.empty(); none_are_tagged && node < tree_.num_nodes(); ++node) {
      if (neighbours_[node].size() == 1 && std::ranges::find(roots, node) == roots.end())
        ends.push_back(node);
    }
    Index loose = 0;
    for (const int end : ends) loose += add_junction(end) ? 0 : 1;
    if (loose == std::ssize(ends)) {
      throw InvalidInput("No end of the Purkinje tree touches the muscle. The tree spans ",
                         tree_.bounds().describe(), ". Check that it has the mesh's units and position, or ",
                         "raise the .junction_radius.");
    }
    // Unless the root is known, one loose end is taken for it.
    if (loose > (roots.empty() ? 1 : 0)) {
      warn(loose, " of the Purkinje tree's ", ends.size(), " ends lie too far from the muscle, and get no ",
           "junction. Raise the .junction_radius if they should.");
    }
  }

  /// The nodes around an end share its conductance by their measures.
  bool add_junction(int end) {
    Point<3>& x = data_.nodes[first_ + end];
    const int nearest = near_.nearest(x);
    const double radius = options_.junction_radius, gap = near_.distance(nearest, x);
    if (gap > std::max(radius, sizes_[muscle_nodes_[nearest]])) return false;
    std::vector<int> reached = gap < radius ? near_.within(x, radius) : std::vector{nearest};
    // A line needs a length, so an end that lies on a node of the muscle draws back a little.
    const Vector3 back = padded(tree_.nodes()[neighbours_[end][0]]) - padded(x);
    if (gap < 1e-7 * norm(back)) x = unpadded<3>(padded(x) + 1e-6 * back);
    double total = 0;
    for (const int point : reached) total += measures_[muscle_nodes_[point]];
    for (const int point : reached) {
      const int node = muscle_nodes_[point];
      const double conductance = options_.junction_conductance * measures_[node] / total;
      add_line({first_ + end, node}, conductance * near_.distance(point, x) / options_.conductivity, false);
    }
    return true;
  }

  void add_cables() {
    if (tree_.measure() > 1e7 * options_.dx) {
      throw InvalidInput("A Purkinje tree of length ", tree_.measure(),
                         " has too many pieces of .dx = ", options_.dx,
                         ". Give the options in the tree's units.");
    }
    for (const auto& [a, b] : tree_.cells()) {
      const Vector3 from = padded(data_.nodes[first_ + a]), along = padded(data_.nodes[first_ + b]) - from;
      const int pieces = std::max(1, static_cast<int>(std::ceil(norm(along) / options_.dx - 1e-6)));
      for (int piece = 1, last = first_ + a; piece <= pieces; ++piece) {
        const int next = piece == pieces ? first_ + b : static_cast<int>(data_.nodes.size());
        if (piece < pieces) data_.nodes.push_back(unpadded<3>(from + (1.0 * piece / pieces) * along));
        add_line({std::exchange(last, next), next}, options_.cross_section, true);
      }
    }
  }

  /// A stimulus needs a stretch of the cable, of about the distance that it diffuses in 4 ms.
  void add_his(const std::vector<int>& roots) {
    std::vector<int>& his = members_of(data_.node_sets, "his");
    std::vector<double> distance(data_.nodes.size(), std::numeric_limits<double>::max());
    for (const int root : roots) distance[first_ + root] = 0;
    const double reach = 2 * std::sqrt(options_.conductivity);
    for (bool has_grown = true; std::exchange(has_grown, false);) {
      for (Index line = 0; line < data_.lines.size(); ++line) {
        auto [a, b] = data_.lines.ends[line];
        if (distance[a] > distance[b]) std::swap(a, b);
        const double way = distance[a] + norm(padded(data_.nodes[a]) - padded(data_.nodes[b]));
        if (data_.lines.is_cable(line) && way <= reach && way < distance[b])
          distance[b] = way, has_grown = true;
      }
    }
    for (int node = first_; node < std::ssize(distance); ++node) {
      if (distance[node] <= reach) his.push_back(node);
    }
  }

  /// A new node takes the data of the nearest one in the muscle, and a new line has none.
  void extend_data() {
    std::int64_t number = data_.node_numbers.empty() ? 0 : std::ranges::max(data_.node_numbers);
    for (std::size_t node = first_; node < data_.nodes.size(); ++node) {
      if (!data_.node_numbers.empty()) data_.node_numbers.push_back(++number);
      for (PointData& array : data_.point_data) {
        const int source = muscle_nodes_[near_.nearest(data_.nodes[node])];
        for (int k = 0; k < array.components; ++k) array.values.push_back(double{array(source, k)});
      }
    }
    for (CellData& array : data_.lines.data)
      array.values.resize(data_.lines.size() * array.components, std::numeric_limits<double>::quiet_NaN());
  }

  const Mesh<Cable>& tree_;
  PurkinjeOptions options_;
  MeshData<Cell> data_;
  int first_;  // of the tree's nodes
  std::vector<int> muscle_nodes_;
  NearPoints<3> near_;                        // among those
  std::vector<double> measures_, sizes_;      // of the cells at each node of the muscle
  std::vector<std::vector<int>> neighbours_;  // in the tree
};

}  // namespace excita::detail
