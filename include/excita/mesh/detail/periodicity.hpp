#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "excita/mesh/detail/connected_nodes.hpp"
#include "excita/mesh/detail/linked_sides.hpp"
#include "excita/mesh/facets.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// Glues opposite sides of a mesh's bounding box, or the sides that its periodic links join.
template <MeshCell Cell>
class Periodicity {
 public:
  static constexpr int dim = Cell::space_dim;
  using Facet = typename Mesh<Cell>::Facet;

  EXCITA_RARE Periodicity(const Mesh<Cell>& mesh, const std::array<bool, dim>& periodic,
                          bool follow_links = false)
      : original_(mesh.num_nodes()), sides_of_(mesh.num_nodes()) {
    std::iota(original_.begin(), original_.end(), 0);
    if (mesh.is_part() && (follow_links || periodic != std::array<bool, dim>{})) {
      take_seams(mesh, periodic, follow_links);
      return;
    }
    if (follow_links && mesh.data().periodic_links.empty()) {
      throw InvalidInput(
          "The mesh has no periodic links. Add Periodic Curve or Surface in Gmsh and save as 4.1, or use "
          ".periodic.");
    }
    const auto axes = follow_links ? linked_axes(mesh) : std::array<bool, dim>{};
    is_oblique_ = !axes;
    if (is_oblique_) {
      original_ = lowest_connected(mesh.num_nodes(), mesh.data().periodic_links);
      linked_facets_ = linked_facets(mesh, original_);
    }
    for (int axis = 0; axis < dim; ++axis) {
      if (is_oblique_ && periodic[axis]) refuse(axis, "the mesh's links glue it another way");
      if (!is_oblique_ && (periodic[axis] || (*axes)[axis])) glue(mesh, axis);
    }
  }

  /// The node of which this one is a copy, or itself.
  int original(Index node) const { return original_[node]; }

  /// A bit for each glued side that it lies in.
  unsigned sides_at(Index node) const { return sides_of_[node]; }

  /// Whether the links do more than join opposite sides.
  bool is_oblique() const { return is_oblique_; }

  /// The period along each axis; 0 where there is none.
  const Point<dim>& periods() const {
    if (!is_oblique_) return periods_;
    throw InvalidInput(
        "The mesh's links turn it or do not join whole opposite sides, and correlated noise and tip tracks "
        "can only ",
        "cross seams that face an axis. Use WhiteNoise, or a domain that is periodic along its axes.");
  }

  /// Whether a facet lies in a glued side, and so inside the periodic domain.
  bool is_glued(const Facet& facet) const {
    return sides_of(facet) != 0 ||
           std::binary_search(linked_facets_.begin(), linked_facets_.end(), image_of(facet, original_));
  }

 private:
  /// A part cannot find them by itself.
  EXCITA_RARE void take_seams(const Mesh<Cell>& mesh, const std::array<bool, dim>& periodic, bool linked) {
    const Seams* seams = mesh.part()->seams.get();
    if (seams == nullptr || seams->linked != linked ||
        !std::equal(periodic.begin(), periodic.end(), seams->periodic.begin()))
      throw InvalidInput(
          "This part of a mesh is not glued that way. Take the mesh() of a periodic space that is.");
    original_ = seams->original;
    std::copy(seams->sides.begin(), seams->sides.end(), sides_of_.begin());
    std::copy_n(seams->periods.begin(), dim, periods_.data());
    is_oblique_ = seams->is_oblique;
    if (is_oblique_) linked_facets_ = linked_facets(mesh, original_);
  }

  unsigned sides_of(const Facet& facet) const {
    unsigned common = ~0U;
    for (const int node : facet) common &= sides_of_[node];
    return common;
  }

  [[noreturn]] EXCITA_RARE static void refuse(int axis, const std::string& cause) {
    const char name = "xyz"[axis];
    throw InvalidInput("The periodic sides ", name, "min and ", name, "max do not match: ", cause,
                       ". Mesh both alike (in Gmsh: Periodic Curve or Surface), or make ", name,
                       " not periodic.");
  }

