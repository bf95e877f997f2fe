#pragma once

#include <excita/excita.hpp>

// The set-ups of Karasözen, Küçükseyhan and Uzunca.

inline constexpr excita::SkewFitzHughNagumo skew_pulse{
    .tau2 = 12.5, .d1 = 1, .d2 = 1.25, .gamma = 0.8, .epsilon = 0.7, .cubic = {0, 1, 0, -1.0 / 3}};

template <int degree = 1>
excita::DG<excita::Segment, degree> dg_line(double low, double high, excita::Index cells) {
  return excita::DG<excita::Segment, degree>(excita::interval_mesh(low, high, cells),
                                             {.penalty = 3 * degree * (degree + 1)});
}

inline excita::DG<excita::Tri> dg_square(excita::Index cells) {
  return excita::DG<excita::Tri>(excita::rectangle_mesh({-1, -1}, {1, 1}, {cells, cells}), {.penalty = 6});
}

template <class Run>
void randomise(Run& solver, const excita::RandomValuesOptions& values) {
  for (std::uint64_t stream = 0; const char* name : Run::Model::fields)
    solver.set_field(name,
                     random_values(solver.space(), {values.lower, values.upper, values.seed, stream++}));
}
