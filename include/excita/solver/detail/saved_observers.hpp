#pragma once

#include <algorithm>
#include <cstdlib>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/archive_entries.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/solver/detail/watched.hpp"

namespace excita::detail {

EXCITA_LAZY
void save_observers(Archive& archive, const std::vector<Watched>& observers) {
  for (Index number = 0; const Watched& observer : observers) {
    if (observer.label.empty()) continue;
    const std::string prefix = text("observers/", number++, "/");
    put_text(archive, prefix + "label", observer.label);
    put_text(archive, prefix + "type", observer.type);
    archive.put(prefix + "turn", {static_cast<double>(observer.turn)});
    Archive own;
    observer.save(observer.address, own);
    put_part(archive, prefix + "own/", std::move(own));
  }
}

/// A label with 0 for each number that is only rounding. Which of the cells at a point is taken to hold it,
/// and so the rounding of its coordinates, depends on how the mesh is split.
EXCITA_LAZY
std::string without_rounding(std::string label) {
  for (std::size_t at = label.find("e-", 1); at != std::string::npos; at = label.find("e-", at + 1)) {
    if (std::strtol(&label[at + 2], nullptr, 10) < 13) continue;
    const std::size_t end = std::min(label.find_first_not_of("0123456789", at + 2), label.size());
    at = label.find_last_not_of("-.0123456789", at - 1) + 1;
    label.replace(at, end - at, "0");
  }
  return label;
}

/// What a checkpoint holds of observers, kept from its loading until the run goes on. Observers with equal
/// labels are matched in their order, and only if there are as many as were saved.
class SavedObservers {
 public:
  SavedObservers() = default;

  template <std::same_as<Archive> Checkpoint>
  SavedObservers(const Checkpoint& archive, std::int64_t step)
      : step_(step), parts_(share<const std::vector<Archive>>(numbered_parts(archive, "observers/"))) {}

  bool is_pending() const { return parts_ != nullptr; }
  /// The step at which the run was resumed.
  std::int64_t step() const { return step_; }

  /// The state has been set, so observers that have seen this step must see it again.
  void note_new_state() { has_new_state_ = true; }

  /// For a checkpoint that is written before the run has gone on.
  EXCITA_LAZY
  void copy_to(Archive& archive) const {
    for (Index number = 0; const Archive& part : *parts_)
      put_part(archive, text("observers/", number++), part);
  }

  /// For observers that load_checkpoint() was given. They are not loaded again, and those that it leaves
  /// waiting must then be shown the step.
  EXCITA_LAZY
  void restore_for_good(std::vector<Watched>& observers) {
    restore(observers, "load_checkpoint()");
    for (const Watched& observer : observers) {
      if (observer.address != nullptr)
        settled_.push_back({observer.address, observer.turn == Turn::waiting ? Turn::taken : observer.turn});
    }
  }

  /// Gives each observer its memory and its turn. `call` is for warnings.
  EXCITA_LAZY
  EXCITA_RARE void restore(std::vector<Watched>& observers, const char* call) {
    heirs_.resize(std::ssize(*parts_));
    for (Index k = 0; k < std::ssize(observers); ++k) {
      Watched& observer = observers[k];
      observer.turn = Turn::between_runs;
      const Settled* settled = nullptr;
      for (const Settled& one : settled_) settled = one.address == observer.address ? &one : settled;
      if (settled != nullptr) {
        observer.turn = settled->turn;
      } else if (const Index part = part_for(observers, k); part >= 0) {
        hand_over(part, observer, text("Observer ", k + 1, " of ", call));
      } else if (step_ > 0 && (observer.has_result || !observer.label.empty())) {
        warn_of_loss(text("Observer ", k + 1, " of ", call));
      }
      if (has_new_state_) observer.turn = Turn::between_runs;
    }
  }

  /// For an observer that restore() cannot see, such as one that a lambda calls.
  EXCITA_RARE void note_empty_observer(std::int64_t step) const {
    if (is_pending() && !has_warned_ && step_ > 0 && step <= step_ + 1) warn_of_loss("An observer");
  }

 private:
  struct Settled {
    const void* address;
    Turn turn;
  };

  EXCITA_LAZY
  Index part_for(const std::vector<Watched>& observers, Index which) const {
    if (observers[which].load == nullptr) return -1;
    const std::string label = without_rounding(observers[which].label);
    Index before = 0, alike = 0, found = -1, saved = 0;
    for (Index k = 0; k < std::ssize(observers); ++k) {
      if (without_rounding(observers[k].label) == label) ++alike, before += k < which ? 1 : 0;
    }
    for (Index k = 0; k < std::ssize(*parts_); ++k) {
      if (without_rounding(get_text((*parts_)[k], "/label")) == label && saved++ == before) found = k;
    }
    return saved == alike ? found : -1;
  }

  EXCITA_LAZY
  void hand_over(Index number, Watched& observer, const std::string& who) {
    const Archive& part = (*parts_)[number];
    // A plain solver and a distributed one take each other's checkpoints, and their observers' types differ.
    const std::string type = get_text(part, "/type");
    const auto is_distributed = [](const std::string& name) { return name.find("Distributed") != name.npos; };
    if (type != observer.type && is_distributed(type) == is_distributed(observer.type)) {
      warn(who, " goes on from a saved one of another type, such as a Trace of another lambda. If that ",
           "measured something else, load with {.fresh_observers = true}.");
    }
    if (observer.has_result && heirs_[number] != nullptr && heirs_[number] != observer.address) {
      warn(who, " goes on from a saved one, which was also given to an observer of an earlier run_until(). ",
           "The result of that one is lost. Write results out as each part of a run ends.");
    }
    double turn = 0;
    if (!part.get("/turn", turn) || (turn != 0 && turn != 1 && turn != 2)) Archive::refuse("observers/turn");
    observer.load(observer.address, get_part(part, "/own/"));
    observer.turn = static_cast<Turn>(static_cast<int>(turn));
    heirs_[number] = observer.address;
  }

  EXCITA_RARE void warn_of_loss(const std::string& who) const {
    has_warned_ = true;
    warn(who, " starts in the middle of a resumed run, and knows nothing of the time before the checkpoint. ",
         "Pass the same observers to the run_until() that has Checkpoints, or to save_checkpoint() and ",
         "load_checkpoint(); one of your own needs save() and load(). If it is meant to start here, ",
         "load with {.fresh_observers = true}.");
  }

  std::int64_t step_ = 0;
  std::shared_ptr<const std::vector<Archive>> parts_;
  Buffer<Settled> settled_;
  Buffer<const void*> heirs_;  // of each part
  bool has_new_state_ = false;
  mutable bool has_warned_ = false;
};

}  // namespace excita::detail
