#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <span>
#include <vector>

#include "excita/core/detail/buffer.hpp"
#include "excita/io/detail/picture/checks.hpp"
#include "excita/io/detail/picture/spread_values.hpp"
#include "excita/space/field.hpp"

namespace excita::detail {

inline constexpr ValueRange empty_range{std::numeric_limits<double>::max(),
                                        std::numeric_limits<double>::lowest()};

inline ValueRange united(const ValueRange& a, const ValueRange& b) {
  return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)};
}

/// The least and the greatest of the finite values.
inline ValueRange extremes_of(const Eigen::VectorXd& values) {
  ValueRange range = empty_range;
  for (const double value : std::span(values.data(), values.size())) {
    if (is_finite(value)) range = united(range, {value, value});
  }
  return range;
}

/// Of the whole field, also on a Distributed space.
template <FiniteElementSpace Space>
ValueRange extremes_of(const Field<Space>& field) {
  const ValueRange own = extremes_of(field.values());
  if constexpr (SpreadOverRanks<Space>) {
    const auto ends =
        field.space().reductions().over_ranks(Combination::max, std::array{-own.lower, own.upper});
    return {-ends[0], ends[1]};
  }
  return own;
}

/// Widens the range of a constant field.
inline ValueRange drawable(const ValueRange& range) {
  if (range.lower > range.upper) return {0, 1};
  const double size = std::max(std::abs(range.lower), std::abs(range.upper));
  if (range.upper - range.lower > 1e-12 * size && size > 1e-290) return range;
  return {range.lower, range.lower + std::max(size, 1.0)};
}

inline bool has_automatic_range(const PictureOptions& options) {
  return !is_set(options.range) && options.colours != ColourMap::cyclic;
}

/// The range of the colour bar. If it is automatic, it holds `values`.
inline ValueRange bar_range(const PictureOptions& options, const ValueRange& values = empty_range) {
  if (is_set(options.range)) return drawable(options.range);
  if (options.colours == ColourMap::cyclic) return {-std::numbers::pi, std::numbers::pi};
  if (options.colours == ColourMap::sequential) return drawable(values);
  const double size = std::max(-values.lower, values.upper);
  return size > 1e-290 ? ValueRange{-size, size} : ValueRange{-1, 1};
}

/// Tells outliers from small real features. The *bulk* is the finite values without the 2 % at either end,
/// and a value's *height* is how far it lies beyond the bulk. Values alone cannot tell a few stray nodes from
/// a small stimulus, so it also asks whether the high nodes are neighbours.
class OutlierRule {
 public:
  /// `at_nodes` has a value for each node, and `cells` lists `per_cell` nodes for each cell. For a `part`,
  /// all ranks build it and ask together.
  EXCITA_RARE OutlierRule(const Eigen::VectorXd& values, const Eigen::VectorXd& at_nodes,
                          std::span<const int> cells, int per_cell, const MeshPart* part = nullptr)
      : at_nodes_(at_nodes.data(), at_nodes.size()), cells_(cells), per_cell_(per_cell), part_(part) {
    for (Index k = 0; k < values.size(); ++k) {
      if (is_finite(values[k]) && owns(k)) values_.push_back(values[k]);
    }
  }

  /// The range of the values that are no outliers.
  [[gnu::noinline]] ValueRange range() {
    const Index count = values_.size(), spare = spare_of(count);
    if (count == 0) return empty_range;
    double *first = values_.begin(), *last = values_.end();
    if (count < least_count) return {*std::min_element(first, last), *std::max_element(first, last)};
    std::array<double, 4> quantiles{};
    double* rest = first;
    for (int k = 0; const Index rank : places_of_quantiles(count)) {
      std::nth_element(rest, first + rank, last);
      quantiles[k++] = first[rank];
      rest = first + rank + 1;
    }
    for (double& value : std::span(first, spare + 1)) value = -value;
    return range_from(quantiles, {first, first + spare + 1}, {last - spare - 1, last});
  }

  /// The same for the values of all ranks. Each gets only the 2 % at either end.
  EXCITA_LAZY
  ValueRange range_of_parts() {
    Communicator& ranks = *part_->ranks;
    const Index count = summed(values_.size());
    if (count == 0) return empty_range;
    std::sort(values_.begin(), values_.end());
    const std::span<const double> own(values_.begin(), values_.end());
    if (count < least_count) {
      const std::array<double, 2> ends = values_at_places<2>(ranks, own, {0, count - 1});
      return {ends[0], ends[1]};
    }
    const std::array<double, 4> quantiles = values_at_places(ranks, own, places_of_quantiles(count));
    std::vector<double> low = outermost(ranks, own, -1, -quantiles[0], spare_of(count) + 1),
                        high = outermost(ranks, own, 1, quantiles[3], spare_of(count) + 1);
    return range_from(quantiles, low, high);
  }

 private:
  static constexpr Index least_count = 20;

