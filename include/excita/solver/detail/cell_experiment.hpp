#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/model/detail/cell_outputs.hpp"
#include "excita/model/detail/parameter_fields.hpp"
#include "excita/noise/channel_noise.hpp"
#include "excita/random/normals.hpp"
#include "excita/solver/cell_protocol.hpp"
#include "excita/solver/detail/cell_lanes.hpp"
#include "excita/solver/non_finite_state.hpp"

namespace excita::detail {

/// The first start or end of a pulse after `time`, or any later time if there is none.
inline double next_edge(const Pulses& pulses, double time) {
  const double passed =
      pulses.period > 0 ? std::max(std::floor((time - pulses.start) / pulses.period), 0.0) : 0;
  for (const double number : {passed, passed + 1}) {
    const double start = pulses.start + number * pulses.period;
    if (start > time) return start;
    if (start + pulses.duration > time) return start + pulses.duration;
  }
  return std::numeric_limits<double>::max();
}

inline double amplitude_at(const Pulses& pulses, double time) {
  const double since = time - pulses.start,
               number = pulses.period > 0 ? std::floor(since / pulses.period) : 0;
  const bool is_in_train = since >= 0 && (pulses.count == 0 || number < static_cast<double>(pulses.count));
  return is_in_train && since - number * pulses.period < pulses.duration ? pulses.amplitude : 0;
}

/// Cells of one model under stimuli, noise and a clamp, for SingleCell and CellPopulation.
template <ReactionModel Model>
class CellExperiment {
  using Lanes = CellLanes<Model>;

 public:
  using T = typename Lanes::T;
  using Numbers = typename Lanes::Numbers;
  using State = std::array<double, num_fields<Model>>;

  /// A register's worth of cells.
  struct Cells {
    Numbers y;
    T proposal;  ///< For the next adaptive step.

    State state(int lane) const {
      State values;
      for (std::size_t c = 0; c < y.size(); ++c) values[c] = y[c][lane];
      return values;
    }
  };

  EXCITA_RARE CellExperiment(const Model& model, SingleCellOptions options)
      : options_(checked(std::move(options))), lanes_(model, step_of_tables(options_)) {
    for (const CellNoise& noise : options_.noise) noisy_fields_.push_back(state_index<Model>(noise.field));
  }

  const Model& model() const { return lanes_.model(); }

  /// Only the programs that call this compile the channels' step.
  EXCITA_RARE void add_channels(const ChannelNoise& noise) {
    fluctuate_ = [channels = Channels<Model>(model(), noise, options_.dt, 1), seed = noise.seed,
                  steps = PathSteps(options_.dt, noise.path_dt), is_adaptive = options_.accuracy > 0](
                     const Moment& now, Index first, Index last, const Numbers& forced, const Numbers& before,
                     Numbers& after) {
      const auto summed = [&](std::uint64_t stream) {
        T sum = 0;
        for (std::int64_t k = 0; k < steps.count(); ++k)
          sum += normals({seed, stream, now.sample, steps.first(now) + k}, first, last, channel_row);
        return sum * (1 / std::sqrt(static_cast<double>(steps.count())));
      };
      std::array<NormalPair<T>, num_fields<Model>> pairs;
      for (const std::size_t c : channels.noisy())
        pairs[c] = {summed(channel_stream(c, false)), summed(channel_stream(c, true))};
      channels.fluctuate(
          {now, {2, true, is_adaptive}, {{0, 0, 0}, now.time() + now.dt / 2}, 1, forced, pairs}, before,
          after);
    };
  }

  /// With the state state_of(lane) in each lane.
  template <class StateOf>
  Cells cells_from(const StateOf& state_of, double time) const {
    Cells cells{.y = {}, .proposal = options_.dt};
    for (std::size_t c = 0; c < cells.y.size(); ++c)
      cells.y[c] = T::generate([&](int lane) { return state_of(lane)[c]; });
    if (options_.clamp) cells.y[0] = clamp_at(time);
    return cells;
  }

  /// What all cells share in a step.
  struct Step {
    Moment now;
    double clamp_in_middle = 0, clamp_at_end = 0;
  };

  Step step_at(const Moment& now) const {
    if (!options_.clamp) return {now};
    return {now, clamp_at(now.time() + now.dt / 2), clamp_at(now.next_time())};
  }

