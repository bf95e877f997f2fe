#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/space/dual_projection.hpp"
#include "excita/uq/karhunen_loeve.hpp"

namespace excita {

/// How a level's cells get their values from the mesh of an expansion.
enum class OntoCells {
  centroids,        ///< Read there. For any mesh.
  dual_projection,  ///< The means of that projection. For a coarser, nested mesh.
};

namespace detail {

template <FiniteElementSpace Space, MeshCell Cell>
Transfer onto_cells(const Space& space, const Mesh<Cell>& mesh, OntoCells how) {
  std::vector<Location<Cell>> centres(mesh.num_cells());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    centres[cell].cell = cell;
    centres[cell].barycentric.fill(1.0 / Cell::num_vertices);
  }
  if (space.mesh().is_same_as(mesh)) return reading_at(space, std::move(centres));
  if (how == OntoCells::centroids) {
    for_each_chunk(mesh.num_cells(), 16, [&](Index begin, Index end) {
      for (Index cell = begin; cell < end; ++cell)
        centres[cell] = space.mesh().locate_near(mesh.centroid(cell));
    });
    return reading_at(space, std::move(centres));
  }
  require_whole(mesh, "The dual projection", "Use OntoCells::centroids.");
  if constexpr (SimplexCell<Cell>) {
    const P1<Cell> coarse(mesh);
    return [projection = dual_projection(space, coarse), read = reading_at(coarse, std::move(centres))](
               const Eigen::VectorXd& values) { return read(projection(values)); };
  }
  throw InvalidInput("The dual projection needs simplices. On a mesh of Quad use OntoCells::centroids.");
}

/// The sum of an expansion on each cell of a mesh. Cheap to copy.
class CellModes {
 public:
  /// A coarse mesh keeps the modes on its cells. A fine one sums on the expansion's mesh, which has fewer
  /// values.
  template <FiniteElementSpace Space>
  CellModes(const KarhunenLoeve<Space>& expansion, const Mesh<typename Space::Cell>& mesh, OntoCells how)
      : size_(expansion.num_modes()), components_(expansion.components()) {
    Transfer to_cells = onto_cells(expansion.space(), mesh, how);
    if (mesh.num_cells() > expansion.space().num_unknowns()) {
      sum_ = share<const Sum>(
          [expansion, to_cells = std::move(to_cells)](const Eigen::VectorXd& y, int component) {
            return to_cells(expansion.field(y, component).values());
          });
      return;
    }
    std::vector<Eigen::MatrixXd> modes(components_, Eigen::MatrixXd(mesh.num_cells(), size_));
    for (int component = 0; component < components_; ++component) {
      for (Index k = 0; k < size_; ++k)
        modes[component].col(k) = to_cells(expansion.mode(k, component).values());
    }
    sum_ = share<const Sum>(
        [modes = std::move(modes)](const Eigen::VectorXd& y, int component) -> Eigen::VectorXd {
          return modes[component] * y;
        });
  }

  Index size() const { return size_; }
  int components() const { return components_; }
  Eigen::VectorXd sum(const Eigen::VectorXd& coefficients, int component = 0) const {
    return (*sum_)(coefficients, component);
  }

 private:
  using Sum = std::function<Eigen::VectorXd(const Eigen::VectorXd&, int)>;

  Index size_;
  int components_;
  std::shared_ptr<const Sum> sum_;
};

}  // namespace detail

}  // namespace excita
