#pragma once

#include <algorithm>
#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "excita/uq/detail/jobs/packed_plan.hpp"
#include "excita/uq/detail/jobs/replay.hpp"
#include "excita/uq/detail/jobs/study_identity.hpp"

namespace excita::detail {

/// The batches of one study in a folder, a file for each. It refers to the plan.
class BatchStore {
 public:
  BatchStore(Path folder, std::string label, const PackedPlan& plan)
      : folder_(std::move(folder)), label_(std::move(label)), plan_(plan) {}

  Path path_of(Index job) const { return folder_ / (plan_.place_of(job).name + extension); }

  bool has(Index job) const {
    std::error_code unreadable;
    return std::filesystem::exists(path_of(job), unreadable);
  }

  EXCITA_LAZY
  bool find(Index job, Archive& batch) const {
    if (!has(job)) return false;
    batch = read(path_of(job)).archive;
    return true;
  }

  /// Two jobs that finish the same batch write the same bytes, each through a file of its own.
  EXCITA_LAZY
  void write(Index job, Archive result) const {
    const BatchPlace place = plan_.place_of(job);
    Archive archive = plan_.identity(place.first_part, place.last_part);
    put_text(archive, "label", label_);
    put_text(archive, "name", place.name);
    put_text(archive, "build", arithmetic_of_build());
    archive.put("parts", {static_cast<double>(place.first_part), static_cast<double>(place.last_part)});
    for (Archive::Entry& entry : result.entries) archive.entries.push_back(std::move(entry));
    write_file(path_of(job), batch_format.encoded(archive), Survives::machine);
  }

  /// Reads the first `count` files, so that all their faults show before anything is run, and perhaps replays
  /// one. Returns the defaults with which their models ran.
  EXCITA_LAZY
  Defaults audit(std::size_t count, bool may_replay) const {
    constexpr Index most_named = 10;
    const std::vector<Path> paths = files();
    std::string faults;
    Index found = 0;
    bool has_unsure = false;
    std::map<Defaults, std::set<std::string>> parts;  // whose batches have those defaults
    for (std::size_t k = 0; k < std::min(paths.size(), count); ++k) {
      try {
        const auto [archive, defaults] = read(paths[k]);
        has_unsure = has_unsure || is_of_first_release(archive);
        parts[defaults].insert(listed(required(archive, "parts")));
      } catch (const FileError& fault) {
        if (++found <= most_named) faults += text("\n", fault.what());
      }
    }
    if (found > 0) {
      throw FileError(folder_.string(), ": ", found, " of the batches cannot be used",
                      found > most_named ? text(". The first ", most_named, ":") : ":", faults);
    }
    for (const std::string& part : parts[Defaults::former]) {
      if (!parts[Defaults::present].contains(part)) continue;
      throw FileError(folder_.string(), " mixes batches of two variants of the model. ",
                      former_defaults_explained, " Give each variant a folder of its own.");
    }
    if (!parts[Defaults::former].empty()) {
      warn(folder_.string(),
           " holds results of another variant of the model. They are merged, but none can be added. ",
           former_defaults_explained);
      return Defaults::former;
    }
    if (may_replay && !plan_.spread) replay_one(paths);
    if (has_unsure) {
      warn(folder_.string(),
           " holds batches of release 0.1.0, which noted too little of their problem to tell it from one ",
           "with other boundary conditions, sources or switches of the model. If any of those has changed, ",
           "use a new folder.");
    }
    return Defaults::present;
  }

 private:
  struct Batch {
    Archive archive;
    Defaults defaults;
  };

  static bool is_of_first_release(const Archive& archive) { return archive.find("build") == nullptr; }

  /// Refuses a file that is not whole, not of this study, or not under its own name.
  EXCITA_LAZY
  Batch read(const Path& path) const {
    Archive archive = batch_format.read(path);
    try {
      const Defaults defaults = check_study(archive, path);
      const Path proper = folder_ / (get_text(archive, "name") + extension);
      if (proper.filename() == path.filename()) return {std::move(archive), defaults};
      if (std::error_code unreadable; std::filesystem::exists(proper, unreadable))
        throw FileError(path.string(), " is a duplicate of ", proper.filename().string(), ". Delete it.");
      throw FileError(path.string(), " was renamed. Call it ", proper.filename().string(), " again.");
    } catch (const InvalidInput& cause) {
      throw FileError(path.string(), " cannot be used. ", cause.what());
    }
  }

