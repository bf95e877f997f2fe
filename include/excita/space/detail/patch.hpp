#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita::detail {

/// The part of a space that a reaction needs in order to be known at some unknowns, numbered afresh in
/// the same order.
template <FiniteElementSpace Space>
class Patch {
 public:
  using Cell = typename Space::Cell;
  using Real = typename Space::Real;

  /// The nodal rates are wanted at the unknowns marked in `nodal`, and the loads at those in `loaded`. Only
  /// the cells of `tissue` count, unless that is empty.
  Patch(const Space& space, const std::vector<bool>& nodal, const std::vector<bool>& loaded,
        const std::vector<bool>& tissue)
      : space_(space) {
    Shared shared{{}, std::vector<int>(space.num_unknowns(), -1), {}};
    std::vector<bool> is_included = nodal;
    if (const CellQuadrature* whole = space.reaction_quadrature()) {
      CellQuadrature& part = shared.rule = {whole->per_cell, {}, {}, {}, {}, whole->weights, whole->basis};
      for (std::size_t cell = 0, count = whole->per_cell; cell < whole->cells.size(); ++cell) {
        const std::span<const int> unknowns(&whole->unknowns[cell * count], count);
        if (!tissue.empty() && !tissue[whole->cells[cell]]) continue;
        if (std::none_of(unknowns.begin(), unknowns.end(), [&](int unknown) { return loaded[unknown]; }))
          continue;
        for (std::size_t k = 0; k < count; ++k) {
          is_included[unknowns[k]] = true;
          part.unknowns.push_back(unknowns[k]);
          part.values.push_back(whole->values[cell * count + k]);
        }
        part.cells.push_back(whole->cells[cell]);
        part.measures.push_back(whole->measures[cell]);
      }
    }
    for (int unknown = 0; unknown < space.num_unknowns(); ++unknown) {
      if (!is_included[unknown]) continue;
      shared.place_of[unknown] = static_cast<int>(shared.unknowns.size());
      shared.unknowns.push_back(unknown);
    }
    for (int& unknown : shared.rule.unknowns) unknown = shared.place_of[unknown];
    shared_ = share<const Shared>(std::move(shared));
  }

  Index num_unknowns() const { return std::ssize(shared_->unknowns); }
  /// The space's number for one of these.
  int whole_unknown(Index unknown) const { return shared_->unknowns[unknown]; }
  int place_of(Index whole_unknown) const { return shared_->place_of[whole_unknown]; }

  Index value_of(Index unknown) const { return space_.value_of(whole_unknown(unknown)); }
  Point<Cell::space_dim> position(Index value) const { return space_.position(value); }
  const CellQuadrature* reaction_quadrature() const {
    return space_.reaction_quadrature() != nullptr ? &shared_->rule : nullptr;
  }

 private:
  struct Shared {
    std::vector<int> unknowns, place_of;
    CellQuadrature rule;
  };

  Space space_;
  std::shared_ptr<const Shared> shared_;
};

}  // namespace excita::detail
