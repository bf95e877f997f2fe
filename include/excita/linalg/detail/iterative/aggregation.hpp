#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "excita/linalg/detail/iterative/spectrum.hpp"
#include "excita/linalg/detail/sparse/sparse_product.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"

// The coarse levels of smoothed aggregation (Vanek, Mandel and Brezina 1996).
namespace excita::detail {

/// A little above the largest eigenvalue of D^-1 A.
EXCITA_LAZY
double jacobi_radius(const Sparse& matrix) {
  Values<double> diagonal(matrix.rows());
  double bound = 0;
  for (Index row = 0; row < matrix.rows(); ++row) {
    diagonal(row) = matrix.coeff(row, row);
    double sum = 0;
    for (const double entry : entries_of(matrix, row)) sum += std::abs(entry);
    bound = std::max(bound, sum / diagonal(row));
  }
  const auto apply = [&](const Values<double>& x, Values<double>& out) {
    multiply(matrix, x, out);
    for (Index k = 0; k < x.size(); ++k) out(k) /= diagonal(k);
  };
  const auto weigh = [&](const Values<double>& x, Values<double>& out) {
    for (Index k = 0; k < x.size(); ++k) out(k) = diagonal(k) * x(k);
  };
  const Spectrum spectrum = estimate_spectrum<double>(apply, weigh, rough_vector<double>(matrix.rows()),
                                                      {.steps = 8, .is_symmetric = true}, {});
  return std::min(bound, 1.07 * spectrum.highest);
}

/// The matrix without its weak couplings, which go onto the diagonal. Only a negative entry is strong, and
/// only in a row whose diagonal does not dominate, as it does where the mass matrix outweighs the diffusion.
/// None is strong across a large jump in conductivity, or a patch could tie two good conductors together.
EXCITA_LAZY
Sparse strong_part(const Sparse& matrix) {
  std::vector<double> least(matrix.rows());  // of a strong entry's size
  for (Index row = 0; row < matrix.rows(); ++row) {
    const auto entries = entries_of(matrix, row);
    least[row] =
        std::max(-0.3 * *std::min_element(entries.begin(), entries.end()), 0.02 * matrix.coeff(row, row));
  }
  return sparse_from_terms(
      matrix.rows(), matrix.cols(), matrix.nonZeros() / 2, [&](Index row, const auto& add) {
        double weak = 0;
        for (Sparse::InnerIterator it(matrix, row); it; ++it) {
          const auto [lower, higher] = std::minmax(least[row], least[it.index()]);
          if (it.index() == row || -it.value() > std::max(lower, 0.3 * std::sqrt(lower * higher))) {
            add(it.index(), it.value());
          } else {
            weak += it.value();
          }
        }
        add(row, std::max(weak, -0.9 * matrix.coeff(row, row)));
      });
}

/// A column of ones for each patch of strongly coupled rows. A row with no strong coupling is in none.
EXCITA_LAZY
Sparse aggregates(const Sparse& strong) {
  constexpr int none = -1;
  std::vector<int> patch(strong.rows(), none);
  int count = 0;
  for (Index row = 0; row < strong.rows(); ++row) {
    const auto around = columns_of(strong, row);
    if (around.size() < 2 ||
        std::any_of(around.begin(), around.end(), [&](int k) { return patch[k] != none; }))
      continue;
    for (const int k : around) patch[k] = count;
    ++count;
  }
  return sparse_from_rows(strong.rows(), count, strong.rows(), [&](Index row, const auto& put) {
    int chosen = patch[row];
    double strongest = 0;
    for (Sparse::InnerIterator it(strong, row); it && patch[row] == none; ++it) {
      if (patch[it.index()] != none && it.value() < strongest)
        strongest = it.value(), chosen = patch[it.index()];
    }
    if (chosen != none) put(chosen, 1.0);
  });
}

/// The aggregates after one damped Jacobi step. It has no columns if nothing is left to coarsen.
EXCITA_LAZY
Sparse prolongation(const Sparse& matrix) {
  const Sparse strong = strong_part(matrix), patches = aggregates(strong);
  const double damping = 1.5 / jacobi_radius(strong);
  return sparse_from_terms(patches.rows(), patches.cols(), 3 * patches.rows(),
                           [&](Index row, const auto& add) {
                             const double step = damping / strong.coeff(row, row);
                             for (Sparse::InnerIterator it(strong, row); it; ++it) {
                               for (const int column : columns_of(patches, it.index()))
                                 add(column, (it.index() == row ? 1 : 0) - step * it.value());
                             }
                           });
}

}  // namespace excita::detail
