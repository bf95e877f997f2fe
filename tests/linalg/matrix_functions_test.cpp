#include <Eigen/Dense>
#include <excita/linalg/matrix_functions.hpp>
#include <excita/linalg/sparse.hpp>
#include <random>
#include <unsupported/Eigen/MatrixFunctions>

#include "support/checks.hpp"

using namespace excita;
using Eigen::MatrixXd, Eigen::VectorXd;

namespace {

constexpr std::array methods{MatrixFunctionMethod::krylov, MatrixFunctionMethod::leja};

MatrixXd normals(Index rows, Index columns, unsigned seed) {
  std::mt19937 random(seed);
  return MatrixXd::NullaryExpr(rows, columns, [&] { return std::normal_distribution<>()(random); });
}

/// The exponential of [t A, v; 0, 0] has phi1(t A) v in its last column.
template <class Matrix>
void expect_dense_results(const Matrix& a, double time, double tolerance = 1e-10) {
  const Index n = a.rows();
  const VectorXd v = normals(n, 1, 5);
  MatrixXd bordered = MatrixXd::Zero(n + 1, n + 1);
  bordered.topRows(n) << time * MatrixXd(a), v;
  const MatrixXd dense = bordered.exp();
  const VectorXd exp = dense.topLeftCorner(n, n) * v, phi1 = dense.col(n).head(n);
  for (const auto method : methods) {
    SCOPED_TRACE(detail::text("n = ", n, ", t = ", time, ", method ", static_cast<int>(method)));
    EXPECT_LT((exp_times(a, time, v, {tolerance, method}) - exp).norm(),
              2 * tolerance * std::max(v.norm(), exp.norm()));
    EXPECT_LT((phi1_times(a, time, v, {tolerance, method}) - phi1).norm(), 2 * tolerance * phi1.norm());
  }
}

TEST(MatrixFunctions, MatchDenseOnesOnRandomMatrices) {
  for (const Index n : {1, 2, 7, 60, 300}) {
    const MatrixXd g = normals(n, n, n) / std::sqrt(n),
                   singular = -g.leftCols(n / 2) * g.leftCols(n / 2).transpose();
    for (const double time : {1e-7, 0.5, 300.0}) expect_dense_results(singular, time);
    for (const double time : {0.0, -1.0, 3.0}) expect_dense_results(g, time);
    expect_dense_results(MatrixXd(g + g.transpose()), 2);
    expect_dense_results(MatrixXd(g - g.transpose() + singular), 20);
    expect_dense_results(MatrixXd(g - g.transpose()), 10, 1e-6);
  }
}

TEST(MatrixFunctions, SubStepOnAStiffMatrixThatIsFarFromNormal) {
  for (const double diffusion : {0.0, 3.0}) {
    const Sparse upwind = detail::sparse_from_rows(400, 400, 1200, [&](Index row, const auto& put) {
      if (row > 0) put(row - 1, 1 + diffusion);
      put(row, -1 - 2 * diffusion);
      if (row < 399) put(row + 1, diffusion);
    });
    for (const double tolerance : {1e-5, 1e-10}) expect_dense_results(upwind, 200, tolerance);
  }
}

TEST(MatrixFunctions, TakeAFunctionAndAnyScale) {
  const auto halve = [](const VectorXd& x) { return -0.5 * x; };
  for (const auto method : methods) {
    for (const double size : {0.0, 1e-250, 1e250})
      EXPECT_RELATIVE(exp_times(halve, 2, VectorXd::Constant(500, size), {.method = method})[7],
                      size / std::numbers::e, 1e-10);
  }
}

TEST(MatrixFunctions, SayWhatWentWrong) {
  const MatrixXd a = normals(50, 50, 1), spin = a - a.transpose();
  const VectorXd v = VectorXd::Ones(50);
  for (const auto method : methods) {
    EXPECT_REFUSED(exp_times(spin, 100, v, {.method = method, .max_products = 30}), "matrix function",
                   "tolerance 1e-10", "Raise .max_products");
    EXPECT_REFUSED(exp_times(MatrixXd(a * std::nan("")), 1, v, {.method = method}), "not finite");
  }
  EXPECT_REFUSED(exp_times(a, 1, VectorXd::Ones(3)), "side of 50", "vector of 3");
  EXPECT_REFUSED(exp_times(a, 1, v, {.tolerance = 0}), "tolerance is 0");
}

}  // namespace
