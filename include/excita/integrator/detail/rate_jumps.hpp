#pragma once

#include <algorithm>
#include <cmath>

// A rate that jumps, as a gate's at its threshold, may leave an implicit step without a solution. Newton's
// iterates then swing between the two sides, and either is as good as the scheme can be. Halfway between them
// each residual is then half that of one side, whereas a smooth rate would have bent it.
namespace excita::detail {

/// Whether an update undoes the last, from its size and that of their sum.
inline bool is_swing(double update, double net, double tolerance) {
  return update > 0 && net < 1e-4 * update + tolerance;
}

/// How far twice an entry of the residual halfway is from the nearer side's.
inline double bend_of(double halfway, double one_side, double other_side) {
  return std::min(std::abs(2 * halfway - one_side), std::abs(2 * halfway - other_side));
}

/// From the largest entries of each.
inline bool is_jump(double bend, double residual) { return bend < 0.1 * residual; }

}  // namespace excita::detail
