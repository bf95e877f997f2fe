#pragma once

// What excita::compiled holds of this room.

#include "excita/linalg/detail/dense/leading_svd.hpp"
#include "excita/space/transfer.hpp"
#include "excita/uq/detail/covariance_modes.hpp"
#include "excita/uq/detail/ensemble/side_by_side.hpp"
#include "excita/uq/monte_carlo.hpp"
#include "excita/uq/multilevel.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types
namespace excita {

// Studies of one number.
EXCITA_INSTANCE std::optional<MultilevelEstimate<double>> detail::run_estimator(
    const AnyQuantity<double>&, const MultilevelOptions&, Borrowed<bool(LevelPlan<double>&)>);
EXCITA_INSTANCE void detail::run_in_order(LevelPlan<double>&);
EXCITA_INSTANCE void detail::run_in_order(SweepPlan<double>&);
EXCITA_INSTANCE detail::Batches<double> detail::BatchRunner::run(std::uint64_t, Index, const EnsembleOptions&,
                                                                 const Cloned<SampleWatch<double>>&,
                                                                 CountSteps);
EXCITA_INSTANCE double Sample::coordinate<>(Index) const;

#define EXCITA_OF_P1(Cell)                                                        \
  EXCITA_INSTANCE detail::SideBySide<P1<Cell>>::SideBySide(const P1<Cell>&, int); \
  EXCITA_INSTANCE Conductivity<Cell> detail::SideBySide<P1<Cell>>::conductivity(  \
      std::vector<Conductivity<Cell>>) const;                                     \
  EXCITA_INSTANCE Transfer transfer_between(const P1<Cell>&, const P1<Cell>&)
EXCITA_OF_P1(Segment);
EXCITA_OF_P1(Tri);
EXCITA_OF_P1(Tet);
#undef EXCITA_OF_P1

// The modes of random fields, with the dense decompositions whose code they share.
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
// NOLINTEND(bugprone-macro-parentheses)
