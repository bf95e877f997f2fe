#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "excita/solver/solver.hpp"
#include "excita/uq/detail/ensemble/tally.hpp"
#include "excita/uq/ensemble_options.hpp"
#include "excita/uq/sample_path.hpp"

namespace excita::detail {

/// Runs batches of a solver's samples: side by side in lanes if it can, else one by one. Each thread
/// takes a copy, which shares all that never changes.
template <class Solver>
class BatchRunner {
 public:
  using Path = SamplePath<typename Solver::Space, typename Solver::Noise, typename Solver::Model,
                          typename Solver::Integrator>;
  /// Told how many samples have just taken a step. It may throw, to abandon the batch.
  using Tick = std::function<void(Index)>;

  explicit BatchRunner(const Solver& solver)
      : policies_(SolverAccess::policies(solver)), initial_(SolverAccess::initial_state(solver)) {
    if constexpr (has_lanes) {
      try {
        in_lanes_.emplace(*policies_);
        return;
      } catch (const UnfitForLanes&) {
        // They run one by one.
      }
    }
    single_.emplace(SolverAccess::engine(solver));
  }

  bool uses_lanes() const { return in_lanes_.has_value(); }

  template <Averageable T, class Measure>
  Tally<T> run(std::uint64_t first, int count, const EnsembleOptions& options, const Measure& measurement,
               const Tick& tick) {
    Tally<T> tally;
    if (in_lanes_) run_together(*in_lanes_, first, count, options, measurement, tick, tally);
    for (int k = 0; k < count && single_; ++k)
      run_together(*single_, first + k, 1, options, measurement, tick, tally);
    return tally;
  }

 private:
  static constexpr bool has_lanes =
      runs_in_lanes<typename Solver::Space> && runs_in_lanes<typename Solver::Noise> &&
      runs_in_lanes<typename Solver::Model> && runs_in_lanes<typename Solver::Integrator>;
  using InLanes = EvolutionOf<Solver, has_lanes ? batch_size : 1>;

  /// A field is taken out of its lanes once per step, however many samples ask for it.
  template <class Engine>
  static typename Path::Read reader_of(const Engine& engine) {
    struct Cached {
      std::int64_t step = -1;
      std::array<Eigen::VectorXd, Engine::lanes> lanes;
    };
    return [&engine, cache = std::array<Cached, field_names<typename Solver::Model>().size()>()](
               std::size_t c, int lane) mutable -> const Eigen::VectorXd& {
      if (cache[c].step != engine.now().step) engine.read(c, cache[c].lanes);
      cache[c].step = engine.now().step;
      return cache[c].lanes[lane];
    };
  }

  template <class Engine, class Measure, class T>
  void run_together(Engine& engine, std::uint64_t first, int count, const EnsembleOptions& options,
                    const Measure& measurement, const Tick& tick, Tally<T>& tally) const {
    engine.start_from(initial_, {0, engine.now().dt, first});
    const std::int64_t last = step_at(options.end_time, engine.now().dt);
    const typename Path::Read read = reader_of(engine);
    std::vector<std::optional<Measure>> living(count, measurement);
    const auto for_each_living = [&](const auto& visit) {
      for (int lane = 0; lane < count; ++lane) {
        if (living[lane]) visit(lane, Path(*policies_, engine.now(), lane, read));
      }
    };
    const auto fail = [&](int lane, const auto& error) {
      if (!options.keep_going) throw std::remove_cvref_t<decltype(error)>(error);
      tally.add_failure(first + lane, error.what());
      living[lane].reset();
    };

    for_each_living([&](int lane, const Path& path) {
      living[lane]->start(path, static_cast<double>(last) * path.dt());
      living[lane]->observe(path);
    });
    while (engine.now().step < last &&
           std::any_of(living.begin(), living.end(), [](const auto& m) { return m.has_value(); })) {
      try {
        engine.step();
      } catch (const NonFiniteState& error) {  // a single path throws; lanes keep a record
        fail(0, error);
      } catch (const NotConverged& error) {
        for_each_living([&](int lane, const Path& /*path*/) {
          fail(lane, Error("Sample ", first + lane, " failed. ", error.what()));
        });
      }
      for_each_living([&](int lane, const Path& path) {
        if (const NonFiniteState* error = engine.system().failure(lane)) return fail(lane, *error);
        living[lane]->observe(path);
      });
      tick(count);
    }
    for_each_living([&](int lane, const Path& path) {
      T result = living[lane]->finish(path);
      if (const std::optional<std::string> flaw = flaw_of(result))
        return fail(lane, Error("The result of sample ", path.sample(), *flaw));
      tally.add(path.sample(), std::move(result), options.keep_values);
    });
  }

  std::shared_ptr<const typename Path::Policies> policies_;
  typename Solver::State initial_;
  std::optional<InLanes> in_lanes_;
  std::optional<EvolutionOf<Solver>> single_;
};

}  // namespace excita::detail
