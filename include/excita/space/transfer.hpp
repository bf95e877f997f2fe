#pragma once

#include <array>
#include <functional>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/space/detail/spread_reading.hpp"
#include "excita/space/field.hpp"

namespace excita {

/// A linear map from the values of one discretisation to those of another.
using Transfer = std::function<Eigen::VectorXd(const Eigen::VectorXd&)>;

namespace detail {

template <class Space, class Cell>
concept SpaceOn = FiniteElementSpace<Space> && std::same_as<typename Space::Cell, Cell>;

template <FiniteElementSpace Space>
Transfer reading_at(const Space& space, std::vector<Location<typename Space::Cell>> places) {
  return [space, places = std::move(places)](const Eigen::VectorXd& values) {
    require_values_of(space, values);
    Eigen::VectorXd read(places.size());
    for (Index k = 0; k < read.size(); ++k) read[k] = space.evaluate(values, places[k]);
    return read;
  };
}

/// A node on cables alone takes the value of the nearest such node.
template <MeshCell Cell>
EXCITA_RARE Transfer with_cables(const Mesh<Cell>& from, const Mesh<Cell>& to, Transfer in_cells) {
  const std::vector<int> sources = nodes_of_cables_alone(from);
  if (sources.empty()) return in_cells;
  const NearPoints<Cell::space_dim> near = near_nodes(from, sources);
  std::vector<std::array<int, 2>> copies;
  for (const int node : nodes_of_cables_alone(to))
    copies.push_back({sources[near.nearest(to.nodes()[node])], node});
  return [in_cells = std::move(in_cells), copies](const Eigen::VectorXd& values) {
    Eigen::VectorXd read = in_cells(values);
    for (const auto& [source, target] : copies) read[target] = values[source];
    return read;
  };
}

/// Between spaces of which one or both are Distributed.
template <FiniteElementSpace From, FiniteElementSpace To>
EXCITA_RARE Transfer spread_transfer(const From& from, const To& to) {
  const auto& part = from.mesh().is_part() ? from.mesh() : to.mesh();
  const bool is_same = std::same_as<From, To> && from.mesh().is_same_as(to.mesh());
  if (!holds_anywhere(part, !is_same)) return [](const Eigen::VectorXd& values) { return values; };
  if (holds_anywhere(part, from.mesh().lines().has_cables() || to.mesh().lines().has_cables())) {
    throw InvalidInput(
        "Values on cables are not carried from or to a Distributed space. Transfer between whole ",
        "meshes, and distribute() the result as point data.");
  }
  Transfer transfer;
  part.part()->ranks->guard([&] {
    std::vector<Point<To::Cell::space_dim>> points(to.unknown_of().size());
    for (Index k = 0; k < std::ssize(points); ++k) points[k] = to.position(to.value_of(to.unknown_of()[k]));
    if constexpr (SpreadOverRanks<From>) {
      transfer = SpreadReading<From>(from, points);
    } else {
      std::vector<Location<typename From::Cell>> places;
      places.reserve(points.size());
      for (const auto& x : points) places.push_back(from.mesh().locate_near(x));
      transfer = reading_at(from, std::move(places));
    }
  });
  return transfer;
}

}  // namespace detail

/// Interpolation between spaces on any two meshes of a domain. A point outside takes the nearest cell. If one
/// is Distributed, all ranks make the transfer and apply it together.
template <FiniteElementSpace From, detail::SpaceOn<typename From::Cell> To>
EXCITA_ENTRY Transfer transfer_between(const From& from, const To& to) try {
  if constexpr (detail::SpreadOverRanks<From> || detail::SpreadOverRanks<To>)
    return detail::spread_transfer(from, to);
  if (std::same_as<From, To> && from.mesh().is_same_as(to.mesh()))
    return [](const Eigen::VectorXd& values) { return values; };
  std::vector<Location<typename From::Cell>> places(to.unknown_of().size());
  std::vector<int> stand_ins;
  if constexpr (detail::WeighsCables<To>) stand_ins = detail::nearest_in_cells(to.mesh());
  detail::for_each_chunk(std::ssize(places), 16, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      Point<To::Cell::space_dim> x =
          to.position(stand_ins.empty() ? to.value_of(to.unknown_of()[k]) : stand_ins[k]);
      // At a jump, a cell's value comes from its own side.
      if constexpr (To::values_lie_on == ValuesOn::nodes_of_each_cell)
        x += 1e-10 * (to.mesh().centroid(k / std::ssize(to.values_on_cell(0))) - x);
      places[k] = from.mesh().locate_near(x);
    }
  });
  Transfer in_cells = detail::reading_at(from, std::move(places));
  if constexpr (detail::WeighsCables<From> && detail::WeighsCables<To>) {
    if (from.mesh().lines().has_cables())
      return detail::with_cables(from.mesh(), to.mesh(), std::move(in_cells));
  }
  return in_cells;
} catch (...) {
  detail::MemoryNeed{"a transfer to", to.num_unknowns(), "unknowns", sizeof(Location<typename From::Cell>)}
      .rethrow();
}

template <FiniteElementSpace From, FiniteElementSpace To>
Transfer transfer_between(const Field<From>& from, const Field<To>& to) {
  return transfer_between(from.space(), to.space());
}

/// The field on another space, by that interpolation.
template <FiniteElementSpace From, FiniteElementSpace To>
Field<To> transfer(const Field<From>& field, const To& space) {
  return {space, transfer_between(field.space(), space)(field.values())};
}

}  // namespace excita
