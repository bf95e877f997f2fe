#pragma once

#include <array>
#include <cmath>
#include <excita/integrator/splitting.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/membrane.hpp>
#include <excita/model/ten_tusscher.hpp>
#include <excita/noise/no_noise.hpp>
#include <excita/observe/activation.hpp>
#include <excita/solver/solver.hpp>
#include <vector>

// The benchmark of Niederer et al. (2011), in mm and ms.
namespace niederer {

inline const double along = excita::Membrane{}.diffusivity(0.17, 0.62),
                    across = excita::Membrane{}.diffusivity(0.019, 0.24);
inline const double amplitude = excita::Membrane{}.amplitude(50);

using Times = std::array<double, 9>;

/// P1 to P9.
inline excita::Point<3> point(int k) {
  if (k == 8) return {10, 3.5, 1.5};
  return {k % 4 >= 2 ? 20.0 : 0.0, k % 2 == 1 ? 7.0 : 0.0, k >= 4 ? 3.0 : 0.0};
}

/// Between nodes a stimulus is linear, so one on all nodes of the corner's closed box reaches half a cell
/// beyond it. With `halved_faces` those on the box's inner faces get a half for each face, and its integral
/// is the box's.
inline std::vector<excita::Stimulus<3>> stimuli(bool halved_faces) {
  std::vector<excita::Stimulus<3>> boxes(halved_faces ? 8 : 1);
  for (unsigned k = 0; k < boxes.size(); ++k) {
    const auto inside = [k](const excita::Point<3>& x) {
      const auto within = [&](unsigned axis) {
        return x[axis] < 1.5 + ((k >> axis & 1U) == 0 ? 1e-9 : -1e-9);
      };
      return within(0) && within(1) && within(2);
    };
    boxes[k] = {.where = inside, .amplitude = amplitude / static_cast<double>(boxes.size()), .duration = 2};
  }
  return boxes;
}

inline std::array<excita::Index, 3> bricks(double dx) {
  return {std::lround(20 / dx), std::lround(7 / dx), std::lround(3 / dx)};
}

inline excita::Medium<excita::Tet> medium(bool halved_faces = false) {
  return {.conductivity = excita::fibres(excita::Point<3>(1, 0, 0), {.along = along, .across = across}),
          .stimuli = stimuli(halved_faces)};
}

inline auto slab(double dx, const excita::Splitting& scheme, excita::Mass mass = excita::Mass::consistent,
                 bool halved_faces = false) {
  using namespace excita;
  return Solver(P1<Tet>(box_mesh({0, 0, 0}, {20, 7, 3}, bricks(dx)), {.mass = mass}), NoNoise{},
                TenTusscher2006{}, scheme, medium(halved_faces));
}

/// Runs until all of the slab is activated, or for 200 ms.
template <class Slab>
auto activation(Slab& solver) {
  excita::ActivationTimes times(solver.space(), {.threshold = 0});
  do {
    solver.run_until(solver.time() + 1, times);
  } while (!times.result().values().allFinite() && solver.time() < 200);
  return times.result();
}

template <class Map>
Times at_the_points(const Map& map) {
  Times times{};
  for (int k = 0; k < 9; ++k) times[k] = map(point(k)).value_or(NAN);
  return times;
}

}  // namespace niederer
