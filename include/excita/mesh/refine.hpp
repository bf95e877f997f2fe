#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "excita/mesh/detail/named_parts.hpp"
#include "excita/mesh/detail/parts/refined_part.hpp"
#include "excita/mesh/facets.hpp"

namespace excita {

namespace detail {

/// Halves every edge of a mesh. The old nodes keep their places in the list.
template <MeshCell Cell>
class Refinement {
 public:
  explicit Refinement(const Mesh<Cell>& coarse) : coarse_(coarse) {
    find_edges();
    fine_.nodes = coarse.nodes();
    for_each_new_node(
        [&](int a, int b) { fine_.nodes.push_back(0.5 * (coarse.nodes()[a] + coarse.nodes()[b])); });
    for (const auto& cell : coarse.cells()) split(cell, fine_.cells);
    inherit_groups();
    inherit_node_sets();
    inherit_data();
    inherit_links();
    fine_.lines = coarse.lines();
    fine_.rounding = coarse.data().rounding;
  }

  Mesh<Cell> mesh() && {
    if (!coarse_.is_part()) return Mesh<Cell>(std::move(fine_));
    if (!fine_.periodic_links.empty()) {
      throw InvalidInput(
          "A part with periodic links cannot be refined. Refine the whole mesh, or clear the links ",
          "in its data() and use .periodic.");
    }
    fine_.part =
        share<const MeshPart>(refined_standing(*coarse_.part(), std::exchange(edges_, {}), children));
    return Mesh<Cell>(trimmed_part(std::move(fine_)));
  }

  /// Of the mesh after so many refinements.
  static MemoryNeed need_after(const Mesh<Cell>& mesh, int times) {
    Index cells = mesh.num_cells();
    for (int done = 0; done < times; ++done, cells *= children) {
      if (cells <= std::numeric_limits<int>::max() / (children * Cell::num_vertices)) continue;
      throw InvalidInput("A mesh of ", mesh.num_cells(), " cells is too large to refine ", times,
                         " times with 32-bit indices: each time multiplies its cells by ", children,
                         ". Refine less often, at most ", done, " times.");
    }
    MemoryNeed need = need_of_mesh<Cell>(cells);
    need.remedy = "Refine less often";
    return need;
  }

 private:
  static constexpr int children = 1 << Cell::dim;
  using Edge = std::array<int, 2>;

  /// The centre of a rectangle is the middle of its first diagonal.
  void find_edges() {
    for (const auto& cell : coarse_.cells()) {
      for (int i = 0; i < Cell::num_vertices; ++i) {
        for (int j = 0; j < i; ++j) {
          if (SimplexCell<Cell> || j != 1 || i != 3) edges_.push_back(sorted(Edge{cell[i], cell[j]}));
        }
      }
    }
    std::sort(edges_.begin(), edges_.end());
    edges_.erase(std::unique(edges_.begin(), edges_.end()), edges_.end());
  }

  template <class Visit>
  void for_each_new_node(const Visit& visit) const {
    for (const auto& [a, b] : edges_) visit(a, b);
  }

  bool is_edge(int a, int b) const {
    return std::binary_search(edges_.begin(), edges_.end(), sorted(Edge{a, b}));
  }

  int middle(int a, int b) const {
    const auto found = std::lower_bound(edges_.begin(), edges_.end(), sorted(Edge{a, b}));
    if (found != edges_.end() && *found == sorted(Edge{a, b}))
      return static_cast<int>(coarse_.num_nodes() + (found - edges_.begin()));
    throw InvalidInput("A boundary joins the nodes ", coarse_.node_number(a), " and ", coarse_.node_number(b),
                       ", which no cell does. Tag only facets of the cells.");
  }

  double distance(int a, int b) const { return norm(padded(fine_.nodes[a]) - padded(fine_.nodes[b])); }

  /// Of a cell or a facet. The children have its orientation.
  template <std::size_t Count>
  void split(const std::array<int, Count>& v, std::vector<std::array<int, Count>>& out) const {
    for (std::size_t corner = 0; corner < Count; ++corner) {
      std::array<int, Count>& child = out.emplace_back(v);
      for (std::size_t k = 0; k < Count; ++k) {
        const bool is_opposite = Count == 4 && !SimplexCell<Cell> && k == (corner ^ 2U);
        if (k != corner) child[k] = is_opposite ? middle(v[0], v[2 % Count]) : middle(v[corner], v[k]);
      }
    }
    if constexpr (Count == 3) out.push_back({middle(v[1], v[2]), middle(v[2], v[0]), middle(v[0], v[1])});
    if constexpr (Count == 4 && SimplexCell<Cell>) split_octahedron(v, out);
  }

