#pragma once

#include <stdexcept>

#include "excita/core/error.hpp"

namespace excita::detail {

/// One of Spectra's dense eigensolvers, which throw standard exceptions when their QR iteration stalls.
template <class Decomposition, class Matrix>
Decomposition decomposed(const Matrix& matrix) {
  try {
    return Decomposition(matrix);
  } catch (const std::runtime_error&) {
    throw InvalidInput("The eigenvalues of a matrix of ", matrix.rows(), " rows did not converge. Check the ",
                       "model or kernel behind it for huge or infinite values.");
  }
}

}  // namespace excita::detail
