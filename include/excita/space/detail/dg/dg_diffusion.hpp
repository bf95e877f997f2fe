#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "excita/linalg/detail/dense/definiteness.hpp"
#include "excita/space/detail/dg/dg_sides.hpp"

namespace excita::detail {

/// The symmetric interior penalty form, with [w] the jump across a facet e:
///
///     sum_cells int K grad u . grad w - sum_e int ({K grad u . n} [w] + {K grad w . n} [u] - eta [u] [w]).
///
/// Each side's weight in the mean {.} is the other's share of their conductances n . K n (Ern, Stephansen and
/// Zunino 2009). A flux is projected onto polynomials within its cell before its trace is taken, so K is
/// never read on a facet, where it may jump. A Dirichlet facet has the data on its other side (Nitsche 1971).
template <SimplexCell Cell, int degree>
class DgDiffusion {
 public:
  using Sides = DgSides<Cell, degree>;
  using Operator = SpatialOperator<Cell::space_dim>;

  /// Without a `penalty`, eta is twice what the trace inequality asks for.
  DgDiffusion(const Sides& sides, std::optional<double> penalty)
      : sides_(sides), penalty_(penalty), tensor_of_(sides.transport().conductivity.on(sides.mesh())) {}

  EXCITA_RARE void add_to(Operator& result) {
    if (sides_.transport().diffusivity > 0) {
      for_each_cell([&](Index cell) { measure_conductances(cell); });
      for_each_cell([&](Index cell) { add_cell(cell, result); });
      if (penalty_) check_penalty(result.matrix);
    }
    sides_.for_each([&](Index side) { add_flux_conditions(side, result); });
  }

 private:
  using Element = DgElement<Cell, degree>;
  static constexpr int vertices = Cell::num_vertices, size = Element::size, facet_size = Element::facet_size;
  /// The integrals over a facet of each of the cell's fluxes times each of the facet's basis functions.
  using Fluxes = std::array<typename Element::FacetVector, size>;

  struct Coupling {
    double weight;     ///< Of this side in the mean.
    double least_eta;  ///< That is safe on any mesh (Warburton and Hesthaven 2003).
    double eta_per_penalty;
  };

  const Mesh<Cell>& mesh() const { return sides_.mesh(); }

  template <class Visit>
  void for_each_cell(const Visit& visit) const {
    for (Index cell = 0; cell < mesh().num_cells(); ++cell) {
      if (sides_.transport().holds_on(cell)) visit(cell);
    }
  }

  /// Calls visit(point, tensor) for the points of the cell's rule.
  template <class Visit>
  void for_each_point(Index cell, const Visit& visit) const {
    for (Index point = 0; point < element_.cell.rule.size(); ++point) {
      const Point<Cell::space_dim> x = mesh().position({cell, element_.cell.rule[point].barycentric});
      visit(point, tensor_of_.at(cell, &x));
    }
  }

  Corners<vertices> normals_of(Index cell) const {
    Corners<vertices> normals;
    for (int k = 0; k < vertices; ++k) normals[k] = sides_.geometry(cell * vertices + k).normal;
    return normals;
  }

  void measure_conductances(Index cell) {
    const Corners<vertices> normals = normals_of(cell);
    for_each_point(cell, [&](Index /*point*/, const auto& tensor) {
      for (int k = 0; k < vertices; ++k) {
        double& largest = conductances_[cell * vertices + k];
        largest =
            std::max(largest, sides_.transport().diffusivity * dot(normals[k], times(tensor, normals[k])));
      }
    });
  }

  Coupling coupling_of(Index side) const {
    const CellSide<Cell> facet = sides_.geometry(side);
    const Index other = sides_.across(side) != Sides::none ? sides_.across(side) : side;
    const double own = conductances_[side], far = conductances_[other];
    const double own_size = mesh().cell_measure(Sides::cell_of(side)),
                 far_size = mesh().cell_measure(Sides::cell_of(other));
    const double weight = far / (own + far), harmonic = 2 * weight * own;
    const double trace = vertices * degree * (degree + Cell::dim - 1) * facet.measure / Cell::dim;
    const double least =
        trace * (weight * weight * own / own_size + (1 - weight) * (1 - weight) * far / far_size);
    const double h = Cell::dim == 1 ? (own_size + far_size) / 2 : longest_edge(facet.corners);
    if (other == side) return {1, 2 * least, 2 * harmonic / h};
    return {weight, least, harmonic / h};
  }

