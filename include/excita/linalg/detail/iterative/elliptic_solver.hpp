#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/direct/frontal_factor.hpp"
#include "excita/linalg/detail/inverse/spread_solvers.hpp"
#include "excita/linalg/detail/inverse/supplied_inverse.hpp"
#include "excita/linalg/detail/iterative/conjugate_directions.hpp"
#include "excita/linalg/detail/iterative/subspace_multigrid.hpp"
#include "excita/linalg/detail/sparse/flux_form.hpp"
#include "excita/linalg/detail/sparse/stiff_clusters.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// Solves with a symmetric positive definite matrix that no mass matrix dominates: by a factorisation where
/// that is cheap, else by conjugate gradients with multigrid, unless a solver is supplied or the rows are
/// spread over ranks. The Width unknowns of a vertex lie side by side. Copies share the factor or the levels.
///
/// Where the matrix is nearly singular, its stored entries only precondition, and the caller's product
/// decides. That should take differences, as flux_of() does.
template <int Width>
class EllipticSolver {
 public:
  using Product = Borrowed<void(const Values<double>&, Values<double>&)>;

  EllipticSolver(const Sparse& matrix, std::span<const Position3> places, const LinearOptions& options,
                 const Reductions& reductions = {})
      : options_(options),
        reductions_(reductions),
        shared_(share<const Shared>(matrix, places, options, reductions)),
        is_exact_(shared_->factor && !shared_->is_nearly_singular),
        side_(shared_->is_nearly_singular ? matrix.rows() : 0) {
    if (options.solver || reductions.halo() != nullptr) {
      supplied_ =
          Cloned<SuppliedInverse>::make(reductions.halo() != nullptr ? spread_solver() : options.solver,
                                        LinearProblem{with_unit_diagonal(matrix), true}, reductions);
      product_ = Values<double>(matrix.rows());
      return;
    }
    work_ = Values<double>(shared_->factor ? shared_->factor->work_size() : shared_->multigrid->work_size());
    if (!is_exact_) prepare_iteration();
  }

  /// Whether for_similar_matrix() may be called.
  bool can_precondition() const {
    return !supplied_ || (reductions_.halo() != nullptr && !reductions_.halo()->solvers().are_asked_for());
  }

  /// A solver for a matrix within a small factor of this one's, which serves it as a preconditioner.
  EllipticSolver for_similar_matrix() const {
    EllipticSolver similar = *this;
    similar.is_exact_ = false;
    similar.only_preconditions_ = true;
    similar.prepare_iteration();
    return similar;
  }

  /// If so, solve() needs no guess.
  bool is_exact() const { return is_exact_; }
  LinearMethod method() const {
    if (supplied_) return supplied_->method();
    return is_exact_ ? LinearMethod::cholesky : LinearMethod::conjugate_gradient;
  }
  std::string_view name() const {
    if (supplied_) return supplied_->name();
    return is_exact_ ? "multifrontal Cholesky" : "preconditioned conjugate gradients";
  }
  int iterations() const { return iterations_; }
  void set_tolerance(double tolerance) { options_.tolerance = tolerance; }

  /// Takes x from a guess to the solution, and spoils b. apply(v, out) writes the matrix times v. If x is a
  /// state that a step changes, `change` is the energy norm of what the guess has changed already.
  void solve(Product apply, Values<double>& b, Values<double>& x, std::optional<double> change = {}) {
    const FlushDenormals flush;
    iterations_ = is_exact_ ? 1 : 0;
    if (is_exact_) return shared_->factor->apply(b, x, work_);
    const double size = scaled_norm(b);
    // The first residual has rounding errors of the size of the first fluxes, which the later ones lack.
    for (int round = 0; round < 2 && shared_->is_nearly_singular; ++round) {
      side_ = b;
      iterate(apply, side_, x, size, change);
    }
    iterate(apply, b, x, size, change);
  }

 private:
  struct Shared {
    Shared(const Sparse& matrix, std::span<const Position3> places, const LinearOptions& options,
           const Reductions& reductions) {
      for (Index row = 0; row < matrix.rows(); ++row) diagonal.push_back(matrix.coeff(row, row));
      reductions.update_ghosts(diagonal.data(), Width);
      if (reductions.halo() != nullptr) return;
      const double quotient = least_quotient(matrix, 1e-7, Width);
      if (quotient < 1e-13) refuse_nearly_singular("The matrix of an elliptic solve");
      is_nearly_singular = quotient < 1;
      if (options.solver) return;
      if (options.method != LinearMethod::conjugate_gradient)
        factorise(matrix, places, options.method == LinearMethod::cholesky);
      if (!factor) multigrid.emplace(matrix);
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
        allocating(
            {"factorising a matrix of", matrix.rows(), "rows", bytes / static_cast<double>(matrix.rows()),
             "Set .method = LinearMethod::conjugate_gradient"},
            [&] { factor.emplace(matrix, tree); });
    }

