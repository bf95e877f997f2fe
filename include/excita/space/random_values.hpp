#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "excita/random/normals.hpp"
#include "excita/space/field.hpp"

namespace excita {

struct RandomValuesOptions {
  double lower = -1, upper = 1;
  std::uint64_t seed = 0;
  std::uint64_t stream = 0;  ///< Give each field of a model its own.
};

/// A field whose unknowns are independent and uniform, as the seed of a pattern. It shares no random numbers
/// with a noise of the same seed.
template <FiniteElementSpace Space>
Field<Space> random_values(const Space& space, const RandomValuesOptions& options = {}) {
  require_non_negative("The random values' .upper minus .lower", options.upper - options.lower,
                       "Give a finite range, with the lower end first.");
  constexpr std::uint64_t before_time = ~std::uint64_t{0};  // a step that no noise reaches
  const detail::DrawKey key = detail::key_of({options.seed, options.stream, 0, before_time});
  Eigen::VectorXd values(space.unknown_of().size());
  std::vector<Index> first_value(space.num_unknowns(), -1);
  for (Index k = 0; k < values.size(); ++k) {
    Index& first = first_value[space.unknown_of()[k]];
    if (first < 0) first = k;
    Index site = first;
    if constexpr (detail::SpreadOverRanks<Space>) site = space.mesh().whole_node(first);
    const auto words =
        detail::philox<std::uint64_t>({static_cast<std::uint64_t>(site), 0, 0, key[2]}, {key[0], key[1]});
    values[k] =
        std::lerp(options.lower, options.upper, std::ldexp(static_cast<std::uint32_t>(words[0]) + 0.5, -32));
  }
  detail::take_owners_values(space, values);
  return {space, std::move(values)};
}

}  // namespace excita
