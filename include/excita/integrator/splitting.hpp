#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <type_traits>

#include "excita/core/detail/share.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/integrator/resolvents.hpp"
#include "excita/integrator/time_integrator.hpp"
#include "excita/linalg/linear_method.hpp"
#include "excita/model/detail/cell_step.hpp"
#include "excita/model/rush_larsen.hpp"

namespace excita {

enum class SplittingScheme {
  godunov,  ///< The cells, then the transport. First order.
  strang,   ///< The cells for half a step before and after the transport, by the midpoint rule. Second order.
};

/// The kinetics by themselves at each unknown, with the method of Rush and Larsen for the gates that the
/// model declares; and the transport and the noise by that of Crank and Nicolson.
struct Splitting {
  double dt = 0.01;
  double tolerance = LinearOptions{}.tolerance;  ///< Relative, of the linear solves.
  SplittingScheme scheme = SplittingScheme::godunov;
  int substeps = 1;  ///< Of the cells, in each of their turns.
  LinearMethod method = LinearMethod::automatic;
  int max_iterations = LinearOptions{}.max_iterations;
  AnyLinearSolver solver{};  ///< A LinearSolver of your own, in place of a method.
  bool tabulate = true;      ///< Whether an IonicCell's functions of the potential come from tables.

  static constexpr const char* name = "Splitting";
  constexpr int order() const { return scheme == SplittingScheme::strang ? 2 : 1; }

  template <SteppableSystem System>
  class Stepper;
};

template <SteppableSystem System>
class Splitting::Stepper {
 public:
  using State = typename System::State;
  using independent_lanes = Stepper;
  static constexpr bool keeps_small_changes = true;
  static constexpr bool steps_gates_exactly = true;

  EXCITA_RARE Stepper(const Splitting& integrator, const System& system)
      : order_(integrator.order()),
        substeps_(integrator.substeps),
        resolvents_(system, integrator.dt / 2, detail::linear_options_of(integrator)),
        middle_(system.size()) {
    detail::prepare_cell_steps(system.model());
    if (substeps_ < 1 || substeps_ > 1000000)
      throw InvalidInput("Splitting has ", substeps_, " .substeps. Give it from 1 to a million.");
    using Model = std::remove_cvref_t<decltype(system.model())>;
    if (detail::HasTables<Model> && integrator.tabulate) {
      tables_ = detail::share<const detail::CellTables>(detail::tables_of<detail::TissueGatePack>(
          system.model(), integrator.dt / order_ / substeps_, order_));
    }
    for (std::size_t c = 0; c < System::num_fields; ++c) {
      if (resolvents_[c] && system.has_load(c)) load_ = middle_;
    }
  }

  void advance(System& system, const Moment& now, const State& state, State& next) {
    const double turn = now.dt / order_;
    CellSteps steps{now.time(), turn / substeps_, substeps_, order_, tables_.get()};
    system.draw(now, state);
    system.advance_cells(now, steps, state, next);
    for (std::size_t c = 0; c < System::num_fields; ++c) {
      if (resolvents_[c] && order_ == 1) centre_held_values(system.held(c), state[c], next[c]);
      resolvents_[c] ? transport(system, now, c, next[c]) : system.add_noise(c, 1, next[c]);
      if ((resolvents_[c] || system.has_noise(c)) && has_faults(system, next[c]))
        system.for_each_chunk(now, next, [](Index /*begin*/, Index /*end*/) {});
    }
    steps.time += turn;
    if (order_ == 2) system.advance_cells(now, steps, next, next);
    system.impose(next, now.next_time());
  }

  void reset() { resolvents_.reset(); }
  void save(Archive& archive) const { resolvents_.save(archive); }
  void load(const Archive& archive) { resolvents_.load(archive); }

  /// The linear solver of a field; null for one that does not diffuse.
  const typename System::Resolvent* resolvent(std::size_t c) const { return resolvents_[c]; }

 private:
  using Vector = typename System::Vector;

  static bool has_faults(const System& system, const Vector& y) {
    const std::array<bool, System::lanes> finite = system.reductions().is_finite(y);
    return std::find(finite.begin(), finite.end(), false) != finite.end();
  }

  /// M carries the rates at Dirichlet nodes to their neighbours, and the solve for the middle of the step
  /// must see half a step of them. In Strang's splitting it does.
  static void centre_held_values(std::span<const int> held, const Vector& before, Vector& y) {
    for (const int unknown : held) {
      for (int lane = 0; lane < System::lanes; ++lane)
        y(unknown, lane) = (y(unknown, lane) + before(unknown, lane)) / 2;
    }
  }

  /// It solves for the mean of the old and the new values, so that A is never applied.
  void transport(System& system, const Moment& now, std::size_t c, Vector& y) {
    middle_ = y;
    system.add_noise(c, 0.5, middle_);
    if (system.has_load(c)) {
      load_.fill(0);
      system.add_loads(c, {.increment = 0.5}, load_);
    }
    const std::array<Instant, 2> ends{{{now.next_time(), 0.5}, {now.time(), 0.5}}};
    resolvents_[c]->solve(middle_, system.has_load(c) ? &load_ : nullptr, ends);
    detail::for_each_chunk(y.num_entries(), detail::chunk_size, [&](Index begin, Index end) {
      for (Index entry = begin; entry < end; entry += Vector::Block::width)
        y.store(entry, 2 * middle_.load(entry) - y.load(entry));
    });
  }

  int order_, substeps_;
  Resolvents<System> resolvents_;
  Vector middle_, load_;
  std::shared_ptr<const detail::CellTables> tables_;
};

template <SteppableSystem System>
requires(!SplittableSystem<System>) class Splitting::Stepper<System> : public detail::RefusedStepper {
 public:
  Stepper(const Splitting& /*integrator*/, const System& /*system*/) {
    static_assert(SplittableSystem<System>,
                  "Splitting steps the cell at each unknown, and a reduced space has only modes: "
                  "use Bdf2 for stiff kinetics.");
  }
};

static_assert(TimeIntegrator<Splitting>);

}  // namespace excita
