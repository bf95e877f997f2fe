#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "excita/linalg/detail/dense/leading_eigenpairs.hpp"
#include "excita/linalg/detail/dense/pivoted_cholesky.hpp"
#include "excita/uq/nodal_covariance.hpp"

// Solutions of C M psi = lambda psi, with psi^T M psi = lambda.
namespace excita::detail {

/// With C = L L^T they are psi = L v for the unit eigenvectors v of L^T M L (Harbrecht, Peters and Schneider
/// 2012).
template <DenseMatrix Matrix>
Eigenpairs<Matrix> modes_of_factor(const NodalCovariance& covariance, std::vector<Values<double>> factor) {
  using Vector = typename DeflatedOperator<Matrix>::Vector;
  const Index size = covariance.size(), rank = std::ssize(factor);
  Matrix modes(size, rank), gram(rank, rank);
  for (Index j = rank; j-- > 0; factor.pop_back()) std::copy_n(factor[j].data(), size, &modes(0, j));
  run_tasks(rank, true, [&](Index task) {
    const Index j = task % 2 == 0 ? task / 2 : rank - 1 - task / 2;  // long and short columns in turn
    const Vector weighted = covariance.mass * modes.col(j);
    for (Index i = j; i < rank; ++i) gram(i, j) = gram(j, i) = modes.col(i).dot(weighted);
  });
  Eigenpairs<Matrix> small = symmetric_eigenpairs(gram);
  for_each_chunk(size, 32, [&](Index begin, Index end) {
    const Matrix rows = modes.middleRows(begin, end - begin);
    for (Index j = 0; j < rank; ++j)
      modes.col(j).segment(begin, end - begin).noalias() = rows * small.vectors.col(j);
  });
  for (double& value : small.values) value = std::max(value, 0.0);
  return {std::move(small.values), std::move(modes)};
}

/// Products with C. It keeps the rows that fit in 256 MB, and evaluates the others each time.
template <DenseMatrix Matrix>
class CovarianceProduct {
 public:
  using Vector = typename DeflatedOperator<Matrix>::Vector;

  explicit CovarianceProduct(const NodalCovariance& covariance)
      : covariance_(covariance),
        kept_(covariance.size(), std::min(covariance.size(), (Index{1} << 25) / covariance.size())) {
    run_tasks(kept_.cols(), true, [&](Index i) { kept_.col(i) = row(i); });
  }

  Vector operator()(const Vector& x) const {
    Vector product(x.size());
    run_tasks(x.size(), true,
              [&](Index i) { product[i] = i < kept_.cols() ? kept_.col(i).dot(x) : row(i).dot(x); });
    return product;
  }

 private:
  Vector row(Index i) const {
    Vector entries(covariance_.size());
    for (Index j = 0; j < entries.size(); ++j) entries[j] = covariance_.entry(i, j);
    return entries;
  }

