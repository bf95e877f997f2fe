#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "excita/observe/detail/level_crossing.hpp"
#include "excita/observe/trace.hpp"

namespace excita {

/// The core of a scroll wave: a line from boundary to boundary, or a ring.
struct Filament {
  std::vector<Point<3>> points{};  ///< A ring repeats its first at the end.
  bool is_ring = false;

  double length() const {
    double sum = 0;
    for (std::size_t k = 1; k < points.size(); ++k)
      sum += norm(detail::padded(points[k]) - detail::padded(points[k - 1]));
    return sum;
  }
};

namespace detail {

/// Where a filament passes a face, and the crossings that it leads to in the cells on either side.
struct FaceCrossing {
  Point<3> position;
  std::vector<int> neighbours{};
};

/// `heights` are those of two fields over their thresholds, at the nodes.
EXCITA_LAZY
std::vector<FaceCrossing> face_crossings(const std::vector<Point<3>>& nodes,
                                         const std::vector<std::array<int, 4>>& cells,
                                         const std::array<std::vector<double>, 2>& heights) {
  std::vector<FaceCrossing> crossings;
  std::map<std::array<int, 3>, int> number_of;
  for (std::array<int, 4> cell : cells) {
    const auto is_below = [&](int node) { return heights[0][node] < 0; };
    if (std::count_if(cell.begin(), cell.end(), is_below) % 4 == 0) continue;
    std::sort(cell.begin(), cell.end());  // so both cells of a face decide alike
    std::vector<int> found;
    for (int skipped = 0; skipped < 4; ++skipped) {
      std::array<int, 3> face{};
      std::array<double, 3> p{}, q{};
      for (int k = 0; k < 3; ++k)
        face[k] = cell[k < skipped ? k : k + 1], p[k] = heights[0][face[k]], q[k] = heights[1][face[k]];
      const auto zero = common_zero(p, q);
      if (!zero) continue;
      const auto [place, is_new] = number_of.try_emplace(face, static_cast<int>(crossings.size()));
      Vector3 position;
      for (int k = 0; k < 3; ++k) position = position + zero->barycentric[k] * padded(nodes[face[k]]);
      if (is_new) crossings.push_back({unpadded<3>(position)});
      found.push_back(place->second);
    }
    for (std::size_t k = 0; k < found.size() / 2 * 2; ++k)
      crossings[found[k]].neighbours.push_back(found[k ^ 1U]);
  }
  return crossings;
}

/// Lines are followed from their ends, and what is then left are rings.
EXCITA_LAZY
std::vector<Filament> chained(const std::vector<FaceCrossing>& crossings) {
  std::vector<Filament> filaments;
  std::vector<bool> is_used(crossings.size());
  for (const std::size_t degree : {1, 2}) {
    for (int first = 0; first < std::ssize(crossings); ++first) {
      if (is_used[first] || crossings[first].neighbours.size() != degree) continue;
      Filament& filament = filaments.emplace_back(Filament{.is_ring = degree == 2});
      for (int at = first; !is_used[at];) {
        is_used[at] = true;
        filament.points.push_back(crossings[at].position);
        const std::vector<int>& next = crossings[at].neighbours;
        at = is_used[next.front()] ? next.back() : next.front();
      }
      if (filament.is_ring) filament.points.push_back(crossings[first].position);
    }
  }
  return filaments;
}

}  // namespace detail

/// The lines in a solid on which two fields take given thresholds at once. Fields that jump between cells are
/// averaged at the nodes, and a periodic side ends a line.
template <FiniteElementSpace Space>
std::vector<Filament> filaments(const Field<Space>& u, const Field<Space>& v,
                                const std::array<double, 2>& thresholds) {
  static_assert(std::same_as<typename Space::Cell, Tet>,
                "Filaments are lines in a mesh of Tet. On triangles use a TipFinder.");
  static_assert(!detail::SpreadOverRanks<Space>,
                "filaments() follows lines through the whole mesh. Load a checkpoint into a solver on P1 for that.");
  detail::require_same_mesh(u.space().mesh(), v.space().mesh(), "The second field of filaments()");
  std::array<std::vector<double>, 2> heights;
  for (int k = 0; k < 2; ++k) {
    require_finite("A filament's threshold", thresholds[k]);
    for (const double value : detail::node_values(k == 0 ? u : v))
      heights[k].push_back(value - thresholds[k]);
  }
  return detail::chained(detail::face_crossings(u.space().mesh().nodes(), u.space().mesh().cells(), heights));
}

namespace detail {

struct FilamentCensus {
  std::array<std::string, 2> fields;
  std::array<double, 2> thresholds;

  template <class Run>
  std::array<double, 2> operator()(const Run& run) const {
    std::array<double, 2> census{};
    for (const Filament& filament : filaments(run.field(fields[0]), run.field(fields[1]), thresholds))
      census = {census[0] + 1, census[1] + filament.length()};
    return census;
  }

  std::string checkpoint_label() const {
    return text("filaments of ", listed(fields), " at ", listed(thresholds));
  }
};

}  // namespace detail

using FilamentTrace = Trace<detail::FilamentCensus>;

/// An observer of the number of filaments, and of their total length.
inline FilamentTrace filament_trace(std::array<std::string, 2> fields,
                                    const std::array<double, 2>& thresholds) {
  return Trace(detail::FilamentCensus{std::move(fields), thresholds});
}

}  // namespace excita
