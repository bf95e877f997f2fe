#pragma once

#if defined(EXCITA_HAS_ZLIB)
#include <zlib.h>
#endif

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/scalar_type.hpp"
#include "excita/io/detail/vtk/base64.hpp"

namespace excita::detail {

/// The bytes of one array in a VTK XML file, raw or as base64.
class VtkPayload {
 public:
  /// `place` serves the errors.
  VtkPayload(const Scanner& place, std::string_view stored, bool is_base64)
      : place_(place), rest_(stored), is_base64_(is_base64) {}

  /// A header says how long the data are or, if they are compressed, how long each block is. Zeros may
  /// follow the expected bytes, up to `padded_size`.
  std::string unpack(const ScalarType& header, std::endian order, bool is_compressed, double expected_size,
                     double padded_size) {
    const auto next_size = [&] { return header.decode(take(header.size).data(), order); };
    const auto check_size = [&](double found) {
      if (found < expected_size || found > padded_size) refuse_size(found, expected_size);
      return found;
    };
    if (!is_compressed) return without_padding(take(check_size(next_size())), expected_size);
    const double blocks = next_size(), block_size = next_size(), short_size = next_size();
    const double last_size = short_size > 0 ? short_size : block_size;
    check_size(blocks > 0 ? (blocks - 1) * block_size + last_size : 0);
    const std::vector<double> packed_sizes = header.decode_all(take(blocks * header.size), order);
    std::string bytes;
    for (const double& packed_size : packed_sizes)
      inflate(take(packed_size), &packed_size == &packed_sizes.back() ? last_size : block_size, bytes);
    return without_padding(std::move(bytes), expected_size);
  }

 private:
  std::string without_padding(std::string bytes, double size) const {
    if (bytes.find_first_not_of('\0', static_cast<std::size_t>(size)) != std::string::npos)
      refuse_size(static_cast<double>(bytes.size()), size);
    bytes.resize(static_cast<std::size_t>(size));
    return bytes;
  }

  [[noreturn]] void refuse_size(double found, double expected) const {
    place_.fail("an array holds ", found, " bytes where its counts need ", expected,
                ". Either a count exceeds the data or the file is damaged: export it again.");
  }

  std::string take(double size) {
    if (size > static_cast<double>(rest_.size() + decoded_.size())) place_.file()->fail_at_end();
    const auto count = static_cast<std::size_t>(size);
    if (!is_base64_) return std::string(std::exchange(rest_, rest_.substr(count)).substr(0, count));
    if (!decode_base64(rest_, decoded_, count)) {
      if (rest_.empty()) place_.file()->fail_at_end();
      place_.fail("an array's base64 text stops at \"", excerpt(rest_),
                  "\". The file is damaged: export it again.");
    }
    std::string beyond = decoded_.substr(count);
    decoded_.resize(count);
    return std::exchange(decoded_, std::move(beyond));
  }

  void inflate([[maybe_unused]] std::string_view packed, [[maybe_unused]] double size,
               [[maybe_unused]] std::string& out) const {
#if defined(EXCITA_HAS_ZLIB)
    // Deflate gains a factor of 1032 at most.
    if (size <= 1032 * static_cast<double>(packed.size())) {
      const std::size_t start = out.size();
      auto length = static_cast<uLongf>(size);
      out.resize(start + length);
      const int status = uncompress(reinterpret_cast<Bytef*>(&out[start]), &length,
                                    reinterpret_cast<const Bytef*>(packed.data()), packed.size());
      if (status == Z_OK && start + length == out.size()) return;
    }
    place_.fail("a compressed block does not unpack to the ", size,
                " bytes that it declares. The file is damaged: export it again.");
#else
    throw MissingPackage(text("The compressed file ", place_.file()->name()), "zlib (zlib1g-dev)",
                         "-DEXCITA_HAS_ZLIB -lz");
#endif
  }

  const Scanner& place_;
  std::string_view rest_;
  bool is_base64_;
  std::string decoded_;  // but not yet taken
};

}  // namespace excita::detail
