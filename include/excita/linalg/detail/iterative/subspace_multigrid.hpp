#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "excita/linalg/detail/iterative/multigrid.hpp"

namespace excita::detail {

/// A preconditioner for a matrix with Width unknowns at each vertex: the sum of V-cycles for scalar problems,
/// each of which is the matrix on a subspace (Xu 1992).
///
/// Each kind of unknown spans one. A pair may also move in opposite ways at little cost, as u and ue do where
/// the extracellular space conducts far worse than the cells. Such motions then span a third.
template <int Width>
class SubspaceMultigrid {
 public:
  EXCITA_RARE explicit SubspaceMultigrid(const Sparse& matrix) : SubspaceMultigrid(matrix, apart(matrix)) {}

  Index work_size() const {
    if (!opposed_) return apart_.work_size();
    return std::max(apart_.work_size(), opposed_->work_size() + 2 * std::ssize(vertices_));
  }

  void apply(const Values<double>& b, Values<double>& x, Values<double>& work) const {
    apart_.apply(b.data(), x.data(), work.data());
    if (!opposed_) return;
    double *side = work.data(), *motion = side + vertices_.size();
    for (std::size_t k = 0; k < vertices_.size(); ++k)
      side[k] = b(2 * vertices_[k]) - b(2 * vertices_[k] + 1);
    opposed_->apply(side, motion, motion + vertices_.size());
    for (std::size_t k = 0; k < vertices_.size(); ++k) {
      x(2 * vertices_[k]) += motion[k];
      x(2 * vertices_[k] + 1) -= motion[k];
    }
  }

 private:
  SubspaceMultigrid(const Sparse& matrix, Sparse&& uncoupled) : apart_(uncoupled) {
    if constexpr (Width == 2) add_opposed_motions(matrix);
  }

  /// Without the couplings between the kinds.
  static Sparse apart(const Sparse& matrix) {
    return sparse_from_rows(matrix.rows(), matrix.cols(), matrix.nonZeros() / Width,
                            [&](Index row, const auto& put) {
                              for (Sparse::InnerIterator it(matrix, row); it; ++it) {
                                if (it.index() % Width == row % Width) put(it.index(), it.value());
                              }
                            });
  }

  void add_opposed_motions(const Sparse& matrix) {
    std::vector<int> number(matrix.rows() / 2, -1);  // among vertices_
    bool is_cheap = false;
    for (int vertex = 0; vertex < std::ssize(number); ++vertex) {
      const Index row = Index{2} * vertex;
      const double diagonal = matrix.coeff(row, row) + matrix.coeff(row + 1, row + 1);
      const double coupling = matrix.coeff(row, row + 1);
      if (coupling == 0) continue;
      number[vertex] = static_cast<int>(vertices_.size());
      vertices_.push_back(vertex);
      is_cheap = is_cheap || diagonal - 2 * coupling < 0.1 * diagonal;
    }
    if (!is_cheap) return vertices_.clear();
    const Index size = std::ssize(vertices_);
    Sparse opposed = sparse_from_terms(size, size, matrix.nonZeros() / 4, [&](Index k, const auto& add) {
      for (const Index row : {2 * vertices_[k], 2 * vertices_[k] + 1}) {
        for (Sparse::InnerIterator it(matrix, row); it; ++it) {
          const int other = number[it.index() / 2];
          if (other >= 0) add(other, it.index() % 2 == row % 2 ? it.value() : -it.value());
        }
      }
    });
    opposed_.emplace(opposed);
  }

  Multigrid apart_;
  std::vector<Index> vertices_;  // at which both unknowns are free
  std::optional<Multigrid> opposed_;
};

}  // namespace excita::detail
