#pragma once

#include <array>
#include <cstdint>

#include "excita/core/detail/pack_hardware.hpp"

namespace excita::detail {

/// Philox4x32-10 (Salmon et al. 2011): four random words from a counter and a key.
/// Word is std::uint64_t or a pack of them. Its low 32 bits count and the rest is ignored, which is
/// how vector units multiply 32 by 32 bits.
template <class Word>
EXCITA_INLINE std::array<Word, 4> philox(std::array<Word, 4> counter, std::array<Word, 2> key) {
  EXCITA_UNROLL
  for (int round = 0; round < 10; ++round) {
    const Word first = multiply_low(counter[0], 0xD2511F53U);
    const Word second = multiply_low(counter[2], 0xCD9E8D57U);
    counter = {(second >> 32) ^ (counter[1] ^ key[0]), second, (first >> 32) ^ (counter[3] ^ key[1]), first};
    key = {key[0] + 0x9E3779B9U, key[1] + 0xBB67AE85U};
  }
  return counter;
}

}  // namespace excita::detail