  /// Around its shortest diagonal, which keeps the shapes from degenerating (Zhang 1995). A tie goes to the
  /// one between shorter edges, so that a box_mesh() stays one.
  void split_octahedron(std::array<int, 4> v, std::vector<std::array<int, 4>>& out) const {
    const auto length = [&](const std::array<int, 4>& w) {
      return distance(middle(w[0], w[1]), middle(w[2], w[3])) +
             1e-6 * std::max(distance(w[0], w[1]), distance(w[2], w[3]));
    };
    v = std::min({v, {v[0], v[2], v[3], v[1]}, {v[0], v[3], v[1], v[2]}},
                 [&](const auto& a, const auto& b) { return length(a) < length(b); });
    const std::array ring{middle(v[0], v[2]), middle(v[0], v[3]), middle(v[1], v[3]), middle(v[1], v[2])};
    for (int k = 0; k < 4; ++k)
      out.push_back({middle(v[0], v[1]), middle(v[2], v[3]), ring[k], ring[(k + 1) % 4]});
  }

  void inherit_groups() {
    for (const auto& [tag, name, cells] : coarse_.regions()) {
      std::vector<int>& members = fine_.regions.emplace_back(Group<int>{tag, name}).members;
      for (const int cell : cells) {
        for (int child = 0; child < children; ++child) members.push_back(children * cell + child);
      }
    }
    for (const auto& [tag, name, facets] : coarse_.boundaries()) {
      fine_.boundaries.push_back({tag, name});
      for (const auto& facet : facets) split(facet, fine_.boundaries.back().members);
    }
  }

  void inherit_node_sets() {
    fine_.node_sets = coarse_.node_sets();
    for (NodeSet& set : fine_.node_sets) {
      if (!set.is_continuous) continue;
      const std::vector<bool> is_member = flags_of(set.members, coarse_.num_nodes());
      for_each_new_node([&](int a, int b) {
        if (is_member[a] && is_member[b]) set.members.push_back(middle(a, b));
      });
    }
  }

  void inherit_data() {
    for (const PointData& data : coarse_.data().point_data) {
      std::vector<double>& values = fine_.point_data.emplace_back(data).values;
      for_each_new_node([&](int a, int b) {
        for (int c = 0; c < data.components; ++c) values.push_back((data(a, c) + data(b, c)) / 2);
      });
    }
    for (const CellData& data : coarse_.data().cell_data) {
      std::vector<double>& values = fine_.cell_data.emplace_back(data.name, data.components).values;
      for (Index cell = 0; cell < std::ssize(fine_.cells); ++cell) {
        for (int c = 0; c < data.components; ++c) values.push_back(data(cell / children, c));
      }
    }
  }

  /// An edge is linked to an equally long one if its ends are.
  void inherit_links() {
    fine_.periodic_links = coarse_.data().periodic_links;
    const Buckets<int> partners(coarse_.num_nodes(), [&](const auto& put) {
      for (const auto& [node, partner] : coarse_.data().periodic_links) put(node, partner);
    });
    for_each_new_node([&](int a, int b) {
      for (const int c : partners[a]) {
        for (const int d : partners[b]) {
          if (is_edge(c, d) && std::abs(distance(a, b) - distance(c, d)) <= 1e-6 * distance(a, b))
            fine_.periodic_links.push_back({middle(a, b), middle(c, d)});
        }
      }
    });
  }

  const Mesh<Cell>& coarse_;
  std::vector<Edge> edges_;
  MeshData<Cell> fine_;
};

}  // namespace detail

/// The mesh with every edge halved. Regions, boundaries, node sets, periodic links and cell data are
/// inherited, and point data interpolated. A curved boundary stays the polygon that it was, and line elements
/// join the nodes that they did. All ranks refine their parts together, and get those of the refined whole.
template <MeshCell Cell>
EXCITA_ENTRY Mesh<Cell> refined(const Mesh<Cell>& mesh) {
  std::optional<Mesh<Cell>> fine;
  const auto refine = [&] {
    fine = detail::allocating(detail::Refinement<Cell>::need_after(mesh, 1),
                              [&] { return detail::Refinement<Cell>(mesh).mesh(); });
  };
  mesh.is_part() ? mesh.part()->ranks->guard(refine) : refine();
  return std::move(*fine);
}

/// The mesh as level 0, and its refinements up to a level.
template <MeshCell Cell>
std::vector<Mesh<Cell>> nested_meshes(const Mesh<Cell>& coarsest, int finest_level) {
  if (finest_level < 0) throw InvalidInput("The finest level is ", finest_level, ". Count levels from 0.");
  const auto check = [&] {
    if (finest_level > 0) detail::Refinement<Cell>::need_after(coarsest, finest_level).require();
  };
  coarsest.is_part() ? coarsest.part()->ranks->guard(check) : check();
  std::vector<Mesh<Cell>> meshes{coarsest};
  while (std::ssize(meshes) <= finest_level) meshes.push_back(refined(meshes.back()));
  return meshes;
}

}  // namespace excita
