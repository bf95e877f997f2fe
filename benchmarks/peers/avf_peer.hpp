#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <functional>

/// The AVF step for u' = d1 Lap u + u - u^3 - v and v' = d2 Lap v + u - v on discontinuous elements, by
/// Newton's method with a new SparseLU factorisation in each iteration. Its ordering is computed once.
struct AvfProblem {
  Eigen::SparseMatrix<double> mass, stiffness;  ///< The unknowns run cell by cell.
  Eigen::MatrixXd basis;                        ///< A column for each point of a cell's rule.
  Eigen::VectorXd weights, measures;            ///< Of the points, and of the cells.
  double d1, d2, dt;
};

/// It takes u above v, and returns the number of iterations.
std::function<int(Eigen::VectorXd&)> avf_peer(const AvfProblem& problem);
