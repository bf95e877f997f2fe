// A few combinations of policies that between them hold every pair of choices.
#pragma once

#include <array>
#include <string>

namespace composition {

enum CellChoice { segment, tri, tet, surface_tri, cable, quad, num_cells };
enum SpaceChoice { p1, dg, finite_volume, reduced, num_spaces };
enum NoiseChoice { none, lattice, spectral, multiplicative, white, num_noises };
enum ModelChoice { plain, linear_part, gated, bidomain, num_models };
enum SchemeChoice { euler, imex, newton, exponential_scheme, avf, splitting, all_at_once, num_schemes };

/// A System is compiled for each cell and each of these choices of space, noise and model.
inline constexpr int num_systems = int{num_spaces} * num_noises * num_models;

struct Row {
  int cell, space, noise, model, scheme;
  bool ensemble;

  static constexpr Row of(int cell, int system, int scheme, bool ensemble) {
    const int rest = system / num_models;
    return {cell, rest / num_noises, rest % num_noises, system % num_models, scheme, ensemble};
  }

  /// A bit for each choice made.
  constexpr unsigned bits() const {
    constexpr int spaces = num_cells, noises = spaces + num_spaces, models = noises + num_noises,
                  schemes = models + num_models, runs = schemes + num_schemes;
    static_assert(runs + 2 <= 32);
    return 1U << cell | 1U << (spaces + space) | 1U << (noises + noise) | 1U << (models + model) |
           1U << (schemes + scheme) | 1U << (runs + ensemble);
  }

  /// tests/compile_errors has the others.
  constexpr bool composes() const {
    return !(cell == quad && (space == p1 || space == dg)) &&
           !(space == reduced && (scheme == splitting || scheme == all_at_once));
  }

  /// Whether it is an ensemble that goes sample by sample although its scheme could run in lanes.
  constexpr bool wastes_lanes() const {
    return ensemble && (space == reduced || model == bidomain) &&
           (scheme == euler || scheme == imex || scheme == splitting);
  }

  std::string name() const {
    return std::string(std::array{"Segment", "Tri", "Tet", "SurfaceTri", "Cable", "Quad"}[cell]) +
           std::array{"_P1", "_DG", "_FiniteVolume", "_Reduced"}[space] +
           std::array{"_NoNoise", "_Lattice", "_Spectral", "_Multiplicative", "_White"}[noise] +
           std::array{"_Plain", "_LinearPart", "_Gated", "_Bidomain"}[model] +
           std::array{"_Euler", "_Sbdf2", "_Bdf2", "_Setdm1", "_Avf", "_Splitting", "_AllAtOnce"}[scheme] +
           (ensemble ? "_Ensemble" : "");
  }
};

/// The pairs that some rows hold. The builtins keep the search within clang's limit on constexpr steps.
class Coverage {
 public:
  constexpr void add(const Row& row) {
    const unsigned bits = row.bits();
    for (unsigned rest = bits; rest != 0; rest &= rest - 1) met_[__builtin_ctz(rest)] |= bits;
  }

  /// How many of a row's pairs are new.
  constexpr int gain(const Row& row) const {
    const unsigned bits = row.bits();
    const unsigned* met = met_.data();
    int count = 0;
    for (unsigned rest = bits; rest != 0; rest &= rest - 1)
      count += __builtin_popcount(~met[__builtin_ctz(rest)] & rest & (rest - 1));
    return count;
  }

 private:
  std::array<unsigned, 32> met_{};  // for each choice, the bits of those that it has met
};

/// Each cell meets each scheme once, so there can be no fewer rows. The other choices are greedy. Ensembles
/// are slow to compile and get one row for each scheme; among equals a System that is compiled anyway wins.
inline constexpr auto rows = [] {
  std::array<Row, int{num_cells} * num_schemes> found{};
  std::array<std::array<bool, num_systems>, num_cells> is_compiled{};
  Coverage coverage;
  for (int k = 0; k < std::ssize(found); ++k) {
    const int cell = k % num_cells, scheme = (k + exponential_scheme) % num_schemes;
    int best_score = -1, best = 0;
    for (int system = 0; system < num_systems; ++system) {
      const Row row = Row::of(cell, system, scheme, k < num_schemes);
      const int score = 2 * coverage.gain(row) + is_compiled[cell][system];
      if (score <= best_score || !row.composes() || row.wastes_lanes()) continue;
      best_score = score;
      best = system;
      found[k] = row;
    }
    coverage.add(found[k]);
    is_compiled[cell][best] = true;
  }
  return found;
}();

}  // namespace composition
