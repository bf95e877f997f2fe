#pragma once

#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "excita/core/detail/buckets.hpp"
#include "excita/space/detail/line_elements.hpp"
#include "excita/spacetime/detail/simplex_corner.hpp"

namespace excita::detail {

/// The cells and line elements at each unknown of a P1 space, in the metric of a conductivity. A corner's
/// number is its cell's times `vertices`, plus its vertex. Its edge k leads to the vertex k + 1 on.
template <class Space>
class TravelTimes {
 public:
  using Cell = typename Space::Cell;
  static constexpr int vertices = Cell::num_vertices;
  using Corner = SimplexCorner<vertices - 1>;
  using Table = std::array<std::array<double, vertices>, vertices>;

  /// A line element, seen from one end.
  struct Line {
    int other;
    double duration;  ///< Of a front's way along it.
  };

  TravelTimes(const Space& space, const Conductivity<Cell>& conductivity, double speed) : space_(space) {
    measure_cells(conductivity, speed);
    measure_lines(conductivity, speed);
  }

  const Space& space() const { return space_; }
  std::span<const int> corners(int unknown) const { return corners_[unknown]; }
  std::span<const Line> lines(int unknown) const { return lines_[unknown]; }

  int unknown_at(int corner, int edge = -1) const {
    return space_.unknown_of()[space_.mesh().cells()[corner / vertices][(corner + edge + 1) % vertices]];
  }

  /// In which lengths are times.
  Corner corner_at(int corner) const {
    Corner made;
    for (int k = 0; k + 1 < vertices; ++k) {
      for (int l = 0; l + 1 < vertices; ++l)
        made.products[k][l] =
            products_[corner / vertices][(corner + k + 1) % vertices][(corner + l + 1) % vertices];
    }
    return made;
  }

  /// Between the vertices of a cell.
  Table durations(int cell) const {
    Table table{};
    for (int k = 0; k + 1 < vertices; ++k) {
      const Corner corner = corner_at(cell * vertices + k);
      for (int l = k + 1; l < vertices; ++l) table[k][l] = table[l][k] = corner.length(l - k - 1);
    }
    return table;
  }

 private:
  void measure_cells(const Conductivity<Cell>& conductivity, double speed) {
    const auto& mesh = space_.mesh();
    const auto tensor_of = conductivity.on(mesh);
    products_.resize(mesh.num_cells());
    for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
      const auto gradients = barycentric_gradients(mesh.corners(mesh.cells()[cell]));
      const Tensor<Cell::space_dim> tensor = tensor_of.at(cell);
      for (int k = 0; k < vertices * vertices; ++k)
        products_[cell][k / vertices][k % vertices] =
            speed * speed * dot(gradients[k / vertices], times(tensor, gradients[k % vertices]));
    }
    corners_ = Buckets<int>(space_.num_unknowns(), [&](const auto& put) {
      for (int corner = 0; corner < mesh.num_cells() * vertices; ++corner) put(unknown_at(corner), corner);
    });
  }

  void measure_lines(const Conductivity<Cell>& conductivity, double speed) {
    const auto& mesh = space_.mesh();
    const std::vector<double> conductivities = line_conductivities(mesh, conductivity);
    lines_ = Buckets<Line>(space_.num_unknowns(), [&](const auto& put) {
      for (Index line = 0; line < mesh.lines().size(); ++line) {
        const auto [a, b] = mesh.lines().ends[line];
        const double duration =
            simplex_measure(mesh.corners(std::array{a, b})) / (speed * std::sqrt(conductivities[line]));
        put(space_.unknown_of()[a], Line{space_.unknown_of()[b], duration});
        put(space_.unknown_of()[b], Line{space_.unknown_of()[a], duration});
      }
    });
  }

  Space space_;
  std::vector<Table> products_;  // of each cell
  Buckets<int> corners_;
  Buckets<Line> lines_;
};

}  // namespace excita::detail
