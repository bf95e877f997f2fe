#pragma once

#include <array>

#include "excita/model/reaction_model.hpp"

// The FitzHugh-Nagumo systems of Karasözen, Küçükseyhan and Uzunca. The activator descends an energy that the
// inhibitors climb.
namespace excita {

///     tau1 du/dt = d1 Lap u + f1(u) - v + kappa,    tau2 dv/dt = d2 Lap v + u - gamma v + epsilon.
///
/// The defaults give a labyrinth on [-1, 1]^2, and kappa = -0.05 spots.
struct SkewFitzHughNagumo {
  static constexpr std::array fields{"u", "v"};

  double tau1 = 1, tau2 = 1;
  double d1 = 0.00028, d2 = 0.005;
  double gamma = 1;
  double epsilon = 0;
  double kappa = 0;
  std::array<double, 4> cubic{0, 1, 0, -1};  ///< The coefficients of 1, u, u^2 and u^3 in f1.

  std::array<double, 2> diffusivities() const { return {d1 / tau1, d2 / tau2}; }
  LinearPart<2> linear_part() const { return {{{0, -1 / tau1}, {1 / tau2, -gamma / tau2}}}; }

  template <class T>
  std::array<T, 2> rate(const std::array<T, 2>& y) const {
    const auto& [u, v] = y;
    const T f1 = cubic[0] + u * (cubic[1] + u * (cubic[2] + u * cubic[3]));
    return {(f1 - v + kappa) * (1 / tau1), (u - gamma * v + epsilon) * (1 / tau2)};
  }

  std::array<double, 2> energy_weights() const { return {tau1, -tau2}; }
  double energy(const std::array<double, 2>& y) const {
    const auto& [u, v] = y;
    const double primitive = u * (cubic[0] + u * (cubic[1] / 2 + u * (cubic[2] / 3 + u * cubic[3] / 4)));
    return -(primitive + kappa * u - u * v + gamma * v * v / 2 - epsilon * v);
  }

  void check() const {
    require_positive("FitzHugh-Nagumo's tau1", tau1, "It is the time scale of u.");
    require_positive("FitzHugh-Nagumo's tau2", tau2, "It is the time scale of v.");
    require_finite("FitzHugh-Nagumo's gamma", gamma);
    require_finite("FitzHugh-Nagumo's epsilon", epsilon);
    require_finite("FitzHugh-Nagumo's kappa", kappa);
    for (const double coefficient : cubic)
      require_finite("A coefficient of FitzHugh-Nagumo's cubic", coefficient);
  }
};

///     du/dt = Lap u + u - u^3 - epsilon (alpha v + beta s + gamma),
///     tau dv/dt = Lap v / epsilon^2 + u - v,    theta ds/dt = d^2 Lap s / epsilon^2 + u - s.
///
/// The defaults carry a standing pulse, about 100 wide.
struct ThreeComponentFitzHughNagumo {
  static constexpr std::array fields{"u", "v", "s"};

  double alpha = 3, beta = 1, gamma = -0.25;
  double d = 5;
  double tau = 100.0 / 3, theta = 100;
  double epsilon = 0.01;

  std::array<double, 3> diffusivities() const {
    return {1, 1 / (epsilon * epsilon * tau), d * d / (epsilon * epsilon * theta)};
  }
  LinearPart<3> linear_part() const {
    return {{{0, -epsilon * alpha, -epsilon * beta}, {1 / tau, -1 / tau, 0}, {1 / theta, 0, -1 / theta}}};
  }

  template <class T>
  std::array<T, 3> rate(const std::array<T, 3>& y) const {
    const auto& [u, v, s] = y;
    return {u - u * u * u - epsilon * (alpha * v + beta * s + gamma), (u - v) * (1 / tau),
            (u - s) * (1 / theta)};
  }

  std::array<double, 3> energy_weights() const {
    return {1, -epsilon * alpha * tau, -epsilon * beta * theta};
  }
  double energy(const std::array<double, 3>& y) const {
    const auto& [u, v, s] = y;
    return u * u * (u * u / 4 - 0.5) +
           epsilon * (gamma * u + alpha * v * (u - v / 2) + beta * s * (u - s / 2));
  }

  void check() const {
    require_finite("FitzHugh-Nagumo's alpha", alpha);
    require_finite("FitzHugh-Nagumo's beta", beta);
    require_finite("FitzHugh-Nagumo's gamma", gamma);
    require_positive("FitzHugh-Nagumo's tau", tau, "It is the time scale of v.");
    require_positive("FitzHugh-Nagumo's theta", theta, "It is the time scale of s.");
    require_positive("FitzHugh-Nagumo's epsilon", epsilon, "A usual value is 0.01.");
  }
};

static_assert(ReactionModel<SkewFitzHughNagumo> && ReactionModel<ThreeComponentFitzHughNagumo>);

}  // namespace excita
