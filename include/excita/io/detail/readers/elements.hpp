#pragma once

#include <algorithm>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/types.hpp"

namespace excita::detail {

/// The corners of a polygon go round it. Those of a pyramid, prism or hexahedron go round the base, and then
/// come the apex or those above them in the same order, as in VTK and Gmsh.
struct Shape {
  int dim, corners;

  constexpr bool is_simplex() const { return corners == dim + 1; }
};

constexpr Shape simplex_of(int dim) { return {dim, dim + 1}; }
inline constexpr Shape quadrilateral{2, 4}, pyramid{3, 5}, prism{3, 6}, hexahedron{3, 8};

/// Where a corner of a quadrilateral or hexahedron stands in a list that runs row by row instead of round.
constexpr int place_in_rows(int corner) { return corner % 4 < 2 ? corner : corner ^ 1; }

/// A file's cells of one dimension, which may repeat.
struct Elements {
  /// An element that is no simplex. Until it is split, its first corners stand for it among the vertices.
  struct Compound {
    int element, count;
    Index first;  ///< Among the corners.
  };

  explicit Elements(int dimension) : dim(dimension) {}

  int size() const { return static_cast<int>(records.size()); }

  std::span<const int> simplex(Index element) const {
    return {vertices.data() + element * (dim + 1), static_cast<std::size_t>(dim) + 1};
  }

  EXCITA_LAZY
  std::span<const int> corners_of(int element) const {
    const Compound* found = std::partition_point(compounds.begin(), compounds.end(),
                                                 [&](const Compound& one) { return one.element < element; });
    if (found == compounds.end() || found->element != element) return simplex(element);
    return {corners.data() + found->first, static_cast<std::size_t>(found->count)};
  }

  /// Calls visit(element, its corners), in order.
  template <class Visit>
  void for_each(const Visit& visit) const {
    const Compound* next = compounds.begin();
    for (int element = 0; element < size(); ++element) {
      if (next == compounds.end() || next->element != element) {
        visit(element, simplex(element));
      } else {
        visit(element, std::span<const int>(corners.data() + next->first, next->count));
        ++next;
      }
    }
  }

  /// Puts simplices in the place of each element, with its record and its tags. replace(element, corners,
  /// out) appends their vertices to `out`.
  template <class Replace>
  void replace_each(const Replace& replace) {
    Elements made(dim);
    Buffer<int> first_of;
    for_each([&](int element, std::span<const int> own) {
      first_of.push_back(made.size());
      replace(element, own, made.vertices);
      while (made.records.size() * (dim + 1) < made.vertices.size()) made.records.push_back(records[element]);
    });
    first_of.push_back(made.size());
    for (const auto& [tag, members] : tagged) {
      std::vector<int> parts;
      for (const int element : members) {
        for (int part = first_of[element]; part < first_of[element + 1]; ++part) parts.push_back(part);
      }
      if (!parts.empty()) made.tagged[tag] = std::move(parts);
    }
    made.tag_names = std::move(tag_names);
    *this = std::move(made);
  }

  /// Of simplices.
  EXCITA_LAZY
  void keep(const std::vector<bool>& is_kept) {
    replace_each([&](int element, std::span<const int> own, Buffer<int>& out) {
      for (const int point : own.first(is_kept[element] ? own.size() : 0)) out.push_back(point);
    });
  }

  /// Sets the flag of each point that an element names.
  void mark_points(std::vector<bool>& is_used) const {
    for (const Buffer<int>* points : {&vertices, &corners}) {
      for (const int point : *points) is_used[point] = true;
    }
  }

  int dim;
  Buffer<int> vertices;                    ///< Positions among the points; dim + 1 for each element.
  Buffer<int> records;                     ///< That of each element.
  std::map<int, std::vector<int>> tagged;  ///< The elements with each tag.
  std::map<int, std::string> tag_names;
  Buffer<Compound> compounds;
  Buffer<int> corners;
};

}  // namespace excita::detail
