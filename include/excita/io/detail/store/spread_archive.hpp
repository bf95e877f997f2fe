#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "excita/io/detail/ranks/row_blocks.hpp"
#include "excita/io/detail/ranks/shared_file.hpp"
#include "excita/io/detail/store/stored_archive.hpp"

// An archive of which each rank holds the numbers at its nodes, and the file that one process would write of
// it. Entries that are per_unknown are in the order of the nodes here. All ranks call together, inside a
// guard.
namespace excita::detail {

/// How many numbers lie side by side at each node; 0 if the entry does not go by node.
inline Index width_of(const Archive::Entry& entry) {
  return entry.per_unknown ? 1 : std::max(entry.per_node, 0);
}

/// How many numbers the file has for an entry.
inline Index whole_count(const Archive::Entry& entry, const MeshPart& part) {
  const Index nodes = std::ssize(part.whole_nodes), own = entry.numbers.size();
  if (width_of(entry) == 0) return own;
  if (own % (nodes * width_of(entry)) != 0) {
    throw InvalidInput("The entry \"", entry.name, "\" has ", own, " numbers, which is no multiple of ",
                       width_of(entry), " for each of this rank's ", nodes,
                       " nodes. Give put_per_node() the numbers of the ghosts too.");
  }
  return own / nodes * part.total_nodes;
}

/// Only rank 0's copy of what does not go by node is stored, so the others must have the same.
EXCITA_LAZY
void require_alike_on_ranks(const Archive& archive, const MeshPart& part) {
  std::string own;
  for (const Archive::Entry& entry : archive.entries) {
    std::string bytes = ArchiveFormat::head_of(entry, whole_count(entry, part));
    if (width_of(entry) == 0) ArchiveFormat::append_numbers(bytes, entry, 0, entry.numbers.size());
    append_bytes(own, crc32_of(bytes));
  }
  const std::string first = from_first_rank(*part.ranks, own);
  if (own == first) return;
  const auto alike = std::mismatch(own.begin(), own.end(), first.begin(), first.end()).first - own.begin();
  const std::size_t entry = std::min<std::size_t>(alike / 4, archive.entries.size() - 1);
  throw InvalidInput(
      "The ranks save different things at the entry \"", archive.entries[entry].name,
      "\", which could not be loaded on another number of them. In your save(), give numbers by node to "
      "Archive::put_per_node(), and make all others the same on every rank.");
}

EXCITA_LAZY
void write_from_parts(const ArchiveFormat& format, const Path& path, const Archive& archive,
                      const MeshPart& part) {
  require_alike_on_ranks(archive, part);
  Index end = ArchiveFormat::header_size;
  for (const Archive::Entry& entry : archive.entries) {
    end += std::ssize(ArchiveFormat::head_of(entry, 0)) +
           whole_count(entry, part) * ArchiveFormat::size_of(entry.type);
  }
  const Index length = end + Index{ArchiveFormat::checksum_size};
  const RowBlocks blocks = blocks_of_own_nodes(part);
  SharedFile file(*part.ranks, path, length);
  PiecewiseChecksum checksum;
  Index at = 0;
  const auto put = [&](Index offset, const std::string& bytes) {
    file.write(offset, bytes);
    checksum.add(offset, bytes);
  };
  const auto put_once = [&](const std::string& bytes) {
    if (part.ranks->rank() == 0) put(at, bytes);
    at += std::ssize(bytes);
  };
  put_once(format.header(length));
  for (const Archive::Entry& entry : archive.entries) {
    std::string bytes = ArchiveFormat::head_of(entry, whole_count(entry, part));
    if (width_of(entry) == 0) ArchiveFormat::append_numbers(bytes, entry, 0, entry.numbers.size());
    put_once(bytes);
    const Index count = width_of(entry) * std::ssize(part.whole_nodes),
                row = width_of(entry) * ArchiveFormat::size_of(entry.type);
    for (Index first = 0; count > 0 && first < entry.numbers.size(); first += count) {
      bytes.clear();
      ArchiveFormat::append_numbers(bytes, entry, first, count);
      put(at + blocks.first() * row, blocks.collected(bytes, row));
      at += blocks.total() * row;
    }
  }
  std::string last;
  append_bytes(last, checksum.of_all(*part.ranks, end));
  if (part.ranks->rank() == 0) file.write(end, last);
  file.finish(Survives::machine);
}

/// Each rank gets the numbers at all its nodes. Entries that cannot be over this mesh's nodes stay empty.
EXCITA_LAZY
Archive read_into_parts(const ArchiveFormat& format, const Path& path, const MeshPart& part, int space_dim) {
  require_one_path(*part.ranks, path);
  const StoredArchive file(format, path, part.ranks.get());
  const RowBlocks blocks(*part.ranks, part.total_nodes, part.whole_nodes);
  Archive archive;
  for (const StoredArchive::Item& item : file.items()) {
    const Index width = item.entry.name == "space/nodes" ? space_dim : width_of(item.entry);
    Archive::Entry& entry = archive.entries.emplace_back(width == 0 ? file.whole(item) : item.entry);
    if (width == 0 || item.count % width != 0 || item.count / width % blocks.total() != 0) continue;
    for (Index first = 0; first < item.count; first += width * blocks.total()) {
      const std::string block = file.stored(item, first + width * blocks.first(), width * blocks.size());
      ArchiveFormat::add_numbers(entry, blocks.handed_out(block, width * ArchiveFormat::size_of(entry.type)));
    }
  }
  return archive;
}

}  // namespace excita::detail
