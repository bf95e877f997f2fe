#pragma once

#include <optional>
#include <vector>

#include "excita/mesh/detail/locate_on_ranks.hpp"
#include "excita/mesh/detail/over_parts.hpp"
#include "excita/space/field.hpp"

namespace excita::detail {

/// Points at which fields are read again and again. On a mesh in parts one rank reads each, and all get all.
template <MeshCell Cell>
class Probes {
 public:
  using Position = Point<Cell::space_dim>;

  template <class Points>
  Probes(const Mesh<Cell>& mesh, const Points& points) : mesh_(mesh) {
    on_all_parts(mesh, [&] {
      for (const auto& x : points) {
        const auto& location = locations_.emplace_back(locate_on_one_rank(mesh, Position(x)));
        Position& found = positions_.emplace_back(location ? mesh.position(*location) : filled<Position>(0));
        combine_over_parts(mesh, Combination::sum, {found.data(), Cell::space_dim});
      }
    });
  }

  const Mesh<Cell>& mesh() const { return mesh_; }
  /// On a surface they are the nearest to those that were given.
  const std::vector<Position>& positions() const { return positions_; }

  template <FiniteElementSpace Space>
  std::vector<double> values_of(const Field<Space>& field) const {
    std::vector<double> values;
    values.reserve(locations_.size());
    for (const auto& location : locations_) values.push_back(location ? field.at(*location) : 0);
    combine_over_parts(mesh_, Combination::sum, values);
    return values;
  }

 private:
  Mesh<Cell> mesh_;
  std::vector<std::optional<Location<Cell>>> locations_;
  std::vector<Position> positions_;
};

}  // namespace excita::detail
