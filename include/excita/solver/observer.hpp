#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <vector>

#include "excita/core/detail/collective.hpp"
#include "excita/core/time.hpp"
#include "excita/solver/detail/run_record.hpp"

namespace excita {

/// Watches a run: it is called with the solver at the start and after each step. It may also have
/// start(solver, end_time), called first, and finish(solver), called last. Checkpoints keep its
/// memory if it is Resumable. If it has ends_run(), the run ends at the first step after which that is true.
template <class Watcher, class Run>
concept Observer = std::invocable<Watcher&, const Run&>;

namespace detail {

template <class Watcher, class Run>
void notify_start(Watcher& observer, const Run& run, double end_time) {
  if constexpr (requires { observer.start(run, end_time); }) observer.start(run, end_time);
}

template <class Watcher, class Run>
void notify_finish(Watcher& observer, const Run& run) {
  if constexpr (requires { observer.finish(run); }) observer.finish(run);
}

template <class Watcher>
bool ends_run([[maybe_unused]] const Watcher& observer) {
  if constexpr (MayEndRun<Watcher>) return innermost(observer).ends_run();
  return false;
}

/// Whether something holds on any of the ranks that share a run. All ask together.
template <class Run>
bool holds_on_any_rank([[maybe_unused]] const Run& run, bool holds_here) {
  double holds = holds_here ? 1 : 0;
  if constexpr (requires { run.mesh().part(); }) {
    if (run.mesh().is_part()) run.mesh().part()->ranks->combine(Combination::max, {&holds, 1});
  }
  return holds > 0;
}

/// Calls step() up to the first time at or past `end_time`. After a checkpoint was loaded, the observers get
/// back their memory, and those that had seen its step do not see it twice.
template <class Run, class... Watchers>
void run_with_observers(const Run& run, Borrowed<void()> step, RunRecord& record, double end_time,
                        Watchers&... observers) {
  const std::int64_t last = step_at(end_time, run.dt());
  std::array<bool, sizeof...(Watchers)> has_seen{};
  const auto list = [&] {
    [[maybe_unused]] const Moment now{run.step_count(), run.dt()};
    std::vector<Watched> all;
    (all.push_back(watched(
         observers, !has_seen[all.size()] && is_passed_on(observers, now) ? Turn::waiting : Turn::taken)),
     ...);
    return all;
  };
  const auto show = [&] {
    [[maybe_unused]] std::size_t k = 0;
    ((std::exchange(has_seen[k++], true) ? void() : static_cast<void>(observers(run))), ...);
  };
  const Audience::List borrowed(list);
  const Audience::Scope scope(record.audience, borrowed);
  (notify_start(observers, run, static_cast<double>(last) * run.dt()), ...);
  if constexpr (HasRecord<Run> && sizeof...(Watchers) > 0) {
    if (record.saved.is_pending() && record.saved.step() == run.step_count()) {
      std::vector<Watched> all = list();
      record.saved.restore(all, "run_until()");
      for (std::size_t k = 0; k < all.size(); ++k) has_seen[k] = all[k].turn == Turn::taken;
    }
  }
  show();
  // A call for an earlier time belongs to a part of the program that was over when the run was saved.
  if (last >= run.step_count()) record.saved = {};
  while (run.step_count() < last && !((MayEndRun<Watchers> || ...) && holds_on_any_rank(run, (ends_run(observers) || ...)))) {
    step();
    has_seen = {};
    show();
  }
  (notify_finish(observers, run), ...);
}

}  // namespace detail

}  // namespace excita
