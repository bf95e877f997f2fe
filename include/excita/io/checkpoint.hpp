#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/io/detail/store/fingerprints.hpp"
#include "excita/model/detail/former_defaults.hpp"
#include "excita/solver/solver.hpp"

namespace excita {

/// Where a saved run stood.
struct CheckpointSummary {
  double time = 0, dt = 0;
  std::int64_t step = 0;
  std::uint64_t sample = 0;
  std::optional<std::uint64_t> seed{};  ///< Of its noise, if that has one.
  std::string fields{};                 ///< Such as "u, v".
};

/// Differences between the saved run and the solver that are refused unless they are meant.
struct LoadCheckpointOptions {
  bool allow_other_model = false;  ///< Other kinetics or parameters, with the same fields.
  bool allow_other_dt = false;     ///< The saved time must be a whole number of the new steps.
  bool allow_other_space = false;  ///< Another mass, .reaction or .penalty, with the same unknowns.
  bool fresh_observers = false;    ///< Observers start at the saved time, without their memory or a warning.
};

namespace detail {

inline constexpr ArchiveFormat checkpoint_format{"checkpoint", 1};

inline CheckpointSummary summary_of(const Archive& archive) {
  CheckpointSummary summary{.sample = get_whole(archive, "sample"),
                            .fields = get_text(archive, "model/fields")};
  if (!archive.get("dt", summary.dt) || summary.dt <= 0) Archive::refuse("dt");
  if (get_whole(archive, "step") >> 53U != 0) Archive::refuse("step");
  summary.step = static_cast<std::int64_t>(get_whole(archive, "step"));
  summary.time = Moment{summary.step, summary.dt}.time();
  if (archive.find("seed") != nullptr) summary.seed = get_whole(archive, "seed");
  return summary;
}

/// In a file, the entries over the unknowns have a number for each value, in the mesh's order.
template <FiniteElementSpace Space>
void order_entries(Archive& archive, const Space& space, bool for_file) {
  const Index values = std::ssize(space.unknown_of()), unknowns = space.num_unknowns();
  for (Archive::Entry& entry : archive.entries) {
    if (ReducedSpace<Space>) entry.per_unknown = false;  // they are over the modes
    if (!entry.per_unknown) continue;
    if (entry.numbers.size() != (for_file ? unknowns : values)) Archive::refuse(entry.name);
    Buffer<double> moved(for_file ? values : unknowns);
    for (Index k = 0; k < moved.size(); ++k)
      moved[k] = entry.numbers[for_file ? space.unknown_of()[k] : space.value_of(k)];
    entry.numbers = std::move(moved);
  }
}

inline Moment moment_to_resume(const CheckpointSummary& saved, double dt,
                               const LoadCheckpointOptions& options) {
  if (saved.dt == dt) return {saved.step, dt, saved.sample};
  if (!options.allow_other_dt) {
    throw InvalidInput("It was saved with dt = ", saved.dt, ", and the solver has ", dt,
                       ". Use the same, or pass {.allow_other_dt = true}.");
  }
  if (const double steps = snap_to_whole(saved.time / dt); steps != std::floor(steps))
    throw InvalidInput("It was saved at t = ", saved.time, ", which is no whole number of steps of ", dt,
                       ". Choose a dt that divides it.");
  return {step_at(saved.time, dt), dt, saved.sample};
}

/// Whether the saved run had the solver's own equations. It throws for a difference that is not allowed.
template <AnySolver Run>
bool has_same_equations(const Archive& archive, const Run& solver, const LoadCheckpointOptions& options) {
  check_space(archive, solver.space());
  check_modes(archive, solver.space());
  const std::string_view difference = other_method(archive, solver.space());
  if (!difference.empty() && !options.allow_other_space) {
    throw InvalidInput("It belongs to another space on this mesh, with another ", difference,
                       ". Use the same, or pass {.allow_other_space = true}.");
  }
  const std::string saved = get_text(archive, "model/fields"),
                    own = listed(field_names<typename Run::Model>());
  if (saved != own) {
    throw InvalidInput("It belongs to another model, with the fields ", saved, " and not ", own,
                       ". Build the solver with that model.");
  }
  if (behaves_alike(archive, solver.model())) return difference.empty();
  if (options.allow_other_model) return false;
  const bool is_of_first_release = archive.find("space/method") == nullptr;
  const auto former = with_former_defaults(solver.model());
  if (!is_of_first_release || !former || !behaves_alike(archive, *former)) {
    throw InvalidInput(
        "It belongs to another model, or to other parameters. Use the same, or pass {.allow_other_model = "
        "true}.");
  }
  warn("The checkpoint was saved with kinetics that have since been corrected, and the run goes on with the ",
       "corrected ones. ", former_defaults_explained);
  return false;
}

/// Adds `named` and the other observers of a run_until() that is under way.
EXCITA_LAZY
void put_record(Archive& archive, const RunRecord& record, std::int64_t step, std::vector<Watched> named) {
  if (record.frame_offset != 0) put_whole(archive, "frame_offset", record.frame_offset);
  for (const Watched& running : record.audience.observers()) {
    const auto same = std::find_if(named.begin(), named.end(), [&](const Watched& one) {
      return one.address == running.address && one.type == running.type;
    });
    (same != named.end() ? *same : named.emplace_back()) = running;
  }
  if (named.empty() && record.saved.is_pending() && record.saved.step() == step)
    record.saved.copy_to(archive);
  else
    save_observers(archive, named);
}

EXCITA_LAZY
RunRecord get_record(const Archive& archive, std::int64_t step, const LoadCheckpointOptions& options) {
  const std::uint64_t offset =
      archive.find("frame_offset") != nullptr ? get_whole(archive, "frame_offset") : 0;
  if (offset >> 53U != 0) Archive::refuse("frame_offset");
  const auto last_frame = static_cast<std::int64_t>(get_whole(archive, "step") + offset);
  return {.saved = options.fresh_observers ? SavedObservers() : SavedObservers(archive, step),
          .frame_offset = std::max<std::int64_t>(last_frame - step, 0)};
}

template <AnySolver Run>
MemoryNeed need_of_checkpoint(const Run& solver) {
  return {"a checkpoint of", solver.space().num_unknowns(), "unknowns",
          32.0 * num_fields<typename Run::Model>};
}

template <class T, class Run>
concept ObserverNotOptions = !std::convertible_to<T, LoadCheckpointOptions> && Observer<T, Run>;

template <class Action>
auto with_checkpoint(const Path& path, const Action& action) {
  try {
    Archive archive = checkpoint_format.read(path);
    return action(archive);
  } catch (const InvalidInput& cause) {
    throw FileError("The checkpoint ", path.string(), " cannot be used. ", cause.what());
  }
}

}  // namespace detail

/// Saves all that a run needs to go on with the same bits: the solver, these observers, and during
/// run_until() the observers of that call. The file is replaced in one move, after the new one has reached
/// the disk, so a crash at any moment leaves a good one.
template <AnySolver Run, class... Observers>
void save_checkpoint(const Run& solver, const std::filesystem::path& path,
                     const Observers&... observers) try {
  static_assert(ResumableStepper<typename Run::Stepper>,
                "Checkpoints need save() and load() in the integrator's Stepper: see ResumableStepper.");
  const auto& state = detail::SolverAccess::engine(solver).state();
  Archive archive;
  archive.put("dt", {solver.dt()});
  detail::put_whole(archive, "step", solver.step_count());
  detail::put_whole(archive, "sample", solver.sample());
  if constexpr (const auto& noise = detail::additive_part(solver.noise()); requires { noise.seed; })
    detail::put_whole(archive, "seed", noise.seed);
  detail::put_space(archive, solver.space());
  archive.put("space/method", detail::method_of(solver.space()));
  detail::put_modes(archive, solver.space());
  detail::put_model(archive, solver.model(), solver.space(),
                    detail::SolverAccess::engine(solver).system().to_unknowns(state, solver.time()),
                    solver.time());
  for (std::size_t c = 0; c < state.size(); ++c) {
    archive.put(detail::text("state/", c), state[c]);
    archive.put(detail::text("initial/", c), detail::SolverAccess::initial_state(solver)[c]);
  }
  detail::SolverAccess::engine(solver).save(archive);
  detail::put_record(archive, detail::RecordAccess::of(solver), solver.step_count(),
                     {detail::watched(observers, detail::Turn::between_runs)...});
  detail::order_entries(archive, solver.space(), true);
  detail::checkpoint_format.write(path, archive);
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
  detail::with_checkpoint(path, [&](Archive& archive) {
    const CheckpointSummary saved = detail::summary_of(archive);
    const bool has_same_equations = detail::has_same_equations(archive, solver, options);
    const Moment now = detail::moment_to_resume(saved, solver.dt(), options);
    detail::order_entries(archive, solver.space(), false);
    typename Run::State state = detail::SolverAccess::initial_state(solver), initial = state;
    for (std::size_t c = 0; c < state.size(); ++c) {
      for (const auto& [name, values] : {std::pair(detail::text("state/", c), &state[c]),
                                         std::pair(detail::text("initial/", c), &initial[c])}) {
        if (!archive.get(name, *values) || !values->is_finite(0, values->num_entries()))
          Archive::refuse(name);
      }
    }
    // The earlier steps of other equations would mislead a stepper.
    if (saved.dt != now.dt || !has_same_equations)
      std::erase_if(archive.entries,
                    [](const Archive::Entry& one) { return one.name.starts_with("stepper/"); });
    detail::RunRecord record = detail::get_record(archive, now.step, options);
    if (record.saved.is_pending()) record.saved.restore_for_good(named);
    detail::SolverAccess::restore(solver, state, std::move(initial), now, archive);
    detail::RecordAccess::of(solver) = std::move(record);
  });
  [[maybe_unused]] auto show_if_waiting = [&, next = named.begin()](auto& observer) mutable {
    if ((next++)->turn == detail::Turn::waiting) observer(std::as_const(solver));
  };
  (show_if_waiting(detail::innermost(observers)), ...);
} catch (...) {
  detail::need_of_checkpoint(solver).rethrow();
}

template <AnySolver Run, detail::ObserverNotOptions<Run> First, Observer<Run>... Others>
void load_checkpoint(Run& solver, const std::filesystem::path& path, First&& first, Others&&... others) {
  load_checkpoint(solver, path, LoadCheckpointOptions{}, first, others...);
}

template <std::same_as<CheckpointSummary> Summary = CheckpointSummary>
Summary inspect_checkpoint(const std::filesystem::path& path) {
  return detail::with_checkpoint(
      path, [](const Archive& archive) -> Summary { return detail::summary_of(archive); });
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
