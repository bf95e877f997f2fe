#pragma once

#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "excita/core/error.hpp"
#include "excita/io/detail/byte_order.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// A file lists nodes or cells in the order of the whole mesh, where those of a rank lie scattered. This
/// moves their data to consecutive blocks of rows, one for each rank, which can be written or read in one
/// piece. All ranks call together, inside a guard.
class RowBlocks {
 public:
  /// `rows` has the row of each item that this rank holds, or -1 to leave it out.
  EXCITA_LAZY
  RowBlocks(Communicator& ranks, Index total, std::span<const Index> rows)
      : ranks_(&ranks), total_(total), num_items_(std::ssize(rows)), items_(ranks.size()) {
    std::vector<std::string> letters(ranks.size());
    for (int item = 0; item < num_items_; ++item) {
      if (rows[item] < 0) continue;
      const auto rank = static_cast<int>(((rows[item] + 1) * ranks.size() - 1) / total);
      items_[rank].push_back(item);
      append_bytes(letters[rank], static_cast<int>(rows[item] - first_of(rank)));
    }
    for (const std::string& letter : ranks.exchanged(std::move(letters))) {
      std::vector<int>& places = places_.emplace_back();
      for (std::size_t at = 0; at < letter.size(); at += sizeof(int))
        places.push_back(from_bytes<int>(&letter[at]));
    }
  }

  Communicator& ranks() const { return *ranks_; }
  Index total() const { return total_; }
  /// This rank's block.
  Index first() const { return first_of(ranks_->rank()); }
  Index size() const { return first_of(ranks_->rank() + 1) - first(); }

  /// This rank's block, given `width` bytes for each of its items.
  std::string collected(std::string_view of_items, std::size_t width) const {
    return moved(of_items, width, items_, places_, size());
  }

  /// The reverse.
  std::string handed_out(std::string_view block, std::size_t width) const {
    return moved(block, width, places_, items_, num_items_);
  }

 private:
  using ByRank = std::vector<std::vector<int>>;

  Index first_of(int rank) const { return total_ * rank / ranks_->size(); }

  EXCITA_LAZY
  std::string moved(std::string_view bytes, std::size_t width, const ByRank& from, const ByRank& to,
                    Index count) const {
    std::vector<std::string> letters(from.size());
    for (std::size_t rank = 0; rank < from.size(); ++rank) {
      letters[rank].reserve(from[rank].size() * width);
      for (const int k : from[rank]) letters[rank] += bytes.substr(k * width, width);
    }
    letters = ranks_->exchanged(std::move(letters));
    std::string result(count * width, '\0');
    for (std::size_t rank = 0; rank < to.size(); ++rank) {
      if (letters[rank].size() != to[rank].size() * width)
        throw InvalidInput("The ranks have different data for one file. Make the same call on all of them.");
      for (std::size_t k = 0; k < to[rank].size(); ++k)
        std::memcpy(&result[to[rank][k] * width], &letters[rank][k * width], width);
    }
    return result;
  }

  Communicator* ranks_;
  Index total_, num_items_;
  ByRank items_;   // that go to each rank's block
  ByRank places_;  // in this block, of what each rank sends
};

// The position in the whole mesh, or -1 unless this rank owns the first node.

template <MeshCell Cell>
Index row_of_cell(const Mesh<Cell>& mesh, Index cell) {
  return mesh.owns_cell(cell) ? mesh.whole_cell(cell) : -1;
}

template <MeshCell Cell>
Index row_of_line(const Mesh<Cell>& mesh, Index line) {
  return mesh.owns_node(mesh.lines().ends[line][0]) ? mesh.part()->whole_lines[line] : -1;
}

/// All ranks ask together.
template <MeshCell Cell>
Index total_lines(const Mesh<Cell>& mesh) {
  double count = 0;
  for (Index line = 0; line < mesh.lines().size(); ++line) count += row_of_line(mesh, line) < 0 ? 0 : 1;
  mesh.part()->ranks->combine(Combination::sum, {&count, 1});
  return static_cast<Index>(count);
}

/// For writing: each node comes from its owner.
EXCITA_LAZY
RowBlocks blocks_of_own_nodes(const MeshPart& part) {
  std::vector<Index> rows = part.whole_nodes;
  for (std::size_t node = 0; node < rows.size(); ++node) rows[node] = part.owns_node[node] ? rows[node] : -1;
  return {*part.ranks, part.total_nodes, rows};
}

template <class Number>
std::string_view bytes_in(std::span<const Number> numbers) {
  return {reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes()};
}

/// RowBlocks::collected() for one number of each item.
EXCITA_LAZY
std::vector<double> block_of(const RowBlocks& blocks, std::span<const double> of_items) {
  const std::string bytes = blocks.collected(bytes_in(of_items), sizeof(double));
  std::vector<double> block(blocks.size());
  bytes.copy(reinterpret_cast<char*>(block.data()), bytes.size());
  return block;
}

}  // namespace excita::detail