  const NodalCovariance& covariance_;
  Matrix kept_;
};

/// With M = B B^T they are psi = C B w / sqrt(lambda) for the unit eigenvectors w of B^T C B.
template <DenseMatrix Matrix>
std::optional<Eigenpairs<Matrix>> iterated_modes(const NodalCovariance& covariance, Index count) {
  using Vector = typename DeflatedOperator<Matrix>::Vector;
  const CovarianceProduct<Matrix> times(covariance);
  const Sparse root = covariance.mass_root();
  const double trace = covariance.trace();  // some of Spectra's thresholds are absolute
  const auto scaled = [&](const Vector& w) -> Vector { return root.transpose() * times(root * w) / trace; };
  const std::optional<Eigenpairs<Matrix>> pairs =
      iterated_eigenpairs<Matrix>({scaled, Matrix(root.cols(), 0)}, count);
  if (!pairs) return std::nullopt;
  Eigenpairs<Matrix> modes{{}, Matrix(covariance.size(), count)};
  for (Index k = 0; k < count; ++k) {
    modes.values.push_back(trace * pairs->values[k]);
    modes.vectors.col(k) = times(root * pairs->vectors.col(k)) / std::sqrt(modes.values[k]);
  }
  return modes;
}

/// Judges from a few rows of C, before any long work, whether the kernel dies out between the nodes. A value
/// that is correlated with n others needs at least 1 / n of a mode.
EXCITA_LAZY
void check_reach(const NodalCovariance& covariance, double tolerance, double most_modes) {
  constexpr Index rows = 16, most_uncorrelated = 2000;  // beyond that, their modes take minutes
  const Index size = covariance.size();
  double mean_variance = 0, modes_each = 0, greatest = 0;
  for (Index i = 0; i < size; ++i) mean_variance += covariance.entry(i, i) / static_cast<double>(size);
  for (Index k = 0; k < rows; ++k) {
    const Index i =
        static_cast<Index>(std::fmod(0.618034 * static_cast<double>(k + 1), 1) * static_cast<double>(size));
    double sum = 0;
    for (Index j = 0; j < size; ++j) sum += std::abs(covariance.entry(i, j));
    if (!is_finite(sum) || sum == 0 || covariance.entry(i, i) < mean_variance / 2) continue;
    modes_each += covariance.entry(i, i) / sum / rows;
    greatest = std::max(greatest, covariance.entry(i, i) / sum);
  }
  const double needed = (modes_each - 2 * tolerance * greatest) * static_cast<double>(size);
  const bool is_uncorrelated = modes_each > 0.99;
  const char* cause =
      "The kernel's length is far below the mesh size, so the values at the nodes are uncorrelated. ";
  const char* remedy = "Check its length against the mesh's units, or refine the mesh.";
  if (is_uncorrelated && size > most_uncorrelated)
    throw InvalidInput(cause, "Each of the ", size, " needs a mode of its own. ", remedy,
                       " To go on regardless, set .max_rank.");
  if (needed > 1.1 * most_modes) {
    throw InvalidInput("The kernel is too rough to factorise: it needs more than ",
                       static_cast<Index>(needed),
                       " modes. Check its length against the mesh's units, raise .tolerance or .max_rank, or "
                       "ask for few .modes.");
  }
  if (is_uncorrelated) warn(cause, remedy);
}

/// As many as leave a share `tolerance` of C's trace or, if `count` is positive, that many to rounding.
template <DenseMatrix Matrix>
EXCITA_ENTRY Eigenpairs<Matrix> covariance_modes(const NodalCovariance& covariance, double tolerance,
                                                 Index count, Index max_rank) {
  const Index size = covariance.size();
  // The work is size times rank squared.
  const double allowed =
      max_rank > 0 ? static_cast<double>(max_rank)
                   : std::max(std::sqrt(1e11 / static_cast<double>(size)), 2.0 * static_cast<double>(count));
  const auto most = static_cast<Index>(allowed);
  if (max_rank <= 0) check_reach(covariance, count > 0 ? 1 : tolerance, allowed);
  // Iterating pays only for few modes of a high rank, and Spectra errs on low ones.
  const bool may_iterate = count > 0 && size > 500 && 8 * count < size;
  const Index iterate_at = may_iterate ? std::min(100 + 2 * count, most) : -1;
  PivotedCholesky factor(size, covariance.entry, "The kernel", covariance.describe);
  while (factor.error() > 1e-14 && (count > 0 || 1 - factor.kept_trace() > tolerance)) {
    if (factor.rank() == iterate_at && count <= most) {
      factor.check_remainder();
      if (auto modes = iterated_modes<Matrix>(covariance, count)) return std::move(*modes);
    }
    if (factor.rank() >= most) {
      throw InvalidInput(may_iterate ? "Lanczos's method did not converge to verified modes, and the" : "The",
                         " kernel is too rough to factorise: at rank ", factor.rank(), " it keeps ",
                         100 * factor.kept_trace(),
                         " % of the variance. Check its length against the mesh's units, raise .tolerance or "
                         ".max_rank, or ask for few .modes.");
    }
    factor.add_column();
  }
  factor.check_remainder();
  return modes_of_factor<Matrix>(covariance, std::move(factor).columns());
}

}  // namespace excita::detail
