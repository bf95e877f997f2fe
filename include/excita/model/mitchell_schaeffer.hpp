#pragma once

#include <array>

#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// The two-current cardiac cell of Mitchell and Schaeffer, with the values of Boulakia, Genadot and
/// Thiullen (2015):
///
///     du/dt = diffusion Lap u + v u^2 (1 - u) / tau_in - u / tau_out,
///     dv/dt = (1 - v) / tau_open  where u < u_gate,  and  -v / tau_close  elsewhere.
///
/// At these values fronts need cells of 0.25 or less.
struct MitchellSchaeffer {
  static constexpr std::array fields{"u", "v"};
  static constexpr std::array gates{"v"};

  double tau_in = 0.07;
  double tau_out = 0.7;
  double tau_open = 8;
  double tau_close = 4;
  double u_gate = 0.13;
  double diffusion = 0.03;  ///< Of u; the gate v does not diffuse.

  using Self = MitchellSchaeffer;
  static constexpr std::array<Parameter<Self>, 4> parameters{{{"tau_in", &Self::tau_in},
                                                              {"tau_out", &Self::tau_out},
                                                              {"tau_open", &Self::tau_open},
                                                              {"tau_close", &Self::tau_close}}};

  std::array<double, 2> diffusivities() const { return {diffusion, 0}; }
  static std::array<double, 2> rest_state() { return {0, 1}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 2> rate(const std::array<T, 2>& y, const Local& local = {}) const {
    const auto& [u, v] = y;
    return {v * u * u * (1 - u) * (1 / local(tau_in)) - u * (1 / local(tau_out)),
            select(u < u_gate, (1 - v) * (1 / local(tau_open)), v * (-1 / local(tau_close)))};
  }

  void check() const {
    require_positive("Mitchell-Schaeffer's tau_in", tau_in, "A usual value is 0.07.");
    require_positive("Mitchell-Schaeffer's tau_out", tau_out, "A usual value is 0.7.");
    require_positive("Mitchell-Schaeffer's tau_open", tau_open, "A usual value is 8.");
    require_positive("Mitchell-Schaeffer's tau_close", tau_close, "Usual values are 4 to 8.");
    require_finite("Mitchell-Schaeffer's u_gate", u_gate);
  }
};

static_assert(ReactionModel<MitchellSchaeffer>);

}  // namespace excita
