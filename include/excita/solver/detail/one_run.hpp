#pragma once

#include <cstdint>

#include "excita/core/detail/collective.hpp"
#include "excita/core/error.hpp"

namespace excita::detail {

/// A seed for each rank is a habit elsewhere. Here it would tear the noise at the cuts between the parts.
template <class Space>
void require_one_run([[maybe_unused]] const Space& space, [[maybe_unused]] double dt,
                     [[maybe_unused]] std::int64_t step, [[maybe_unused]] std::uint64_t seed_or_sample) {
  if constexpr (SpreadOverRanks<Space>) {
    constexpr std::uint64_t largest_prime_in_a_double = 9007199254740881;
    if (space.mesh().part()->ranks->agree_on(
            {dt, static_cast<double>(step), static_cast<double>(seed_or_sample % largest_prime_in_a_double)}))
      return;
    throw InvalidInput(
        "The ranks of a Distributed solver differ in their seed, sample, dt or start time. They ",
        "share one run, so give all the same.");
  }
}

}  // namespace excita::detail
