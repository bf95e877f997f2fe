// A model of your own. docs/extending.md explains it.
#pragma once

#include <array>
#include <excita/excita.hpp>

/// The equation of Fisher and Kolmogorov: du/dt = diffusion laplace(u) + growth u (1 - u).
struct Fisher {
  static constexpr std::array fields{"u"};
  double growth = 1;
  double diffusion = 1;

  std::array<double, 1> diffusivities() const { return {diffusion}; }

  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    return {growth * y[0] * (1 - y[0])};
  }

  // These two are optional.

  std::array<double, 1> rest_state() const { return {1}; }

  void check() const {
    if (growth <= 0) throw excita::InvalidInput("Fisher's growth is ", growth, ". Give a positive rate.");
  }
};

static_assert(excita::ReactionModel<Fisher>);
