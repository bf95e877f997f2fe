#pragma once

#include <array>
#include <span>
#include <vector>

#include "excita/core/detail/collective.hpp"
#include "excita/space/spatial_operator.hpp"

// What a rank assembles on its part is whole only in the rows that it owns.
namespace excita::detail {

/// Empties the rows of the ghosts, in place.
EXCITA_LAZY
void keep_own_rows(const Halo& halo, Sparse& matrix) {
  matrix.prune([is_ghost = halo.ghost_flags()](Index row, Index /*column*/, double /*entry*/) {
    return !is_ghost[row];
  });
}

/// The facet that fixes a ghost may lie beyond the part, and the part's own edge is no boundary. So the
/// owners say which ghosts are fixed, and where their data are read.
template <int Dim>
EXCITA_RARE void fix_as_owners_do(const Halo& halo, SpatialOperator<Dim>& spatial) {
  std::array<std::vector<double>, 4> probes;  // the coordinates, and the condition
  probes.fill(std::vector<double>(halo.size(), -1));
  for (Index k = 0; k < std::ssize(spatial.fixed); ++k) {
    for (int axis = 0; axis < 3; ++axis) probes[axis][spatial.fixed[k]] = spatial.fixed_probes[k].x[axis];
    probes[3][spatial.fixed[k]] = spatial.fixed_probes[k].condition;
  }
  for (std::vector<double>& numbers : probes) halo.update(numbers.data());
  spatial.fixed.clear(), spatial.fixed_probes.clear();
  for (int unknown = 0; unknown < halo.size(); ++unknown) {
    if (probes[3][unknown] < 0) continue;
    spatial.fixed.push_back(unknown);
    spatial.fixed_probes.push_back(
        {{probes[0][unknown], probes[1][unknown], probes[2][unknown]}, static_cast<int>(probes[3][unknown])});
  }
}

template <int Dim>
EXCITA_RARE void keep_own_rows(const Halo& halo, SpatialOperator<Dim>& spatial) {
  keep_own_rows(halo, spatial.matrix);
  if (!spatial.boundary.empty()) fix_as_owners_do(halo, spatial);
  const std::vector<bool> is_ghost = halo.ghost_flags();
  const auto terms = std::exchange(spatial.load_terms, {});
  const auto probes = std::exchange(spatial.load_probes, {});
  std::vector<int> kept_as(probes.size(), -1);
  for (const auto& [unknown, probe, weight] : terms) {
    if (is_ghost[unknown]) continue;
    if (kept_as[probe] < 0) {
      kept_as[probe] = static_cast<int>(spatial.load_probes.size());
      spatial.load_probes.push_back(probes[probe]);
    }
    spatial.load_terms.push_back({unknown, kept_as[probe], weight});
  }
}

}  // namespace excita::detail
