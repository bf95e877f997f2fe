#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/collective.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/io/detail/store/archive_file.hpp"

namespace excita::detail {

inline constexpr ArchiveFormat batch_format{"batch", 1, "delete it, and only that batch is run again"};

/// Where a job stands in its study. A *part* of a study is an ensemble of a sweep, or a level of an
/// estimator.
struct BatchPlace {
  std::string name;  ///< Unique in the study, and fit for a file.
  Index first_part, last_part;
  int level = 0;  ///< It never rises from job to job.
};

/// Whose defaults a model has: today's, or those that the same program got from release 0.1.0.
enum class Defaults { present, former };

/// Of a study whose solvers are Distributed. Whatever touches one is collective, so a rank that works alone
/// must find their identities and the shapes of their results already known.
struct SpreadStudy {
  Index first_part = 0, last_part = 0;  ///< All that have a solver.
  bool has_solvers_at_hand = true;      ///< Otherwise each look at one builds it.
  bool has_results_in_parts = false;
  std::function<std::shared_ptr<Communicator>()> ranks{};
  std::function<void(Index)> learn_shape{};
};

/// A plan for run_in_order() whose results are archives, which can be sent or stored.
struct PackedPlan {
  using Result = Archive;
  using Worker = std::function<Archive(Index, const std::atomic<bool>&)>;

  std::function<Index()> num_jobs{};
  std::function<Index(Index)> next_wanted{};
  std::function<Worker()> make_worker{};
  std::function<void(Index, const Archive&)> commit{};

  std::function<BatchPlace(Index)> place_of{};
  Archive options{};  ///< With the solvers of its parts, they are its identity.
  std::function<Archive(Index, Defaults)> solver_of{};  ///< Empty where it cannot be seen.
  /// The entries of the first result that a job stores, at the least cost.
  std::function<std::vector<double>(Index)> run_first_sample{};

  /// All that has been committed, part by part, and the way to give that to a plan on another rank.
  std::function<std::vector<Archive>()> totals{};
  std::function<void(Index, const Archive&)> adopt{};

  std::optional<SpreadStudy> spread{};

  void learn_shapes() const {
    if (num_jobs() == 0 || !spread->learn_shape) return;
    const BatchPlace first = place_of(0), last = place_of(num_jobs() - 1);
    for (Index part = std::min(first.first_part, last.first_part);
         part <= std::max(first.last_part, last.last_part); ++part)
      spread->learn_shape(part);
  }

  void require_whole_results(const char* study) const {
    if (!spread->has_results_in_parts) return;
    throw InvalidInput(
        "Each rank has only its part of a distributed field, so that cannot be the result of a study ", study,
        ". Return numbers, or gathered(field) if it fits one rank, or let all ranks run each sample without "
        "a folder.");
  }

  void add_solver(Index part, Archive& identity, Defaults defaults = Defaults::present) const {
    for (Archive::Entry& entry : solver_of(part, defaults).entries)
      identity.entries.push_back(std::move(entry));
  }

  Archive identity(Index first_part, Index last_part, Defaults defaults = Defaults::present) const {
    Archive all = options;
    for (Index part = first_part; part <= last_part; ++part) add_solver(part, all, defaults);
    return all;
  }
};

/// A function of the part that calls make(part) once for each. Threads may call it at once.
template <class T>
std::function<T&(Index)> once_per_part(std::function<std::unique_ptr<T>(Index)> make) {
  struct Made {
    std::mutex mutex;
    std::map<Index, std::unique_ptr<T>> by_part;
  };
  return [make = std::move(make), made = share<Made>()](Index part) -> T& {
    const std::lock_guard lock(made->mutex);
    std::unique_ptr<T>& found = made->by_part[part];
    if (!found) found = make(part);
    return *found;
  };
}

/// A PackedPlan's solver_of(), which calls make(part, defaults) once for each.
inline std::function<Archive(Index, Defaults)> once_per_solver(std::function<Archive(Index, Defaults)> make) {
  const auto made = once_per_part<Archive>([make = std::move(make)](Index key) {
    return std::make_unique<Archive>(make(key / 2, static_cast<Defaults>(key % 2)));
  });
  return [made](Index part, Defaults defaults) { return made(2 * part + static_cast<Index>(defaults)); };
}

}  // namespace excita::detail
