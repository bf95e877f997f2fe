#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "excita/random/detail/normal_table.hpp"

namespace excita::detail {

/// Some of the sites of one row, in any order. Only the quads that hold them are drawn.
struct KeyedNormals {
  /// The sites 0, 1, ...
  KeyedNormals(Index count, std::int32_t row) : table(NormalTable::consecutive(count, row)) {}

  EXCITA_RARE KeyedNormals(std::span<const Index> sites, std::int32_t row) {
    Buffer<Index> quads;
    for (const Index site : sites) quads.push_back(site / 4);
    std::sort(quads.begin(), quads.end());
    quads.resize(std::unique(quads.begin(), quads.end()) - quads.begin());
    table = NormalTable(quads.size());
    for (Index q = 0; q < quads.size(); ++q) table.set(q, {static_cast<std::int32_t>(quads[q]), row, 0});
    for (const Index site : sites) {
      const Index quad = std::lower_bound(quads.begin(), quads.end(), site / 4) - quads.begin();
      places.push_back(static_cast<std::uint32_t>(4 * quad + site % 4));
    }
    places.resize(round_up(places.size(), padding_unit));
  }

  /// A pack of doubles or floats from what the table has drawn: the entries from `entry` on of a vector with
  /// Lanes samples side by side at each site.
  template <class P, int Lanes>
  EXCITA_INLINE P load(const float* drawn, Index entry) const {
    if (places.size() == 0) return load_as<P>(drawn + entry);
    if constexpr (Lanes % P::width == 0) {
      return load_as<P>(drawn + Index{places[entry / Lanes]} * Lanes + entry % Lanes);
    } else {
      std::array<float, P::width> picked;
      for (Index k = 0; k < P::width; ++k)
        picked[k] = drawn[Index{places[(entry + k) / Lanes]} * Lanes + (entry + k) % Lanes];
      return load_as<P>(picked.data());
    }
  }

  NormalTable table;
  Buffer<std::uint32_t> places;  ///< Of each site in the table. Empty if they are in order.
};

}  // namespace excita::detail
