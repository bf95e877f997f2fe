#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <optional>
#include <utility>

#include "excita/core/value_range.hpp"
#include "excita/observe/linearisation.hpp"

namespace excita {

struct GrowingWave {
  double wavenumber = 0, growth_rate = 0;
};

/// How a small wave exp(lambda t + i k x) on a homogeneous state grows, at conductivity 1: lambda is the
/// leading eigenvalue of J - k^2 D. Another conductivity sigma divides the wavenumbers by its root.
template <std::size_t Fields>
class DispersionRelation {
 public:
  template <ReactionModel Model>
  DispersionRelation(const Model& model, const std::array<double, Fields>& state)
      : kinetics_((detail::check_model(model), model), state), diffusivities_(model.diffusivities()) {}

  /// Its imaginary part is the frequency.
  std::complex<double> operator()(double wavenumber) const {
    require_finite("The wavenumber's square", wavenumber * wavenumber);
    std::array<double, Fields> damping = diffusivities_;
    for (double& rate : damping) rate *= wavenumber * wavenumber;
    return kinetics_.eigenvalues(damping)[0];
  }

  double growth_rate(double wavenumber) const { return (*this)(wavenumber).real(); }

  /// The wave that grows fastest, or decays slowest.
  GrowingWave fastest() const {
    GrowingWave best = wave_at(0);
    const auto [first, last] = scanned_range();
    GrowingWave before = best, here = wave_at(first);
    while (here.wavenumber < last) {
      const GrowingWave after = wave_at(here.wavenumber * spacing);
      const bool is_peak = here.growth_rate > before.growth_rate && here.growth_rate >= after.growth_rate;
      const GrowingWave peak = is_peak ? summit(before.wavenumber, after.wavenumber) : after;
      if (peak.growth_rate > best.growth_rate + 1e-12 * kinetics_.fastest_rate()) best = peak;
      before = std::exchange(here, after);
    }
    return best;
  }

  /// The wavenumbers around the fastest that grow, if any do. The band may have no upper end.
  std::optional<ValueRange> unstable_band() const {
    const GrowingWave peak = fastest();
    if (peak.growth_rate <= 1e-12 * kinetics_.fastest_rate()) return std::nullopt;
    const auto [first, last] = scanned_range();
    double low = std::max(peak.wavenumber, first), high = low;
    while (low >= first && growth_rate(low) > 0) low /= spacing;
    while (high <= last && growth_rate(high) > 0) high *= spacing;
    return ValueRange{low < first ? 0 : edge(low * spacing, low),
                      high > last ? HUGE_VAL : edge(high / spacing, high)};
  }

 private:
  static constexpr double spacing = 1.02;

  GrowingWave wave_at(double wavenumber) const { return {wavenumber, growth_rate(wavenumber)}; }

  /// From where diffusion hardly matters to where it rules every field that has it.
  std::array<double, 2> scanned_range() const {
    const double most = *std::max_element(diffusivities_.begin(), diffusivities_.end()),
                 rate = kinetics_.fastest_rate();
    if (most == 0 || rate == 0) return {1, 1};
    double least = most;
    for (const double diffusivity : diffusivities_)
      least = diffusivity > 0 ? std::min(least, diffusivity) : least;
    return {1e-5 * std::sqrt(rate / most), 1e2 * std::sqrt(rate / least)};
  }

  /// By golden section.
  GrowingWave summit(double low, double high) const {
    for (int iteration = 0; iteration < 40; ++iteration) {
      const double width = (high - low) / std::numbers::phi;
      if (growth_rate(high - width) < growth_rate(low + width))
        low = high - width;
      else
        high = low + width;
    }
    return wave_at((low + high) / 2);
  }

  double edge(double growing, double decaying) const {
    for (int halving = 0; halving < 50; ++halving) {
      const double middle = (growing + decaying) / 2;
      (growth_rate(middle) > 0 ? growing : decaying) = middle;
    }
    return growing;
  }

  Linearisation<Fields> kinetics_;
  std::array<double, Fields> diffusivities_;
};

template <ReactionModel Model>
DispersionRelation(const Model&, const std::array<double, num_fields<Model>>&)
    -> DispersionRelation<num_fields<Model>>;

/// The classical conditions on two fields, which each hold where their number is positive.
struct TuringMargins {
  double damping = 0;       ///< -(fu + gv)
  double determinant = 0;   ///< det J
  double cross_term = 0;    ///< d2 fu + d1 gv
  double discriminant = 0;  ///< (d2 fu + d1 gv)^2 - 4 d1 d2 det J
};

/// Whether diffusion turns a stable steady state into a pattern (Turing 1952).
struct TuringConditions {
  bool stable_without_diffusion = false;
  bool unstable_with_diffusion = false;
  std::optional<TuringMargins> margins{};  ///< For two fields.

  bool hold() const { return stable_without_diffusion && unstable_with_diffusion; }
};

template <ReactionModel Model>
TuringConditions turing_conditions(const Model& model, const std::array<double, num_fields<Model>>& state) {
  const Linearisation kinetics(model, state);
  TuringConditions conditions{kinetics.is_stable(),
                              DispersionRelation(model, state).unstable_band().has_value()};
  if constexpr (num_fields<Model> == 2) {
    const auto& [f, g] = kinetics.jacobian;
    const std::array<double, 2> d = model.diffusivities();
    const double determinant = f[0] * g[1] - f[1] * g[0], crossed = d[1] * f[0] + d[0] * g[1];
    conditions.margins = {-(f[0] + g[1]), determinant, crossed,
                          crossed * crossed - 4 * d[0] * d[1] * determinant};
  }
  return conditions;
}

}  // namespace excita
