#pragma once

#include <concepts>
#include <functional>
#include <string>
#include <type_traits>
#include <utility>

#include "excita/linalg/sparse.hpp"
#include "excita/space/finite_element_space.hpp"
#include "excita/uq/averageable.hpp"

namespace excita {

/// A function of two points, or of their distance. It gives a number, or for a vector field the square matrix
/// of the covariances between the components at the two points.
template <class Kernel, int Dim>
concept CovarianceKernel = std::invocable < const Kernel&,
        const Point<Dim>
&, const Point<Dim>& > || std::invocable<const Kernel&, double>;

namespace detail {

/// The covariance C of a field's values, component after component, and their mass matrix M. C is not stored.
struct NodalCovariance {
  template <FiniteElementSpace Space, class Kernel>
  NodalCovariance(const Space& space, const Kernel& kernel) : values(std::ssize(space.unknown_of())) {
    const auto between = [space, &kernel](Index i, Index j) {
      const Point<Space::Cell::space_dim> x = space.position(space.value_of(space.unknown_of()[i])),
                                          y = space.position(space.value_of(space.unknown_of()[j]));
      if constexpr (requires { kernel(x, y); })
        return detached(kernel(x, y));
      else
        return detached(kernel(norm(padded(x) - padded(y))));
    };
    if constexpr (Number<decltype(between(0, 0))>) {
      entry = between;
    } else {
      components = static_cast<int>(between(0, 0).rows());
      if (components < 1 || between(0, 0).cols() != components)
        throw InvalidInput("The kernel gives a ", components, " x ", between(0, 0).cols(),
                           " matrix. Give a square one, with a row for each component.");
      entry = [between, n = values](Index i, Index j) -> double {
        return between(i % n, j % n)(i / n, j / n);
      };
    }
    describe = [space, n = values](Index i) { return space.describe(i % n); };
    on_values(
        space, mass_by_unknown(space), [&](Index column) { return space.value_of(column); }, values)
        .swap(mass);
    mass_root = [space, this] {
      const Sparse root = space.mass_root();
      return on_values(
          space, root, [](Index column) { return column; }, root.cols());
    };
  }
  NodalCovariance(const NodalCovariance&) = delete;
  NodalCovariance& operator=(const NodalCovariance&) = delete;

  Index size() const { return components * values; }

  /// That of C M: the field's variance, integrated over the domain.
  double trace() const {
    double sum = 0;
    for (Index row = 0; row < size(); ++row) {
      for (Sparse::InnerIterator it(mass, row); it; ++it) sum += it.value() * entry(row, it.index());
    }
    return sum;
  }

  Index values;
  int components = 1;
  std::function<double(Index, Index)> entry;  ///< Refers to the kernel.
  std::function<std::string(Index)> describe;
  Sparse mass;
  std::function<Sparse()> mass_root;  ///< B with B B^T = M.

 private:
  /// A copy of a matrix for each component, with its rows in the mesh's order. A periodic copy's row is
  /// empty.
  template <FiniteElementSpace Space, class ColumnOf>
  Sparse on_values(const Space& space, const Sparse& matrix, const ColumnOf& column_of, Index columns) const {
    Buffer<Keyed> moved;
    return sparse_from_rows(
        size(), components * columns, components * matrix.nonZeros(), [&](Index row, const auto& put) {
          const int unknown = space.unknown_of()[row % values];
          if (space.value_of(unknown) != row % values) return;
          moved.clear();
          for (int k = 0; const int column : columns_of(matrix, unknown))
            moved.push_back({static_cast<double>(column_of(column)), k++});
          std::sort(moved.begin(), moved.end());
          for (const auto& [column, k] : moved)
            put(row / values * columns + static_cast<Index>(column), entries_of(matrix, unknown)[k]);
        });
  }
};

}  // namespace detail

}  // namespace excita
