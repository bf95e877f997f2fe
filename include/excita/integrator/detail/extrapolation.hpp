#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <tuple>
#include <utility>

#include "excita/core/archive.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/core/reductions.hpp"

namespace excita::detail {

/// Guesses the next level of a run from the backward differences of the last ones. The series is cut where
/// its terms stop falling, so a smooth run gets a high degree and a noisy one a straight line.
template <class State>
class Extrapolation {
 public:
  explicit Extrapolation(const State& zero) { differences_.fill(zero); }

  /// Once a step has succeeded.
  void record(const State& last, const State& next) {
    known_ = std::min(known_ + 1, depth);
    for (std::size_t c = 0; c < fields; ++c) {
      for_each_chunk(last[c].num_entries(), chunk_size, [&](Index begin, Index end) {
        for (Index entry = begin; entry < end; entry += Block::width) {
          Block difference = next[c].load(entry) - last[c].load(entry);
          for (int k = 0; k < known_; ++k) {
            const Block before = differences_[k][c].load(entry);
            differences_[k][c].store(entry, difference);
            difference -= before;
          }
        }
      });
    }
  }

  /// From the last level to the guess.
  void advance(const Reductions& reductions, State& y) const {
    for (std::size_t c = 0; c < fields; ++c) {
      double before = std::numeric_limits<double>::max();
      for (int k = 0; k < known_; ++k) {
        const double size = reductions.largest(differences_[k][c])[0];
        if (size > 0.6 * std::exchange(before, size)) break;
        y[c].add(1, differences_[k][c]);
      }
    }
  }

  void reset() { known_ = 0; }

  void save(Archive& archive) const {
    for (int k = 0; k < known_; ++k) {
      for (std::size_t c = 0; c < fields; ++c)
        archive.put(text("difference/", k, "/", c), differences_[k][c]);
    }
  }

  void load(const Archive& archive) {
    for (known_ = 0; known_ < depth; ++known_) {
      for (std::size_t c = 0; c < fields; ++c) {
        if (!archive.get(text("difference/", known_, "/", c), differences_[known_][c])) return;
      }
    }
  }

 private:
  using Block = typename State::value_type::Block;
  static constexpr std::size_t fields = std::tuple_size_v<State>;
  static constexpr int depth = 6;

  std::array<State, depth> differences_;  // the first, the second, ...
  int known_ = 0;
};

}  // namespace excita::detail
