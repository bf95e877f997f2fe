// The small problem on which combinations of policies are compared.
#pragma once

#include <excita/excita.hpp>
#include <numeric>
#include <vector>

#include "support/meshes.hpp"

namespace composition {

using namespace excita;

inline constexpr double dt = 0.01, end_time = 0.2, diffusion = 0.15;
inline constexpr int bricks = 8, slabs = 4, sample = 1;

/// A bar of length 1 along x. Its simplices are sheared until two-point fluxes are consistent on them, and
/// the cable and the surface are bent.
template <class Cell>
Mesh<Cell> bar() {
  constexpr int across = Cell::dim == 3 ? 1 : 2;
  constexpr double width = 1.0 * across / bricks;
  if constexpr (std::same_as<Cell, Segment>) {
    return interval_mesh(0, 1, bricks);
  } else if constexpr (std::same_as<Cell, Cable>) {
    return mapped<Cable>(bar<Segment>(), [](const Point<1>& x) {
      return Point<3>(x[0], 0.1 * std::cos(3 * x[0]), 0.1 * std::sin(3 * x[0]));
    });
  } else if constexpr (std::same_as<Cell, Quad>) {
    return rectangle_mesh<Quad>({0, 0}, {1, width}, {bricks, across});
  } else if constexpr (std::same_as<Cell, Tri>) {
    return mapped<Tri>(rectangle_mesh({0, 0}, {1, width}, {bricks, across}),
                       [](const Point<2>& x) { return Point<2>(x[0] - x[1] / 2, std::sqrt(0.75) * x[1]); });
  } else if constexpr (std::same_as<Cell, SurfaceTri>) {
    return mapped<SurfaceTri>(bar<Tri>(), [](const Point<2>& x) {
      return Point<3>(x[0], std::sin(5 * x[1]) / 5, std::cos(5 * x[1]) / 5);
    });
  } else {
    return mapped<Tet>(box_mesh({0, 0, 0}, {1, width, width}, {bricks, across, across}),
                       [](const Point<3>& x) {
                         return Point<3>(x[0] - (x[1] + x[2]) / 3, std::sqrt(2) / 3 * (2 * x[1] - x[2]),
                                         std::sqrt(2.0 / 3) * x[2]);
                       });
  }
}

/// As many modes as unknowns, so that the reduced model loses nothing. Each mode spans all the mesh.
template <class Space>
Reduced<Space> with_all_modes(const Space& space) {
  const Index size = space.num_unknowns();
  std::vector<std::vector<double>> modes, loads;
  Pod basis{Eigen::MatrixXd(size, size), {}};
  for (Index j = 0; j < size; ++j) {
    std::vector<double> mode(size, 1.0 / size), load(size);
    mode[j] += 1;
    for (Index k = 0; k < j; ++k) {
      const double share = std::inner_product(mode.begin(), mode.end(), loads[k].begin(), 0.0);
      for (Index i = 0; i < size; ++i) mode[i] -= share * modes[k][i];
    }
    for (Index i = 0; i < size; ++i) {
      for (Sparse::InnerIterator it(mass_by_unknown(space), i); it; ++it)
        load[i] += it.value() * mode[it.index()];
    }
    const double norm = std::sqrt(std::inner_product(mode.begin(), mode.end(), load.begin(), 0.0));
    for (Index i = 0; i < size; ++i) basis.modes(space.value_of(i), j) = mode[i] /= norm, load[i] /= norm;
    modes.push_back(mode), loads.push_back(load);
  }
  return {space, {{"u", basis}, {"v", basis}}};
}

struct Start {
  template <int dim>
  std::array<double, 2> operator()(const Point<dim>& x) const {
    return {0.6 + 0.3 * std::cos(std::numbers::pi * x[0]), 0.5 - 0.2 * x[0]};
  }
};

/// The means of u and of v over each slab of the bar. Unlike values at points, they compare between spaces on
/// a mesh this coarse, and under white noise.
template <class Space>
std::vector<double> slab_means(const Field<Space>& u, const Field<Space>& v) {
  const auto& mesh = u.space().mesh();
  std::vector<double> means(2 * slabs);
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    const int slab = std::clamp(static_cast<int>(slabs * mesh.centroid(cell)[0]), 0, slabs - 1);
    const double share = slabs * mesh.cell_measure(cell) / mesh.measure() / Space::Cell::num_vertices;
    for (const double value : u.at_vertices(cell)) means[slab] += share * value;
    for (const double value : v.at_vertices(cell)) means[slabs + slab] += share * value;
  }
  return means;
}

inline double relative_gap(const std::vector<double>& found, const std::vector<double>& expected) {
  double gap = 0, size = 0;
  for (std::size_t k = 0; k < found.size(); ++k)
    gap += std::pow(found[k] - expected[k], 2), size += std::pow(expected[k], 2);
  return std::sqrt(gap / size);
}

}  // namespace composition
