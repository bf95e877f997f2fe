#pragma once

#include "excita/cluster/detail/petsc/calls.hpp"
#include "excita/cluster/sample_communicator.hpp"

#include <petscksp.h>

#include <algorithm>
#include <array>
#include <functional>
#include <limits>
#include <memory>
#include <numeric>
#include <optional>
#include <vector>

#include "excita/spacetime/all_at_once.hpp"

namespace excita {

namespace detail {

/// GMRES(30) with ILU(0) on each rank's own block, unless PETSc's options say otherwise.
class PetscTeam final : public Team {
 public:
  PetscTeam(const Ranks& ranks, int ranks_in_time) : ranks_(ranks), ranks_in_time_(ranks_in_time) {}

  int rank() const override { return ranks_.rank(); }
  int size() const override { return ranks_.size(); }
  int ranks_in_time() const override { return ranks_in_time_; }

  void together(const std::function<void()>& work) override { ranks_.together(work); }

  double largest(double own) override {
    MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_DOUBLE, MPI_MAX, ranks_.communicator());
    return own;
  }

  std::vector<double> gathered(std::vector<double> own) override {
    const int count = static_cast<int>(own.size());
    std::vector<int> counts(size()), starts(size() + 1);
    MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, ranks_.communicator());
    std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
    std::vector<double> all(starts.back());
    MPI_Allgatherv(own.data(), count, MPI_DOUBLE, all.data(), counts.data(), starts.data(), MPI_DOUBLE,
                   ranks_.communicator());
    return all;
  }

