#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// Unknowns that a matrix ties to each other far more strongly than to anything else: a part of the mesh
/// under a very long step, or an inclusion of very high conductivity. The matrix is nearly singular for their
/// common value, and a plain solve finds that with an error of the rounding unit over the quotient.
struct StiffCluster {
  std::vector<int> unknowns;
  double quotient;  ///< Rayleigh's, of the vector that is 1 on them, for the matrix with a unit diagonal.
  bool is_isolated = true;  ///< Whether no entry leads to another unknown of their kind.
};

/// Those of one level are disjoint, and each lies within one of any later level or apart from it.
using StiffClusters = std::vector<std::vector<StiffCluster>>;

/// The unknowns that entries above `threshold` join to `first`. It gives them the label `first`.
inline StiffCluster cluster_around(const Sparse& matrix, int first, double threshold, int stride,
                                   std::vector<int>& labels) {
  StiffCluster cluster{{first}, 0};
  labels[first] = first;
  const auto is_of_kind = [&](int unknown) { return ((unknown ^ first) & (stride - 1)) == 0; };
  for (std::size_t next = 0; next < cluster.unknowns.size(); ++next) {
    for (Sparse::InnerIterator it(matrix, cluster.unknowns[next]); it; ++it) {
      if (labels[it.index()] >= 0 || std::abs(it.value()) <= threshold || !is_of_kind(it.index())) continue;
      labels[it.index()] = first;
      cluster.unknowns.push_back(it.index());
    }
  }
  double diagonal = 0;
  for (const int row : cluster.unknowns) {
    double sum = 0;
    for (Sparse::InnerIterator it(matrix, row); it; ++it) {
      if (labels[it.index()] == first)
        sum += it.value();
      else if (it.value() != 0 && is_of_kind(it.index()))
        cluster.is_isolated = false;
      if (it.index() == row) diagonal += it.value();
    }
    cluster.quotient += sum;
  }
  cluster.quotient = diagonal > 0 ? std::abs(cluster.quotient) / diagonal : 1;
  return cluster;
}

/// Those with a quotient below `limit`. Where a vertex has two unknowns, `stride` is 2, and each kind is
/// searched by itself.
EXCITA_RARE inline StiffClusters stiff_clusters(const Sparse& matrix, double limit, int stride = 1) {
  double largest = 0, least = std::numeric_limits<double>::max();
  for (Index row = 0; row < matrix.rows(); ++row) {
    const double diagonal = matrix.coeff(row, row);
    if (diagonal > 0) largest = std::max(largest, diagonal), least = std::min(least, diagonal);
  }
  StiffClusters levels;
  std::vector<std::size_t> found_size(matrix.rows());  // by a cluster's first unknown
  for (double threshold = largest; threshold > 0;) {
    threshold = is_finite(threshold) && threshold > limit * least * 100 ? threshold / 100 : 0;
    std::vector<int> labels(matrix.rows(), -1);
    std::vector<StiffCluster> level;
    bool are_isolated = true;
    for (int first = 0; first < matrix.rows(); ++first) {
      if (labels[first] >= 0) continue;
      StiffCluster cluster = cluster_around(matrix, first, threshold, stride, labels);
      const std::size_t size = cluster.unknowns.size();
      are_isolated = are_isolated && cluster.is_isolated;
      if (cluster.quotient < limit && std::exchange(found_size[first], size) != size)
        level.push_back(std::move(cluster));
    }
    if (!level.empty()) levels.push_back(std::move(level));
    if (are_isolated) break;
  }
  return levels;
}

inline constexpr std::string_view nearly_singular_advice =
    "Reduce dt, or the contrast between the conductivities or between the sizes of the mesh's parts.";

/// Of the stiff clusters below `limit`, or 1 if there are none.
EXCITA_RARE inline double least_quotient(const Sparse& matrix, double limit, int stride = 1) {
  double least = 1;
  for (const std::vector<StiffCluster>& level : stiff_clusters(matrix, limit, stride)) {
    for (const StiffCluster& cluster : level) least = std::min(least, cluster.quotient);
  }
  return least;
}

[[noreturn]] EXCITA_RARE inline void refuse_nearly_singular(std::string_view what) {
  throw InvalidInput(what, " is so nearly singular that rounding would decide the mean of a part of the ",
                     "domain. ", nearly_singular_advice);
}

/// For solvers that do not refine such a common value, given the least quotient or a bound on it.
EXCITA_RARE inline void check_regularity(std::string_view what, double quotient) {
  if (quotient < 1e-12) refuse_nearly_singular(what);
  if (quotient < 1e-10) {
    warn(what, " is nearly singular, so the mean of a part of the domain may have only four to six right ",
         "digits. ", nearly_singular_advice);
  }
}

}  // namespace excita::detail
