#pragma once

#include <array>
#include <cmath>
#include <type_traits>

#include "excita/core/reductions.hpp"
#include "excita/io/detail/store/fingerprints.hpp"
#include "excita/uq/averageable.hpp"

namespace excita::detail {

/// On a Distributed space, a result that does not lie in parts stands for the whole mesh. So it is the same
/// on all ranks, unless it was taken from one part's values.
template <FiniteElementSpace Space, Averageable T>
void require_one_result([[maybe_unused]] const Space& space, [[maybe_unused]] const T& result) {
  if constexpr (SpreadOverRanks<Space> && !LiesInParts<T>) {
    double digest = 0, count = 0;
    for (const double entry : entries_of_result(result)) {
      const double weight = 2 + irregular(static_cast<Index>(count++));
      digest += weight * (is_finite(entry) ? std::asinh(entry) : 1000);
    }
    const auto most =
        space.reductions().over_ranks(Combination::max, std::array{digest, -digest, count, -count});
    if (most[0] == -most[1] && most[2] == -most[3]) return;
    throw InvalidInput(
        "The ranks of a sample have different results, as when they read a field's values(), which are those "
        "of one part. Use what all ranks work out together, such as integral(), l2_norm(), the value at a "
        "point or gathered().");
  }
}

}  // namespace excita::detail
