#pragma once

#include <gmock/gmock.h>

#include <bit>
#include <excita/excita.hpp>

inline auto noisy_cable(double sigma = 0.3, const excita::Barkley& model = {},
                        const excita::Medium<excita::Segment>& medium = {}, excita::Index cells = 20,
                        double dt = 0.01) {
  using namespace excita;
  return Solver(P1<Segment>(interval_mesh(0, 10, cells)), GaussianKernelNoise{.sigma = sigma, .seed = 5},
                model, SemiImplicitEuler{.dt = dt}, medium);
}

inline constexpr auto final_field = [](const auto& path) { return path.field(); };

inline auto cable_levels() {
  return excita::SolverLevels(
      std::vector{noisy_cable(0.3, {}, {}, 5, 0.02), noisy_cable(0.3, {}, {}, 12, 0.01),
                  noisy_cable(0.3, {}, {}, 20, 0.005)},
      {.end_time = 0.1}, final_field);
}

/// Compound interest at a random rate.
inline double growth(int level, const excita::Sample& sample) {
  return std::pow(1 + sample.normal(0) / (4 << level), 4 << level);
}

/// So that NaN equals NaN.
template <class T>
std::vector<std::uint64_t> bits_of(const T& result) {
  std::vector<std::uint64_t> bits;
  for (const double entry : excita::detail::entries_of_result(result))
    bits.push_back(std::bit_cast<std::uint64_t>(entry));
  return bits;
}

template <class Estimate>
void expect_same_bits(const Estimate& a, const Estimate& b) {
  EXPECT_EQ(bits_of(a.mean), bits_of(b.mean));
  EXPECT_EQ(bits_of(a.variance), bits_of(b.variance));
  EXPECT_EQ(bits_of(a.standard_error), bits_of(b.standard_error));
  EXPECT_EQ(bits_of(a.presence), bits_of(b.presence));
  EXPECT_EQ(a.on_target, b.on_target);
  if constexpr (requires { a.levels; }) {
    EXPECT_EQ(a.describe(), b.describe());
  } else {
    EXPECT_EQ(a.samples, b.samples);
    EXPECT_EQ(a.sample_numbers, b.sample_numbers);
    ASSERT_EQ(a.failures.size(), b.failures.size());
    for (std::size_t k = 0; k < a.failures.size(); ++k)
      EXPECT_EQ(a.failures[k].message, b.failures[k].message);
    for (std::size_t k = 0; k < a.values.size(); ++k) EXPECT_EQ(bits_of(a.values[k]), bits_of(b.values[k]));
  }
}
