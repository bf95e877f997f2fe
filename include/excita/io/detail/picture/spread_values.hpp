#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "excita/core/detail/collective.hpp"

// Order statistics of finite values that lie on several ranks. All ranks ask together.
namespace excita::detail {

/// The values that would stand at these places if all were sorted. `own` is sorted. Each round of counting
/// fixes four more bits of each answer.
template <std::size_t Count>
std::array<double, Count> values_at_places(Communicator& ranks, std::span<const double> own,
                                           const std::array<Index, Count>& places) {
  constexpr std::uint64_t sign = std::uint64_t{1} << 63U, digits = 16;
  // Keys rise with the values.
  const auto key_of = [](double value) {
    const auto bits = std::bit_cast<std::uint64_t>(value == 0 ? 0.0 : value);
    return bits >= sign ? ~bits : bits | sign;
  };
  std::array<std::uint64_t, Count> keys{};
  for (std::uint64_t unit = sign / 8; unit > 0; unit /= digits) {
    std::array<double, Count * digits> below{};
    for (std::size_t k = 0; k < below.size(); ++k) {
      const auto is_below = [&](double value) {
        return key_of(value) < keys[k / digits] + k % digits * unit;
      };
      below[k] = static_cast<double>(std::partition_point(own.begin(), own.end(), is_below) - own.begin());
    }
    ranks.combine(Combination::sum, below);
    for (std::size_t k = 0; k < below.size(); ++k) {
      if (k % digits > 0 && below[k] <= static_cast<double>(places[k / digits])) keys[k / digits] += unit;
    }
  }
  std::array<double, Count> values{};
  for (std::size_t k = 0; k < Count; ++k)
    values[k] = std::bit_cast<double>(keys[k] >= sign ? keys[k] - sign : ~keys[k]);
  return values;
}

/// The `count` greatest of sign * value, of which `edge` is the least.
EXCITA_LAZY
std::vector<double> outermost(Communicator& ranks, std::span<const double> own, int sign, double edge,
                              Index count) {
  std::vector<double> beyond;
  for (const double value : own) {
    if (sign * value > edge) beyond.push_back(sign * value);
  }
  beyond = ranks.gathered(beyond);
  beyond.resize(count, edge);
  return beyond;
}

}  // namespace excita::detail
