#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "excita/mesh/bounding_box.hpp"
#include "excita/mesh/detail/implicit_solid.hpp"

namespace excita::detail {

/// Fills a solid with a body-centred cubic lattice, in the manner of Labelle and Shewchuk (2007). Nodes near
/// a surface move onto it, and the edges that still cross it are cut, which is then never near their ends.
template <ImplicitSolid Solid>
class FittedLattice {
 public:
  /// The lattice covers `box`, whose top is the base, with cubes of the given side.
  FittedLattice(const Solid& solid, const BoundingBox<3>& box, double side) : solid_(solid), side_(side) {
    for (int axis = 0; axis < 3; ++axis)
      counts_[axis] = static_cast<int>((box.upper[axis] - box.lower[axis]) / side) + 3;
    origin_ = {box.lower[0] - side, box.lower[1] - side, 0};
    // Two layers of cubes are held at a time.
    Layer corners = layer(0, 0), centres = layer(0.5, 0);
    for (int k = 0; k < counts_[2]; ++k) {
      // The cells at the base are halves, which a deeper first layer makes rounder.
      Layer next_corners = layer(0, k + 1.2), next_centres = layer(0.5, k + 0.7);
      join({corners, next_corners}, {centres, next_centres});
      corners = std::move(next_corners);
      centres = std::move(next_centres);
    }
  }

  SolidCells cells() && { return std::move(made_); }

 private:
  struct Site {
    Vector3 x;
    double depth = 0;  ///< Negative outside, and 0 on a surface.
    int surface = 0;   ///< The nearest one.
    int name = 0;      ///< Tells sites apart.
    int node = -1;     ///< Given when a cell needs it.
  };
  using Layer = std::vector<Site>;
  using LayerPair = std::array<std::span<Site>, 2>;

  /// In sides. It is less than half the height of a triangle, 0.71 or 0.5 in the base, so none is pressed
  /// flat.
  static constexpr double snapping_distance = 0.33;

  Layer layer(double shift, double level) {
    Layer sites;
    for (int j = 0; j < counts_[1]; ++j) {
      for (int i = 0; i < counts_[0]; ++i) {
        const Vector3 x = origin_ + side_ * Vector3{i + shift, j + shift, -level};
        const auto [surface, depth] = solid_.nearest(x);
        const bool snaps = std::abs(depth) < (level == 0 ? 0.7 : 1) * snapping_distance * side_;
        sites.push_back({snaps ? onto_surface(solid_, surface, x) : x, snaps ? 0 : depth, surface, names_++});
      }
    }
    return sites;
  }

  /// Each tetrahedron joins the centres of two cubes to an edge of the face between them. The faces' corners
  /// run so that its volume is positive.
  void join(const LayerPair& corners, const LayerPair& centres) {
    const int row = counts_[0];
    const auto around = [&](Site& a, Site& b, const std::array<Site*, 4>& face) {
      for (int k = 0; k < 4; ++k) clip({&a, &b, face[k], face[(k + 1) % 4]});
    };
    const auto &top = corners[0], &bottom = corners[1];
    for (int j = 0; j + 1 < counts_[1]; ++j) {
      for (int at = j * row; at + 1 < (j + 1) * row; ++at) {
        const int x = at + 1, y = at + row, far = y + 1;
        around(centres[0][at], centres[1][at], {&top[at], &top[y], &top[far], &top[x]});
        around(centres[1][at], centres[1][x], {&top[far], &top[x], &bottom[x], &bottom[far]});
        around(centres[1][at], centres[1][y], {&top[y], &top[far], &bottom[far], &bottom[y]});
      }
    }
  }

  /// Keeps what lies inside. All cells cut their edges in one order, so they agree on their common faces.
  /// The deepest end comes first, which gives the shorter diagonals.
  void clip(std::array<Site*, 4> cell) {
    const auto is_deeper = [](const Site* a, const Site* b) {
      return a->depth != b->depth ? a->depth > b->depth : a->name < b->name;
    };
    Site*& inner = *std::min_element(cell.begin(), cell.end(), is_deeper);
    if (inner->depth < 0) return;
    Site*& outer = *std::max_element(cell.begin(), cell.end(), is_deeper);
    if (outer->depth >= 0) {
      // One that lies along a single surface is a sliver.
      const auto is_beside = [&](const Site* site) { return site->surface == inner->surface; };
      if (inner->depth > 0 || !std::all_of(cell.begin(), cell.end(), is_beside)) keep(cell);
    } else if (inner->depth > 0) {
      Site* const middle = &cut(*inner, *outer);
      Site* const dropped = std::exchange(outer, middle);
      clip(cell);
      outer = dropped, inner = middle;
      clip(cell);
    }
  }

  Site& cut(const Site& inner, const Site& outer) {
    const auto [entry, is_new] = cuts_.try_emplace({inner.name, outer.name});
    if (is_new) {
      const double depth = solid_.depth(outer.surface, inner.x).value;
      const Vector3 x = inner.x + depth / (depth - outer.depth) * (outer.x - inner.x);
      entry->second = {onto_surface(solid_, outer.surface, x), 0, outer.surface, names_++};
    }
    return entry->second;
  }

  void keep(const std::array<Site*, 4>& cell) {
    std::array<int, 4> vertices{};
    for (int k = 0; Site* const site : cell) {
      if (site->node < 0) {
        site->node = static_cast<int>(made_.nodes.size());
        made_.nodes.push_back(site->x);
        made_.surfaces.push_back(site->depth == 0 ? site->surface : SolidCells::inside);
      }
      vertices[k++] = site->node;
    }
    made_.cells.push_back(vertices);
  }

  const Solid& solid_;
  double side_;
  Vector3 origin_;
  std::array<int, 3> counts_{};
  int names_ = 0;
  std::map<std::pair<int, int>, Site> cuts_;
  SolidCells made_;
};

}  // namespace excita::detail
