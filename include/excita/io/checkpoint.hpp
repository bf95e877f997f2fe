#pragma once

#include <concepts>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/checkpoint_options.hpp"
#include "excita/io/detail/store/checkpoint_entries.hpp"
#include "excita/solver/solver.hpp"

namespace excita {

namespace detail {

template <class T, class Run>
concept ObserverNotOptions = !std::convertible_to<T, LoadCheckpointOptions> && Observer<T, Run>;

template <AnySolver Run>
Archive checkpoint_of(const Run& solver, std::vector<Watched> named) {
  const auto& state = SolverAccess::engine(solver).state();
  Archive archive;
  archive.put("dt", {solver.dt()});
  put_whole(archive, "step", solver.step_count());
  put_whole(archive, "sample", solver.sample());
  if (const auto seed = seed_of(solver.noise())) put_whole(archive, "seed", *seed);
  put_space(archive, solver.space());
  archive.put("space/method", method_of(solver.space()));
  put_modes(archive, solver.space());
  put_model(archive, solver.model(), solver.space(),
            SolverAccess::engine(solver).system().to_unknowns(state, solver.time()), solver.time());
  for (std::size_t c = 0; c < state.size(); ++c) {
    archive.put(text("state/", c), state[c]);
    archive.put(text("initial/", c), SolverAccess::initial_state(solver)[c]);
  }
  SolverAccess::engine(solver).save(archive);
  put_record(archive, RecordAccess::of(solver), solver.step_count(), std::move(named));
  order_entries(archive, solver.space(), true);
  return archive;
}

template <AnySolver Run>
void resume(Run& solver, Archive archive, const LoadCheckpointOptions& options, std::vector<Watched>& named) {
  const CheckpointSummary saved = summary_of(archive);
  const bool is_alike = has_same_equations(archive, solver, options);
  const Moment now = moment_to_resume(saved, solver.dt(), options);
  order_entries(archive, solver.space(), false);
  typename Run::State state = SolverAccess::initial_state(solver), initial = state;
  for (std::size_t c = 0; c < state.size(); ++c) {
    for (const auto& [name, values] :
         {std::pair(text("state/", c), &state[c]), std::pair(text("initial/", c), &initial[c])}) {
      if (!archive.get(name, *values) || !values->is_finite(0, values->num_entries())) Archive::refuse(name);
    }
  }
  // The earlier steps of other equations would mislead a stepper.
  if (saved.dt != now.dt || !is_alike)
    std::erase_if(archive.entries,
                  [](const Archive::Entry& one) { return one.name.starts_with("stepper/"); });
  RunRecord record = get_record(archive, now.step, options);
  on_all_ranks(solver.space(), [] {});  // no rank changes anything if one has refused the file
  if (record.saved.is_pending()) record.saved.restore_for_good(named);
  on_all_ranks(solver.space(), [] {});
  SolverAccess::restore(solver, state, std::move(initial), now, archive);
  RecordAccess::of(solver) = std::move(record);
}

}  // namespace detail

/// Saves all that a run needs to go on with the same bits: the solver, these observers, and during
/// run_until() the observers of that call. The file is replaced in one move, after the new one has reached
/// the disk, so a crash at any moment leaves a good one. The ranks of a Distributed solver write one such
/// file together, which loads on any number of ranks or into a plain solver.
template <AnySolver Run, class... Observers>
void save_checkpoint(const Run& solver, const std::filesystem::path& path,
                     const Observers&... observers) try {
  static_assert(ResumableStepper<typename Run::Stepper>,
                "Checkpoints need save() and load() in the integrator's Stepper: see ResumableStepper.");
  detail::on_all_ranks(solver.space(), [&] {
    detail::write_checkpoint(
        path, detail::checkpoint_of(solver, {detail::watched(observers, detail::Turn::between_runs)...}),
        solver.space());
  });
} catch (...) {
  detail::need_of_checkpoint(solver).rethrow();
}

/// Takes a solver to the saved state, clock and sample. It keeps its own noise, medium and scheme, so one
/// that was built with another seed forks the path. These observers get their memory back at once, and others
/// in the next run_until(). If the file is refused, the solver is as it was.
template <AnySolver Run, Observer<Run>... Observers>
void load_checkpoint(Run& solver, const std::filesystem::path& path,
                     const LoadCheckpointOptions& options = {}, Observers&&... observers) try {
  std::vector<detail::Watched> named{detail::watched(observers, detail::Turn::between_runs)...};
  detail::on_all_ranks(solver.space(), [&] {
    detail::with_checkpoint(
        path, [&] { detail::resume(solver, detail::read_checkpoint(path, solver.space()), options, named); });
    [[maybe_unused]] auto show_if_waiting = [&, next = named.begin()](auto& observer) mutable {
      if ((next++)->turn == detail::Turn::waiting) observer(std::as_const(solver));
    };
    (show_if_waiting(detail::innermost(observers)), ...);
  });
} catch (...) {
  detail::need_of_checkpoint(solver).rethrow();
}

template <AnySolver Run, detail::ObserverNotOptions<Run> First, Observer<Run>... Others>
void load_checkpoint(Run& solver, const std::filesystem::path& path, First&& first, Others&&... others) {
  load_checkpoint(solver, path, LoadCheckpointOptions{}, first, others...);
}

template <std::same_as<CheckpointSummary> Summary = CheckpointSummary>
Summary inspect_checkpoint(const std::filesystem::path& path) {
  return detail::with_checkpoint(path,
                                 [&]() -> Summary { return detail::summary_of(detail::read_summary(path)); });
}

/// An observer that saves the run whenever it is called and at the end: every(10, Checkpoints("run.ckpt")).
/// The other observers of the same run_until() are saved with it. It does not save where the run begins,
/// which would replace a file that has not been loaded.
class Checkpoints {
 public:
  explicit Checkpoints(std::filesystem::path path) : path_(std::move(path)) {
    detail::prepare_folder_of(path_);
  }

  template <AnySolver Run>
  void start(const Run& solver, double /*end_time*/) {
    last_step_ = solver.step_count();
  }

  template <AnySolver Run>
  void operator()(const Run& solver) {
    if (solver.step_count() != last_step_) save_checkpoint(solver, path_);
    last_step_ = solver.step_count();
  }

  template <AnySolver Run>
  void finish(const Run& solver) {
    (*this)(solver);
  }

 private:
  std::filesystem::path path_;
  std::int64_t last_step_ = 0;
};

}  // namespace excita
