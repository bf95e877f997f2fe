#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "excita/core/detail/buckets.hpp"
#include "excita/mesh/detail/implicit_solid.hpp"
#include "excita/mesh/detail/simplex.hpp"

namespace excita::detail {

inline double squared_edges(const Corners<4>& p) {
  const Vector3 a = p[1] - p[0], b = p[2] - p[0], c = p[3] - p[0], sum = a + b + c;
  return 4 * (dot(a, a) + dot(b, b) + dot(c, c)) - dot(sum, sum);
}

/// The signed volume over the cube of the root mean square edge, scaled to 1 for a regular tetrahedron. It
/// is small for every kind of bad cell, slivers included (Parthasarathy et al. 1994).
inline double roundness(const Corners<4>& p) {
  const double mean_square = squared_edges(p) / 6;
  return dot(cross(p[1] - p[0], p[2] - p[0]), p[3] - p[0]) / (mean_square * std::sqrt(mean_square / 2));
}

/// Moves the nodes of poor cells, each within its surfaces, to lessen the sum of roundness^-4 around it.
template <ImplicitSolid Solid>
class CellSmoother {
 public:
  CellSmoother(const Solid& solid, SolidCells& mesh) : solid_(solid), mesh_(mesh) {
    std::vector<bool> moves(mesh.nodes.size());
    for (int cell = 0; cell < std::ssize(mesh.cells); ++cell) {
      if (roundness(seen_from(4 * cell)) >= good) continue;
      for (const int node : mesh.cells[cell]) moves[node] = true;
    }
    corners_ = Buckets<int>(std::ssize(moves), [&](const auto& put) {
      for (int corner = 0; corner < 4 * std::ssize(mesh.cells); ++corner) {
        if (const int node = mesh.cells[corner / 4][corner % 4]; moves[node]) put(node, corner);
      }
    });
  }

  void sweep() {
    for (int node = 0; node < std::ssize(mesh_.nodes); ++node) improve(node);
  }

 private:
  static constexpr double good = 0.6;

  /// The cell of a corner, with that first and the same orientation.
  Corners<4> seen_from(int corner) const {
    Corners<4> p;
    for (int k = 0; k < 4; ++k) p[k] = mesh_.nodes[mesh_.cells[corner / 4][(corner % 4) ^ k]];
    return p;
  }

  /// Positive also for an inverted cell, which can so be put right (Escobar et al. 2003).
  static double softened(double quality) { return (quality + std::sqrt(quality * quality + 0.04)) / 2; }

  static double cost_of(double quality) {
    const double square = softened(quality) * softened(quality);
    return 1 / (square * square);
  }

  /// One step of Gauss and Newton, halved until it gains.
  void improve(int node) {
    star_.clear();
    double worst = 1;
    for (const int corner : corners_[node]) {
      star_.push_back(seen_from(corner));
      worst = std::min(worst, roundness(star_.back()));
    }
    if (worst >= good) return;
    Vector3& x = mesh_.nodes[node];
    double cost = 0, curvature = 0;
    Vector3 descent;
    for (const Corners<4>& p : star_) {
      const double quality = roundness(p), own = cost_of(quality), mean_square = squared_edges(p) / 6;
      const Vector3 of_quality =
          1 / (mean_square * std::sqrt(mean_square / 2)) * cross(p[3] - p[1], p[2] - p[1]) -
          quality / (2 * mean_square) * (3 * p[0] - p[1] - p[2] - p[3]);
      const Vector3 slope = 1 / (2 * softened(quality) - quality) * of_quality;  // of log softened
      cost += own;
      descent = descent + own * slope;
      curvature += own * dot(slope, slope);
    }
    const int surface = mesh_.surfaces[node];
    if (x.z == 0) descent.z = 0;
    for (double step = 0.5 / curvature; step * curvature > 0.01; step /= 2) {
      Vector3 moved = x + step * descent;
      if (surface != SolidCells::inside) moved = onto_surface(solid_, surface, moved);
      double new_cost = 0;
      for (const Corners<4>& p : star_) new_cost += cost_of(roundness({moved, p[1], p[2], p[3]}));
      if (new_cost >= cost) continue;
      x = moved;
      return;
    }
  }

  const Solid& solid_;
  SolidCells& mesh_;
  Buckets<int> corners_;  // at the nodes that may move; 4 cell + vertex
  std::vector<Corners<4>> star_;
};

}  // namespace excita::detail
