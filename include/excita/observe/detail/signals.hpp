#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/observe/trace.hpp"

// What the observers of statistics share: the signals that they read, and the looks that count.
namespace excita::detail {

struct ValueOfCell {
  std::string name;

  template <class Run>
  double operator()([[maybe_unused]] const Run& run) const {
    constexpr bool is_cell = requires { run.value(name); };
    static_assert(is_cell,
                  "With options alone this observer watches a SingleCell. For a tissue, give it the mesh and "
                  "some points, or a function of the run, before the options.");
    if constexpr (is_cell) return run.value(name);
    return 0;
  }

  std::string checkpoint_label() const { return "the cell's " + name; }
};

template <MeshCell Cell, class Points>
ValuesAtPoints<Cell> signal_at(const Mesh<Cell>& mesh, const Points& points, std::string field) {
  if (points.size() == 0) throw InvalidInput("There are no points to watch. Give at least one.");
  return {{mesh, points}, std::move(field)};
}

inline void require_no_field(std::string_view observer, const std::string& field) {
  if (field.empty()) return;
  throw InvalidInput(observer, " got both a function and the field \"", field,
                     "\". Leave out .field, and read it in the function.");
}

template <class Signal>
std::string label_of_signal([[maybe_unused]] const Signal& signal) {
  if constexpr (requires { signal.checkpoint_label(); }) return signal.checkpoint_label();
  return "a function";
}

inline void require_finite_signal(std::string_view observer, const std::vector<double>& values, double time) {
  for (const double value : values) {
    if (!is_finite(value))
      throw InvalidInput(observer, " read ", value, " at t = ", time,
                         ". Give it a signal that stays finite.");
  }
}

inline void require_channel(Index channel, Index channels) {
  if (channel >= 0 && channel < channels) return;
  throw InvalidInput("There is no channel ", channel, ". Count the ", channels, " from 0.");
}

/// Whether a step's time is at or past `from`, but for rounding.
inline bool has_reached(double time, double from) { return time * (1 + 1e-12) >= from; }

/// A run_until() shows again the step at which the last one ended, and a restart sets the clock back.
enum class Look { first, repeated, next };

/// Which of them this one is. It updates `last_time`.
template <class Run>
Look look_at(const Run& run, std::optional<double>& last_time) {
  if (!last_time) note_first_look(run);
  const std::optional<double> last = std::exchange(last_time, run.time());
  return !last || run.time() < *last ? Look::first : run.time() == *last ? Look::repeated : Look::next;
}

}  // namespace excita::detail
