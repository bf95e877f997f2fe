#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/cluster/detail/petsc/krylov_methods.hpp"
#include "excita/cluster/detail/petsc/multigrid_basis.hpp"
#include "excita/cluster/detail/petsc/petsc_halo.hpp"

namespace excita::detail {

/// One matrix of which each rank has its own rows, and a KSP for it.
class KrylovSolver {
 public:
  EXCITA_RARE KrylovSolver(std::shared_ptr<const PetscHalo> halo, const SpreadProblem& problem,
                           const LinearProblem& local)
      : halo_(std::move(halo)), width_(problem.width), basis_(*halo_, problem, local.matrix) {
    const std::vector<bool> is_ghost = halo_->ghost_flags();
    for (int row = 0; row < local.matrix.rows(); ++row) {
      if (!is_ghost[row / width_]) own_rows_.push_back(row);
    }
    double total = static_cast<double>(own_rows_.size());
    halo_->ranks().combine(Combination::sum, {&total, 1});
    petsc_count(static_cast<Index>(total), "unknowns");
    with_petsc(halo_->ranks(), [&](const PetscCalls& call) {
      assemble(basis_.transformed(local.matrix), is_ghost, call);
      call(MatSetOption(matrix_, MAT_SPD, local.is_symmetric ? PETSC_TRUE : PETSC_FALSE));
      call(MatCreateVecs(matrix_, solution_.place(), side_.place()));
      call(KSPCreate(halo_->ranks().communicator(), solver_.place()));
      call(KSPSetOperators(solver_, matrix_, matrix_));
      choose_method(solver_, problem, local.is_symmetric, call);
      call(KSPSetUp(solver_));
    });
  }

  KrylovSolver(const KrylovSolver&) = delete;
  KrylovSolver& operator=(const KrylovSolver&) = delete;

  /// MUMPS waits for all ranks before it frees a factor, and this one may be leaving by an exception of its
  /// own.
  ~KrylovSolver() {
    PC preconditioner = nullptr;
    if (PetscFinalizeCalled == PETSC_TRUE || KSPGetPC(solver_, &preconditioner) != 0) return;
    const bool has_factor = has_type(preconditioner, PCCHOLESKY) || has_type(preconditioner, PCLU);
    if (has_factor && !halo_->ranks().all_release()) solver_.abandon();
  }

  /// Whoever calls checks the residual, so a method that stops short only has to go on.
  int solve(std::span<const double> b, std::span<double> x, const LinearGoal& goal) {
    PetscInt iterations = 0;
    with_petsc(halo_->ranks(), [&](const PetscCalls& call) {
      PetscScalar* side = nullptr;
      call(VecGetArray(side_, &side));
      for (std::size_t k = 0; k < own_rows_.size(); ++k) side[k] = basis_.load_at(b, own_rows_[k]);
      call(VecRestoreArray(side_, &side));
      call(KSPSetTolerances(solver_, std::max(margin * goal.reduction, 1e-15), 0, PETSC_DEFAULT,
                            goal.max_iterations));
      call(KSPSolve(solver_, side_, solution_));
      call(KSPGetIterationNumber(solver_, &iterations));
      const PetscScalar* solution = nullptr;
      call(VecGetArrayRead(solution_, &solution));
      for (std::size_t k = 0; k < own_rows_.size(); ++k) x[own_rows_[k]] = solution[k];
      call(VecRestoreArrayRead(solution_, &solution));
    });
    halo_->update_unchecked(x.data(), width_);
    basis_.restore(x);
    return static_cast<int>(iterations);
  }

 private:
  /// PETSc does not scale the residual by the diagonal.
  static constexpr double margin = 0.5;

  PetscInt number_of(int row) const {
    return static_cast<PetscInt>(halo_->number_of(row / width_) * width_ + row % width_);
  }

  void assemble(const Sparse& local, const std::vector<bool>& is_ghost, const PetscCalls& call) {
    const auto rows = static_cast<PetscInt>(own_rows_.size());
    std::vector<PetscInt> inside(rows), outside(rows), columns;
    for (PetscInt k = 0; k < rows; ++k) {
      for (const int column : columns_of(local, own_rows_[k]))
        ++(is_ghost[column / width_] ? outside : inside)[k];
    }
    call(MatCreate(halo_->ranks().communicator(), matrix_.place()));
    call(MatSetSizes(matrix_, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
    call(MatSetBlockSize(matrix_, width_));
    call(MatSetType(matrix_, MATAIJ));
    call(MatSeqAIJSetPreallocation(matrix_, 0, inside.data()));
    call(MatMPIAIJSetPreallocation(matrix_, 0, inside.data(), 0, outside.data()));
    call(MatSetOption(matrix_, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
    std::vector<double> entries;
    for (const int row : own_rows_) {
      columns.clear(), entries.clear();
      for (Sparse::InnerIterator it(local, row); it; ++it) {
        columns.push_back(number_of(it.index()));
        entries.push_back(it.value());
      }
      const PetscInt number = number_of(row);
      call(MatSetValues(matrix_, 1, &number, static_cast<PetscInt>(columns.size()), columns.data(),
                        entries.data(), INSERT_VALUES));
    }
    call(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
    call(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
  }

  std::shared_ptr<const PetscHalo> halo_;
  int width_;
  MultigridBasis basis_;
  std::vector<int> own_rows_;
  PetscOwned<Mat, MatDestroy> matrix_;
  PetscOwned<Vec, VecDestroy> side_, solution_;
  PetscOwned<KSP, KSPDestroy> solver_;
};

/// The halo of a Distributed space, which hands out those solvers.
class SolvingHalo final : public PetscHalo, SpreadSolvers, public std::enable_shared_from_this<SolvingHalo> {
 public:
  using PetscHalo::PetscHalo;

  const SpreadSolvers& solvers() const override { return *this; }

 private:
  /// A LinearSolver. Copies of what it prepares share the KSP, as only one thread may call PETSc anyway.
  struct Krylov {
    struct Prepared {
      int solve(std::span<const double> b, std::span<double> x, const LinearGoal& goal) const {
        return solver->solve(b, x, goal);
      }

      std::shared_ptr<KrylovSolver> solver;
    };

    Prepared prepare(const LinearProblem& local) const { return {share<KrylovSolver>(halo, problem, local)}; }

    static constexpr std::string_view name = "PETSc";
    std::shared_ptr<const PetscHalo> halo;
    SpreadProblem problem;
  };

  bool are_asked_for() const override {
    double is_asked = has_petsc_option("-ksp_") || has_petsc_option("-pc_") ? 1 : 0;
    ranks().combine(Combination::max, {&is_asked, 1});
    return is_asked > 0;
  }

  AnyLinearSolver solver_for(SpreadProblem problem) const override {
    return Krylov{shared_from_this(), std::move(problem)};
  }
};

}  // namespace excita::detail
