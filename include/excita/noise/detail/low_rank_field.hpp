#pragma once

#include <array>
#include <cstdint>

#include "excita/linalg/detail/dense/pivoted_cholesky.hpp"
#include "excita/noise/detail/independent_normals.hpp"

namespace excita::detail {

/// The Source L N, for a tall dense factor L and independent normals N.
template <std::floating_point Real>
class LowRankField {
 public:
  using Work = IndependentNormals::Work;

  LowRankField(Index size, const PivotedCholesky& factor)
      : size_(size),
        normals_(factor.rank()),
        accuracy_{factor.error(), factor.kept_trace()},
        factor_(round_up(size, padding_unit) * factor.rank()) {
    for (Index mode = 0; mode < rank(); ++mode) {
      for (Index i = 0; i < size; ++i) factor_[place(i, mode)] = static_cast<Real>(factor.columns()[mode](i));
    }
  }

  Index size() const { return size_; }
  Index rank() const { return normals_.size(); }
  NoiseAccuracy accuracy() const { return accuracy_; }
  Work make_work(int lanes) const { return normals_.make_work(lanes); }

  double covariance(Index a, Index b) const {
    double sum = 0;
    for (Index mode = 0; mode < rank(); ++mode)
      sum += double{factor_[place(a, mode)]} * factor_[place(b, mode)];
    return sum;
  }

  template <int Lanes>
  void draw(const LaneDraws& first, std::int64_t steps, Work& work) const {
    normals_.draw<Lanes>(first, steps, work);
  }

  template <int Lanes>
  void add_values(const Work& work, Index begin, Index end, double scale, Real* out) const {
    // A pack holds consecutive points of one sample, or the samples of one point.
    using Block = Pack<Real, Lanes == 1 ? padding_unit : Lanes>;
    constexpr Index points = Lanes == 1 ? padding_unit : 2, packs = points * Lanes / Block::width;
    for (Index first = begin; first < end; first += points) {
      std::array<Block, packs> sums{};
      const Real* entries = factor_.data() + place(first, 0);
      for (Index mode = 0; mode < rank(); ++mode, entries += padding_unit) {
        if constexpr (Lanes == 1) {
          sums[0] += work[mode] * Block::load(entries);
        } else {
          const auto normals = load_as<Block>(&work[mode * Lanes]);
          sums = {sums[0] + entries[0] * normals, sums[1] + entries[1] * normals};
        }
      }
      for (const Block& sum : sums) {
        (Block::load(out) + scale * sum).store(out);
        out += Block::width;
      }
    }
  }

 private:
  /// The factor is stored in bands of padding_unit points, mode after mode.
  Index place(Index point, Index mode) const {
    return (point / padding_unit * rank() + mode) * padding_unit + point % padding_unit;
  }

  Index size_;
  IndependentNormals normals_;
  NoiseAccuracy accuracy_;
  Buffer<Real> factor_;
};

}  // namespace excita::detail
