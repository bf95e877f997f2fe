#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <exception>
#include <new>
#include <vector>

#include "excita/model/reaction_model.hpp"
#include "excita/uq/detail/jobs/digests.hpp"

// A model is known by its rates. Its switches, such as guards and clamps, act only far from the usual states,
// so it is read far and wide.
namespace excita::detail {

/// Each rate counts about alike, however large. Those out of all range count as zero, since it depends on the
/// machine where an exponential overflows.
inline std::vector<double> digest_of_rates(std::vector<double> rates) {
  std::vector<double> sizes;
  for (double& rate : rates) {
    if (!is_finite(rate) || std::abs(rate) > 1e30 || std::abs(rate) < 1e-30) rate = 0;
    sizes.push_back(std::abs(rate));
  }
  std::sort(sizes.begin(), sizes.end());
  const double quartile = sizes[sizes.size() * 3 / 4], typical = quartile > 0 ? quartile : 1;
  for (double& rate : rates) rate = std::asinh(rate / typical);
  const auto [sum, norm] = digest_of(rates);
  return {typical, typical, sum, norm};
}

/// Probe k moves all fields a little, and one of them by a step of a ladder that spans dimensionless models
/// and those in mV.
template <std::size_t Fields>
std::array<double, Fields> probe_near(std::array<double, Fields> state, Index k) {
  constexpr std::array ladder{-10.0, -3.0, -1.0, -0.3, -0.1, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 60.0, 100.0};
  const std::size_t far = k % 2 == 0 ? 0 : k / 4 % Fields;
  for (std::size_t c = 0; c < Fields; ++c) {
    const double chance = irregular(k * static_cast<Index>(Fields) + static_cast<Index>(c));
    if (c == far) {
      state[c] += ladder[k % ladder.size()] * (1 + 0.4 * chance);
    } else {
      state[c] += k % 4 < 2 ? 0.5 * chance * state[c] + 1e-3 : 0.5 + 0.75 * chance;
    }
  }
  return state;
}

/// `state` holds the fields at the space's unknowns.
template <ReactionModel Model, FiniteElementSpace Space, class State>
EXCITA_RARE std::vector<double> digest_of_model(const Model& model, const Space& space, const State& state) {
  constexpr Index count = 520;
  std::vector rates(num_fields<Model>, std::vector<double>(count));
  const WholeOrder order = WholeOrder::of_values(space);
  for (Index k = 0; k < count; ++k) {
    const Index value = order.own_at(k * order.total() / count);
    if (value < 0) continue;
    std::array<double, num_fields<Model>> there{};
    for (std::size_t c = 0; c < there.size(); ++c) there[c] = state[c](space.unknown_of()[value]);
    ProbeState<Model> y;
    std::copy_n(probe_near(there, k).begin(), y.size(), y.begin());
    const Vector3 x = padded(space.position(value));
    try {
      y = rate_of(model, y, [&] { return Site<Pack<double>>{{x.x, x.y, x.z}, 0}; });
    } catch (const std::bad_alloc&) {
      throw;
    } catch (const std::exception&) {
      continue;  // the model is not defined there
    }
    for (std::size_t c = 0; c < y.size(); ++c) rates[c][k] = y[c][0];
  }
  const std::array<double, num_fields<Model>> shares = stimulus_shares(model);
  std::vector<double> pairs = paired({shares.begin(), shares.end()});
  for (std::vector<double>& of_field : rates) {
    order.add_up(of_field);
    for (const double number : digest_of_rates(of_field)) pairs.push_back(number);
  }
  return pairs;
}

}  // namespace excita::detail
