#pragma once

#include <gmock/gmock.h>

#include <excita/cluster/distributed.hpp>

#include "cluster/world.hpp"

inline excita::Mpi all_ranks() { return excita::Mpi(MPI_COMM_WORLD); }

/// The largest difference between a field in parts and that of one process, over the latter's largest value.
template <class Spread, class Plain>
double gap_between(const excita::Field<Spread>& spread, const excita::Field<Plain>& plain) {
  const Eigen::VectorXd whole = gathered(spread);
  double gap = (whole - plain.values()).cwiseAbs().template maxCoeff<Eigen::PropagateNaN>();
  const auto& mesh = spread.space().mesh();
  for (excita::Index node = 0; node < mesh.num_nodes(); ++node)  // the ghosts too
    gap = std::max(gap, std::abs(spread.values()[node] - plain.values()[mesh.whole_node(node)]));
  return gap / plain.values().cwiseAbs().maxCoeff();
}

/// Sets one of PETSc's run-time options while it lives.
class PetscOption {
 public:
  PetscOption(const char* name, const char* value) : name_(name) {
    PetscOptionsSetValue(nullptr, name, value);
  }
  PetscOption(const PetscOption&) = delete;
  PetscOption& operator=(const PetscOption&) = delete;
  ~PetscOption() { PetscOptionsClearValue(nullptr, name_); }

 private:
  const char* name_;
};
