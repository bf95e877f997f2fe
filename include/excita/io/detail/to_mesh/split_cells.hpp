#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "excita/io/detail/to_mesh/split_polygons.hpp"
#include "excita/mesh/facets.hpp"

namespace excita::detail {

/// Cuts pyramids, prisms and hexahedra into tetrahedra that match across faces. Each quadrilateral face is
/// cut through its first corner in one order of all points, so the cone from a cell's first corner over its
/// other faces fits all its neighbours (Dompierre et al. 1999).
template <std::same_as<MeshFile> File = MeshFile>
class SolidSplitter {
 public:
  explicit SolidSplitter(File& file) : file_(file) {
    std::vector<bool> is_corner(file.points.size());
    for (const int point : file.elements[3].corners) is_corner[point] = true;
    for (const int dim : {2, 3}) {
      file.elements[dim].for_each([&](int /*element*/, std::span<const int> corners) {
        if (std::ssize(corners) == dim + 1) keep_edges(corners, is_corner);
      });
    }
    std::sort(edges_.begin(), edges_.end());
    last_number_ = *std::max_element(file.point_numbers.begin(), file.point_numbers.end());
  }

  /// A quadrilateral, as the cells beside it are cut. A diagonal that a tetrahedron or a triangle has comes
  /// first.
  std::array<int, 6> halves(std::span<const int> quad) const {
    const bool has_even = has_edge(quad[0], quad[2]), has_odd = has_edge(quad[1], quad[3]);
    const int k = (has_even != has_odd ? has_even : starts_at_even_corner(file_, quad)) ? 0 : 1;
    return {quad[k], quad[k + 1], quad[k + 2], quad[k], quad[k + 2], quad[(k + 3) % 4]};
  }

  void split(std::span<const int> corners, Buffer<int>& out) {
    find_skin(corners);
    std::array<int, 8> apexes{};
    const auto end = std::copy(corners.begin(), corners.end(), apexes.begin());
    std::iter_swap(apexes.begin(), std::min_element(apexes.begin(), end,
                                                    [&](int a, int b) { return comes_before(file_, a, b); }));
    const auto apex = std::find_if(
        apexes.begin(), end, [&](int point) { return fits(point) && sees_skin(file_.points[point], point); });
    const Index before = out.size();
    if (apex != end) return put_cone(*apex, out);
    Vector3 centre;
    for (const int point : corners)
      centre = centre + 1.0 / static_cast<double>(corners.size()) * file_.points[point];
    if (!sees_skin(centre, -1))
      file_.note("some cells are so twisted or flat that their tetrahedra may overlap. Remesh there.");
    put_cone(centre_of(corners, centre), out);
    // What has collapsed altogether is left to be refused as flat.
    while (out.size() < before + 4) out.push_back(corners[0]);
  }

 private:
  struct Triangle {
    std::array<int, 3> vertices;
    int opposite;  ///< The fourth corner of its face, or -1.

    bool has(int point) const { return vertices[0] == point || vertices[1] == point || vertices[2] == point; }
  };

  void keep_edges(std::span<const int> simplex, const std::vector<bool>& is_corner) {
    for (const int a : simplex) {
      for (const int b : simplex) {
        if (a < b && is_corner[a] && is_corner[b]) edges_.push_back({{a, b}, 0});
      }
    }
  }

  bool has_edge(int a, int b) const {
    return std::binary_search(edges_.begin(), edges_.end(), Numbered<2>{sorted<2>({a, b}), 0});
  }

  /// The triangles of its faces, all in one orientation. A pyramid is a hexahedron whose top is one point.
  void find_skin(std::span<const int> corners) {
    const int sides = std::ssize(corners) == prism.corners ? 3 : 4;
    const auto base = [&](int k) { return corners[k % sides]; };
    const auto top = [&](int k) {
      return corners[std::min<std::size_t>(sides + k % sides, corners.size() - 1)];
    };
    skin_.clear();
    add_face({base(3), base(2), base(1), base(0)});
    add_face({top(0), top(1), top(2), top(3)});
    for (int k = 0; k < sides; ++k) add_face({base(k), base(k + 1), top(k + 1), top(k)});
  }

