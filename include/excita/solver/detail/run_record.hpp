#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "excita/core/detail/borrowed.hpp"
#include "excita/solver/detail/saved_observers.hpp"

namespace excita::detail {

/// The observers of the run_until() that is under way. A copy of a solver is not watched by them.
class Audience {
 public:
  using List = Borrowed<std::vector<Watched>()>;

  /// The audience has these observers for as long as the scope lasts.
  class Scope {
   public:
    Scope(Audience& audience, const List& list)
        : audience_(audience), former_(std::exchange(audience.list_, &list)) {}
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope() { audience_.list_ = former_; }

   private:
    Audience& audience_;
    const List* former_;
  };

  Audience() = default;
  Audience(const Audience& /*other*/) noexcept {}
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it takes nothing from any other
  Audience& operator=(const Audience& /*other*/) noexcept { return *this; }
  ~Audience() = default;

  EXCITA_LAZY
  std::vector<Watched> observers() const { return list_ != nullptr ? (*list_)() : std::vector<Watched>(); }

 private:
  const List* list_ = nullptr;
};

/// What a solver keeps for the sake of its observers.
struct RunRecord {
  Audience audience{};
  SavedObservers saved{};
  /// Added to the step in a frame's name, so that the numbers go on rising after a change to a longer dt.
  std::int64_t frame_offset = 0;
};

/// Opens a solver's record. Other runs, such as an ensemble's samples, have none.
struct RecordAccess {
  template <class Run>
  static auto of(Run& run) -> decltype((run.record_)) {
    return run.record_;
  }
};

template <class Run>
concept HasRecord = requires(const Run& run) {
  RecordAccess::of(run);
};

/// An observer with memory calls this when it is shown a run and has none yet.
template <class Run>
void note_first_look([[maybe_unused]] const Run& run) {
  if constexpr (HasRecord<Run>) RecordAccess::of(run).saved.note_empty_observer(run.step_count());
}

/// The number in the name of a frame that shows the present step.
template <class Run>
std::int64_t frame_number(const Run& run) {
  if constexpr (HasRecord<Run>)
    return run.step_count() + RecordAccess::of(run).frame_offset;
  else
    return run.step_count();
}

}  // namespace excita::detail
