#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string_view>
#include <utility>

#include "excita/core/detail/denormals.hpp"
#include "excita/solver/cell_protocol.hpp"
#include "excita/solver/detail/cell_experiment.hpp"
#include "excita/solver/observer.hpp"

namespace excita {

/// A model's kinetics without a mesh, by the second-order method of Strang's Splitting. A rate that depends
/// on place is read at the origin. A step that throws leaves the state as it was.
template <ReactionModel ModelType>
class SingleCell {
  using Experiment = detail::CellExperiment<ModelType>;

 public:
  using Model = ModelType;
  using State = std::array<double, num_fields<Model>>;

  explicit SingleCell(const Model& model, SingleCellOptions options = {})
      : now_{.dt = options.dt}, experiment_(model, std::move(options)) {
    adopt(rest_state(model));
  }

  /// The densities are the cell's numbers of channels.
  SingleCell(const Model& model, const ChannelNoise& channels, SingleCellOptions options)
      : SingleCell(model, std::move(options)) {
    experiment_.add_channels(channels);
  }

  /// The clock stays as it is.
  void set_state(const State& state) {
    detail::check_states(model(), 1, [&](Index /*cell*/) -> const State& { return state; });
    adopt(state);
  }

  void set_state(std::initializer_list<double> state) {
    set_state(detail::state_from_list<Model>(std::span(state)));
  }

  void step() {
    const detail::FlushDenormals flush;
    cells_ = experiment_.stepped(cells_, experiment_.step_at(now_), 0, 0);
    state_ = cells_.state(0);
    ++now_.step;
  }

  /// As a Solver's. Of the library's observers it takes Trace, every() and ProgressBar.
  template <Observer<SingleCell>... Observers>
  void run_until(double end_time, Observers&&... observers) {
    detail::RunRecord record;
    detail::run_with_observers(
        *this, [&] { step(); }, record, end_time, observers...);
  }

  double time() const { return now_.time(); }
  double dt() const { return now_.dt; }
  std::int64_t step_count() const { return now_.step; }
  const Model& model() const { return experiment_.model(); }
  const State& state() const { return state_; }
  /// Of a field, a current or a flux. Without a name, of the first field.
  double value(std::string_view name = {}) const { return experiment_.value(cells_, name, time())[0]; }

 private:
  void adopt(const State& state) {
    cells_ = experiment_.cells_from([&](int /*lane*/) -> const State& { return state; }, time());
    state_ = cells_.state(0);
  }

  Moment now_;
  Experiment experiment_;
  typename Experiment::Cells cells_;  // models are written for packs, so each lane holds a copy
  State state_;
};

template <detail::NoModel Wrong>
SingleCell(const Wrong&, SingleCellOptions = {}) -> SingleCell<detail::StandInModel>;

}  // namespace excita
