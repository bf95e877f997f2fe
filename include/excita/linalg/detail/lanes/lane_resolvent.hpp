#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <span>
#include <string_view>

#include "excita/core/detail/denormals.hpp"
#include "excita/linalg/detail/lanes/lane_chebyshev.hpp"
#include "excita/linalg/detail/lanes/lane_factor.hpp"
#include "excita/linalg/detail/resolvent/corrector.hpp"

namespace excita::detail {

/// The map g -> (M + alpha A)^-1 (M g + load) on Lanes samples at once. No lane affects another. It
/// factorises where the factor stays thin, and iterates elsewhere.
template <std::floating_point Real, int Lanes>
class LaneResolvent {
 public:
  using Vector = Values<Real, Lanes>;

  LaneResolvent(const Sparse& mass, const Sparse& stiffness, double alpha, std::span<const int> fixed,
                LinearOptions options, const Reductions& reductions = {}) {
    if (options.solver || options.method == LinearMethod::conjugate_gradient) throw UnfitForLanes();
    options.tolerance = std::max<double>(options.tolerance, std::numeric_limits<Real>::epsilon());
    const ShiftedMatrix shifted(mass, stiffness, alpha, fixed);
    const bool is_free = options.method == LinearMethod::automatic;
    if (is_free ? !has_wide_separators(shifted.matrix) : options.method == LinearMethod::cholesky) {
      try {
        factor_.emplace(shifted, fixed, options.tolerance);
        return;
      } catch (const UnfitForLanes&) {
        if (!is_free) throw;
      }
    }
    if (shifted.size() > most_iterated) throw UnfitForLanes();
    iteration_.emplace(shifted, fixed, options, reductions);
  }

  /// Replaces g by the solution. `load` may be null.
  void solve(Vector& g, const Vector* load, std::span<const double> fixed_values,
             Remainders<Real, Lanes>& remainders) {
    const FlushDenormals flush;
    factor_ ? factor_->solve(g, load, fixed_values, remainders)
            : iteration_->solve(g, load, fixed_values, remainders);
  }

  /// A factorisation keeps the tolerance that it was made for.
  void set_tolerance(double tolerance) {
    if (iteration_)
      iteration_->set_tolerance(std::max<double>(tolerance, std::numeric_limits<Real>::epsilon()));
  }

  std::string_view solver_name() const { return factor_ ? "LDL^T" : Chebyshev::name(); }
  int iterations() const { return factor_ ? 1 : iteration_->iterations(); }
  LinearMethod method() const { return factor_ ? LinearMethod::cholesky : LinearMethod::chebyshev; }

 private:
  /// With its noise a batch on a solid of so many unknowns takes about 1 GB, and each thread has one.
  static constexpr Index most_iterated = 300000;

  std::optional<LaneFactor<Real, Lanes>> factor_;
  std::optional<LaneChebyshev<Real, Lanes>> iteration_;
};

}  // namespace excita::detail
