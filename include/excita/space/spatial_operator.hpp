#pragma once

#include <vector>

#include "excita/linalg/sparse.hpp"
#include "excita/mesh/detail/vector3.hpp"
#include "excita/space/boundary.hpp"

namespace excita {

/// What a space makes of one field's Transport: the A and b of
/// M dy/dt = -A y + b, and the unknowns that the conditions fix.
template <int Dim>
struct SpatialOperator {
  /// A place at which the data of boundary[condition] are read.
  struct Probe {
    detail::Vector3 x;
    int condition;
  };

  /// b at the unknown gains weight times the data at load_probes[probe].
  struct LoadTerm {
    int unknown, probe;
    double weight;
  };

  Sparse matrix;
  bool is_symmetric = true;
  bool is_conservative = false;  ///< Solves must then keep the balance of mass to rounding.
  std::vector<BoundaryCondition<Dim>> boundary;
  std::vector<int> fixed;  ///< Each takes the value at its probe.
  detail::Buffer<Probe> fixed_probes;
  detail::Buffer<Probe> load_probes;
  detail::Buffer<LoadTerm> load_terms;
  bool has_line_elements = false;  ///< The matrix holds those of the mesh.

  /// The unknown takes the value that boundary[condition] has at x. Fix each unknown once.
  void fix(int unknown, const Point<Dim>& x, int condition) {
    fixed.push_back(unknown);
    fixed_probes.push_back({detail::padded(x), condition});
  }

  /// b at the unknown gains `weight` times the data that boundary[condition] has at x.
  void add_load(int unknown, const Point<Dim>& x, int condition, double weight) {
    load_terms.push_back({unknown, static_cast<int>(load_probes.size()), weight});
    load_probes.push_back({detail::padded(x), condition});
  }

  /// The unknowns that a condition ties to a value, so that a constant is no solution.
  std::vector<bool> grounded() const {
    std::vector<bool> is_grounded(matrix.rows());
    for (const int unknown : fixed) is_grounded[unknown] = true;
    for (const LoadTerm& term : load_terms) {
      const BoundaryCondition<Dim>& condition = boundary[load_probes[term.probe].condition];
      if (condition.fixes_value || condition.coefficient > 0) is_grounded[term.unknown] = true;
    }
    return is_grounded;
  }

  /// What the boundary conditions add to the sum of each row of the matrix: b for data that a field of ones
  /// meets.
  std::vector<double> boundary_leaks() const {
    std::vector<double> leaks(matrix.rows());
    for (const LoadTerm& term : load_terms) {
      const BoundaryCondition<Dim>& condition = boundary[load_probes[term.probe].condition];
      leaks[term.unknown] += term.weight * (condition.fixes_value ? 1 : condition.coefficient);
    }
    return leaks;
  }

  /// Fixes more unknowns, unless a condition has done so.
  void hold(const std::vector<int>& unknowns, double value) {
    std::vector<bool> is_fixed(matrix.rows());
    for (const int unknown : fixed) is_fixed[unknown] = true;
    for (const int unknown : unknowns) {
      if (is_fixed[unknown]) continue;
      fixed.push_back(unknown);
      fixed_probes.push_back({{}, static_cast<int>(boundary.size())});
    }
    boundary.push_back(dirichlet(whole_boundary, value));
  }

  double read(const Probe& probe, double time) const {
    return boundary[probe.condition].value(detail::unpadded<Dim>(probe.x), time);
  }
};

}  // namespace excita
