#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/io/detail/ranks/row_blocks.hpp"
#include "excita/io/detail/store/checksum.hpp"
#include "excita/space/finite_element_space.hpp"

// Counts and checksums of a mesh and a space. They do not depend on how the mesh is split among ranks.
namespace excita::detail {

/// The checksum of `total` rows of int32. row_of(item) rises, and is -1 where another rank has the row.
template <class RowOf, class NumbersOf>
std::uint32_t checksum_of_rows(Communicator& ranks, Index total, Index items, const RowOf& row_of,
                               const NumbersOf& numbers_of) {
  constexpr Index width = sizeof(std::int32_t) * std::tuple_size_v<decltype(numbers_of(0))>;
  PiecewiseChecksum sum;
  std::string run;  // consecutive rows
  Index start = 0;
  for (Index item = 0; item < items; ++item) {
    const Index offset = row_of(item) * width;
    if (offset < 0) continue;
    if (offset != start + std::ssize(run) || run.size() > 65536)
      sum.add(start, run), run.clear(), start = offset;
    for (const auto number : numbers_of(item)) append_bytes(run, static_cast<std::int32_t>(number));
  }
  sum.add(start, run);
  return sum.of_all(ranks, total * width);
}

template <FiniteElementSpace Space>
std::array<Index, 6> counts_and_checksums(const Space& space) {
  std::string cells, copies;
  for (const auto& cell : space.mesh().cells()) {
    for (const int node : cell) append_bytes(cells, std::int32_t{node});
  }
  std::vector<std::int32_t> first_value(space.num_unknowns(), -1);
  for (std::int32_t value = 0; const int unknown : space.unknown_of()) {
    if (first_value[unknown] < 0) first_value[unknown] = value;
    append_bytes(copies, first_value[unknown]);
    ++value;
  }
  return {space.mesh().num_nodes(), space.mesh().num_cells(), std::ssize(space.unknown_of()),
          space.num_unknowns(),     crc32_of(cells),          crc32_of(copies)};
}

template <FiniteElementSpace Space>
requires SpreadOverRanks<Space> std::array<Index, 6> counts_and_checksums(const Space& space) {
  const auto& mesh = space.mesh();
  Communicator& ranks = *mesh.part()->ranks;
  const Reductions reductions = space.reductions();
  // The owner of an unknown holds all its periodic copies.
  std::vector<double> first_value(space.num_unknowns(), static_cast<double>(mesh.total_nodes()));
  for (Index node = 0; const int unknown : space.unknown_of())
    first_value[unknown] = std::min(first_value[unknown], static_cast<double>(mesh.whole_node(node++)));
  reductions.update_ghosts(first_value.data());
  const Index unknowns = reductions.total_size(space.num_unknowns() - std::ssize(reductions.ghosts()));
  const std::uint32_t cells = checksum_of_rows(
      ranks, mesh.total_cells(), mesh.num_cells(), [&](Index cell) { return row_of_cell(mesh, cell); },
      [&](Index cell) {
        std::array<Index, Space::Cell::num_vertices> nodes{};
        for (std::size_t k = 0; k < nodes.size(); ++k) nodes[k] = mesh.whole_node(mesh.cells()[cell][k]);
        return nodes;
      });
  const std::uint32_t copies = checksum_of_rows(
      ranks, mesh.total_nodes(), mesh.num_nodes(),
      [&](Index node) { return mesh.owns_node(node) ? mesh.whole_node(node) : -1; },
      [&](Index node) { return std::array{first_value[space.unknown_of()[node]]}; });
  return {mesh.total_nodes(), mesh.total_cells(), mesh.total_nodes(), unknowns, cells, copies};
}

/// The nodes, the cells, the values, the unknowns, and checksums of the cells and of which values are copies.
template <FiniteElementSpace Space>
std::array<double, 6> shape_of(const Space& space) {
  const std::array<Index, 6> shape = counts_and_checksums(space);
  std::array<double, 6> numbers{};
  std::copy(shape.begin(), shape.end(), numbers.begin());
  return numbers;
}

/// The number of line elements, and a checksum of their ends.
template <FiniteElementSpace Space>
std::array<double, 2> shape_of_lines(const Space& space) {
  const auto& mesh = space.mesh();
  const auto& ends = mesh.lines().ends;
  if constexpr (SpreadOverRanks<Space>) {
    const Index total = total_lines(mesh);
    const std::uint32_t checksum = checksum_of_rows(
        *mesh.part()->ranks, total, std::ssize(ends), [&](Index line) { return row_of_line(mesh, line); },
        [&](Index line) {
          return std::array{mesh.whole_node(ends[line][0]), mesh.whole_node(ends[line][1])};
        });
    return {static_cast<double>(total), static_cast<double>(checksum)};
  } else {
    std::string bytes;
    for (const auto& line : ends) {
      for (const int node : line) append_bytes(bytes, std::int32_t{node});
    }
    return {static_cast<double>(ends.size()), static_cast<double>(crc32_of(bytes))};
  }
}

}  // namespace excita::detail
