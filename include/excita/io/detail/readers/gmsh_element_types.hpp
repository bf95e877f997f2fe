#pragma once

#include <array>
#include <string_view>

namespace excita::detail {

/// A simplex of any order in Gmsh's numbering. Its vertices are the first of its nodes.
struct GmshSimplex {
  int type, dim, nodes;
};

inline constexpr auto gmsh_simplices = std::to_array<GmshSimplex>({
    {2, 2, 3},    {4, 3, 4},    {1, 1, 2},   {15, 0, 1},  {8, 1, 3},   {26, 1, 4},   {27, 1, 5},
    {28, 1, 6},   {62, 1, 7},   {63, 1, 8},  {64, 1, 9},  {65, 1, 10}, {66, 1, 11},  {9, 2, 6},
    {20, 2, 9},   {21, 2, 10},  {22, 2, 12}, {23, 2, 15}, {24, 2, 15}, {25, 2, 21},  {42, 2, 28},
    {43, 2, 36},  {44, 2, 45},  {45, 2, 55}, {46, 2, 66}, {11, 3, 10}, {137, 3, 16}, {29, 3, 20},
    {32, 3, 22},  {33, 3, 28},  {30, 3, 35}, {31, 3, 56}, {71, 3, 84}, {72, 3, 120}, {73, 3, 165},
    {74, 3, 220}, {75, 3, 286}, {52, 2, 18}, {53, 2, 21}, {54, 2, 24}, {55, 2, 27},  {56, 2, 30},
    {79, 3, 34},  {80, 3, 40},  {81, 3, 46}, {82, 3, 52}, {83, 3, 58},
});

/// What to call an element type that is not among those.
constexpr std::string_view gmsh_shape_name(int type) {
  switch (type) {
    case 3:
    case 10:
    case 16:
    case 36:
    case 37: return "quadrilaterals";
    case 5:
    case 12:
    case 17:
    case 92:
    case 93: return "hexahedra";
    case 6:
    case 13:
    case 18: return "prisms";
    case 7:
    case 14:
    case 19: return "pyramids";
    default: return "an unknown shape";
  }
}

}  // namespace excita::detail
