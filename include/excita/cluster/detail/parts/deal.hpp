#pragma once

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "excita/mesh/detail/parts/cut.hpp"
#include "excita/mesh/detail/parts/directory.hpp"
#include "excita/mesh/detail/parts/merge.hpp"
#include "excita/mesh/detail/parts/piece_bytes.hpp"

// From pieces on ranks to parts that overlap. All ranks call these together, inside a guard.
namespace excita::detail {

/// Sends choice_for(rank) of a piece to each rank.
EXCITA_LAZY
std::vector<std::string> letters_of(const Communicator& ranks, const MeshPiece& piece,
                                    Borrowed<ItemChoice(int)> choice_for) {
  std::vector<std::string> letters(ranks.size());
  PieceCutter<> cutter(piece);
  for (int rank = 0; rank < ranks.size(); ++rank) letters[rank] = packed_piece(cutter.cut(choice_for(rank)));
  return letters;
}

/// The union of the pieces that this rank is sent. It lists the groups and columns of all, in one order.
EXCITA_LAZY
MeshPiece delivered(Communicator& ranks, std::vector<std::string> letters) {
  std::vector<MeshPiece> pieces;
  pieces.reserve(ranks.size());
  for (std::string& letter : ranks.exchanged(std::move(letters))) {
    pieces.push_back(unpacked_piece(letter));
    std::string().swap(letter);
  }
  return merged(std::move(pieces));
}

/// Gives each owner what the pieces show it to need.
EXCITA_LAZY
MeshPiece dealt(Communicator& ranks, MeshPiece piece) {
  std::vector<std::string> letters = letters_of(
      ranks, piece, [needs = OwnersNeeds<>(piece, ranks.size())](int rank) { return needs.of(rank); });
  piece = {};
  return delivered(ranks, std::move(letters));
}

/// The part of this rank, from pieces whose nodes have their owners. The pieces may overlap or be empty.
EXCITA_LAZY
MeshPiece part_from(Communicator& ranks, MeshPiece piece) {
  if (ranks.size() == 1) return piece;
  piece = dealt(ranks, std::move(piece));
  // Only now do the lines at a node and the cells at it surely lie in one piece.
  if (largest_count(ranks, piece[MeshPiece::lines].size()) > 0) piece = dealt(ranks, std::move(piece));
  const MeshItems& cells = piece[MeshPiece::cells];
  const bool has_first = cells.size() > 0 && cells.ids[0] == 0;
  ItemChoice held;
  held[MeshPiece::cells].resize(std::min(cells.size(), 1));
  held[MeshPiece::lines].resize(piece[MeshPiece::lines].size());
  std::iota(held[MeshPiece::lines].begin(), held[MeshPiece::lines].end(), 0);
  const bool needs_first = !has_first && needs_first_cell(piece, held);
  if (largest_count(ranks, needs_first ? 1 : 0) == 0) return piece;
  std::vector<std::string> letters(ranks.size());
  if (has_first) letters = letters_of(ranks, piece, [](int /*rank*/) { return ItemChoice{{{}, {0}}}; });
  MeshPiece first = delivered(ranks, std::move(letters));
  return needs_first ? merged(std::move(piece), std::move(first)) : std::move(piece);
}

}  // namespace excita::detail
