#pragma once

#include <excita/excita.hpp>

#include "support/checks.hpp"

/// The noiseless run that an independent implementation computed: [0, 10]^2 in 20 x 20 cells, 40 steps
/// of 0.05 from a bump. `expected` holds the integral and norm of u, then of v.
template <class Solver>
void expect_reference_run(Solver solver, double v_at_zero, double v_slope,
                          const std::array<double, 4>& expected) {
  solver.set_state([&](const excita::Point<2>& x) {
    return std::array{std::exp(-(std::pow(x[0] - 3, 2) + std::pow(x[1] - 4, 2)) / 4),
                      v_at_zero + v_slope * x[1]};
  });
  solver.run_until(2);
  EXPECT_RELATIVE(integral(solver.field("u")), expected[0], 1e-7);
  EXPECT_RELATIVE(l2_norm(solver.field("u")), expected[1], 1e-7);
  EXPECT_RELATIVE(integral(solver.field("v")), expected[2], 1e-7);
  EXPECT_RELATIVE(l2_norm(solver.field("v")), expected[3], 1e-7);
}

inline excita::P1<excita::Tri> reference_space() {
  return excita::P1<excita::Tri>(excita::rectangle_mesh({0, 0}, {10, 10}, {20, 20}));
}

inline constexpr std::array barkley_reference{66.41455008, 7.598781758, 43.16448112, 5.340949049};
