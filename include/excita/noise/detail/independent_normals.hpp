#pragma once

#include <cstdint>

#include "excita/noise/noise_field.hpp"
#include "excita/random/detail/normal_table.hpp"

namespace excita::detail {

/// A vector of independent standard normals, as the Source of a FieldSampler.
class IndependentNormals {
 public:
  using Work = Buffer<float>;

  explicit IndependentNormals(Index size = 0)
      : size_(size), table_(NormalTable::consecutive(size, own_row)) {}

  Index size() const { return size_; }
  static double covariance(Index a, Index b) { return a == b ? 1 : 0; }
  static NoiseAccuracy accuracy() { return {}; }
  Work make_work(int lanes) const { return Work(table_.size() * lanes); }

  template <int Lanes>
  void draw(const LaneDraws& first, std::int64_t steps, Work& work) const {
    table_.draw<Lanes>(first, steps, work.data());
  }

  template <int Lanes, class Real>
  void add_values(const Work& work, Index begin, Index end, double scale, Real* out) const {
    using Block = Pack<Real>;
    for (Index k = begin * Lanes; k < end * Lanes; k += Block::width, out += Block::width) {
      (Block::load(out) + scale * load_as<Block>(&work[k])).store(out);
    }
  }

 private:
  static constexpr std::int32_t own_row = 0x7fffffff;  // beyond the reach of any lattice

  Index size_;
  NormalTable table_;
};

}  // namespace excita::detail
