#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/solver/cell_protocol.hpp"
#include "excita/solver/detail/cell_experiment.hpp"
#include "excita/solver/observer.hpp"

namespace excita {

/// Many uncoupled cells under one protocol, in vector lanes and on all threads. They differ in their noise
/// and their states, which for a Varying model include parameters. Each takes the steps that it would take as
/// a SingleCell, and the first has that one's noise. A step that throws leaves all as they were.
template <ReactionModel ModelType>
class CellPopulation {
  using Experiment = detail::CellExperiment<ModelType>;
  static constexpr int width = Experiment::T::width;

 public:
  using Model = ModelType;
  using State = std::array<double, num_fields<Model>>;

  CellPopulation(const Model& model, Index size, SingleCellOptions options = {})
      : now_{.dt = options.dt}, experiment_(model, std::move(options)), size_(size) {
    if (size < 1) throw InvalidInput("A population of ", size, " cells is empty. Give it one or more.");
    detail::allocating({"a population of", size, "cells", 2.0 * sizeof(State), "Take fewer"}, [&] {
      cells_.resize(detail::ceil_div(size, width));
      next_.resize(cells_.size());
    });
    set_state(rest_state(model));
  }

  /// The densities are each cell's numbers of channels.
  CellPopulation(const Model& model, Index size, const ChannelNoise& channels, SingleCellOptions options)
      : CellPopulation(model, size, std::move(options)) {
    experiment_.add_channels(channels);
  }

  /// The same for all cells. The clock stays as it is.
  void set_state(const State& state) {
    adopt([&](Index /*cell*/) -> const State& { return state; });
  }

  void set_states(const std::vector<State>& states) {
    if (std::ssize(states) != size_)
      throw InvalidInput("There are ", states.size(), " states for ", size_, " cells. Give one for each.");
    adopt([&](Index cell) -> const State& { return states[cell]; });
  }

  /// Gives one field of each cell k the value value_of(k).
  template <std::invocable<Index> ValueOf>
  void set_field(std::string_view name, const ValueOf& value_of) {
    const std::size_t c = detail::state_index<Model>(name);
    std::vector<State> changed = states();
    for (Index cell = 0; cell < size_; ++cell) changed[cell][c] = value_of(cell);
    set_states(changed);
  }

  void step() {
    const typename Experiment::Step shared = experiment_.step_at(now_);
    detail::for_each_chunk(cells_.size(), 4, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k)
        next_[k] = experiment_.stepped(cells_[k], shared, k * width, size_ - 1);
    });
    std::swap(cells_, next_);
    ++now_.step;
  }

  /// As a SingleCell's.
  template <Observer<CellPopulation>... Observers>
  void run_until(double end_time, Observers&&... observers) {
    detail::RunRecord record;
    detail::run_with_observers(
        *this, [&] { step(); }, record, end_time, observers...);
  }

  Index size() const { return size_; }
  double time() const { return now_.time(); }
  double dt() const { return now_.dt; }
  std::int64_t step_count() const { return now_.step; }
  const Model& model() const { return experiment_.model(); }

  std::vector<State> states() const {
    std::vector<State> all(size_);
    for (Index cell = 0; cell < size_; ++cell) all[cell] = cells_[cell / width].state(cell % width);
    return all;
  }

  /// Of a field, a current or a flux in each cell. Without a name, of the first field.
  std::vector<double> values(std::string_view name = {}) const {
    std::vector<double> all(cells_.size() * width);
    for (Index k = 0; k < cells_.size(); ++k)
      experiment_.value(cells_[k], name, time()).store(&all[k * width]);
    all.resize(size_);
    return all;
  }

 private:
  template <class StateOf>
  void adopt(const StateOf& state_of) {
    detail::check_states(model(), size_, state_of);
    for (Index k = 0; k < cells_.size(); ++k) {
      next_[k] = experiment_.cells_from(
          [&](int lane) -> const State& { return state_of(std::min(k * width + lane, size_ - 1)); }, time());
    }
    std::swap(cells_, next_);
  }

  Moment now_;
  Experiment experiment_;
  Index size_;
  detail::Buffer<typename Experiment::Cells> cells_, next_;
};

}  // namespace excita
