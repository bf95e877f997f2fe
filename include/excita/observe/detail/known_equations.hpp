#pragma once

#include "excita/solver/medium.hpp"

namespace excita::detail {

/// Tells whether a run has the equations from which a measure was prepared. Copies of a solver, and the
/// samples of its ensembles, share one Medium. The points of a sweep and random tissues each have their own.
template <MeshCell Cell>
class KnownEquations {
 public:
  explicit KnownEquations(const Medium<Cell>& medium)
      : medium_(&medium), conductivity_(medium.conductivity) {}

  /// A later Medium may take the address of one that is gone, so the conductivity is compared too. That may
  /// happen on some ranks alone, and all must decide alike.
  bool are_those_of(const Mesh<Cell>& mesh, const Medium<Cell>& medium) const {
    return !holds_anywhere(mesh, &medium != medium_ || !medium.conductivity.is_same_as(conductivity_));
  }

 private:
  const Medium<Cell>* medium_;  // only compared
  Conductivity<Cell> conductivity_;
};

}  // namespace excita::detail