  /// Sorted.
  EXCITA_LAZY
  std::vector<Path> files() const {
    std::vector<Path> paths;
    std::error_code error;
    for (std::filesystem::directory_iterator it(folder_, error), end; !error && it != end;
         it.increment(error)) {
      // Archivers leave hidden companions, such as macOS's "._name".
      if (it->path().extension() == extension && !it->path().filename().string().starts_with("."))
        paths.push_back(it->path());
    }
    if (error)
      throw FileError("Cannot read the folder ", folder_.string(), ": ", error.message(),
                      ". Check the path.");
    std::sort(paths.begin(), paths.end());
    return paths;
  }

  /// A job of the coarsest level whose batch is among the files.
  EXCITA_LAZY
  std::optional<Index> cheapest_stored(const std::vector<Path>& paths) const {
    constexpr Index most_tried = 1 << 16;  // an ensemble with a target may plan far more than it runs
    const Index jobs = plan_.num_jobs();
    if (paths.empty() || jobs == 0) return std::nullopt;
    const bool from_end = plan_.place_of(0).level > plan_.place_of(jobs - 1).level;
    for (Index k = 0; k < std::min(jobs, most_tried); ++k) {
      const Index job = from_end ? jobs - 1 - k : k;
      if (std::binary_search(paths.begin(), paths.end(), path_of(job))) return job;
    }
    return std::nullopt;
  }

  EXCITA_LAZY
  void replay_one(const std::vector<Path>& paths) const {
    const std::optional<Index> job = cheapest_stored(paths);
    if (!job) return;
    const Path path = path_of(*job);
    const Archive batch = read(path).archive;
    // In release 0.1.0 a label vouched for the functions, and programs rely on their not being called.
    if (is_of_first_release(batch) && !label_.empty()) return;
    const auto [verdict, distance] = replay(
        plan_, *job, batch, !is_of_first_release(batch) && get_text(batch, "build") == arithmetic_of_build());
    if (verdict == Replay::Verdict::different) {
      throw FileError(
          path.string(), " is from a different study: run again, its results differ by ", 100 * distance,
          " %. The quantity, an observer or the problem has changed. Give each study a folder of its own.");
    }
    if (verdict == Replay::Verdict::doubtful) {
      warn(path.string(), " gives results that differ by ", 100 * distance,
           " % when it is run again. Rounding may ",
           "explain that, as in a chaotic run or at a threshold. If the quantity or the problem has changed, "
           "use a new folder.");
    }
  }

  static constexpr const char* extension = ".batch";

  EXCITA_LAZY
  Defaults check_study(const Archive& archive, const Path& path) const {
    std::optional<std::string> difference = first_difference(plan_.options, archive);
    if (const std::string label = get_text(archive, "label"); label != label_)
      difference = text("the label \"", label, "\" and not \"", label_, "\"");
    double first = 0, last = 0;
    if (!archive.get("parts", first, last) || first < 0 || last > 1e15 || last - first > 64)
      Archive::refuse("parts");
    if (!difference) {
      const auto difference_with = [&](Defaults defaults) {
        return first_difference(plan_.identity(static_cast<Index>(first), static_cast<Index>(last), defaults),
                                archive);
      };
      difference = difference_with(Defaults::present);
      if (!difference) return Defaults::present;
      if (is_of_first_release(archive) && !plan_.spread && !difference_with(Defaults::former))
        return Defaults::former;
    }
    const bool may_be_read_anew =
        is_of_first_release(archive) &&
        (difference->ends_with("its space") || difference->ends_with("its transport") ||
         difference->ends_with("its initial state"));
    throw FileError(path.string(), " is from a different study, with ", *difference,
                    ". Give each study a folder of its own.", may_be_read_anew ? former_reading_advice : "");
  }

  Path folder_;
  std::string label_;
  const PackedPlan& plan_;
};

}  // namespace excita::detail
