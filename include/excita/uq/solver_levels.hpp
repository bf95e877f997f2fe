#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/uq/detail/ensemble/batch_runner.hpp"
#include "excita/uq/detail/ensemble/measurement.hpp"
#include "excita/uq/detail/ensemble/tissue_runner.hpp"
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

/// The runner of each level on the path of each finer one, built when it is first needed.
template <AnySolver Run>
class LevelEnsembles {
 public:
  struct Ensemble {
    BatchRunner runner;
    std::shared_ptr<const typename PathOf<Run>::Policies> policies;
  };

  /// It shares its factorisation with the other copies.
  EXCITA_RARE Ensemble copy(const std::vector<Run>& solvers, int level, int finest) {
    const std::lock_guard lock(mutex_);
    by_levels_.resize(solvers.size() * solvers.size());
    Cloned<Ensemble>& ensemble = by_levels_[level * solvers.size() + finest];
    if (!ensemble) {
      const Run& own = solvers[level];
      const Run on_path = varied(own, own.space(), own.dt(), solvers[finest].dt());
      ensemble = Cloned<Ensemble>::make(Ensemble{BatchRunner(on_path), SolverAccess::policies(on_path)});
    }
    return *ensemble;
  }

 private:
  std::mutex mutex_;
  std::vector<Cloned<Ensemble>> by_levels_;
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
      : solvers_(std::move(solvers)), runs_(std::move(runs)) {
    if (solvers_.empty())
      throw InvalidInput("There are no levels. Give a solver for each, the coarsest first.");
    for (int level = 0; level < num_levels(); ++level) {
      detail::require_whole_steps(solvers_[level].dt(), runs_.end_time);
      if (level > 0 && !detail::is_deterministic<Run>) require_path_of_level_below(level);
      measured_.emplace_back(detail::for_level(quantity, solvers_[level]),
                             detail::for_level(observers, solvers_[level])...);
      if (!has_own_tissues()) continue;
      detail::allocating(detail::EvolutionOf<Run>::need_on(solvers_[level].space()),
                         [&] { tissues_.emplace_back(solvers_[level]); });
    }
  }

  int num_levels() const { return static_cast<int>(solvers_.size()); }
  const Run& solver(int level) const { return solvers_[checked(level)]; }
  const LevelRuns<typename Run::Cell>& runs() const { return runs_; }
  /// Unknowns times steps.
  double cost(int level) const {
    return static_cast<double>(solver(level).space().num_unknowns()) *
           std::max(runs_.end_time / solver(level).dt(), 1.0);
  }
  Index batch_size(int level) const {
    return !has_own_tissues() || (!runs_.initial_fields && tissues_[checked(level)].has_lanes())
               ? detail::batch_size
               : 1;
  }

  Value operator()(int level, const Sample& sample) const {
    const int finest = std::max(level, sample.finest_level);
    const Measure measure = measurement(level);
    if (!has_own_tissues()) return std::move(batch(level, {&sample, 1})[0]);
    return tissues_[level].run(
        runs_.conductivity ? runs_.conductivity(level, sample) : solver(level).medium().conductivity,
        runs_.initial_fields ? runs_.initial_fields(level, sample) : std::vector<InitialField>(),
        sample.path(), solver(finest).dt(), runs_.end_time, measure);
  }

  EXCITA_RARE std::vector<Value> batch(int level, std::span<const Sample> samples) const {
    if (samples.empty()) return {};
    if (has_own_tissues()) return tissues_in_lanes(level, samples);
    const EnsembleOptions options{.end_time = runs_.end_time, .keep_values = true, .keep_going = true};
    const Measure measure = measurement(level);
    auto [runner, policies] =
        ensembles_->copy(solvers_, checked(level), checked(std::max(level, samples[0].finest_level)));
    detail::Tally<Value> tally = runner.run_together(samples[0].path(), std::ssize(samples), options,
                                                     detail::watch_of<Run>(policies, measure));
    if (!tally.failures().empty())
      throw SampleFailed(level, samples[tally.failures()[0].sample - samples[0].path()],
                         tally.failures()[0].message);
    return std::move(tally).estimate(true, std::nullopt).values;
  }

 private:
  bool has_own_tissues() const { return runs_.conductivity || runs_.initial_fields; }

  void require_path_of_level_below(int level) const {
    const Run &own = solvers_[level], &below = solvers_[level - 1];
    detail::require_one_noise(own, below);
    if (std::fmod(detail::snap_to_whole(below.dt() / own.dt()), 1) == 0) return;
    throw InvalidInput("dt = ", own.dt(), " on level ", level, " does not divide the ", below.dt(),
                       " below, so they cannot share a path. Halve it, or keep it.");
  }

  int checked(int level) const {
    if (level >= 0 && level < num_levels()) return level;
    throw InvalidInput("There is no level ", level, ". Count the ", num_levels(), " solvers from 0.");
  }

  Measure measurement(int level) const {
    return std::apply([&](const auto&... given) { return detail::measurement_of(given...); },
                      measured_[checked(level)]);
  }

  /// Nothing, where the samples are better run one by one: they are few, or one fails and must be named.
  std::vector<Value> tissues_in_lanes(int level, std::span<const Sample> samples) const {
    std::vector<Value> results;
    if (batch_size(level) == 1 || 2 * samples.size() < detail::batch_size) return results;
    try {
      std::vector<Conductivity<typename Run::Cell>> tissues;
      tissues.reserve(samples.size());
      for (const Sample& sample : samples) tissues.push_back(runs_.conductivity(level, sample));
      tissues_[level].run_in_lanes(tissues, samples[0].path(), runs_.end_time, measurement(level), results);
    } catch (const OutOfMemory&) {
      throw;  // single runs would give other bits
    } catch (const Error&) {
      results.clear();
    }
    return results;
  }

  std::vector<Run> solvers_;
  LevelRuns<typename Run::Cell> runs_;
  std::vector<std::tuple<OnLevel<Quantity>, OnLevel<Observers>...>> measured_;
  std::vector<detail::TissueRunner<Run>> tissues_;
  std::shared_ptr<detail::LevelEnsembles<Run>> ensembles_ = detail::share<detail::LevelEnsembles<Run>>();
};

}  // namespace excita
