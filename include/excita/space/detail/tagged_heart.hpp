#pragma once

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/mesh/detail/named_parts.hpp"
#include "excita/mesh/detail/nearest_point.hpp"
#include "excita/space/detail/steady_diffusion.hpp"
#include "excita/space/heart_rule.hpp"
#include "excita/space/p1.hpp"

namespace excita::detail {

/// A heart's surfaces and apex, and the harmonic functions between them. Those live on the muscle: the mesh's
/// cells in their order, without its line elements and the nodes that only they have.
template <std::same_as<Tet> Cell>
class TaggedHeart {
 public:
  enum Part { left, right, epicardium, base, apex };
  using Facets = std::vector<std::array<int, 3>>;

  TaggedHeart(const Mesh<Cell>& mesh, const HeartRule& rule)
      : mesh_(mesh),
        facets_{facets_of(rule.left_endocardium), facets_of(rule.right_endocardium),
                facets_of(rule.epicardium)},
        muscle_(make_muscle(rule)) {}

  bool has_right_ventricle() const { return !facets_[right].empty(); }
  const Facets& facets(Part surface) const { return facets_[surface]; }
  const Vector3& apex_point() const { return apex_; }
  const P1<Cell>& muscle() const { return muscle_; }
  /// Of a node of the mesh, or -1.
  int muscle_node(Index node) const { return muscle_nodes_[node]; }

  TriangleSearch search_of(Part surface) const {
    std::vector<Corners<3>> triangles;
    triangles.reserve(facets_[surface].size());
    for (const auto& facet : facets_[surface]) triangles.push_back(mesh_.corners(facet));
    return TriangleSearch(std::move(triangles));
  }

  /// 1 on one of the three surfaces of the walls, and 0 on the others.
  Field<P1<Cell>> nearness_to(Part surface) const {
    Transport<Cell> problem{1, {}, {}};
    for (const int other : {left, right, epicardium}) {
      if (!facets_[other].empty()) problem.boundary.push_back(dirichlet(other, other == surface ? 1.0 : 0.0));
    }
    return steady_diffusion(muscle_, problem, "depth in the wall", remedy);
  }

  /// 0 at the apex and 1 on the base.
  Field<P1<Cell>> height() const {
    return steady_diffusion(muscle_, {1, {}, {dirichlet(int{apex}, 0.0), dirichlet(int{base}, 1.0)}},
                            "height above the apex", remedy);
  }

 private:
  static constexpr std::string_view remedy = "Remove the loose parts of the heart's mesh.";
  static constexpr std::array<std::string_view, 5> names{".left_endocardium", ".right_endocardium",
                                                         ".epicardium", ".base", "apex"};

  std::vector<int> nodes_of(const GroupIds& groups) const {
    std::vector<int> nodes;
    for (const GroupId& id : groups.ids) {
      const NamedPart<Cell> part = boundary_part(mesh_, id);
      nodes.insert(nodes.end(), part.nodes.begin(), part.nodes.end());
      for (const auto& facet : part.facets) nodes.insert(nodes.end(), facet.begin(), facet.end());
    }
    std::sort(nodes.begin(), nodes.end());
    nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
    return nodes;
  }

  /// A list of nodes stands for the outer facets between them.
  Facets facets_of(const GroupIds& groups) const {
    Facets facets;
    for (const GroupId& id : groups.ids) {
      const std::size_t before = facets.size();
      if (const NodeSet* set = node_set_for(mesh_, id)) {
        const std::vector<bool> is_in = flags_of(set->members, mesh_.num_nodes());
        for (const auto& facet : outer_facets(mesh_)) {
          if (is_in[facet[0]] && is_in[facet[1]] && is_in[facet[2]]) facets.push_back(facet);
        }
      } else {
        for (const auto& facet : mesh_.boundary(id).members) facets.push_back(sorted(facet));
      }
      if (facets.size() == before)
        throw InvalidInput("The heart's surface ", id.describe(), " holds no facet. Tag the whole surface.");
    }
    std::sort(facets.begin(), facets.end());
    facets.erase(std::unique(facets.begin(), facets.end()), facets.end());
    return facets;
  }

  /// Nodes that two of the walls' surfaces share, as at a valve, go to the first.
  std::array<std::vector<int>, 5> tagged_nodes(const HeartRule& rule) {
    std::array<std::vector<int>, 5> nodes{nodes_of(rule.left_endocardium), nodes_of(rule.right_endocardium),
                                          nodes_of(rule.epicardium), nodes_of(rule.base)};
    for (const Part part : {left, epicardium, base}) {
      if (nodes[part].empty()) throw InvalidInput("The heart has no ", names[part], ". Name that surface.");
    }
    for (const auto& [a, b] : {std::pair{left, right}, {left, epicardium}, {right, epicardium}}) {
      const auto is_shared = [&in = facets_[a]](const auto& f) {
        return std::binary_search(in.begin(), in.end(), f);
      };
      const std::vector<bool> is_taken = flags_of(nodes[a], mesh_.num_nodes());
      const std::size_t shared = std::count_if(facets_[b].begin(), facets_[b].end(), is_shared);
      std::erase_if(nodes[b], [&](int node) { return is_taken[node]; });
      if (shared > 0 || (nodes[b].empty() && !facets_[b].empty()))
        throw InvalidInput("The heart's ", names[a], " and ", names[b],
                           " overlap. Give each its own facets.");
    }
    if (rule.apex && !rule.apex_boundary.ids.empty())
      throw InvalidInput("The heart has both an .apex and an .apex_boundary. Give one of them.");
    nodes[apex] = nodes_of(rule.apex_boundary);
    if (rule.apex_boundary.ids.empty())
      nodes[apex] = nodes_through_apex(rule.apex ? checked(*rule.apex) : lowest_point(nodes[base]));
    else
      apex_ = centre_of(nodes[apex]);
    const std::vector<bool> is_on_base = flags_of(nodes[base], mesh_.num_nodes());
    if (nodes[apex].empty() ||
        std::any_of(nodes[apex].begin(), nodes[apex].end(), [&](int n) { return is_on_base[n]; })) {
      throw InvalidInput("The heart's apex at ", coordinates(unpadded<3>(apex_)),
                         " touches its base. Check .base, or give an .apex.");
    }
    return nodes;
  }

