#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "excita/model/reaction_model.hpp"

namespace excita::detail {

/// A model's rate less its declared linear part, and less the constant that is then left at rest. A reduced
/// model projects those two exactly, and needs the mesh only for this.
template <ReactionModel Model>
struct Remainder {
  static constexpr auto fields = Model::fields;
  static constexpr std::size_t size = num_fields<Model>;

  explicit Remainder(const Model& whole) : model(whole) {
    if constexpr (HasLinearPart<Model>) linear = model.linear_part();
    const std::array<double, size> at_rest = at(rest_state(model));
    for (std::size_t c = 0; c < size; ++c) constant[c] = is_finite(at_rest[c]) ? at_rest[c] : 0;
  }

  std::array<double, size> diffusivities() const { return model.diffusivities(); }

  template <class T>
  std::array<T, size> rate(const std::array<T, size>& y) const requires(!HasLocalRate<Model>) {
    return less_known_terms(model.rate(y), y);
  }

  template <class T>
  std::array<T, size> rate(const std::array<T, size>& y,
                           const Site<T>& site) const requires HasLocalRate<Model> {
    return less_known_terms(model.rate(y, site), y);
  }

  /// At one state, at the origin of space and time.
  std::array<double, size> at(std::array<double, size> y) const {
    ProbeState<Model> packs;
    std::copy(y.begin(), y.end(), packs.begin());
    packs = less_known_terms(rate_of(model, packs, [] { return Site<Pack<double>>{{0, 0, 0}, 0}; }), packs);
    for (std::size_t c = 0; c < size; ++c) y[c] = packs[c][0];
    return y;
  }

  /// What rounding may leave of the terms that were taken out, where the fields have these magnitudes.
  template <std::floating_point Real>
  double rounding(std::size_t c, const std::array<double, size>& magnitudes) const {
    double terms = std::abs(constant[c]);
    for (std::size_t k = 0; k < size; ++k) terms += std::abs(linear[c][k]) * magnitudes[k];
    return 64 * std::numeric_limits<Real>::epsilon() * terms;
  }

  Model model;
  LinearPart<size> linear{};
  std::array<double, size> constant{};

 private:
  template <class T>
  EXCITA_INLINE std::array<T, size> less_known_terms(std::array<T, size> rates,
                                                     const std::array<T, size>& y) const {
    EXCITA_UNROLL
    for (std::size_t c = 0; c < size; ++c) {
      rates[c] -= constant[c];
      EXCITA_UNROLL
      for (std::size_t k = 0; k < size * HasLinearPart<Model>; ++k) rates[c] -= linear[c][k] * y[k];
    }
    return rates;
  }
};

}  // namespace excita::detail
