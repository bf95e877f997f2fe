#pragma once

#include <array>

#include "excita/space/detail/dg/dg_sides.hpp"

namespace excita::detail {

/// Upwind advection, -sum_cells int u q . grad w + sum_facets int (q . n) u_upwind [w]. What flows in through
/// the boundary has the Dirichlet data, or without them the value inside.
template <SimplexCell Cell, int degree>
class DgAdvection {
 public:
  using Sides = DgSides<Cell, degree>;
  using Operator = SpatialOperator<Cell::space_dim>;

  explicit DgAdvection(const Sides& sides) : sides_(sides) {}

  EXCITA_RARE void add_to(Operator& result) const {
    sides_.for_each([&](Index side) {
      if (Sides::facet_of(side) == 0) add_cell(Sides::cell_of(side), result.matrix);
      add_side(side, result);
    });
  }

 private:
  using Element = DgElement<Cell, degree>;

  Vector3 velocity(Index cell, const Vector3& x) const {
    return sides_.transport().velocity.at(sides_.mesh(), cell, x);
  }

  void add_cell(Index cell, Sparse& matrix) const {
    const Mesh<Cell>& mesh = sides_.mesh();
    const auto gradients = barycentric_gradients(mesh.corners(mesh.cells()[cell]));
    const int first = sides_.first_unknown(cell);
    for (Index point = 0; point < element_.cell.rule.size(); ++point) {
      const auto& [at, weight] = element_.cell.rule[point];
      const Vector3 q = weight * mesh.cell_measure(cell) * velocity(cell, padded(mesh.position({cell, at})));
      for (int i = 0; i < Element::size; ++i) {
        double along = 0;
        for (int k = 0; k < Cell::num_vertices; ++k)
          along += element_.slopes[point][i][k] * dot(q, gradients[k]);
        double* row = &entry(matrix, first + i, first);
        for (int j = 0; j < Element::size; ++j) row[j] -= along * element_.cell.values[point][j];
      }
    }
  }

  double outflow(Index side, const std::array<double, Cell::dim>& at) const {
    return dot(velocity(Sides::cell_of(side), sides_.point_on(side, at)), sides_.geometry(side).normal);
  }

  void add_side(Index side, Operator& result) const {
    const int other = sides_.across(side), fixing = sides_.on(side).fixing;
    const bool is_inner = other != Sides::none;
    const auto own = sides_.unknowns_on(side), upstream = is_inner ? sides_.unknowns_across(side) : own;
    const auto corners = is_inner ? sides_.corners_across(side) : typename Sides::FacetCorners{};
    std::array<typename Element::FacetVector, Element::facet_size> leaving{}, entering{};
    for (Index point = 0; point < element_.facet.rule.size(); ++point) {
      const auto& [at, weight] = element_.facet.rule[point];
      // Both cells compute this alike, so what leaves the one enters the other.
      const double speed =
          is_inner ? (outflow(side, at) - outflow(other, Sides::moved(at, corners))) / 2 : outflow(side, at);
      const double flow = speed * weight * sides_.geometry(side).measure;
      const auto& values = element_.facet.values[point];
      for (int f = 0; f < Element::facet_size; ++f) {
        for (int g = 0; g < Element::facet_size; ++g)
          (flow > 0 ? leaving : entering)[f][g] += flow * values[f] * values[g];
      }
    }
    const int probe = fixing != Sides::none ? sides_.add_probes(side, fixing, result) : 0;
    for (int f = 0; f < Element::facet_size; ++f) {
      for (int g = 0; g < Element::facet_size; ++g) {
        entry(result.matrix, own[f], own[g]) += leaving[f][g];
        if (fixing == Sides::none)
          entry(result.matrix, own[f], upstream[g]) += entering[f][g];
        else
          result.load_terms.push_back({own[f], probe + g, -entering[f][g]});
      }
    }
  }

  const Sides& sides_;
  const Element& element_ = Element::get();
};

}  // namespace excita::detail
