#pragma once

#include <array>

#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// Barkley's excitable medium, as in Boulakia, Genadot and Thiullen (2015):
///
///     du/dt = diffusion Lap u + u (1 - u) (u - (v + b) / a) / epsilon,    dv/dt = u - v.
///
/// Explicit kinetics need dt <= epsilon.
struct Barkley {
  static constexpr std::array fields{"u", "v"};

  double a = 0.75;        ///< The threshold is (v + b) / a.
  double b = 0.01;        ///< The threshold at rest is b / a.
  double epsilon = 0.05;  ///< The time scale of u.
  double diffusion = 1;   ///< Of u; v does not diffuse.
  /// Outside 0 <= u <= 1, where noise pushes it, the plain model runs away along u = (v + b) / a at any
  /// dt. The guard turns the rate of u back towards the interval there, and changes nothing inside.
  bool guard = true;

  static constexpr std::array<Parameter<Barkley>, 3> parameters{
      {{"a", &Barkley::a}, {"b", &Barkley::b}, {"epsilon", &Barkley::epsilon}}};

  std::array<double, 2> diffusivities() const { return {diffusion, 0}; }
  static LinearPart<2> linear_part() { return {{{0, 0}, {1, -1}}}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 2> rate(const std::array<T, 2>& y, const Local& local = {}) const {
    using std::abs;
    const auto& [u, v] = y;
    // u (1 - u) is negative outside [0, 1], so the sign of the last factor decides the direction.
    T excess = u - (v + local(b)) * (1 / local(a));
    if (guard) excess = select(u > 1, abs(excess), select(u < 0, -abs(excess), excess));
    return {u * (1 - u) * excess * (1 / local(epsilon)), u - v};
  }

  void check() const {
    require_positive("Barkley's a", a, "A usual value is 0.75.");
    require_finite("Barkley's b", b);
    require_positive("Barkley's epsilon", epsilon, "Usual values are 0.02 to 0.07.");
  }
};

static_assert(ReactionModel<Barkley>);

}  // namespace excita
