#pragma once

#include "excita/core/pack_math.hpp"

namespace excita::detail {

/// Two independent standard normals.
template <class T>
struct NormalPair {
  T first, second;
};

/// A random share with a given mean and variance that cannot pass the nearer of 0 and 1. Far from both it is
/// almost normal. Where a normal law would cross the bound it is the square of one (Andersen 2008), and
/// closer still it is either the bound or a rare jump of about one channel.
template <class T>
T bounded_draw(const T& mean, const T& variance, const NormalPair<T>& normals) {
  const T side = select(mean < 0.5, T(1), T(-1)), room = min(mean, 1 - mean);
  const T spread = variance / max(room * room, 1e-300), z = side * normals.first;
  const T half = min(0.5 * spread, 1), weight = half / (1 + sqrt(1 - half));
  const T of_square = 2 * sqrt(weight * (1 - weight)) * z + weight * (z * z - 1);
  const T uniform = exp(-0.5 * (z * z + normals.second * normals.second));
  const T of_jump = select(uniform * (1 + spread) < 1, spread, T(-1));
  return mean + side * room * select(spread <= 2, of_square, of_jump);
}

}  // namespace excita::detail
