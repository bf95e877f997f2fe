#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>
#include <random>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "excita/uq/detail/jobs/packed_plan.hpp"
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
    batch = read(path_of(job));
    return true;
  }

  /// Two jobs that finish the same batch write the same bytes, each through a file of its own.
  EXCITA_LAZY
  void write(Index job, Archive result) const {
    const BatchPlace place = plan_.place_of(job);
    Archive archive = plan_.identity(place.first_part, place.last_part);
    put_text(archive, "label", label_);
    put_text(archive, "name", place.name);
    archive.put("parts", {static_cast<double>(place.first_part), static_cast<double>(place.last_part)});
    for (Archive::Entry& entry : result.entries) archive.entries.push_back(std::move(entry));
    write_file(path_of(job), batch_format.encoded(archive), Survives::machine,
               text(".", std::random_device()(), ".partial"));
  }

  /// Refuses a file that is not whole, not of this study, or not under its own name.
  EXCITA_LAZY
  Archive read(const Path& path) const {
    Archive archive = batch_format.read(path);
    try {
      check_study(archive, path);
      const Path proper = folder_ / (get_text(archive, "name") + extension);
      if (proper.filename() == path.filename()) return archive;
      if (std::error_code unreadable; std::filesystem::exists(proper, unreadable))
        throw FileError(path.string(), " is a duplicate of ", proper.filename().string(), ". Delete it.");
      throw FileError(path.string(), " was renamed. Call it ", proper.filename().string(), " again.");
    } catch (const InvalidInput& cause) {
      throw FileError(path.string(), " cannot be used. ", cause.what());
    }
  }

  /// Reads the first `count` files, so that all their faults show before anything is run.
  EXCITA_LAZY
  void audit(std::size_t count) const {
    constexpr Index most_named = 10;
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
    paths.resize(std::min(paths.size(), count));
    std::string faults;
    Index found = 0;
    for (const Path& path : paths) {
      try {
        read(path);
      } catch (const FileError& fault) {
        if (++found <= most_named) faults += text("\n", fault.what());
      }
    }
    if (found == 0) return;
    throw FileError(folder_.string(), ": ", found, " of the batches cannot be used",
                    found > most_named ? text(". The first ", most_named, ":") : ":", faults);
  }

 private:
  static constexpr const char* extension = ".batch";

  EXCITA_LAZY
  void check_study(const Archive& archive, const Path& path) const {
    std::optional<std::string> difference = first_difference(plan_.options, archive);
    if (const std::string label = get_text(archive, "label"); label != label_)
      difference = text("the label \"", label, "\" and not \"", label_, "\"");
    double first = 0, last = 0;
    if (!archive.get("parts", first, last) || first < 0 || last > 1e15 || last - first > 64)
      Archive::refuse("parts");
    if (!difference)
      difference =
          first_difference(plan_.identity(static_cast<Index>(first), static_cast<Index>(last)), archive);
    if (!difference) return;
    throw FileError(path.string(), " is from a different study, with ", *difference,
                    ". Give each study a folder of its own.");
  }

  Path folder_;
  std::string label_;
  const PackedPlan& plan_;
};

}  // namespace excita::detail
