// A space of your own. docs/extending.md explains it.
#pragma once

#include <Eigen/Core>
#include <excita/excita.hpp>

/// Bilinear elements on rectangles, integrated by their corners. For a scalar conductivity these are the
/// five-point differences. Advection is central, so diffusion must dominate it within a cell.
class Bilinear : public excita::NodalSpace<excita::Quad> {
 public:
  using NodalSpace::NodalSpace;

  excita::SpatialOperator<2> discretise(const excita::Transport<Cell>& transport) const {
    return assemble(
        transport,
        [&](excita::Index cell, const excita::Tensor<2>& tensor) { return diffusion(cell, tensor); },
        [&](excita::Index cell) { return advection(cell, transport.velocity); });
  }

 private:
  Eigen::Matrix4d diffusion(excita::Index cell, const excita::Tensor<2>& tensor) const {
    Eigen::Matrix4d sum = Eigen::Matrix4d::Zero();
    for (int k = 0; k < 4; ++k) {
      const Eigen::Matrix<double, 2, 4> slopes = gradients_at(cell, k);
      sum += slopes.transpose() * tensor * slopes;
    }
    return mesh().cell_measure(cell) / 4 * sum;
  }

  Eigen::Matrix4d advection(excita::Index cell, const excita::Velocity<Cell>& velocity) const {
    Eigen::Matrix4d sum;
    for (int k = 0; k < 4; ++k) {
      const Eigen::Matrix<double, 2, 4> slopes = gradients_at(cell, k);
      for (int j = 0; j < 4; ++j) sum(k, j) = slopes.col(j).dot(velocity.at(mesh(), cell, corner(cell, j)));
    }
    return mesh().cell_measure(cell) / 4 * sum;
  }

  const excita::Point<2>& corner(excita::Index cell, int k) const {
    return position(values_on_cell(cell)[k]);
  }

  /// Column j is the gradient of vertex j's basis function at vertex k.
  Eigen::Matrix<double, 2, 4> gradients_at(excita::Index cell, int k) const {
    Eigen::Matrix<double, 2, 4> slopes = Eigen::Matrix<double, 2, 4>::Zero();
    for (const int j : {(k + 1) % 4, (k + 3) % 4}) {
      const excita::Point<2> edge = corner(cell, j) - corner(cell, k);
      slopes.col(j) = edge / edge.squaredNorm();
      slopes.col(k) -= slopes.col(j);
    }
    return slopes;
  }
};

static_assert(excita::FiniteElementSpace<Bilinear>);
