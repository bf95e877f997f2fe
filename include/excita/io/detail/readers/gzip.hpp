#pragma once

#if defined(EXCITA_HAS_ZLIB)
#include <zlib.h>
#endif

#include <algorithm>
#include <memory>
#include <new>
#include <string>
#include <string_view>

#include "excita/core/error.hpp"

namespace excita::detail {

constexpr bool is_gzipped(std::string_view bytes) { return bytes.starts_with("\x1F\x8B"); }

/// Unpacks a gzip file, or several that were joined. Content of more than `most_bytes` is refused.
EXCITA_LAZY
std::string gunzipped([[maybe_unused]] std::string_view packed, const std::string& name,
                      [[maybe_unused]] double most_bytes) {
#if defined(EXCITA_HAS_ZLIB)
  constexpr std::size_t chunk = 1U << 18U;
  constexpr int gzip_window = 16 + MAX_WBITS;
  z_stream stream{};
  if (inflateInit2(&stream, gzip_window) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  std::string bytes;
  for (int status = Z_OK; status != Z_STREAM_END || is_gzipped(packed);) {
    if (status == Z_STREAM_END) inflateReset(&stream);
    const std::size_t filled = bytes.size(), offered = std::min(packed.size(), chunk);
    const std::size_t room = std::min(chunk, filled + 256);
    bytes.resize(filled + room);
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
    stream.next_out = reinterpret_cast<Bytef*>(&bytes[filled]);
    stream.avail_in = offered;
    stream.avail_out = room;
    status = inflate(&stream, Z_NO_FLUSH);
    packed.remove_prefix(offered - stream.avail_in);
    bytes.resize(filled + room - stream.avail_out);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw FileError(name, ": the gzip archive ", status == Z_BUF_ERROR ? "ends early" : "is damaged",
                      ". Copy or pack it again.");
    }
    if (static_cast<double>(bytes.size()) > most_bytes) {
      throw FileError(name, ": the gzip archive unpacks to more than the limit of ", most_bytes / 1e6,
                      " MB. Give this program more memory, or use a smaller file.");
    }
  }
  return bytes;
#else
  throw MissingPackage(text("The gzipped file ", name), "zlib (zlib1g-dev)", "-DEXCITA_HAS_ZLIB -lz");
#endif
}

}  // namespace excita::detail