    Buffer<double> diagonal;
    std::optional<FrontalFactor<Width>> factor;
    std::optional<SubspaceMultigrid<Width>> multigrid;
    bool is_nearly_singular = false;
  };

  void iterate(Product apply, Values<double>& b, Values<double>& x, double size,
               std::optional<double> change) {
    apply(x, product_);
    b.add(-1, product_.data(), 0, b.num_entries());
    const double first = scaled_norm(b), tolerance = options_.tolerance;
    const double goal =
        std::max(change ? error_allowed(tolerance, size, *change + first) : tolerance * size, 1e-15 * first);
    const auto precondition = [&](const Values<double>& r, Values<double>& out) -> const Values<double>& {
      if (supplied_) return precondition_as_supplied(r, out);
      shared_->factor ? shared_->factor->apply(r, out, work_) : shared_->multigrid->apply(r, out, work_);
      return out;
    };
    const auto [iterations, norm] =
        supplied_ && !only_preconditions_
            ? solve_as_supplied(b, first, goal, x)
            : directions_.solve(apply, precondition, x, b, goal, options_.max_iterations);
    iterations_ += iterations;
    if (!is_finite(norm) || !is_finite(size)) return x.fill(std::numeric_limits<double>::infinity());
    if (norm > goal && supplied_) throw_not_converged(iterations, norm / size, options_);
    if (norm > goal) {
      throw NotConverged("The linear solve", iterations, norm / size, tolerance,
                         "Raise .max_iterations or .tolerance, or set .method = LinearMethod::cholesky.");
    }
  }

  void prepare_iteration() {
    product_ = Values<double>(shared_->diagonal.size());
    directions_ = ConjugateDirections(product_.size(), reductions_);
  }

  Sparse with_unit_diagonal(const Sparse& matrix) const {
    return sparse_from_rows(matrix.rows(), matrix.cols(), matrix.nonZeros(), [&](Index row, const auto& put) {
      for (Sparse::InnerIterator it(matrix, row); it; ++it)
        put(it.index(), it.value() / (root(row) * root(it.index())));
    });
  }

  AnyLinearSolver spread_solver() const {
    refuse_own_solver(options_);
    SpreadProblem problem{options_.method, true, Width, std::vector<double>(shared_->diagonal.size())};
    for (Index row = 0; row < shared_->diagonal.size(); ++row) problem.roots[row] = root(row);
    return reductions_.halo()->solvers().solver_for(std::move(problem));
  }

  double root(Index row) const { return std::sqrt(shared_->diagonal[row]); }

  /// Improves x, whose residual r has the scaled norm `norm`.
  ConjugateDirections::Outcome solve_as_supplied(Values<double>& r, double norm, double goal,
                                                 Values<double>& x) {
    if (norm <= goal || !is_finite(norm)) return {0, norm};
    for (Index i = 0; i < r.size(); ++i) r(i) /= root(i);
    const Round round = supplied_->solve(r, {goal / norm, options_.max_iterations}, product_);
    for (Index i = 0; i < r.size(); ++i) x(i) += product_(i) / root(i);
    return {round.iterations, round.settled ? 0 : round.residual * norm};
  }

  /// Conjugate gradients do not mind that the multiple changes.
  const Values<double>& precondition_as_supplied(const Values<double>& r, Values<double>& out) {
    for (Index i = 0; i < r.size(); ++i) product_(i) = r(i) / root(i);
    supplied_->iterate_once(product_, out);
    for (Index i = 0; i < r.size(); ++i) out(i) /= root(i);
    return out;
  }

  double scaled_norm(const Values<double>& b) const {
    return std::sqrt(reductions_.sum(b.size(), [&](Index begin, Index end) {
      double sum = 0;
      for (Index i = begin; i < end; ++i) sum += b(i) * b(i) / shared_->diagonal[i];
      return sum;
    }));
  }

  LinearOptions options_;
  Reductions reductions_;
  std::shared_ptr<const Shared> shared_;
  Cloned<SuppliedInverse> supplied_;
  bool is_exact_;
  bool only_preconditions_ = false;  // the supplied solver
  Values<double> side_, work_, product_;
  ConjugateDirections directions_;
  int iterations_ = 0;
};

}  // namespace excita::detail
