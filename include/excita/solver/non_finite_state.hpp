#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "excita/core/time.hpp"
#include "excita/core/types.hpp"

namespace excita {

/// A step gave NaN or infinity. The solver still holds the state before that step.
class NonFiniteState : public Error {
 public:
  EXCITA_RARE NonFiniteState(std::string_view field_name, double value, Index value_index,
                             std::string_view place, const Moment& now)
      : Error(field_name, " is ", value, " at ", place, ", step ", now.step + 1, ", t = ", now.next_time(),
              ", sample ", now.sample,
              ". Explicit kinetics need a dt below their fastest time scale: reduce dt = ", now.dt,
              ". If that does not help, weaken the noise or stimulus, and check that the model's rate is ",
              "defined and bounded there. If the model has a .guard, keep it on."),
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
