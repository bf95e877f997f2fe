#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "excita/io/detail/readers/mesh_file.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// How far the file's precision may have moved a node.
EXCITA_LAZY
double rounding_in(const MeshFile& file) {
  double farthest = 0;
  if (file.precision == 0) return 0;
  for (const int point : file.elements[file.dim()].vertices) {
    for (int axis = 0; axis < 3; ++axis) farthest = std::max(farthest, std::abs(file.points[point][axis]));
  }
  return is_finite(farthest) ? file.precision * farthest : 0;
}

/// Also those that only the file's rounding lifts from being flat, if they are slivers.
EXCITA_LAZY
void drop_flat_cells(MeshFile& file, double rounding) {
  Elements& cells = file.elements[file.dim()];
  std::vector<bool> is_kept(cells.size());
  for (int cell = 0; cell < cells.size(); ++cell) {
    Corners<4> x;
    for (int k = 0; k < 4; ++k) x[k] = file.points[cells.simplex(cell)[std::min(k, cells.dim)]];
    const double edge = longest_edge(x);
    const double size = cells.dim == 3   ? simplex_measure(x)
                        : cells.dim == 2 ? simplex_measure(Corners<3>{x[0], x[1], x[2]})
                                         : edge;
    is_kept[cell] = !is_finite(size + edge) ||
                    size > 2 * flat_measure(cells.dim, edge, x[0], std::min(rounding, 1e-4 * edge) / 4);
  }
  const Index flat = std::count(is_kept.begin(), is_kept.end(), false);
  if (flat == cells.size())
    file.fail_at_record(cells.records[0], "all its cells are flat. Check its coordinates.");
  if (flat == 0) return;
  file.note(flat, " of its cells are flat and are left out, with any nodes that only they have.");
  cells.keep(is_kept);
}

}  // namespace excita::detail
