#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <functional>
#include <string>
#include <vector>

/// SBDF2 for the bidomain FitzHugh-Nagumo equations, as one would write it with a sparse direct solver.
struct BidomainPeer {
  using Matrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  std::string name;
  std::function<Eigen::VectorXd(const Eigen::VectorXd&)> solve;  ///< With the coupled matrix.
  Matrix mass;
  double dt;
  Eigen::ArrayXd u{}, v{}, last_u{}, last_v{};

  void step();
};

/// Eigen's SimplicialLDLT, and CHOLMOD in both its forms if it is installed, each with its matrix factorised.
std::vector<BidomainPeer> bidomain_peers(const BidomainPeer::Matrix& mass, const BidomainPeer::Matrix& inside,
                                         const BidomainPeer::Matrix& outside, double dt);
