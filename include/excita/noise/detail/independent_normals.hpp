#pragma once

#include <span>
#include <cstdint>

#include "excita/noise/noise_field.hpp"
#include "excita/random/detail/keyed_normals.hpp"

namespace excita::detail {

/// A vector of independent standard normals, as the Source of a FieldSampler.
class IndependentNormals {
 public:
  using Work = Buffer<float>;

  explicit IndependentNormals(Index size = 0) : size_(size), normals_(size, own_row) {}

  /// These entries of a longer vector.
  explicit IndependentNormals(std::span<const Index> keys) : size_(std::ssize(keys)), normals_(keys, own_row) {}

  Index size() const { return size_; }
  static double covariance(Index a, Index b) { return a == b ? 1 : 0; }
  static NoiseAccuracy accuracy() { return {}; }
  Work make_work(int lanes) const { return Work(normals_.table.size() * lanes); }

  template <int Lanes>
  void draw(const LaneDraws& first, std::int64_t steps, Work& work) const {
    normals_.table.draw<Lanes>(first, steps, work.data());
  }

  template <int Lanes, class Real>
  void add_values(const Work& work, Index begin, Index end, double scale, Real* out) const {
    using Block = Pack<Real>;
    const auto add = [&](const auto& normals_at) {
      for (Index k = begin * Lanes; k < end * Lanes; k += Block::width, out += Block::width)
        (Block::load(out) + scale * normals_at(k)).store(out);
    };
    if (normals_.places.size() == 0) return add([&](Index k) { return load_as<Block>(&work[k]); });
    add([&](Index k) { return normals_.load<Block, Lanes>(work.data(), k); });
  }

 private:
  static constexpr std::int32_t own_row = 0x7fffffff;  // beyond the reach of any lattice

  Index size_;
  KeyedNormals normals_;
};

}  // namespace excita::detail
