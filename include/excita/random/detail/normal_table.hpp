#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/pack_shuffle.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/core/time.hpp"
#include "excita/core/values.hpp"
#include "excita/random/normals.hpp"

namespace excita::detail {

/// The Draw of each lane of a batch.
class LaneDraws {
 public:
  /// Of consecutive samples.
  LaneDraws(const Draw& first) : first_(first) {}
  /// Of the step at a moment, which is `substeps` steps of the Brownian path.
  LaneDraws(std::uint64_t seed, std::uint64_t stream, const Moment& now, std::uint64_t substeps)
      : first_{seed, stream, now.sample, now.step * substeps}, lanes_(now.lanes), substeps_(substeps) {}

  Draw operator[](int lane) const {
    if (lanes_ == nullptr) return {first_.seed, first_.stream, first_.sample + lane, first_.step};
    return {first_.seed, first_.stream, lanes_[lane].sample, lanes_[lane].step * substeps_};
  }

  void skip_streams(std::uint64_t count) { first_.stream += count; }

 private:
  Draw first_;
  const LanePosition* lanes_ = nullptr;
  std::uint64_t substeps_ = 1;
};

/// A list of lattice sites, in quads along the first axis, and the kernel that draws their normals.
class NormalTable {
 public:
  NormalTable() = default;
  /// The four sites of a quad lie `stride` entries apart, which is 1 or a multiple of 16 that divides
  /// `quads`.
  explicit NormalTable(Index quads, Index stride = 1) : used_(quads), stride_(stride) {
    for (Buffer<std::uint32_t>& axis : quads_) axis.resize(round_up(quads, padding_unit));
  }

  /// The sites 0, 1, ... of one row, for modes and the like.
  static NormalTable consecutive(Index count, std::int32_t row = 0) {
    NormalTable table(ceil_div(count, 4));
    for (Index q = 0; q < table.size() / 4; ++q) table.set(q, {static_cast<std::int32_t>(q), row, 0});
    return table;
  }

  /// The quad at a position becomes the sites 4 i ... 4 i + 3 of the row (j, k).
  void set(Index position, const std::array<std::int32_t, 3>& quad) {
    for (int axis = 0; axis < 3; ++axis) quads_[axis][position] = static_cast<std::uint32_t>(quad[axis]);
  }

  /// The number of sites, padding included.
  Index size() const { return 4 * quads_[0].size(); }

  /// out[site * Lanes + lane] is the sum over `steps` consecutive steps of the normals of draws[lane].
  template <int Lanes>
  void draw(const LaneDraws& draws, std::int64_t steps, float* out) const {
    for (std::int64_t k = 0; k < steps; ++k) {
      std::array<std::array<std::uint32_t, Lanes>, 3> keys{};
      for (int lane = 0; lane < Lanes; ++lane) {
        Draw draw = draws[lane];
        draw.step += k;
        const DrawKey key = key_of(draw);
        for (int word = 0; word < 3; ++word) keys[word][lane] = key[word];
      }
      for_each_chunk(size() / 4, 256, [&](Index begin, Index end) {
        if constexpr (Lanes == 1) {
          draw_across_sites({keys[0][0], keys[1][0], keys[2][0]}, begin, end, k > 0, out);
        } else {
          draw_across_samples<Lanes>(keys, begin, std::min(end, used_), k > 0, out);
        }
      });
    }
  }

 private:
  static constexpr Index width = Normals::width;

  template <int N>
  EXCITA_INLINE static void put(const Pack<float, N>& normals, bool add, float* out) {
    (add ? normals + Pack<float, N>::load(out) : normals).store(out);
  }

  template <int Lanes>
  EXCITA_INLINE void put_quad(const std::array<Normals, 4>& z, Index quad, bool add, float* out) const {
    const Index first = 4 * quad - 3 * (quad % stride_), step = stride_;
    EXCITA_UNROLL
    for (Index site = 0; site < 4; ++site) put(z[site], add, out + (first + site * step) * Lanes);
  }

  void draw_across_sites(const std::array<Words, 3> key, Index begin, Index end, bool add, float* out) const {
    for (Index q = begin; q < end; q += width) {
      const auto z = quad_normals(
          {Words::load(&quads_[0][q]), Words::load(&quads_[1][q]), Words::load(&quads_[2][q])}, key);
      if (stride_ > 1) {
        put_quad<1>(z, q, add, out);
        continue;
      }
      EXCITA_UNROLL
      for (Index r = 0; r < Normals::num_registers; ++r) {
        const auto part = [&](int site) { return std::bit_cast<Floats>(z[site].registers[r]); };
        const auto even = zip(part(0), part(2)), odd = zip(part(1), part(3));
        EXCITA_UNROLL
        for (Index half = 0; half < 2; ++half) {
          const auto in_order = zip(even[half], odd[half]);
          put(in_order[0], add, out + 4 * q + (4 * r + 2 * half) * Floats::width);
          put(in_order[1], add, out + 4 * q + (4 * r + 2 * half + 1) * Floats::width);
        }
      }
    }
  }

  template <int Lanes>
  void draw_across_samples(const std::array<std::array<std::uint32_t, Lanes>, 3>& keys, Index begin,
                           Index end, bool add, float* out) const {
    for (Index lane = 0; lane < Lanes; lane += width) {
      const std::array key{Words::load(&keys[0][lane]), Words::load(&keys[1][lane]),
                           Words::load(&keys[2][lane])};
      for (Index q = begin; q < end; ++q) {
        put_quad<Lanes>(quad_normals({quads_[0][q], quads_[1][q], quads_[2][q]}, key), q, add, out + lane);
      }
    }
  }

  Index used_ = 0, stride_ = 1;
  std::array<Buffer<std::uint32_t>, 3> quads_;
};

}  // namespace excita::detail
