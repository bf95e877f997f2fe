#pragma once

#include <cmath>
#include <concepts>

#include "excita/linalg/linear_flow.hpp"

// exp and phi1 of a matrix times a vector, where phi1(z) = (exp(z) - 1) / z. The matrix may be singular or
// unsymmetric.
namespace excita {

/// An Eigen matrix, dense or sparse, or a function that returns its product with a vector.
template <class T>
concept LinearMap = detail::EigenObject<T> || std::invocable<const T&, const Eigen::VectorXd&>;

namespace detail {

/// The solution at time 1 of y' = t A y + f, where v is either y(0) or f, and the other is zero.
template <LinearMap Matrix>
Eigen::VectorXd flow_of(const Matrix& matrix, double time, const Eigen::VectorXd& v, bool is_start,
                        const MatrixFunctionOptions& options) {
  using View = Eigen::Map<Eigen::VectorXd>;
  require_finite("The time of a matrix function", time);
  if (!has_finite_entries(v))
    throw InvalidInput("The vector of a matrix function is not finite. Give finite entries.");
  const auto require_size = [&](Index size) {
    if (size != v.size())
      throw InvalidInput("A matrix function got a matrix with a side of ", size, " and a vector of ",
                         v.size(), ". Give a square matrix of the vector's size.");
  };
  if constexpr (EigenObject<Matrix>) require_size(matrix.rows()), require_size(matrix.cols());
  const auto apply = [&](const Values<double>& x, Values<double>& out) {
    const Eigen::Map<const Eigen::VectorXd> in(x.data(), x.size());
    Eigen::VectorXd product;
    if constexpr (EigenObject<Matrix>)
      product = matrix * in;
    else
      product = matrix(Eigen::VectorXd(in));
    require_size(product.size());
    View(out.data(), out.size()) = time * product;
  };
  const double unit = v.size() > 0 ? v.cwiseAbs().maxCoeff() : 0;
  if (unit == 0) return v;
  Values<double> y(v.size()), forcing = y;
  View((is_start ? y : forcing).data(), v.size()) = v / unit;
  LinearFlow<double>(v.size(), options, apply).advance(apply, y, is_start ? nullptr : &forcing, 1);
  if (!y.is_finite(0, y.num_entries()))
    throw InvalidInput(
        "A matrix function's result is not finite. Check the matrix's entries, and that exp(t A) does not "
        "overflow.");
  return unit * View(y.data(), y.size());
}

}  // namespace detail

/// exp(t A) v.
template <LinearMap Matrix>
Eigen::VectorXd exp_times(const Matrix& matrix, double time, const Eigen::VectorXd& v,
                          const MatrixFunctionOptions& options = {}) {
  return detail::flow_of(matrix, time, v, true, options);
}

/// phi1(t A) v.
template <LinearMap Matrix>
Eigen::VectorXd phi1_times(const Matrix& matrix, double time, const Eigen::VectorXd& v,
                           const MatrixFunctionOptions& options = {}) {
  return detail::flow_of(matrix, time, v, false, options);
}

}  // namespace excita
