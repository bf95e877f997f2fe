#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

#include "excita/io/detail/readers/mesh_file.hpp"
#include "excita/mesh/facets.hpp"

namespace excita::detail {

/// For each of a file's simplices of one dimension from the record `first` on: whether it is a side of no
/// cell, of one, or of several, as 0, 1 or 2. Marks are no cells.
EXCITA_LAZY
std::vector<std::uint8_t> cells_at_each(const MeshFile& file, int dim, Index first = 0) {
  const Elements &cells = file.elements[file.dim()], &sides = file.elements[dim];
  Buffer<Numbered<4>> wanted;
  std::vector<bool> is_in_side(file.points.size());
  for (int side = 0; side < sides.size(); ++side) {
    if (sides.records[side] < first) continue;
    std::array<int, 4> key{-1, -1, -1, -1};
    for (int k = 0; k <= dim; ++k) is_in_side[key[k] = sides.simplex(side)[k]] = true;
    wanted.push_back({sorted(key), side});
  }
  std::vector<std::uint8_t> counts(sides.size());
  if (wanted.empty()) return counts;
  std::sort(wanted.begin(), wanted.end());
  std::vector<std::int64_t> last_cell(sides.size(),
                                      -1);  // by the sum of its vertices, since it may be repeated
  for (int cell = 0; cell < cells.size() && cells.records[cell] < file.first_mark; ++cell) {
    const std::span<const int> vertices = cells.simplex(cell);
    unsigned marked = 0;
    std::int64_t sum = 0;
    for (int k = 0; k <= cells.dim; ++k) marked |= is_in_side[vertices[k]] ? 1U << k : 0, sum += vertices[k];
    for (unsigned subset = marked; subset != 0; subset = (subset - 1) & marked) {
      if (std::popcount(subset) != dim + 1) continue;
      std::array<int, 4> key{};
      for (int k = 0; k < 4; ++k) key[k] = (subset >> k & 1U) != 0 ? vertices[k] : -1;
      const Numbered<4>* found =
          std::lower_bound(wanted.begin(), wanted.end(), Numbered<4>{key = sorted(key), -1});
      if (found == wanted.end() || found->vertices != key || last_cell[found->number] == sum) continue;
      last_cell[found->number] = sum;
      counts[found->number] = counts[found->number] == 0 ? 1 : 2;
    }
  }
  for (Index k = 1; k < wanted.size(); ++k) {
    if (wanted[k].vertices == wanted[k - 1].vertices) counts[wanted[k].number] = counts[wanted[k - 1].number];
  }
  return counts;
}

}  // namespace excita::detail
