#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "excita/core/archive.hpp"
#include "excita/io/detail/byte_order.hpp"
#include "excita/io/detail/files.hpp"

// An Archive on disk, in the layout that docs/files.md gives.
namespace excita::detail {

/// The CRC-32 of zlib and PNG, here so that checkpoints need no package.
inline std::uint32_t crc32_of(std::string_view bytes) {
  std::array<std::array<std::uint32_t, 256>, 4> tables{};  // of a byte that 0, 1, 2 and 3 more follow
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t remainder = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) remainder = remainder >> 1U ^ (remainder % 2 == 1 ? 0xEDB88320 : 0);
      table[byte] = remainder;
    }
  }
  std::uint32_t crc = ~0U;
  for (; bytes.size() >= 4; bytes.remove_prefix(4)) {
    crc ^= from_bytes<std::uint32_t>(bytes.data());
    crc = tables[3][crc & 255U] ^ tables[2][crc >> 8U & 255U] ^ tables[1][crc >> 16U & 255U] ^
          tables[0][crc >> 24U];
  }
  for (const char byte : bytes) crc = crc >> 8U ^ tables[0][(crc ^ static_cast<unsigned char>(byte)) & 255U];
  return ~crc;
}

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
    std::string out = signature();
    append_bytes(out, version);
    out.resize(header_size);
    for (const Archive::Entry& entry : archive.entries) {
      append_bytes(out, static_cast<std::uint16_t>(entry.name.size()));
      out += entry.name;
      append_bytes(out, static_cast<std::uint8_t>(entry.type));
      append_bytes(out, static_cast<std::uint8_t>(entry.per_unknown));
      append_bytes(out, static_cast<std::uint64_t>(entry.numbers.size()));
      with_type(entry.type, [&]<class T>(T /*type*/) {
        for (const double number : entry.numbers) append_bytes(out, static_cast<T>(number));
      });
    }
    std::string length;
    append_bytes(length, std::uint64_t{out.size() + checksum_size});
    out.replace(length_at, length.size(), length);
    append_bytes(out, crc32_of(out));
    return out;
  }

  /// Errors name `path`.
  EXCITA_LAZY
  Archive decoded(std::string_view bytes, const Path& path) const {
    std::string_view rest = checked_body(path, bytes);
    const auto take = [&](std::uint64_t count, std::size_t size = 1) {
      if (count > rest.size() / size)
        refuse(path, text("an entry at byte ", rest.data() - bytes.data(), " is damaged"));
      return std::exchange(rest, rest.substr(count * size)).substr(0, count * size);
    };
    Archive archive;
    while (!rest.empty()) {
      Archive::Entry& entry = archive.entries.emplace_back();
      entry.name = take(from_bytes<std::uint16_t>(take(2).data()));
      entry.type = static_cast<Archive::Type>(take(1)[0]);
      entry.per_unknown = take(1)[0] != 0;
      if (entry.type > Archive::Type::byte) refuse(path, "an entry has an unknown type");
      with_type(entry.type, [&]<class T>(T /*type*/) {
        const std::string_view stored = take(from_bytes<std::uint64_t>(take(8).data()), sizeof(T));
        entry.numbers.resize(static_cast<Index>(stored.size() / sizeof(T)));
        for (Index k = 0; k < entry.numbers.size(); ++k)
          entry.numbers[k] = from_bytes<T>(&stored[k * sizeof(T)]);
      });
    }
    return archive;
  }

 private:
  template <class Action>
  static void with_type(Archive::Type type, const Action& action) {
    if (type == Archive::Type::float64) action(double{});
    if (type == Archive::Type::float32) action(float{});
    if (type == Archive::Type::uint32) action(std::uint32_t{});
    if (type == Archive::Type::byte) action(std::uint8_t{});
  }

  [[noreturn]] void refuse(const Path& path, const std::string& cause) const {
    throw FileError(path.string(), ": ", cause, ". Copy the ", kind, " again, in binary mode, or ",
                    alternative, ".");
  }

  std::string_view checked_body(const Path& path, std::string_view bytes) const {
    if (!signature().starts_with(bytes.substr(0, version_at)))
      throw FileError(path.string(), " is no ", kind,
                      " of excita, or its first bytes were altered. Check the path.");
    if (bytes.size() < header_size + checksum_size)
      refuse(path, text("the file ends early, after ", bytes.size(), " bytes"));
    const auto length = from_bytes<std::uint64_t>(&bytes[length_at]);
    if (length != bytes.size()) {
      refuse(path, text(length > bytes.size() ? "the file ends early" : "the file was altered", ": it has ",
                        bytes.size(), " bytes, and declares ", length));
    }
    const std::size_t end = bytes.size() - checksum_size;
    if (crc32_of(bytes.substr(0, end)) != from_bytes<std::uint32_t>(&bytes[end]))
      refuse(path, "the checksum fails, so the file was altered or damaged");
    if (const auto found = from_bytes<std::uint32_t>(&bytes[version_at]); found < 1 || found > version) {
      throw FileError(path.string(), " is a ", kind, " of version ", found,
                      ", and this program reads up to version ", version, ". Build it with a newer excita.");
    }
    return bytes.substr(header_size, end - header_size);
  }
};

}  // namespace excita::detail
