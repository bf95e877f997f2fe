#pragma once

#include <algorithm>
#include <cmath>
#include <variant>

#include "excita/linalg/detail/chebyshev/chebyshev.hpp"
#include "excita/linalg/detail/resolvent/cholesky_corrector.hpp"
#include "excita/linalg/detail/resolvent/gradient_corrector.hpp"

namespace excita::detail {

/// Solves a JacobiSystem for a residual: write residual(), call solve(), read correction().
using Corrector = std::variant<Chebyshev, Cholesky, ConjugateGradient>;

/// Whether it is that of a solid, of more than some 15,000 nodes.
inline bool has_wide_separators(const Sparse& matrix) {
  return bandwidth(matrix) * bandwidth(matrix) > 25 * matrix.rows();
}

/// The cycles that one solve takes by a factorisation, which is spread over a thousand solves.
/// In a banded order the bandwidth is about the size of a separator, and that governs the fill.
inline double factorised_cost(const Sparse& matrix) {
  const auto separator = static_cast<double>(bandwidth(matrix));
  const auto rows = static_cast<double>(matrix.rows());
  const double fill = rows * (1 + 4 * std::log2(separator + 1)) + 3 * separator * separator;
  // A solid's factorisation takes minutes at 100,000 rows, and its runs are too short to earn that back.
  const double per_cube = has_wide_separators(matrix) ? 300 : 10;
  return 3 * fill + 20 * rows + per_cube * separator * separator * separator / 1000;
}

/// The choice rests on counts alone, never on a clock, so that a run repeats.
EXCITA_RARE inline Corrector make_corrector(const ShiftedMatrix& shifted,
                                            const std::shared_ptr<const JacobiSystem>& system,
                                            const LinearOptions& options) {
  const Sparse& matrix = shifted.matrix;
  LinearMethod method = options.method;
  if (method == LinearMethod::automatic || method == LinearMethod::chebyshev) {
    Chebyshev chebyshev(system);
    // A good first guess leaves about this much to do.
    const double sweeps = chebyshev.plan().sweeps_for(std::min(0.1, 1e3 * options.tolerance));
    const bool suits_chebyshev = chebyshev.plan().is_suitable();
    const double iterative_cost = suits_chebyshev ? sweeps * system->pattern().cycles()
                                                  : sweeps * 3 * static_cast<double>(matrix.nonZeros());
    if (method == LinearMethod::automatic && factorised_cost(matrix) < iterative_cost) {
      method = LinearMethod::cholesky;
    } else if (method == LinearMethod::chebyshev || suits_chebyshev) {
      return chebyshev;
    }
  }
  if (method == LinearMethod::cholesky) return Cholesky(shifted);
  return ConjugateGradient(shifted);
}

}  // namespace excita::detail
