#pragma once

#include <array>
#include <functional>
#include <type_traits>

#include "excita/core/dual.hpp"
#include "excita/core/values.hpp"
#include "excita/model/rush_larsen.hpp"

// The kernels into which a model is inlined. They depend on neither space nor lanes, so that a long ionic
// model is compiled once for all its solvers and their ensembles.
namespace excita::detail {

/// A kernel's own copy of a model tells the compiler that no store changes a parameter.
template <ReactionModel Model>
using KernelModel =
    std::conditional_t<std::is_trivially_copyable_v<Model>, Model, std::reference_wrapper<const Model>>;

/// The rates of a model that reads neither place nor time.
template <ReactionModel Model>
struct UniformRates {
  template <class T>
  std::array<T, num_fields<Model>> operator()(Index /*entry*/,
                                              const std::array<T, num_fields<Model>>& y) const {
    return static_cast<const Model&>(model).rate(y);
  }

  KernelModel<Model> model;
};

/// The derivative of the rates at y along a direction.
template <class Rates, class Block, std::size_t Fields>
[[gnu::flatten, gnu::noinline]] std::array<Block, Fields> slopes(const Rates& rates, Index entry,
                                                                 const std::array<Block, Fields>& y,
                                                                 std::array<Block, Fields> direction) {
  std::array<Dual<Block>, Fields> duals;
  for (std::size_t c = 0; c < Fields; ++c) duals[c] = {y[c], direction[c]};
  duals = rates(entry, duals);
  for (std::size_t c = 0; c < Fields; ++c) direction[c] = duals[c].slope;
  return direction;
}

/// Where a stage finds and leaves some entries of one field. `current` may be null.
template <class Real>
struct StageField {
  const Real *start, *at, *current;
  Real* to;
};

/// One stage of Rush and Larsen's method on `count` entries from `first` on.
template <ReactionModel Model, class Rates, class Real, std::size_t Fields>
[[gnu::flatten, gnu::noinline]] void take_stage(const Rates rates, double h,
                                                const std::array<StageField<Real>, Fields>& each, Index first,
                                                Index count) {
  using Block = typename Values<Real>::Block;
  using Blocks = std::array<Block, Fields>;
  for (Index k = 0; k < count; k += Block::width) {
    Blocks y;
    EXCITA_UNROLL
    for (std::size_t c = 0; c < Fields; ++c) y[c] = Block::load(each[c].at + k);
    rush_larsen<Model>([&](const Blocks& cell) { return rates(first + k, cell); }, y, h,
                       [&](std::size_t c) { return Block::load(each[c].start + k); },
                       [&](std::size_t c) {
                         return each[c].current != nullptr ? Block::load(each[c].current + k) : Block(0);
                       },
                       [&](std::size_t c, const Block& result) {
                         result.store(each[c].to + k);
                         // The processor cannot follow so many streams by itself.
                         EXCITA_UNROLL
                         for (std::size_t byte = 2 * sizeof(Block); byte < 3 * sizeof(Block); byte += 64)
                           prefetch(each[c].start + k, byte), prefetch(each[c].to + k, byte);
                       });
  }
}

}  // namespace excita::detail
