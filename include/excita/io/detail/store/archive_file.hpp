#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "excita/core/archive.hpp"
#include "excita/io/detail/byte_order.hpp"
#include "excita/io/detail/files.hpp"
#include "excita/io/detail/store/checksum.hpp"

// An Archive on disk, in the layout that docs/files.md gives.
namespace excita::detail {

/// One kind of file, in the newest version that this library writes.
struct ArchiveFormat {
  std::string_view kind;  ///< At most 12 letters.
  std::uint32_t version;
  std::string_view alternative = "use an earlier one";  ///< To copying a damaged file again.

  static constexpr std::string_view magic{
      "\x89"
      "excita\n"};
  static constexpr std::size_t version_at = 20, length_at = 24, header_size = 32, checksum_size = 4;

  std::string signature() const {
    return text(magic, kind).append(version_at - magic.size() - kind.size(), ' ');
  }

  EXCITA_LAZY
  void write(const Path& path, const Archive& archive) const {
    write_file(path, encoded(archive), Survives::machine);
  }
  Archive read(const Path& path) const { return decoded(read_file(path), path); }

  EXCITA_LAZY
  std::string encoded(const Archive& archive) const {
    std::string out(header_size, '\0');
    for (const Archive::Entry& entry : archive.entries) {
      out += head_of(entry, entry.numbers.size());
      append_numbers(out, entry, 0, entry.numbers.size());
    }
    out.replace(0, header_size, header(out.size() + checksum_size));
    append_bytes(out, crc32_of(out));
    return out;
  }

  /// Errors name `path`.
  EXCITA_LAZY
  Archive decoded(std::string_view bytes, const Path& path) const {
    check_length(path, bytes, bytes.size());
    const std::size_t end = bytes.size() - checksum_size;
    check_contents(path, bytes, crc32_of(bytes.substr(0, end)), bytes.substr(end));
    std::string_view rest = bytes.substr(header_size, end - header_size);
    const auto take = [&](std::uint64_t count, std::size_t size = 1) {
      if (count > rest.size() / size) refuse_entry(path, rest.data() - bytes.data());
      return std::exchange(rest, rest.substr(count * size)).substr(0, count * size);
    };
    Archive archive;
    while (!rest.empty()) {
      Archive::Entry entry;
      const std::uint64_t count = take_head(path, take, entry);
      add_numbers(entry, take(count, size_of(entry.type)));
      if (!archive.entries.empty() && is_mark_of(archive.entries.back(), entry)) {
        entry.per_node = width_in(path, archive.entries.back());
        archive.entries.pop_back();
      }
      archive.entries.push_back(std::move(entry));
    }
    return archive;
  }

  // The pieces of a file, for those who write or read it bit by bit.

  EXCITA_LAZY
  std::string header(std::uint64_t length) const {
    std::string out = signature();
    append_bytes(out, version);
    append_bytes(out, length);
    return out;
  }

  /// What stands before an entry's numbers. Its per_node is an entry of its own, which older readers skip.
  EXCITA_LAZY
  static std::string head_of(const Archive::Entry& entry, std::uint64_t count) {
    std::string out;
    const auto append = [&](const std::string& name, Archive::Type type, bool flag, std::uint64_t numbers) {
      append_bytes(out, static_cast<std::uint16_t>(name.size()));
      out += name;
      append_bytes(out, static_cast<std::uint8_t>(type));
      append_bytes(out, static_cast<std::uint8_t>(flag));
      append_bytes(out, numbers);
    };
    if (entry.per_node > 0) {
      append(text(mark_prefix, entry.name), Archive::Type::uint32, false, 1);
      append_bytes(out, static_cast<std::uint32_t>(entry.per_node));
    }
    append(entry.name, entry.type, entry.per_unknown, count);
    return out;
  }

