#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/mesh/detail/least_distance.hpp"
#include "excita/noise/detail/parts/serial_order.hpp"
#include "excita/noise/detail/parts/whole_sites.hpp"

namespace excita::detail {

/// For each unknown, the position of its node in the whole mesh. On a space that is spread over ranks, all
/// call together.
template <class Space>
EXCITA_RARE std::vector<Index> whole_nodes_of_unknowns(const Space& space) {
  std::vector<double> nodes(space.num_unknowns());
  for (Index i = 0; i < space.num_unknowns(); ++i)
    nodes[i] = static_cast<double>(space.mesh().whole_node(space.value_of(i)));
  reductions_of(space).update_ghosts(nodes.data());  // a ghost may be another periodic copy
  return {nodes.begin(), nodes.end()};
}

/// The WholeSites of a space that is spread over ranks.
template <int Dim>
class SitesOnRanks final : public WholeSites<Dim> {
 public:
  /// `points` are those of the unknowns, or else `per_cell` in each cell. Ghosts get their owners' places.
  template <class Space>
  EXCITA_RARE SitesOnRanks(const Space& space, std::vector<Point<Dim>>& points, Index per_cell)
      : ranks_(space.mesh().part()->ranks) {
    const auto& mesh = space.mesh();
    if (per_cell > 0) {
      for (Index k = 0; k < std::ssize(points); ++k) {
        this->keys.push_back(mesh.whole_cell(k / per_cell) * per_cell + k % per_cell);
        is_own_.push_back(mesh.owns_cell(k / per_cell));
      }
    } else {
      take_owners_places(space.reductions(), points);
      this->keys = whole_nodes_of_unknowns(space);
      is_own_ = space.reductions().halo()->ghost_flags();
      is_own_.flip();
    }
    this->total = space.reductions().total_size(std::count(is_own_.begin(), is_own_.end(), true));
    if (per_cell > 0 || space.options().keep_order) {
      this->line_axis = commonest_axis(points);
      return;
    }
    const SerialOrder order(mesh, space.periods());
    this->line_axis = order.line_axis();
    for (std::size_t k = 0; k < points.size(); ++k)
      this->keys[k] = order.unknown_at(points[k]).value_or(this->keys[k]);
  }

  /// One point in each cell of a part.
  template <MeshCell Cell>
  EXCITA_RARE SitesOnRanks(const Mesh<Cell>& mesh, const std::vector<Point<Dim>>& points)
      : ranks_(mesh.part()->ranks) {
    this->keys = mesh.part()->whole_cells;
    for (Index cell = 0; cell < mesh.num_cells(); ++cell) is_own_.push_back(mesh.owns_cell(cell));
    this->total = mesh.total_cells();
    this->line_axis = commonest_axis(points);
  }

  BoundingBox<Dim> joined(BoundingBox<Dim> own) const override {
    std::array<double, 6> extremes{};
    for (int axis = 0; axis < Dim; ++axis)
      extremes[axis] = own.upper[axis], extremes[3 + axis] = -own.lower[axis];
    ranks_->combine(Combination::max, extremes);
    for (int axis = 0; axis < Dim; ++axis)
      own.upper[axis] = extremes[axis], own.lower[axis] = -extremes[3 + axis];
    return own;
  }

  /// Each tile is counted by the rank that its hash names.
  Index count_distinct(std::span<const std::array<std::int64_t, Dim>> tiles) const override {
    std::vector<std::string> letters(ranks_->size());
    for (const auto& tile : tiles) {
      std::uint64_t hash = 0;
      for (const std::int64_t index : tile) hash = (hash + index) * 0x9E3779B97F4A7C15U;
      append(letters[(hash >> 32U) % letters.size()], tile);
    }
    auto got = exchanged<std::array<std::int64_t, Dim>>(std::move(letters));
    std::sort(got.begin(), got.end());
    auto count = static_cast<double>(std::unique(got.begin(), got.end()) - got.begin());
    ranks_->combine(Combination::sum, {&count, 1});
    return static_cast<Index>(count);
  }

