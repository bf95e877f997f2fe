#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/mesh/detail/vector3.hpp"

namespace excita::detail {

template <int Dim>
struct PrincipalFrame {
  std::array<double, Dim> values{};
  std::array<Vector3, Dim> axes{};
};

/// Of a symmetric tensor, by Jacobi's rotations, and in no particular order.
template <int Dim>
PrincipalFrame<Dim> principal_frame(const Tensor<Dim>& tensor) {
  PrincipalFrame<Dim> found;
  auto& axes = found.axes;
  for (int k = 0; k < Dim; ++k) axes[k][k] = 1;
  const auto entry = [&](int i, int j) { return dot(axes[i], times(tensor, axes[j])); };
  for (int sweep = 0, turns = 1; sweep < 10 && turns > 0; ++sweep) {
    turns = 0;
    for (int i = 0; i < Dim; ++i) {
      for (int j = 0; j < i; ++j) {
        const double first = entry(i, i), second = entry(j, j), coupling = entry(i, j);
        if (std::abs(coupling) <= 1e-14 * (first + second)) continue;
        const double ratio = (first - second) / (2 * coupling);
        const double tangent = std::copysign(1.0, ratio) / (std::abs(ratio) + std::sqrt(1 + ratio * ratio));
        const double cosine = 1 / std::sqrt(1 + tangent * tangent);
        const Vector3 turned = cosine * (axes[i] + tangent * axes[j]);
        axes[j] = cosine * (axes[j] - tangent * axes[i]), axes[i] = turned;
        ++turns;
      }
    }
  }
  for (int k = 0; k < Dim; ++k) found.values[k] = entry(k, k);
  return found;
}

/// The tensor with its principal values, from the largest, multiplied by the factors. Equal values have no
/// axes of their own, and take the mean of their factors.
template <int Dim>
Tensor<Dim> with_scaled_principal_values(const Tensor<Dim>& tensor, const std::array<double, 3>& factors) {
  const auto [values, axes] = principal_frame(tensor);
  auto scaled = filled<Tensor<Dim>>(0);
  for (int k = 0; k < Dim; ++k) {
    int larger = 0, equal = 0;
    for (const double other : values) {
      if (std::abs(other - values[k]) <= 1e-6 * values[k])
        ++equal;
      else if (other > values[k])
        ++larger;
    }
    double value = 0;
    for (int rank = larger; rank < larger + equal; ++rank) value += values[k] * factors[rank] / equal;
    for (int i = 0; i < Dim; ++i) {
      for (int j = 0; j < Dim; ++j) scaled(i, j) += value * (axes[k][i] * axes[k][j]);
    }
  }
  return scaled;
}

}  // namespace excita::detail
