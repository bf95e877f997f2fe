#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <utility>

#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// M^-1 times the load of each reaction that the space integrates: the rate itself, which a scheme needs if
/// it is not linear in it. The library's schemes never ask, so its solves are prepared at the first use.
template <class State, class Resolvent>
class ProjectedReaction {
 public:
  /// From the loads that the kinetics have just integrated.
  template <class Diffusion, class Kinetics>
  void project(const Diffusion& diffusion, const Kinetics& kinetics) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (!kinetics.is_integrated(c)) continue;
      if (!masses_[c]) {
        rates_[c] = *kinetics.load(c);
        masses_[c] = diffusion.resolvent(c, 0, {.tolerance = 1e-13}, nullptr);
      }
      masses_[c]->reset();  // so that a checkpoint has nothing to save
      rates_[c].fill(0);
      masses_[c]->solve(rates_[c], kinetics.load(c), {});
    }
  }

  /// A `combine` that adds these rates to the nodal ones. It refers to this object.
  template <class Blocks, class Combine>
  auto feeding(const Combine& combine) const {
    return [this, combine](Index entry, const Blocks& y, const Blocks& nodal,
                           const Blocks& increment) -> Blocks {
      Blocks rate = nodal;
      for (std::size_t c = 0; c < fields; ++c) {
        if (masses_[c]) rate[c] += rates_[c].load(entry);
      }
      return combine(entry, y, std::as_const(rate), increment);
    };
  }

 private:
  static constexpr std::size_t fields = std::tuple_size_v<State>;

  std::array<std::optional<Resolvent>, fields> masses_;
  State rates_;
};

}  // namespace excita::detail
