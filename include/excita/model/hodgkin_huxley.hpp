#pragma once

#include <array>

#include "excita/model/ionic_cell.hpp"

namespace excita {

/// The squid's axon of Hodgkin and Huxley (1952) at 6.3 degrees, in ms and mV with today's signs and rest at
/// -75.
struct HodgkinHuxley {
  static constexpr std::array fields{"V", "m", "h", "n"};
  static constexpr std::array gates{"m", "h", "n"};
  static constexpr std::array voltage_gates = gates;
  /// In uA/uF.
  static constexpr std::array<CellOutput, 3> outputs{
      {{"i_Na", "g_na"}, {"i_K", "g_k"}, {"i_leak", "g_leak"}}};

  // In mS/uF.
  double g_na = 120;
  double g_k = 36;
  double g_leak = 0.3;
  /// The paper's beta_n falls with V, as exp(-(V + 75) / 80). In the CellML file that cardiac codes share it
  /// rises, and the spike lasts half as long again. False gives that file's variant.
  bool as_published = true;

  static constexpr std::array<Parameter<HodgkinHuxley>, 3> parameters{
      {{"g_na", &HodgkinHuxley::g_na}, {"g_k", &HodgkinHuxley::g_k}, {"g_leak", &HodgkinHuxley::g_leak}}};

  static std::array<double, 4> diffusivities() { return {1}; }
  static std::array<double, 4> rest_state() { return {-75, 0.05, 0.6, 0.325}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 4> rate(const std::array<T, 4>& y, const Local& local = {}) const {
    return rates_of(*this, y, local);
  }

  template <class T, LocalParameters Local>
  std::array<Gating<T>, 3> gating(const T& v, const Local& /*local*/) const {
    return {Gating<T>::from_rates(x_over_expm1<T>(-0.1 * (v + 50)), 4 * shifted_exp(v, {-75, -18})),
            Gating<T>::from_rates(0.07 * shifted_exp(v, {-75, -20}), boltzmann(v, {-45, 10})),
            Gating<T>::from_rates(0.1 * x_over_expm1<T>(-0.1 * (v + 65)),
                                  0.125 * shifted_exp(v, {-75, as_published ? -80.0 : 80.0}))};
  }

  template <class T, LocalParameters Local>
  CellEquations<T, HodgkinHuxley> equations(const std::array<T, 4>& y, const Local& local) const {
    constexpr double e_na = 40, e_k = -87, e_leak = -64.387;
    const auto& [v, m, h, n] = y;
    const T i_na = local(g_na) * m * m * m * h * (v - e_na), i_k = local(g_k) * n * n * n * n * (v - e_k);
    const T i_leak = local(g_leak) * (v - e_leak);
    return {.rates = {-(i_na + i_k + i_leak)}, .outputs = {i_na, i_k, i_leak}};
  }

  void check() const { detail::check_parameters(*this, "Hodgkin-Huxley"); }
};

static_assert(IonicCell<HodgkinHuxley>);

}  // namespace excita
