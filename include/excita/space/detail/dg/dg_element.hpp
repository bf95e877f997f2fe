#pragma once

#include <array>
#include <numeric>

#include "excita/linalg/detail/dense/small_matrix.hpp"
#include "excita/mesh/detail/quadrature.hpp"
#include "excita/space/detail/dg/lagrange_basis.hpp"

namespace excita::detail {

/// A rule on a simplex, a point included, that is exact up to a degree.
template <int Vertices>
Buffer<QuadraturePoint<Vertices>> rule_of_degree(int degree) {
  if constexpr (Vertices == 1) {
    Buffer<QuadraturePoint<1>> point;
    point.push_back({{1}, 1});
    return point;
  } else {
    return degree <= 5 ? quadrature_rule<Vertices>() : collapsed_rule<Vertices>((degree + Vertices) / 2);
  }
}

/// A Lagrange basis at the points of a rule, on a simplex of measure 1.
template <int Vertices, int degree>
struct TabulatedBasis {
  using Basis = LagrangeBasis<Vertices, degree>;
  static constexpr int size = Basis::size;

  EXCITA_RARE explicit TabulatedBasis(int exact_to) : rule(rule_of_degree<Vertices>(exact_to)), mass(size) {
    mass.reset(size);
    for (const auto& [at, weight] : rule) {
      values.push_back(Basis::values(at));
      for (int i = 0; i < size; ++i) {
        for (int j = 0; j < size; ++j) mass(i, j) += weight * (values.back()[i] * values.back()[j]);
        integrals[i] += weight * values.back()[i];
      }
    }
    inverse_mass = mass;
    inverse_mass.invert();
  }

  /// What the value at a point of the rule adds to the coefficients of the L2 projection.
  std::array<double, size> projection_weights(Index point) const {
    std::array<double, size> weights{};
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) weights[i] += inverse_mass(i, j) * rule[point].weight * values[point][j];
    }
    return weights;
  }

  Buffer<QuadraturePoint<Vertices>> rule;
  Buffer<std::array<double, size>> values;  ///< At each point.
  std::array<double, size> integrals{};
  SmallMatrix mass, inverse_mass;
};

/// What all cells of a discontinuous space share. Facet k of a cell has the vertices k + 1, k + 2, ... in
/// turn, and on it the cell's basis is the facet's own.
template <SimplexCell Cell, int degree>
class DgElement {
 public:
  static constexpr int vertices = Cell::num_vertices;
  using Basis = LagrangeBasis<vertices, degree>;
  using FacetBasis = LagrangeBasis<vertices - 1, degree>;
  static constexpr int size = Basis::size, facet_size = FacetBasis::size;
  using FacetVector = std::array<double, facet_size>;

  static const DgElement& get() {
    static const DgElement element;
    return element;
  }

  static constexpr int vertex_of(int facet, int corner) { return (facet + 1 + corner) % vertices; }

  TabulatedBasis<vertices, degree> cell{2 * degree + 1};
  TabulatedBasis<vertices - 1, degree> facet{2 * degree + 1};
  Buffer<std::array<typename Basis::Barycentric, size>> slopes;  ///< At the cell's points.
  /// For each facet, the cell's node at each of its own.
  std::array<std::array<int, facet_size>, vertices> facet_nodes{};
  /// For each facet and each of the cell's points: what the value there adds to the facet's integrals of its
  /// basis times the projection of those values onto polynomials of one degree less.
  std::array<Buffer<FacetVector>, vertices> lifts;

 private:
  EXCITA_RARE DgElement() {
    for (const auto& point : cell.rule) slopes.push_back(Basis::slopes(point.barycentric));
    for (int k = 0; k < vertices; ++k) {
      for (int f = 0; f < facet_size; ++f)
        facet_nodes[k][f] = Basis::index_of(in_cell(k, FacetBasis::nodes[f]));
      tabulate_lift(k);
    }
  }

  template <class T>
  static std::array<T, vertices> in_cell(int facet, const std::array<T, vertices - 1>& coordinates) {
    std::array<T, vertices> result{};
    for (int corner = 0; corner + 1 < vertices; ++corner)
      result[vertex_of(facet, corner)] = coordinates[corner];
    return result;
  }

  void tabulate_lift(int k) {
    lifts[k].resize(cell.rule.size());
    const auto tabulate = [&](const auto& projection_at) {
      for (Index point = 0; point < cell.rule.size(); ++point) {
        for (Index q = 0; q < facet.rule.size(); ++q) {
          const double trace =
              facet.rule[q].weight * projection_at(point, in_cell(k, facet.rule[q].barycentric));
          for (int f = 0; f < facet_size; ++f) lifts[k][point][f] += trace * facet.values[q][f];
        }
      }
    };
    if constexpr (degree == 1) {
      tabulate([&](Index point, const auto& /*at*/) { return cell.rule[point].weight; });
    } else {
      const TabulatedBasis<vertices, degree - 1> lower(2 * degree + 1);
      tabulate([&](Index point, const auto& at) {
        const auto coefficients = lower.projection_weights(point);
        const auto values = LagrangeBasis<vertices, degree - 1>::values(at);
        return std::inner_product(values.begin(), values.end(), coefficients.begin(), 0.0);
      });
    }
  }
};

}  // namespace excita::detail
