#pragma once

#include <array>

#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// FitzHugh-Nagumo as in Boulakia, Genadot and Thiullen (2015), equations (18) to (20):
///
///     du/dt = diffusion Lap u + u (1 - u) (u - a) / epsilon - coupling v,    dv/dt = u - v.
struct FitzHughNagumo {
  static constexpr std::array fields{"u", "v"};

  double a = 0.1;        ///< The threshold.
  double epsilon = 0.1;  ///< The time scale of u.
  double diffusion = 1;  ///< Of u; v does not diffuse.
  /// At 1 the medium is bistable, as in that paper's figures. Its equation (16) prints 1 / epsilon.
  double coupling = 1;

  static constexpr std::array<Parameter<FitzHughNagumo>, 3> parameters{
      {{"a", &FitzHughNagumo::a},
       {"epsilon", &FitzHughNagumo::epsilon},
       {"coupling", &FitzHughNagumo::coupling}}};

  std::array<double, 2> diffusivities() const { return {diffusion, 0}; }
  LinearPart<2> linear_part() const { return {{{-a / epsilon, -coupling}, {1, -1}}}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 2> rate(const std::array<T, 2>& y, const Local& local = {}) const {
    const auto& [u, v] = y;
    return {u * (1 - u) * (u - local(a)) * (1 / local(epsilon)) - local(coupling) * v, u - v};
  }

  void check() const {
    require_finite("FitzHugh-Nagumo's a", a);
    require_positive("FitzHugh-Nagumo's epsilon", epsilon, "A usual value is 0.1.");
    require_finite("FitzHugh-Nagumo's coupling", coupling);
  }
};

static_assert(ReactionModel<FitzHughNagumo>);

}  // namespace excita
