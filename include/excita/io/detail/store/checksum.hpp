#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "excita/core/detail/collective.hpp"
#include "excita/io/detail/byte_order.hpp"

// The CRC-32 of zlib and PNG, here so that checkpoints need no package. It is the remainder of a polynomial
// over GF(2), and its highest bit is the coefficient of 1.
namespace excita::detail {

inline std::uint32_t times_x(std::uint32_t remainder) {
  return remainder >> 1U ^ (remainder % 2 == 1 ? 0xEDB88320 : 0);
}

inline std::uint32_t crc32_of(std::string_view bytes) {
  static const auto tables = [] {
    std::array<std::array<std::uint32_t, 256>, 4> made{};  // of a byte that 0, 1, 2 and 3 more follow
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      std::uint32_t remainder = byte;
      for (auto& table : made) {
        for (int bit = 0; bit < 8; ++bit) remainder = times_x(remainder);
        table[byte] = remainder;
      }
    }
    return made;
  }();
  std::uint32_t crc = ~0U;
  for (; bytes.size() >= 4; bytes.remove_prefix(4)) {
    crc ^= from_bytes<std::uint32_t>(bytes.data());
    crc = tables[3][crc & 255U] ^ tables[2][crc >> 8U & 255U] ^ tables[1][crc >> 16U & 255U] ^
          tables[0][crc >> 24U];
  }
  for (const char byte : bytes) crc = crc >> 8U ^ tables[0][(crc ^ static_cast<unsigned char>(byte)) & 255U];
  return ~crc;
}

/// The CRC-32 of bytes whose pieces lie on several ranks, by crc(A B) = crc(A) x^(8 |B|) + crc(B).
class PiecewiseChecksum {
 public:
  /// Each byte is added once, on any rank and in any order.
  EXCITA_LAZY
  void add(Index offset, std::string_view bytes) {
    const Index end = offset + std::ssize(bytes);
    if (end > end_) sum_ = followed_by(sum_, end - end_), end_ = end;
    sum_ ^= followed_by(crc32_of(bytes), end_ - end);
  }

  /// Of the bytes up to the last that was added, if one process has them all.
  std::uint32_t so_far() const { return sum_; }

  /// All ranks ask together.
  EXCITA_LAZY
  std::uint32_t of_all(Communicator& ranks, Index length) const {
    const double own = followed_by(sum_, length - end_);
    std::uint32_t sum = 0;
    for (const double each : ranks.gathered({&own, 1})) sum ^= static_cast<std::uint32_t>(each);
    return sum;
  }

 private:
  static std::uint32_t product(std::uint32_t a, std::uint32_t b) {
    std::uint32_t sum = 0;
    for (; a != 0; a <<= 1U, b = times_x(b)) sum ^= a >> 31U == 1 ? b : 0;
    return sum;
  }

  EXCITA_LAZY
  static std::uint32_t followed_by(std::uint32_t crc, Index bytes) {
    static const auto powers = [] {
      std::array<std::uint32_t, 63> squares{1U << 23U};  // x^8, x^16, x^32 and so on
      for (std::size_t k = 1; k < squares.size(); ++k) squares[k] = product(squares[k - 1], squares[k - 1]);
      return squares;
    }();
    for (std::size_t k = 0; bytes > 0; bytes /= 2, ++k) crc = bytes % 2 == 1 ? product(crc, powers[k]) : crc;
    return crc;
  }

  std::uint32_t sum_ = 0;
  Index end_ = 0;
};

}  // namespace excita::detail
