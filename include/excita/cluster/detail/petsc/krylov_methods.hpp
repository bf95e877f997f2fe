#pragma once

#include "excita/cluster/detail/petsc/calls.hpp"

#include <petscksp.h>

#include <string>
#include <string_view>

#include "excita/linalg/detail/inverse/spread_solvers.hpp"

// Which of PETSc's methods solves a problem, unless its run-time options say otherwise.
namespace excita::detail {

inline bool has_petsc_option(std::string_view beginning) {
  char* listed = nullptr;
  PetscOptionsGetAll(nullptr, &listed);
  const std::string all = text(" ", listed);
  static_cast<void>(PetscFree(listed));
  return all.find(text(" ", beginning)) != std::string::npos;
}

inline void choose_multigrid(PC preconditioner, const PetscCalls& call) {
#if defined(PETSC_HAVE_HYPRE)
  call(PCSetType(preconditioner, PCHYPRE));
#else
  call(PCSetType(preconditioner, PCGAMG));
#endif
}

inline void choose_factorisation(KSP solver, PC preconditioner, bool is_symmetric, const PetscCalls& call) {
  call(KSPSetType(solver, KSPPREONLY));
#if defined(PETSC_HAVE_MUMPS)
  call(PCSetType(preconditioner, is_symmetric ? PCCHOLESKY : PCLU));
  call(PCFactorSetMatSolverType(preconditioner, MATSOLVERMUMPS));
#else
  throw InvalidInput("LinearMethod::cholesky on a Distributed space needs a PETSc with MUMPS. Leave .method ",
                     "automatic, or name another factorisation in PETSc's options.");
#endif
}

inline void choose_method(KSP solver, const SpreadProblem& problem, bool is_symmetric,
                          const PetscCalls& call) {
  PC preconditioner = nullptr;
  call(KSPGetPC(solver, &preconditioner));
  if (problem.method == LinearMethod::cholesky) {
    choose_factorisation(solver, preconditioner, is_symmetric, call);
  } else if (!is_symmetric) {
    call(KSPSetType(solver, KSPGMRES));
    call(PCSetType(preconditioner, PCBJACOBI));
  } else {
    call(KSPSetType(solver, KSPCG));
    problem.is_elliptic ? choose_multigrid(preconditioner, call) : call(PCSetType(preconditioner, PCJACOBI));
  }
  call(KSPSetFromOptions(solver));
}

}  // namespace excita::detail
