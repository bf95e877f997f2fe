#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "excita/core/detail/cloned.hpp"
#include "excita/model/rush_larsen.hpp"
#include "excita/solver/detail/mixed_stage.hpp"
#include "excita/solver/detail/reaction_loads.hpp"

namespace excita::detail {

template <class Vector, std::size_t Fields>
EXCITA_INLINE std::array<typename Vector::Block, Fields> blocks_at(const std::array<Vector, Fields>& state,
                                                                   Index entry) {
  std::array<typename Vector::Block, Fields> blocks;
  for (std::size_t c = 0; c < Fields; ++c) blocks[c] = state[c].load(entry);
  return blocks;
}

/// A model's reaction on a space or a Patch: nodal rates, and loads for the fields that the space integrates.
template <class Space, ReactionModel Model, int Lanes>
class Kinetics {
 public:
  static constexpr std::size_t fields = num_fields<Model>;
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  using State = std::array<Vector, fields>;
  using Block = typename Vector::Block;
  using Blocks = std::array<Block, fields>;

  /// Loads are computed only for the fields that are `wanted`, if that is given.
  EXCITA_RARE Kinetics(const Space& space, const Model& model, const std::vector<bool>& tissue,
                       const std::optional<std::array<bool, fields>>& wanted = {})
      : model_(model), is_voltage_gate_(voltage_gate_flags(model)) {
    const CellQuadrature* quadrature = space.reaction_quadrature();
    for (std::size_t c = 0; c < fields; ++c) {
      if (wanted && !(*wanted)[c]) continue;
      integrated_[c] = quadrature != nullptr && model.diffusivities()[c] > 0;
      has_nodal_fields_ = has_nodal_fields_ || !integrated_[c];
    }
    if (integrated_ != std::array<bool, fields>{}) {
      require_reaction_within_cells(space);
      loads_ = Cloned<Loads>::make(space, *quadrature, integrated_, tissue);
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
  /// Duals.
  auto at([[maybe_unused]] double time) const {
    if constexpr (HasLocalRate<Model>) {
      return [this, time, model = KernelModel<Model>(model_)]<class T>(Index entry,
                                                                       const std::array<T, fields>& y) {
        Site<T> site{{0, 0, 0}, time};
        for (int axis = 0; axis < dim; ++axis) site.x[axis] = Vector::load_shared(places_[axis], entry);
        return static_cast<const Model&>(model).rate(y, site);
      };
    } else {
      return UniformRates<Model>{model_};
    }
  }

  /// Calls body(entry, at(time)) for each block of a state, on all threads.
  template <class Body>
  void for_each_block(double time, const State& y, const Body& body) const {
    for_each_chunk(y[0].num_entries(), chunk_size, [&](Index begin, Index end) {
      const auto rates = at(time);
      for (Index entry = begin; entry < end; entry += Block::width) body(entry, rates);
    });
  }

  /// Takes some entries through steps of their nodal rates and of currents, which may be null.
  void advance(const CellSteps& steps, const std::array<const Vector*, fields>& currents, const State& state,
               State& out, Index begin, Index end) const {
    constexpr Index length = stage_length;
    alignas(64) static constexpr std::array<Real, length> no_current{};
    alignas(64) std::array<std::array<Real, length>, fields> middle;
    Coordinates<Real> coordinates{.lanes = Lanes};
    for (int axis = 0; axis < dim; ++axis) coordinates.axes[axis] = places_[axis].data();
    // A current on a voltage gate joins its opening, which the tables hold only within their factors.
    const CellTables* tables = steps.tables;
    for (std::size_t c = 0; c < fields; ++c) tables = is_voltage_gate_[c] && currents[c] ? nullptr : tables;
    for (; begin < end; begin += length) {
      const Index count = std::min(length, end - begin);
      std::array<const Real*, fields> current;
      for (std::size_t c = 0; c < fields; ++c)
        current[c] = currents[c] == nullptr ? no_current.data() : currents[c]->data() + begin;
      for (int number = 0; number < steps.count * steps.order; ++number) {
        const CellStage stage = stage_of(steps, number);
        std::array<StageField<Real>, fields> each;
        for (std::size_t c = 0; c < fields; ++c) {
          const Real* start = (number < steps.order ? state : out)[c].data() + begin;
          each[c] = {start, stage.reads_middle ? middle[c].data() : start, current[c],
                     stage.writes_middle ? middle[c].data() : out[c].data() + begin};
        }
        take_stage(model_, stage, tables, each.data(), coordinates, begin, count);
      }
    }
  }

  /// Of all fields. Given a direction, their derivative along it.
  template <class... Direction>
  void write_nodal_rates(double time, const State& y, State& out, const Direction&... direction) const {
    for_each_block(time, y, [&](Index entry, const auto& rates) {
      Blocks result;
      if constexpr (sizeof...(direction) == 0)
        result = rates(entry, blocks_at(y, entry));
      else
        result = slopes(rates, entry, blocks_at(y, entry), blocks_at(direction, entry)...);
      for (std::size_t c = 0; c < fields; ++c) out[c].store(entry, result[c]);
    });
  }

  /// Likewise, with its load in place of an integrated field's rate.
  template <class... Direction>
  void write_terms(double time, const State& y, State& out, const Direction&... direction) {
    if (has_nodal_fields_) write_nodal_rates(time, y, out, direction...);
    integrate(time, y, direction...);
    for (std::size_t c = 0; c < fields; ++c) {
      if (integrated_[c]) out[c] = *load(c);
    }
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
  using Loads = ReactionLoads<Space, Model, Lanes>;
  static constexpr int dim = Space::Cell::space_dim;

  static void require_reaction_within_cells([[maybe_unused]] const Space& space) {
    if constexpr (HasMixedCells<Model> && FiniteElementSpace<Space>) {
      if (Space::values_lie_on != ValuesOn::nodes) return;
      throw InvalidInput("Between the nodes of two different cells there is no state to integrate. With ",
                         "MixedCells, leave the space's .reaction at Reaction::nodal.");
    }
  }

  Model model_;
  std::array<bool, fields> is_voltage_gate_, integrated_{};
  bool has_nodal_fields_ = false;
  Cloned<Loads> loads_;
  std::array<Values<Real>, dim> places_;
};

}  // namespace excita::detail
