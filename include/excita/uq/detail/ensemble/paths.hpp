#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "excita/core/detail/cloned.hpp"
#include "excita/solver/solver.hpp"
#include "excita/uq/detail/jobs/sample_group.hpp"
#include "excita/uq/ensemble_options.hpp"

namespace excita::detail {

/// A sample that has left its lane. Where a policy cannot save itself, it is a copy of the whole engine.
struct ParkedSample {
  LaneSnapshot snapshot;
  std::shared_ptr<const void> engine{};
};

/// Samples of any solver on their way through time, one in each lane. Studies see only this, and so are
/// compiled once for all solvers.
class Paths {
 public:
  virtual ~Paths() = default;

  virtual int lanes() const = 0;
  virtual MemoryNeed need() const = 0;
  /// Consecutive samples, from the solver's initial state.
  virtual void start(std::uint64_t first_sample) = 0;
  virtual void step() = 0;
  virtual Moment now() const = 0;
  /// As System's.
  virtual const NonFiniteState* failure(int lane) const = 0;
  virtual void read(std::size_t c, std::span<Eigen::VectorXd> values) const = 0;

  // As Evolution's. The last three are for lanes that have some freedom.
  virtual LaneFreedom freedom() const { return LaneFreedom::none; }
  virtual ParkedSample park(int /*lane*/) const { return {}; }
  virtual void resume(int /*lane*/, ParkedSample& /*sample*/) {}
  virtual void branch(int /*lane*/, std::uint64_t /*sample*/) {}
};

template <AnySolver Run, int Lanes>
class PathsOf : public Paths {
 public:
  /// `source` is what the engine is built from.
  template <class Source>
  PathsOf(const Run& solver, const Source& source)
      : need_(Engine::need_on(solver.space())),
        initial_(SolverAccess::initial_state(solver)),
        engine_(Cloned<Engine>::make(source)) {}

  int lanes() const override { return Lanes; }
  MemoryNeed need() const override { return need_; }
  void start(std::uint64_t first_sample) override {
    engine_->start_from(initial_, {0, now().dt, first_sample});
  }
  void step() override { engine_->step(); }
  Moment now() const override { return engine_->now(); }
  const NonFiniteState* failure(int lane) const override { return engine_->system().failure(lane); }
  void read(std::size_t c, std::span<Eigen::VectorXd> values) const override { engine_->read(c, values); }

 protected:
  using Engine = EvolutionOf<Run, Lanes>;

  Cloned<Engine>& engine() { return engine_; }
  const Engine& engine() const { return *engine_; }

 private:
  MemoryNeed need_;
  typename Run::State initial_;
  Cloned<Engine> engine_;
};

/// Their samples can leave the lanes and join them. Only the studies that do so compile this.
template <AnySolver Run, int Lanes>
class FreePathsOf final : public PathsOf<Run, Lanes> {
  using Engine = EvolutionOf<Run, Lanes>;

 public:
  using PathsOf<Run, Lanes>::PathsOf;

  LaneFreedom freedom() const override { return this->engine().freedom(); }

  ParkedSample park([[maybe_unused]] int lane) const override {
    if constexpr (Engine::takes_snapshots)
      return {this->engine().snapshot(lane)};
    else
      return {{{this->now().step, this->now().sample}}, share<const Engine>(this->engine())};
  }

  void resume([[maybe_unused]] int lane, ParkedSample& sample) override {
    if constexpr (Engine::takes_snapshots)
      this->engine()->restore(lane, sample.snapshot);
    else
      this->engine() = Cloned<Engine>::make(*static_cast<const Engine*>(sample.engine.get()));
  }

  void branch(int lane, std::uint64_t sample) override { this->engine()->branch(lane, sample); }
};

enum class Batching { in_batches, alone };

/// How much a study cares that samples can leave their lanes.
enum class Parting { never, if_possible, always };

/// A batch side by side if the solver's samples can run so, else a single path.
template <Parting parting = Parting::never, AnySolver Run>
EXCITA_RARE Cloned<Paths> paths_of(const Run& solver, [[maybe_unused]] Batching samples) {
  require_ranks_of_sample(solver.space());
  if constexpr (runs_in_lanes<typename Run::Space> && runs_in_lanes<typename Run::Noise> &&
                runs_in_lanes<typename Run::Model> && runs_in_lanes<typename Run::Integrator>) {
    constexpr bool parts = parting != Parting::never && EvolutionOf<Run, batch_size>::takes_snapshots;
    if constexpr (parts || parting != Parting::always) {
      using Batch = std::conditional_t<parts, FreePathsOf<Run, batch_size>, PathsOf<Run, batch_size>>;
      try {
        if (samples == Batching::in_batches)
          return Cloned<Paths>::make<Batch>(solver, *SolverAccess::policies(solver));
      } catch (const UnfitForLanes&) {
        // They run one by one.
      }
    }
  }
  using Single = std::conditional_t<parting == Parting::always, FreePathsOf<Run, 1>, PathsOf<Run, 1>>;
  return Cloned<Paths>::make<Single>(solver, SolverAccess::engine(solver));
}

}  // namespace excita::detail
