#pragma once

#include <cstdint>
#include <span>

#include "excita/core/detail/cloned.hpp"
#include "excita/solver/solver.hpp"
#include "excita/uq/ensemble_options.hpp"

namespace excita::detail {

/// Consecutive samples of any solver on their way through time, one in each lane. Ensembles see only this,
/// and so are compiled once for all solvers.
class Paths {
 public:
  virtual ~Paths() = default;

  virtual int lanes() const = 0;
  virtual MemoryNeed need() const = 0;
  /// From the solver's initial state.
  virtual void start(std::uint64_t first_sample) = 0;
  virtual void step() = 0;
  virtual const Moment& now() const = 0;
  /// As System's.
  virtual const NonFiniteState* failure(int lane) const = 0;
  virtual void read(std::size_t c, std::span<Eigen::VectorXd> values) const = 0;
};

template <AnySolver Run, int Lanes>
class PathsOf final : public Paths {
 public:
  /// `source` is what the engine is built from.
  template <class Source>
  PathsOf(const Run& solver, const Source& source)
      : need_(EvolutionOf<Run, Lanes>::need_on(solver.space())),
        initial_(SolverAccess::initial_state(solver)),
        engine_(source) {}

  int lanes() const override { return Lanes; }
  MemoryNeed need() const override { return need_; }
  void start(std::uint64_t first_sample) override {
    engine_.start_from(initial_, {0, now().dt, first_sample});
  }
  void step() override { engine_.step(); }
  const Moment& now() const override { return engine_.now(); }
  const NonFiniteState* failure(int lane) const override { return engine_.system().failure(lane); }
  void read(std::size_t c, std::span<Eigen::VectorXd> values) const override { engine_.read(c, values); }

 private:
  MemoryNeed need_;
  typename Run::State initial_;
  EvolutionOf<Run, Lanes> engine_;
};

enum class Batching { in_batches, alone };

/// A batch side by side if the solver's samples can run so, else a single path.
template <AnySolver Run>
EXCITA_RARE Cloned<Paths> paths_of(const Run& solver, [[maybe_unused]] Batching samples) {
  if constexpr (runs_in_lanes<typename Run::Space> && runs_in_lanes<typename Run::Noise> &&
                runs_in_lanes<typename Run::Model> && runs_in_lanes<typename Run::Integrator>) {
    try {
      if (samples == Batching::in_batches)
        return Cloned<Paths>::make<PathsOf<Run, batch_size>>(solver, *SolverAccess::policies(solver));
    } catch (const UnfitForLanes&) {
      // They run one by one.
    }
  }
  return Cloned<Paths>::make<PathsOf<Run, 1>>(solver, SolverAccess::engine(solver));
}

}  // namespace excita::detail
