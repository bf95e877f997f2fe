#pragma once

#include <algorithm>
#include <limits>
#include <span>
#include <string_view>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/linalg/detail/dense/leading_svd.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita {

struct PodOptions {
  Index modes = 0;               ///< 0: as many as the energy share needs.
  double energy_share = 0.9999;  ///< Of the sum of the squared singular values.
};

/// A proper orthogonal decomposition.
struct Pod {
  Eigen::MatrixXd modes;  ///< A column of values for each. They are orthonormal in the mass matrix.
  std::vector<double> singular_values;  ///< Of the modes, and of further ones if the solve gave them.
  double energy_share = 0;              ///< That the modes hold.
};

namespace detail {

/// Of some snapshots, in the order of the unknowns.
template <FiniteElementSpace Space, DenseMatrix Matrix = Eigen::MatrixXd>
Matrix snapshot_matrix(const Space& space, std::span<const Eigen::VectorXd> snapshots,
                       std::string_view name) {
  static_assert(
      !SpreadOverRanks<Space>,
      "POD and DEIM need whole snapshots, not those of a Distributed space. Use gathered() fields on P1.");
  if (snapshots.empty())
    throw InvalidInput("There are no ", name,
                       ". Pass the Snapshots to run_until() of a run that takes some steps.");
  Matrix matrix(space.num_unknowns(), std::ssize(snapshots));
  for (Index j = 0; j < matrix.cols(); ++j) {
    if (snapshots[j].size() != std::ssize(space.unknown_of())) {
      throw InvalidInput("Number ", j, " of the ", name, " has ", snapshots[j].size(),
                         " values, but the space has ", space.unknown_of().size(),
                         ". Take them all on this space.");
    }
    for (Index k = 0; k < snapshots[j].size(); ++k) {
      if (is_finite(matrix(space.unknown_of()[k], j) = snapshots[j][k])) continue;
      throw InvalidInput("Number ", j, " of the ", name, " is ", snapshots[j][k], " at ", space.describe(k),
                         ". Give finite values.");
    }
  }
  return matrix;
}

/// How many singular values stand out from the rounding of a matrix with so many rows or columns.
inline Index numerical_rank(const std::vector<double>& values, Index size) {
  const double rounding = static_cast<double>(size) * std::numeric_limits<double>::epsilon();
  return std::count_if(values.begin(), values.end(),
                       [&](double value) { return value > rounding * values[0]; });
}

/// The left singular vectors that go with some right ones, as values. Each has its largest entry positive.
template <FiniteElementSpace Space, DenseMatrix Matrix, class Weigh>
Matrix left_vectors(const Space& space, const Matrix& snapshots, const SingularPairs<Matrix>& pairs,
                    Index count, const Weigh& weigh) {
  Matrix vectors(snapshots.rows(), count), values(space.unknown_of().size(), count);
  // Eigen's product of two matrices rounds differently on different numbers of threads.
  for (Index j = 0; j < count; ++j) vectors.col(j) = snapshots * pairs.vectors.col(j) / pairs.values[j];
  orthonormalise(vectors, weigh);
  for (Index j = 0; j < count; ++j) {
    const double sign = vectors.col(j).maxCoeff() < -vectors.col(j).minCoeff() ? -1 : 1;
    for (Index k = 0; k < values.rows(); ++k) values(k, j) = sign * vectors(space.unknown_of()[k], j);
  }
  return values;
}

}  // namespace detail

/// The modes that best approximate some fields' values in the space's mass matrix. The snapshots are neither
/// centred nor scaled. `name` stands for them in errors.
template <FiniteElementSpace Space>
Pod pod(const Space& space, std::span<const Eigen::VectorXd> snapshots, const PodOptions& options = {},
        std::string_view name = "snapshots") try {
  if (options.modes < 0)
    throw InvalidInput("The number of modes is ", options.modes,
                       ". Ask for one or more, or for 0 and an .energy_share.");
  if (!detail::is_finite(options.energy_share) || options.energy_share <= 0 || options.energy_share > 1)
    throw InvalidInput("The energy share is ", options.energy_share,
                       ". Choose it above 0 and up to 1, such as 0.9999.");
  const auto matrix = detail::snapshot_matrix(space, snapshots, name);
  std::remove_const_t<decltype(matrix)> weighted = space.mass_root().transpose() * matrix;
  const double norm = weighted.stableNorm();
  const auto pairs = detail::leading_singular_pairs(std::move(weighted), options.modes, options.energy_share);
  const Index rank = detail::numerical_rank(pairs.values, std::max(matrix.rows(), matrix.cols()));
  if (rank == 0)
    throw InvalidInput("The ", name,
                       " are all zero, and span no basis. Take them from a run in which that field moves.");
  if (options.modes > rank) {
    throw InvalidInput("The basis is to have ", options.modes, " modes, but the ", snapshots.size(), " ",
                       name, " have rank ", rank, ". Ask for at most that, or take more varied snapshots.");
  }
  Pod result{{}, pairs.values};
  Index count = 0;
  while (options.modes > 0
             ? count < options.modes
             : count < rank && (result.energy_share < options.energy_share || options.energy_share == 1))
    result.energy_share += std::pow(pairs.values[count++] / norm, 2);
  result.modes = detail::left_vectors(space, matrix, pairs, count,
                                      [&](const auto& x) { return mass_by_unknown(space) * x; });
  return result;
} catch (...) {
  detail::MemoryNeed{"a decomposition of", std::ssize(snapshots), "snapshots",
                     8.0 * static_cast<double>(space.num_unknowns()), "Keep fewer"}
      .rethrow();
}

}  // namespace excita
