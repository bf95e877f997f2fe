#pragma once

#include <array>
#include <cmath>

#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// The upstroke of a cardiac cell without its recovery (Ben Bader 2021), in ms and mV above rest:
///
///     du/dt = diffusion Lap u - alpha u (u - u_threshold) (u - u_peak).
struct CubicMonodomain {
  static constexpr std::array fields{"u"};

  double alpha = 1.4e-3;
  double u_threshold = 28;
  double u_peak = 115;
  double diffusion = 1;  ///< It scales the medium's conductivity.

  static constexpr std::array<Parameter<CubicMonodomain>, 3> parameters{
      {{"alpha", &CubicMonodomain::alpha},
       {"u_threshold", &CubicMonodomain::u_threshold},
       {"u_peak", &CubicMonodomain::u_peak}}};

  std::array<double, 1> diffusivities() const { return {diffusion}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 1> rate(const std::array<T, 1>& y, const Local& local = {}) const {
    return {-local(alpha) * y[0] * (y[0] - local(u_threshold)) * (y[0] - local(u_peak))};
  }

  // The exact plane front is u_peak / (1 + exp((x - speed t) / width)).
  double front_speed(double conductivity = 1) const {
    return std::sqrt(alpha * diffusion * conductivity / 2) * (u_peak - 2 * u_threshold);
  }
  double front_width(double conductivity = 1) const {
    return std::sqrt(2 * diffusion * conductivity / alpha) / u_peak;
  }

  void check() const {
    require_positive("The cubic model's alpha", alpha, "A usual value is 1.4e-3.");
    require_positive("The cubic model's u_threshold", u_threshold, "It is measured from rest.");
    require_positive("The cubic model's u_peak minus u_threshold", u_peak - u_threshold,
                     "Usual values are 115 and 28.");
  }
};

static_assert(ReactionModel<CubicMonodomain>);

}  // namespace excita
