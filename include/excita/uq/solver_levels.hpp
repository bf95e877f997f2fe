#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/uq/detail/ensemble/batch_runner.hpp"
#include "excita/uq/detail/ensemble/measurement.hpp"
#include "excita/uq/detail/ensemble/tissue_runner.hpp"
#include "excita/uq/detail/jobs/whole_order.hpp"
#include "excita/uq/multilevel_result.hpp"

namespace excita {

template <MeshCell Cell>
struct LevelRuns {
  double end_time = 1;
  /// If given, conductivity(level, sample) replaces that of the solvers' media. Threads call it at once.
  std::function<Conductivity<Cell>(int, const Sample&)> conductivity{};
  /// If given, initial_fields(level, sample) replaces some fields, such as the parameters of a Varying model.
  std::function<std::vector<InitialField>(int, const Sample&)> initial_fields{};
};

/// Stands for make(solver) on each level, where an observer or a quantity needs that level's mesh.
template <class Make>
struct OnEachLevel {
  Make make;
};

template <class Make>
OnEachLevel<Make> on_each_level(Make make) {
  return {std::move(make)};
}

namespace detail {

template <class Given, AnySolver Run>
Given for_level(const Given& given, const Run& /*solver*/) {
  return given;
}

/// Stands in for an observer that could not be made, so that no further errors follow.
struct UnmadeObserver {
  template <class Path>
  void operator()(const Path& /*path*/) const {}
  static double result() { return 0; }
};

template <class Make, AnySolver Run>
auto for_level(const OnEachLevel<Make>& given, const Run& solver) {
  constexpr bool makes_one = requires { given.make(solver); };
  static_assert(makes_one,
                "on_each_level() takes a function of the level's solver, as in [](const auto& solver) { "
                "return ActivationTimes(solver.space()); }.");
  if constexpr (makes_one)
    return given.make(solver);
  else
    return UnmadeObserver();
}

/// The runner of one level on the path of each finer one, built when it is first needed.
template <AnySolver Run>
class LevelEnsembles {
 public:
  struct Ensemble {
    BatchRunner runner;
    std::shared_ptr<const typename PathOf<Run>::Policies> policies;
  };

  /// It shares its factorisation with the other copies.
  EXCITA_RARE Ensemble copy(const Run& own, int finest, double path_dt) {
    require_ranks_of_sample(own.space());
    const std::lock_guard lock(mutex_);
    Cloned<Ensemble>& ensemble = by_finest_[finest];
    if (!ensemble) {
      const Run on_path = varied(own, own.space(), own.dt(), path_dt);
      ensemble = Cloned<Ensemble>::make(Ensemble{BatchRunner(on_path), SolverAccess::policies(on_path)});
    }
    return *ensemble;
  }

 private:
  std::mutex mutex_;
  std::map<int, Cloned<Ensemble>> by_finest_;
};

}  // namespace detail

/// A LevelQuantity from a solver for each level, and what monte_carlo() would measure on it. The meshes need
/// not be nested. With noise the levels of a sample follow one Brownian path, drawn at the step of its
/// finest, so each dt must be a multiple of the next. Samples run in vector lanes where that wins.
template <AnySolver Run, class Quantity, class... Observers>
class SolverLevels {
  template <class Given>
  using OnLevel = decltype(detail::for_level(std::declval<const Given&>(), std::declval<const Run&>()));
  using Measure = decltype(detail::measurement_of(std::declval<OnLevel<Quantity>>(),
                                                  std::declval<OnLevel<Observers>>()...));

 public:
  using Value = detail::MeasuredValue<Run, Measure>;

  EXCITA_RARE SolverLevels(std::vector<Run> solvers, LevelRuns<typename Run::Cell> runs,
                           const Quantity& quantity, const Observers&... observers)
      : runs_(std::move(runs)) {
    if (solvers.empty())
      throw InvalidInput("There are no levels. Give a solver for each, the coarsest first.");
    levels_.reserve(solvers.size());
    for (Run& solver : solvers) {
      detail::require_whole_steps(solver.dt(), runs_.end_time);
      if (!levels_.empty() && !detail::is_deterministic<Run>) require_path_of_level_below(solver);
      levels_.emplace_back(std::move(solver), has_own_tissues(), quantity, observers...);
    }
  }

  /// The solvers are make_solver(level). If that builds Distributed ones on sample_communicator(), all ranks
  /// call it here, and each group of a study's .ranks_per_sample calls it once for each level that it runs.
  EXCITA_RARE SolverLevels(int count, const std::function<Run(int)>& make_solver,
                           LevelRuns<typename Run::Cell> runs, const Quantity& quantity,
                           const Observers&... observers)
      : SolverLevels(solvers_from(make_solver, count), std::move(runs), quantity, observers...) {
    if constexpr (is_spread) {
      add_level_ = detail::share<const AddLevel>(
          [=, has_tissues = has_own_tissues()](int level, std::map<int, Level>& built) {
            built.try_emplace(level, make_solver(level), has_tissues, quantity, observers...);
          });
    }
  }

  int num_levels() const { return static_cast<int>(levels_.size()); }
  /// In a sample that runs on a group of ranks, it is that group's.
  const Run& solver(int level) const { return at(level).solver; }
  const LevelRuns<typename Run::Cell>& runs() const { return runs_; }
  /// Unknowns times steps.
  double cost(int level) const {
    return static_cast<double>(levels_[checked(level)].unknowns) *
           std::max(runs_.end_time / dt_of(level), 1.0);
  }
  Index batch_size(int level) const {
    if constexpr (is_spread) return 1;
    return !has_own_tissues() || (!runs_.initial_fields && at(level).tissues->has_lanes())
               ? detail::batch_size
               : 1;
  }

