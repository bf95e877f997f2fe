#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <utility>
#include <vector>

#include "excita/mesh/detail/parts/piece.hpp"

// Joining pieces that may overlap.
namespace excita::detail {

/// Where `wanted` stands in a list, which gets it if need be. Pieces mostly agree, so `usual` is tried first.
template <class Entry, class Same>
std::size_t listed_as(std::vector<Entry>& list, const Entry& wanted, std::size_t usual, const Same& same) {
  if (usual < list.size() && same(list[usual])) return usual;
  const auto found = usual < list.size() ? std::find_if(list.begin(), list.end(), same) : list.end();
  if (found != list.end()) return found - list.begin();
  list.push_back(wanted);
  return list.size() - 1;
}

/// The items of one kind from several pieces, each once and in the order of their ids. Of the copies of an
/// item, the first gives the data, and all give its groups.
template <class = void>
class MergedItems {
 public:
  EXCITA_RARE MergedItems(std::vector<MeshPiece>& pieces, int kind) {
    for (MeshPiece& piece : pieces) sources_.push_back(std::exchange(piece[kind], {}));
    find_positions();
    for (std::size_t source = 0; source < sources_.size(); ++source) take_groups(source);
    for (std::size_t source = sources_.size(); source-- > 0;) take_rows(source), sources_[source] = {};
    for (NodeSet& group : items.groups) {
      std::sort(group.members.begin(), group.members.end());
      group.members.erase(std::unique(group.members.begin(), group.members.end()), group.members.end());
    }
  }

  MeshItems items;
  std::vector<std::vector<int>> positions;  ///< Among those, of each piece's items.

 private:
  struct Copy {
    Index id;
    int source, item;
  };

  std::array<int, 4> sorted_nodes(const Copy& copy) const {
    std::array<int, 4> nodes{};
    std::ranges::copy(sources_[copy.source].nodes_of(copy.item), nodes.begin());
    std::sort(nodes.begin(), nodes.end());
    return nodes;
  }

  void find_positions() {
    std::vector<Copy> copies;
    std::size_t count = 0;
    for (const MeshItems& source : sources_) count += source.size();
    copies.reserve(count);
    for (int source = 0; source < std::ssize(sources_); ++source) {
      const MeshItems& from = sources_[source];
      positions.emplace_back(from.size());
      items.width = std::max(items.width, from.width);
      for (int item = 0; item < from.size(); ++item) copies.push_back({from.ids[item], source, item});
    }
    const auto comes_before = [&](const Copy& a, const Copy& b) {
      return a.id != b.id || a.id != MeshItems::no_id ? a.id < b.id : sorted_nodes(a) < sorted_nodes(b);
    };
    if (!std::is_sorted(copies.begin(), copies.end(), comes_before))
      std::sort(copies.begin(), copies.end(), comes_before);
    items.ids.reserve(count);
    for (std::size_t k = 0; k < count; ++k) {
      if (k == 0 || comes_before(copies[k - 1], copies[k])) items.ids.push_back(copies[k].id);
      positions[copies[k].source][copies[k].item] = items.size() - 1;
    }
    items.nodes.resize(items.ids.size() * items.width);
  }

  /// It also lists the columns, so that they come in the order of the first piece.
  EXCITA_RARE void take_groups(std::size_t source) {
    for (std::size_t k = 0; const NodeSet& set : sources_[source].groups) {
      const auto same = [&](const NodeSet& other) { return other.tag == set.tag && other.name == set.name; };
      const std::size_t group =
          listed_as(items.groups, {set.tag, set.name, {}, set.is_continuous}, k++, same);
      for (const int member : set.members) items.groups[group].members.push_back(positions[source][member]);
    }
    std::vector<std::size_t>& columns = columns_of_.emplace_back();
    for (const CellData& column : sources_[source].columns) {
      const auto same = [&](const CellData& other) {
        return other.name == column.name && other.components == column.components;
      };
      columns.push_back(listed_as(items.columns, {column.name, column.components}, columns.size(), same));
    }
  }

  EXCITA_RARE void take_rows(std::size_t source) {
    const MeshItems& from = sources_[source];
    const auto copy_rows = [&](const auto& rows, auto& into, Index width) {
      for (Index item = 0; item < from.size(); ++item)
        std::copy_n(rows.data() + item * width, width, into.data() + positions[source][item] * width);
    };
    copy_rows(from.nodes, items.nodes, from.width);
    if (!from.numbers.empty()) items.numbers.resize(items.size()), copy_rows(from.numbers, items.numbers, 1);
    for (std::size_t k = 0; k < from.columns.size(); ++k) {
      CellData& into = items.columns[columns_of_[source][k]];
      into.values.resize(items.ids.size() * into.components, std::numeric_limits<double>::quiet_NaN());
      copy_rows(from.columns[k].values, into.values, into.components);
    }
  }

  std::vector<MeshItems> sources_;
  std::vector<std::vector<std::size_t>> columns_of_;
};

/// The union of some pieces, whose items may be in any order.
EXCITA_LAZY
MeshPiece merged(std::vector<MeshPiece> pieces) {
  MeshPiece all;
  MergedItems<> nodes(pieces, MeshPiece::nodes);
  all[MeshPiece::nodes] = std::move(nodes.items);
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    for (MeshItems& items : pieces[k].items) {
      for (int& node : items.nodes) node = nodes.positions[k][node];
    }
    all.total_nodes = std::max(all.total_nodes, pieces[k].total_nodes);
    all.total_cells = std::max(all.total_cells, pieces[k].total_cells);
    all.rounding = std::max(all.rounding, pieces[k].rounding);
  }
  for (int kind = MeshPiece::cells; kind < MeshPiece::kinds; ++kind)
    all[kind] = MergedItems<>(pieces, kind).items;
  return all;
}

EXCITA_LAZY
MeshPiece merged(MeshPiece first, MeshPiece second) {
  std::vector<MeshPiece> both(2);
  both[0] = std::move(first), both[1] = std::move(second);
  return merged(std::move(both));
}

}  // namespace excita::detail
