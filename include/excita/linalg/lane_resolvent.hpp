#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <span>

#include "excita/core/denormals.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/linear_method.hpp"
#include "excita/linalg/sweeps.hpp"

namespace excita::detail {

/// The map g -> (M + alpha A)^-1 (M g + load) on Lanes samples at once, which share each entry of a
/// factorisation. No lane affects another, and no solve a later one.
template <std::floating_point Real, int Lanes>
class LaneResolvent {
 public:
  using Vector = Values<Real, Lanes>;

  LaneResolvent(const Sparse& mass, const Sparse& stiffness, double alpha, std::span<const int> fixed,
                const LinearOptions& options) {
    if (options.method != LinearMethod::automatic && options.method != LinearMethod::cholesky)
      throw UnfitForLanes();
    sweeps_ = std::make_shared<const Sweeps<Real>>(
        ShiftedMatrix(mass, stiffness, alpha, fixed), fixed,
        std::max<double>(options.tolerance, std::numeric_limits<Real>::epsilon()));
    work_ = Vector(mass.rows());
  }

  /// Replaces g by the solution. `load` may be null.
  void solve(Vector& g, const Vector* load, std::span<const double> fixed_values) {
    using Samples = Pack<Real, Lanes>;
    const FlushDenormals flush;
    const Sweeps<Real>& sweeps = *sweeps_;
    const Index size = g.size();
    const int *order = sweeps.order.data(), *first_uses = sweeps.first_uses.data();
    const auto* lift = sweeps.lifts.data();
    Real *values = g.data(), *work = work_.data();
    for (Index k = 0, fetched = 0, in_mass = 0, in_factor = 0; k < size; ++k) {
      for (const int needed = sweeps.used_by[std::min(k + ahead, size - 1)]; fetched < needed; ++fetched) {
        prefetch(values + Index{first_uses[fetched]} * Lanes);
      }
      prefetch(work + k * Lanes, ahead);
      Samples sum = 0;
      if (load != nullptr) sum = sweeps.load_scale[k] * Samples::load(load->data() + Index{order[k]} * Lanes);
      for (; lift->position == k; ++lift) sum += lift->weight * fixed_values[lift->source];
      sum = sweeps.mass.add_row(sum, k, in_mass, values);
      sweeps.forward.add_row(sum, k, in_factor, work).store(work + k * Lanes);
    }
    for (Index k = size - 1, in_factor = 0; k >= 0; --k) {
      prefetch(values + Index{order[std::max<Index>(k - ahead, 0)]} * Lanes);
      prefetch(work + k * Lanes, -ahead);
      const Samples solution =
          sweeps.backward.add_row(Samples::load(work + k * Lanes), size - 1 - k, in_factor, work);
      solution.store(work + k * Lanes);
      solution.store(values + Index{order[k]} * Lanes);
    }
  }

  void reset() {}

 private:
  static constexpr Index ahead = 32;

  /// The samples that lie `unknowns` further on.
  EXCITA_INLINE static void prefetch(const Real* samples, Index unknowns = 0) {
    constexpr Index bytes = Lanes * sizeof(Real);
    for (Index byte = 0; byte < bytes; byte += 64) prefetch(samples, unknowns * bytes + byte);
  }

  std::shared_ptr<const Sweeps<Real>> sweeps_;
  Vector work_;
};

}  // namespace excita::detail
