#pragma once

#include <algorithm>
#include <memory>
#include <span>

#include "excita/core/detail/share.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/detail/lanes/sweeps.hpp"
#include "excita/linalg/detail/resolvent/remainders.hpp"

namespace excita::detail {

/// Solves for Lanes samples at once with a thinned factorisation, each entry of which they share.
template <std::floating_point Real, int Lanes>
class LaneFactor {
 public:
  using Vector = Values<Real, Lanes>;

  LaneFactor(const ShiftedMatrix& shifted, std::span<const int> fixed, double tolerance)
      : sweeps_(share<const Sweeps<Real>>(shifted, fixed, tolerance)), work_(shifted.size()) {}

  /// Replaces g by the solution. `load` may be null.
  void solve(Vector& g, const Vector* load, std::span<const double> fixed_values,
             Remainders<Real, Lanes>& remainders) {
    using Samples = Pack<Real, Lanes>;
    const Sweeps<Real>& sweeps = *sweeps_;
    const Index size = g.size();
    const int *order = sweeps.order.data(), *first_uses = sweeps.first_uses.data();
    const auto* lift = sweeps.lifts.data();
    Real *values = g.data(), *work = work_.data();
    for (Index k = 0, fetched = 0, in_inflows = 0, in_factor = 0; k < size; ++k) {
      for (const int needed = sweeps.used_by[std::min(k + ahead, size - 1)]; fetched < needed; ++fetched) {
        fetch(values + Index{first_uses[fetched]} * Lanes);
      }
      fetch(work + k * Lanes, ahead);
      const Samples own = Samples::load(values + Index{order[k]} * Lanes);
      Samples sum = sweeps.gains[k] * own;
      if (load != nullptr)
        sum += sweeps.load_scale[k] * Samples::load(load->data() + Index{order[k]} * Lanes);
      for (; lift->position == k; ++lift)
        sum += lift->weight * (fixed_values[lift->source] - Samples::load(&g(sweeps.fixed[lift->source])));
      sum = sweeps.inflows.add_differences(sum, k, in_inflows, values, own);
      sweeps.forward.add_row(sum, k, in_factor, work).store(work + k * Lanes);
    }
    const auto target = remainders.target(g);
    for (Index k = size - 1, in_factor = 0; k >= 0; --k) {
      fetch(values + Index{order[std::max<Index>(k - ahead, 0)]} * Lanes);
      fetch(work + k * Lanes, -ahead);
      const Samples change =
          sweeps.backward.add_row(Samples::load(work + k * Lanes), size - 1 - k, in_factor, work);
      change.store(work + k * Lanes);
      target.add(Index{order[k]} * Lanes, change);
    }
    for (std::size_t k = 0; k < fixed_values.size(); ++k)
      std::fill_n(&g(sweeps.fixed[k]), Lanes, static_cast<Real>(fixed_values[k]));
  }

 private:
  static constexpr Index ahead = 32;

  /// The samples that lie `unknowns` further on.
  EXCITA_INLINE static void fetch(const Real* samples, Index unknowns = 0) {
    constexpr Index bytes = Lanes * sizeof(Real);
    for (Index byte = 0; byte < bytes; byte += 64) prefetch(samples, unknowns * bytes + byte);
  }

  std::shared_ptr<const Sweeps<Real>> sweeps_;
  Vector work_;
};

}  // namespace excita::detail