  Value operator()(int level, const Sample& sample) const {
    if (!has_own_tissues()) return std::move(batch(level, {&sample, 1})[0]);
    const Level& own = at(level);
    return detail::on_all_ranks(own.solver.space(), [&] {
      return own.tissues->run(
          runs_.conductivity ? runs_.conductivity(level, sample) : own.solver.medium().conductivity,
          runs_.initial_fields ? runs_.initial_fields(level, sample) : std::vector<InitialField>(),
          sample.path(), dt_of(std::max(level, sample.finest_level)), runs_.end_time, measurement(level));
    });
  }

  EXCITA_RARE std::vector<Value> batch(int level, std::span<const Sample> samples) const {
    if (samples.empty()) return {};
    if (has_own_tissues()) return tissues_in_lanes(level, samples);
    const EnsembleOptions options{.end_time = runs_.end_time, .keep_values = true, .keep_going = true};
    const Measure measure = measurement(level);
    const int finest = std::max(level, samples[0].finest_level);
    auto [runner, policies] = at(level).ensembles->copy(solver(level), finest, dt_of(finest));
    detail::Tally<Value> tally = runner.run_together(samples[0].path(), std::ssize(samples), options,
                                                     detail::watch_of<Run>(policies, measure));
    if (!tally.failures().empty())
      throw SampleFailed(level, samples[tally.failures()[0].sample - samples[0].path()],
                         tally.failures()[0].message);
    return std::move(tally).estimate(true, std::nullopt).values;
  }

 private:
  static constexpr bool is_spread = detail::SpreadOverRanks<typename Run::Space>;

  struct Level {
    EXCITA_RARE Level(Run given, bool has_tissues, const Quantity& quantity, const Observers&... observers)
        : solver(std::move(given)),
          measured(detail::for_level(quantity, solver), detail::for_level(observers, solver)...),
          unknowns(detail::total_unknowns(solver.space())) {
      if (has_tissues)
        detail::allocating(detail::EvolutionOf<Run>::need_on(solver.space()),
                           [&] { tissues.emplace(solver); });
    }

    Run solver;
    std::tuple<OnLevel<Quantity>, OnLevel<Observers>...> measured;
    Index unknowns;  ///< On all ranks.
    std::optional<detail::TissueRunner<Run>> tissues{};
    std::shared_ptr<detail::LevelEnsembles<Run>> ensembles = detail::share<detail::LevelEnsembles<Run>>();
  };

  using AddLevel = std::function<void(int, std::map<int, Level>&)>;

  static std::vector<Run> solvers_from(const std::function<Run(int)>& make_solver, int count) {
    std::vector<Run> solvers;
    solvers.reserve(std::max(count, 0));
    for (int level = 0; level < count; ++level) solvers.push_back(make_solver(level));
    return solvers;
  }

  /// On the ranks of the calling sample.
  const Level& at(int level) const {
    const Level& given = levels_[checked(level)];
    if constexpr (is_spread) {
      detail::require_calling_thread();
      detail::SampleGroup* group = detail::SampleGroup::current();
      if (add_level_ && group != nullptr && group->size() != given.solver.mesh().part()->ranks->size()) {
        auto& built = group->kept_for<std::map<int, Level>>(add_level_);
        if (!built.contains(level)) (*add_level_)(level, built);
        return built.at(level);
      }
    }
    return given;
  }

  double dt_of(int level) const { return levels_[checked(level)].solver.dt(); }
  bool has_own_tissues() const { return runs_.conductivity || runs_.initial_fields; }

  void require_path_of_level_below(const Run& own) const {
    const Run& below = levels_.back().solver;
    detail::require_one_noise(own, below);
    if (std::fmod(detail::snap_to_whole(below.dt() / own.dt()), 1) == 0) return;
    throw InvalidInput("dt = ", own.dt(), " on level ", num_levels(), " does not divide the ", below.dt(),
                       " below, so they cannot share a path. Halve it, or keep it.");
  }

  int checked(int level) const {
    if (level >= 0 && level < num_levels()) return level;
    throw InvalidInput("There is no level ", level, ". Count the ", num_levels(), " solvers from 0.");
  }

  Measure measurement(int level) const {
    return std::apply([&](const auto&... given) { return detail::measurement_of(given...); },
                      at(level).measured);
  }

  /// Nothing, where the samples are better run one by one: they are few, or one fails and must be named.
  std::vector<Value> tissues_in_lanes(int level, std::span<const Sample> samples) const {
    std::vector<Value> results;
    if (batch_size(level) == 1 || 2 * samples.size() < detail::batch_size) return results;
    try {
      std::vector<Conductivity<typename Run::Cell>> tissues;
      tissues.reserve(samples.size());
      for (const Sample& sample : samples) tissues.push_back(runs_.conductivity(level, sample));
      at(level).tissues->run_in_lanes(tissues, samples[0].path(), runs_.end_time, measurement(level),
                                      results);
    } catch (const OutOfMemory&) {
      throw;  // single runs would give other bits
    } catch (const Error&) {
      results.clear();
    }
    return results;
  }

  LevelRuns<typename Run::Cell> runs_;
  std::vector<Level> levels_;
  std::shared_ptr<const AddLevel> add_level_;
};

template <std::invocable<int> MakeSolver, class Quantity, class... Observers>
SolverLevels(int, MakeSolver, LevelRuns<typename std::invoke_result_t<MakeSolver, int>::Cell>, Quantity,
             Observers...) -> SolverLevels<std::invoke_result_t<MakeSolver, int>, Quantity, Observers...>;

}  // namespace excita
