#pragma once

#include <algorithm>
#include <array>

#include "excita/mesh/detail/cell_sides.hpp"
#include "excita/space/detail/dg/dg_element.hpp"
#include "excita/space/detail/ordering/cell_layout.hpp"
#include "excita/space/detail/side_conditions.hpp"
#include "excita/space/spatial_operator.hpp"

namespace excita::detail {

/// How the cells of a discontinuous space meet each other and the boundary under one Transport.
template <SimplexCell Cell, int degree>
class DgSides : public SideConditions<Cell> {
  using Conditions = SideConditions<Cell>;

 public:
  using Element = DgElement<Cell, degree>;
  using Conditions::across, Conditions::cell_of, Conditions::facet_of, Conditions::none;
  using Unknowns = std::array<int, Element::facet_size>;
  using FacetCorners = std::array<int, Cell::dim>;

  DgSides(const CellLayout<Cell>& layout, const Transport<Cell>& transport)
      : Conditions(layout.mesh, layout.neighbours, transport), layout_(layout), transport_(transport) {}

  const Mesh<Cell>& mesh() const { return layout_.mesh; }
  const Transport<Cell>& transport() const { return transport_; }
  CellSide<Cell> geometry(Index side) const { return {mesh(), cell_of(side), facet_of(side)}; }

  /// The others of the cell follow it.
  int first_unknown(Index cell) const { return layout_.unknown_of[cell * Element::size]; }

  /// At a facet's nodes.
  Unknowns unknowns_on(Index side) const {
    Unknowns unknowns = Element::get().facet_nodes[facet_of(side)];
    for (int& unknown : unknowns) unknown += first_unknown(cell_of(side));
    return unknowns;
  }

  /// The neighbour's at the same nodes.
  Unknowns unknowns_across(Index side) const {
    const FacetCorners corners = corners_across(side);
    const Unknowns theirs = unknowns_on(across(side));
    Unknowns unknowns{};
    for (int f = 0; f < Element::facet_size; ++f)
      unknowns[f] = theirs[Element::FacetBasis::index_of(moved(Element::FacetBasis::nodes[f], corners))];
    return unknowns;
  }

  /// Which corner of the neighbour's facet each of this one's is.
  FacetCorners corners_across(Index side) const {
    FacetCorners own = nodes_of(side), theirs = nodes_of(across(side)), corners{};
    if (sorted(own) != sorted(theirs)) {
      for (FacetCorners* facet : {&own, &theirs}) {
        for (int& node : *facet) node = layout_.periodicity.original(node);
      }
    }
    for (int k = 0; k < Cell::dim; ++k) {
      if (std::count(own.begin(), own.end(), own[k]) > 1) {
        throw InvalidInput("Cell ", mesh().cell_number(cell_of(side)),
                           " spans a whole period. Use three cells or more along it.");
      }
      corners[k] = static_cast<int>(std::find(theirs.begin(), theirs.end(), own[k]) - theirs.begin());
    }
    return corners;
  }

  /// Coordinates on a facet, as the neighbour has them.
  template <class T>
  static std::array<T, Cell::dim> moved(const std::array<T, Cell::dim>& coordinates,
                                        const FacetCorners& corners) {
    std::array<T, Cell::dim> result{};
    for (int k = 0; k < Cell::dim; ++k) result[corners[k]] = coordinates[k];
    return result;
  }

  Vector3 point_on(Index side, const std::array<double, Cell::dim>& barycentric) const {
    const Corners<Cell::dim> corners = mesh().corners(nodes_of(side));
    Vector3 x;
    for (int k = 0; k < Cell::dim; ++k) x = x + barycentric[k] * corners[k];
    return x;
  }

  /// Zeros wherever a term can fall: within a cell, and between it and the near facets of its neighbours.
  Sparse pattern() const {
    const Index size = std::ssize(layout_.value_of);
    Sparse matrix = sparse_from_terms(
        size, size, size * (Element::size + Cell::num_vertices * Element::facet_size),
        [&](Index row, const auto& add) {
          const Index cell = layout_.value_of[row] / Element::size;
          const auto add_cell = [&](Index which) {
            for (int j = 0; j < Element::size; ++j) add(first_unknown(which) + j, 1);
          };
          add_cell(cell);
          for (Index side = cell * Cell::num_vertices; cell_of(side) == cell; ++side) {
            if (across(side) == none) continue;
            for (const int unknown : unknowns_on(across(side))) add(unknown, 1);
            if (const Unknowns own = unknowns_on(side); std::count(own.begin(), own.end(), row) > 0)
              add_cell(cell_of(across(side)));
          }
        });
    std::fill_n(matrix.valuePtr(), matrix.nonZeros(), 0.0);
    return matrix;
  }

  /// Adds the probes that read a condition's data at a facet's nodes, and returns the first.
  int add_probes(Index side, int condition, SpatialOperator<Cell::space_dim>& result) const {
    for (int f = 0; f < Element::facet_size; ++f)
      result.load_probes.push_back({point_on(side, Element::FacetBasis::place_of(f)), condition});
    return static_cast<int>(result.load_probes.size()) - Element::facet_size;
  }

  /// Calls visit(side) for those of the cells that count.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (Index side = 0; side < mesh().num_cells() * Cell::num_vertices; ++side) {
      if (transport_.holds_on(cell_of(side))) visit(side);
    }
  }

 private:
  FacetCorners nodes_of(Index side) const {
    FacetCorners nodes{};
    for (int k = 0; k < Cell::dim; ++k)
      nodes[k] = mesh().cells()[cell_of(side)][Element::vertex_of(facet_of(side), k)];
    return nodes;
  }

  const CellLayout<Cell>& layout_;
  const Transport<Cell>& transport_;
};

}  // namespace excita::detail
