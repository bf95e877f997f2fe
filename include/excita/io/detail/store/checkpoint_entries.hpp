#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/io/checkpoint_options.hpp"
#include "excita/io/detail/store/fingerprints.hpp"
#include "excita/io/detail/store/spread_archive.hpp"
#include "excita/model/detail/former_defaults.hpp"
#include "excita/solver/solver.hpp"

// The entries of a checkpoint, and whether they fit the solver that loads them.
namespace excita::detail {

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
    if constexpr (SpreadOverRanks<Space>) {
      // On a periodic side, a rank's own node may have another rank's unknown.
      if (for_file) space.reductions().update_ghosts(entry.numbers.data());
    }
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

template <FiniteElementSpace Space>
void write_checkpoint(const Path& path, const Archive& archive, [[maybe_unused]] const Space& space) {
  if constexpr (SpreadOverRanks<Space>)
    write_from_parts(checkpoint_format, path, archive, *space.mesh().part());
  else
    checkpoint_format.write(path, archive);
}

template <FiniteElementSpace Space>
Archive read_checkpoint(const Path& path, [[maybe_unused]] const Space& space) {
  if constexpr (SpreadOverRanks<Space>)
    return read_into_parts(checkpoint_format, path, *space.mesh().part(), Space::Cell::space_dim);
  else
    return checkpoint_format.read(path);
}

/// The entries that summary_of() needs. The file may be larger than the memory.
EXCITA_LAZY
Archive read_summary(const Path& path) {
  if (std::error_code absent; !std::filesystem::is_regular_file(path, absent))
    return checkpoint_format.read(path);
  const StoredArchive file(checkpoint_format, path);
  Archive archive;
  for (const StoredArchive::Item& item : file.items()) {
    if (item.entry.name.find('/') == std::string::npos || item.entry.name == "model/fields")
      archive.entries.push_back(file.whole(item));
  }
  return archive;
}

/// Returns action(), and names the file in what that refuses.
template <class Action>
auto with_checkpoint(const Path& path, const Action& action) {
  try {
    return action();
  } catch (const InvalidInput& cause) {
    throw FileError("The checkpoint ", path.string(), " cannot be used. ", cause.what());
  }
}

}  // namespace excita::detail
