#include <excita/linalg/detail/dense/leading_eigenpairs.hpp>
#include <limits>

#include "support/checks.hpp"

using namespace excita;

namespace {

TEST(Eigenpairs, ManyHaveTheSameBitsOnAnyNumberOfThreads) {
  constexpr Index size = 600, count = 180;  // enough for Eigen to cut a product differently for threads
  Eigen::VectorXd diagonal(size);
  for (Index k = 0; k < size; ++k) diagonal[k] = std::pow(k + 1, -2.0);
  diagonal /= diagonal.sum();
  const detail::DeflatedOperator<Eigen::MatrixXd> op{
      [&](const Eigen::VectorXd& v) { return Eigen::VectorXd(diagonal.cwiseProduct(v)); },
      Eigen::MatrixXd(size, 0)};
  const auto vectors = [&] { return detail::leading_eigenvectors(op, count, 1e-12, 0).value(); };
  const Eigen::MatrixXd serial = on_threads(1, vectors);
  for (Index k = 0; k < count; ++k) EXPECT_NEAR(std::abs(serial(k, k)), 1, 1e-12);
  EXPECT_TRUE(serial == on_threads(3, vectors));
}

TEST(Eigenpairs, AStalledIterationIsAnErrorOfTheLibrary) {
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Ones(3, 3);
  matrix(2, 1) = std::numeric_limits<double>::quiet_NaN();
  EXPECT_REFUSED(detail::symmetric_eigenpairs(matrix), "3 rows did not converge");
  EXPECT_REFUSED(detail::eigenvalues_of(matrix), "3 rows did not converge");
}

}  // namespace
