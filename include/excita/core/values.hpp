#pragma once

#include <algorithm>
#include <concepts>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/finite.hpp"
#include "excita/core/detail/pack_hardware.hpp"
#include "excita/core/detail/pack_shuffle.hpp"
#include "excita/core/pack.hpp"
#include "excita/core/pack_math.hpp"
#include "excita/core/types.hpp"

namespace excita {

/// Arrays over the unknowns are padded to a multiple of this, so that kernels have no remainder loops.
inline constexpr Index padding_unit = 16;

namespace detail {

/// A policy says `static constexpr bool runs_in_lanes = false` if it cannot take several
/// samples at once.
template <class Policy>
inline constexpr bool runs_in_lanes = !requires {
  requires !Policy::runs_in_lanes;
};

/// A sampler or a stepper says `using independent_lanes = ItsOwnName;` if each lane may have its own sample
/// and step. A class that derives from it thus inherits no promise.
template <class Policy>
concept HasIndependentLanes = std::same_as<typename Policy::independent_lanes, Policy>;

}  // namespace detail

/// One number per unknown and sample. The samples of an unknown lie side by side, so entry
/// `unknown * Lanes + lane` is a number, and a pointwise kernel is the same loop for any Lanes.
template <std::floating_point Real, int Lanes = 1>
class Values {
 public:
  /// What a pointwise kernel handles at once: several unknowns of one sample, or several samples of one.
  using Block = Pack<Real, native_width<float>>;
  static constexpr int lanes = Lanes;
  static_assert(Lanes == 1 || Lanes % Block::width == 0);

  Values() = default;
  explicit Values(Index size) : size_(size), entries_(detail::round_up(size, padding_unit) * Lanes) {}

  Index size() const { return size_; }
  Index num_entries() const { return entries_.size(); }
  Real* data() { return entries_.data(); }
  const Real* data() const { return entries_.data(); }

  Real& operator()(Index unknown, int lane = 0) { return entries_[unknown * Lanes + lane]; }
  Real operator()(Index unknown, int lane = 0) const { return entries_[unknown * Lanes + lane]; }

  EXCITA_INLINE Block load(Index entry) const { return Block::load(data() + entry); }
  EXCITA_INLINE void store(Index entry, const Block& block) { block.store(data() + entry); }
  void fill(Real value) { std::fill(entries_.begin(), entries_.end(), value); }

  /// Adds `factor` times `other` on the entries from `begin` to `end`, which bound whole blocks.
  template <std::floating_point Other>
  void add(double factor, const Other* other, Index begin, Index end) {
    Real* to = data();
    for (Index k = begin; k < end; k += Block::width) {
      (Block::load(to + k) + factor * detail::load_as<Block>(other + k)).store(to + k);
    }
  }

  template <std::floating_point Other>
  void add(double factor, const Values<Other, Lanes>& other) {
    add(factor, other.data(), 0, num_entries());
  }

  void scale(double factor) {
    for (Index k = 0; k < num_entries(); k += Block::width) store(k, factor * load(k));
  }

  /// The sum of the products of the entries from `begin` to `end`.
  double dot(const Values& other, Index begin, Index end) const {
    using Doubles = Pack<double, Block::width>;
    Doubles sums = 0;
    for (; begin + Block::width <= end; begin += Block::width)
      sums += detail::load_as<Doubles>(data() + begin) * detail::load_as<Doubles>(other.data() + begin);
    double sum = detail::sum_of_lanes(sums);
    for (; begin < end; ++begin) sum += double{data()[begin]} * other.data()[begin];
    return sum;
  }

  /// The largest magnitude. Padding does not count.
  double largest() const { return largest(0, size_ * Lanes); }

  /// That among the entries from `begin`, which starts a block, to `end`.
  double largest(Index begin, Index end) const {
    Block most = 0;
    for (; begin + 2 * Block::width <= end; begin += 2 * Block::width)
      most = max(most, max(abs(load(begin)), abs(load(begin + Block::width))));
    for (; begin < end; ++begin) most = max(most, std::abs(data()[begin]));
    return detail::max_of_lanes(most);
  }

  /// The block at `entry` of data that all samples share.
  EXCITA_INLINE static Block load_shared(const Values<Real>& shared, Index entry) {
    if constexpr (Lanes == 1) return shared.load(entry);
    return shared(entry / Lanes);
  }

  /// Whether the entries from `begin` to `end` are all finite. Padding does not count.
  bool is_finite(Index begin, Index end) const {
    using Wide = Pack<Real, 4 * Block::width>;
    const volatile Real opaque_zero = 0;  // x * 0 is NaN unless x is finite, and -ffast-math must not know
    const Wide zero = opaque_zero;
    end = std::min(end, size_ * Lanes);
    Wide sums = 0;
    for (; begin + Wide::width <= end; begin += Wide::width) sums += zero * Wide::load(data() + begin);
    return detail::is_finite(detail::sum_of_lanes(detail::fold_registers(sums))) &&
           std::all_of(data() + std::min(begin, end), data() + end, detail::is_finite<Real>);
  }

 private:
  Index size_ = 0;
  detail::Buffer<Real> entries_;
};

}  // namespace excita
