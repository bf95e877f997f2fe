#pragma once

#include <span>

#include "excita/linalg/linear_solver.hpp"

#if defined(EXCITA_HAS_CHOLMOD)
#include "excita/linalg/detail/direct/cholmod_factor.hpp"
#endif

namespace excita {
namespace detail {

#if defined(EXCITA_HAS_CHOLMOD)
inline constexpr bool has_cholmod = true;
#else
inline constexpr bool has_cholmod = false;

struct CholmodFactor {
  explicit CholmodFactor(const Sparse& /*matrix*/) {
    throw MissingPackage("The linear solver Cholmod", "CHOLMOD (libsuitesparse-dev)",
                         "-DEXCITA_HAS_CHOLMOD -I/usr/include/suitesparse -lcholmod");
  }
  int solve(std::span<const double> /*b*/, std::span<double> /*x*/, const LinearGoal& /*goal*/) { return 0; }
};
#endif

}  // namespace detail

/// The supernodal Cholesky factorisation of CHOLMOD (Chen, Davis, Hager and Rajamanickam 2008), an optional
/// package. A field's M + dt A on a large solid gets it unasked if it is factorised; `.solver = Cholmod{}`
/// insists.
struct Cholmod {
  static constexpr const char* name = "CHOLMOD";

  detail::CholmodFactor prepare(const LinearProblem& problem) const {
    if (!problem.is_symmetric)
      throw InvalidInput("Cholmod needs a symmetric matrix, and advection makes this one unsymmetric. ",
                         "Leave out the .solver, or give one that takes any matrix.");
    return detail::CholmodFactor(problem.matrix);
  }
};

static_assert(LinearSolver<Cholmod>);

}  // namespace excita
