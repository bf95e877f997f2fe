#pragma once

#include <excita/excita.hpp>

// Example 2 of Lord and Tambue (2013): dX = (div(D grad X - q X) - X / (1 + |X|)) dt + X dW on the unit
// square, with X = 1 where the flow enters.

struct SaturatingDecay {
  static constexpr std::array fields{"X"};
  std::array<double, 1> diffusivities() const { return {1}; }
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    return {-y[0] / (1 + abs(y[0]))};
  }
};

/// From left to right, through three streaks that are `contrast` times as permeable as the rest.
inline auto porous_flow(excita::Index cells, double contrast) {
  using namespace excita;
  const auto permeability = [=](const Point<2>& x) {
    const bool in_streak = std::abs(x[0] - 0.5) < 0.3 &&
                           (std::abs(x[1] - 0.5) < 0.05 || std::abs(std::abs(x[1] - 0.5) - 0.25) < 0.05);
    return in_streak ? contrast : 1;
  };
  return darcy_flow(FiniteVolume(rectangle_mesh<Quad>({0, 0}, {1, 1}, {cells, cells})), permeability,
                    {dirichlet("xmin", 1.0), dirichlet("xmax", 0.0)});
}

template <class Flow, class Scheme>
auto porous_solver(const Flow& flow, int modes, double sigma, const Scheme& scheme) {
  using namespace excita;
  const Multiplicative<SpectralNoise> noise{
      .noise = {
          .eigenvalues = power_spectrum({.gamma = 0.02, .power = 0.25}), .modes = modes, .sigma = sigma}};
  return Solver(flow.pressure().space(), noise, SaturatingDecay{}, scheme,
                Medium<Quad>{.conductivity = Tensor<2>{{0.01, 0}, {0, 0.001}},
                             .velocity = flow,
                             .boundary = {dirichlet("xmin", 1.0)}});
}
