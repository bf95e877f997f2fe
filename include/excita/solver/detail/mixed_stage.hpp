#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "excita/solver/detail/cell_kernels.hpp"

// A stage of MixedCells is made of those of its cells, so each keeps its own kernel, tables and stiff steps.
namespace excita::detail {

template <HasMixedCells Model, class Real>
class MixedStage {
  static constexpr std::size_t fields = num_fields<Model>;
  using Block = typename Values<Real>::Block;
  static constexpr Index group = Block::width;  // the fewest entries that a kernel takes
  using Fields = std::array<StageField<Real>, fields>;
  using Presence = std::array<bool, num_cells<Model>>;

 public:
  const Model& model;
  CellStage stage;
  const CellTables* tables;
  const StageField<Real>* each;
  const Coordinates<Real>& coordinates;
  Index first;

  /// Neighbouring groups that hold the same cells go together.
  void take(Index count) const {
    for (Index begin = 0, end = 0; begin < count; begin = end) {
      const Presence present = cells_in_group(begin);
      for (end = begin + group; end < count && cells_in_group(end) == present;) end += group;
      const bool is_alone = std::count(present.begin(), present.end(), true) == 1;
      for (std::size_t k = 0; k < present.size(); ++k) {
        if (present[k]) is_alone ? take_cell(k, from(begin), begin, end) : take_among_others(k, begin, end);
      }
    }
  }

 private:
  std::size_t cell_of(Index entry) const { return cell_at<Model>(each[cell_index<Model>].start[entry]); }

  Presence cells_in_group(Index begin) const {
    Presence present{};
    const Real* numbers = each[cell_index<Model>].start + begin;
    if (all_lanes(Block::load(numbers) == numbers[0])) return present[cell_of(begin)] = true, present;
    for (Index entry = begin; entry < begin + group; ++entry) present[cell_of(entry)] = true;
    return present;
  }

  Fields from(Index begin) const {
    Fields all;
    for (std::size_t c = 0; c < fields; ++c)
      all[c] = {each[c].start + begin, each[c].at + begin, each[c].current + begin, each[c].to + begin};
    return all;
  }

  /// As if all the entries held that cell.
  void take_cell(std::size_t wanted, const Fields& all, Index begin, Index end) const {
    std::array<bool, fields> is_own{};
    for_each_cell(model, [&](auto k, const auto& cell) {
      if (k != wanted) return;
      for (const std::size_t c : slots_of<Model, k>) is_own[c] = true;
      take_stage(cell, stage, CellTables::of_cell(tables, k), own_fields<Model, k>(all).data(), coordinates,
                 first + begin, end - begin);
    });
    for (std::size_t c = 0; c < fields; ++c) {
      for (Index entry = 0; !is_own[c] && entry < end - begin; entry += group)
        (Block::load(all[c].start + entry) + stage.h * Block::load(all[c].current + entry)).store(all[c].to + entry);
    }
  }

  void take_among_others(std::size_t k, Index begin, Index end) const {
    alignas(64) std::array<std::array<Real, stage_length>, fields> results;
    Fields all = from(begin);
    for (std::size_t c = 0; c < fields; ++c) all[c].to = results[c].data();
    take_cell(k, all, begin, end);
    for (Index entry = begin; entry < end; ++entry) {
      if (cell_of(entry) != k) continue;
      for (std::size_t c = 0; c < fields; ++c) each[c].to[entry] = results[c][entry - begin];
    }
  }
};

template <ReactionModel Model, class Real>
requires HasMixedCells<Model>
void take_stage(const Model& model, const CellStage stage, const CellTables* tables,
                const StageField<Real>* each, const Coordinates<Real>& coordinates, Index first, Index count) {
  MixedStage<Model, Real>{model, stage, tables, each, coordinates, first}.take(count);
}

}  // namespace excita::detail