  void prepare(const Sparse& pattern, const std::function<Index(Index)>& number_of) override {
    const auto rows = static_cast<PetscInt>(pattern.rows());
    Index end = rows;
    MPI_Scan(MPI_IN_PLACE, &end, 1, MPI_INT64_T, MPI_SUM, ranks_.communicator());
    std::vector<PetscInt> inside, outside;  // the entries of each row, by whether their column is this rank's
    together([&] {
      if (end > std::numeric_limits<PetscInt>::max())
        throw InvalidInput(
            "The block has more unknowns than this PETSc can count. Take fewer .steps, or build it ",
            "with 64-bit indices.");
      first_row_ = static_cast<PetscInt>(end - rows);
      numbers_.resize(pattern.cols());
      for (Index column = 0; column < pattern.cols(); ++column)
        numbers_[column] = static_cast<PetscInt>(number_of(column));
      inside.resize(rows), outside.resize(rows);
      for (PetscInt row = 0; row < rows; ++row) {
        for (const int column : columns_of(pattern, row))
          ++(numbers_[column] >= first_row_ && numbers_[column] < end ? inside : outside)[row];
      }
    });
    with_petsc(*ranks_.channel(), [&](const PetscCalls& call) {
      call(MatCreate(ranks_.communicator(), matrix_.place()));
      call(MatSetSizes(matrix_, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
      call(MatSetType(matrix_, MATAIJ));
      call(MatSetFromOptions(matrix_));
      call(MatXAIJSetPreallocation(matrix_, 1, inside.data(), outside.data(), nullptr, nullptr));
      call(MatSetOption(matrix_, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
      call(MatCreateVecs(matrix_, solution_.place(), side_.place()));
      const auto columns = static_cast<PetscInt>(numbers_.size());
      PetscOwned<IS, ISDestroy> wanted;
      call(VecCreateSeq(PETSC_COMM_SELF, columns, on_columns_.place()));
      call(ISCreateGeneral(PETSC_COMM_SELF, columns, numbers_.data(), PETSC_COPY_VALUES, wanted.place()));
      call(VecScatterCreate(solution_, wanted, on_columns_, nullptr, to_columns_.place()));
    });
  }

  Round solve(const Sparse& matrix, const Values<double>& b, const LinearOptions& options,
              Values<double>& x) override {
    together([&] { write(matrix, b, PetscCalls()); });
    Round round;
    with_petsc(*ranks_.channel(), [&](const PetscCalls& call) { round = solve_written(options, x, call); });
    return round;
  }

 private:
  Round solve_written(const LinearOptions& options, Values<double>& x, const PetscCalls& call) {
    call(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
    call(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
    if (solver_ == nullptr) make_solver(options, call);
    call(KSPSetResidualHistory(solver_, &first_norm_, 1, PETSC_TRUE));
    call(KSPSolve(solver_, side_, solution_));
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    PetscInt iterations = 0;
    PetscReal norm = 0;
    call(KSPGetConvergedReason(solver_, &reason));
    call(KSPGetIterationNumber(solver_, &iterations));
    call(KSPGetResidualNorm(solver_, &norm));
    call(VecScatterBegin(to_columns_, solution_, on_columns_, INSERT_VALUES, SCATTER_FORWARD));
    call(VecScatterEnd(to_columns_, solution_, on_columns_, INSERT_VALUES, SCATTER_FORWARD));
    const PetscScalar* entries = nullptr;
    call(VecGetArrayRead(on_columns_, &entries));
    std::copy_n(entries, x.size(), x.data());
    call(VecRestoreArrayRead(on_columns_, &entries));
    return {static_cast<int>(iterations), reason > 0, first_norm_ > 0 ? norm / first_norm_ : norm};
  }

  /// PETSc takes a pivot below 2e-14 for zero, and rows have the size of a cell's volume. So each is scaled
  /// by a power of two, which changes no digit of what ILU makes of them.
  void write(const Sparse& matrix, const Values<double>& b, const PetscCalls& call) {
    std::vector<PetscInt> columns;
    std::vector<double> entries, side(b.size());
    for (PetscInt row = 0; row < matrix.rows(); ++row) {
      columns.clear(), entries.clear();
      double largest = 0;
      for (const double entry : entries_of(matrix, row)) largest = std::max(largest, std::abs(entry));
      const double scale = scale_for(largest);
      for (const double entry : entries_of(matrix, row)) entries.push_back(scale * entry);
      for (const int column : columns_of(matrix, row)) columns.push_back(numbers_[column]);
      side[row] = scale * b(row);
      const PetscInt number = first_row_ + row;
      call(MatSetValues(matrix_, 1, &number, static_cast<PetscInt>(columns.size()), columns.data(),
                        entries.data(), INSERT_VALUES));
    }
    PetscScalar* target = nullptr;
    call(VecGetArray(side_, &target));
    std::copy(side.begin(), side.end(), target);
    call(VecRestoreArray(side_, &target));
  }

  void make_solver(const LinearOptions& options, const PetscCalls& call) {
    PC preconditioner = nullptr;
    call(KSPCreate(ranks_.communicator(), solver_.place()));
    call(KSPSetOperators(solver_, matrix_, matrix_));
    call(KSPSetType(solver_, KSPGMRES));
    call(KSPGetPC(solver_, &preconditioner));
    call(PCSetType(preconditioner, PCBJACOBI));
    call(KSPSetTolerances(solver_, options.tolerance, PETSC_DEFAULT, PETSC_DEFAULT, options.max_iterations));
    call(KSPSetFromOptions(solver_));
  }

  Ranks ranks_;
  int ranks_in_time_;
  PetscInt first_row_ = 0;
  std::vector<PetscInt> numbers_;  // of the columns, among all rows
  PetscReal first_norm_ = 0;
  PetscOwned<Mat, MatDestroy> matrix_;
  PetscOwned<Vec, VecDestroy> side_, solution_, on_columns_;
  PetscOwned<VecScatter, VecScatterDestroy> to_columns_;
  PetscOwned<KSP, KSPDestroy> solver_;
};

}  // namespace detail

struct PetscBackEndOptions {
  /// By default sample_communicator(), as it is when the run takes its first step.
  std::optional<MPI_Comm> communicator{};
  /// How many parts the steps of a block are cut into; the ranks of each share the mesh. 0: one, unless a
  /// rank would get fewer than 500 unknowns.
  int ranks_in_time = 0;
};

/// The back end of AllAtOnce that spreads each block over ranks. All of them build and step the same solver.
inline BackEnd petsc(const PetscBackEndOptions& options = {}) {
  return {[options]() -> std::unique_ptr<detail::Team> {
    detail::require_running_petsc();
    if (detail::is_in_parallel_region()) {
      throw InvalidInput("PETSc cannot be called from several threads. Give the study the last argument ",
                         "Mpi(MPI_COMM_WORLD, {.ranks_per_sample = {1}}), which runs one sample at a time.");
    }
    const detail::Ranks ranks(options.communicator.value_or(sample_communicator()));
    if (sample_communicator() != MPI_COMM_WORLD && ranks.communicator() != sample_communicator() &&
        ranks.size() > 1)
      throw InvalidInput("In a study, petsc() runs on the ranks of the sample. Leave out its .communicator.");
    return std::make_unique<detail::PetscTeam>(ranks, options.ranks_in_time);
  }};
}

}  // namespace excita
