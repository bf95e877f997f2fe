#pragma once

#include <algorithm>
#include <array>

#include "excita/core/detail/buckets.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/core/dual.hpp"
#include "excita/core/values.hpp"
#include "excita/model/reaction_model.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita::detail {

/// The integrals of a model's rates against the basis functions, by a space's quadrature.
/// Cells write their shares apart and unknowns then collect them, so threads never meet.
template <class Space, ReactionModel Model, int Lanes>
class ReactionLoads {
 public:
  static constexpr std::size_t fields = num_fields<Model>;
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  using State = std::array<Vector, fields>;

  /// Only the cells of `tissue` count, unless that is empty.
  EXCITA_RARE ReactionLoads(const Space& space, const CellQuadrature& quadrature,
                            const std::array<bool, fields>& wanted, const std::vector<bool>& tissue)
      : space_(space),
        rule_(&quadrature),
        wanted_(wanted),
        num_cells_(round_up(std::ssize(rule().measures), padding_unit)) {
    const std::vector<bool> is_ghost = reductions_of(space).ghost_flags(space.num_unknowns());
    shares_of_ = Buckets<int>(space.num_unknowns(), [&](const auto& put) {
      for (Index k = 0; k < std::ssize(rule().unknowns); ++k) {
        if (!tissue.empty() && !tissue[rule().cells[k / rule().per_cell]]) continue;
        if (is_ghost[rule().unknowns[k]]) continue;
        put(rule().unknowns[k], static_cast<int>(k % rule().per_cell * num_cells_ + k / rule().per_cell));
      }
    });
    for (std::size_t c = 0; c < fields; ++c) {
      if (!wanted[c]) continue;
      shares_[c] = Vector(num_cells_ * rule().per_cell);
      loads_[c] = Vector(space.num_unknowns());
    }
  }

  /// Empty for the fields that were not wanted.
  const State& loads() const { return loads_; }

  /// Given a direction, the derivative of the loads along it.
  template <class... Direction>
  void compute(const Model& model, double time, const State& state, const Direction&... direction) {
    for_each_chunk(num_cells_ * Lanes, 128, [&](Index begin, Index end) {
      for (Index entry = begin; entry < end; entry += Block::width)
        integrate(model, time, entry, state, direction...);
    });
    for_each_chunk(space_.num_unknowns(), chunk_size / Lanes, [&](Index begin, Index end) {
      for (std::size_t c = 0; c < fields; ++c) {
        for (Index unknown = begin; unknown < end && wanted_[c]; ++unknown) {
          std::array<Real, Lanes> sum{};
          for (const int share : shares_of_[unknown]) {
            for (int lane = 0; lane < Lanes; ++lane) sum[lane] += shares_[c](share, lane);
          }
          std::copy(sum.begin(), sum.end(), &loads_[c](unknown));
        }
      }
    });
  }

 private:
  using Block = typename Vector::Block;
  using Blocks = std::array<Block, fields>;
  static constexpr int most_per_cell = 20;

  const CellQuadrature& rule() const { return *rule_; }

  static const Block& integrand(const Block& rate) { return rate; }
  static const Block& integrand(const Dual<Block>& rate) { return rate.slope; }

  /// A block of cells, or of samples on one cell, that starts at `entry`.
  template <class... Direction>
  [[gnu::flatten]] void integrate(const Model& model, double time, Index entry, const State& state,
                                  const Direction&... direction) {
    using T = std::conditional_t<sizeof...(Direction) == 0, Block, Dual<Block>>;
    const CellQuadrature& quadrature = rule();
    const int count = quadrature.per_cell;
    const auto cell = [&](int lane) {
      return std::min((entry + lane) / Lanes, std::ssize(quadrature.measures) - 1);
    };
    const auto unknown = [&](int lane, int k) { return quadrature.unknowns[cell(lane) * count + k]; };

    const auto gather = [&](const Vector& field, int k) {
      return Lanes > 1 ? field.load(unknown(0, k) * Index{Lanes} + entry % Lanes)
                       : Block::generate([&](int lane) { return field(unknown(lane, k)); });
    };
    std::array<std::array<T, fields>, most_per_cell> nodal;
    std::array<Blocks, most_per_cell> integrals;
    std::array<std::array<Block, 3>, most_per_cell> places;
    for (int k = 0; k < count; ++k) {
      integrals[k] = {};
      for (std::size_t c = 0; c < fields; ++c)
        nodal[k][c] = T(gather(state[c], k), gather(direction[c], k)...);
      for (int axis = 0; axis < Space::Cell::space_dim && HasLocalRate<Model>; ++axis) {
        places[k][axis] = Block::generate(
            [&](int lane) { return space_.position(quadrature.values[cell(lane) * count + k])[axis]; });
      }
    }
    for (std::size_t point = 0; point < quadrature.weights.size(); ++point) {
      const double* basis = &quadrature.basis[point * count];
      std::array<T, fields> y{};
      for (int k = 0; k < count; ++k) {
        for (std::size_t c = 0; c < fields; ++c) y[c] += basis[k] * nodal[k][c];
      }
      const std::array<T, fields> rate = rate_of(model, y, [&] {
        Site<T> site{{0, 0, 0}, time};
        for (int k = 0; k < count; ++k) {
          for (int axis = 0; axis < Space::Cell::space_dim; ++axis)
            site.x[axis] += basis[k] * places[k][axis];
        }
        return site;
      });
      for (int k = 0; k < count; ++k) {
        for (std::size_t c = 0; c < fields; ++c)
          integrals[k][c] += quadrature.weights[point] * basis[k] * integrand(rate[c]);
      }
    }
    const Block measure = Block::generate([&](int lane) { return quadrature.measures[cell(lane)]; });
    for (std::size_t c = 0; c < fields; ++c) {
      for (int k = 0; k < count && wanted_[c]; ++k)
        shares_[c].store(k * num_cells_ * Lanes + entry, measure * integrals[k][c]);
    }
  }

  Space space_;
  const CellQuadrature* rule_;  // the space's
  std::array<bool, fields> wanted_;
  Index num_cells_;  // padded
  Buckets<int> shares_of_;
  State shares_;  // [basis function][cell]
  State loads_;
};

}  // namespace excita::detail
