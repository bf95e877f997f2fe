#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>
#include <span>
#include <vector>

#include "excita/io/detail/readers/mesh_file.hpp"
#include "excita/io/detail/to_mesh/places.hpp"
#include "excita/io/read_mesh_options.hpp"
#include "excita/mesh/facets.hpp"

namespace excita::detail {

/// Merges points that lie at one place where the file shows them to be an artefact, and notes the others.
template <std::same_as<MeshFile> File = MeshFile>
class DoubledPoints {
 public:
  DoubledPoints(File& file, const ReadMeshOptions& options) : file_(file), cells_(file.elements[file.dim()]) {
    // That is the rounding of single precision.
    const double tolerance = 3e-7 * bounds_of(file.points).longest_extent();
    if (file.points.empty() || !is_finite(tolerance)) return;
    const bool has_pieces = file.piece_starts.size() > 1;
    const bool is_as_before = options.as_in_0_1 && !file.shares_no_points;
    if (!has_pieces && !options.merge_nodes && (is_as_before || options.keep_doubled_nodes)) return;
    first_ = first_at_place(file.points, tolerance);
    if (options.merge_nodes || is_as_before) {
      merge(first_);
    } else if (count_doubled() > 0 || has_pieces) {
      if (const double finer = 0.1 * shortest_edge(); finer < tolerance)
        first_ = first_at_place(file.points, finer);
      if (has_pieces) join_pieces();
      if (!options.keep_doubled_nodes) merge_if_artefacts();
    }
  }

 private:
  void merge(const std::vector<int>& target) {
    for (Elements& elements : file_.elements) {
      for (Buffer<int>* points : {&elements.vertices, &elements.corners}) {
        for (int& point : *points) point = target[point];
      }
    }
  }

  /// The cells' points that lie where an earlier one of them does.
  Index count_doubled() const {
    int point = 0;
    if (std::all_of(first_.begin(), first_.end(), [&](int first) { return first == point++; })) return 0;
    std::vector<bool> is_used(first_.size()), is_taken = is_used;
    cells_.mark_points(is_used);
    Index count = 0;
    for (std::size_t k = 0; k < first_.size(); ++k) {
      if (is_used[k]) count += is_taken[first_[k]] ? 1 : 0, is_taken[first_[k]] = true;
    }
    return count;
  }

  double shortest_edge() const {
    double shortest = std::numeric_limits<double>::max();
    cells_.for_each([&](int /*element*/, std::span<const int> corners) {
      for (std::size_t k = 0; k < corners.size(); ++k) {
        const double length =
            norm(file_.points[corners[k]] - file_.points[corners[(k + 1) % corners.size()]]);
        if (length > 0) shortest = std::min(shortest, length);
      }
    });
    return shortest;
  }

  /// Merges the points at each place that several pieces have.
  void join_pieces() {
    const std::vector<Index>& starts = file_.piece_starts;
    const auto piece_of = [&](int point) { return std::upper_bound(starts.begin(), starts.end(), point); };
    const auto count = static_cast<int>(first_.size());
    std::vector<bool> is_on_seam(count), is_doubled_within(count);
    std::vector<int> last(count), target(count);
    for (int point = 0; point < count; last[first_[point]] = point, ++point) {
      if (first_[point] != point)
        (piece_of(point) == piece_of(last[first_[point]]) ? is_doubled_within : is_on_seam)[first_[point]] =
            true;
    }
    for (int point = 0; point < count; ++point) {
      target[point] = is_on_seam[first_[point]] ? first_[point] : point;
      if (is_on_seam[point] && is_doubled_within[point])
        file_.note(
            "where its pieces meet, nodes that are doubled within a piece are merged too. To keep a cut "
            "whole, save it as one piece.");
    }
    merge(target);
  }

  void merge_if_artefacts() {
    const Index count = count_doubled();
    if (count == 0) return;
    const bool has_own_points = file_.shares_no_points || each_record_has_own_points();
    if (!has_own_points && !(file_.has_normals && cells_.dim == 2 && is_slit_at_sharp_edges())) {
      return file_.note(
          count, " of its nodes lie where another does. They stay apart, so nothing flows between them. ",
          "Join them with {.merge_nodes = true}, or confirm the cut with {.keep_doubled_nodes = true}.");
    }
    merge(first_);
    if (file_.shares_no_points) return;
    file_.note(has_own_points ? "each cell has its own points"
                              : "the surface is slit along its sharp edges, for its normals",
               ", so ", count,
               " doubled points are merged, with the data of their first copies. Confirm that with ",
               "{.merge_nodes = true}, or leave them apart with {.keep_doubled_nodes = true}.");
  }

  bool each_record_has_own_points() const {
    std::vector<int> owner(first_.size(), -1);
    bool is_shared = false;
    cells_.for_each([&](int element, std::span<const int> corners) {
      for (const int point : corners) {
        is_shared = is_shared || (owner[point] >= 0 && owner[point] != cells_.records[element]);
        owner[point] = cells_.records[element];
      }
    });
    return !is_shared;
  }

  /// A program that computes normals slits a surface where it bends by more than some angle. A cut that is
  /// meant does not care how the surface bends. A few sharp edges stay whole, as they end at no slit.
  bool is_slit_at_sharp_edges() const {
    Buffer<std::array<int, 3>> sides;  // the two ends and the next corner
    Buffer<Numbered<2>> edges;
    cells_.for_each([&](int /*element*/, std::span<const int> corners) {
      for (std::size_t k = 0, n = corners.size(); k < n; ++k) {
        edges.push_back(
            {sorted<2>({first_[corners[k]], first_[corners[(k + 1) % n]]}), static_cast<int>(sides.size())});
        sides.push_back({corners[k], corners[(k + 1) % n], corners[(k + 2) % n]});
      }
    });
    std::sort(edges.begin(), edges.end());
    std::vector<double> whole;
    double least_slit = 2 * std::numbers::pi;
    for (Index k = 0, end = 0; k < edges.size(); k = end) {
      while (end < edges.size() && edges[end].vertices == edges[k].vertices) ++end;
      if (end - k != 2) continue;
      const std::array<int, 3>&one = sides[edges[k].number], &other = sides[edges[k + 1].number];
      const double angle = bend(one, other[2]);
      if (!is_finite(angle)) continue;
      const bool is_whole = sorted<2>({one[0], one[1]}) == sorted<2>({other[0], other[1]});
      is_whole ? whole.push_back(angle) : void(least_slit = std::min(least_slit, angle));
    }
    std::sort(whole.begin(), whole.end());
    const double usual = whole.empty() ? 0 : whole[(whole.size() - 1) * 9 / 10],
                 degree = std::numbers::pi / 180;
    return least_slit < 2 * std::numbers::pi && least_slit > usual + degree;
  }

  /// The angle between the normals of two cells with a common side. NaN if one of them is flat.
  double bend(const std::array<int, 3>& side, int opposite) const {
    const Vector3 &start = file_.points[side[0]], edge = file_.points[side[1]] - start;
    const Vector3 a = cross(edge, file_.points[side[2]] - start),
                  b = cross(file_.points[opposite] - start, edge);
    return norm(a) * norm(b) > 0 ? std::atan2(norm(cross(a, b)), dot(a, b))
                                 : std::numeric_limits<double>::quiet_NaN();
  }

  File& file_;
  const Elements& cells_;
  std::vector<int> first_;  // for each point, the first at its place
};

}  // namespace excita::detail
