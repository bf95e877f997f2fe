#pragma once

#include <cmath>
#include <concepts>
#include <cstdint>
#include <numbers>
#include <vector>

#include "excita/noise/detail/lattice/lattice_sum.hpp"
#include "excita/noise/detail/parts/sites_on_ranks.hpp"
#include "excita/noise/matern_noise.hpp"
#include "excita/random/gaussian_kernel.hpp"
#include "excita/random/sample.hpp"
#include "excita/space/finite_element_space.hpp"

// Gaussian fields of unit variance at any points, from the lattices of the noises.
namespace excita::detail {

template <class Kernel>
concept LatticeKernel = std::same_as<Kernel, GaussianKernel> || std::same_as<Kernel, MaternKernel>;

/// Fields of different uses are independent although they share a seed.
enum class FieldUse : std::uint8_t { own, fibrosis };

inline Draw draw_of_field(std::uint64_t seed, const Sample& sample, FieldUse use) {
  constexpr std::uint64_t beside_time = ~std::uint64_t{2};  // a step that no noise reaches
  return {seed, static_cast<std::uint64_t>(use), sample.path(), beside_time};
}

template <int Dim, LatticeKernel Kernel>
LatticeSum<Dim> lattices_of(const Kernel& kernel, const std::vector<Point<Dim>>& points,
                            const Point<Dim>& periods, const WholeSites<Dim>* whole) {
  kernel.check();
  if constexpr (std::same_as<Kernel, MaternKernel>)
    return matern_field(kernel, MaternNoise{}.tolerance, points, periods, whole);
  else
    return {points, periods, {{1, filled<Point<Dim>>(kernel.length * std::sqrt(std::numbers::pi) / 2)}},
            0,      0,       whole};
}

template <int Dim, LatticeKernel Kernel>
Eigen::VectorXd lattice_field(const Kernel& kernel, const std::vector<Point<Dim>>& points,
                              const Point<Dim>& periods, const Draw& draw,
                              const WholeSites<Dim>* whole = nullptr) {
  if (points.empty()) return {};
  Eigen::VectorXd values = Eigen::VectorXd::Zero(round_up(std::ssize(points), padding_unit));
  const LatticeSum<Dim> lattices = lattices_of(kernel, points, periods, whole);
  auto work = lattices.make_work(1);
  lattices.template draw<1>(draw, 1, work);
  // On a periodic domain a point's own images add to its variance.
  const double variance = periods.maxCoeff() > 0 ? lattices.covariance(0, 0) : 1;
  lattices.template add_values<1>(work, 0, values.size(), 1 / std::sqrt(variance), values.data());
  return values.head(std::ssize(points));
}

template <MeshCell Cell>
std::vector<Point<Cell::space_dim>> centroids_of(const Mesh<Cell>& mesh) {
  std::vector<Point<Cell::space_dim>> centroids(mesh.num_cells());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) centroids[cell] = mesh.centroid(cell);
  return centroids;
}

// On a mesh in parts, all ranks call these two together, and get the values of one process.

template <FiniteElementSpace Space, LatticeKernel Kernel, int Dim = Space::Cell::space_dim>
Eigen::VectorXd lattice_field_at_unknowns(const Kernel& kernel, const Space& space,
                                          const Point<Space::Cell::space_dim>& periods, const Draw& draw) {
  std::vector<Point<Dim>> points = unknown_positions(space);
  if constexpr (SpreadOverRanks<Space>) {
    const SitesOnRanks<Dim> whole(space, points, 0);
    return lattice_field<Dim>(kernel, points, periods, draw, &whole);
  }
  return lattice_field<Dim>(kernel, points, periods, draw);
}

template <MeshCell Cell, LatticeKernel Kernel, int Dim = Cell::space_dim>
Eigen::VectorXd lattice_field_on_cells(const Kernel& kernel, const Mesh<Cell>& mesh,
                                       const Point<Cell::space_dim>& periods, const Draw& draw) {
  const std::vector<Point<Dim>> points = centroids_of(mesh);
  if (!mesh.is_part()) return lattice_field<Dim>(kernel, points, periods, draw);
  const SitesOnRanks<Dim> whole(mesh, points);
  return lattice_field<Dim>(kernel, points, periods, draw, &whole);
}

inline void warn_if_below_cells(const char* what, double length, double cell_size) {
  if (length >= cell_size / 10) return;
  warn("The length ", length, " of ", what,
       " is far below the size of the mesh's cells, so that neighbours are ",
       "independent. Check that it is in the mesh's units.");
}

}  // namespace excita::detail
