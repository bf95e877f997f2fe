#pragma once

#include <functional>
#include <string>
#include <type_traits>
#include <typeinfo>
#include <vector>

#include "excita/core/archive.hpp"
#include "excita/core/time.hpp"

namespace excita::detail {

/// Where an observer stood with the run's present step when it was saved.
enum class Turn {
  taken,         ///< It has been shown the step, or every() withholds that.
  waiting,       ///< It comes after the observer that saved.
  between_runs,  ///< The next run_until() shows it the step, as that always does.
};

/// An observer without its type, as checkpoints see it.
struct Watched {
  void* address = nullptr;
  std::string label{};  ///< Tells it from observers that measure something else. Empty: it has no memory.
  std::string type{};
  bool has_result = false;
  Turn turn = Turn::taken;
  void (*save)(const void*, Archive&) = nullptr;
  void (*load)(void*, const Archive&) = nullptr;
};

template <class T>
const char* type_name() {
#if defined(__cpp_rtti)
  return typeid(T).name();
#else
  return __PRETTY_FUNCTION__;
#endif
}

/// What every() returns.
template <class Watcher>
concept AtIntervals = requires(const Watcher& observer) {
  observer.interval();
  observer.observer();
};

/// What std::ref() returns.
template <class Watcher>
concept ByReference = !std::is_same_v<std::unwrap_reference_t<Watcher>, Watcher>;

/// The observer inside any every() and std::ref().
template <class Watcher>
auto& innermost(Watcher& observer) {
  if constexpr (AtIntervals<Watcher>)
    return innermost(observer.observer());
  else if constexpr (ByReference<Watcher>)
    return innermost(observer.get());
  else
    return observer;
}

/// Whether a call at this moment reaches the innermost observer.
template <class Watcher>
bool is_passed_on(const Watcher& observer, const Moment& now) {
  if constexpr (AtIntervals<Watcher>)
    return is_due(now.step, now.dt, observer.interval()) && is_passed_on(observer.observer(), now);
  else if constexpr (ByReference<Watcher>)
    return is_passed_on(observer.get(), now);
  else
    return true;
}

template <class Watcher>
concept HasResult = requires(const Watcher& observer) {
  observer.result();
};

template <class Watcher>
concept MayEndRun = requires(const Watcher& observer) {
  innermost(observer).ends_run();
};

template <class Watcher>
EXCITA_RARE Watched watched([[maybe_unused]] Watcher& outer, Turn turn) {
  using Inner = std::remove_cvref_t<decltype(innermost(outer))>;
  // One that only waits for the end has had nothing to remember.
  Watched one{.has_result = HasResult<Inner> && !MayEndRun<Inner>, .turn = turn};
  if constexpr (Resumable<Inner>) {
    const Inner& observer = innermost(outer);
    one.address = const_cast<Inner*>(&observer);  // a constant one is only ever saved
    one.label = one.type = type_name<Inner>();
    if constexpr (requires { observer.checkpoint_label(); }) one.label = observer.checkpoint_label();
    one.save = [](const void* self, Archive& archive) { static_cast<const Inner*>(self)->save(archive); };
    if constexpr (!std::is_const_v<std::remove_reference_t<decltype(innermost(outer))>>)
      one.load = [](void* self, const Archive& archive) { static_cast<Inner*>(self)->load(archive); };
  }
  return one;
}

}  // namespace excita::detail
