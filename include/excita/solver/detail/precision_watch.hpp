#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>

#include "excita/core/time.hpp"
#include "excita/core/types.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita::detail {

/// Warns if a step changes a field by too little for single precision to add it up. It looks at a few
/// unknowns of the first lane, in the steps 1, 2, 4, 8 and so on of a run.
template <ReactionModel Model>
class PrecisionWatch {
 public:
  /// Before each step. If it returns true, check_transport() may follow the step.
  template <class System, class State>
  bool check_kinetics(const System& system, const Moment& now, const State& state) {
    if (!std::has_single_bit(++steps_)) return false;
    const auto& space = system.space();
    std::array<int, fields> frozen{};
    for (int k = 0; k < samples; ++k) {
      const Index unknown = sampled(k, state);
      for (std::size_t c = 0; c < fields; ++c) before_[k][c] = state[c](unknown);
      const auto site = [&] {
        Site<Pack<double>> at{{0, 0, 0}, now.time()};
        for (int axis = 0; axis < space.periods().size(); ++axis)
          at.x[axis] = space.position(space.value_of(unknown))[axis];
        return at;
      };
      for (std::size_t c = 0; c < fields; ++c)
        frozen[c] += is_frozen(system.model(), before_[k], c, site, now.dt) ? 1 : 0;
    }
    const auto worst = std::max_element(frozen.begin(), frozen.end());
    if (2 * *worst > samples) report(worst - frozen.begin());
    return true;
  }

  /// For a scheme that rounds a field's change: variations on a large offset then spread at a wrong rate.
  template <class System, class State>
  void check_transport(const System& system, const State& state) {
    for (std::size_t c = 0; c < fields; ++c) {
      double change = 0, least = before_[0][c], most = least;
      for (int k = 0; k < samples; ++k) {
        change = std::max(change, std::abs(state[c](sampled(k, state)) - before_[k][c]));
        least = std::min(least, before_[k][c]), most = std::max(most, before_[k][c]);
      }
      const double size = std::max(-least, most);
      widest_[c] = std::max(widest_[c], most - least);
      if (system.is_spatial(c) && change < 16 * epsilon * size && most - least > 100 * epsilon * size &&
          widest_[c] < size / 5)
        report(c);
    }
  }

  void restart() { steps_ = 0, widest_ = {}; }

 private:
  static constexpr std::size_t fields = num_fields<Model>;
  static constexpr int samples = 24;
  static constexpr double epsilon = std::numeric_limits<float>::epsilon();
  using Numbers = std::array<double, fields>;

  /// The golden ratio keeps them from lining up with a mesh's rows.
  template <class State>
  static Index sampled(int k, const State& state) {
    return static_cast<Index>(std::fmod(0.6180339887 * k, 1.0) * static_cast<double>(state[0].size()));
  }

  /// Whether rounding distorts a rate, and the field has too little pull towards an equilibrium to mend that.
  template <class MakeSite>
  static bool is_frozen(const Model& model, const Numbers& y, std::size_t c, const MakeSite& site,
                        double dt) {
    ProbeState<Model> around;
    for (std::size_t other = 0; other < fields; ++other) around[other] = y[other];
    around[c] = Pack<double>::generate([&](int lane) { return y[c] * (lane == 0 ? 1 : 1.001); });
    const Pack<double> rates = rate_of(model, around, site)[c];
    const double digits = std::abs(dt * rates[0]) / (epsilon * std::abs(y[c]));
    const double pull = dt * std::abs(rates[1] - rates[0]) / (0.001 * std::abs(y[c]));
    return digits > 1e-3 && digits < 8 && pull < 1e-5;
  }

  EXCITA_RARE void report(std::size_t c) {
    if (std::exchange(has_warned_, true)) return;
    warn("Single precision cannot follow the field ", Model::fields[c],
         ", which a step changes only in its last digit, ",
         "so it freezes or drifts. Use a space in double precision, or a longer dt.");
  }

  std::uint64_t steps_ = 0;
  std::array<Numbers, samples> before_{};
  Numbers widest_{};  // of each field's ranges so far
  bool has_warned_ = false;
};

/// In its place in double precision, and where the state is not values.
struct NoPrecisionWatch {
  static bool check_kinetics(const auto&... /*arguments*/) { return false; }
  static void check_transport(const auto&... /*arguments*/) {}
  static void restart() {}
};

}  // namespace excita::detail
