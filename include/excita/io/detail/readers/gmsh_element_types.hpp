#pragma once

#include <array>
#include <initializer_list>

#include "excita/io/detail/readers/elements.hpp"

namespace excita::detail {

/// An element of any order in Gmsh's numbering. Its corners are the first of its nodes.
struct GmshType {
  int nodes;
  Shape shape;
};

/// By Gmsh's number. A type that is not read has no nodes.
inline constexpr auto gmsh_types = [] {
  std::array<GmshType, 140> types{};
  const auto add = [&](Shape shape, std::initializer_list<std::array<int, 2>> numbers_and_nodes) {
    for (const auto& [number, nodes] : numbers_and_nodes) types[number] = {nodes, shape};
  };
  add(simplex_of(0), {{15, 1}});
  add(simplex_of(1),
      {{1, 2}, {8, 3}, {26, 4}, {27, 5}, {28, 6}, {62, 7}, {63, 8}, {64, 9}, {65, 10}, {66, 11}});
  add(simplex_of(2), {{2, 3},
                      {9, 6},
                      {20, 9},
                      {21, 10},
                      {22, 12},
                      {23, 15},
                      {24, 15},
                      {25, 21},
                      {42, 28},
                      {43, 36},
                      {44, 45},
                      {45, 55},
                      {46, 66},
                      {52, 18},
                      {53, 21},
                      {54, 24},
                      {55, 27},
                      {56, 30}});
  add(simplex_of(3), {{4, 4},
                      {11, 10},
                      {137, 16},
                      {29, 20},
                      {32, 22},
                      {33, 28},
                      {30, 35},
                      {31, 56},
                      {71, 84},
                      {72, 120},
                      {73, 165},
                      {74, 220},
                      {75, 286},
                      {79, 34},
                      {80, 40},
                      {81, 46},
                      {82, 52},
                      {83, 58}});
  add(quadrilateral, {{3, 4},
                      {10, 9},
                      {16, 8},
                      {36, 16},
                      {37, 25},
                      {38, 36},
                      {39, 12},
                      {40, 16},
                      {41, 20},
                      {47, 49},
                      {48, 64},
                      {49, 81},
                      {50, 100},
                      {51, 121}});
  add(hexahedron, {{5, 8},
                   {12, 27},
                   {17, 20},
                   {92, 64},
                   {93, 125},
                   {94, 216},
                   {95, 343},
                   {99, 32},
                   {100, 44},
                   {101, 56}});
  add(prism, {{6, 6}, {13, 18}, {18, 15}, {90, 40}, {91, 75}, {106, 126}, {111, 24}, {112, 33}, {113, 42}});
  add(pyramid,
      {{7, 5}, {14, 14}, {19, 13}, {118, 30}, {119, 55}, {120, 91}, {125, 21}, {126, 29}, {127, 37}});
  return types;
}();

}  // namespace excita::detail