  /// The closest points need share no cell, so each rank also gets those of higher ranks near its box.
  double closest_pair(const std::vector<Point<Dim>>& points, const Point<Dim>& periods) const override {
    std::vector<Point<Dim>> own;
    BoundingBox<Dim> box;
    for (std::size_t k = 0; k < points.size(); ++k) {
      if (is_own_[k]) own.push_back(points[k]), box.include(points[k]);
    }
    const double bound = least_on_any_rank(own, periods);
    const std::vector<double> lowers = ranks_->gathered({box.lower.data(), Dim}),
                              uppers = ranks_->gathered({box.upper.data(), Dim});
    std::vector<std::string> letters(ranks_->size());
    for (Index other = 0; other < ranks_->rank(); ++other) {
      const auto is_near = [&](const BoundingBox<Dim>& some) {
        for (int axis = 0; axis < Dim; ++axis) {
          const double lower = lowers[other * Dim + axis], upper = uppers[other * Dim + axis];
          const double gap = std::max(lower - some.upper[axis], some.lower[axis] - upper);
          const double span = std::max(upper, some.upper[axis]) - std::min(lower, some.lower[axis]);
          if (gap > bound && (periods[axis] == 0 || periods[axis] - span > bound)) return false;
        }
        return true;
      };
      if (!is_near(box)) continue;
      for (const Point<Dim>& x : own) {
        if (is_near({x, x})) append(letters[other], std::array{padded(x).x, padded(x).y, padded(x).z});
      }
    }
    for (const auto& [x, y, z] : exchanged<std::array<double, 3>>(std::move(letters)))
      own.push_back(unpadded<Dim>(Vector3{x, y, z}));
    return least_on_any_rank(own, periods);
  }

 private:
  static void take_owners_places(const Reductions& reductions, std::vector<Point<Dim>>& points) {
    std::vector<double> coordinates(points.size());
    for (int axis = 0; axis < Dim; ++axis) {
      for (std::size_t k = 0; k < points.size(); ++k) coordinates[k] = points[k][axis];
      reductions.update_ghosts(coordinates.data());
      for (std::size_t k = 0; k < points.size(); ++k) points[k][axis] = coordinates[k];
    }
  }

  /// As GaussianLattice finds it, for points that stand in the order of their keys.
  int commonest_axis(const std::vector<Point<Dim>>& points) const {
    std::array<double, Dim> steps{};
    for (std::size_t k = 1; k < points.size(); ++k) {
      if (!is_own_[k] || this->keys[k] != this->keys[k - 1] + 1) continue;
      const Vector3 step = padded(points[k]) - padded(points[k - 1]);
      for (int axis = 0; axis < Dim; ++axis)
        steps[axis] += step[axis] * step[axis] > (1 - 1e-12) * dot(step, step) ? 1 : 0;
    }
    ranks_->combine(Combination::sum, steps);
    const auto most = std::max_element(steps.begin(), steps.end());
    return 2 * *most > static_cast<double>(this->total) ? static_cast<int>(most - steps.begin()) : 0;
  }

  double least_on_any_rank(const std::vector<Point<Dim>>& points, const Point<Dim>& periods) const {
    double negated =
        points.empty() ? std::numeric_limits<double>::lowest() : -least_distance(points, periods);
    ranks_->combine(Combination::max, {&negated, 1});
    return -negated;
  }

  template <class Item>
  static void append(std::string& letter, const Item& item) {
    letter.resize(letter.size() + sizeof(Item));
    std::memcpy(&letter[letter.size() - sizeof(Item)], &item, sizeof(Item));
  }

  template <class Item>
  std::vector<Item> exchanged(std::vector<std::string> letters) const {
    std::vector<Item> items;
    for (const std::string& letter : ranks_->exchanged(std::move(letters))) {
      for (std::size_t at = 0; at < letter.size(); at += sizeof(Item))
        std::memcpy(&items.emplace_back(), &letter[at], sizeof(Item));
    }
    return items;
  }

  std::shared_ptr<Communicator> ranks_;
  std::vector<bool> is_own_;
};

}  // namespace excita::detail
