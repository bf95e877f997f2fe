#pragma once

#include "excita/space/finite_element_space.hpp"

namespace excita {

namespace detail {

/// The same quadratic form, on a field's values.
template <FiniteElementSpace Space>
Sparse in_order_of_values(const Space& space, const Sparse& matrix) {
  const Index size = std::ssize(space.unknown_of());
  return sparse_from_terms(size, size, matrix.nonZeros(), [&](Index value, const auto& add) {
    const int row = space.unknown_of()[value];
    if (space.value_of(row) != value) return;
    for (Sparse::InnerIterator it(matrix, row); it; ++it) add(space.value_of(it.index()), it.value());
  });
}

}  // namespace detail

/// M, with a row and a column for each of a field's values(). Of the values that a periodic boundary glues
/// together, one has the entries of all, and the others have none. On a Distributed space it is this
/// rank's block of rows: those of its ghosts are empty.
template <FiniteElementSpace Space>
Sparse mass_matrix(const Space& space) {
  return detail::in_order_of_values(space, mass_by_unknown(space));
}

/// Likewise the matrix of -div(conductivity grad u), with no flux through the boundary.
template <FiniteElementSpace Space>
Sparse stiffness_matrix(const Space& space, const Conductivity<typename Space::Cell>& conductivity = {}) {
  return detail::in_order_of_values(space,
                                    discretise_by_unknown(space, {.conductivity = conductivity}).matrix);
}

}  // namespace excita