  void add_cell(Index cell, Operator& result) const {
    const Corners<vertices> gradients = barycentric_gradients(mesh().corners(mesh().cells()[cell]));
    const Corners<vertices> normals = normals_of(cell);
    std::array<std::array<double, size>, size> stiffness{};
    std::array<Fluxes, vertices> fluxes{};
    for_each_point(cell, [&](Index point, const auto& tensor) {
      std::array<Vector3, size> slopes{};
      for (int j = 0; j < size; ++j) {
        for (int k = 0; k < vertices; ++k)
          slopes[j] = slopes[j] + element_.slopes[point][j][k] * gradients[k];
        const Vector3 flux = sides_.transport().diffusivity * times(tensor, slopes[j]);
        for (int i = 0; i <= j; ++i)
          stiffness[i][j] += element_.cell.rule[point].weight * dot(slopes[i], flux);
        for (int k = 0; k < vertices; ++k) {
          for (int f = 0; f < facet_size; ++f)
            fluxes[k][j][f] += element_.lifts[k][point][f] * dot(flux, normals[k]);
        }
      }
    });
    const int first = sides_.first_unknown(cell);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j)
        entry(result.matrix, first + i, first + j) +=
            mesh().cell_measure(cell) * stiffness[std::min(i, j)][std::max(i, j)];
    }
    for (int k = 0; k < vertices; ++k) add_side(cell * vertices + k, fluxes[k], result);
  }

  /// The terms with this side's flux, and the penalty in this side's equations.
  void add_side(Index side, const Fluxes& fluxes, Operator& result) const {
    const bool is_inner = sides_.across(side) != Sides::none;
    const int fixing = is_inner ? Sides::none : sides_.on(side).fixing;
    if (!is_inner && fixing == Sides::none) return;
    const Coupling coupling = coupling_of(side);
    const double measure = sides_.geometry(side).measure;
    const double eta = penalty_ ? *penalty_ * coupling.eta_per_penalty : 2 * coupling.least_eta;
    const auto own = sides_.unknowns_on(side), far = is_inner ? sides_.unknowns_across(side) : own;
    const int first = sides_.first_unknown(Sides::cell_of(side));
    const int probe = is_inner ? 0 : sides_.add_probes(side, fixing, result);
    const auto add_jump = [&](int row, int f, double factor) {
      entry(result.matrix, row, own[f]) += factor;
      if (is_inner)
        entry(result.matrix, row, far[f]) -= factor;
      else
        result.load_terms.push_back({row, probe + f, factor});
    };
    for (int f = 0; f < facet_size; ++f) {
      for (int g = 0; g < facet_size; ++g) add_jump(own[g], f, eta * measure * element_.facet.mass(f, g));
      for (int j = 0; j < size; ++j) {
        const double flux = coupling.weight * measure * fluxes[j][f];
        add_jump(first + j, f, -flux);
        entry(result.matrix, own[f], first + j) -= flux;
        if (is_inner) entry(result.matrix, far[f], first + j) += flux;
      }
    }
  }

  void add_flux_conditions(Index side, Operator& result) const {
    const auto conditions = sides_.on(side);
    if (conditions.fluxes.empty()) return;
    const auto own = sides_.unknowns_on(side);
    const auto mass = [&, measure = sides_.geometry(side).measure](int f, int g) {
      return measure * element_.facet.mass(f, g);
    };
    for (int f = 0; f < std::ssize(own); ++f) {
      for (int g = 0; g < std::ssize(own); ++g)
        entry(result.matrix, own[f], own[g]) += conditions.coefficient * mass(f, g);
    }
    for (const int condition : conditions.fluxes) {
      const int probe = sides_.add_probes(side, condition, result);
      for (int f = 0; f < facet_size; ++f) {
        for (int g = 0; g < facet_size; ++g) result.load_terms.push_back({own[f], probe + g, mass(f, g)});
      }
    }
  }

  /// Below the safe bound, the matrix itself decides.
  void check_penalty(const Sparse& matrix) const {
    double safe = 0;
    sides_.for_each([&](Index side) {
      const Coupling coupling = coupling_of(side);
      safe = std::max(safe, coupling.least_eta / coupling.eta_per_penalty * (1 - 1e-9));
    });
    if (*penalty_ >= safe || !is_indefinite(matrix)) return;
    throw InvalidInput("The penalty ", *penalty_,
                       " is too small for this mesh and conductivity: jumps between cells would grow. ",
                       "Use .penalty = ", std::ceil(safe),
                       ", or leave it out for a safe weight on each facet.");
  }

  const Sides& sides_;
  std::optional<double> penalty_;
  const Element& element_ = Element::get();
  CellTensors<Cell::space_dim> tensor_of_;
  std::vector<double> conductances_ =
      std::vector<double>(mesh().num_cells() * vertices);  // the largest n . K n behind each side
};

}  // namespace excita::detail
