#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// Some of a mesh's items of one kind, with all that is attached to them.
struct MeshItems {
  static constexpr Index no_id = -1;

  int width = 0;                        ///< The nodes of each.
  std::vector<Index> ids{};             ///< The positions in the whole. Items with no_id go by their nodes.
  std::vector<int> nodes{};             ///< Positions in the piece.
  std::vector<std::int64_t> numbers{};  ///< Those of a file, or none.
  std::vector<CellData> columns{};
  std::vector<NodeSet> groups{};

  int size() const { return static_cast<int>(ids.size()); }
  std::span<const int> nodes_of(Index item) const { return std::span(nodes).subspan(item * width, width); }

  /// Where the item with that id stands, or would stand.
  int position_of(Index id) const {
    return static_cast<int>(std::lower_bound(ids.begin(), ids.end(), id) - ids.begin());
  }
};

/// Any share of a mesh, as tables that can be cut, sent and merged whatever the type of its cells.
struct MeshPiece {
  enum Kind : std::uint8_t { nodes, cells, lines, facets, links, kinds };
  /// The columns of nodes and of lines that come before the mesh's own data.
  enum NodeColumn : std::uint8_t { coordinates, owner, node_data };
  enum LineColumn : std::uint8_t { cross_section, conductivity, has_membrane, line_data };

  std::array<MeshItems, kinds> items{};
  Index total_nodes = 0, total_cells = 0;
  double rounding = 0;

  MeshItems& operator[](int kind) { return items[kind]; }
  const MeshItems& operator[](int kind) const { return items[kind]; }

  int owner_of(Index node) const { return static_cast<int>(items[nodes].columns[owner].values[node]); }
  void set_owner(Index node, Index rank) {
    items[nodes].columns[owner].values[node] = static_cast<double>(rank);
  }
  bool is_cable(Index line) const { return items[lines].columns[has_membrane].values[line] > 0; }
};

inline std::vector<Index> counted_up_to(Index count) {
  std::vector<Index> ids(count);
  std::iota(ids.begin(), ids.end(), 0);
  return ids;
}

template <std::size_t Count>
void append_nodes(MeshItems& items, const std::vector<std::array<int, Count>>& lists) {
  items.nodes.reserve(items.nodes.size() + Count * lists.size());
  for (const auto& list : lists) items.nodes.insert(items.nodes.end(), list.begin(), list.end());
}

template <std::size_t Count>
std::vector<std::array<int, Count>> node_lists(const MeshItems& items) {
  std::vector<std::array<int, Count>> lists(items.size());
  for (std::size_t k = 0; k < items.nodes.size(); ++k) lists[k / Count][k % Count] = items.nodes[k];
  return lists;
}

EXCITA_LAZY
MeshItems items_of(LineElements lines, std::vector<Index> ids) {
  MeshItems items{2, std::move(ids)};
  items.ids.resize(lines.size());
  append_nodes(items, lines.ends);
  lines.conductivities.resize(lines.size()), lines.has_membrane.resize(lines.size());
  items.columns = {{"", 1, std::move(lines.cross_sections)},
                   {"", 1, std::move(lines.conductivities)},
                   {"", 1, std::vector<double>(lines.has_membrane.begin(), lines.has_membrane.end())}};
  for (CellData& array : lines.data) items.columns.push_back(std::move(array));
  for (auto& [tag, name, members] : lines.regions) items.groups.push_back({tag, name, std::move(members)});
  return items;
}

EXCITA_LAZY
LineElements lines_of(MeshItems items) {
  LineElements lines{node_lists<2>(items), std::move(items.columns[MeshPiece::cross_section].values)};
  for (NodeSet& set : items.groups) lines.regions.push_back({set.tag, set.name, std::move(set.members)});
  lines.data.assign(items.columns.begin() + MeshPiece::line_data, items.columns.end());
  const auto if_any = [&](int column) {
    const std::vector<double>& values = items.columns[column].values;
    return std::ranges::any_of(values, [](double value) { return value > 0; }) ? values
                                                                               : std::vector<double>();
  };
  lines.conductivities = if_any(MeshPiece::conductivity);
  for (const double flag : if_any(MeshPiece::has_membrane)) lines.has_membrane.push_back(flag > 0);
  return lines;
}

