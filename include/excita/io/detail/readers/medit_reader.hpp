#pragma once

#include <array>
#include <string>
#include <string_view>

#include "excita/io/detail/readers/mesh_file.hpp"

namespace excita::detail {

struct MeditSimplex {
  std::string_view keyword;
  int dim, nodes;
};

inline constexpr auto medit_simplices = std::to_array<MeditSimplex>({
    {"edges", 1, 2},
    {"edgesp2", 1, 3},
    {"edgesp3", 1, 4},
    {"edgesp4", 1, 5},
    {"triangles", 2, 3},
    {"trianglesp2", 2, 6},
    {"trianglesp3", 2, 10},
    {"trianglesp4", 2, 15},
    {"tetrahedra", 3, 4},
    {"tetrahedrons", 3, 4},
    {"tetrahedrap2", 3, 10},
    {"tetrahedrap3", 3, 20},
    {"tetrahedrap4", 3, 35},
});

/// Reads Medit's .mesh. A keyword is followed by a count and rows that each end in a reference.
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
      coordinates = in.number<int>();
      if (coordinates < 1 || coordinates > 3)
        in.fail("the dimension is ", coordinates, ". It must be 1, 2 or 3.");
    } else if (keyword == "vertices") {
      for (Index left = in.count_of("vertices", coordinates + 1); left > 0; --left, in.number<double>())
        file.read_point(in, file.points.size() + 1, coordinates);
      file.index_points(in);
    }
    for (const std::string_view shape : {"quad", "hexahedr", "prism", "pentahedr", "pyramid", "poly"}) {
      if (keyword.starts_with(shape) && in.number<std::int64_t>() != 0)
        refuse_cell_kind(in, excerpt(keyword));
    }
    for (const auto& [name, dim, nodes] : medit_simplices) {
      if (keyword != name) continue;
      const Index count = in.count_of(name, nodes + 1);
      // Gmsh lists cells of any order under the plain keywords.
      const int in_row = (in.at_end(), in.words_on_line() - 1);
      for (Index left = count; left > 0; --left) {
        file.read_element(in, file.elements[dim].size() + 1, dim,
                          is_node_count(dim, in_row) ? std::max(in_row, nodes) : nodes);
        file.tag(dim, in.number<int>());
      }
      if (parse_number(in.peek())) in.expect_no_more(name);
    }
    // The rows of any other keyword are passed over word by word.
  }
  return file;
}

}  // namespace excita::detail
