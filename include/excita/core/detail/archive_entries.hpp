#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/archive.hpp"

// Entries of an Archive that are not plain numbers.
namespace excita::detail {

inline const Buffer<double>& required(const Archive& archive, std::string_view name) {
  const Archive::Entry* entry = archive.find(name);
  if (entry == nullptr) Archive::refuse(name);
  return entry->numbers;
}

inline void put_text(Archive& archive, const std::string& name, std::string_view words) {
  for (Archive::Entry& entry = archive.put(name, {}, Archive::Type::byte); const char c : words)
    entry.numbers.push_back(static_cast<unsigned char>(c));
}

inline std::string get_text(const Archive& archive, std::string_view name) {
  std::string words;
  for (const double code : required(archive, name))
    words += code >= 0 && code < 256 ? static_cast<char>(static_cast<int>(code)) : '?';
  return words;
}

inline void put_whole(Archive& archive, const std::string& name, std::uint64_t number) {
  const std::array<double, 2> halves{static_cast<double>(number & 0xFFFFFFFFU),
                                     static_cast<double>(number >> 32U)};
  archive.put(name, halves, Archive::Type::uint32);
}

inline std::uint64_t get_whole(const Archive& archive, std::string_view name) {
  double low = 0, high = 0;
  if (!archive.get(name, low, high) || archive.find(name)->type != Archive::Type::uint32)
    Archive::refuse(name);
  return static_cast<std::uint64_t>(low) | static_cast<std::uint64_t>(high) << 32U;
}

/// Adds the entries of `part`, with a prefix before their names.
EXCITA_LAZY
void put_part(Archive& archive, std::string_view prefix, Archive part) {
  for (Archive::Entry& entry : part.entries)
    archive.entries.emplace_back(std::move(entry)).name.insert(0, prefix);
}

/// The reverse of put_part().
EXCITA_LAZY
Archive get_part(const Archive& archive, std::string_view prefix) {
  Archive part{.lane = archive.lane};
  for (const Archive::Entry& entry : archive.entries) {
    if (entry.name.starts_with(prefix)) part.entries.emplace_back(entry).name.erase(0, prefix.size());
  }
  return part;
}

/// The entries "prefix0...", "prefix1..." and so on as an archive for each number, without that. It takes
/// linear time, which find() for each would not.
EXCITA_LAZY
std::vector<Archive> numbered_parts(const Archive& archive, std::string_view prefix) {
  std::vector<Archive> parts;
  for (const Archive::Entry& entry : archive.entries) {
    if (!entry.name.starts_with(prefix)) continue;
    const std::size_t end = std::min(entry.name.find('/', prefix.size()), entry.name.size());
    if (entry.name.compare(0, end, text(prefix, parts.size())) == 0) parts.emplace_back();
    if (entry.name.compare(0, end, text(prefix, parts.size() - 1)) != 0) Archive::refuse(entry.name);
    parts.back().entries.emplace_back(entry).name.erase(0, end);
  }
  return parts;
}

}  // namespace excita::detail
