#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "excita/mesh/detail/parts/piece.hpp"

// A piece as bytes, in this machine's order.
namespace excita::detail {

/// Shows each member to number() or list(). A list of lists gets its length from resize().
template <class SomePiece, class Visitor>
void visit_members(SomePiece& piece, Visitor& visitor) {
  visitor.number(piece.total_nodes), visitor.number(piece.total_cells), visitor.number(piece.rounding);
  for (auto& items : piece.items) {
    visitor.number(items.width), visitor.list(items.ids), visitor.list(items.nodes),
        visitor.list(items.numbers);
    visitor.resize(items.columns, CellData(""));
    for (auto& column : items.columns)
      visitor.list(column.name), visitor.number(column.components), visitor.list(column.values);
    visitor.resize(items.groups, NodeSet());
    for (auto& set : items.groups)
      visitor.number(set.tag), visitor.list(set.name), visitor.list(set.members),
          visitor.number(set.is_continuous);
  }
}

struct PieceWriter {
  template <class T>
  void number(const T& value) {
    bytes.append(reinterpret_cast<const char*>(&value), sizeof(T));
  }
  template <class List>
  void list(const List& values) {
    number(std::uint64_t{values.size()});
    if (!values.empty())
      bytes.append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(values[0]));
  }
  template <class List, class Entry>
  void resize(const List& entries, const Entry& /*blank*/) {
    number(std::uint64_t{entries.size()});
  }

  std::string bytes;
};

struct PieceReader {
  template <class T>
  void number(T& value) {
    take(&value, sizeof(T));
  }
  template <class List>
  void list(List& values) {
    resize(values, typename List::value_type());
    take(values.data(), values.size() * sizeof(values[0]));
  }
  template <class List, class Entry>
  void resize(List& entries, const Entry& blank) {
    std::uint64_t count = 0;
    number(count);
    require(count);
    entries.resize(count, blank);
  }

  void take(void* into, std::size_t size) {
    require(size);
    std::copy_n(rest.data(), size, static_cast<char*>(into));
    rest.remove_prefix(size);
  }
  void require(std::uint64_t size) const {
    if (size > rest.size()) throw InvalidInput("A part of a mesh ends early. Split the mesh again.");
  }

  std::string_view rest;
};

EXCITA_LAZY
std::string packed_piece(const MeshPiece& piece) {
  PieceWriter writer;
  visit_members(piece, writer);
  return std::move(writer.bytes);
}

/// No bytes are an empty piece.
EXCITA_LAZY
MeshPiece unpacked_piece(std::string_view bytes) {
  MeshPiece piece;
  PieceReader reader{bytes};
  if (!bytes.empty()) visit_members(piece, reader);
  return piece;
}

}  // namespace excita::detail
