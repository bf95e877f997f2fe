#pragma once

#include <algorithm>
#include <memory>

#include "excita/integrator/system_concepts.hpp"
#include "excita/integrator/time_integrator.hpp"
#include "excita/linalg/detail/resolvent/cluster_balance.hpp"
#include "excita/spacetime/block_newton.hpp"

namespace excita {

namespace detail {

/// Solves a block at its first step, and then hands out its levels one by one. All that it must remember is
/// where the block began: a copy, or a run from a checkpoint, solves it again.
template <SteppableSystem System, class Options>
class AllAtOnceStepper {
 public:
  using State = typename System::State;

  AllAtOnceStepper(const Options& options, const System& system) : options_(options) {
    progress_.origin = system.make_state();
    check(LinearOptions{.tolerance = options.tolerance, .max_iterations = options.max_iterations});
    require_positive("The .newton_tolerance", options.newton_tolerance, "It bounds the last update.");
    require_non_negative("The .max_update", options.max_update, "Use 0 for no limit.");
    if (!is_finite(options.theta) || options.theta < 0.5 || options.theta > 1)
      throw InvalidInput("theta is ", options.theta, ". Choose it from 0.5 to 1.");
    if (options.steps < 1 || options.max_newton_iterations < 1)
      throw InvalidInput("AllAtOnce has ", options.steps, " .steps and ", options.max_newton_iterations,
                         " .max_newton_iterations. Give it at least one of each.");
    check_means(system.sparse_blocks(), options.theta * options.dt);
  }

  AllAtOnceStepper(const AllAtOnceStepper& other) : options_(other.options_), progress_(other.progress_) {}
  AllAtOnceStepper(AllAtOnceStepper&&) noexcept = default;
  AllAtOnceStepper& operator=(AllAtOnceStepper other) noexcept {
    options_ = std::move(other.options_);
    progress_ = std::move(other.progress_);
    newton_ = std::move(other.newton_);
    return *this;
  }
  ~AllAtOnceStepper() = default;

  void advance(System& system, const Moment& now, const State& state, State& next) {
    const FlushDenormals flush;
    // It is given back only if nothing throws.
    std::unique_ptr<Newton> newton = std::move(newton_);
    if (!newton) {
      newton = std::make_unique<Newton>(options_, system);
      if (progress_.taken > 0 && !retraces(*newton, system, now, state, next)) progress_.taken = 0;
    }
    if (progress_.taken == 0) newton->solve(system, now, progress_.origin = state, progress_.counts);
    newton->read(progress_.taken, next);
    system.impose(next, now.next_time());
    progress_.taken = (progress_.taken + 1) % options_.steps;
    newton_ = std::move(newton);
  }

  /// The rest of the block was solved for another noise, so a new one begins at the next step.
  void forget_future() { progress_.taken = 0; }

  void reset() {
    progress_.taken = 0;
    progress_.counts = {};
    newton_.reset();
  }

  void save(Archive& archive) const {
    if (progress_.taken == 0) return;
    archive.put("block/steps", {static_cast<double>(progress_.taken), static_cast<double>(options_.steps)});
    for (std::size_t c = 0; c < System::num_fields; ++c)
      archive.put(text("block/start/", c), progress_.origin[c]);
  }

  void load(const Archive& archive) {
    double taken = 0, steps = 0;
    if (!archive.get("block/steps", taken, steps) || steps != static_cast<double>(options_.steps)) return;
    progress_.taken = static_cast<Index>(std::clamp(taken, 0.0, steps - 1));
    for (std::size_t c = 0; c < System::num_fields; ++c) {
      if (!archive.get(text("block/start/", c), progress_.origin[c])) Archive::refuse("block/start");
    }
  }

  /// Of all blocks since the run started.
  const IterationCounts& iterations() const { return progress_.counts; }

 private:
  using Newton = BlockNewton<System, Options>;

  struct Progress {
    State origin;
    Index taken = 0;  // of the block's steps
    IterationCounts counts;
  };

  /// Newton's method works on the stored matrices, and cannot refine what they have lost to rounding.
  static void check_means(const SparseBlocks& blocks, double alpha) {
    for (const auto& [row, column, matrix] : blocks.transport) {
      if (row != column || !may_be_nearly_singular(*blocks.mass, *matrix, alpha, 1e-10)) continue;
      const ShiftedMatrix shifted(*blocks.mass, *matrix, alpha, blocks.held[row]);
      check_regularity("The matrix of AllAtOnce", least_quotient(shifted.matrix, 1e-10));
    }
  }

  /// Whether the block leads to `state` again. With another seed or medium it does not.
  bool retraces(Newton& newton, System& system, const Moment& now, const State& state, State& work) const {
    IterationCounts repeated;
    if (now.step < progress_.taken) return false;
    newton.solve(system, {now.step - progress_.taken, now.dt, now.sample}, progress_.origin, repeated);
    newton.read(progress_.taken - 1, work);
    double gap = 0;
    for (std::size_t c = 0; c < System::num_fields; ++c) {
      work[c].add(-1, state[c]);
      gap = std::max(gap, system.reductions().largest(work[c])[0]);
    }
    return gap <= newton.goal();
  }

  Options options_;
  Progress progress_;
  std::unique_ptr<Newton> newton_;
};

template <SteppableSystem System, class Options>
requires(!AssemblableSystem<System>) class AllAtOnceStepper<System, Options> : public RefusedStepper {
 public:
  AllAtOnceStepper(const Options& /*options*/, const System& /*system*/) {
    static_assert(
        AssemblableSystem<System>,
        "AllAtOnce assembles the whole mesh's sparse matrices, which a reduced or Distributed space lacks: "
        "use Theta, which takes the same steps.");
  }
};

}  // namespace detail

/// The steps of Theta, with Newton's method on many of them together (Ben Bader 2021).
struct AllAtOnce {
  double dt = 0.01;
  double tolerance = 1e-8;  ///< Relative, of the linear solves.
  double theta = 0.5;
  Index steps = 16;  ///< In a block. A run computes whole blocks, also past its end.
  NewtonGuess guess{};
  BackEnd back_end{};
  double newton_tolerance = 1e-6;  ///< It stops after an update with no entry larger than this.
  double max_update = 0;           ///< If positive, each entry of an update is clipped to this size.
  int max_newton_iterations = 50;
  int max_iterations = 10000;

  static constexpr const char* name = "AllAtOnce";
  constexpr int order() const { return theta == 0.5 ? 2 : 1; }
  static constexpr bool runs_in_lanes = false;

  template <class System>
  using Stepper = detail::AllAtOnceStepper<System, AllAtOnce>;
};

static_assert(TimeIntegrator<AllAtOnce>);

}  // namespace excita
