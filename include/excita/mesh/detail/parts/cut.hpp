#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "excita/core/detail/buckets.hpp"
#include "excita/mesh/detail/parts/piece.hpp"

// Taking smaller pieces out of one, each in a time that depends on its own size.
namespace excita::detail {

/// Items of each kind, by their rising positions in a piece.
using ItemChoice = std::array<std::vector<int>, MeshPiece::kinds>;

template <class = void>
class PieceCutter {
 public:
  EXCITA_RARE explicit PieceCutter(const MeshPiece& from)
      : from_(from), position_(from[MeshPiece::nodes].size(), left_out) {
    for (int kind = 0; kind < MeshPiece::kinds; ++kind) {
      if (from[kind].groups.empty()) continue;
      groups_of_[kind] = Buckets<int>(from[kind].size(), [&](const auto& put) {
        for (int group = 0; group < std::ssize(from[kind].groups); ++group) {
          for (const int member : from[kind].groups[group].members) put(member, group);
        }
      });
    }
  }

  /// The chosen items and their nodes. It lists all groups and columns.
  EXCITA_RARE MeshPiece cut(ItemChoice chosen) {
    std::vector<int>& nodes = chosen[MeshPiece::nodes];
    for (const int node : nodes) position_[node] = 0;
    for (int kind = MeshPiece::cells; kind < MeshPiece::kinds; ++kind) {
      for (const int item : chosen[kind]) {
        for (const int node : from_[kind].nodes_of(item)) {
          if (std::exchange(position_[node], 0) == left_out) nodes.push_back(node);
        }
      }
    }
    std::sort(nodes.begin(), nodes.end());
    for (int k = 0; k < std::ssize(nodes); ++k) position_[nodes[k]] = k;
    MeshPiece piece{{}, from_.total_nodes, from_.total_cells, from_.rounding};
    for (int kind = 0; kind < MeshPiece::kinds; ++kind) piece[kind] = items_among(kind, chosen[kind]);
    for (const int node : nodes) position_[node] = left_out;
    return piece;
  }

 private:
  static constexpr int left_out = -1;

  EXCITA_RARE MeshItems items_among(int kind, const std::vector<int>& chosen) const {
    const MeshItems& all = from_[kind];
    MeshItems some{all.width};
    for (const NodeSet& set : all.groups) some.groups.push_back({set.tag, set.name, {}, set.is_continuous});
    some.ids.reserve(chosen.size()), some.nodes.reserve(chosen.size() * all.width);
    for (const int item : chosen) {
      if (!all.groups.empty()) {
        for (const int group : groups_of_[kind][item]) some.groups[group].members.push_back(some.size());
      }
      some.ids.push_back(all.ids[item]);
      for (const int node : all.nodes_of(item)) some.nodes.push_back(position_[node]);
      if (!all.numbers.empty()) some.numbers.push_back(all.numbers[item]);
    }
    for (const CellData& column : all.columns) {
      std::vector<double>& values = some.columns.emplace_back(column.name, column.components).values;
      values.reserve(chosen.size() * column.components);
      for (const int item : chosen) {
        for (int k = 0; k < column.components; ++k) values.push_back(column(item, k));
      }
    }
    return some;
  }

  const MeshPiece& from_;
  std::vector<int> position_;  // of each node in the piece that is being cut
  std::array<Buckets<int>, MeshPiece::kinds> groups_of_;
};

/// What each owner needs of a piece: all items at its nodes. A line's conductance depends on the cells and
/// cables at both its ends, so it also needs those at the far end.
template <class = void>
class OwnersNeeds {
 public:
  EXCITA_RARE OwnersNeeds(const MeshPiece& piece, int owners) {
    const MeshItems& lines = piece[MeshPiece::lines];
    const Buckets<int> across(lines.size() == 0 ? 0 : piece[MeshPiece::nodes].size(), [&](const auto& put) {
      for (std::size_t end = 0; end < lines.nodes.size(); ++end)
        put(lines.nodes[end], piece.owner_of(lines.nodes[end ^ 1U]));
    });
    for (int kind = MeshPiece::cells; kind < MeshPiece::kinds; ++kind) {
      items_[kind] = Buckets<int>(owners, [&](const auto& put) {
        std::vector<int> last_of(owners, -1);
        for (int item = 0; item < piece[kind].size(); ++item) {
          const auto give_to = [&](int owner) {
            if (std::exchange(last_of[owner], item) != item) put(owner, item);
          };
          const bool is_tissue =
              kind == MeshPiece::cells || (kind == MeshPiece::lines && piece.is_cable(item));
          for (const int node : piece[kind].nodes_of(item)) {
            give_to(piece.owner_of(node));
            if (is_tissue && lines.size() > 0) std::ranges::for_each(across[node], give_to);
          }
        }
      });
    }
  }

  ItemChoice of(int owner) const {
    ItemChoice chosen;
    for (int kind = MeshPiece::cells; kind < MeshPiece::kinds; ++kind)
      chosen[kind].assign(items_[kind][owner].begin(), items_[kind][owner].end());
    return chosen;
  }

 private:
  std::array<Buckets<int>, MeshPiece::kinds> items_;
};

/// No part may be without cells, and a cable that has no conductivity takes that of the mesh's first cell.
EXCITA_LAZY
bool needs_first_cell(const MeshPiece& piece, const ItemChoice& chosen) {
  return chosen[MeshPiece::cells].empty() || std::ranges::any_of(chosen[MeshPiece::lines], [&](int line) {
           return piece.is_cable(line) && piece[MeshPiece::lines].columns[MeshPiece::conductivity](line) == 0;
         });
}

/// The part of one owner, from a piece that has all of it.
EXCITA_LAZY
ItemChoice with_first_cell_if_needed(const MeshPiece& piece, ItemChoice chosen) {
  std::vector<int>& cells = chosen[MeshPiece::cells];
  if (needs_first_cell(piece, chosen) && (cells.empty() || cells[0] != 0)) cells.insert(cells.begin(), 0);
  return chosen;
}

}  // namespace excita::detail
