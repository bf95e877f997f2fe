#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <span>

#include "excita/core/detail/finite.hpp"
#include "excita/io/picture_options.hpp"

namespace excita::detail {

using Colour = std::array<std::uint8_t, 3>;

inline constexpr Colour paper_colour{255, 255, 255}, ink_colour{30, 30, 36}, non_finite_colour{170, 170, 170};

inline Colour mixed(const Colour& from, const Colour& to, double share) {
  const auto channel = [&](int k) { return static_cast<std::uint8_t>(from[k] + share * (to[k] - from[k])); };
  return {channel(0), channel(1), channel(2)};
}

/// Ink or paper, whichever stands out more against a colour.
inline Colour contrasting(const Colour& colour) {
  return 0.3 * colour[0] + 0.59 * colour[1] + 0.11 * colour[2] < 105 ? paper_colour : ink_colour;
}

/// Colours at equal distances along a map. The sequential one grows steadily lighter, so it reads in grey and
/// for colour-blind eyes. The middle of the diverging one is not white, so that a domain's outline shows.
inline std::span<const Colour> stops_of(ColourMap map) {
  static constexpr std::array<Colour, 6> sequential{
      {{12, 14, 52}, {66, 32, 122}, {152, 46, 124}, {226, 88, 70}, {250, 168, 54}, {254, 246, 190}}};
  static constexpr std::array<Colour, 5> diverging{
      {{22, 56, 134}, {98, 154, 208}, {234, 232, 230}, {226, 126, 98}, {132, 14, 40}}};
  static constexpr std::array<Colour, 7> cyclic{{{70, 44, 128},
                                                 {48, 116, 186},
                                                 {96, 188, 168},
                                                 {232, 222, 140},
                                                 {232, 136, 76},
                                                 {170, 58, 112},
                                                 {70, 44, 128}}};
  if (map == ColourMap::sequential) return sequential;
  return map == ColourMap::diverging ? std::span<const Colour>(diverging) : cyclic;
}

/// The colour at a share of a map's length, from 0 to 1.
inline Colour colour_at(double share, ColourMap map = ColourMap::sequential) {
  const std::span<const Colour> stops = stops_of(map);
  const double position = std::clamp(share, 0.0, 1.0) * static_cast<double>(stops.size() - 1);
  const int stop = std::min(static_cast<int>(position), static_cast<int>(stops.size()) - 2);
  return mixed(stops[stop], stops[stop + 1], position - stop);
}

/// The number nearest to `reference` that differs from `value` by whole periods. A period of 0 means none.
inline double unwrapped(double value, double reference, double period) {
  return period > 0 && is_finite(reference) ? value - period * std::round((value - reference) / period)
                                            : value;
}

/// Turns values into colours.
class ColourScale {
 public:
  EXCITA_RARE ColourScale(const ValueRange& range, ColourMap map)
      : range_(range), is_cyclic_(map == ColourMap::cyclic) {
    for (int k = 0; k <= steps; ++k) table_[k] = colour_at(static_cast<double>(k) / steps, map);
  }

  const ValueRange& range() const { return range_; }
  double width() const { return range_.upper - range_.lower; }
  /// 0 unless the colours are cyclic.
  double period() const { return is_cyclic_ ? width() : 0; }
  double share_of(double value) const { return (value - range_.lower) / width(); }

  Colour at_share(double share) const {
    if (!is_finite(share)) return non_finite_colour;
    const double inside = is_cyclic_ ? share - std::floor(share) : std::clamp(share, 0.0, 1.0);
    return table_[static_cast<int>(inside * (2 * steps) + 1) / 2];
  }

 private:
  static constexpr int steps = 1024;

  ValueRange range_;
  bool is_cyclic_;
  std::array<Colour, steps + 1> table_{};
};

}  // namespace excita::detail
