#pragma once

#include <concepts>
#include <span>
#include <string>
#include <type_traits>

#include "excita/core/detail/eigen.hpp"
#include "excita/core/error.hpp"

namespace excita {

/// Counts and positions in interfaces. Connectivity is stored as int, which halves its memory traffic.
using Index = Eigen::Index;

template <int Dim>
using Point = Eigen::Matrix<double, Dim, 1>;

template <int Dim>
using Tensor = Eigen::Matrix<double, Dim, Dim>;

namespace detail {

template <class T>
concept Number = std::is_arithmetic_v<T>;

/// An Eigen matrix, vector, diagonal or expression.
template <class T>
concept EigenObject = requires {
  typename T::Scalar;
  T::RowsAtCompileTime;
};

constexpr Index ceil_div(Index count, Index unit) { return (count + unit - 1) / unit; }
constexpr Index round_up(Index count, Index unit) { return ceil_div(count, unit) * unit; }

/// "(3.1, 7.4)"
template <int Dim>
EXCITA_RARE std::string coordinates(const Point<Dim>& x) {
  return text("(", listed(std::span(x.data(), Dim)), ")");
}

/// Matrix::Constant(value), without the expression templates.
template <class Matrix>
Matrix filled(double value) {
  Matrix matrix;
  for (Index i = 0; i < matrix.size(); ++i) matrix.data()[i] = value;
  return matrix;
}

template <class Matrix>
bool has_finite_entries(const Matrix& matrix) {
  for (Index i = 0; i < matrix.size(); ++i) {
    if (!is_finite(matrix.data()[i])) return false;
  }
  return true;
}

}  // namespace detail

/// A function of position. Eigen objects have a call operator too, but are data.
template <class F, int Dim>
concept FunctionOfPlace = !detail::EigenObject<F> && std::invocable<const F&, const Point<Dim>&>;

}  // namespace excita
