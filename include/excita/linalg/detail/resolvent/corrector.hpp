#pragma once

#include <algorithm>
#include <cmath>

#include "excita/core/detail/cloned.hpp"
#include "excita/linalg/cholmod.hpp"
#include "excita/linalg/detail/chebyshev/chebyshev.hpp"
#include "excita/linalg/detail/inverse/gradient_inverse.hpp"
#include "excita/linalg/detail/inverse/ldl_inverse.hpp"
#include "excita/linalg/detail/inverse/spread_solvers.hpp"
#include "excita/linalg/detail/inverse/supplied_inverse.hpp"
#include "excita/linalg/detail/resolvent/inverse_corrector.hpp"

namespace excita::detail {

/// Solves a JacobiSystem for a residual: write residual(), call solve(), read correction(). Only
/// Chebyshev's iteration works in single precision.
struct Corrector {
  Cloned<Chebyshev> chebyshev{};
  Cloned<InverseCorrector> inverse{};  ///< Where that is empty.
};

/// Whether it is that of a solid, of more than some 15,000 nodes.
inline bool has_wide_separators(const Sparse& matrix) {
  return bandwidth(matrix) * bandwidth(matrix) > 25 * matrix.rows();
}

/// Dense blocks pay on such a solid, and on a large slab, whose rows are longer than those of a surface.
inline bool suits_cholmod(const Sparse& matrix) {
  return has_cholmod &&
         (has_wide_separators(matrix) || (matrix.nonZeros() > 10 * matrix.rows() && bandwidth(matrix) > 500));
}

/// The cycles that one solve takes by a factorisation, which is spread over a thousand solves.
/// In a banded order the bandwidth is about the size of a separator, and that governs the fill.
inline double factorised_cost(const Sparse& matrix) {
  const auto separator = static_cast<double>(bandwidth(matrix));
  const auto rows = static_cast<double>(matrix.rows());
  const double fill = rows * (1 + 4 * std::log2(separator + 1)) + 3 * separator * separator;
  // A solid's factorisation takes half a minute or more at 100,000 rows, and its runs are too short to earn
  // that back.
  const double per_cube = has_wide_separators(matrix) ? 300 : 10;
  return 3 * fill + 20 * rows + per_cube * separator * separator * separator / 1000;
}

/// That of a matrix with a unit diagonal, by a factorisation or by conjugate gradients.
EXCITA_RARE inline AnyInverse make_inverse(const Sparse& matrix, LinearMethod method,
                                           const AnyLinearSolver& solver, const Reductions& reductions) {
  const LinearProblem problem{matrix, true};
  if (solver) return AnyInverse::make<SuppliedInverse>(solver, problem, reductions);
  if (method != LinearMethod::cholesky) return AnyInverse::make<GradientInverse>(matrix, reductions);
  if constexpr (has_cholmod) {
    if (suits_cholmod(matrix))
      return AnyInverse::make<SuppliedInverse>(Cholmod{}, problem, reductions, method);
  }
  return AnyInverse::make<LdlInverse>(matrix);
}

/// On ranks: the sweeps where they suit, as they need no inner products, and else the ranks' own solvers.
EXCITA_RARE inline Corrector make_spread_corrector(const ShiftedMatrix& shifted,
                                                   const std::shared_ptr<const JacobiSystem>& system,
                                                   LinearMethod method, const Reductions& reductions) {
  const SpreadSolvers& solvers = reductions.halo()->solvers();
  auto chebyshev = Cloned<Chebyshev>::make(system, reductions);
  const bool suits_chebyshev = chebyshev->plan().is_suitable();
  if (method == LinearMethod::chebyshev ||
      (method == LinearMethod::automatic && suits_chebyshev && !solvers.are_asked_for()))
    return {.chebyshev = std::move(chebyshev)};
  const AnyLinearSolver solver = solvers.solver_for({method, !suits_chebyshev, 1, shifted.relative_roots()});
  return {.inverse = Cloned<InverseCorrector>::make(
              shifted, make_inverse(shifted.with_unit_diagonal(), method, solver, reductions))};
}

/// The choice rests on counts alone, never on a clock, so that a run repeats.
EXCITA_RARE inline Corrector make_corrector(const ShiftedMatrix& shifted,
                                            const std::shared_ptr<const JacobiSystem>& system,
                                            const LinearOptions& options, const Reductions& reductions) {
  if (reductions.halo() != nullptr) return make_spread_corrector(shifted, system, options.method, reductions);
  const Sparse& matrix = shifted.matrix;
  LinearMethod method = options.method;
  if (!options.solver && (method == LinearMethod::automatic || method == LinearMethod::chebyshev)) {
    auto chebyshev = Cloned<Chebyshev>::make(system, reductions);
    // A good first guess leaves about this much to do.
    const double sweeps = chebyshev->plan().sweeps_for(std::min(0.1, 1e3 * options.tolerance));
    const bool suits_chebyshev = chebyshev->plan().is_suitable();
    const double iterative_cost = suits_chebyshev ? sweeps * system->pattern().cycles()
                                                  : sweeps * 3 * static_cast<double>(matrix.nonZeros());
    if (method == LinearMethod::automatic && factorised_cost(matrix) < iterative_cost) {
      method = LinearMethod::cholesky;
    } else if (method == LinearMethod::chebyshev || suits_chebyshev) {
      return {.chebyshev = std::move(chebyshev)};
    }
  }
  return {.inverse = Cloned<InverseCorrector>::make(
              shifted, make_inverse(shifted.with_unit_diagonal(), method, options.solver, reductions))};
}

}  // namespace excita::detail
