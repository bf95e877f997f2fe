#pragma once

#include <cmath>
#include <excita/integrator/multistep.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/cubic_monodomain.hpp>
#include <excita/noise/no_noise.hpp>
#include <excita/observe/space_time_field.hpp>
#include <excita/random/gaussian_kernel.hpp>
#include <excita/solver/solver.hpp>
#include <excita/uq/random_tissue.hpp>
#include <excita/uq/solver_levels.hpp>
#include <vector>

/// A front from the lowest corner of [-0.5, 0.5]^d through tissue of random conductivity (Ben Bader 2021).
/// Each level halves the step.
template <class Cell>
class UncertainBox {
 public:
  static constexpr int dim = Cell::dim;
  using Space = excita::P1<Cell>;
  using Position = excita::Point<dim>;

  static constexpr double conductivity = dim == 1 ? 3.325e-3 : 0.0532;
  static constexpr double stimulus_width = dim == 1 ? 0.2 : 0.5;
  static constexpr double end_time = dim == 1 ? 3.84 : 1.92;

  static Space space_with(excita::Index cells) {
    if constexpr (dim == 1) return Space(excita::interval_mesh(-0.5, 0.5, cells));
    if constexpr (dim == 2) return Space(excita::rectangle_mesh({-0.5, -0.5}, {0.5, 0.5}, {cells, cells}));
    if constexpr (dim == 3)
      return Space(excita::box_mesh({-0.5, -0.5, -0.5}, {0.5, 0.5, 0.5}, {cells, cells, cells}));
  }

  /// With so many cells along a side on each level.
  UncertainBox(const std::vector<excita::Index>& cells, const excita::KarhunenLoeve<Space>& expansion,
               excita::RandomDiffusionOptions randomness = {}) {
    randomness.mean = conductivity;
    for (const excita::Index count : cells) {
      spaces_.push_back(space_with(count));
      diffusions_.emplace_back(expansion, spaces_.back().mesh(), randomness);
    }
  }

  /// Four cells along a side on level 0, and the expansion on the finest.
  explicit UncertainBox(int finest_level, const excita::RandomDiffusionOptions& randomness = {})
      : UncertainBox(doublings(finest_level),
                     karhunen_loeve(space_with(4 << finest_level), excita::GaussianKernel{0.5}), randomness) {
  }

  const Space& space(int level) const { return spaces_[level]; }
  Eigen::VectorXd diffusion(int level, const excita::Sample& sample) const {
    return diffusions_[level](sample);
  }

  template <class Model = excita::CubicMonodomain>
  auto solver(int level, const Model& model = {},
              const excita::Conductivity<Cell>& tissue = conductivity) const {
    excita::Solver made(spaces_[level], excita::NoNoise{}, model,
                        excita::Theta{.dt = std::ldexp(0.16, -level), .tolerance = 1e-8},
                        excita::Medium<Cell>{.conductivity = tissue});
    made.set_field("u", [](const Position& x) {
      return 115 * std::exp(-(x.array() + 0.5).square().sum() / (stimulus_width * stimulus_width));
    });
    return made;
  }

  /// For an estimator. It refers to this box.
  template <class Quantity>
  auto levels(const Quantity& quantity) const {
    std::vector<decltype(solver(0))> solvers;
    while (solvers.size() < spaces_.size()) solvers.push_back(solver(static_cast<int>(solvers.size())));
    return excita::SolverLevels(
        solvers,
        {end_time, [this](int level, const excita::Sample& sample) { return diffusion(level, sample); }},
        quantity);
  }

  /// Of the mean potential at the end.
  auto means() const {
    return levels([](const auto& path) { return integral(path.field()); });
  }
  /// Of the potential through space and time.
  auto potentials() const {
    return levels(
        excita::on_each_level([](const auto& run) { return excita::SpaceTimeRecorder(run.space()); }));
  }

 private:
  static std::vector<excita::Index> doublings(int finest_level) {
    std::vector<excita::Index> cells{4};
    while (std::ssize(cells) <= finest_level) cells.push_back(2 * cells.back());
    return cells;
  }

  std::vector<Space> spaces_;
  std::vector<excita::RandomDiffusion<Cell>> diffusions_;
};
