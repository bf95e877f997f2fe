#pragma once

#include <concepts>
#include <tuple>
#include <type_traits>
#include <utility>

#include "excita/observe/every.hpp"
#include "excita/solver/observer.hpp"
#include "excita/uq/averageable.hpp"

namespace excita::detail {

// Each sample gets its own copy of an observer, also of one that every() only refers to.
template <class Watcher>
Watcher own_copy(const Watcher& observer) {
  return observer;
}

template <class Watcher>
auto own_copy(const Every<Watcher>& every) {
  return excita::every(every.interval(), own_copy(every.observer()));
}

/// The observer inside any every().
template <class Watcher>
const auto& unwrapped(const Watcher& observer) {
  if constexpr (requires { observer.interval(), observer.observer(); }) {
    return unwrapped(observer.observer());
  } else {
    return observer;
  }
}

/// What is done to one sample: its observers watch it, and at the end quantity(path, observers...)
/// gives its result.
template <class Quantity, class... Watchers>
class Measurement {
 public:
  explicit Measurement(const Quantity& quantity, Watchers... observers)
      : quantity_(&quantity), observers_(std::move(observers)...) {}

  template <class Path>
  void start(const Path& path, double end_time) {
    std::apply([&](auto&... observers) { (notify_start(observers, path, end_time), ...); }, observers_);
  }

  template <class Path>
  void observe(const Path& path) {
    std::apply([&](auto&... observers) { (static_cast<void>(observers(path)), ...); }, observers_);
  }

  template <class Path>
  auto finish(const Path& path) {
    return std::apply([&](auto&... observers) { return this->result_of(path, observers...); }, observers_);
  }

 private:
  template <class Path>
  auto result_of(const Path& path, Watchers&... observers) const {
    (notify_finish(observers, path), ...);
    if constexpr (std::invocable<const Quantity&, const Path&, decltype(unwrapped(observers))...>) {
      return detached((*quantity_)(path, unwrapped(observers)...));
    } else {
      return detached((*quantity_)(path));
    }
  }

  const Quantity* quantity_;
  std::tuple<Watchers...> observers_;
};

struct ResultOfObserver {
  template <class Path, class Watcher>
  auto operator()(const Path& /*path*/, const Watcher& observer) const {
    return observer.result();
  }
};
inline constexpr ResultOfObserver result_of_observer;

/// An observer with result() may stand alone, in place of a quantity. Refers to `first`.
template <class First, class... Watchers>
auto measurement_of(const First& first, const Watchers&... observers) {
  if constexpr (sizeof...(Watchers) == 0 && requires { unwrapped(first).result(); }) {
    return Measurement(result_of_observer, own_copy(first));
  } else {
    return Measurement(first, own_copy(observers)...);
  }
}

}  // namespace excita::detail
