#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "excita/mesh/detail/named_parts.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita {

/// A region or boundary of whichever mesh it is used on.
struct TaggedGroup {
  GroupId group;
  bool is_boundary = false;
};

inline TaggedGroup in_region(GroupId region) { return {std::move(region), false}; }
inline TaggedGroup on_boundary(GroupId boundary) { return {std::move(boundary), true}; }

namespace detail {

/// Says which of many points lie in a random set, which may hold none. It is also told the size of the cells
/// and of the mesh.
template <int Dim>
struct RandomSet {
  std::function<std::vector<bool>(const std::vector<Point<Dim>>&, double, double)> holds;
};

/// The edge of a cube with the mean measure of the cells.
template <MeshCell Cell>
double mean_cell_size(const Mesh<Cell>& mesh) {
  return std::pow(mesh.measure() / static_cast<double>(mesh.total_cells()), 1.0 / Cell::dim);
}

}  // namespace detail

/// A part of the domain: where a function of x holds, in_region(...) or on_boundary(...).
template <int Dim>
class Place {
 public:
  Place() noexcept = default;  // g++ 12 may crash if it has to deduce that inside nested braces
  Place(TaggedGroup part) : part_(std::move(part)) {}

  template <FunctionOfPlace<Dim> Predicate>
  Place(Predicate holds) : holds_(std::move(holds)) {}

  explicit Place(detail::RandomSet<Dim> set) : set_(std::move(set)) {}

  explicit operator bool() const { return part_ || holds_ || set_.holds; }

  /// Those that lie there, in order; a region includes its boundary. `name` stands for the place in errors.
  /// On a Distributed space all ranks call together, and some may get none.
  template <FiniteElementSpace Space>
  EXCITA_RARE std::vector<int> unknowns(const Space& space, std::string_view name) const {
    std::vector<bool> touched(space.num_unknowns());
    if (set_.holds)
      touched = set_.holds(unknown_positions(space), detail::mean_cell_size(space.mesh()),
                           space.mesh().bounds().longest_extent());
    const auto touch = [&](const auto& values) {
      for (const int value : values) touched[space.unknown_of()[value]] = true;
    };
    for (Index value = 0; holds_ && value < std::ssize(space.unknown_of()); ++value) {
      if (holds_(space.position(value))) touched[space.unknown_of()[value]] = true;
    }
    if (part_) {
      const auto& mesh = space.mesh();
      const auto part = part_->is_boundary ? detail::boundary_part(mesh, part_->group)
                                           : detail::region_part(mesh, part_->group);
      for (const int cell : part.cells) touch(space.values_on_cell(cell));
      for (const auto& facet : part.facets) touch(space.values_on_facet(facet));
      if constexpr (detail::WeighsCables<Space>) {
        touch(part.nodes);
      } else {
        for (const auto& [cell, vertex] : detail::corners_at(mesh, part.nodes))
          touched[space.unknown_of()[space.values_on_cell(cell)[vertex]]] = true;
      }
    }
    detail::take_owners_flags(space, touched);
    std::vector<int> found;
    for (int unknown = 0; unknown < space.num_unknowns(); ++unknown) {
      if (touched[unknown]) found.push_back(unknown);
    }
    if (detail::holds_anywhere(space.mesh(), !found.empty()) || set_.holds) return found;
    throw InvalidInput(name, " touches no node of the mesh, which spans ", space.mesh().bounds().describe(),
                       ". Widen its .where to a cell or more, and check its units.");
  }

 private:
  std::function<bool(const Point<Dim>&)> holds_;
  std::optional<TaggedGroup> part_;
  detail::RandomSet<Dim> set_;
};

}  // namespace excita