  /// take(count) gives the next bytes. Returns how many numbers follow.
  template <class Take>
  std::uint64_t take_head(const Path& path, const Take& take, Archive::Entry& entry) const {
    entry.name = take(from_bytes<std::uint16_t>(take(2).data()));
    entry.type = static_cast<Archive::Type>(take(1)[0]);
    entry.per_unknown = take(1)[0] != 0;
    if (entry.type > Archive::Type::byte) refuse(path, "an entry has an unknown type");
    return from_bytes<std::uint64_t>(take(8).data());
  }

  static bool is_mark_of(const Archive::Entry& mark, const Archive::Entry& next) {
    return mark.name.starts_with(mark_prefix) &&
           std::string_view(mark.name).substr(mark_prefix.size()) == next.name;
  }

  int width_in(const Path& path, const Archive::Entry& mark) const {
    if (mark.type != Archive::Type::uint32 || mark.numbers.size() != 1 || mark.numbers[0] >= 0x1p31)
      refuse(path, text("the entry \"", mark.name, "\" is damaged"));
    return static_cast<int>(mark.numbers[0]);
  }

  static Index size_of(Archive::Type type) {
    return type == Archive::Type::float64 ? 8 : type == Archive::Type::byte ? 1 : 4;
  }

  EXCITA_LAZY
  static void append_numbers(std::string& out, const Archive::Entry& entry, Index first, Index count) {
    with_type(entry.type, [&]<class T>(T /*type*/) {
      for (Index k = first; k < first + count; ++k) append_bytes(out, static_cast<T>(entry.numbers[k]));
    });
  }

  EXCITA_LAZY
  static void add_numbers(Archive::Entry& entry, std::string_view stored) {
    with_type(entry.type, [&]<class T>(T /*type*/) {
      const Index first = entry.numbers.size(), count = std::ssize(stored) / Index{sizeof(T)};
      entry.numbers.resize(first + count);
      for (Index k = 0; k < count; ++k) entry.numbers[first + k] = from_bytes<T>(&stored[k * sizeof(T)]);
    });
  }

  /// `start` has the header, or all of a shorter file.
  EXCITA_LAZY
  void check_length(const Path& path, std::string_view start, std::uint64_t size) const {
    if (!signature().starts_with(start.substr(0, version_at)))
      throw FileError(path.string(), " is no ", kind,
                      " of excita, or its first bytes were altered. Check the path.");
    if (size < header_size + checksum_size) refuse(path, text("the file ends early, after ", size, " bytes"));
    const auto length = from_bytes<std::uint64_t>(&start[length_at]);
    if (length != size) {
      refuse(path, text(length > size ? "the file ends early" : "the file was altered", ": it has ", size,
                        " bytes, and declares ", length));
    }
  }

  /// `checksum` is that of all but the `last` bytes.
  EXCITA_LAZY
  void check_contents(const Path& path, std::string_view start, std::uint32_t checksum,
                      std::string_view last) const {
    if (checksum != from_bytes<std::uint32_t>(last.data()))
      refuse(path, "the checksum fails, so the file was altered or damaged");
    if (const auto found = from_bytes<std::uint32_t>(&start[version_at]); found < 1 || found > version) {
      throw FileError(path.string(), " is a ", kind, " of version ", found,
                      ", and this program reads up to version ", version, ". Build it with a newer excita.");
    }
  }

  [[noreturn]] void refuse(const Path& path, const std::string& cause) const {
    throw FileError(path.string(), ": ", cause, ". Copy the ", kind, " again, in binary mode, or ",
                    alternative, ".");
  }

  [[noreturn]] void refuse_entry(const Path& path, Index byte) const {
    refuse(path, text("an entry at byte ", byte, " is damaged"));
  }

 private:
  static constexpr std::string_view mark_prefix = "per_node/";

  template <class Action>
  static void with_type(Archive::Type type, const Action& action) {
    if (type == Archive::Type::float64) action(double{});
    if (type == Archive::Type::float32) action(float{});
    if (type == Archive::Type::uint32) action(std::uint32_t{});
    if (type == Archive::Type::byte) action(std::uint8_t{});
  }
};

}  // namespace excita::detail
