#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "excita/linalg/detail/sparse/sparse_rows.hpp"
#include "excita/solver/sparse_blocks.hpp"
#include "excita/spacetime/detail/partition.hpp"
#include "excita/spacetime/detail/patch_reaction.hpp"

namespace excita::detail {

/// The two time levels of a step.
enum class Level { old_one, new_one };

/// The rows of a theta step that belong to a range of unknowns:
///
///     M (y_new - y_old) + dt theta (A y - F(y))_new + dt (1 - theta) (A y - F(y))_old = sources.
///
/// The components of an unknown are neighbours, and the columns are those of a patch around the range. In a
/// bidomain model the last component is theta ue_new + (1 - theta) ue_old, so no step needs the ue before it.
template <FiniteElementSpace Space, ReactionModel Model>
class StepEquations {
 public:
  static constexpr Index fields = num_fields<Model>, components = field_names<Model>().size();

  StepEquations(const Space& space, const Model& model, const SparseBlocks& blocks, IndexRange own,
                double theta, double dt)
      : own_(own), patch_(patch_around(space, blocks, own)), reaction_(patch_, model) {
    std::vector<bool> is_held(num_rows());
    for (Index c = 0; c < components; ++c) {
      for (const int unknown : blocks.held[c]) {
        if (own.holds(unknown)) is_held[(unknown - own.begin) * components + c] = true;
      }
    }
    assemble(blocks, is_held, {-1, (1 - theta) * dt, 0}, levels_[0]);
    assemble(blocks, is_held, {1, theta * dt, dt}, levels_[1]);
  }

  const Patch<Space>& patch() const { return patch_; }
  Index num_rows() const { return own_.size() * components; }
  Index num_columns() const { return patch_.num_unknowns() * components; }
  const Sparse& pattern(Level level) const { return terms_of(level).linear; }

  /// Takes the reaction at y, which is the new level of one step and the old one of the next.
  void evaluate(double time, const double* y) { reaction_.evaluate(time, y, components); }

  /// After that: subtracts the level's terms from a step's residual, and writes their derivatives from
  /// entries_of(row) on.
  template <class EntriesOf>
  void linearise(Level level, const double* y, double* residual, const EntriesOf& entries_of) const {
    const Terms& terms = terms_of(level);
    const int* starts = terms.linear.outerIndexPtr();
    const double *linear = terms.linear.valuePtr(), *slopes = reaction_.slopes().data();
    for_each_chunk(num_rows(), chunk_size, [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        residual[row] -= row_times<1>(terms.linear, row, y)[0] +
                         row_times<1>(terms.reaction, row, reaction_.terms().data())[0];
        double* entries = entries_of(row);
        for (int k = starts[row]; k < starts[row + 1]; ++k)
          *entries++ = linear[k] + terms.slopes[k].factor * slopes[terms.slopes[k].place];
      }
    });
  }

 private:
  struct Weights {
    double mass, rate, extracellular;
  };

  /// The reaction's share of an entry of the Jacobian.
  struct Slope {
    double factor = 0;
    Index place = 0;
  };

  /// linear y + reaction F(y), with a Slope for each entry of the first.
  struct Terms {
    Sparse linear, reaction;
    Buffer<Slope> slopes;
  };

  struct Entry {
    Index column;
    double linear;
    Slope slope{};
  };

  const Terms& terms_of(Level level) const { return levels_[static_cast<int>(level)]; }

  static Patch<Space> patch_around(const Space& space, const SparseBlocks& blocks, IndexRange own) {
    std::vector<bool> read(space.num_unknowns()), is_own = read;
    for (Index row = own.begin; row < own.end; ++row) {
      read[row] = is_own[row] = true;
      for (const int column : columns_of(*blocks.mass, row)) read[column] = true;
      for (const SparseBlocks::Block& block : blocks.transport) {
        for (const int column : columns_of(*block.matrix, row)) read[column] = true;
      }
    }
    return {space, read, is_own, blocks.tissue};
  }

