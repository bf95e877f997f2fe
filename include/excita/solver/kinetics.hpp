#pragma once

#include <array>
#include <functional>
#include <optional>
#include <type_traits>
#include <vector>

#include "excita/solver/reaction_loads.hpp"

namespace excita::detail {

/// A model's reaction on a space: nodal rates, and loads for the fields that the space integrates.
template <FiniteElementSpace Space, ReactionModel Model, int Lanes>
class Kinetics {
 public:
  static constexpr std::size_t fields = num_fields<Model>;
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  using State = std::array<Vector, fields>;
  using Block = typename Vector::Block;

  EXCITA_RARE Kinetics(const Space& space, const Model& model, const std::vector<bool>& tissue)
      : model_(model) {
    if (const CellQuadrature* quadrature = space.reaction_quadrature()) {
      for (std::size_t c = 0; c < fields; ++c) integrated_[c] = model.diffusivities()[c] > 0;
      loads_.emplace(space, *quadrature, integrated_, tissue);
    }
    if constexpr (HasLocalRate<Model>) {
      places_.fill(Values<Real>(space.num_unknowns()));
      for (Index i = 0; i < places_[0].num_entries(); ++i) {
        const Point<dim> x = space.position(space.value_of(std::min(i, space.num_unknowns() - 1)));
        for (int axis = 0; axis < dim; ++axis) places_[axis](i) = static_cast<Real>(x[axis]);
      }
    }
  }

  const Model& model() const { return model_; }
  bool is_integrated(std::size_t c) const { return integrated_[c]; }

  /// The rates of all fields on a block of entries, as a function of (entry, y) where y holds Blocks or their
  /// Duals. It has its own copy of the model, which tells the compiler that no store changes a parameter.
  auto at(double time) const {
    return [this, time,
            model = std::conditional_t<std::is_trivially_copyable_v<Model>, Model,
                                       std::reference_wrapper<const Model>>(model_)]<class T>(
               Index entry, const std::array<T, fields>& y) {
      return rate_of(static_cast<const Model&>(model), y, [&] {
        Site<T> site{{0, 0, 0}, time};
        for (int axis = 0; axis < dim; ++axis) site.x[axis] = Vector::load_shared(places_[axis], entry);
        return site;
      });
    };
  }

  /// Computes the loads or, given a direction, their derivative along it. Null if no field is integrated.
  template <class... Direction>
  const State* integrate(double time, const State& state, const Direction&... direction) {
    if (!loads_) return nullptr;
    loads_->compute(model_, time, state, direction...);
    return &loads_->loads();
  }

  /// Of the last integrate(); null for a nodal field.
  const Vector* load(std::size_t c) const { return integrated_[c] ? &loads_->loads()[c] : nullptr; }

 private:
  static constexpr int dim = Space::Cell::space_dim;

  Model model_;
  std::array<bool, fields> integrated_{};
  std::optional<ReactionLoads<Space, Model, Lanes>> loads_;
  std::array<Values<Real>, dim> places_;
};

}  // namespace excita::detail
