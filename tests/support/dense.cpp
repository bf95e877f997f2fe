#include "support/dense.hpp"

#include <Eigen/Eigenvalues>

using Solver = Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd>;

Eigen::VectorXd eigenvalues_over(const Eigen::MatrixXd& a, const Eigen::MatrixXd& m) {
  return Solver(a, m, Eigen::EigenvaluesOnly | Eigen::Ax_lBx).eigenvalues();
}

Eigen::VectorXd eigenvalues_times(const Eigen::MatrixXd& a, const Eigen::MatrixXd& m) {
  return Solver(a, m, Eigen::EigenvaluesOnly | Eigen::ABx_lx).eigenvalues();
}

double largest_real_part(const Eigen::MatrixXd& matrix) {
  return Eigen::EigenSolver<Eigen::MatrixXd>(matrix, false).eigenvalues().real().maxCoeff();
}
