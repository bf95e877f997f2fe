#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <span>

#include "excita/core/detail/memory.hpp"
#include "excita/linalg/detail/direct/frontal_factor.hpp"
#include "excita/linalg/detail/iterative/conjugate_directions.hpp"
#include "excita/linalg/detail/iterative/multigrid.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// Solves with a symmetric positive definite matrix that no mass matrix dominates: by a factorisation where
/// that is cheap, else by conjugate gradients with multigrid. The Width unknowns of a vertex lie side by
/// side. Copies share the factor or the levels.
template <int Width>
class EllipticSolver {
 public:
  EllipticSolver(const Sparse& matrix, std::span<const Position3> places, const LinearOptions& options)
      : options_(options),
        inverse_(std::make_shared<const Inverse>(matrix, places, options.method)),
        is_exact_(inverse_->factor) {
    work_ = Values<double>(is_exact_ ? inverse_->factor->work_size() : inverse_->multigrid->work_size());
    if (!is_exact_) prepare_iteration();
  }

  /// A solver for a matrix within a small factor of this one's, which serves it as a preconditioner.
  EllipticSolver for_similar_matrix() const {
    EllipticSolver similar = *this;
    similar.is_exact_ = false;
    similar.prepare_iteration();
    return similar;
  }

  /// If so, solve() needs no guess.
  bool is_exact() const { return is_exact_; }
  LinearMethod method() const {
    return is_exact_ ? LinearMethod::cholesky : LinearMethod::conjugate_gradient;
  }
  int iterations() const { return iterations_; }
  void set_tolerance(double tolerance) { options_.tolerance = tolerance; }

  /// Takes x from a guess to the solution, and spoils b. apply(v, out) writes the matrix times v.
  template <class Apply>
  void solve(const Apply& apply, Values<double>& b, Values<double>& x) {
    const FlushDenormals flush;
    iterations_ = 1;
    if (is_exact_) return inverse_->factor->apply(b, x, work_);
    const double size = scaled_norm(b);
    apply(x, product_);
    b.add(-1, product_.data(), 0, b.num_entries());
    const double goal = std::max(options_.tolerance * size, 1e-15 * scaled_norm(b));
    const auto precondition = [&](const Values<double>& r, Values<double>& out) -> const Values<double>& {
      inverse_->factor ? inverse_->factor->apply(r, out, work_) : inverse_->multigrid->apply(r, out, work_);
      return out;
    };
    const auto [iterations, norm] =
        directions_.solve(apply, precondition, x, b, goal, options_.max_iterations);
    iterations_ = iterations;
    if (!is_finite(norm) || !is_finite(size)) return x.fill(std::numeric_limits<double>::infinity());
    if (norm > goal) {
      throw NotConverged("The linear solve", iterations, norm / size, options_.tolerance,
                         "Raise .max_iterations or .tolerance, or set .method = LinearMethod::cholesky.");
    }
  }

 private:
  struct Inverse {
    Inverse(const Sparse& matrix, std::span<const Position3> places, LinearMethod method) {
      for (Index row = 0; row < matrix.rows(); ++row) diagonal.push_back(matrix.coeff(row, row));
      if (method != LinearMethod::conjugate_gradient)
        factorise(matrix, places, method == LinearMethod::cholesky);
      if (factor) return;
      // Without the couplings between a vertex's unknowns, each has a scalar problem that multigrid suits.
      Sparse apart = sparse_from_rows(matrix.rows(), matrix.cols(), matrix.nonZeros() / Width,
                                      [&](Index row, const auto& put) {
                                        for (Sparse::InnerIterator it(matrix, row); it; ++it) {
                                          if (it.index() % Width == row % Width) put(it.index(), it.value());
                                        }
                                      });
      multigrid.emplace(apart);
    }

    void factorise(const Sparse& matrix, std::span<const Position3> places, bool at_any_cost) {
      const Index vertices = matrix.rows() / Width;
      const Sparse graph = sparse_from_terms(
          vertices, vertices, matrix.nonZeros() / Width, [&](Index vertex, const auto& add) {
            for (Index row = Width * vertex; row < Width * (vertex + 1); ++row) {
              for (const int column : columns_of(matrix, row)) add(column / Width, 1);
            }
          });
      // The first separator has about as many vertices as the band is wide. That tells a large solid early.
      const double most_work = 2e4 * static_cast<double>(matrix.nonZeros());
      if (!at_any_cost && std::pow(Width * bandwidth(graph), 3) > 10 * most_work) return;
      const DissectionTree tree(graph, places, 4 / Width);
      const double bytes = 8 * Width * Width * tree.entries;
      if (at_any_cost && bytes > memory_limit()) {
        throw InvalidInput("A factorisation needs ", bytes / 1e9,
                           " GB, more than this program may have. Leave .method automatic.");
      }
      if (at_any_cost || (Width * Width * Width * tree.work < most_work && bytes < 8e9))
        factor.emplace(matrix, tree);
    }

    Buffer<double> diagonal;
    std::optional<FrontalFactor<Width>> factor;
    std::optional<Multigrid> multigrid;
  };

  void prepare_iteration() {
    product_ = Values<double>(inverse_->diagonal.size());
    directions_ = ConjugateDirections(product_.size());
  }

  double scaled_norm(const Values<double>& b) const {
    double sum = 0;
    for (Index i = 0; i < b.size(); ++i) sum += b(i) * b(i) / inverse_->diagonal[i];
    return std::sqrt(sum);
  }

  LinearOptions options_;
  std::shared_ptr<const Inverse> inverse_;
  bool is_exact_;
  Values<double> work_, product_;
  ConjugateDirections directions_;
  int iterations_ = 0;
};

}  // namespace excita::detail
