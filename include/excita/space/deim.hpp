#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "excita/space/pod.hpp"

namespace excita {

/// How the discrete empirical interpolation method chooses its points.
enum class DeimMethod {
  greedy,  ///< Where the earlier vectors interpolate the next one worst (Chaturantabut and Sorensen 2010).
  pivoted_qr,  ///< The pivots of the transposed basis (Drmac and Gugercin 2016). Its error bound is lower.
};

/// Rebuilds a vector from some of its entries, as basis (basis[points, :])^-1 vector[points].
struct Deim {
  Eigen::MatrixXd basis;                ///< A column of values for each point.
  std::vector<Index> points;            ///< Among the values.
  std::vector<double> singular_values;  ///< Of the snapshots.
};

/// A row for each column of a basis.
template <detail::DenseMatrix Matrix>
std::vector<Index> deim_points(Matrix basis, DeimMethod method = DeimMethod::greedy) {
  if (basis.size() == 0 || !detail::has_finite_entries(basis))
    throw InvalidInput("The basis for DEIM is empty or not finite. Give one finite column or more.");
  std::vector<Index> points;
  if (method == DeimMethod::pivoted_qr) points = detail::PivotedQr<Matrix>(basis.transpose()).pivots;
  const double rounding = 1e-13 * basis.cwiseAbs().maxCoeff();
  for (Index k = 0, point = 0; method == DeimMethod::greedy && k < basis.cols(); ++k) {
    if (basis.col(k).cwiseAbs().maxCoeff(&point) <= rounding) break;
    points.push_back(point);
    for (Index j = k + 1; j < basis.cols(); ++j)
      basis.col(j) -= basis(point, j) / basis(point, k) * basis.col(k);
  }
  if (std::ssize(points) == basis.cols()) return points;
  throw InvalidInput("The ", basis.cols(),
                     " columns of the basis for DEIM depend on each other. Keep at most ", points.size(),
                     ".");
}

/// From snapshots of the vector. It has fewer points than `count` if their rank is less.
template <FiniteElementSpace Space>
Deim deim(const Space& space, std::span<const Eigen::VectorXd> snapshots, Index count,
          DeimMethod method = DeimMethod::greedy, std::string_view name = "snapshots") {
  if (count < 1) throw InvalidInput("The number of DEIM points is ", count, ". Ask for one or more.");
  const auto matrix = detail::snapshot_matrix(space, snapshots, name);
  const auto pairs = detail::leading_singular_pairs(matrix, count, 1);
  // Vectors near rounding do no harm here, as the points keep the interpolation well conditioned.
  count = std::min(count, detail::numerical_rank(pairs.values, 16));
  if (count == 0) return {};
  const auto basis = detail::left_vectors(space, matrix, pairs, count, [](const auto& x) { return x; });
  return {basis, deim_points(basis, method), pairs.values};
}

}  // namespace excita
