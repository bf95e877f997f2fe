#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/io/detail/store/fingerprints.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// On a Distributed space all ranks ask together.
template <FiniteElementSpace Space>
Index total_unknowns(const Space& space) {
  const Reductions reductions = reductions_of(space);
  return reductions.total_size(space.num_unknowns() - std::ssize(reductions.ghosts()));
}

/// Where the values of a space, or the cells of a mesh, stand in the whole. A digest that weighs each by that
/// place, counts it on its owner alone and sums over the ranks is the digest of one process.
class WholeOrder {
 public:
  template <FiniteElementSpace Space>
  static WholeOrder of_values(const Space& space) {
    WholeOrder order(space.mesh(), std::ssize(space.unknown_of()));
    if (const MeshPart* part = order.part_)
      order.places_ = part->whole_nodes, order.total_ = part->total_nodes;
    for (Index k = 0; k < std::ssize(order.places_); ++k) order.is_own_.push_back(space.mesh().owns_node(k));
    return order;
  }

  template <MeshCell Cell>
  static WholeOrder of_cells(const Mesh<Cell>& mesh) {
    WholeOrder order(mesh, mesh.total_cells());
    if (order.part_ != nullptr) order.places_ = order.part_->whole_cells;
    for (Index k = 0; k < std::ssize(order.places_); ++k) order.is_own_.push_back(mesh.owns_cell(k));
    return order;
  }

  Index total() const { return total_; }
  Index place_of(Index k) const { return part_ != nullptr ? places_[k] : k; }
  bool owns(Index k) const { return part_ == nullptr || is_own_[k]; }

  /// The item at that place, or -1 unless this rank owns it.
  Index own_at(Index place) const {
    if (part_ == nullptr) return place;
    const Index k = std::lower_bound(places_.begin(), places_.end(), place) - places_.begin();
    return k < std::ssize(places_) && places_[k] == place && is_own_[k] ? k : -1;
  }

  // All ranks call these together.

  void add_up(std::span<double> numbers) const {
    if (part_ != nullptr) part_->ranks->combine(Combination::sum, numbers);
  }

  /// A sum with irregular weights, and the norm, of `width` numbers for each item.
  std::array<double, 2> digest_of(std::span<const double> numbers, Index width = 1) const {
    std::array<double, 2> sums{};
    for (Index k = 0; k < std::ssize(numbers); ++k) {
      if (!owns(k / width)) continue;
      sums[0] += irregular(place_of(k / width) * width + k % width) * numbers[k];
      sums[1] += numbers[k] * numbers[k];
    }
    add_up(sums);
    return {sums[0], std::sqrt(sums[1])};
  }

  std::array<double, 2> digest_of(const Eigen::VectorXd& values) const {
    return digest_of(std::span(values.data(), values.size()));
  }

 private:
  template <MeshCell Cell>
  WholeOrder(const Mesh<Cell>& mesh, Index total)
      : part_(mesh.is_part() ? &*mesh.part() : nullptr), total_(total) {}

  const MeshPart* part_;
  Index total_;
  std::span<const Index> places_;
  std::vector<bool> is_own_;
};

}  // namespace excita::detail
