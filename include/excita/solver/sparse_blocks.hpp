#pragma once

#include <vector>

#include "excita/linalg/sparse.hpp"

namespace excita {

/// The linear terms of a system, for those who assemble it. Its *components* are the fields and, in a
/// bidomain model, ue, which has no time derivative. It refers to the system's matrices.
struct SparseBlocks {
  struct Block {
    std::size_t row, column;  ///< Components.
    const Sparse* matrix;
  };

  const Sparse* mass;
  std::vector<Block> transport{};        ///< Those of A.
  std::vector<std::vector<int>> held{};  ///< For each component, the unknowns that data fix.
  std::vector<bool> tissue{};            ///< The cells on which the model lives; empty for all.
};

}  // namespace excita
