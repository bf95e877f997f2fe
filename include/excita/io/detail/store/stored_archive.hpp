#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/detail/store/archive_file.hpp"

namespace excita::detail {

/// An archive's file, checked and listed, for those who cannot hold all of it.
class StoredArchive {
 public:
  struct Item {
    Archive::Entry entry;  ///< Without its numbers.
    Index offset = 0, count = 0;
  };

  /// With `ranks`, all of them build it together, and each reads a share for the checksum.
  EXCITA_LAZY
  StoredArchive(const ArchiveFormat& format, Path path, Communicator* ranks = nullptr)
      : format_(format), path_(std::move(path)), file_(::open(path_.c_str(), O_RDONLY | O_CLOEXEC)) {
    const Index length = file_.is_open() ? ::lseek(file_.number(), 0, SEEK_END) : -1;
    if (length < 0) refuse_to_read(path_);
    const std::string header = bytes(0, std::min<Index>(length, ArchiveFormat::header_size));
    format_.check_length(path_, header, length);
    const Index end = length - Index{ArchiveFormat::checksum_size};
    format_.check_contents(path_, header, checksum(end, ranks), bytes(end, length - end));
    list_items(end);
  }

  const std::vector<Item>& items() const { return items_; }

  /// Some of an item's numbers, as they are stored.
  std::string stored(const Item& item, Index first, Index count) const {
    const Index size = ArchiveFormat::size_of(item.entry.type);
    return bytes(item.offset + first * size, count * size);
  }

  Archive::Entry whole(const Item& item) const {
    Archive::Entry entry = item.entry;
    ArchiveFormat::add_numbers(entry, stored(item, 0, item.count));
    return entry;
  }

 private:
  EXCITA_LAZY
  std::string bytes(Index offset, Index count) const {
    std::string found(count, '\0');
    for (Index done = 0; done < count;) {
      const ssize_t more = ::pread(file_.number(), &found[done], count - done, offset + done);
      if (more == 0) format_.refuse(path_, "the file ends early");
      if (more < 0 && errno != EINTR) refuse_to_read(path_);
      done += std::max<Index>(more, 0);
    }
    return found;
  }

  EXCITA_LAZY
  std::uint32_t checksum(Index length, Communicator* ranks) const {
    constexpr Index at_once = 1 << 20;
    const int rank = ranks != nullptr ? ranks->rank() : 0, size = ranks != nullptr ? ranks->size() : 1;
    PiecewiseChecksum sum;
    for (Index at = length * rank / size, end = length * (rank + 1) / size; at < end; at += at_once)
      sum.add(at, bytes(at, std::min(at_once, end - at)));
    return ranks != nullptr ? sum.of_all(*ranks, length) : sum.so_far();
  }

  EXCITA_LAZY
  void list_items(Index end) {
    Index at = ArchiveFormat::header_size;
    const auto length_of = [&](std::uint64_t count, Index size) {
      if (count > static_cast<std::uint64_t>((end - at) / size)) format_.refuse_entry(path_, at);
      return static_cast<Index>(count) * size;
    };
    const auto take = [&](std::size_t count) {
      const Index length = length_of(count, 1);
      return bytes(std::exchange(at, at + length), length);
    };
    while (at < end) {
      Item item;
      const std::uint64_t count = format_.take_head(path_, take, item.entry);
      item.offset = at, item.count = static_cast<Index>(count);
      at += length_of(count, ArchiveFormat::size_of(item.entry.type));
      if (!items_.empty() && ArchiveFormat::is_mark_of(items_.back().entry, item.entry)) {
        item.entry.per_node = format_.width_in(path_, whole(items_.back()));
        items_.pop_back();
      }
      items_.push_back(std::move(item));
    }
  }

  ArchiveFormat format_;
  Path path_;
  Descriptor file_;
  std::vector<Item> items_;
};

}  // namespace excita::detail