  /// The lanes hold the cells from `first` on, and those beyond `last` are copies of that one.
  Cells stepped(const Cells& start, const Step& step, Index first, Index last) const {
    const Moment& now = step.now;
    Cells cells = start;
    const auto conditions_with = [&](const auto& current_of) {
      double current = 0;
      for (const Pulses& stimulus : options_.stimuli) current += current_of(stimulus);
      typename Lanes::Conditions conditions = lanes_.stimulated_by(current, cells.y);
      add_noise(now, first, last, conditions.forcing);
      if (options_.clamp) conditions.clamp = step.clamp_in_middle;
      return conditions;
    };
    if (options_.accuracy == 0) {
      lanes_.step(cells.y, now.time(), now.dt,
                  conditions_with([&](const Pulses& pulses) { return pulses.mean_over(now); }));
    } else {
      for (double time = now.time(); time < now.next_time();) {
        const double end = end_of_stretch(time, now);
        lanes_.cross(cells.y, cells.proposal, time, end - time, conditions_with([&](const Pulses& pulses) {
                       return amplitude_at(pulses, (time + end) / 2);
                     }),
                     {options_.accuracy, now.dt}, [](const auto&... /*step*/) {});
        time = end;
      }
    }
    if (fluctuate_) {
      Numbers before = start.y, forced{};
      if (options_.clamp) before[0] = cells.y[0];
      add_noise(now, first, last, forced);
      for (T& gain : forced) gain *= now.dt;
      fluctuate_(now, first, last, forced, before, cells.y);
    }
    if (options_.clamp) cells.y[0] = step.clamp_at_end;
    require_finite_cells(cells, now, first, last);
    return cells;
  }

  /// Of a field, or of a current or a flux.
  T value(const Cells& cells, std::string_view name, double time) const {
    if constexpr (has_outputs<Model>) {
      const std::size_t c = readable_index<Model>(name);
      if (c >= first_output<Model>) return output_at(model(), c, cells.y, time);
    }
    return cells.y[state_index<Model>(name)];
  }

 private:
  static SingleCellOptions checked(SingleCellOptions options) {
    require_positive("The time step dt", options.dt, "For cardiac cells take 0.01 ms.");
    require_non_negative("The .accuracy", options.accuracy, "Take 1e-3, or 0 for steps of dt.");
    if (options.accuracy > 0 && options.accuracy < 1e-12)
      throw InvalidInput("The .accuracy ", options.accuracy, " is lost in rounding. Take 1e-12 or more.");
    for (std::size_t k = 0; k < options.stimuli.size(); ++k) options.stimuli[k].check(text("Stimulus ", k));
    for (const CellNoise& noise : options.noise)
      require_non_negative("The noise's sigma", noise.sigma, "It multiplies dW.");
    if (options.clamp && !options.stimuli.empty())
      throw InvalidInput("A stimulus cannot move a clamped potential. Give either .stimuli or a .clamp.");
    return options;
  }

  /// The factors of a fixed step have no room for noise on a gate.
  static std::optional<double> step_of_tables(const SingleCellOptions& options) {
    if (!options.tabulate) return std::nullopt;
    return options.accuracy == 0 && options.noise.empty() ? options.dt : 0;
  }

  double clamp_at(double time) const {
    const double potential = options_.clamp(time);
    if (is_finite(potential)) return potential;
    throw InvalidInput("The .clamp is ", potential, " at t = ", time, ". Give finite potentials.");
  }

  /// Where the stimuli next change, or the step ends. Edges that differ by rounding count as one.
  double end_of_stretch(double time, const Moment& now) const {
    const double slack = 1e-9 * now.dt + 1e-14 * time;
    double end = now.next_time();
    for (const Pulses& pulses : options_.stimuli) {
      if (const double edge = next_edge(pulses, time + slack); edge < end - slack) end = edge;
    }
    return end;
  }

  /// Each step's increment is spread evenly over it (Wong and Zakai 1965).
  void add_noise(const Moment& now, Index first, Index last, Numbers& forcing) const {
    for (std::size_t k = 0; k < noisy_fields_.size(); ++k) {
      const Draw draw{options_.seed, k, now.sample, static_cast<std::uint64_t>(now.step)};
      forcing[noisy_fields_[k]] += options_.noise[k].sigma / std::sqrt(now.dt) * normals(draw, first, last);
    }
  }

  /// Cell k has the normal of the site (k, row, 0).
  static T normals(const Draw& draw, Index first, Index last, std::int32_t row = 0) {
    const DrawKey key = key_of(draw);
    const Words quads = Words::generate([&](int k) { return first / 4 + k; });
    const std::array<Normals, 4> drawn = quad_normals({quads, row, 0}, {key[0], key[1], key[2]});
    return T::generate([&](int lane) {
      const Index cell = std::min(first + lane, last);
      return drawn[cell % 4][static_cast<int>(cell / 4 - first / 4)];
    });
  }

  void require_finite_cells(const Cells& cells, const Moment& now, Index first, Index last) const {
    T sum = 0;
    for (const T& field : cells.y) sum += field;
    if (all_lanes(finite_lanes(sum))) return;
    for (int lane = 0; lane < T::width; ++lane) {
      for (std::size_t c = 0; c < cells.y.size(); ++c) {
        if (is_finite(cells.y[c][lane])) continue;
        throw NonFiniteState(Model::fields[c], cells.y[c][lane], first + lane,
                             last == 0 ? "the single cell" : text("cell ", first + lane), now,
                             is_unguarded(model()));
      }
    }
  }

  SingleCellOptions options_;
  Lanes lanes_;
  std::vector<std::size_t> noisy_fields_;
  std::function<void(const Moment&, Index, Index, const Numbers&, const Numbers&, Numbers&)> fluctuate_;
};

}  // namespace excita::detail