  Vector3 at(int node) const { return padded(mesh_.nodes()[node]); }

  Vector3 centre_of(const std::vector<int>& nodes) const {
    Vector3 centre;
    for (const int node : nodes) centre = centre + 1.0 / static_cast<double>(nodes.size()) * at(node);
    return centre;
  }

  Vector3 checked(const Point<3>& given) const {
    if (has_finite_entries(given) &&
        norm(search_of(epicardium).nearest(padded(given)).way) <= 0.2 * mesh_.bounds().longest_extent())
      return padded(given);
    throw InvalidInput("The heart's .apex ", coordinates(given),
                       " lies far from its epicardium. The mesh spans ", mesh_.bounds().describe(),
                       ". Check the point's units.");
  }

  /// The end of the left cavity's long axis, which runs from the middle of its rim through that of its
  /// surface.
  Vector3 lowest_point(const std::vector<int>& base_nodes) const {
    std::vector<std::array<int, 2>> edges;
    Vector3 middle, rim;
    double area = 0, length = 0;
    for (const auto& [a, b, c] : facets_[left]) {
      const double size = simplex_measure(Corners<3>{at(a), at(b), at(c)});
      area += size, middle = middle + size / 3 * (at(a) + at(b) + at(c));
      edges.insert(edges.end(), {{a, b}, {a, c}, {b, c}});
    }
    std::sort(edges.begin(), edges.end());
    for (std::size_t k = 0; k < edges.size(); ++k) {
      if ((k > 0 && edges[k - 1] == edges[k]) || (k + 1 < edges.size() && edges[k + 1] == edges[k])) continue;
      const Vector3 a = at(edges[k][0]), b = at(edges[k][1]);
      length += norm(b - a), rim = rim + norm(b - a) / 2 * (a + b);
    }
    const Vector3 down = 1 / area * middle - (length > 0 ? 1 / length * rim : centre_of(base_nodes));
    if (norm(down) < 0.05 * std::sqrt(area))
      throw InvalidInput(
          "The heart's .left_endocardium is no cup, and so has no apex. Give an .apex or an .apex_boundary.");
    Vector3 lowest = at(facets_[left][0][0]);
    for (const auto& facet : facets_[left]) {
      for (const int node : facet) lowest = dot(at(node) - lowest, down) > 0 ? at(node) : lowest;
    }
    return lowest;
  }

  /// Along the line through the wall. Were the apex one point, heights would also grow across the wall.
  std::vector<int> nodes_through_apex(const Vector3& near) {
    const auto [triangle, way] = search_of(epicardium).nearest(near);
    apex_ = near + way;
    const Corners<2> line{apex_, apex_ + search_of(left).nearest(apex_).way};
    const double radius = 0.6 * longest_edge(mesh_.corners(facets_[epicardium][triangle]));
    std::vector<int> nodes;
    for (int node = 0; node < mesh_.num_nodes(); ++node) {
      if (muscle_nodes_[node] >= 0 && norm(nearest_point(line, at(node)) - at(node)) <= radius)
        nodes.push_back(node);
    }
    return nodes;
  }

  Mesh<Cell> make_muscle(const HeartRule& rule) {
    MeshData<Cell> data{.cells = mesh_.cells(), .cell_numbers = mesh_.data().cell_numbers};
    muscle_nodes_.assign(mesh_.num_nodes(), -1);
    for (auto& cell : data.cells) {
      for (int& node : cell) {
        if (muscle_nodes_[node] < 0) {
          muscle_nodes_[node] = static_cast<int>(data.nodes.size());
          data.nodes.push_back(mesh_.nodes()[node]);
        }
        node = muscle_nodes_[node];
      }
    }
    for (int part = 0; std::vector<int> & nodes : tagged_nodes(rule)) {
      for (int& node : nodes) node = muscle_nodes_[node];
      std::erase(nodes, -1);
      if (!nodes.empty()) data.node_sets.push_back({.tag = part, .members = std::move(nodes)});
      ++part;
    }
    return Mesh<Cell>(std::move(data));
  }

  Mesh<Cell> mesh_;
  std::array<Facets, 3> facets_;  // each in order
  std::vector<int> muscle_nodes_;
  Vector3 apex_;  // on the epicardium
  P1<Cell> muscle_;
};

}  // namespace excita::detail