  static Index spare_of(Index count) { return std::max<Index>(count / 50, 1); }
  /// The ends of the bulk, and the quartiles between them.
  static std::array<Index, 4> places_of_quantiles(Index count) {
    return {spare_of(count), count / 4, count - 1 - count / 4, count - 1 - spare_of(count)};
  }

  bool owns(Index node) const { return part_ == nullptr || part_->owns_node[node]; }
  double combined(Combination how, double own) const {
    if (part_ != nullptr) part_->ranks->combine(how, {&own, 1});
    return own;
  }
  Index summed(Index own) const {
    return static_cast<Index>(combined(Combination::sum, static_cast<double>(own)));
  }

  /// The lower end is treated as the upper end of the negated values, which `low` holds.
  EXCITA_RARE ValueRange range_from(const std::array<double, 4>& quantiles, std::span<double> low,
                                    std::span<double> high) {
    width_ = quantiles[3] - quantiles[0];
    rounding_ = 1e-9 * std::abs(quantiles[1]);
    is_at_rest_ = quantiles[2] - quantiles[1] <= std::max(1e-3 * width_, rounding_);
    return {-end_of(low, -1, -quantiles[2]), end_of(high, 1, quantiles[1])};
  }

  /// The greatest that is kept of `outer`, which holds the bulk's last value and those beyond it. The
  /// quartile is the one at the bulk's other end.
  EXCITA_RARE double end_of(std::span<double> outer, int sign, double quartile) const {
    std::sort(outer.data(), outer.data() + outer.size());
    const double edge = outer[0];
    const auto height = [&](Index k) { return outer[k] - edge; };
    Index top = std::ssize(outer) - 1;
    // Strays stand alone above a wide gap.
    for (Index k = top; k > 0; --k) {
      const double below = std::max(height(k - 1), width_);
      if (below <= rounding_ || height(k) <= 1000 * below) continue;
      if (patch_size(sign, edge + 30 * below, outer.back()) > 0) break;
      top = k - 1;
    }
    if (is_at_rest_ || height(top) <= 5 * width_) return outer[top];
    // A feature has a broad summit. The tail of a quotient, such as a speed, thins out instead.
    Index fence = top;
    while (height(fence) > width_ / 2) --fence;
    double summit = edge;
    Index beyond = 0;
    for (Index node = 0; const double value : at_nodes_) {
      if (!owns(node++) || !is_finite(value) || sign * value <= outer[fence] || sign * value > outer[top])
        continue;
      summit = std::max(summit, sign * value);
      ++beyond;
    }
    summit = combined(Combination::max, summit), beyond = summed(beyond);
    // A bulk that varies and keeps clear of zero is worth seeing itself, and gives way only to a plateau.
    const bool is_worth_seeing = edge > 0 && std::min(quartile, width_) > edge / 10;
    const bool is_feature =
        beyond > 0 && (is_worth_seeing ? 3 : 30) * patch_size(sign, (edge + summit) / 2, summit) >= beyond;
    return outer[is_feature ? top : fence];
  }

  /// The number of nodes between two values that share a cell with another such, or 0 if one cell could hold
  /// them.
  EXCITA_RARE Index patch_size(int sign, double lower, double upper) const {
    const auto is_high = [&](int node) {
      return is_finite(at_nodes_[node]) && sign * at_nodes_[node] > lower && sign * at_nodes_[node] <= upper;
    };
    Buffer<bool> is_joined(std::ssize(at_nodes_));
    for (std::size_t start = 0; start < cells_.size(); start += per_cell_) {
      const std::span<const int> cell = cells_.subspan(start, per_cell_);
      if (std::count_if(cell.begin(), cell.end(), is_high) < 2) continue;
      for (const int node : cell) is_joined[node] = is_high(node) && owns(node);
    }
    const Index size = summed(std::count(is_joined.begin(), is_joined.end(), true));
    return size > per_cell_ ? size : 0;
  }

  std::span<const double> at_nodes_;
  std::span<const int> cells_;
  int per_cell_;
  const MeshPart* part_;
  Buffer<double> values_;
  double width_ = 0, rounding_ = 0;
  bool is_at_rest_ = false;  // most values are all but equal, so whatever differs is what there is to see
};

/// The range of a field's finite values without far outliers.
template <FiniteElementSpace Space>
EXCITA_RARE ValueRange robust_range(const Field<Space>& field) {
  const auto& cells = field.space().mesh().cells();
  constexpr int per_cell = Space::Cell::num_vertices;
  const Eigen::VectorXd at_nodes = node_values(field);
  OutlierRule rule(field.values(), at_nodes, {cells[0].data(), cells.size() * per_cell}, per_cell,
                   field.space().mesh().part());
  if constexpr (SpreadOverRanks<Space>)
    return rule.range_of_parts();
  else
    return rule.range();
}

}  // namespace excita::detail
