#pragma once

#include <vector>

#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// What chooses the method for a matrix whose rows are spread over ranks.
struct SpreadProblem {
  LinearMethod method = LinearMethod::automatic;
  /// Whether the diagonal is too poor a preconditioner, so that multigrid pays.
  bool is_elliptic = false;
  int width = 1;  ///< The rows of each unknown, which lie side by side.
  /// The matrix was divided by these from both sides, which multigrid must undo. Empty if it was not.
  std::vector<double> roots{};
};

/// Solves with all ranks at once. A right-hand side is a load and a solution is a state: see Halo.
class SpreadSolvers {
 public:
  virtual ~SpreadSolvers() = default;

  /// Whether the program's run-time options name a method, which then replaces the library's own sweeps.
  virtual bool are_asked_for() const = 0;
  virtual AnyLinearSolver solver_for(SpreadProblem problem) const = 0;
};

inline void refuse_own_solver(const LinearOptions& options) {
  if (!options.solver) return;
  throw InvalidInput(
      "A .solver would see only one rank's rows of a Distributed space. Leave it out, and choose ",
      "among PETSc's methods with its options, such as -pc_type.");
}

}  // namespace excita::detail
