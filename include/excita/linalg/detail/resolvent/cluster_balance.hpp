#pragma once

#include <cmath>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "excita/core/values.hpp"
#include "excita/linalg/detail/sparse/flux_form.hpp"
#include "excita/linalg/detail/sparse/shifted_matrix.hpp"
#include "excita/linalg/detail/sparse/stiff_clusters.hpp"

namespace excita::detail {

/// Whether the transport outweighs the mass at some unknown by more than 1 / limit. If not, M + alpha A has
/// no stiff cluster with a quotient below the limit.
inline bool may_be_nearly_singular(const Sparse& mass, const Sparse& transport, double alpha, double limit) {
  for (Index row = 0; row < mass.rows(); ++row) {
    if (limit * alpha * transport.coeff(row, row) > mass.coeff(row, row)) return true;
  }
  return false;
}

/// Finds the common value of each stiff cluster of M + alpha A from the sum of its equations. The large
/// entries cancel in that sum, and what is left of it is worked out without them.
class ClusterBalance {
 public:
  /// Below this quotient a plain solve in double precision misses the default tolerance.
  static constexpr double usual_limit = 1e-6;

  /// `boundary_leaks` are the row sums that the boundary conditions give A, which rounding may hide there.
  EXCITA_RARE ClusterBalance(const Sparse& mass, const Sparse& transport, double alpha,
                             std::span<const int> fixed, std::span<const double> boundary_leaks,
                             double limit = usual_limit) {
    if (!may_be_nearly_singular(mass, transport, alpha, limit)) return;
    std::vector<double> doubts(mass.rows());  // the entries whose rounding is left in a row's leak
    for (Index row = 0; row < mass.rows(); ++row) {
      const auto [sum, magnitudes] = row_sum(transport, row);
      const bool is_known = std::abs(sum - boundary_leaks[row]) <= 1e-12 * magnitudes;
      leaks_.push_back(is_known ? boundary_leaks[row] : sum);
      doubts[row] = is_known ? 0 : magnitudes;
    }
    std::vector<bool> is_inside(mass.rows());
    for (auto& found : stiff_clusters(ShiftedMatrix(mass, transport, alpha, fixed).matrix, limit)) {
      std::vector<Cluster>& level = levels_.emplace_back();
      for (StiffCluster& cluster : found) {
        for (const int row : cluster.unknowns) is_inside[row] = true;
        double stiffness = 0, doubt = 0;
        for (const int row : cluster.unknowns) {
          stiffness += alpha * leaks_[row];
          doubt += alpha * doubts[row];
          for_each_pair(mass, transport, row, [&](int column, double m, double a) {
            stiffness += is_inside[column] ? m : -alpha * a;
            // Advection between two unknowns does not cancel exactly.
            const double skew = std::abs(a - transport.coeff(column, row));
            if (is_inside[column] && skew > 1e-12 * std::abs(a)) doubt += alpha * skew;
          });
        }
        for (const int row : cluster.unknowns) is_inside[row] = false;
        if (doubt > 0) check_regularity("The matrix M + dt A", std::abs(stiffness) / doubt);
        level.push_back({std::move(cluster.unknowns), stiffness});
      }
    }
  }

  /// The clusters of a level are balanced together, and later levels hold larger ones.
  Index num_levels() const { return std::ssize(levels_); }

  /// For flux_of(), if there are any levels.
  double leak(Index row) const { return leaks_[row]; }

  /// Adds to x a constant on each cluster of a level, which makes the sum of its residuals zero.
  void balance(Index level, const Values<double>& residual, Values<double>& x) const {
    for (const Cluster& cluster : levels_[level]) {
      double sum = 0;
      for (const int row : cluster.unknowns) sum += residual(row);
      for (const int row : cluster.unknowns) x(row) += sum / cluster.stiffness;
    }
  }

 private:
  struct Cluster {
    std::vector<int> unknowns;
    double stiffness;  // the sum of its block of M + alpha A
  };

  std::vector<std::vector<Cluster>> levels_;
  std::vector<double> leaks_;
};

}  // namespace excita::detail
