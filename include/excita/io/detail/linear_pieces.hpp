#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "excita/io/detail/plain_grid.hpp"
#include "excita/space/detail/dg/lagrange_basis.hpp"

namespace excita::detail {

/// Freudenthal's split of a cubic simplex into 3, 9 or 27 linear ones, as the numbers of their points in
/// turn. Each is a walk over the nodes that moves a third of the weight from vertex k to k + 1, once for
/// every k.
template <int Vertices>
EXCITA_RARE std::vector<int> pieces_of_cubic() {
  using Basis = LagrangeBasis<Vertices, 3>;
  std::vector<int> pieces;
  for (int start = 0; start < Basis::size; ++start) {
    std::array<int, Vertices - 1> moves{};
    std::iota(moves.begin(), moves.end(), 0);
    do {
      typename Basis::Node node = Basis::nodes[start];
      std::vector<int> piece{start};
      int inversions = 0;
      for (int k = 0; k < Vertices - 1 && node[moves[k]] > 0; ++k) {
        --node[moves[k]], ++node[moves[k] + 1];
        piece.push_back(Basis::index_of(node));
        for (int earlier = 0; earlier < k; ++earlier) inversions += moves[earlier] > moves[k] ? 1 : 0;
      }
      if (piece.size() < Vertices) continue;                   // the walk left the simplex
      if (inversions % 2 == 1) std::swap(piece[0], piece[1]);  // keeps the cell's orientation
      pieces.insert(pieces.end(), piece.begin(), piece.end());
    } while (std::next_permutation(moves.begin(), moves.end()));
  }
  return pieces;
}

/// A grid of cubic cells as linear ones on the same points. Each piece has its cell's region and number.
EXCITA_LAZY
PlainGrid linear_pieces(const PlainGrid& cubic) {
  const std::vector<int> pieces = cubic.dim == 1   ? pieces_of_cubic<2>()
                                  : cubic.dim == 2 ? pieces_of_cubic<3>()
                                                   : pieces_of_cubic<4>();
  PlainGrid linear{.dim = cubic.dim, .points_per_cell = cubic.dim + 1, .points = cubic.points};
  for (Index cell = 0; cell < cubic.num_cells(); ++cell) {
    for (const int point : pieces)
      linear.connectivity.push_back(cubic.connectivity[cell * cubic.points_per_cell + point]);
    if (!cubic.regions.empty()) linear.regions.resize(linear.num_cells(), cubic.regions[cell]);
    if (!cubic.cell_numbers.empty()) linear.cell_numbers.resize(linear.num_cells(), cubic.cell_numbers[cell]);
  }
  return linear;
}

}  // namespace excita::detail
