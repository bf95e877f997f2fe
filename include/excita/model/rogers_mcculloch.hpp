#pragma once

#include <array>

#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// The cell (2.8) of Ben Bader (2021), a form of that of Rogers and McCulloch (1994), in ms and mV. It is the
/// CubicMonodomain with a recovery:
///
///     du/dt = diffusion Lap u - (u - u_rest) (alpha (u - u_threshold) (u - u_peak) + eta w),
///     dw/dt = gamma (u - u_rest) / (u_peak - u_rest) - beta w.
///
/// The defaults have two sources. Alpha and the potentials are Ben Bader's. Eta, gamma and beta agree with
/// those of cbcbeat, where they go with a threshold of 13 and a peak of 100 and give an APD90 of 98 ms. With
/// these potentials it is 144 ms.
struct RogersMcCulloch {
  static constexpr std::array fields{"u", "w"};

  double alpha = 1.4e-3;
  double eta = 4.4;
  double gamma = 0.012;
  double beta = 0.012;
  double u_rest = 0;
  double u_threshold = 28;
  double u_peak = 115;
  double diffusion = 1;

  using Self = RogersMcCulloch;
  static constexpr std::array<Parameter<Self>, 4> parameters{
      {{"alpha", &Self::alpha}, {"eta", &Self::eta}, {"gamma", &Self::gamma}, {"beta", &Self::beta}}};

  std::array<double, 2> diffusivities() const { return {diffusion, 0}; }
  std::array<double, 2> rest_state() const { return {u_rest, 0}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 2> rate(const std::array<T, 2>& y, const Local& local = {}) const {
    const auto& [u, w] = y;
    return {(u_rest - u) * (local(alpha) * (u - u_threshold) * (u - u_peak) + local(eta) * w),
            local(gamma) * (u - u_rest) * (1 / (u_peak - u_rest)) - local(beta) * w};
  }

  void check() const {
    detail::check_parameters(*this, "Rogers-McCulloch");
    require_positive("Rogers-McCulloch's u_threshold minus u_rest", u_threshold - u_rest,
                     "Usual values are 28 and 0.");
    require_positive("Rogers-McCulloch's u_peak minus u_threshold", u_peak - u_threshold,
                     "Usual values are 115 and 28.");
  }
};

static_assert(ReactionModel<RogersMcCulloch>);

}  // namespace excita
