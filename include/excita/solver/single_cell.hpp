#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/detail/denormals.hpp"
#include "excita/model/detail/gate_check.hpp"
#include "excita/model/detail/model_mistakes.hpp"
#include "excita/model/detail/parameter_fields.hpp"
#include "excita/model/rush_larsen.hpp"
#include "excita/solver/non_finite_state.hpp"
#include "excita/solver/observer.hpp"
#include "excita/solver/pulses.hpp"

namespace excita {

struct SingleCellOptions {
  double dt = 0.01;
  std::vector<Pulses> stimuli{};  ///< On the first field.
};

/// A model's kinetics without a mesh, by the second-order method of Strang's Splitting. A rate that depends
/// on place is read at the origin. A step that throws leaves the state as it was.
template <ReactionModel ModelType>
class SingleCell {
 public:
  using Model = ModelType;
  using State = std::array<double, num_fields<Model>>;

  explicit SingleCell(const Model& model, SingleCellOptions options = {})
      : model_(model),
        stimuli_(std::move(options.stimuli)),
        now_{.dt = options.dt},
        state_(rest_state(model)) {
    detail::check_model(model);
    detail::check_gates(model);
    require_positive("The time step dt", options.dt, "For cardiac cells take 0.01 ms.");
    for (std::size_t k = 0; k < stimuli_.size(); ++k) stimuli_[k].check(detail::text("Stimulus ", k));
  }

  /// The clock stays as it is.
  void set_state(const State& state) {
    for (std::size_t c = 0; c < state.size(); ++c)
      require_finite(detail::text("The initial ", Model::fields[c]), state[c]);
    detail::check_parameter_fields(model_, 1,
                                   [&](std::size_t c, std::ptrdiff_t /*place*/) { return state[c]; });
    state_ = state;
  }

  void set_state(std::initializer_list<double> state) {
    set_state(detail::state_from_list<Model>(std::span(state)));
  }

  void step() {
    const detail::FlushDenormals flush;
    double current = 0;
    for (const Pulses& stimulus : stimuli_) current += stimulus.mean_over(now_);
    const State next = stepped(current);
    for (std::size_t c = 0; c < next.size(); ++c) {
      if (!detail::is_finite(next[c]))
        throw NonFiniteState(Model::fields[c], next[c], 0, "the single cell", now_,
                             detail::is_unguarded(model_));
    }
    state_ = next;
    ++now_.step;
  }

  /// As a Solver's. Of the library's observers it takes Trace, every() and ProgressBar.
  template <Observer<SingleCell>... Observers>
  void run_until(double end_time, Observers&&... observers) {
    detail::RunRecord record;
    detail::run_with_observers(*this, record, end_time, observers...);
  }

  double time() const { return now_.time(); }
  double dt() const { return now_.dt; }
  std::int64_t step_count() const { return now_.step; }
  const Model& model() const { return model_; }
  const State& state() const { return state_; }
  /// Without a name, of the first field.
  double value(std::string_view name = {}) const { return state_[detail::state_index<Model>(name)]; }

 private:
  /// Models are written for packs, and this is the narrowest that fills a register.
  using Number = Pack<double, 2>;
  using Numbers = std::array<Number, num_fields<Model>>;
  static_assert(detail::compiles_rate_first<Number, Model>());

  [[gnu::flatten, gnu::noinline]] State stepped(double current) const {
    State shares = stimulus_shares(model_), result = state_;
    shares[0] = 1;
    for (int number = 0; number < 2; ++number) {
      const detail::CellStage stage = detail::stage_of({time(), dt(), 1, 2}, number);
      const auto rate_at = [&](const Numbers& at) {
        return detail::rate_of(model_, at, [&] { return Site<Number>{{0, 0, 0}, stage.time}; });
      };
      Numbers y;
      std::copy(result.begin(), result.end(), y.begin());
      detail::rush_larsen<Model>(
          rate_at, y, stage.h, [&](std::size_t c) { return Number(state_[c]); },
          [&](std::size_t c) { return Number(current * shares[c]); },
          [&](std::size_t c, const Number& value) { result[c] = value[0]; });
    }
    return result;
  }

  Model model_;
  std::vector<Pulses> stimuli_;
  Moment now_;
  State state_;
};

template <detail::NoModel Wrong>
SingleCell(const Wrong&, SingleCellOptions = {}) -> SingleCell<detail::StandInModel>;

}  // namespace excita
