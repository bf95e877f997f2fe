#pragma once

#include <tuple>
#include <type_traits>
#include <utility>

#include "excita/observe/every.hpp"
#include "excita/solver/observer.hpp"
#include "excita/uq/averageable.hpp"
#include "excita/uq/detail/ensemble/results_on_ranks.hpp"
#include "excita/uq/venue.hpp"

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
  if constexpr (AtIntervals<Watcher>) {
    return unwrapped(observer.observer());
  } else {
    return observer;
  }
}

/// Whether a quantity takes these arguments and returns something to average. With std::invocable, a mistake
/// inside the user's function would be buried under pages of the standard library's errors.
template <class Quantity, class... Arguments>
concept Measures = requires(const Quantity& quantity, const Arguments&... arguments) {
  { detached(quantity(arguments...)) } -> Averageable;
};

/// How a quantity is called, and the type of its result. After a mistake it is a number, so that no further
/// errors follow.
template <class Quantity, class Path, class... Observers>
struct QuantityCall {
  static_assert(
      Measures<Quantity, Path>,
      "A quantity must take the sample's path, and perhaps its observers, as in [](const auto& path) { "
      "return integral(path.field()); }, and return a number, a vector, a TimeSeries or a Field.");

  static auto result_of(const Quantity& quantity, const Path& path, const Observers&... /*observers*/) {
    if constexpr (Measures<Quantity, Path>)
      return detached(quantity(path));
    else
      return 0.0;
  }
};

template <class Quantity, class Path, class... Observers>
requires Measures<Quantity, Path, Observers...>
struct QuantityCall<Quantity, Path, Observers...> {
  static auto result_of(const Quantity& quantity, const Path& path, const Observers&... observers) {
    return detached(quantity(path, observers...));
  }
};

/// The quantity need not take the observers that only end the run.
template <class Quantity, class Path, class... Observers>
auto result_of(const Quantity& quantity, const Path& path, const Observers&... observers) {
  if constexpr ((MayEndRun<Observers> || ...) && !Measures<Quantity, Path, Observers...>) {
    return std::apply([&](const auto&... others) { return detail::result_of(quantity, path, others...); },
                      std::tuple_cat(kept_if<!MayEndRun<Observers>>(observers)...));
  } else {
    return QuantityCall<Quantity, Path, Observers...>::result_of(quantity, path, observers...);
  }
}

/// What is done to one sample: its observers watch it, and at the end quantity(path, observers...)
/// gives its result. On a Distributed space, all ranks stop or fail together.
template <class Quantity, class... Watchers>
class Measurement {
 public:
  static constexpr bool may_stop = (MayEndRun<Watchers> || ...);

  template <class Path>
  using Value = decltype(result_of(std::declval<const Quantity&>(), std::declval<const Path&>(),
                                   unwrapped(std::declval<Watchers>())...));

  explicit Measurement(const Quantity& quantity, Watchers... observers)
      : quantity_(&quantity), observers_(std::move(observers)...) {}

  template <class Path>
  void start(const Path& path, double end_time) {
    const auto begin = [&](auto&... observers) { (notify_start(observers, path, end_time), ...); };
    on_all_ranks(path.space(), [&] { std::apply(begin, observers_); });
  }

  /// False if that ends the sample.
  template <class Path>
  bool observe(const Path& path) {
    const auto show = [&](auto&... observers) {
      (static_cast<void>(observers(path)), ...);
      return !(ends_run(observers) || ...);
    };
    if constexpr (sizeof...(Watchers) == 0) return true;
    const bool goes_on = on_all_ranks(path.space(), [&] { return std::apply(show, observers_); });
    if constexpr (may_stop && SpreadOverRanks<typename Path::Space>)
      return !holds_anywhere(path.mesh(), !goes_on);
    return goes_on;
  }

  template <class Path>
  Value<Path> finish(const Path& path) {
    const auto conclude = [&](Watchers&... observers) -> Value<Path> {
      (notify_finish(observers, path), ...);
      return result_of(*quantity_, path, unwrapped(observers)...);
    };
    Value<Path> result = on_all_ranks(path.space(), [&] { return std::apply(conclude, observers_); });
    require_one_result(path.space(), result);
    return result;
  }

 private:
  const Quantity* quantity_;
  std::tuple<Watchers...> observers_;
};

struct ResultOfObserver {
  template <class Path, class Watcher, class... Stops>
  auto operator()(const Path& /*path*/, const Watcher& observer, const Stops&... /*stops*/) const {
    return observer.result();
  }
};
inline constexpr ResultOfObserver result_of_observer;

/// An observer with result() may stand in place of a quantity, alone or with a stop_when(). Refers to
/// `first`.
template <class First, class... Watchers>
auto measurement_of(const First& first, const Watchers&... observers) {
  if constexpr ((MayEndRun<Watchers> && ...) && requires { unwrapped(first).result(); }) {
    return Measurement(result_of_observer, own_copy(first), own_copy(observers)...);
  } else {
    return Measurement(first, own_copy(observers)...);
  }
}

}  // namespace excita::detail
