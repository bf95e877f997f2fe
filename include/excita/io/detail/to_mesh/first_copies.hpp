#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

#include "excita/core/detail/buffer.hpp"
#include "excita/mesh/facets.hpp"

namespace excita::detail {

/// For each simplex, the first that has the same vertices. Only those that share a hash are sorted.
template <std::size_t Count>
std::vector<int> first_copies(const std::vector<std::array<int, Count>>& all) {
  const int bits = static_cast<int>(std::bit_width(16 * all.size() + 1));
  const auto hash = [&](const std::array<int, Count>& simplex) {
    std::uint64_t sum = 0;
    for (const std::uint64_t node : simplex)
      sum += (node * 0x9E3779B97F4A7C15U >> 32U) * (node + 0xBF58476D1CE4E5B9U);
    return sum >> (64 - bits);
  };
  std::vector<bool> seen(std::size_t{1} << bits), shared = seen;
  for (const auto& simplex : all) (seen[hash(simplex)] ? shared : seen)[hash(simplex)] = true;
  std::vector<int> first(all.size());
  Buffer<Numbered<Count>> suspects;
  for (int k = 0; k < std::ssize(all); ++k) {
    first[k] = k;
    if (shared[hash(all[k])]) suspects.push_back({sorted(all[k]), k});
  }
  std::sort(suspects.begin(), suspects.end());
  for (Index k = 1; k < suspects.size(); ++k) {
    if (suspects[k].vertices == suspects[k - 1].vertices)
      first[suspects[k].number] = first[suspects[k - 1].number];
  }
  return first;
}

}  // namespace excita::detail
