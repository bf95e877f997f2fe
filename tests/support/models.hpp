#pragma once

#include <array>
#include <excita/model/reaction_model.hpp>
#include <functional>

/// du/dt = diffusion Lap u + source(x, t) + kinetics(u), with both given at run time, so that most
/// tests share one compiled solver.
struct Scalar {
  static constexpr std::array fields{"u"};
  double diffusion = 1;
  std::function<double(double)> kinetics{};
  std::function<double(double, double, double)> source{};  // of x, y, t

  std::array<double, 1> diffusivities() const { return {diffusion}; }

  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y, const excita::Site<T>& at) const {
    return {T::generate([&](int i) {
      return (kinetics ? kinetics(y[0][i]) : 0) + (source ? source(at.x[0][i], at.x[1][i], at.time) : 0);
    })};
  }
};
