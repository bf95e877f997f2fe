#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>

#include "excita/core/time.hpp"
#include "excita/core/types.hpp"

namespace excita {

namespace detail {

/// Whether the model, or the cell within it, has a guard that is off.
template <class Model>
bool is_unguarded(const Model& model) {
  if constexpr (requires { requires std::same_as<decltype(Model::guard), bool>; })
    return !model.guard;
  else if constexpr (requires { model.cell.diffusivities(); })
    return is_unguarded(model.cell);
  else
    return false;
}

}  // namespace detail

/// A step gave NaN or infinity. The solver still holds the state before that step.
class NonFiniteState : public Error {
 public:
  EXCITA_RARE NonFiniteState(std::string_view field_name, double value, Index value_index,
                             std::string_view place, const Moment& now, bool is_unguarded = false)
      : Error(field_name, " is ", value, " at ", place, ", step ", now.step + 1, ", t = ", now.next_time(),
              ", sample ", now.sample,
              ". Explicit kinetics need a dt below their fastest time scale: reduce dt = ", now.dt,
              ". If that does not help, weaken the noise or stimulus, and check that the model's rate is ",
              "defined and bounded there.", is_unguarded ? " Keep the model's .guard on." : ""),
        field(field_name),
        index(value_index),
        step(now.step + 1),
        time(now.next_time()),
        sample(now.sample) {}

  std::string field;
  Index index;        ///< Into the field's values(); for P1, the node.
  std::int64_t step;  ///< The one that failed, counted from 1.
  double time;        ///< At its end.
  std::uint64_t sample;
};

}  // namespace excita
