#pragma once

#include <array>
#include <cmath>

#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// FitzHugh's own cubic, with the scaling and values of Ethier (2006):
///
///     du/dt = diffusion Lap u + (u - u^3 / 3 - v) / epsilon,    dv/dt = epsilon (u + beta - gamma v).
struct ClassicFitzHughNagumo {
  static constexpr std::array fields{"u", "v"};

  double epsilon = 0.1;
  double beta = 1;
  double gamma = 0.5;
  double diffusion = 1;  ///< Of u; v does not diffuse.

  static constexpr std::array<Parameter<ClassicFitzHughNagumo>, 3> parameters{
      {{"epsilon", &ClassicFitzHughNagumo::epsilon},
       {"beta", &ClassicFitzHughNagumo::beta},
       {"gamma", &ClassicFitzHughNagumo::gamma}}};

  std::array<double, 2> diffusivities() const { return {diffusion, 0}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 2> rate(const std::array<T, 2>& y, const Local& local = {}) const {
    const auto& [u, v] = y;
    return {(u - u * u * u * (1.0 / 3) - v) * (1 / local(epsilon)),
            local(epsilon) * (u + local(beta) - local(gamma) * v)};
  }

  /// Where the nullclines cross; of several crossings, the outermost on the side away from beta's sign.
  std::array<double, 2> rest_state() const {
    // From that side Newton's method falls monotonically onto the root of this cubic.
    double u = std::copysign(2 + std::abs(beta), -beta);
    for (int iteration = 0; iteration < 100; ++iteration) {
      const double slope = 1 - gamma + gamma * u * u;
      if (slope != 0) u -= (beta + (1 - gamma) * u + gamma * u * u * u / 3) / slope;
    }
    return {u, u - u * u * u / 3};
  }

  void check() const {
    require_positive("FitzHugh-Nagumo's epsilon", epsilon, "A usual value is 0.1.");
    require_finite("FitzHugh-Nagumo's beta", beta);
    require_non_negative("FitzHugh-Nagumo's gamma", gamma, "A usual value is 0.5.");
  }
};

static_assert(ReactionModel<ClassicFitzHughNagumo>);

}  // namespace excita
