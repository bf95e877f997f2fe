#pragma once

#include <array>
#include <cmath>
#include <utility>

#include "excita/core/reductions.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/detail/sparse/flux_form.hpp"
#include "excita/linalg/detail/sparse/sparse_product.hpp"

namespace excita::detail {

/// Makes the sum of the equations (M + alpha A) u = M g + load hold to rounding, whatever a solve's
/// tolerance, so that a conservative space loses no mass. Each value takes a share of the defect by its size,
/// and so keeps its sign.
template <class Real, int Lanes>
class MassBalance {
 public:
  using Vector = Values<Real, Lanes>;

  EXCITA_RARE MassBalance(const Sparse& mass, const Sparse& transport, double alpha, Reductions reductions)
      : reductions_(std::move(reductions)), masses_(mass.rows()), column_sums_(mass.rows()) {
    const Sparse columns = transposed(transport);
    for (Index row = 0; row < mass.rows(); ++row) {
      masses_[row] = row_sum(mass, row).sum;
      column_sums_[row] = masses_[row] + alpha * leak_of(columns, row);
    }
  }

  /// Of the right-hand side, before the solve.
  void note(const Vector& g, const Vector* load) {
    supply_ = reductions_.sum(g.size(), [&](Index begin, Index end) {
      PerLane<Lanes> sums{};
      for (Index i = begin; i < end; ++i) {
        for (int lane = 0; lane < Lanes; ++lane)
          sums[lane] += masses_[i] * g(i, lane) + (load != nullptr ? (*load)(i, lane) : 0);
      }
      return sums;
    });
  }

  void restore(Vector& u) const {
    // The masses of the values, and then those of their magnitudes.
    const PerLane<2 * Lanes> found = reductions_.sum(u.size(), [&](Index begin, Index end) {
      PerLane<2 * Lanes> sums{};
      for (Index i = begin; i < end; ++i) {
        for (int lane = 0; lane < Lanes; ++lane) {
          sums[lane] += column_sums_[i] * u(i, lane);
          sums[Lanes + lane] += column_sums_[i] * std::abs(u(i, lane));
        }
      }
      return sums;
    });
    for (int lane = 0; lane < Lanes; ++lane) {
      const double share = (supply_[lane] - found[lane]) / found[Lanes + lane];
      if (!is_finite(share) || std::abs(share) > 1e-3) continue;  // that is no error of the solve
      for (Index i = 0; i < u.size(); ++i) u(i, lane) += static_cast<Real>(share * std::abs(u(i, lane)));
    }
  }

 private:
  Reductions reductions_;
  Buffer<double> masses_, column_sums_;
  PerLane<Lanes> supply_{};
};

}  // namespace excita::detail
