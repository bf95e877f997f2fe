#pragma once

#include <algorithm>

#include "excita/core/detail/denormals.hpp"
#include "excita/uq/detail/ensemble/paths.hpp"
#include "excita/uq/rare_event_options.hpp"

namespace excita {

/// Runs a path of a rare event again, from the solver's initial state to the time at which it reached the
/// level. The observers see a copy of the solver with the very bits that the score saw, and that copy is
/// returned, so that the run can go on.
template <AnySolver Run, Observer<Run>... Observers>
Run replay(const Run& solver, const EventPath& path, Observers&&... observers) {
  const std::vector<Branch>& branches = path.branches;
  if (branches.empty() || branches[0].step != 0 || !std::ranges::is_sorted(branches, {}, &Branch::step))
    throw InvalidInput(
        "A path's branches must begin at step 0, and be in order. Take them from rare_event().");
  Run shown = solver;
  shown.restart(branches[0].sample);
  // A batch solves by other means than a single path, and so rounds differently.
  detail::Cloned<detail::Paths> batch =
      detail::paths_of<detail::Parting::always>(solver, detail::Batching::in_batches);
  batch->start(0);
  std::size_t next = 0;
  const auto take_branches = [&] {
    for (; next < branches.size() && branches[next].step == shown.step_count(); ++next) {
      shown.branch(branches[next].sample);
      for (int lane = 0; lane < batch->lanes(); ++lane) batch->branch(lane, branches[next].sample);
    }
  };
  const auto step = [&] {
    const detail::FlushDenormals flush;
    take_branches();
    if constexpr (detail::EvolutionOf<Run>::takes_snapshots) {
      if (batch->lanes() > 1) {
        batch->step();
        if (batch->failure(0) != nullptr) throw NonFiniteState(*batch->failure(0));
        detail::ParkedSample taken = batch->park(0);
        return detail::SolverAccess::engine(shown).restore(0, taken.snapshot);
      }
    }
    shown.step();
  };
  detail::run_with_observers(shown, step, detail::RecordAccess::of(shown), path.time, observers...);
  take_branches();
  return shown;
}

}  // namespace excita
