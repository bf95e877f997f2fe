#pragma once

// What excita::compiled holds of this room.

#include "excita/linalg/detail/dense/leading_svd.hpp"
#include "excita/uq/detail/covariance_modes.hpp"

namespace excita {

// With the dense decompositions, as these share most of their code.
EXCITA_INSTANCE detail::Eigenpairs<Eigen::MatrixXd> detail::covariance_modes(const NodalCovariance&, double,
                                                                             Index, Index);
EXCITA_INSTANCE detail::SingularPairs<Eigen::MatrixXd> detail::leading_singular_pairs(Eigen::MatrixXd, Index,
                                                                                      double);
EXCITA_INSTANCE detail::SingularPairs<Eigen::MatrixXd> detail::dense_singular_pairs(Eigen::MatrixXd);
EXCITA_INSTANCE std::optional<Eigen::MatrixXd> detail::leading_eigenvectors(DeflatedOperator<Eigen::MatrixXd>,
                                                                            Index, double, Index);
EXCITA_INSTANCE detail::Eigenpairs<Eigen::MatrixXd> detail::symmetric_eigenpairs(const Eigen::MatrixXd&);
EXCITA_INSTANCE std::vector<std::complex<double>> detail::eigenvalues_of(const Eigen::MatrixXd&);

}  // namespace excita
