#pragma once

// Eigen's dense algebra as a reference. It takes long to compile, so one file does that for all tests.

#include <excita/core/types.hpp>

/// The rising eigenvalues of M^-1 A, for a symmetric A and a positive definite M.
Eigen::VectorXd eigenvalues_over(const Eigen::MatrixXd& a, const Eigen::MatrixXd& m);

/// Likewise of A M.
Eigen::VectorXd eigenvalues_times(const Eigen::MatrixXd& a, const Eigen::MatrixXd& m);

/// Among the eigenvalues of any square matrix.
double largest_real_part(const Eigen::MatrixXd& matrix);
