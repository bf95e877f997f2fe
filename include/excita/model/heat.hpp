#pragma once

#include <array>

#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// The heat equation with decay: du/dt = diffusion Lap u - decay u. The decay counts as a reaction, so
/// semi-implicit schemes take it explicitly.
struct Heat {
  static constexpr std::array fields{"u"};

  double diffusion = 1;
  double decay = 0;

  static constexpr std::array<Parameter<Heat>, 1> parameters{{{"decay", &Heat::decay}}};

  std::array<double, 1> diffusivities() const { return {diffusion}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 1> rate(const std::array<T, 1>& y, const Local& local = {}) const {
    return {-local(decay) * y[0]};
  }

  void check() const { require_finite("Heat's decay", decay); }
};

static_assert(ReactionModel<Heat>);

}  // namespace excita