  /// Calls visit(unknown of the patch, entry) along a row of a matrix, or of the identity for null.
  template <class Visit>
  void for_each_in_row(const Sparse* matrix, Index row, const Visit& visit) const {
    const Index unknown = own_.begin + row / components;
    if (matrix == nullptr) return visit(patch_.place_of(unknown), 1.0);
    for (Sparse::InnerIterator it(*matrix, unknown); it; ++it) visit(patch_.place_of(it.index()), it.value());
  }

  /// Null for a field that is an equation at each unknown.
  static const Sparse* mass_of(const SparseBlocks& blocks, Index c) {
    const auto is_own = [&](const SparseBlocks::Block& block) { return std::cmp_equal(block.row, c); };
    return std::any_of(blocks.transport.begin(), blocks.transport.end(), is_own) ? blocks.mass : nullptr;
  }

  /// Calls visit(unknown of the patch, factor) for the terms of F in a row.
  template <class Visit>
  void for_each_reaction(const SparseBlocks& blocks, Index row, double weight, const Visit& visit) const {
    const Index c = row % components;
    if (c == fields || weight == 0) return;
    for_each_in_row(reaction_.is_integrated(c) ? nullptr : mass_of(blocks, c), row,
                    [&](int unknown, double share) { visit(unknown, -weight * share); });
  }

  /// In any order, and with repeats.
  void list_entries(const SparseBlocks& blocks, Index row, const Weights& weights,
                    std::vector<Entry>& entries) const {
    const Index c = row % components;
    const auto add = [&](const Sparse* matrix, Index d, double weight) {
      if (weight == 0) return;
      for_each_in_row(matrix, row, [&](int unknown, double value) {
        entries.push_back({unknown * components + d, weight * value});
      });
    };
    if (c < fields) add(mass_of(blocks, c), c, weights.mass);
    for (const auto& [of, d, matrix] : blocks.transport) {
      if (std::cmp_equal(of, c)) add(matrix, d, d < fields ? weights.rate : weights.extracellular);
    }
    for_each_reaction(blocks, row, weights.rate, [&](int unknown, double factor) {
      for (const int read : reaction_.reads(c, unknown)) {
        for (Index d = 0; d < fields; ++d)
          entries.push_back({read * components + d, 0, {factor, reaction_.slope_place(c, unknown, d, read)}});
      }
    });
  }

  /// A held row says that the new value is its source.
  void assemble(const SparseBlocks& blocks, const std::vector<bool>& is_held, const Weights& weights,
                Terms& terms) const {
    const Index expected = num_rows() * components * (blocks.mass->nonZeros() / blocks.mass->rows() + 1);
    std::vector<Entry> entries;
    fill_rows(terms.linear, num_rows(), num_columns(), expected, [&](Index row, const auto& put) {
      entries.clear();
      if (!is_held[row]) list_entries(blocks, row, weights, entries);
      if (is_held[row] && weights.mass > 0)
        entries.push_back({patch_.place_of(own_.begin) * components + row, 1});
      std::sort(entries.begin(), entries.end(),
                [](const Entry& a, const Entry& b) { return a.column < b.column; });
      for (std::size_t k = 0; k < entries.size();) {
        Entry sum{entries[k].column, 0};
        for (; k < entries.size() && entries[k].column == sum.column; ++k) {
          sum.linear += entries[k].linear;
          if (entries[k].slope.factor != 0) sum.slope = entries[k].slope;
        }
        put(sum.column, sum.linear);
        terms.slopes.push_back(sum.slope);
      }
    });
    fill_rows(terms.reaction, num_rows(), reaction_.terms().size(), expected / components,
              [&](Index row, const auto& put) {
                for_each_reaction(blocks, row, is_held[row] ? 0 : weights.rate,
                                  [&](int unknown, double factor) {
                                    put(reaction_.term_place(row % components, unknown), factor);
                                  });
              });
  }

  IndexRange own_;
  Patch<Space> patch_;
  PatchReaction<Space, Model> reaction_;
  std::array<Terms, 2> levels_;
};

}  // namespace excita::detail
