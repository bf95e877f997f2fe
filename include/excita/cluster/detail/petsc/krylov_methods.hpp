#pragma once

#include "excita/cluster/detail/petsc/calls.hpp"

#include <petscksp.h>

#include <string>
#include <string_view>
#include <utility>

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

/// PETSc's settings for hypre suit the plane, and fill the coarse levels of a solid. These halve the time there.
/// The l1 variant of the Gauss-Seidel sweep converges on any partition.
inline void choose_multigrid(PC preconditioner, const PetscCalls& call) {
#if defined(PETSC_HAVE_HYPRE)
  PetscOwned<PetscOptions, PetscOptionsDestroy> settings;
  call(PetscOptionsCreate(settings.place()));
  for (const auto& [name, value] : {std::pair("coarsen_type", "HMIS"), std::pair("interp_type", "ext+i"),
                                    std::pair("P_max", "6"), std::pair("strong_threshold", "0.3"),
                                    std::pair("no_CF", "1"), std::pair("relax_type_down", "l1-Gauss-Seidel"),
                                    std::pair("relax_type_up", "backward-l1-Gauss-Seidel")})
    call(PetscOptionsSetValue(settings, text("-pc_hypre_boomeramg_", name).c_str(), value));
  call(PCSetType(preconditioner, PCHYPRE));
  auto* object = reinterpret_cast<PetscObject>(preconditioner);
  call(PetscObjectSetOptions(object, settings));
  const PetscErrorCode code = PCSetFromOptions(preconditioner);
  call(PetscObjectSetOptions(object, nullptr));
  call(code);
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
  // The library checks the residual itself, and would ask again for what another norm had overlooked.
  if (is_symmetric && problem.method != LinearMethod::cholesky && !has_petsc_option("-ksp_type") &&
      !has_petsc_option("-ksp_norm_type"))
    call(KSPSetNormType(solver, KSP_NORM_UNPRECONDITIONED));
}

}  // namespace excita::detail