  void add_face(std::array<int, 4> face) {
    const std::size_t count = remove_repeats(face);
    if (count == 3) skin_.push_back({{face[0], face[1], face[2]}, -1});
    if (count < 4) return;
    const std::array<int, 6> cut = halves(face);
    skin_.push_back({{cut[0], cut[1], cut[2]}, cut[5]});
    skin_.push_back({{cut[3], cut[4], cut[5]}, cut[1]});
  }

  /// Whether the diagonals of the faces at this corner all pass through it.
  bool fits(int apex) const {
    return std::none_of(skin_.begin(), skin_.end(),
                        [&](const Triangle& one) { return one.opposite == apex; });
  }

  /// Whether the tetrahedra from x to the triangles that lack the point `apex` are all of one orientation,
  /// and none is much flatter than the others.
  bool sees_skin(const Vector3& x, int apex) const {
    double least = std::numeric_limits<double>::max(), most = -least;
    for (const Triangle& triangle : skin_) {
      if (triangle.has(apex)) continue;
      const auto edge = [&](int k) { return file_.points[triangle.vertices[k]] - x; };
      const double volume = dot(cross(edge(0), edge(1)), edge(2));
      least = std::min(least, volume), most = std::max(most, volume);
    }
    const double share = apex < 0 ? 0 : 1e-3;
    return least <= most && (least > share * most || most < share * least);
  }

  void put_cone(int apex, Buffer<int>& out) const {
    for (const Triangle& triangle : skin_) {
      if (triangle.has(apex)) continue;
      out.push_back(apex);
      for (const int point : triangle.vertices) out.push_back(point);
    }
  }

  /// A new point with the mean of the corners' data. A cell that the file repeats gets the same.
  int centre_of(std::span<const int> corners, const Vector3& x) {
    std::array<int, 8> key{};
    std::copy(corners.begin(), corners.end(), key.begin());
    const auto [known, is_new] = centres_.try_emplace(sorted(key), static_cast<int>(file_.points.size()));
    if (!is_new) return known->second;
    for (PointData& array : file_.point_data) {
      const Index width = array.components, start = file_.points.size() * width;
      file_.source->claim(8.0 * static_cast<double>(start + width - std::ssize(array.values)), 0);
      array.values.resize(start, std::numeric_limits<double>::quiet_NaN());
      array.values.resize(start + width);
      for (const int point : corners) {
        for (int k = 0; k < width; ++k)
          array.values[start + k] += array(point, k) / static_cast<double>(corners.size());
      }
    }
    last_number_ += last_number_ < std::numeric_limits<std::int64_t>::max() ? 1 : 0;
    file_.add_point(Scanner(file_.source), last_number_, x);
    return known->second;
  }

  File& file_;
  Buffer<Numbered<2>> edges_;  // of simplices, between corners of the other solids
  Buffer<Triangle> skin_;
  std::map<std::array<int, 8>, int> centres_;
  std::int64_t last_number_;
};

/// Puts simplices in the place of all other cells.
EXCITA_LAZY
void split_cells(MeshFile& file) {
  std::optional<SolidSplitter<>> solids;
  PolygonSplitter<> polygons(file);
  for (const int dim : {3, 2}) {
    Elements& elements = file.elements[dim];
    if (elements.compounds.empty()) continue;
    if (dim == 3) solids.emplace(file);
    if (elements.size() + 1.5 * static_cast<double>(elements.corners.size()) > Scanner::most_items)
      file.source->fail(
          0, "split into simplices, it has more cells than the limit of 2^29. Use a coarser mesh.");
    elements.replace_each([&](int /*element*/, std::span<const int> corners, Buffer<int>& out) {
      std::array<int, 4> face{};
      if (corners.size() == 4) std::copy_n(corners.begin(), 4, face.begin());
      if (std::ssize(corners) == dim + 1) {
        for (const int point : corners) out.push_back(point);
      } else if (dim == 3) {
        solids->split(corners, out);
      } else if (solids && remove_repeats(face) == 4) {
        for (const int point : solids->halves(corners)) out.push_back(point);
      } else {
        polygons.split(corners, out);
      }
    });
  }
}

}  // namespace excita::detail
