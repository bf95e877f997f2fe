#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <optional>
#include <type_traits>
#include <vector>

#include "excita/core/detail/cloned.hpp"
#include "excita/model/rush_larsen.hpp"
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
      : model_(model) {
    const CellQuadrature* quadrature = space.reaction_quadrature();
    for (std::size_t c = 0; c < fields; ++c) {
      if (wanted && !(*wanted)[c]) continue;
      integrated_[c] = quadrature != nullptr && model.diffusivities()[c] > 0;
      has_nodal_fields_ = has_nodal_fields_ || !integrated_[c];
    }
    if (integrated_ != std::array<bool, fields>{})
      loads_ = Cloned<Loads>::make(space, *quadrature, integrated_, tissue);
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

  /// Calls body(entry, at(time)) for each block of a state, on all threads.
  template <class Body>
  void for_each_block(double time, const State& y, const Body& body) const {
    for_each_chunk(y[0].num_entries(), chunk_size, [&](Index begin, Index end) {
      const auto rates = at(time);
      for (Index entry = begin; entry < end; entry += Block::width) body(entry, rates);
    });
  }

  /// Takes some entries through steps of their nodal rates and of currents, which may be null.
  void advance(const CellSteps& steps, const std::array<const Values<Real>*, fields>& currents,
               const State& state, State& out, Index begin, Index end) const {
    constexpr Index length = 128;
    alignas(64) std::array<std::array<Real, length>, fields> middle;
    for (; begin < end; begin += length) {
      for (int number = 0; number < steps.count * steps.order; ++number) {
        const CellStage stage = stage_of(steps, number);
        std::array<StageField, fields> each;
        for (std::size_t c = 0; c < fields; ++c) {
          const Real* start = (number < steps.order ? state : out)[c].data() + begin;
          each[c] = {start, stage.reads_middle ? middle[c].data() : start,
                     stage.writes_middle ? middle[c].data() : out[c].data() + begin, currents[c]};
        }
        take_stage(at(stage.time), stage.h, each, begin, std::min(length, end - begin));
      }
    }
  }

  /// The derivative of the nodal rates along a direction.
  template <class Rates>
  [[gnu::flatten, gnu::noinline]] static Blocks slopes(const Rates& rates, Index entry, const State& y,
                                                       Blocks direction) {
    std::array<Dual<Block>, fields> duals;
    for (std::size_t c = 0; c < fields; ++c) duals[c] = {y[c].load(entry), direction[c]};
    duals = rates(entry, duals);
    for (std::size_t c = 0; c < fields; ++c) direction[c] = duals[c].slope;
    return direction;
  }

  /// Of all fields. Given a direction, their derivative along it.
  template <class... Direction>
  void write_nodal_rates(double time, const State& y, State& out, const Direction&... direction) const {
    for_each_block(time, y, [&](Index entry, const auto& rates) {
      Blocks result;
      if constexpr (sizeof...(direction) == 0)
        result = rates(entry, blocks_at(y, entry));
      else
        result = slopes(rates, entry, y, blocks_at(direction, entry)...);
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

  /// Where a stage finds and leaves one field.
  struct StageField {
    const Real *start, *at;
    Real* to;
    const Values<Real>* current;
  };

  template <class Rates>
  [[gnu::flatten, gnu::noinline]] static void take_stage(const Rates rates, double h,
                                                         const std::array<StageField, fields>& each,
                                                         Index first, Index count) {
    for (Index k = 0; k < count; k += Block::width) {
      Blocks y;
      EXCITA_UNROLL
      for (std::size_t c = 0; c < fields; ++c) y[c] = Block::load(each[c].at + k);
      rush_larsen<Model>(
          [&](const Blocks& cell) { return rates(first + k, cell); }, y, h,
          [&](std::size_t c) { return Block::load(each[c].start + k); },
          [&](std::size_t c) {
            return each[c].current != nullptr ? Vector::load_shared(*each[c].current, first + k) : Block(0);
          },
          [&](std::size_t c, const Block& result) {
            result.store(each[c].to + k);
            // The processor cannot follow so many streams by itself.
            EXCITA_UNROLL
            for (std::size_t byte = 2 * sizeof(Block); byte < 3 * sizeof(Block); byte += 64)
              prefetch(each[c].start + k, byte), prefetch(each[c].to + k, byte);
          });
    }
  }

  Model model_;
  std::array<bool, fields> integrated_{};
  bool has_nodal_fields_ = false;
  Cloned<Loads> loads_;
  std::array<Values<Real>, dim> places_;
};

}  // namespace excita::detail
