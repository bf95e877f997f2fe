#pragma once

#include "excita/integrator/detail/multistep_stepper.hpp"

namespace excita {

/// The integrator of a table. For your own, write `using Mine = Multistep<my_table>;` with a constexpr
/// SchemeTable.
template <const SchemeTable& scheme>
struct Multistep {
  double dt = 0.01;
  double tolerance = LinearOptions{}.tolerance;  ///< Relative, of the linear solves and of Newton's method.
  LinearMethod method = LinearMethod::automatic;
  int max_iterations = LinearOptions{}.max_iterations;
  int max_newton_iterations = 25;
  bool allow_unstable = false;  ///< Accepts a dt beyond the stability limit of explicit diffusion.
  AnyLinearSolver solver{};     ///< A LinearSolver of your own, in place of a method.

  static constexpr SchemeTable table() { return scheme; }
  static constexpr int order() { return scheme.order; }
  static constexpr bool runs_in_lanes = !scheme.has_implicit_reaction();

  template <class System>
  using Stepper = detail::MultistepStepper<System, scheme.has_implicit_reaction()>;
};

/// The schemes (12) to (21) of Ethier (2006).
namespace detail::tables {

inline constexpr SchemeTable forward_euler{1, {1, -1}, {0, 1}, {0, 1}};
inline constexpr SchemeTable imex_euler{1, {1, -1}, {1}, {0, 1}};
inline constexpr SchemeTable crank_nicolson_euler{1, {1, -1}, {0.5, 0.5}, {0, 1}};
inline constexpr SchemeTable imex_gear{1, {1.5, -2, 0.5}, {1}, {0, 1}, {1}};
inline constexpr SchemeTable backward_euler{1, {1, -1}, {1}, {1}};
inline constexpr SchemeTable cnab{2, {1, -1}, {0.5, 0.5}, {0, 1.5, -0.5}};
inline constexpr SchemeTable mcnab{2, {1, -1}, {9.0 / 16, 3.0 / 8, 1.0 / 16}, {0, 1.5, -0.5}};
inline constexpr SchemeTable sbdf2{2, {1.5, -2, 0.5}, {1}, {0, 2, -1}};
inline constexpr SchemeTable bdf2{2, {1.5, -2, 0.5}, {1}, {1}};
inline constexpr SchemeTable sbdf3{3, {11.0 / 6, -3, 1.5, -1.0 / 3}, {1}, {0, 3, -3, 1}};

}  // namespace detail::tables

using ForwardEuler = Multistep<detail::tables::forward_euler>;
using ImexEuler = Multistep<detail::tables::imex_euler>;
using CrankNicolsonEuler = Multistep<detail::tables::crank_nicolson_euler>;
using ImexGear = Multistep<detail::tables::imex_gear>;
using BackwardEuler = Multistep<detail::tables::backward_euler>;
using Cnab = Multistep<detail::tables::cnab>;
using Mcnab = Multistep<detail::tables::mcnab>;
using Sbdf2 = Multistep<detail::tables::sbdf2>;
using Bdf2 = Multistep<detail::tables::bdf2>;
using Sbdf3 = Multistep<detail::tables::sbdf3>;

/// Diffusion and reaction both weighted theta at the new level and 1 - theta at the old. At 1/2 it is the
/// trapezoidal rule.
struct Theta {
  double dt = 0.01;
  double tolerance = LinearOptions{}.tolerance;
  double theta = 0.5;
  LinearMethod method = LinearMethod::automatic;
  int max_iterations = LinearOptions{}.max_iterations;
  int max_newton_iterations = 25;
  bool allow_unstable = false;
  AnyLinearSolver solver{};

  SchemeTable table() const {
    if (!detail::is_finite(theta) || theta < 0 || theta > 1)
      throw InvalidInput("theta is ", theta, ". Choose it from 0 to 1.");
    return {order(), {1, -1}, {theta, 1 - theta}, {theta, 1 - theta}};
  }
  constexpr int order() const { return theta == 0.5 ? 2 : 1; }
  static constexpr bool runs_in_lanes = false;

  template <class System>
  using Stepper = detail::MultistepStepper<System, true>;
};

static_assert(TimeIntegrator<Sbdf2> && TimeIntegrator<Theta>);

}  // namespace excita
