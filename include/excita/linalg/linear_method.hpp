#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "excita/core/values.hpp"
#include "excita/linalg/linear_solver.hpp"

namespace excita {

/// How the systems M + alpha A are solved.
enum class LinearMethod {
  automatic,           ///< The cheapest of the others, by a count of operations.
  chebyshev,           ///< Single-precision corrections. Fastest while the mass matrix dominates.
  cholesky,            ///< A sparse factorisation. Indifferent to conditioning.
  conjugate_gradient,  ///< In double precision, for systems too large to factorise. Bidomain adds multigrid.
};

struct LinearOptions {
  /// On the residual relative to M times the state, both scaled by the root of the diagonal. A solve that
  /// changes the state by less than a thousandth goes further, and keeps that change to 1000 times this.
  double tolerance = 1e-10;
  LinearMethod method = LinearMethod::automatic;
  int max_iterations = 20000;
  AnyLinearSolver solver{};  ///< One of your own, in place of a method.
};

namespace detail {

inline void check(const LinearOptions& options) {
  if (!is_finite(options.tolerance) || options.tolerance <= 0 || options.tolerance >= 1) {
    throw InvalidInput("The tolerance is ", options.tolerance,
                       ", but must lie between 0 and 1. The default is 1e-10.");
  }
  if (options.max_iterations < 1) {
    throw InvalidInput("max_iterations is ", options.max_iterations, ". Allow at least one iteration.");
  }
  if (options.solver && options.method != LinearMethod::automatic)
    throw InvalidInput("Both a .method and a .solver are given. Leave out one of them.");
}

[[noreturn]] EXCITA_RARE inline void throw_not_converged(int iterations, double residual,
                                                         const LinearOptions& options) {
  throw NotConverged("The linear solve", iterations, residual, options.tolerance,
                     options.solver
                         ? "Raise .max_iterations, reduce dt, or leave out the .solver."
                         : "Raise .max_iterations, reduce dt, or set .method = LinearMethod::cholesky.");
}

/// Those of an integrator.
template <class Integrator>
LinearOptions linear_options_of(const Integrator& integrator) {
  return {integrator.tolerance, integrator.method, integrator.max_iterations, integrator.solver};
}

/// The error that may be left in a state of norm `size`, which changes by `change`. Measured by the state
/// alone, a change below the tolerance would never be made, although many of them add up. One below the
/// state's rounding cannot be made.
inline double error_allowed(double tolerance, double size, double change) {
  const double of_change = std::min(1e3 * tolerance, std::sqrt(tolerance));
  return std::min(tolerance * size,
                  std::max(of_change * change, 0.01 * std::numeric_limits<double>::epsilon() * size));
}

/// A power of two that brings any state, decayed or exploding, into the range of single precision.
inline double scale_for(double magnitude) {
  return std::ldexp(1.0, -std::clamp(std::ilogb(magnitude), -1000, 1000));
}

/// Rounding alone may leave this norm of a scaled residual, and numbers below 1e-300 are on their way to
/// being flushed.
inline double rounding_floor(Index size, double scale) {
  return std::sqrt(static_cast<double>(size)) *
         std::max(36 * std::numeric_limits<double>::epsilon(), 1e-300 * scale);
}

/// Whether a residual has reached its goal, or is down to rounding and fails to halve in a round.
inline bool is_solved(double norm, double previous, double goal, double floor) {
  return norm <= goal || (norm < floor && norm > previous / 2);
}

/// Where a solve is to start, and the factor by which it need only reduce the residual there.
template <std::floating_point Real>
struct Guess {
  const Values<Real>& values;
  double reduction;
};

/// What a solver reports of one round.
struct Round {
  int iterations = 0;
  /// The reduction asked for is certain, and the residual need not be computed again.
  bool settled = false;
  double residual = 0;  ///< Relative to the first, where the solver knows it.
};

}  // namespace detail

}  // namespace excita
