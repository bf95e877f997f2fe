#pragma once

#include <cmath>

#include "excita/space/field.hpp"

namespace excita {

namespace detail {

/// (a, b) -> int a b + grad a . grad b, with the space's own stiffness matrix.
template <FiniteElementSpace Space>
auto h1_product(const Space& space) {
  return [space, stiffness = discretise_by_unknown(space, {}).matrix](const Eigen::VectorXd& a,
                                                                      const Eigen::VectorXd& b) {
    const double of_values = space.inner_product(a, b);
    double sum = SpreadOverRanks<Space> ? 0 : of_values;
    for (Index row = 0; row < stiffness.rows(); ++row) {
      for (Sparse::InnerIterator it(stiffness, row); it; ++it)
        sum += a[space.value_of(row)] * it.value() * b[space.value_of(it.index())];
    }
    if constexpr (SpreadOverRanks<Space>)
      return of_values + space.reductions().over_ranks(Combination::sum, sum);
    return sum;
  };
}

}  // namespace detail

/// The root of the integral of u^2 + |grad u|^2.
template <FiniteElementSpace Space>
double h1_norm(const Field<Space>& field) {
  return std::sqrt(detail::h1_product(field.space())(field.values(), field.values()));
}

}  // namespace excita
