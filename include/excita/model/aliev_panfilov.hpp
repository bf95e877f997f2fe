#pragma once

#include <array>

#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// The cardiac cell of Aliev and Panfilov (1996). Their potential is 100 u - 80 mV, and a unit of time 12.9
/// ms.
///
///     du/dt = diffusion Lap u + k u (u - a) (1 - u) - u v,
///     dv/dt = (epsilon + mu1 v / (u + mu2)) (-v - k u (u - a - 1)).
struct AlievPanfilov {
  static constexpr std::array fields{"u", "v"};

  double k = 8;
  double a = 0.15;
  double epsilon = 0.002;
  double mu1 = 0.2;
  double mu2 = 0.3;
  double diffusion = 1;

  using Self = AlievPanfilov;
  static constexpr std::array<Parameter<Self>, 5> parameters{{{"k", &Self::k},
                                                              {"a", &Self::a},
                                                              {"epsilon", &Self::epsilon},
                                                              {"mu1", &Self::mu1},
                                                              {"mu2", &Self::mu2}}};

  std::array<double, 2> diffusivities() const { return {diffusion, 0}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 2> rate(const std::array<T, 2>& y, const Local& local = {}) const {
    const auto& [u, v] = y;
    return {local(k) * u * (u - local(a)) * (1 - u) - u * v,
            (local(epsilon) + local(mu1) * v / (u + local(mu2))) * (-v - local(k) * u * (u - local(a) - 1))};
  }

  void check() const {
    detail::check_parameters(*this, "Aliev-Panfilov");
    require_positive("Aliev-Panfilov's mu2", mu2, "The default is 0.3.");
  }
};

static_assert(ReactionModel<AlievPanfilov>);

}  // namespace excita