  /// Wide enough for coordinates printed with seven digits, and well below the smallest cell.
  static double matching_tolerance(const Mesh<Cell>& mesh) {
    double smallest = mesh.measure();
    for (Index cell = 0; cell < mesh.num_cells(); ++cell)
      smallest = std::min(smallest, mesh.cell_measure(cell));
    return std::min(std::max(1e-6 * mesh.bounds().longest_extent(), mesh.data().rounding),
                    1e-2 * std::pow(smallest, 1.0 / Cell::dim));
  }

  EXCITA_RARE void glue(const Mesh<Cell>& mesh, int axis) {
    const double tolerance = matching_tolerance(mesh);
    periods_[axis] = mesh.bounds().extent(axis);
    if (periods_[axis] <= 2 * tolerance) refuse(axis, "the mesh is flat along that axis");
    std::array<Buffer<int>, 2> side;
    for (int node = 0; node < mesh.num_nodes(); ++node) {
      for (int upper = 0; upper < 2; ++upper) {
        const double level = (upper == 1 ? mesh.bounds().upper : mesh.bounds().lower)[axis];
        if (std::abs(mesh.nodes()[node][axis] - level) > tolerance) continue;
        side[upper].push_back(node);
        sides_of_[node] |= 1 << (2 * axis + upper);
      }
    }
    if (side[0].size() != side[1].size()) {
      refuse(axis, text("they have ", side[0].size(), " and ", side[1].size(), " nodes"));
    }
    const std::vector<int> partner = match_nodes(mesh, axis, side, tolerance);
    match_facets(mesh, axis, partner);
    for (int& node : original_) node = partner[node];
  }

  /// Maps each node of the upper side to the one opposite, and every other node to itself.
  EXCITA_RARE static std::vector<int> match_nodes(const Mesh<Cell>& mesh, int axis,
                                                  const std::array<Buffer<int>, 2>& side, double tolerance) {
    Vector3 in_side = oblique;
    in_side[axis] = 0;
    Buffer<Keyed> lower;
    for (const int node : side[0]) lower.push_back({dot(in_side, padded(mesh.nodes()[node])), node});
    std::sort(lower.begin(), lower.end());

    std::vector<int> partner(mesh.num_nodes());
    std::iota(partner.begin(), partner.end(), 0);
    for (const int node : side[1]) {
      Point<dim> image = mesh.nodes()[node];
      image[axis] = mesh.bounds().lower[axis];
      const double key = dot(in_side, padded(image));
      for (const Keyed* other = std::lower_bound(lower.begin(), lower.end(), Keyed{key - 2 * tolerance, 0});
           other != lower.end() && other->key <= key + 2 * tolerance; ++other) {
        if (norm(padded(mesh.nodes()[other->item]) - padded(image)) <= 2 * tolerance)
          partner[node] = other->item;
      }
      if (partner[node] == node) {
        refuse(axis, text("node ", mesh.node_number(node), " at ", coordinates(mesh.nodes()[node]),
                          " has no partner at ", coordinates(image)));
      }
    }
    return partner;
  }

  EXCITA_RARE void match_facets(const Mesh<Cell>& mesh, int axis, const std::vector<int>& partner) const {
    Buffer<Numbered<Cell::dim>> facets;  // numbered 0 on the lower side and 1 on the upper
    for_each_facet<Cell>(mesh.cells(), [&](Facet facet) {
      const unsigned sides = sides_of(facet) >> (2 * axis) & 3U;
      if (sides == 0) return;
      for (int& node : facet) node = partner[node];
      facets.push_back({sorted(facet), static_cast<int>(sides / 2)});
    });
    if (facets.empty()) refuse(axis, "the mesh has no flat sides there");
    std::sort(facets.begin(), facets.end());
    for (Index k = 0; k < facets.size(); k += 2) {
      if (k + 1 == facets.size() || facets[k].vertices != facets[k + 1].vertices) {
        refuse(axis, "their nodes agree but their facets differ");
      }
    }
  }

  std::vector<int> original_;
  Buffer<unsigned char> sides_of_;  // a bit for each glued side
  Point<dim> periods_ = filled<Point<dim>>(0);
  bool is_oblique_ = false;
  Buffer<Numbered<Cell::dim>> linked_facets_;
};

}  // namespace excita::detail
