#pragma once

#include <array>
#include <cmath>
#include <excita/model/ionic_cell.hpp>

/// An IonicCell with one part of each kind, whose solution under a clamp is known.
struct SmallCell {
  static constexpr std::array fields{"V", "n", "C", "O", "I", "store"};
  static constexpr std::array gates{"n"};
  static constexpr std::array voltage_gates{"n"};
  static constexpr std::array<excita::MarkovChain, 1> chains{{{"C O I"}}};
  static constexpr std::array<excita::RateSlope, 8> slopes{{{"C", "C"},
                                                            {"C", "O"},
                                                            {"O", "C"},
                                                            {"O", "O"},
                                                            {"O", "I"},
                                                            {"I", "O"},
                                                            {"I", "I"},
                                                            {"store", "store"}}};
  static constexpr std::array<excita::CellOutput, 2> outputs{{{"i_K", "g_k"}, {"i_O"}}};
  static constexpr double branch = -40.3, closing = 2, inactivating = 500, recovering = 100, filling = 1e4;

  double g_k = 0.5;
  double shift = 0;  ///< Of the gate, in mV.
  double kind = 0;   ///< The gate of kind 1 is twice as fast.
  static constexpr std::array<excita::Parameter<SmallCell>, 3> parameters{
      {{"g_k", &SmallCell::g_k}, {"shift", &SmallCell::shift}, {"kind", &SmallCell::kind, 2}}};

  static std::array<double, 6> diffusivities() { return {1}; }
  static std::array<double, 6> rest_state() { return {-80, 0.1, 1, 0, 0, 0}; }

  template <class T, excita::LocalParameters Local = excita::OwnParameters>
  std::array<T, 6> rate(const std::array<T, 6>& y, const Local& local = {}) const {
    return rates_of(*this, y, local);
  }

  /// Its speed jumps at the branch point.
  template <class T, excita::LocalParameters Local>
  std::array<excita::Gating<T>, 1> gating(const T& v, const Local& local) const {
    using excita::select;
    const T speed = (1 + local(kind)) * select(v < branch, T(0.1), T(1));
    return {{{speed * excita::boltzmann(T(v - local(shift)), {-20, 8}), speed}}};
  }

  template <class T, excita::LocalParameters Local>
  static std::array<T, 1> voltage_terms(const T& v, const Local& /*local*/) {
    using std::exp;
    return {exp(v / 20)};
  }

  template <class T, excita::LocalParameters Local>
  excita::CellEquations<T, SmallCell> equations(const std::array<T, 6>& y, const Local& local) const {
    const auto& [v, n, closed, open, inactive, store] = y;
    const auto [opening] = local.voltage_terms();
    const T i_k = local(g_k) * n * (v + 90), i_o = 0.3 * open * (v - 50);
    const T opens = opening * closed - closing * open,
            inactivates = inactivating * open - recovering * inactive;
    return {.rates = {-(i_k + i_o), -opens, opens - inactivates, inactivates, filling * (0.5 - store)},
            .outputs = {i_k, i_o},
            .slopes = {-opening, T(closing), opening, T(-closing - inactivating), T(recovering),
                       T(inactivating), T(-recovering), T(-filling)}};
  }
};

static_assert(excita::IonicCell<SmallCell>);
