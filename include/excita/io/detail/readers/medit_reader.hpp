#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

#include "excita/io/detail/readers/mesh_file.hpp"

// Medit's .mesh and .meshb. A keyword is followed by a count, and by rows that each end in a reference.
namespace excita::detail {

struct MeditType {
  std::string_view keyword;
  int code;  ///< In a binary file.
  Shape shape;
  int nodes;
};

inline constexpr auto medit_types = std::to_array<MeditType>({
    {"edges", 5, simplex_of(1), 2},
    {"edgesp2", 25, simplex_of(1), 3},
    {"edgesp3", 92, simplex_of(1), 4},
    {"edgesp4", 93, simplex_of(1), 5},
    {"triangles", 6, simplex_of(2), 3},
    {"trianglesp2", 24, simplex_of(2), 6},
    {"trianglesp3", 90, simplex_of(2), 10},
    {"trianglesp4", 91, simplex_of(2), 15},
    {"tetrahedra", 8, simplex_of(3), 4},
    {"tetrahedrons", 8, simplex_of(3), 4},
    {"tetrahedrap2", 30, simplex_of(3), 10},
    {"tetrahedrap3", 96, simplex_of(3), 20},
    {"tetrahedrap4", 97, simplex_of(3), 35},
    {"quadrilaterals", 7, quadrilateral, 4},
    {"quadrangles", 7, quadrilateral, 4},
    {"quadrilateralsq2", 27, quadrilateral, 9},
    {"quadrilateralsq3", 88, quadrilateral, 16},
    {"quadrilateralsq4", 89, quadrilateral, 25},
    {"hexahedra", 10, hexahedron, 8},
    {"hexaedra", 10, hexahedron, 8},
    {"hexahedrons", 10, hexahedron, 8},
    {"hexahedraq2", 33, hexahedron, 27},
    {"hexahedraq3", 98, hexahedron, 64},
    {"hexahedraq4", 99, hexahedron, 125},
    {"prisms", 9, prism, 6},
    {"pentahedra", 9, prism, 6},
    {"prismsp2", 86, prism, 18},
    {"prismsp3", 102, prism, 40},
    {"prismsp4", 103, prism, 75},
    {"pyramids", 49, pyramid, 5},
    {"pyramidsp2", 87, pyramid, 14},
    {"pyramidsp3", 100, pyramid, 30},
    {"pyramidsp4", 101, pyramid, 55},
});

inline int medit_dimension(const Scanner& in, int coordinates) {
  if (coordinates < 1 || coordinates > 3)
    in.fail("the dimension is ", coordinates, ". It must be 1, 2 or 3.");
  return coordinates;
}

/// Gmsh lists cells of any order under the plain keywords.
constexpr bool fits_medit_row(Shape shape, int nodes) {
  if (shape.is_simplex()) return is_node_count(shape.dim, nodes);
  return shape.corners == 4 ? nodes == 8 || nodes == 9 : shape.corners == 8 && (nodes == 20 || nodes == 27);
}

template <std::same_as<MeshFile> File = MeshFile>
File read_medit(Scanner& in) {
  File file;
  file.format = "Medit";
  in.allow_comments();
  int coordinates = 3;
  while (!in.at_end()) {
    if (in.rest().starts_with('"')) {
      in.skip_past("\"");
      in.skip_past("\"");
      continue;
    }
    const std::string keyword = lower_case(in.word());
    if (keyword == "end") break;
    if (keyword == "dimension") {
      coordinates = medit_dimension(in, in.number<int>());
    } else if (keyword == "vertices") {
      for (Index left = in.count_of("vertices", coordinates + 1); left > 0; --left, in.number<double>())
        file.read_point(in, file.points.size() + 1, coordinates);
      file.index_points(in);
    } else if (keyword.starts_with("poly") && in.number<std::int64_t>() != 0) {
      refuse_cell_kind(in, "Medit's ", excerpt(keyword));
    }
    for (const auto& [name, code, shape, nodes] : medit_types) {
      if (keyword != name) continue;
      const Index count = in.count_of(name, nodes + 1);
      const int in_row = (in.at_end(), in.words_on_line() - 1);
      for (Index left = count; left > 0; --left) {
        file.read_element(in, file.elements[shape.dim].size() + 1, shape,
                          fits_medit_row(shape, in_row) ? std::max(in_row, nodes) : nodes);
        file.tag(shape.dim, in.number<int>());
      }
      if (parse_number(in.peek())) in.expect_no_more(name);
    }
    // The rows of any other keyword are passed over word by word.
  }
  return file;
}

/// It starts with a 1 and a version, in either byte order.
inline bool is_binary_medit(std::string_view bytes) {
  const auto fits = [&](std::endian order) {
    const auto version = from_bytes<std::int32_t>(&bytes[4], order);
    return from_bytes<std::int32_t>(bytes.data(), order) == 1 && version >= 1 && version <= 4;
  };
  return bytes.size() >= 8 && (fits(std::endian::little) || fits(std::endian::big));
}

/// A keyword is a code, and the place of the next one. Version 2 widens the coordinates to eight bytes,
/// version 3 also the places, and version 4 also the whole numbers.
template <std::same_as<MeshFile> File = MeshFile>
File read_binary_medit(Scanner& in) {
  enum Code { dimension = 3, vertices = 4, polyhedra = 46, polygons = 47, end = 54 };
  File file;
  file.format = "Medit";
  const std::endian order = in.bytes(4)[0] == 1 ? std::endian::little : std::endian::big;
  const auto whole = [&](bool is_wide) {
    return is_wide ? in.binary<std::int64_t>(order) : in.binary<std::int32_t>(order);
  };
  const std::int64_t version = whole(false);
  const auto next = [&] { return whole(version == 4); };
  if (version == 1) file.precision = File::single_precision;
  int coordinates = 3;
  for (std::int64_t code = whole(false); code != end; code = whole(false)) {
    const std::int64_t next_keyword = whole(version >= 3);
    const auto* type = std::find_if(medit_types.begin(), medit_types.end(),
                                    [&](const MeditType& one) { return one.code == code; });
    if (code == dimension) {
      coordinates = medit_dimension(in, in.binary<std::int32_t>(order));
    } else if (code == vertices) {
      for (Index left = in.checked_count(next(), 4.0 * (coordinates + 1), "vertices"); left > 0;
           --left, next()) {
        Vector3 x;
        for (int axis = 0; axis < coordinates; ++axis)
          x[axis] = version == 1 ? in.binary<float>(order) : in.binary<double>(order);
        file.add_point(in, file.points.size() + 1, x);
      }
      file.index_points(in);
    } else if (type != medit_types.end()) {
      for (Index left = in.checked_count(next(), 4.0 * (type->nodes + 1), type->keyword); left > 0; --left) {
        file.begin_record(in, file.elements[type->shape.dim].size() + 1);
        file.add_element(in, type->shape, type->nodes, [&] { return file.point_of(in, next()); });
        file.tag(type->shape.dim, static_cast<int>(next()));
      }
    } else if (code == polyhedra || code == polygons) {
      refuse_cell_kind(in, "Medit's polygons and polyhedra");
    } else if (next_keyword != 0) {
      if (next_keyword < static_cast<std::int64_t>(in.offset()))
        in.fail("a keyword points backwards. The file is damaged: export it again.");
      in.bytes(next_keyword - in.offset());
    }
    if (next_keyword == 0) break;
  }
  return file;
}

}  // namespace excita::detail
