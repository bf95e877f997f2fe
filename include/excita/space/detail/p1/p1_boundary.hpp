#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "excita/mesh/detail/named_parts.hpp"
#include "excita/space/detail/ordering/node_numbering.hpp"
#include "excita/space/spatial_operator.hpp"

namespace excita::detail {

/// The boundary terms of linear elements.
template <MeshCell Cell>
class P1Boundary {
 public:
  static constexpr int dim = Cell::space_dim;

  P1Boundary(const Mesh<Cell>& mesh, const Periodicity<Cell>& periodicity,
             const NodeNumbering<Cell>& numbering)
      : mesh_(mesh), periodicity_(periodicity), numbering_(numbering) {}

  /// Adds those of the operator's own conditions.
  void apply_conditions(SpatialOperator<dim>& result) const {
    fix_values(result);
    add_fluxes(result);
  }

 private:
  using Facet = typename Mesh<Cell>::Facet;

  EXCITA_RARE std::vector<Facet> facets_of(const BoundaryId& where) const {
    std::vector<Facet> facets = where.group ? boundary_facets(mesh_, *where.group) : outer_facets(mesh_);
    std::erase_if(facets, [&](const Facet& facet) { return periodicity_.is_glued(facet); });
    const auto touches_own_node = [&](const Facet& facet) {
      return std::any_of(facet.begin(), facet.end(), [&](int node) { return mesh_.owns_node(node); });
    };
    std::erase_if(facets, std::not_fn(touches_own_node));  // among them those where a part was cut off
    if (!holds_anywhere(mesh_, !facets.empty())) {
      throw InvalidInput("A condition is set on ", where.describe(), ", which is empty or periodic. ",
                         "Remove the condition, or choose another boundary.");
    }
    for (const Facet& facet : facets) {
      const Facet unknowns = numbering_.unknowns_at(facet);
      for (int k = 0; k < Cell::dim; ++k) {
        if (holds(numbering_.pattern, unknowns[k], unknowns[(k + 1) % Cell::dim])) continue;
        throw InvalidInput("A facet of ", where.describe(), ", at node ", mesh_.node_number(facet[k]), " ",
                           coordinates(mesh_.nodes()[facet[k]]), ", is no side of a cell. ",
                           "Mesh it together with the domain (in Gmsh: Curve In Surface).");
      }
    }
    return facets;
  }

  EXCITA_RARE std::vector<int> nodes_of(const BoundaryId& where) const {
    if (const NodeSet* set = where.group ? node_set_for(mesh_, *where.group) : nullptr) return set->members;
    std::vector<int> nodes;
    for (const Facet& facet : facets_of(where)) {
      for (const int node : facet) nodes.push_back(node);
    }
    return nodes;
  }

  EXCITA_RARE void fix_values(SpatialOperator<dim>& result) const {
    std::vector<bool> is_fixed(numbering_.node_of.size());
    for (int k = static_cast<int>(result.boundary.size()) - 1; k >= 0; --k) {
      if (!result.boundary[k].fixes_value) continue;
      for (const int node : nodes_of(result.boundary[k].where)) {
        const int unknown = numbering_.unknown_of[node];
        if (is_fixed[unknown]) continue;
        is_fixed[unknown] = true;
        result.fix(unknown, mesh_.nodes()[node], k);
      }
    }
  }

  /// The data of a flux are interpolated at the nodes.
  EXCITA_RARE void add_fluxes(SpatialOperator<dim>& result) const {
    for (int k = 0; k < static_cast<int>(result.boundary.size()); ++k) {
      const BoundaryCondition<dim>& condition = result.boundary[k];
      if (condition.fixes_value) continue;
      std::vector<int> probe_of(mesh_.num_nodes(), -1);
      for (const Facet& facet : facets_of(condition.where)) {
        const double measure = simplex_measure(mesh_.corners(facet));
        const auto share = [&](int i, int j) { return measure * mass_share<Cell::dim>(i, j); };
        const Facet unknowns = numbering_.unknowns_at(facet);
        add_block(result.matrix, unknowns, [&](int i, int j) { return condition.coefficient * share(i, j); });
        for (int j = 0; j < Cell::dim; ++j) {
          if (probe_of[facet[j]] < 0) {
            probe_of[facet[j]] = static_cast<int>(result.load_probes.size());
            result.load_probes.push_back({padded(mesh_.nodes()[facet[j]]), k});
          }
          for (int i = 0; i < Cell::dim; ++i)
            result.load_terms.push_back({unknowns[i], probe_of[facet[j]], share(i, j)});
        }
      }
    }
  }

  const Mesh<Cell>& mesh_;
  const Periodicity<Cell>& periodicity_;
  const NodeNumbering<Cell>& numbering_;
};

}  // namespace excita::detail
