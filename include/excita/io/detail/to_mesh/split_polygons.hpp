#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "excita/io/detail/readers/mesh_file.hpp"
#include "excita/io/detail/to_mesh/places.hpp"

namespace excita::detail {

/// An order of the points that depends on where they lie, and not on their numbers. Cells of a regular grid,
/// and the two sides of a periodic one, are then all split alike.
inline bool comes_before(const MeshFile& file, int a, int b) {
  return Keyed{dot(oblique, file.points[a]), a} < Keyed{dot(oblique, file.points[b]), b};
}

/// Whether the first of a quadrilateral's corners in that order is its corner 0 or 2.
inline bool starts_at_even_corner(const MeshFile& file, std::span<const int> quad) {
  const auto first_of = [&](int a, int b) { return comes_before(file, a, b) ? a : b; };
  return comes_before(file, first_of(quad[0], quad[2]), first_of(quad[1], quad[3]));
}

/// Takes out each corner that repeats the one before it, as where a quadrilateral stands for a triangle.
/// Returns how many are left.
inline std::size_t remove_repeats(std::span<int> corners) {
  auto count = static_cast<std::size_t>(std::unique(corners.begin(), corners.end()) - corners.begin());
  return count > 1 && corners[0] == corners[count - 1] ? count - 1 : count;
}

/// Cuts polygons, convex or not, into triangles on their own corners.
template <std::same_as<MeshFile> File = MeshFile>
class PolygonSplitter {
 public:
  explicit PolygonSplitter(File& file) : file_(file) {}

  void split(std::span<const int> corners, Buffer<int>& out) {
    ring_.assign(corners.begin(), corners.end());
    ring_.resize(remove_repeats(ring_));
    if (ring_.size() <= 3) {
      for (std::size_t k = 0; k < 3; ++k) out.push_back(ring_[k % ring_.size()]);
      return;
    }
    normal_ = {};
    for (std::size_t k = 2; k < ring_.size(); ++k)
      normal_ = normal_ + cross(at(k - 1) - at(0), at(k) - at(0));
    ring_.size() == 4 ? split_quadrilateral(out) : clip_ears(out);
  }

 private:
  const Vector3& at(std::size_t corner) const { return file_.points[ring_[corner]]; }

  /// The sine of the angle by which the way from a over b to c turns about the normal.
  double turn(std::size_t a, std::size_t b, std::size_t c) const {
    const Vector3 in = at(b) - at(a), onward = at(c) - at(b);
    const double scale = norm(in) * norm(onward) * norm(normal_);
    return scale > 0 ? dot(cross(in, onward), normal_) / scale : 0;
  }

  void put(std::size_t a, std::size_t b, std::size_t c, Buffer<int>& out) const {
    for (const std::size_t corner : {a, b, c}) out.push_back(ring_[corner]);
  }

  void note_overlap() const {
    file_.note("some polygons cross themselves, so their triangles overlap. Remesh there.");
  }

  /// Along the shorter of the diagonals that lie inside.
  void split_quadrilateral(Buffer<int>& out) const {
    const double even_turn = std::min(turn(0, 1, 2), turn(2, 3, 0)),
                 odd_turn = std::min(turn(1, 2, 3), turn(3, 0, 1));
    const double even = norm(at(2) - at(0)), odd = norm(at(3) - at(1));
    if (std::max(even_turn, odd_turn) < 0 || norm(normal_) == 0) note_overlap();
    const bool is_even = std::min(even_turn, odd_turn) < straight ? even_turn > odd_turn
                         : std::abs(even - odd) < 1e-3 * even     ? starts_at_even_corner(file_, ring_)
                                                                  : even < odd;
    const std::size_t first = is_even ? 0 : 1;
    put(first, first + 1, first + 2, out);
    put(first, first + 2, (first + 3) % 4, out);
  }

  /// An ear is a convex corner whose triangle holds no other corner. Only those that are not convex could lie
  /// in it.
  void clip_ears(Buffer<int>& out) {
    const std::size_t count = ring_.size();
    std::vector<std::size_t> next(count), previous(count), hollow;
    for (std::size_t k = 0; k < count; ++k) next[k] = (k + 1) % count, previous[next[k]] = k;
    for (std::size_t k = 0; k < count; ++k) {
      if (turn(previous[k], k, next[k]) < straight) hollow.push_back(k);
    }
    std::vector<bool> is_clipped(count);
    std::size_t corner = 0;
    for (std::size_t left = count, tried = 0; left > 3; corner = next[corner]) {
      const std::size_t a = previous[corner], c = next[corner];
      spend(static_cast<double>(hollow.size()) + 1);
      const auto lies_inside = [&](std::size_t k) {
        return !is_clipped[k] && ring_[k] != ring_[a] && ring_[k] != ring_[corner] && ring_[k] != ring_[c] &&
               std::min({turn(a, corner, k), turn(corner, c, k), turn(c, a, k)}) > -straight;
      };
      const bool is_ear =
          turn(a, corner, c) >= straight && std::none_of(hollow.begin(), hollow.end(), lies_inside);
      if (!is_ear && ++tried <= left) continue;
      if (!is_ear) note_overlap();
      put(a, corner, c, out);
      is_clipped[corner] = true, next[a] = c, previous[c] = a, tried = 0, --left;
      corner = c;  // passing over a neighbour avoids a fan of slivers
    }
    put(previous[corner], corner, next[corner], out);
  }

  void spend(double tests) {
    if ((tests_ += tests) <= 2e7 + 100.0 * static_cast<double>(file_.elements[2].corners.size())) return;
    file_.source->fail(0, "a polygon with ", ring_.size(),
                       " corners is too intricate to be split in linear time. ",
                       "Save the mesh as triangles (in ParaView: Triangulate).");
  }

  /// A corner that turns less is one on a straight side, up to the rounding of a file.
  static constexpr double straight = 1e-5;

  File& file_;
  std::vector<int> ring_;
  Vector3 normal_;
  double tests_ = 0;
};

}  // namespace excita::detail