/// Of a whole mesh or of a part. All its nodes have the owner 0.
template <MeshCell Cell>
EXCITA_RARE MeshPiece piece_of(MeshData<Cell> data) {
  const MeshPart* part = data.part.get();
  const Index nodes = std::ssize(data.nodes), cells = std::ssize(data.cells);
  MeshPiece piece{{}, part ? part->total_nodes : nodes, part ? part->total_cells : cells, data.rounding};
  piece[MeshPiece::nodes] = {0,  part ? part->whole_nodes : counted_up_to(nodes),
                             {}, std::move(data.node_numbers),
                             {}, std::move(data.node_sets)};
  std::vector<CellData>& columns = piece[MeshPiece::nodes].columns;
  columns.emplace_back("", 3, std::vector<double>(3 * nodes));
  columns.emplace_back("", 1, std::vector<double>(nodes));
  for (Index node = 0; node < nodes; ++node)
    std::copy_n(data.nodes[node].data(), Cell::space_dim, &columns[MeshPiece::coordinates].values[3 * node]);
  for (PointData& array : data.point_data)
    columns.emplace_back(array.name, array.components, std::move(array.values));

  piece[MeshPiece::cells] = {Cell::num_vertices,
                             part ? part->whole_cells : counted_up_to(cells),
                             {},
                             std::move(data.cell_numbers),
                             std::move(data.cell_data)};
  append_nodes(piece[MeshPiece::cells], std::exchange(data.cells, {}));
  for (auto& [tag, name, members] : data.regions)
    piece[MeshPiece::cells].groups.push_back({tag, name, std::move(members)});
  piece[MeshPiece::lines] = items_of(data.lines, part ? part->whole_lines : counted_up_to(data.lines.size()));

  const auto number = [&](MeshItems& items, std::size_t count) {
    for (std::size_t k = 0; k < count; ++k) items.ids.push_back(part ? MeshItems::no_id : items.size());
  };
  MeshItems &facets = piece[MeshPiece::facets], &links = piece[MeshPiece::links];
  facets.width = Cell::dim, links.width = 2;
  for (const auto& [tag, name, members] : data.boundaries) {
    facets.groups.push_back({tag, name, std::vector<int>(members.size())});
    std::iota(facets.groups.back().members.begin(), facets.groups.back().members.end(), facets.size());
    append_nodes(facets, members), number(facets, members.size());
  }
  append_nodes(links, data.periodic_links), number(links, data.periodic_links.size());
  return piece;
}

/// How a piece stands in the whole as the part of this rank.
EXCITA_LAZY
MeshPart standing_of(const MeshPiece& piece, const std::shared_ptr<Communicator>& ranks) {
  MeshPart part{ranks, piece.total_nodes, piece.total_cells, piece[MeshPiece::nodes].ids,
                piece[MeshPiece::cells].ids};
  for (int node = 0; node < piece[MeshPiece::nodes].size(); ++node)
    part.owns_node.push_back(piece.owner_of(node) == ranks->rank());
  part.whole_lines = piece[MeshPiece::lines].ids;
  return part;
}

/// The reverse of piece_of(). Without ranks it is a whole mesh.
template <MeshCell Cell>
EXCITA_RARE MeshData<Cell> data_of(MeshPiece piece, const std::shared_ptr<Communicator>& ranks = {}) {
  MeshData<Cell> data;
  if (ranks) data.part = share<const MeshPart>(standing_of(piece, ranks));
  MeshItems &nodes = piece[MeshPiece::nodes], &cells = piece[MeshPiece::cells];
  data.nodes.resize(nodes.size());
  for (Index node = 0; node < nodes.size(); ++node)
    std::copy_n(&nodes.columns[MeshPiece::coordinates].values[3 * node], Cell::space_dim,
                data.nodes[node].data());
  for (CellData& column : std::span(nodes.columns).subspan(MeshPiece::node_data))
    data.point_data.emplace_back(column.name, column.components, std::move(column.values));
  data.node_numbers = std::move(nodes.numbers), data.node_sets = std::move(nodes.groups);
  data.cells = node_lists<Cell::num_vertices>(cells);
  data.cell_numbers = std::move(cells.numbers), data.cell_data = std::move(cells.columns);
  for (NodeSet& set : cells.groups) data.regions.push_back({set.tag, set.name, std::move(set.members)});
  const auto facets = node_lists<Cell::dim>(piece[MeshPiece::facets]);
  for (const NodeSet& set : piece[MeshPiece::facets].groups) {
    data.boundaries.push_back({set.tag, set.name});
    for (const int facet : set.members) data.boundaries.back().members.push_back(facets[facet]);
  }
  data.lines = lines_of(std::move(piece[MeshPiece::lines]));
  data.periodic_links = node_lists<2>(piece[MeshPiece::links]);
  data.rounding = piece.rounding;
  return data;
}

}  // namespace excita::detail
